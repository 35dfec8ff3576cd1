#!/usr/bin/env bash
# Drives vehicles built on the Python library vda5050-sdk through real daemons and a real Mosquitto on loopback.
# The office map, the official schemas and the trace checker are not in this repository: without them the crossing
# is skipped, and the other tests run.
set -euo pipefail

export GIVEWAY=${GIVEWAY:-target/release/giveway} SHARED=${SHARED:-../shared} PATH=$PATH:/usr/sbin
venv=target/venv
tests=.ci/checks/vda5050

$tests/prepare.sh
$venv/bin/ruff check --no-cache --line-length 120 $tests
$venv/bin/ruff format --no-cache --line-length 120 --check $tests
$venv/bin/mypy --strict --cache-dir target/mypy $tests
$venv/bin/python -B -m pytest -q -rs -p no:cacheprovider $tests "$@"
