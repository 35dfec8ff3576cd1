#!/usr/bin/env bash
# The demo of examples/vda5050 does jobs through a restart of its broker and of an adapter. deploy/test.sh runs this.
# shellcheck disable=SC2154
set -euo pipefail
source deploy/test/common.sh

ROBOTS=(ash beech cherry ash-adapter beech-adapter cherry-adapter broker)
VEHICLES=(ash-vehicle beech-vehicle cherry-vehicle)
TRACK=/var/lib/giveway/track
project=$run-vehicles
files=(--file examples/vda5050/docker-compose.yml --file "$work/vehicles.yml")

# This computer's Mosquitto, in place of the published image.
make_broker_image() {
    local program
    program=$(PATH=$PATH:/usr/sbin type -P mosquitto) || fail "install Mosquitto, or name an image in MOSQUITTO_IMAGE"
    export MOSQUITTO_IMAGE=$run:broker
    { echo "$program" && ldd "$program" | grep -o '/[^ :]* (' | cut -d' ' -f1; } |
        tar --create --dereference --absolute-names --transform 's|^/||' --files-from - |
        docker import --change "USER 65532" --change "CMD [\"$program\", \"-c\", \"/mosquitto/config/mosquitto.conf\"]" \
            - "$MOSQUITTO_IMAGE" >/dev/null
}

ctl() {
    "$work/giveway" ctl --address "$(host "$1"):7400" --timeout "${PATIENCE}s" "${@:2}"
}

trusts_public_authorities() {
    local name=$project-roots
    docker run --detach --name "$name" --network none "$GIVEWAY_IMAGE" \
        vda5050 --manufacturer demo --serial none --broker mqtts://127.0.0.1:8883 >/dev/null
    # With no authority to trust it would end before it tried.
    await sh -c "docker logs $name 2>&1 | grep 'cannot reach the broker'"
    docker rm --force "$name" >/dev/null
    passed "the image has root certificates"
}

trusts_public_authorities
[[ -n ${MOSQUITTO_IMAGE:-} ]] || make_broker_image
{
    echo services:
    printf "  %s: { environment: { GIVEWAY_TRACK: $TRACK } }\n" "${VEHICLES[@]}"
} >"$work/vehicles.yml"
trap show_logs_on_failure EXIT
quietly compose "${files[@]}" up --detach
containers=$(docker ps --all --format '{{.Names}}' --filter "label=com.docker.compose.project=$project")

await says beech status 'VDA 5050 3.0.0'
await ctl ash job add --id first inbound-1:pick outbound-2:drop
await ctl ash job add --id second inbound-2:pick outbound-1:drop
await says ash status '^loads +tote'
on restart broker beech-adapter
await says cherry status '^mode +AUTOMATIC, charging'
await says ash job list '^first +done'
await says ash job list '^second +done'

on kill "${VEHICLES[@]}"
mkdir "$work/vehicles"
for vehicle in "${VEHICLES[@]}"; do
    docker cp "$(container "$vehicle"):$TRACK" "$work/vehicles/$vehicle" >/dev/null
done
quietly "$work/giveway" merge "$work"/vehicles/* --out "$work/vehicles.json"
judge "$work/vehicles.json" --trace
passed "VDA 5050 vehicles do jobs and charge, through a restart of the broker and of an adapter; no collision"
