"""Footprints, headings and curved lanes, in a plan and in a live fleet."""

import json
import math
from pathlib import Path
from typing import Any

import pytest
from browsing import drawn, find_colour, giveway, screenshot
from playwright.sync_api import Page, expect
from test_live import running

FIRST_COLOUR = "#e69f00"
TRUCK = [[1.4, 0.4], [-0.6, 0.4], [-0.6, -0.4], [1.4, -0.4]]
# Each has two lanes, 1.2 m apart. With it goes the way that y runs on the screen.
MAPS = {
    "roadmap": ("nodes = [[0, 0], [6, 0], [0, 1.2], [6, 1.2]]\nlanes = [[0, 1], [2, 3]]", -1),
    "grid": ("grid = [6, 2]\ncell = 1.2", 1),
}
# Notes in `outlines` the corners of each footprint that is drawn in one colour.
RECORD_OUTLINES = """(colour) => {
  const pen = document.getElementById("canvas").getContext("2d");
  const { beginPath, lineTo, fill } = pen;
  let corners = [];
  window.outlines = [];
  pen.beginPath = () => { corners = []; beginPath.call(pen); };
  pen.lineTo = (...corner) => { corners.push(corner); lineTo.apply(pen, corner); };
  pen.fill = () => { if (pen.fillStyle === colour && corners.length) outlines.push(corners); fill.call(pen); };
}"""


def open_trucks(page: Page, folder: Path, floor: str, **changes: object) -> None:
    """Two trucks are side by side after 3 s, where the second stops. The first goes on, backs and turns."""
    problem = folder / "trucks.toml"
    problem.write_text(
        f"version = 1\n[map]\n{MAPS[floor][0]}\n"
        '[[robots]]\nid = "first"\nstart = [0, 0]\ngoal = [6, 0]\n'
        '[[robots]]\nid = "second"\nstart = [6, 1.2]\ngoal = [0, 1.2]\n'
    )
    truck = {"radius": 0.4, "speed": 1, "footprint": TRUCK}
    path = [[0, 0, 0], [7, 7, 0], [9, 6, 0], [11, 6, 0]]
    first = {**truck, "id": "first", "path": path, "headings": [0, 0, 2 * math.pi, math.pi / 2], **changes}
    second = {**truck, "id": "second", "path": [[0, 6.2, 1.2], [3, 3.8, 1.2]], "headings": [math.pi, -math.pi]}
    (folder / "plan.json").write_text(json.dumps({"version": 1, "solved": True, "robots": [first, second]}))
    giveway("view", folder / "plan.json", problem, "--at", "0")
    page.goto((folder / "plan.html").as_uri())
    expect(page.locator("#clock")).to_have_text("0.0 / 11.0 s")
    page.keyboard.press("r")


def seen_at(page: Page, seconds: float) -> tuple[float, float, int]:
    page.locator("#scrub").fill(str(seconds))
    return find_colour(page, FIRST_COLOUR)


def pixels_to_a_metre(page: Page) -> float:
    return (seen_at(page, 6)[0] - seen_at(page, 0)[0]) / 6


@pytest.mark.parametrize("floor", MAPS)
def test_a_footprint_is_to_scale_and_turns_the_shorter_way(page: Page, tmp_path: Path, floor: str) -> None:
    open_trucks(page, tmp_path, floor)
    scale = pixels_to_a_metre(page)
    x, y, area = seen_at(page, 9)
    assert area / scale**2 == pytest.approx(1.6, abs=0.12)
    for seconds, heading in [(10, math.pi / 4), (11, math.pi / 2)]:
        turned_x, turned_y, _ = seen_at(page, seconds)
        # Its middle is 0.4 m ahead of its turning point.
        swing = (0.4 * (math.cos(heading) - 1), 0.4 * math.sin(heading) * MAPS[floor][1])
        assert ((turned_x - x) / scale, (turned_y - y) / scale) == pytest.approx(swing, abs=0.05)
    for seconds, state in [(1, "Driving"), (8, "Backing"), (11, "Arrived"), (10, "Turning")]:
        seen_at(page, seconds)
        expect(page.locator("#rows button").first).to_contain_text(state)
    page.keyboard.press("r")
    screenshot(page, f"trucks-{floor}")


def test_a_click_picks_by_the_footprint(page: Page, tmp_path: Path) -> None:
    open_trucks(page, tmp_path, "roadmap")
    scale = pixels_to_a_metre(page)
    x, y, _ = seen_at(page, 3)
    # This corner is nearer to the other truck's turning point than to its own.
    page.locator("#canvas").click(position={"x": x + 0.9 * scale, "y": y - 0.35 * scale})
    expect(page.locator("#picked-id")).to_have_text("first")
    expect(page.locator("#picked-facts")).to_contain_text("2 × 0.8 m")
    screenshot(page, "trucks-passing")
    page.locator("#canvas").click(position={"x": x, "y": y + 0.9 * scale})
    expect(page.locator("#picked")).to_be_hidden()


def test_a_disc_shows_its_front_while_it_backs(page: Page, tmp_path: Path) -> None:
    open_trucks(page, tmp_path, "roadmap", footprint=[])
    # The arrow takes colour from one side. The disc passes one place forwards, and then backwards.
    assert seen_at(page, 8) == pytest.approx(seen_at(page, 6.5), abs=0.5)
    assert seen_at(page, 9)[0] < seen_at(page, 11)[0] - 0.5


def test_headings_of_the_wrong_length_are_refused(page: Page, tmp_path: Path) -> None:
    with pytest.raises(AssertionError, match="has 1 heading for 4 waypoints"):
        open_trucks(page, tmp_path, "roadmap", headings=[0])


def test_a_live_truck_turns_on_the_spot_and_follows_a_curve(page: Page) -> None:
    # A quarter of a circle of 6 m about (10, 10), which the truck takes against the order of its points.
    arc = [[10 + 6 * math.cos(step * math.pi / 48), 10 + 6 * math.sin(step * math.pi / 48)] for step in range(25)]
    curves = json.dumps([{"points": arc, "isTwoWay": True}])
    with running("until Ctrl-C") as fleet:
        html, state = fleet.get("").replace('"curves":[]', f'"curves":{curves}'), json.loads(fleet.get("state.json"))
    calm = {"connected": True, "off_route": False, "cleared": 0, "proposal": [], "waiting_for": [], "speed": 4}
    truck: dict[str, Any] = {**state["robots"][0], **calm, "radius": math.hypot(1.4, 0.4), "footprint": TRUCK}
    lost = {**truck, "id": "lost", "position": [20, 9], "route": [[20, 9]], "heading": None, "headings": []}
    truck |= {"position": [10, 16], "heading": 1, "goal": [16, 10], "cleared": 2}
    truck |= {"route": [[10, 16], [10, 16], [16, 10]], "headings": [1, 0, -math.pi / 2]}
    state |= {"phase": "driving", "robots": [truck, lost]}
    page.route(fleet.url, lambda route: route.fulfill(body=html, content_type="text/html"))
    page.route("**/state.json", lambda route: route.fulfill(json=state))
    page.goto(fleet.url)
    page.locator("#rows button", has_text="lost").click()
    expect(page.locator("#picked-facts")).to_contain_text("not known")
    page.locator("#rows button", has_text=truck["id"]).click()
    screenshot(page, "live-trucks")
    page.evaluate(RECORD_OUTLINES, FIRST_COLOUR)

    def drive(degrees: int) -> list[tuple[complex, complex]]:
        """The turning point in metres and the direction, in each frame of the next move."""
        page.evaluate("outlines.length = 0")
        truck.update(route=truck["route"][1:], headings=truck["headings"][1:], cleared=truck["cleared"] - 1)
        truck.update(position=truck["route"][0], heading=truck["headings"][0])
        expect(page.locator("#picked-facts dd", has_text="°")).to_have_text(f"{degrees}°")
        page.wait_for_function("() => outlines.length > 3 && new Set(outlines.slice(-3).map(String)).size === 1")
        drawn(page)
        outlines = [[complex(*corner) for corner in outline] for outline in page.evaluate("outlines")]
        scale = abs(outlines[0][0] - outlines[0][1]) / 2
        return [((0.15 * (a + d) + 0.35 * (b + c)) / scale, (a - b) / scale / 2) for a, b, c, d in outlines]

    turn = drive(0)
    assert len({way for _, way in turn}) > 2 and all(abs(at - turn[0][0]) < 1e-6 for at, _ in turn)
    bend, centre = drive(270), turn[0][0] - 6j
    assert len(set(bend)) > 3 and abs(bend[-1][0] - centre - 6) < 1e-6
    assert all(abs(at - centre - 6j * way) < 0.25 and abs(abs(at - centre) - 6) < 0.01 for at, way in bend)
