"""Changing the map from the console. Each test has a daemon of its own, whose robot stands."""

import re
import subprocess
from collections.abc import Iterator
from pathlib import Path

import pytest
from browsing import AWKWARD, GIVEWAY, WAREHOUSE, find_colour, screenshot
from operating import Site
from playwright.sync_api import Browser, Page, expect
from test_console import button, on_screen, open_console

# Whether the floor there has the tint of what is removed, of what is added, or neither.
TINT = """([x, y]) => {
  const canvas = document.getElementById("floor");
  const { left, top } = canvas.getBoundingClientRect();
  const [red, , blue] = canvas.getContext("2d").getImageData(x - left, y - top, 1, 1).data;
  return red > blue + 60 ? "removed" : blue > red + 60 ? "added" : "";
}"""
ROBOT, WALL, GAP = (12, 9), (20, 5), (9, 3)
REFUSING = "#c2281d"
WALLS = "JSON.parse(document.getElementById('data').textContent).floor.walls.blocks"


@pytest.fixture
def site(tmp_path: Path) -> Iterator[Site]:
    logins = tmp_path / "logins.toml"
    key = subprocess.check_output([GIVEWAY, "login", logins, "operator"], text=True).split()[0]
    flags = f"--id amber --start 12,9 --map {WAREHOUSE} --drive --fleet-size 1 --found-after 0s"
    ports = "--listen 127.0.0.1:0 --http 127.0.0.1:0"
    command = [GIVEWAY, "agent", *flags.split(), *ports.split(), "--state-dir", str(tmp_path), "--logins", str(logins)]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as process:
        assert process.stderr
        try:
            yield Site(next(url for line in process.stderr for url in re.findall(r"http://\S+/", line)), key)
        finally:
            process.kill()


def warehouse_with(cells: dict[tuple[int, int], str]) -> str:
    lines = Path(WAREHOUSE).read_text().splitlines()
    first = lines.index("rows = [") + 1
    for (x, y), letter in cells.items():
        at = lines[first + y].index('"') + 1 + x
        lines[first + y] = lines[first + y][:at] + letter + lines[first + y][at + 1 :]
    return "\n".join(lines)


def choose(page: Page, name: str, text: str) -> None:
    with page.expect_file_chooser() as chooser:
        button(page, "Choose files…").click()
    chooser.value.set_files({"name": name, "mimeType": "text/plain", "buffer": text.encode()})


def tint(page: Page, x: float, y: float) -> str:
    return str(page.evaluate(TINT, on_screen(page, x + 0.2, y - 0.2)))


def test_a_map_is_shown_then_applied_and_reaches_every_console(page: Page, browser: Browser, site: Site) -> None:
    other = browser.new_page()
    other.goto(site.url)
    open_console(page, site)
    expect(page.locator("#voter-list")).to_contain_text("amber")
    site.ask("api/v1/jobs", {"id": "order-17", "kind": "crane", "stops": [{"place": "pick-a1"}]})
    site.ask("api/v1/close", {"name": "spill", "lane": [WALL, [21, 5]]})
    before = page.evaluate(WALLS)
    button(page, "Change map").click()
    expect(page.locator("#map-now")).to_contain_text("warehouse.toml")
    expect(button(page, "The former map")).to_be_disabled()
    choose(page, "broken.toml", "[map]\nrows = ['.?']")
    expect(page.locator("#map-error")).to_contain_text("broken.toml:2: ")

    name = AWKWARD.replace("/", "") + ".toml"
    choose(page, name, warehouse_with({WALL: "@", GAP: "."}).replace("pick-a1 = [5, 4]", "pick-a1 = [9, 3]"))
    expect(page.locator("#map-report")).to_contain_text(f"nodes removed: 1, at {list(WALL)}")
    for sentence in [
        "station pick-a1 moves from [5, 4] to [9, 3]",
        "job order-17 has its stop",
        "closure spill has lost",
    ]:
        expect(page.locator("#map-report")).to_contain_text(sentence)
    assert [tint(page, *cell) for cell in (WALL, GAP, (16, 9))] == ["removed", "added", ""]
    screenshot(page, "console-map")
    page.get_by_text("The fleet's settings").click()
    page.get_by_label("algorithm").fill("adpp")
    expect(button(page, "Apply")).to_be_disabled()
    assert tint(page, *WALL) == ""
    page.keyboard.press("Enter")
    expect(page.locator("#map-report")).to_contain_text("algorithm: from iadpp to adpp")

    with page.expect_event("load"), other.expect_event("load"):
        button(page, "Apply").click()
    expect(page.locator("#outcome")).to_contain_text(f"Applied {name}.")
    expect(other.locator("#outcome")).to_contain_text("have changed")
    assert other.evaluate(WALLS) == page.evaluate(WALLS) != before
    other.close()

    expect(page.locator("#operator")).to_have_text("operator")
    button(page, "Change map").click()
    button(page, "The former map").click()
    expect(page.locator("#map-report")).to_contain_text("Read warehouse.toml")
    assert [tint(page, *cell) for cell in (WALL, GAP)] == ["added", "removed"]


def test_a_robot_in_the_way_is_named_and_bars_the_change(page: Page, site: Site) -> None:
    open_console(page, site)
    expect(page.locator("#voter-list")).to_contain_text("amber")
    button(page, "Change map").click()
    choose(page, "through.toml", warehouse_with({ROBOT: "@"}))
    expect(page.locator("#map-report .error")).to_contain_text("a wall would go through robot amber")
    expect(button(page, "Apply")).to_be_disabled()
    screenshot(page, "console-map-refused")
    assert find_colour(page, REFUSING)[2] > 0
    button(page, "Back").click()
    assert (find_colour(page, REFUSING)[2], tint(page, *ROBOT)) == (0, "")
