"""A map and a size that change under a vehicle."""

import asyncio
import json
import math

from aisle import LENGTH, renumber, start_in_aisle
from premises import Premises
from scene import play, until
from vehicle import Vehicle


def test_one_order_outlasts_a_renumbering_and_a_load_gets_its_room(premises: Premises) -> None:
    daemon = start_in_aisle(premises, "--radius=0.4")
    premises.start_adapter("solo", daemon)
    vehicle = Vehicle("solo", "2.1.0", [0, 0], premises.plain_port)

    async def radius() -> float:
        return float((await premises.ctl(daemon, "fleet"))["robots"][0]["radius"])

    async def scene() -> None:
        async with asyncio.timeout(30):
            while (await premises.ctl(daemon, "status"))["route"] is None:
                await asyncio.sleep(0.1)
        await premises.ctl(daemon, "goto", f"{LENGTH},0")
        await until("it has set out", lambda: vehicle.position[0] > 0)
        vehicle.stalled_until = math.inf
        await renumber(premises, daemon)
        vehicle.stalled_until = 0
        await until("it has arrived", lambda: vehicle.position == (LENGTH, 0))
        orders = [json.loads(payload) for topic, payload in premises.sent("solo") if topic.endswith("/order")]
        assert len({order["orderId"] for order in orders}) == 1
        assert [orders[0]["nodes"][0]["nodeId"], orders[-1]["nodes"][-1]["nodeId"]] == ["node-0", "giveway-at_5_0"]

        for action, asked, expected in (("pick", 0.7, 0.7), ("drop", 0, 0.4)):
            await premises.ctl(
                daemon, "job", "add", f"{LENGTH},0:{action}", f"--param=1:giveway_radius={asked}", "--wait"
            )
            assert await radius() == expected

    play(scene(), vehicle.run())
    assert [(deed.action_type, deed.action_parameters or []) for deed in vehicle.deeds] == [("pick", []), ("drop", [])]
    assert not any(sign in premises.log("solo") for sign in ("cancelOrder", "giving up", "off its route"))
