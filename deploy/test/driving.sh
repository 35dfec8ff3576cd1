#!/usr/bin/env bash
# The fleet of docker-compose.yml keeps driving, safely, whatever happens to it. deploy/test.sh runs this.
# shellcheck disable=SC2154
set -euo pipefail
source deploy/test/common.sh

TRACK=/var/lib/giveway/track

# up NAME GOAL...: starts the demo as a user would. Its robots record where they are, and may get other first goals.
up() {
    local goals=("${@:2}") index goal
    project=$run-$1
    echo services: >"$work/$1.yml"
    for index in "${!ROBOTS[@]}"; do
        goal=${goals[index]:+, GIVEWAY_GOAL: ${goals[index]}}
        echo "  ${ROBOTS[index]}: { environment: { GIVEWAY_TRACK: $TRACK$goal } }" >>"$work/$1.yml"
    done
    files=(--file docker-compose.yml --file "$work/$1.yml")
    quietly compose "${files[@]}" up --detach
    meet_fleet
}

fetch_track() {
    on kill "$1"
    docker cp "$(container "$1"):$TRACK" "$work/$1.track" >/dev/null
}

never_collided() {
    each fetch_track "${ROBOTS[@]}"
    quietly "$work/giveway" merge "$work"/*.track --out "$work/trace.json"
    judge "$work/trace.json" --trace
    passed "$*"
}

# Waits until the robot reaches a goal that it did not have before.
does_a_new_task() {
    await ctl "$1" health --ready
    python3 deploy/test/files.py new-task < <(ctl "$1" watch --json 2>/dev/null) || fail "$1 finished no new task"
}

page() {
    curl --silent --show-error --fail --noproxy '*' "${@:3}" "http://$(docker port "$(container "$1")" 7480/tcp)/$2"
}

page_has() {
    grep -Eq "$3" <<<"$(page "$1" "$2")"
}

is_healthy() {
    [[ $(docker inspect --format '{{.State.Health.Status}}' "$(container "$1")") == healthy ]]
}

demo() {
    export GIVEWAY_SPEED_UP=20 GIVEWAY_LATENCY=30ms GIVEWAY_ALGORITHM=adpp
    up demo
    each does_a_new_task "${ROBOTS[@]}"
    await page_has amber "" '<canvas'
    await page_has hazel metrics '^giveway_peers\{.*\} 7'
    await page_has birch metrics '^giveway_daemon_info\{.*algorithm="adpp"'
    await page_has birch metrics '^giveway_peer_round_trip_seconds\{.*\} 0\.(0[6-9]|[1-9])'
    await is_healthy amber
    quietly compose "${files[@]}" run --rm -T ctl --robot cedar status
    local key
    key=$(docker exec "$(container amber)" giveway login /var/lib/giveway/logins.toml tester)
    page amber api/v1/jobs --header "Authorization: Bearer $key" --header 'Content-Type: application/json' \
        --data '{"id": "by-hand", "priority": 1, "stops": [{"place": "pick-a1", "action": "pick"}]}' >/dev/null
    await says hazel job list '^by-hand +done'
    passed "the demo works through jobs, takes one over HTTP, and serves its page and metrics"

    local victim others
    victim=$(shuf --head-count 1 --echo "${ROBOTS[@]}")
    mapfile -t others < <(printf '%s\n' "${ROBOTS[@]}" | grep -vx "$victim")
    on stop "$victim"
    [[ $(docker inspect --format '{{.State.ExitCode}}' "$(container "$victim")") == 0 ]] || fail "$victim stopped badly"
    await page_has "${others[0]}" metrics "^giveway_peer_up\{.*peer=\"$victim\".*\} 0"
    # Its route is closed, and may shut some robots in.
    most_do_a_new_task 4 "${others[@]}"
    passed "the others drive on while $victim is stopped"

    start "$victim"
    on kill "${others[0]}"
    start "${others[0]}"
    each does_a_new_task "${ROBOTS[@]}"
    passed "all drive on after that, and after kill -9 of ${others[0]}"

    change_the_site
    never_collided "no collision in all that"
}

jobs_done() {
    page amber work.json | python3 -c 'import json, sys; print(json.load(sys.stdin)["done"])'
}

has_done_more_than() {
    (($(jobs_done) > $1))
}

jobs_go_on() {
    await has_done_more_than 0
    await has_done_more_than $(($(jobs_done) + 3))
}

has_map() { await says "$1" map "^$MAP_NAME "; }

# Every container keeps the first map's file.
change_the_site() {
    MAP_NAME=moved.toml
    # The top left shelf gets two cells longer, which closes the aisle at its end.
    sed '/^  "@\.\.TTTTTTTT\.\.TTTTT\.TT/s/T\.\.TTTTT\./TTTTTTTT./' "$SCENARIO" >"$work/$MAP_NAME"
    await says birch map check "$work/$MAP_NAME" 'nodes removed: 2, at \[11, 3\], \[12, 3\]'
    await ctl birch map apply "$work/$MAP_NAME"
    each has_map "${ROBOTS[@]}"
    jobs_go_on
    passed "a wall is moved, and jobs go on"

    quietly ctl amber revoke --robot hazel
    await says amber status 'certificate of robot hazel is revoked'
    await page_has cedar metrics '^giveway_peer_up\{.*peer="hazel".*\} 0'
    jobs_go_on
    quietly ctl amber revoke --robot hazel --undo 1
    await page_has cedar metrics '^giveway_peer_up\{.*peer="hazel".*\} 1'
    passed "a robot's certificate is revoked and let in again, and jobs go on"

    local robot
    for robot in "${ROBOTS[@]}"; do
        on restart "$robot"
        await ctl "$robot" health --ready
    done
    each has_map "${ROBOTS[@]}"
    jobs_go_on
    passed "every container is restarted in turn, keeps the new map, and jobs go on"
}

# most_do_a_new_task COUNT ROBOT...
most_do_a_new_task() {
    local robot finished
    finished=$(mktemp -d "$work/finished.XXXX")
    for robot in "${@:2}"; do
        (does_a_new_task "$robot" && touch "$finished/$robot") >/dev/null 2>&1 &
    done
    await holds_at_least "$finished" "$1"
}

holds_at_least() {
    (($(find "$1" -type f | wc -l) >= $2))
}

declare -A NEW_GOAL=([cedar]=pick-d2 [delta]=pick-d1 [ember]=packing-2 [flint]=packing-5 [grove]=pick-c2
    [amber]=inbound-5 [birch]=inbound-2 [hazel]=charger-1)

send() { ctl "$1" goto "${NEW_GOAL[$1]}" --request-id new >/dev/null; }
arrives() { ctl "$1" goto "${NEW_GOAL[$1]}" --request-id new --wait >/dev/null || fail "$1 did not arrive"; }
join_side() { on "network connect --alias robots $project-side" "$1"; }
leave_side() { on "network disconnect $project-side" "$1"; }
join_main() { on "network connect --alias robots ${project}_default" "$1"; }
leave_main() { on "network disconnect ${project}_default" "$1"; }

# cut_off VOTERS PATTERN ROBOT...: starts a fleet with that setting, and once its voters match, cuts those robots off and
# gives every robot a new goal.
cut_off() {
    export GIVEWAY_SPEED_UP=3 GIVEWAY_TASKS=0 GIVEWAY_VOTERS=$1
    up "voters-$1" inbound-6 inbound-1 packing-6 packing-1 pick-d3 pick-c1 pick-c3 pick-a1
    docker network create --internal "$project-side" >/dev/null
    await says cedar fleet "^Voters: $2"
    each leave_main "${@:3}"
    each join_side "${@:3}"
    each send "${ROBOTS[@]}"
}

still_wait() {
    local robot
    for robot in "$@"; do
        says "$robot" status '^goal .*[^d]$' >/dev/null || fail "$robot took a new goal with no majority"
    done
}

heal() {
    each join_main "$@"
    each leave_side "$@"
    each arrives "${ROBOTS[@]}"
    never_collided "all finish once that heals; no collision"
}

partition_of_all() {
    # The three drive in the top of the warehouse, so what they leave closed does not cut it in two.
    local three=(amber birch hazel)
    cut_off all '.*hazel' "${three[@]}"
    each arrives cedar delta ember flint grove
    await page_has cedar metrics '^giveway_peers\{.*\} 4'
    await says amber fleet '^birch .* ms '
    page cedar state.json | python3 deploy/test/files.py silent-under-way "${three[@]}"
    still_wait "${three[@]}"
    passed "all vote, and the fleet is cut 5 to 3: the five take new goals, and the three wait"
    heal "${three[@]}"
}

partition_of_seats() {
    local three=(amber birch cedar)
    cut_off 5 'amber, birch, cedar, delta, ember\.' "${three[@]}"
    # cedar's way may be closed by a silent robot, so it only votes.
    each arrives amber birch
    await says delta fleet 'There is no majority'
    still_wait delta ember flint grove hazel
    passed "five vote, and three of them are cut off: they take new goals, and the other five robots wait"
    heal "${three[@]}"
}

trap show_logs_on_failure EXIT
demo
unset GIVEWAY_LATENCY GIVEWAY_ALGORITHM
partition_of_all
partition_of_seats
