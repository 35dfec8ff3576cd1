#!/usr/bin/env bash
# Drives simulated robots on rclpy through real daemons, alone and in one fleet with VDA 5050 vehicles. It needs root,
# for a network namespace that keeps DDS's multicast in. GIVEWAY_ROS2 is the folder of the program giveway-ros2.
set -euo pipefail

export GIVEWAY=${GIVEWAY:-target/release/giveway} SHARED=${SHARED:-../shared}
export PATH=$PATH:/usr/sbin:$PWD/${GIVEWAY_ROS2:-target/debug}
venv=target/venv
tests=.ci/checks/ros2

if ! command -v ip >/dev/null; then
    apt-get update -qq
    apt-get install -y -qq --no-install-recommends iproute2 >/dev/null
fi
.ci/checks/vda5050/prepare.sh
$tests/prepare.sh

$venv/bin/ruff check --no-cache --line-length 120 $tests
$venv/bin/ruff format --no-cache --line-length 120 --check $tests
MYPYPATH=.ci/checks/vda5050 $venv/bin/mypy --strict --ignore-missing-imports --cache-dir target/mypy-ros2 $tests
PYTHONPATH=.ci/checks/vda5050 unshare --net sh -c 'ip link set lo up multicast on && exec "$@"' - \
    $venv/bin/python -B -m pytest -q -p no:cacheprovider $tests "$@"
