#!/usr/bin/env bash
# Builds deploy/Dockerfile, and tests fleets of real containers: test.sh [planning] [driving] [vehicles]
#
# Everything that it makes has a name of its own and is removed at the end. It pulls nothing, unless BUILDER names a
# builder image. JUDGE names a second checker of plans: a Python script with the arguments of `giveway verify`.
set -euo pipefail
cd "$(dirname "$0")/.."
source deploy/test/common.sh

suites=("$@")
((${#suites[@]})) || suites=(planning driving vehicles)
for suite in "${suites[@]}"; do
    [[ $suite =~ ^(planning|driving|vehicles)$ ]] || fail "there is no suite $suite, only planning, driving and vehicles"
done
docker info >/dev/null

# The tests must not depend on the caller's settings.
unset "${!GIVEWAY_@}" "${!COMPOSE_@}"
work=$(mktemp -d)
run=giveway-test-$(tr -dc a-z0-9 <<<"${work##*.}")$$
export work run GIVEWAY_IMAGE=$run:image GIVEWAY_PORTS=0
jobs=()

clean_up() {
    trap '' INT TERM
    ((${#jobs[@]} == 0)) || kill "${jobs[@]}" 2>/dev/null || true
    wait
    docker ps --all --quiet --filter "name=$run" | xargs -r docker rm --force --volumes >/dev/null
    docker network ls --quiet --filter "name=$run" | xargs -r docker network rm >/dev/null
    docker volume ls --quiet --filter "name=$run" | xargs -r docker volume rm >/dev/null
    docker images --all --quiet --filter dangling=true --filter "label=giveway.builder=$run:builder" |
        xargs -r docker rmi >/dev/null
    docker images --format '{{.Repository}}:{{.Tag}}' "$run" | xargs -r docker rmi >/dev/null
    rm -rf "$work"
}
trap clean_up EXIT
trap 'exit 130' INT TERM

if [[ -z ${BUILDER:-} ]]; then
    [[ -d ${CARGO_TARGET_DIR:-target}/release ]] || cargo build --release --locked
    export BUILDER=$run:builder
    deploy/local-builder.sh "$BUILDER" >/dev/null
    passed "a builder image from this computer's tools"
fi
project=$run-build quietly compose build keys

size=$(docker image inspect --format '{{.Size}}' "$GIVEWAY_IMAGE")
((size < 30000000)) || fail "the image has $size bytes, which is not under 30 MB"
[[ $(docker image inspect --format '{{.Config.User}}' "$GIVEWAY_IMAGE") == 65532:65532 ]] || fail "it would run as root"
docker create --name "$run-binary" "$GIVEWAY_IMAGE" >/dev/null
docker cp "$run-binary:/usr/bin/giveway" - | tar --extract --directory "$work"
passed "an image of $size bytes"

# The suites mostly wait, so they run side by side. timeout passes a signal on to all that a suite has started.
for suite in "${suites[@]}"; do
    timeout --verbose 10m "deploy/test/$suite.sh" </dev/null &
    jobs+=($!)
done
status=0
for job in "${jobs[@]}"; do
    wait "$job" || status=1
done
jobs=()
((status == 0)) || fail "a suite failed"
passed "all"
