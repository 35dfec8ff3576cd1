"""Vehicles of VDA 5050 2.1 and 3.0 and robots of Humble and Jazzy share jobs, while a broker and adapters restart."""

import asyncio
import json
import math
from collections import Counter
from typing import Any

import robot
import vehicle
from judges import judge_messages, judge_tracks
from premises import GIVEWAY, HALL, Premises
from robot import Robot
from scene import play, until
from vehicle import MANUFACTURER, Vehicle

# What each really covers, and what it may stray.
BODY, TOLERANCE = 0.35, 0.3
STARTS = {"old": "park-1", "new": "park-2", "humble": "park-3", "jazzy": "park-5"}
SPEEDS = {"old": vehicle.SPEED, "new": 3.0, "humble": robot.SPEED, "jazzy": robot.SPEED}


class Site:
    def __init__(self, premises: Premises) -> None:
        self.premises, self.stations = premises, premises.stations(HALL)
        self.daemons: dict[str, str] = {}
        for name, start in STARTS.items():
            seeds = [f"--seeds={address}" for address in self.daemons.values()]
            settings = f"--start {start} --radius {BODY + TOLERANCE} --speed {SPEEDS[name]} --fleet-size 4"
            self.daemons[name] = premises.start_daemon(name, "--map", HALL, *settings.split(), *seeds)
        self.old = Vehicle("old", "2.1.0", self.stations[STARTS["old"]], premises.plain_port, map_id="hall")
        x, y = self.stations[STARTS["new"]]
        new = f"vda5050-sim --manufacturer {MANUFACTURER} --serial new --at {x},{y} --vda-version 3.0 --map-id hall"
        more = f"--speed {SPEEDS['new']} --broker mqtt://127.0.0.1:{premises.plain_port} --track new.track"
        premises.start("new-vehicle", GIVEWAY, *f"{new} {more} --log debug --log-format json".split())
        self.robots = {name: Robot(premises, name, name, self.stations[STARTS[name]]) for name in ("humble", "jazzy")}
        self.adapters = {name: self.start_adapter(name) for name in STARTS}

    def start_adapter(self, name: str) -> Any:
        if name in self.robots:
            return self.robots[name].start_adapter(self.daemons[name])
        return self.premises.start_adapter(name, self.daemons[name])

    def restart_adapter(self, name: str) -> None:
        self.adapters[name].kill()
        self.adapters[name] = self.start_adapter(name)

    async def ctl(self, name: str, *words: str) -> Any:
        return await self.premises.ctl(self.daemons[name], *words)

    def begun_by_new(self) -> dict[str, str]:
        states = [json.loads(payload) for topic, payload in self.premises.sent("new-vehicle") if "/state" in topic]
        actions = (action for state in states for action in state["actionStates"])
        return {action["actionId"]: action["actionType"] for action in actions if action["actionStatus"] == "RUNNING"}

    async def scene(self) -> None:
        for name in STARTS:
            async with asyncio.timeout(40):
                while (await self.ctl(name, "status"))["route"] is None:
                    await asyncio.sleep(0.1)
        for number, name in enumerate([*STARTS, "", ""]):
            stops = (f"inbound-{1 + number % 2}:pick", f"outbound-{1 + number // 2 % 2}:drop")
            await self.ctl("old", *(["--robot", name] if name else []), "job", "add", *stops, "--param", "1:height=0.2")

        await until("a vehicle is under way", lambda: self.old.base)
        self.premises.broker.kill()
        await asyncio.sleep(0.5)
        self.premises.start_broker()
        await until("a robot is under way", self.robots["jazzy"].is_driving)
        self.restart_adapter("jazzy")
        await until("a vehicle is at work", self.begun_by_new, seconds=120)
        self.restart_adapter("new")

        async with asyncio.timeout(240):
            while {job["state"] for job in (await self.ctl("new", "job", "list"))["jobs"]} & {"queued", "running"}:
                await asyncio.sleep(0.5)
        self.jobs = (await self.ctl("humble", "job", "list"))["jobs"]
        self.status = await self.ctl("new", "status")


def test_four_kinds_of_robot_do_jobs_in_one_fleet(premises: Premises) -> None:
    site = Site(premises)
    play(site.scene(), site.old.run())

    assert [job["state"] for job in site.jobs] == ["done"] * 6
    deeds = {name: [action["name"] for action in each.told("action")] for name, each in site.robots.items()}
    deeds |= {"old": [action.action_type for action in site.old.deeds], "new": list(site.begun_by_new().values())}
    for name, count in Counter(job["robot"] for job in site.jobs).items():
        assert [deed for deed in deeds[name] if deed != "detectObject"] == ["pick", "drop"] * count
    pick = next(action for action in site.old.deeds if action.action_type == "pick")
    parameters = {each.key: each.value for each in pick.action_parameters or []}
    assert parameters == {"stationType": "floor", "loadType": "EPAL", "height": 0.2}
    for action in (action for each in site.robots.values() for action in each.told("action")):
        assert min(math.dist((action["x"], action["y"]), place) for place in site.stations.values()) < 0.11
    assert (
        site.status["facts"] | {"protocol": "VDA 5050 3.0.0 under vda5050/v3", "loads": "none"} == site.status["facts"]
    )

    sent = [message for name in ("old", "new", "new-vehicle") for message in premises.sent(name)]
    print(judge_messages(sent))
    edges = {edge["edgeId"] for topic, text in sent if topic.endswith("order") for edge in json.loads(text)["edges"]}
    assert {"A1-S1", "B1-N1"} <= edges and not any(edge.startswith("move-") for edge in edges)

    header, *lines = map(json.loads, (premises.folder / "new.track").read_text().splitlines())
    tracks = {"old": site.old.track, "new": [(header["began_at"] + time, x, y) for time, x, y in lines]}
    print(judge_tracks(premises, tracks | {name: each.track for name, each in site.robots.items()}, BODY, SPEEDS))
