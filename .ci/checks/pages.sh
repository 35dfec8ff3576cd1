#!/usr/bin/env bash
# Lints the pages' JavaScript, then uses the pages in headless Chromium. Screenshots go to target/screenshots.
# It needs root, for a network namespace: Chromium drops requests when an interface comes or goes, as Docker's do.
set -euo pipefail

export GIVEWAY=${GIVEWAY:-target/release/giveway} PATH=$PATH:/usr/sbin
venv=target/venv

if ! { type chromium eslint ip tsc && test -d /usr/share/nodejs/chalk; } &>/dev/null; then
    apt-get update -qq
    apt-get install -y -qq --no-install-recommends \
        chromium eslint iproute2 node-chalk node-js-yaml node-strip-ansi node-text-table node-typescript >/dev/null
fi
[[ -x $venv/bin/pip ]] || python3 -m venv $venv
$venv/bin/python -c 'import jsonschema, mypy, openapi_spec_validator, playwright, prometheus_client, pytest, ruff' \
    2>/dev/null ||
    $venv/bin/pip install -q jsonschema mypy openapi-spec-validator playwright prometheus-client pytest ruff \
        types-jsonschema

# Debian's eslint finds its modules there, which a Node from elsewhere does not know.
NODE_PATH=/usr/share/nodejs eslint --format unix crates/view/assets
tsc --project crates/view/assets/jsconfig.json

$venv/bin/ruff check --no-cache --line-length 120 .ci/checks/pages
$venv/bin/ruff format --no-cache --line-length 120 --check .ci/checks/pages
$venv/bin/mypy --strict --untyped-calls-exclude prometheus_client --cache-dir target/mypy .ci/checks/pages
unshare --net sh -c 'ip link set lo up && exec "$@"' - \
    $venv/bin/python -B -m pytest -q -p no:cacheprovider .ci/checks/pages "$@"
