#!/usr/bin/env bash
# Has the independent judge check `solve` and `sim` on the hard cases and the benchmark, and compares path lengths
# with those that MovingAI publishes.
set -euo pipefail

giveway=${GIVEWAY:-target/release/giveway}
judge=../shared/check/check_plan.py
movingai=../shared/data/movingai
out=$(mktemp -d)
trap 'rm -rf "$out"' EXIT

for case in ../shared/cases/*.toml; do
    case $(head -1 "$case") in
    "# expect: solved"*) expected=0 ;;
    "# expect: unsolved"*) expected=3 ;;
    *) expected=2 ;;
    esac
    for command in solve sim; do
        status=0
        "$giveway" $command "$case" --out "$out/plan.json" >"$out/log" 2>&1 || status=$?
        [[ $status == "$expected" ]] || { cat "$out/log"; echo "$command $case ended with $status"; exit 1; }
        [[ $expected == 2 ]] || python3 $judge "$out/plan.json" "$case" >/dev/null || [[ $? == "$expected" ]]
    done
done

for command in solve sim; do
    "$giveway" $command $movingai/room-64-64-8-random-1.scen --agents 200 --out "$out/plan.json"
    python3 $judge "$out/plan.json" $movingai/room-64-64-8-random-1.scen --agents 200
done

# So dense that it takes the complete search.
"$giveway" solve $movingai/random-32-32-20-random-1.scen --agents 409 --iterations 10000 --out "$out/plan.json"
python3 $judge "$out/plan.json" $movingai/random-32-32-20-random-1.scen --agents 409
for options in "" "--rule swept"; do
    # shellcheck disable=SC2086
    "$giveway" solve ../shared/cases/bremen-office-30.toml $options --iterations 200 --out "$out/plan.json"
    python3 $judge "$out/plan.json" ../shared/cases/bremen-office-30.toml
done

"$giveway" sim ../shared/cases/bremen-office-30.toml --drive --tasks 4 --stall 0.1 --faults heavy --trace "$out/trace.json"
python3 $judge "$out/trace.json" --trace

for scenario in "$movingai"/*-random-1.scen; do
    for row in {2..11}; do
        sed -n "1p;${row}p" "$scenario" >"$out/one.scen"
        "$giveway" solve "$out/one.scen" --map "${scenario%-random-1.scen}.map" --connectivity 8 --out "$out/plan.json" >/dev/null
        length=$(grep -o '"sum_of_arrivals": *[0-9.]*' "$out/plan.json" | grep -o '[0-9.]*$')
        awk -v length_="$length" 'NR == 2 && (length_ - $NF) ^ 2 > 1e-10 { print $0, "but", length_; exit 1 }' "$out/one.scen"
    done
done
echo "single robots' 8-connected lengths are MovingAI's"
