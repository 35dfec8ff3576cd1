#!/usr/bin/env bash
# Runs the quick form of each experiment, and has the independent judge check a simulated plan and trace.
set -euo pipefail

giveway=${GIVEWAY:-target/release/giveway}
judge=../shared/check/check_plan.py
out=$(mktemp -d)
trap 'rm -rf "$out"' EXIT

# An experiment verifies every plan itself, and fails if any run ends in an error.
experiment() {
    local name=$1 folder=$out/$2
    shift 2
    "$giveway" experiment "$name" --quick --out "$folder"
    for plot in "$@"; do
        grep -q '<polyline' "$folder/$plot.svg"
    done
    grep -q '<svg' "$folder/index.html"
}

experiment paper paper {time,broadcasts,cost,failures}-{astar,sipp}{,-slim}
experiment latency latency {time,messages,bytes}-by-{latency,size}
grep -q ',daemons,' "$out/latency/results.csv"
experiment flow flow {goals,messages}-by-{latency,size}
experiment examples/sweep.toml sweep time-1 messages-2

"$giveway" experiment examples/sweep.toml --quick --jobs 1 --out "$out/again"
cmp "$out/sweep/results.csv" "$out/again/results.csv"

for scenario in examples/paper/{single,spiral}.toml; do
    "$giveway" sim "$scenario" --order given --repair off --out "$out/plan.json"
    python3 "$judge" "$out/plan.json" "$scenario"
done
"$giveway" sim examples/warehouse.toml --drive --tasks 3 --stall 0.1 --faults heavy --trace "$out/trace.json"
python3 "$judge" "$out/trace.json" --trace
