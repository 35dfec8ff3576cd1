#!/usr/bin/env bash
# Runs real daemons on the hard cases, on the 100-robot benchmark and on a drive, and has each result judged by a
# checker that shares no code with Giveway. SHARED names the folder with the cases, the benchmark and that checker.
set -euo pipefail

giveway=${GIVEWAY:-target/release/giveway}
shared=${SHARED:-../shared}
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT

# expect STATUS COMMAND...
expect() {
    local wanted=$1 status=0
    shift
    "$@" >"$work/output" 2>&1 || status=$?
    if ((status != wanted)); then
        cat "$work/output"
        echo "exit status $status, not $wanted: $*" >&2
        exit 1
    fi
}

# plan STATUS PROBLEM...
plan() {
    local wanted=$1
    shift
    rm -f "$work/plan.json"
    expect "$wanted" "$giveway" fleet "$@" --out "$work/plan.json"
    expect "$wanted" "${judge[@]}" "$work/plan.json" "$@"
    echo "$(basename "$1"): $(head -n 1 "$work/output")"
}

# drive PROBLEM OPTION...
drive() {
    expect 0 "$giveway" fleet "$@" --drive --trace "$work/trace.json"
    grep -E '^Drove|^  tasks' "$work/output"
    expect 0 "${judge[@]}" "$work/trace.json" --trace
}

if [[ ! -f $shared/check/check_plan.py ]]; then
    echo "There is no $shared/check/check_plan.py, so only the example is run, and Giveway judges it."
    judge=("$giveway" verify)
    plan 0 examples/warehouse.toml
    drive examples/warehouse.toml --tasks 2 --stall 0.1 --speed-up 50
    exit
fi
judge=(python3 "$shared/check/check_plan.py")

for case in "$shared"/cases/*.toml; do
    case $(head -n 1 "$case") in
        '# expect: solved'*) plan 0 "$case" ;;
        '# expect: unsolved'*) plan 3 "$case" ;;
        '# expect: refused'*) expect 2 "$giveway" fleet "$case" ;;
        *) echo "$case does not say what to expect" >&2 && exit 1 ;;
    esac
done
plan 0 examples/warehouse.toml
plan 0 "$shared/data/movingai/random-32-32-10-random-1.scen" --agents 100
drive examples/warehouse.toml --tasks 2 --stall 0.1 --speed-up 50 --latency 2ms --jitter 2ms
