"""The page that `giveway sim --timeline` writes."""

import json
from pathlib import Path

import pytest
from browsing import WAREHOUSE, drawn, find_colour, giveway, screenshot
from playwright.sync_api import Page, expect

SETTLED_COLOUR = "#009e73"


def test_a_negotiation_can_be_read_and_zoomed(page: Page, tmp_path: Path) -> None:
    for name in ["timeline.html", "timeline.json"]:
        giveway("sim", WAREHOUSE, "--latency", "2ms", "--jitter", "1ms", "--timeline", tmp_path / name)
    robots = json.loads((tmp_path / "timeline.json").read_text())["robots"]
    page.goto((tmp_path / "timeline.html").as_uri())
    expect(page.locator("#subtitle")).to_contain_text(f"searches: {sum(len(row['searches']) for row in robots)} ")
    screenshot(page, "timeline")

    settled_x, _, settled_area = find_colour(page, SETTLED_COLOUR)
    assert settled_x > 640
    page.locator("#canvas").hover(position={"x": 70, "y": 50})
    expect(page.locator("#tip")).to_contain_text(robots[0]["id"])
    page.mouse.wheel(0, -1000)
    drawn(page)
    assert find_colour(page, SETTLED_COLOUR)[2] == 0
    page.keyboard.press("0")
    assert find_colour(page, SETTLED_COLOUR)[2] == pytest.approx(settled_area)
