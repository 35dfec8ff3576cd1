#!/usr/bin/env bash
# The protos keep all that the last release's had.
set -euo pipefail

RELEASED=260fa89
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT

if ! command -v buf >/dev/null; then
    [[ -x target/buf/bin/buf ]] || micromamba create --yes --quiet --prefix "$PWD/target/buf" --channel conda-forge buf
    PATH=$PWD/target/buf/bin:$PATH
fi
git archive "$RELEASED" proto | tar --extract --directory "$work"
buf breaking proto --against "$work/proto"
echo "No proto breaks with $RELEASED."
