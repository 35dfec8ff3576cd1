"""One robot in the example hall, and what may befall it."""

import asyncio
import math
from typing import Any

from premises import HALL, Premises
from robot import SPEED, Robot
from scene import play, until


class Solo:
    def __init__(self, premises: Premises, distribution: str, *options: str, body: str = "--radius=0.65") -> None:
        self.premises, self.stations = premises, premises.stations(HALL)
        robot = (
            "--map",
            HALL,
            "--start=park-2",
            "--fleet-size=1",
            "--found-after=0s",
            f"--speed={SPEED}",
            *body.split(),
        )
        self.daemon = premises.start_daemon("solo", *robot)
        self.robot = Robot(premises, "solo", distribution, self.stations["park-2"], *options)
        self.adapter = self.robot.start_adapter(self.daemon, "--controller=careful")

    async def ctl(self, *words: str) -> Any:
        return await self.premises.ctl(self.daemon, *words)

    async def status_with(self, key: str, value: object) -> Any:
        async with asyncio.timeout(40):
            while (status := await self.ctl("status"))[key] != value:
                await asyncio.sleep(0.05)
        return status

    async def set_out(self, station: str) -> None:
        here = self.robot.track[-1][1:] if self.robot.track else self.stations["park-2"]
        await self.ctl("goto", station)
        await until("it is under way", lambda: 1 < self.robot.distance(list(here)) < math.inf)

    async def arrive(self, station: str) -> None:
        await until("it is there", lambda: self.robot.distance(self.stations[station]) < 0.11)
        await until("it stands", lambda: not self.robot.is_driving())
        await self.status_with("reached", True)


def test_a_goal_from_rviz_is_driven_without_a_stop_and_a_dead_adapter_leaves_it_at_its_limit(
    premises: Premises,
) -> None:
    solo = Solo(premises, "jazzy")
    robot = solo.robot

    async def scene() -> None:
        await solo.status_with("battery", 87)
        await until("it shows its route", lambda: robot.told("route"))
        robot.command("goal 50 50 0")
        await until("a goal off the map is refused", lambda: "2 m from any node" in premises.log("solo"))
        robot.command("goal 0.2 5.9 3")
        await solo.arrive("outbound-1")
        goals = robot.told("goal")
        assert len(goals) > 2 and all(goal["preempts"] and goal["controller"] == "careful" for goal in goals[1:])
        assert abs(robot.told("at")[-1]["heading"] % math.tau - 3) < 0.06
        assert max(route["poses"] for route in robot.told("route")) >= 7

        assert "bt_navigator" not in premises.log("solo")
        robot.command("listen")
        await until("it warns of Nav2's own navigator", lambda: "bt_navigator" in premises.log("solo"))
        await solo.set_out("park-2")
        solo.adapter.kill()
        await until("it stands", lambda: not robot.is_driving())
        route = (await solo.ctl("status"))["route"]
        cleared = [move["to"]["position"] for move in route["moves"][: route["cleared"]]]
        assert route["cleared"] < len(route["moves"]) and min(map(robot.distance, cleared)) < 0.11
        adapter = robot.start_adapter(solo.daemon)
        await until("it goes on", robot.is_driving)
        adapter.terminate()
        assert await asyncio.to_thread(adapter.wait, 10) == 0
        assert not robot.is_driving() and "off its route" not in premises.log("solo")

    play(scene())


def test_an_abort_a_drift_and_a_stale_pose_are_off_route_and_a_paused_simulation_is_not(premises: Premises) -> None:
    solo = Solo(premises, "humble", "--sim-time")
    robot = solo.robot

    async def stray(command: str, cause: str) -> None:
        reports = premises.log("solo").count("is an obstacle there")
        robot.command(command)
        await until(cause, lambda: premises.log("solo").count("is an obstacle there") > reports)
        assert cause in premises.log("solo")
        assert robot.distance((await solo.ctl("fleet"))["robots"][0]["position"]) < 0.3

    async def scene() -> None:
        await solo.status_with("battery", 87)
        await solo.set_out("outbound-1")
        robot.command("freeze")
        await asyncio.sleep(2.5)
        robot.command("resume")
        assert "giving up" not in premises.log("solo")
        await stray("abort", "has aborted it")
        await until("it goes on", robot.is_driving)
        await stray("push 7 3", "more than 0.3 m from its path")
        await until("it goes on", robot.is_driving)
        robot.command("blind")
        await solo.status_with("phase", "off-route")
        [lost] = (await solo.ctl("fleet"))["robots"]
        assert robot.distance(lost["position"]) + 0.35 <= lost["radius"]
        robot.command("resume")
        await solo.arrive("outbound-1")

    play(scene())


def test_a_footprint_turns_on_its_nodes_and_faces_its_station(premises: Premises) -> None:
    solo = Solo(
        premises, "jazzy", body="--footprint=[[0.7,0.6],[-0.6,0.6],[-0.6,-0.6],[0.7,-0.6]] --turn-rate=6 --heading=0"
    )

    async def scene() -> None:
        await solo.status_with("battery", 87)
        await solo.ctl("job", "add", "outbound-2:drop", "--param", "1:pallet=P 7", "--wait")
        [action] = solo.robot.told("action")
        assert (action["name"], action["parameters"]) == ("drop", {"pallet": "P 7"})
        assert abs(solo.robot.told("at")[-1]["heading"] % math.tau - math.pi / 2) < 0.06
        assert "off its route" not in premises.log("solo")

    play(scene())
