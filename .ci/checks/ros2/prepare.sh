#!/usr/bin/env bash
# Makes target/ros2-venv (rclpy) and target/ros2-interfaces/{humble,jazzy} (nav2_msgs, for PYTHONPATH).
# Run it from the repository's root. Nav2's definitions are not in this repository: they are read from $SHARED.
set -euo pipefail

here=.ci/checks/ros2
venv=target/ros2-venv
definitions=${SHARED:-../shared}/data/ros2-interfaces

# Each stamp is written last, so that an interrupted build is done again.
stamp=$(cat $here/{requirements.txt,prepare.sh,interfaces.py} | sha256sum)
if [[ ! -x $venv/bin/python || $(cat $venv/stamp 2>/dev/null) != "$stamp" ]]; then
    python3 -m venv --clear $venv
    # --no-deps lets nothing unpinned in.
    $venv/bin/pip install -q --no-deps -r $here/requirements.txt
    # tf2_msgs has no wheel, and the one message needed is one line.
    tf=$venv/src/tf2_msgs/msg/TFMessage.msg
    mkdir -p ${tf%/*}
    echo 'geometry_msgs/TransformStamped[] transforms' >$tf
    $venv/bin/python $here/interfaces.py $venv/lib/python3.*/site-packages $tf >/dev/null
    echo "$stamp" >$venv/stamp
fi

for distribution in humble jazzy; do
    action=$definitions/$distribution/nav2_msgs/action/FollowPath.action
    out=target/ros2-interfaces/$distribution
    built=$stamp$(sha256sum <"$action")
    if [[ $(cat $out/stamp 2>/dev/null) != "$built" ]]; then
        rm -rf $out
        $venv/bin/python $here/interfaces.py $out "$action" >/dev/null
        echo "$built" >$out/stamp
    fi
done
