#!/usr/bin/env bash
# Checks what other programs read: the systemd units, the Kubernetes manifests, the completions and the Python client.
set -euo pipefail

GIVEWAY=$(realpath "${GIVEWAY:-target/release/giveway}")
venv=$PWD/target/venv
work=$(mktemp -d)
daemon=
trap '[[ -z $daemon ]] || kill "$daemon"; wait; rm -rf "$work"' EXIT

if ! { command -v systemd-analyze && command -v zsh && command -v fish; } >/dev/null; then
    apt-get update -qq
    apt-get install -y -qq --no-install-recommends fish systemd zsh >/dev/null
fi
[[ -x $venv/bin/pip ]] || python3 -m venv "$venv"
"$venv/bin/pip" install -q --disable-pip-version-check \
    grpcio-tools kubernetes-validate mypy ruff types-grpcio types-protobuf

# It only warns of a setting that it does not know, so any word from it is a failure.
for unit in deploy/*.service; do
    sed "s|/usr/local/bin/giveway|$GIVEWAY|" "$unit" >"$work/${unit##*/}"
done
for unit in "$work"/*.service; do
    systemd-analyze verify "$unit" 2>&1 | diff /dev/null -
    systemd-analyze security --offline=true --threshold=15 "$unit" | tail -n 1
done
"$venv/bin/kubernetes-validate" --strict deploy/kubernetes.yaml

"$GIVEWAY" completions zsh | zsh -n
# shellcheck disable=SC2016
{
    fish --no-config -c '$argv[1] completions fish | source; complete -C "giveway fleet --lat"' "$GIVEWAY"
    bash -c 'source <("$0" completions bash); COMP_WORDS=(giveway fleet --lat) COMP_CWORD=2
        _giveway giveway --lat fleet; echo "${COMPREPLY[@]}"' "$GIVEWAY"
} | grep -c '^--latency' | diff - <(echo 2)

"$venv/bin/python" -m grpc_tools.protoc -I proto --python_out="$work" --pyi_out="$work" --grpc_python_out="$work" \
    proto/giveway/v1/robot.proto
sources=(examples/python/client.py deploy/test/files.py)
"$venv/bin/ruff" check --no-cache --line-length 120 "${sources[@]}"
"$venv/bin/ruff" format --no-cache --line-length 120 --check "${sources[@]}"
# On PYTHONPATH the generated stubs count as a library, which is not judged.
touch "$work/giveway/py.typed"
PYTHONPATH=$work "$venv/bin/mypy" --strict --untyped-calls-exclude giveway --cache-dir target/mypy "${sources[@]}"

"$GIVEWAY" certs "$work/keys" --robot amber >/dev/null
coproc AGENT {
    exec "$GIVEWAY" agent --id amber --map examples/warehouse.toml --start charger-1 --fleet-size 1 --drive --log warn \
        --state-dir "$work/state" --tls "$work/keys/robots/amber" --listen 127.0.0.1:0 --supervised
}
daemon=$AGENT_PID
read -r address <&"${AGENT[0]}"
client() {
    PYTHONPATH=$work no_grpc_proxy=127.0.0.1 timeout 60 "$venv/bin/python" -B examples/python/client.py \
        --address "$address" --tls "$work/keys/robots/amber" --speedup 100 "$@"
}
client pick-a1 | tail -n 2 | diff - <(printf 'at (5, 4)\nArrived at pick-a1\n')
"$GIVEWAY" ctl --address "$address" --tls "$work/keys/operators/admin" status | grep '^goal .*pick-a1.*reached'
client nowhere 2>"$work/refusal" && exit 1
grep '^error: .*nowhere' "$work/refusal"
