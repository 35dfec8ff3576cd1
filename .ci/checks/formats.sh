#!/usr/bin/env bash
# Loads real maps of every format and drives a simulated fleet on each, judged by a checker that shares no code with
# Giveway. The maps and the checker are not in this repository: without them only the examples are driven.
set -euo pipefail

giveway=${GIVEWAY:-target/release/giveway}
shared=${SHARED:-../shared}
data=$shared/data
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT

fail() {
    echo "FAILED: $*" >&2
    cat "$work/log" >&2
    exit 1
}

# Runs giveway, and keeps what it warns of in the log.
run() {
    "$giveway" "$@" 2>"$work/log" || fail "giveway $*"
}

# counts MAP NODES EDGES STATIONS
counts() {
    local found
    found=$(run map "$data/$1" --json |
        python3 -c 'import json, sys; m = json.load(sys.stdin); print(m["nodes"], m["edges"], m["stations"])')
    [[ $found == "$2 $3 $4" ]] || fail "$1 has $found nodes, edges and stations, not $2 $3 $4"
}

warns() {
    run map "$data/$1" >/dev/null
    grep -q "^warning: .*$2" "$work/log" || fail "$1 gives no warning of $2"
}

drive() {
    run sim "$@" --drive --stall 0.1 --out "$work/plan.json" --trace "$work/trace.json" >/dev/null
    run verify "$work/plan.json" "$@" >/dev/null
    if [[ -d $data ]]; then
        python3 "$shared/check/check_plan.py" "$work/trace.json" --trace || fail "the trace of $1"
    else
        run verify "$work/trace.json" --trace
    fi
}

for scenario in examples/{ros,rmf}/scenario.toml; do
    echo -n "$scenario: "
    drive "$scenario"
done
if [[ ! -d $data ]]; then
    echo "SKIPPED the sample maps: there is no $data"
    exit 0
fi

counts rmf/office_nav.yaml 24 54 12
counts nav2/sample_graph.geojson 9 24 0
warns ros/depot.yaml "unknown grey (205)"
warns rmf/office_nav.yaml "doors are not operated"

for map in "$data"/{ros/*.yaml,rmf/*.yaml,nav2/*.geojson,lif/*.json,roadmaps/*.toml,movingai/*.map}; do
    echo -n "${map#"$data"/}: "
    run map "$map" --out "$work/map.svg" >/dev/null
    rm -f "$work/scenario.toml"
    run init "$map" --out "$work/scenario.toml" >/dev/null
    drive "$work/scenario.toml"
done

GIVEWAY_BIN=$giveway python3 "$shared/check/check_files.py" "$shared/cases/files"

# site NODES EDGES MAP [FLAG...]
site() {
    local wanted="$1 $2" map=$data/$3 found
    shift 3
    echo -n "${map#"$data"/} $*: "
    found=$(run map "$map" "$@" --max-lane 0 --json |
        python3 -c 'import json, sys; m = json.load(sys.stdin); print(m["nodes"], m["edges"])')
    [[ $found == "$wanted" ]] || fail "$map has $found nodes and edges, not $wanted"
    rm -f "$work/scenario.toml"
    run init "$map" "$@" --out "$work/scenario.toml" >/dev/null
    work_through "$work/scenario.toml" --tasks 5
    [[ $map == *.json ]] || work_through "$work/scenario.toml" --jobs 20 --operate-doors
}

# Status 0 means that every task is done.
work_through() {
    run sim "$@" --drive --trace "$work/trace.json" >/dev/null
    python3 "$shared/check/check_plan.py" "$work/trace.json" --trace || fail "the trace of $1"
}

site 29 60 rmf-building/office.building.yaml
site 21 40 rmf-building/hotel.building.yaml --level L1 --graph 0
site 17 32 rmf-building/hotel.building.yaml --level L2 --graph 0
site 59 75 opentcs/Demo-01.xml
site 3687 13070 lorr/random.domain/random-example_400.json
site 1277 4208 lorr/warehouse.domain/warehouse_small_10.json
work_through "$data/lorr/warehouse.domain/warehouse_small_10.json" --tasks 20
work_through "$data/lorr/random.domain/random-example_400.json" --agents 40 --tasks 5

for problem in "$data"/lmrp/*.yaml; do
    echo -n "${problem#"$data"/}: "
    if [[ $problem == */mapf_someAtGoal.yaml ]]; then
        status=0
        "$giveway" solve "$problem" 2>"$work/log" || status=$?
        [[ $status == 2 ]] || fail "a shared goal gives exit status $status"
        grep "agent0.*agent1.*goal\|goal.*agent0.*agent1" "$work/log" || fail "the shared goal is not named"
    else
        drive "$problem"
    fi
done
