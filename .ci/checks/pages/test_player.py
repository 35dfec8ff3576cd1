"""The page that `giveway view` writes."""

import json
import math
from pathlib import Path

import pytest
from browsing import AWKWARD, WAREHOUSE, find_colour, giveway, screenshot
from playwright.sync_api import Page, expect

FIRST_COLOUR = "#e69f00"


def open_plan(page: Page, problem: str | Path, folder: Path, *options: str, status: int = 0) -> None:
    giveway("solve", problem, "--out", folder / "plan.json", status=status)
    giveway("view", folder / "plan.json", problem, *options)
    page.goto((folder / "plan.html").as_uri())


@pytest.fixture
def corridor(page: Page, tmp_path: Path) -> Page:
    """Paused at the start. One robot drives 8 m, and the other is walled off from its goal."""
    problem = tmp_path / "corridor.toml"
    problem.write_text(
        'version = 1\n[map]\nrows = [".........", "@@@@@@@@@", "....@...."]\n'
        f"[[robots]]\nid = {json.dumps(AWKWARD)}\nstart = [0, 0]\ngoal = [8, 0]\nradius = 0.4\n"
        '[[robots]]\nid = "stuck"\nstart = [0, 2]\ngoal = [8, 2]\n'
    )
    open_plan(page, problem, tmp_path, "--at", "0", "--title", AWKWARD, status=3)
    expect(page.locator("#clock")).to_have_text("0.0 / 8.0 s")
    page.keyboard.press("r")
    return page


def test_discs_are_to_scale_and_follow_the_scrubber(corridor: Page) -> None:
    start, _, _ = find_colour(corridor, FIRST_COLOUR)
    corridor.keyboard.press("End")
    end, _, area = find_colour(corridor, FIRST_COLOUR)
    assert math.sqrt(area / math.pi) / (end - start) * 8 == pytest.approx(0.4, abs=0.01)
    corridor.locator("#scrub").fill("2.5")
    assert (find_colour(corridor, FIRST_COLOUR)[0] - start) / (end - start) * 8 == pytest.approx(2.5, abs=0.02)


def test_it_plays_to_the_end(corridor: Page) -> None:
    corridor.select_option("#speed", "16")
    corridor.keyboard.press("Space")
    expect(corridor.locator("#clock")).to_have_text("8.0 / 8.0 s")
    expect(corridor.get_by_label("Play")).to_be_visible()
    expect(corridor.locator("#rows button").last).to_contain_text("Arrived")


def test_zooming_panning_and_fitting(corridor: Page) -> None:
    x, y, area = find_colour(corridor, FIRST_COLOUR)
    corridor.locator("#canvas").hover(position={"x": x, "y": y})
    corridor.mouse.wheel(0, -200)
    zoomed_x, _, zoomed_area = find_colour(corridor, FIRST_COLOUR)
    assert zoomed_x == pytest.approx(x, abs=2) and zoomed_area > 2 * area
    corridor.mouse.down()
    corridor.mouse.move(x + 100, 400, steps=4)
    corridor.mouse.up()
    assert find_colour(corridor, FIRST_COLOUR)[0] == pytest.approx(zoomed_x + 100, abs=2)
    expect(corridor.locator("#picked")).to_be_hidden()
    corridor.keyboard.press("0")
    assert find_colour(corridor, FIRST_COLOUR) == pytest.approx((x, y, area), abs=5)


def test_picking_by_click_and_by_search(corridor: Page) -> None:
    x, y, _ = find_colour(corridor, FIRST_COLOUR)
    corridor.locator("#canvas").click(position={"x": x, "y": y})
    expect(corridor.locator("#picked-id")).to_have_text(AWKWARD)
    expect(corridor.locator("h1")).to_have_text(AWKWARD)
    corridor.keyboard.type("/STU")
    expect(corridor.locator("#rows button")).to_have_count(1)
    corridor.keyboard.press("Enter")
    expect(corridor.locator("#picked-id")).to_have_text("stuck")
    screenshot(corridor, "unsolved")


def test_an_unsolved_robot_comes_first_with_its_reason(corridor: Page, tmp_path: Path) -> None:
    reason = json.loads((tmp_path / "plan.json").read_text())["robots"][1]["reason"]
    expect(corridor.locator("#subtitle")).to_have_text("2 robots, 1 unsolved")
    corridor.locator("#rows button").first.click()
    expect(corridor.locator("#picked-state")).to_have_text(f"Unsolved: {reason}")


def test_the_theme_follows_the_system_and_the_button(page: Page, tmp_path: Path) -> None:
    page.emulate_media(color_scheme="dark")
    open_plan(page, WAREHOUSE, tmp_path, "--at", "10")
    expect(page.locator("html")).to_have_css("color-scheme", "dark")
    screenshot(page, "player-dark")
    page.get_by_label("Light or dark").click()
    expect(page.locator("html")).to_have_css("color-scheme", "light")
    screenshot(page, "player")
