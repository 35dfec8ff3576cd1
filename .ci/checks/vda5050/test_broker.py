"""TLS and credentials, with one vehicle in the example clinic."""

import asyncio
import math

import pytest
from premises import CLINIC, Premises
from scene import play, until
from vehicle import Vehicle

TLS = "--broker mqtts://127.0.0.1:{tls}"
MUTUAL = "--broker mqtts://127.0.0.1:{mutual} --broker-ca ca.pem"


def start_daemon(premises: Premises) -> str:
    return premises.start_daemon("solo", "--map", CLINIC, "--start=charger_1", "--goal=pharmacy", "--fleet-size=1")


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        (f"{TLS} --broker-ca ca.pem --username giveway --password-file ca.pem", "name and password"),
        (f"{TLS} --broker-ca ca.pem", "name and password"),
        (f"{TLS} --broker-ca stranger.pem --username giveway --password-file password", "invalid peer certificate"),
        (MUTUAL, "CertificateRequired"),
        ("--broker mqtts://localhost:{tls} --broker-ca ca.pem", "not valid for name"),
    ],
)
def test_a_mistake_ends_the_adapter_with_its_cause(premises: Premises, options: str, cause: str) -> None:
    options = options.format(tls=premises.tls_port, mutual=premises.mutual_port)
    adapter = premises.start_adapter("solo", start_daemon(premises), options)
    assert adapter.wait(20) == 1
    assert cause in premises.log("solo")


def test_a_daemon_that_only_plans_is_refused(premises: Premises) -> None:
    daemon = premises.start_daemon("solo", "--map", CLINIC, "--start=charger_1", "--fleet-size=1", drive=False)
    assert premises.start_adapter("solo", daemon).wait(20) == 1
    assert "start its daemon with --drive" in premises.log("solo")


def test_a_client_certificate_lets_the_adapter_in_and_sigterm_stops_the_vehicle(premises: Premises) -> None:
    stations = premises.stations(CLINIC)
    daemon = start_daemon(premises)
    options = f"{MUTUAL.format(mutual=premises.mutual_port)} --broker-cert client.pem --broker-key client.key"
    vehicle = Vehicle("solo", "2.1.0", stations["charger_1"], premises.plain_port)

    async def scene() -> None:
        adapter = premises.start_adapter("solo", daemon, options)
        await until("it has set out", lambda: vehicle.base)
        adapter.terminate()
        assert await asyncio.to_thread(adapter.wait, 10) == 0
        assert vehicle.client.session.order is None
        premises.start_adapter("solo", daemon, options)
        await until("it has arrived", lambda: math.dist(vehicle.position, stations["pharmacy"]) < 1e-6)

    play(scene(), vehicle.run())
