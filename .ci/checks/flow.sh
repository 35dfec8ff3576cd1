#!/usr/bin/env bash
# Drives cramped sites and a busy floor, and has the independent judges check them. SHARED names their folder.
set -euo pipefail

giveway=${GIVEWAY:-target/release/giveway}
shared=${SHARED:-../shared}
if [[ ! -f $shared/check/check_jams.py ]]; then
    echo "There is no $shared/check/check_jams.py, so no site is driven."
    exit
fi
out=$(mktemp -d)
trap 'rm -rf "$out"' EXIT

GIVEWAY_BIN=$giveway python3 "$shared/check/check_jams.py" --sites 200
for site in "$shared"/cases/jams/*.toml; do
    "$giveway" sim "$site" --drive --tasks 5 --trace "$out/trace.json"
    python3 "$shared/check/check_plan.py" "$out/trace.json" --trace
done

"$giveway" sim "$shared/data/movingai/random-32-32-10-random-1.scen" --agents 100 --drive --for 100s --latency 20ms \
    --trace "$out/trace.json"
python3 "$shared/check/check_flow.py" "$out/trace.json" 100
"$giveway" fleet "$shared/data/movingai/random-32-32-10-random-1.scen" --agents 20 --drive --for 60s --speed-up 4 \
    --trace "$out/trace.json"
python3 "$shared/check/check_flow.py" "$out/trace.json" 60
