"""What the example hall's layout says reaches a vehicle."""

import asyncio
import json

from premises import HALL, Premises
from scene import play
from vehicle import Vehicle


def test_a_required_action_is_done_on_each_arrival_and_not_twice_for_a_job_that_asks_for_it(premises: Premises) -> None:
    daemon = premises.start_daemon("solo", "--map", HALL, "--start=park-3", "--fleet-size=1", "--speed=5")
    premises.start_adapter("solo", daemon)
    vehicle = Vehicle("solo", "2.1.0", premises.stations(HALL)["park-3"], premises.plain_port, map_id="hall")

    async def scene() -> None:
        async with asyncio.timeout(30):
            while (await premises.ctl(daemon, "status"))["route"] is None:
                await asyncio.sleep(0.1)
        await premises.ctl(daemon, "job", "add", "outbound-2:drop", "outbound-1", "outbound-2:detectObject", "--wait")

    play(scene(), vehicle.run())
    assert [action.action_type for action in vehicle.deeds] == ["detectObject", "drop", "detectObject"]
    orders = [json.loads(payload) for topic, payload in premises.sent("solo") if topic.endswith("/order")]
    edge, node = next(
        (order["edges"][-1], order["nodes"][-1]) for order in orders if order["nodes"][-1]["nodeId"] == "N2"
    )
    assert (edge["edgeId"], edge["maxSpeed"]) == ("B2-N2", 0.8)
    assert (node["nodePosition"]["theta"], node["nodePosition"]["mapId"]) == (1.5708, "hall")
