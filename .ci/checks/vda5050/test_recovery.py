"""What people do to vehicles, and a daemon that is killed, in the example clinic."""

import asyncio
import json
import math
import time

from premises import CLINIC, Premises
from scene import play, until
from vehicle import MANUFACTURER, Vehicle


def test_a_cancellation_at_the_vehicle_holds_it_and_a_killed_daemon_does_not(premises: Premises) -> None:
    stations = premises.stations(CLINIC)
    robot = ("--map", CLINIC, "--start=charger_1", "--goal=kitchen", "--fleet-size=1")
    daemon = premises.start_daemon("solo", *robot)
    process = premises.processes[-1]
    premises.start_adapter("solo", daemon)
    vehicle = Vehicle("solo", "2.1.0", stations["charger_1"], premises.plain_port)

    async def scene() -> None:
        await until("it has set out", lambda: vehicle.position[0] > -1)
        topic = f"uagv/v2/{MANUFACTURER}/solo/instantActions"
        header = {"headerId": 0, "timestamp": "2026-01-01T00:00:00.00Z", "version": "2.1.0"}
        cancel = {"actionId": "panel", "actionType": "cancelOrder", "blockingType": "HARD"}
        message = header | {"manufacturer": MANUFACTURER, "serialNumber": "solo", "actions": [cancel]}
        await vehicle.radio.handlers[topic](topic, json.dumps(message).encode())
        await until("it is held", lambda: "somebody else cancelled" in premises.log("solo"))
        assert (await premises.ctl(daemon, "status"))["goal"] is None
        assert not vehicle.base

        await premises.ctl(daemon, "goto", "pharmacy")
        await until("it has set out again", lambda: vehicle.base)
        process.kill()
        process.wait()
        await asyncio.to_thread(premises.start_daemon, "solo", *robot, listen=daemon)
        await until("it has arrived", lambda: math.dist(vehicle.position, stations["pharmacy"]) < 1e-6)

    play(scene(), vehicle.run())


def test_a_vehicle_pushed_into_the_way_pauses_another_and_rejoins_on_a_node(premises: Premises) -> None:
    stations = premises.stations(CLINIC)
    fleet = ("--map", CLINIC, "--fleet-size=2", "--lookahead=60")
    daemon = premises.start_daemon("runner", *fleet, "--start=charger_1", "--goal=kitchen")
    other = premises.start_daemon("pushed", *fleet, "--start=laundry", f"--seeds={daemon}")
    premises.start_adapter("runner", daemon)
    premises.start_adapter("pushed", other)
    runner = Vehicle("runner", "2.1.0", stations["charger_1"], premises.plain_port)
    pushed = Vehicle("pushed", "2.0.0", stations["laundry"], premises.plain_port)

    async def scene() -> None:
        runner.stalled_until = math.inf
        await until("the way is cleared", lambda: len(runner.base) > 9)

        def push(x: float, y: float) -> None:
            pushed.move_to((x, y), time.time())
            pushed.client.publisher.request_publish()

        push(13.0, -0.4)
        await until("the runner is paused", lambda: runner.client.publisher.paused)
        runner.stalled_until = 0
        await until("a node is asked for", lambda: "bring it to a node" in premises.log("pushed"))
        assert runner.position[0] < 12
        push(*stations["pharmacy"])
        await until("the runner has arrived", lambda: math.dist(runner.position, stations["kitchen"]) < 1e-6)
        await until("the other has rejoined", lambda: "on its route again" in premises.log("pushed"))
        await premises.ctl(other, "goto", "charger_1")
        await until("it has arrived", lambda: math.dist(pushed.position, stations["charger_1"]) < 1e-6)

    play(scene(), runner.run(), pushed.run())
