"""A map that changes under a robot."""

import asyncio

from aisle import LENGTH, renumber, start_in_aisle
from premises import Premises
from robot import Robot
from scene import play, until


def test_a_renumbering_costs_no_stop(premises: Premises) -> None:
    daemon = start_in_aisle(premises, "--radius=0.65", f"--goal={LENGTH},0")
    robot = Robot(premises, "solo", "jazzy", [0, 0], "--sim-time")
    robot.start_adapter(daemon)

    async def scene() -> None:
        await until("it has set out", lambda: robot.track and robot.track[-1][1] > 0.2)
        robot.command("freeze")
        await renumber(premises, daemon)
        robot.command("thaw")
        await until("it is there", lambda: robot.distance([LENGTH, 0]) < 0.11)
        async with asyncio.timeout(30):
            while not (await premises.ctl(daemon, "status"))["reached"]:
                await asyncio.sleep(0.05)

    play(scene())
    assert not any(sign in premises.log("solo") for sign in ("giving up", "off its route"))
