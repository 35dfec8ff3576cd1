#!/usr/bin/env bash
# Has the independent judge check real motion: the cases as driven by the simulator and by real daemons, and how near
# routes come to the least time.
set -euo pipefail

giveway=${GIVEWAY:-target/release/giveway}
judge=../shared/check/check_motion.py
out=$(mktemp -d)
trap 'rm -rf "$out"' EXIT

for case in ../shared/cases/motion/*.toml examples/yard.toml; do
    "$giveway" solve "$case" >/dev/null
    for command in sim "fleet --speed-up 40"; do
        # shellcheck disable=SC2086
        "$giveway" $command "$case" --drive --trace "$out/trace.json" >/dev/null
        "$giveway" verify --trace "$out/trace.json"
        # That judge allows no overlap even at the start.
        [[ $case == */too-close.toml ]] || python3 $judge "$out/trace.json"
    done
done

limits=(--acceleration 0.5 --turn-rate 1)
for map in random-32-32-10 room-64-64-8 warehouse-10-20-10-2-1; do
    problem=("../shared/data/movingai/$map-random-1.scen" --agents 30)
    "$giveway" solve "${problem[@]}" "${limits[@]}" --out "$out/plan.json" >/dev/null
    python3 ../shared/check/check_plan.py "$out/plan.json" "${problem[@]}"
    python3 $judge "$out/plan.json" "${problem[@]}" | tee "$out/verdict.json"
    python3 -c 'import json, sys; sys.exit(json.load(sys.stdin)["ratio"] > 1.05)' <"$out/verdict.json"
done

"$giveway" sim "${problem[@]}" "${limits[@]}" --drive --for 200s --stall 0.05 --latency 20ms --trace "$out/trace.json"
python3 $judge "$out/trace.json"
python3 ../shared/check/check_flow.py "$out/trace.json" 200
