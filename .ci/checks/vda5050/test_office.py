"""Four vehicles cross the Open-RMF office and come back, with stalls, lost messages and one fault of each kind."""

import asyncio
import json
import math
from typing import Any

import pytest
from judges import SHARED, judge_messages, judge_tracks
from premises import Premises
from scene import play, until
from vehicle import SPEED, Vehicle

OFFICE = SHARED / "data/rmf/office_nav.yaml"
RADIUS = 0.35
# Two pairs swap places, from one end of the office to the other.
TRIPS = {
    "a": ("supplies", "hardware_2", "2.1.0"),
    "b": ("hardware_2", "supplies", "2.0.0"),
    "c": ("coe", "pantry", "2.1.0"),
    "d": ("pantry", "coe", "2.0.0"),
}


class Office:
    def __init__(self, premises: Premises) -> None:
        self.premises = premises
        self.stations = premises.stations(str(OFFICE))
        self.daemons: dict[str, str] = {}
        self.vehicles: dict[str, Vehicle] = {}
        for name, (start, goal, version) in TRIPS.items():
            seeds = [f"--seeds={address}" for address in self.daemons.values()]
            robot = f"--start {start} --goal {goal} --radius {RADIUS} --speed {SPEED} --fleet-size 4 --lookahead 1"
            self.daemons[name] = premises.start_daemon(name, "--map", str(OFFICE), *robot.split(), *seeds)
            self.vehicles[name] = Vehicle(name, version, self.stations[start], premises.plain_port)
        self.adapters = {name: premises.start_adapter(name, self.daemons[name]) for name in TRIPS}

    async def ctl(self, name: str, *words: str) -> Any:
        return await self.premises.ctl(self.daemons[name], *words)

    async def arrive(self, goals: dict[str, str]) -> None:
        """A vehicle may step aside once it has arrived, so it is its track that must touch the goal."""
        for name, goal in goals.items():
            async with asyncio.timeout(60):
                while not (await self.ctl(name, "status"))["reached"]:
                    await asyncio.sleep(0.3)
            track = self.vehicles[name].track[self.marks[name] :]
            assert min(math.dist(point[1:], self.stations[goal]) for point in track) < 1e-6

    async def under_way(self) -> Vehicle:
        def driving() -> list[Vehicle]:
            return [vehicle for vehicle in self.vehicles.values() if len(vehicle.base) > 1]

        await until("a vehicle is under way", driving)
        return driving()[0]

    async def cross(self) -> None:
        self.marks = dict.fromkeys(TRIPS, 0)
        for vehicle in self.vehicles.values():
            vehicle.radio.spoil_next_update = True
        await self.under_way()
        self.premises.broker.kill()
        await asyncio.sleep(1)
        self.premises.start_broker()
        await until(
            "all are connected", lambda: all(self.premises.log(n).count("connected to the broker") > 1 for n in TRIPS)
        )

        vehicle = await self.under_way()
        vehicle.radio.in_range = False
        await until("it is missed", lambda: "CONNECTIONBROKEN" in self.premises.log(vehicle.name))
        await asyncio.sleep(1)
        vehicle.radio.in_range = True

        name = (await self.under_way()).name
        self.adapters[name].kill()
        self.adapters[name] = self.premises.start_adapter(name, self.daemons[name])
        await self.arrive({name: goal for name, (_, goal, _) in TRIPS.items()})

    async def come_back(self) -> None:
        homes = {name: start for name, (start, _, _) in TRIPS.items()}
        await until("a stands", lambda: not self.vehicles["a"].client.publisher.node_states)
        self.vehicles["a"].stalled_until = math.inf
        await self.ctl("a", "goto", "cubicle_1")
        await until("a has its order", lambda: self.vehicles["a"].base)
        await self.ctl("a", "cancel")
        self.vehicles["a"].stalled_until = 0
        await until("a has stopped", lambda: not self.vehicles["a"].client.publisher.node_states)
        assert math.dist(self.vehicles["a"].position, self.stations["cubicle_1"]) > 1
        self.marks = {name: len(vehicle.track) for name, vehicle in self.vehicles.items()}
        for name, home in homes.items():
            await self.ctl(name, "goto", home)
        await self.arrive(homes)

    async def scene(self) -> None:
        await self.cross()
        await self.come_back()
        for adapter in self.adapters.values():
            adapter.terminate()
            assert await asyncio.to_thread(adapter.wait, 10) == 0


@pytest.mark.skipif(not OFFICE.exists(), reason=f"there is no {OFFICE}")
def test_four_vehicles_cross_the_office(premises: Premises) -> None:
    office = Office(premises)
    play(office.scene(), *(vehicle.run() for vehicle in office.vehicles.values()))

    tracks = {name: vehicle.track for name, vehicle in office.vehicles.items()}
    print(judge_tracks(premises, tracks, RADIUS, dict.fromkeys(TRIPS, SPEED)))

    for name, vehicle in office.vehicles.items():
        sent = premises.sent(name)
        assert set(vehicle.radio.heard) <= {payload for _, payload in sent}
        judge_messages(sent)
        orders = [json.loads(payload) for topic, payload in sent if topic.endswith("/order")]
        assert {order["version"] for order in orders} == {vehicle.version}
        assert any(order["orderUpdateId"] > 0 and not order["nodes"][-1]["released"] for order in orders)
        print(f"{name}: {len(sent)} messages sent, {vehicle.radio.lost} lost either way, {vehicle.stalls} stalls")

    logs = "".join(premises.log(name) for name in TRIPS)
    assert "rejected update" in logs
    assert "off its route" not in logs
    assert all(vehicle.stalls and vehicle.radio.lost for vehicle in office.vehicles.values())
