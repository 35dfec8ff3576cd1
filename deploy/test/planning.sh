#!/usr/bin/env bash
# A fleet from `giveway compose` settles on a plan, whatever happens to it meanwhile. deploy/test.sh runs this.
# shellcheck disable=SC2154
set -euo pipefail
source deploy/test/common.sh
trap show_logs_on_failure EXIT

project=$run-planning
network=${project}_default

# The latency makes the negotiation last long enough to disturb it.
quietly "$work/giveway" compose "$SCENARIO" --out "$work/fleet" --port 0 --latency 400ms
chmod -R a+rX "$work/fleet"
echo 'networks: { default: { internal: true } }' >"$work/private.yml"
files=(--file "$work/fleet/docker-compose.yml" --file "$work/private.yml")
quietly compose "${files[@]}" up --exit-code-from keys keys
quietly compose "${files[@]}" up --no-start --no-deps "${ROBOTS[@]}"
meet_fleet

fetch_plan() {
    await ctl "$1" health
    ctl "$1" plan --wait >"$work/$1.json"
}

# All eight must hold the same safe plan, in which every robot arrives. A daemon that only plans stores nothing, so
# the next start is a cold one.
settles() {
    each fetch_plan "${ROBOTS[@]}"
    python3 deploy/test/files.py same-plan "${ROBOTS[@]/#/$work/}"
    judge "$work/amber.json" "$SCENARIO"
    each kill_robot "${ROBOTS[@]}"
    passed "$*"
}

kill_robot() { on kill "$1"; }
pause_robot() { on pause "$1"; }
cut_off() { on "network disconnect $network" "$1"; }
has_roster() { await says "$1" status 'phase +(planning|settled)'; }

# in_mid_negotiation FAULT ROBOT: starts the fleet, and does that to the robot once it has begun to plan.
in_mid_negotiation() {
    local fault=$1 victim=$2 others attempt
    mapfile -t others < <(printf '%s\n' "${ROBOTS[@]}" | grep -vx "$victim")
    for attempt in {1..5}; do
        each start "${others[@]}"
        start "$victim"
        # The victim can have every hello while its own is still on the way, and then nobody would miss it.
        each has_roster "$victim" "${others[0]}"
        "$fault" "$victim"
        # Had the victim's last word gone out, the others would now be settling without it.
        [[ $fault == kill_robot ]] || await says "${others[0]}" fleet "^$victim .* down"
        says "${others[0]}" status 'phase +(joining|planning)' >/dev/null && return
        echo "attempt $attempt: the fleet had settled before $fault $victim"
        each kill_robot "${others[@]}"
        on kill "$victim" 2>/dev/null || true
        [[ $fault != cut_off ]] || reconnect "$victim"
    done
    fail "$fault always came too late"
}

reconnect() {
    on "network connect --alias robots $network" "$1"
}

# intrude NAME LIKE OPTION...: runs a further container with the files of robot LIKE. It must end, having failed.
intrude() {
    local status=0
    docker run --rm --name "$project-$1" --network "$network" --volumes-from "$(container "$2"):ro" \
        --env GIVEWAY_CONFIG=/fleet/robots/robot.toml --env GIVEWAY_LISTEN=0.0.0.0:7400 --env GIVEWAY_SEEDS=robots \
        --env GIVEWAY_TLS=/tls --env "GIVEWAY_JOIN_TIMEOUT=${PATIENCE}s" "${@:3}" "$GIVEWAY_IMAGE" >"$work/$1.log" 2>&1 ||
        status=$?
    ((status == 1 || status == 2)) || fail "the $1 ended with status $status: $(cat "$work/$1.log")"
}

was_told() {
    grep -Eq "^error: .*$2" "$work/$1.log" || fail "the $1 was not told \"$2\": $(cat "$work/$1.log")"
}

mapfile -t order < <(shuf --echo "${ROBOTS[@]}")
echo "starting in the order ${order[*]}"
early=${order[0]} late=${order[7]}
start "${order[@]:0:7}"
await says "$early" fleet "^${order[6]} .* ms "

# While the last place is open, one container claims it with another fleet's certificate, and one with another robot's.
quietly "$work/giveway" certs "$work/foreign" --robot "$late"
chmod -R a+rX "$work/foreign"
# A daemon that its peers refuse keeps calling until its time is up.
intrude stranger "$late" --volume "$work/foreign/robots/$late:/foreign:ro" --env GIVEWAY_TLS=/foreign \
    --env GIVEWAY_JOIN_TIMEOUT=5s
was_told stranger "certificate"
intrude impostor "$early" --env "GIVEWAY_ID=$late"
was_told impostor "for robot $early, but this is robot $late"
await says "$early" status 'warning .*certificate'
says "$early" status 'phase +joining' >/dev/null || fail "$early did not wait for the real $late"
start "$late"
each fetch_plan "${ROBOTS[@]}"
# This one has birch's very key, but birch was there first.
intrude twin birch
was_told twin "two running daemons have the id birch"
settles "a cold start in a random order; a foreign certificate and another robot's id are refused"

read -ra ranked < <(python3 deploy/test/files.py by-priority "$work/amber.json")
for place in first:0 middle:4 last:7; do
    victim=${ranked[${place#*:}]}
    in_mid_negotiation kill_robot "$victim"
    start "$victim"
    settles "kill -9 and restart of the ${place%:*} robot, $victim"
done

in_mid_negotiation cut_off "${ranked[2]}"
reconnect "${ranked[2]}"
settles "a network cut in mid-negotiation, then healed"

in_mid_negotiation pause_robot "${ranked[5]}"
on unpause "${ranked[5]}"
settles "a container paused until its links time out"
