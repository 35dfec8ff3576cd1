# What deploy/test.sh and its suites share. A suite sets `project`, the name of its compose project.
# shellcheck shell=bash disable=SC2154

# shellcheck disable=SC2034
ROBOTS=(amber birch cedar delta ember flint grove hazel)
SCENARIO=examples/warehouse.toml
# Seconds. Nothing that works comes near it.
PATIENCE=90

passed() {
    printf 'ok (%3d s) %s\n' $((SECONDS - ${last_passed:-0})) "$*"
    last_passed=$SECONDS
}

fail() {
    echo "FAILED: $*" >&2
    exit 1
}

# Shows a command's output only if it fails.
quietly() {
    local output
    output=$("$@" 2>&1) || fail "$*"$'\n'"$output"
}

# Repeats a command until it succeeds.
await() {
    local output deadline=$((SECONDS + PATIENCE))
    until output=$("$@" 2>&1); do
        ((SECONDS < deadline)) || fail "still not so after $PATIENCE s: $*"$'\n'"$output"
        sleep 0.2
    done
}

# each COMMAND ROBOT...: runs COMMAND ROBOT for all of them at once.
each() {
    local command=$1 robot job jobs=()
    for robot in "${@:2}"; do
        "$command" "$robot" &
        jobs+=($!)
    done
    for job in "${jobs[@]}"; do
        wait "$job" || exit 1
    done
}

compose() {
    local program=(docker-compose)
    command -v docker-compose >/dev/null || program=(docker compose)
    "${program[@]}" --project-name "$project" "$@"
}

# Notes the project's containers, and fetches its operator's certificate.
meet_fleet() {
    containers=$(docker ps --all --format '{{.Names}}' --filter "label=com.docker.compose.project=$project")
    docker cp "$(container keys):/keys/operators/admin" "$work/$project" >/dev/null
}

# The container of a service. Compose 1 joins names with _, and later ones with -.
container() {
    grep -x "${project}[-_]$1[-_]1" <<<"${containers:-}"
}

# The address of a robot that is running and on a network.
host() {
    docker inspect --format '{{range .NetworkSettings.Networks}}{{.IPAddress}} {{end}}' "$(container "$1")" |
        grep -Eo '^[0-9.]+'
}

# on "DOCKER COMMAND" ROBOT...
on() {
    local command robot names=()
    read -ra command <<<"$1"
    for robot in "${@:2}"; do
        names+=("$(container "$robot")")
    done
    docker "${command[@]}" "${names[@]}" >/dev/null
}

start() {
    on start "$@"
}

# ctl ROBOT ARGUMENT...
ctl() {
    local host
    host=$(host "$1") && "$work/giveway" ctl --address "$host:7400" --tls "$work/$project" --timeout "${PATIENCE}s" "${@:2}"
}

# says ROBOT CALL PATTERN
says() {
    local answer
    answer=$(ctl "${@:1:$#-1}") && echo "$answer" && grep -Eq "${!#}" <<<"$answer"
}

# judge PLAN SCENARIO, or judge TRACE --trace
judge() {
    local judge=${JUDGE:-../shared/check/check_plan.py}
    quietly "$work/giveway" verify "$@"
    [[ ! -e $judge ]] || quietly python3 "$judge" "$@"
}

show_logs_on_failure() {
    local status=$? robot
    for robot in "${ROBOTS[@]}"; do
        ((status == 0)) || docker logs --tail 12 "$(container "$robot")" >&2 || true
    done
}
