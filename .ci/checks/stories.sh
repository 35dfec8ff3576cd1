#!/usr/bin/env bash
# Plays what operators do in a first month on real daemons. SHARED names the folder with the stories and their player.
set -euo pipefail

shared=${SHARED:-../shared}
if [[ ! -d $shared/stories/life ]]; then
    echo "There is no $shared/stories/life, so no story is played."
    exit
fi
GIVEWAY_BIN=${GIVEWAY:-target/release/giveway} python3 "$shared/check/check_stories.py" "$shared/stories/life" "$shared/stories/jobs"
