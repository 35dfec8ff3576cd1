#!/usr/bin/env bash
# Installs Mosquitto, and makes target/venv with the vehicles' library. Run it from the repository's root.
set -euo pipefail

PATH=$PATH:/usr/sbin
venv=target/venv
if ! { command -v mosquitto && command -v openssl; } >/dev/null; then
    apt-get update -qq
    apt-get install -y -qq --no-install-recommends mosquitto openssl >/dev/null
fi
[[ -x $venv/bin/pip ]] || python3 -m venv $venv
$venv/bin/python -c 'import aiomqtt, mypy, pytest, rfc3339_validator, ruff, vda5050' 2>/dev/null ||
    $venv/bin/pip install -q 'vda5050-sdk[mqtt]==0.2.0' mypy pytest rfc3339-validator ruff types-jsonschema
