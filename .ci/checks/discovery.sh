#!/usr/bin/env bash
# Finds peers by mDNS and by DNS, across changed addresses, and fills a real disk. It needs root, and runs wholly in
# network and mount namespaces of its own, so no packet and no mount reaches the computer.
set -euo pipefail

giveway=$(realpath "${GIVEWAY:-target/release/giveway}")
if [[ ${1:-} != --isolated ]]; then
    command -v ip >/dev/null || { apt-get update -qq && apt-get install -y -qq --no-install-recommends iproute2; }
    GIVEWAY=$giveway exec unshare --net --mount bash "$0" --isolated
fi

work=$(mktemp -d)
declare -A daemons
finish() {
    local status=$?
    kill -KILL "${daemons[@]}" 2>/dev/null || true
    wait 2>/dev/null
    ((status == 0)) || tail -n 15 "$work"/*.log
    umount "$work/small" 2>/dev/null || true
    rm -rf "$work"
}
trap finish EXIT
cd "$work"
mount -t tmpfs none /run
touch hosts
mount --bind hosts /etc/hosts
cat >site.toml <<'END'
version = 1
map.grid = [5, 5]
robots = [
  { id = "1", start = [1, 0], goal = [3, 4] },
  { id = "2", start = [2, 0], goal = [2, 4] },
  { id = "3", start = [3, 0], goal = [1, 4] },
]
END
"$giveway" certs pki --robots-of site.toml >/dev/null

ip link add lan up type bridge
for n in 1 2 3; do
    ip netns add "host$n"
    ip link add "port$n" type veth peer name eth0 netns "host$n"
    ip link set "port$n" master lan up
    ip -n "host$n" link set lo up
    ip -n "host$n" link set eth0 up
done

# address N LAST-BYTE
address() {
    ip -n "host$1" -4 address flush dev eth0
    ip -n "host$1" address add "192.0.2.$2/24" dev eth0
}

# start N OPTION...
start() {
    ip netns exec "host$1" "$giveway" agent --id "$1" --start "$1,0" --goal "$((4 - $1)),4" --map site.toml \
        --fleet-size 3 --listen 0.0.0.0:7400 --link-timeout 500ms "${@:2}" 2>"$1.log" &
    daemons[$1]=$!
}

stop() {
    kill "${daemons[@]}"
    for n in "${!daemons[@]}"; do wait "${daemons[$n]}"; done
    daemons=()
}

ctl() {
    ip netns exec "host$1" "$giveway" ctl "${@:2}"
}

eventually() {
    local deadline=$((SECONDS + 30))
    until "$@" >/dev/null 2>&1; do
        ((SECONDS < deadline)) || { echo "timed out: $*" >&2 && exit 1; }
        sleep 0.1
    done
}

# is_linked N ADDRESS OPTION...
is_linked() {
    ctl "$1" fleet "${@:3}" | grep -E " $2:7400 +(up|[0-9.]+ ms)"
}

echo "mDNS, with TLS"
operator=(--tls pki/operators/admin)
for n in 1 2 3; do
    address $n $n
    start $n --mdns --tls "pki/robots/$n"
done
eventually ctl 1 plan --out plan.json "${operator[@]}"
"$giveway" verify plan.json site.toml

echo "A running daemon gets another address"
address 2 22
for n in 1 3; do eventually is_linked $n 192.0.2.22 "${operator[@]}"; done
stop

echo "One name for all, which appears late"
for n in 1 2 3; do start $n --seeds fleet.test --insecure; done
eventually ctl 3 health
printf '192.0.2.%s fleet.test\n' 1 22 3 >hosts
eventually ctl 3 plan --out plan.json
"$giveway" verify plan.json site.toml

echo "All get other addresses at once, and only the name tells"
for n in 1 2 3; do address $n 10$n; done
printf '192.0.2.%s fleet.test\n' 101 102 103 >hosts
for n in 2 3; do eventually is_linked 1 192.0.2.10$n; done
stop

echo "A full disk"
mkdir small
mount -t tmpfs -o size=4m none small
ip link set lo up
status=0
"$giveway" agent --id a --start 0,0 --map site.toml --fleet-size 1 --drive --state-dir small 2>full.log &
daemons[full]=$!
eventually "$giveway" ctl health --ready
dd if=/dev/zero of=small/ballast bs=4k 2>/dev/null || true
# Pages that the store has used before still take writes, so it is given more to keep than they hold.
for n in $(seq 200); do
    "$giveway" ctl close "$(printf '%0200d' "$n")" --area 4,4 5,5 >/dev/null 2>&1 || break
done
eventually grep 'cannot be written, so the robot stops.*No space left' full.log
wait "${daemons[full]}" || status=$?
((status == 1))
