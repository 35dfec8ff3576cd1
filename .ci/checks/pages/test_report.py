"""The page that `giveway view` writes for a report."""

import json
import subprocess
from pathlib import Path
from typing import Any

import pytest
from browsing import AWKWARD, GIVEWAY, find_colour, giveway, screenshot
from playwright.sync_api import Page, expect

FIRST_COLOUR = "#e69f00"
BODY = {"body": {"radius": 0.3, "speed": 1}}


def gathered(folder: Path, rows: list[str]) -> Any:
    """The report of one real daemon on this map, which has been sent somewhere."""
    folder.mkdir()
    (folder / "map.toml").write_text(f"version = 1\nmap.rows = {json.dumps(rows)}\n")
    flags = "--supervised --id solo --start 0,0 --fleet-size 1 --found-after 0s --drive --listen 127.0.0.1:0"
    command: list[str | Path] = [GIVEWAY, "agent", *flags.split(), "--map", folder / "map.toml", "--state-dir", folder]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True) as daemon:
        assert daemon.stdout
        ctl = ["ctl", "--address", daemon.stdout.readline().strip()]
        giveway(*ctl, "plan", "--wait")
        giveway(*ctl, "goto", "3,0")
        giveway(*ctl, "report", "--out", folder / "report.json")
    return json.loads((folder / "report.json").read_text())


def show(page: Page, folder: Path, report: object) -> None:
    (folder / "report.json").write_text(json.dumps(report))
    giveway("view", folder / "report.json", "--at", "0")
    page.goto((folder / "report.html").as_uri())


def log(robot: str, entries: list[tuple[float, object]], missing: str | None = None) -> object:
    return {"robot": robot, "missing": missing, "is_cut": False, "entries": entries}


def test_a_daemons_own_report_plays(page: Page, tmp_path: Path) -> None:
    show(page, tmp_path, gathered(tmp_path / "site", ["...."]))
    page.get_by_text("Go to (3, 0): accepted").click()
    expect(page.locator("#happenings [aria-current]")).to_contain_text("Somebody at 127.0.0.1, to solo")
    page.keyboard.press("End")
    assert find_colour(page, FIRST_COLOUR)[2] > 0


def test_it_shows_who_stood_for_whom_on_the_map_of_the_time(page: Page, tmp_path: Path) -> None:
    before = gathered(tmp_path / "before", ["......", "......", "......"])["maps"][0]
    report = gathered(tmp_path / "after", ["......", "......", "...@@@"])
    waiting = {"phase": "waiting", "detail": "waiting for a to pass", "waiting_for": ["a"], "next": [[2, 0]]}
    report |= {"seconds": 60, "maps": [before | {"until": -10}, *report["maps"]]}
    report["closures"] = [[-30, [{"name": AWKWARD, "area": [[3.6, 0.6], [5.4, 1.4]]}]]]
    report["logs"] = [
        log(
            "a",
            [
                (-70, BODY),
                (-70, {"state": {"phase": "driving", "detail": "driving to (4, 0)", "goal": [4, 0]}}),
                (-60, {"place": {"at": [0, 0], "cleared": [[1, 0], [2, 0]]}}),
                (-58, {"drove": {"cleared": [[3, 0]], "reached": 2}}),
                (-30, {"command": {"by": "login ada", "words": f"close {AWKWARD}", "error": None, "fleet": True}}),
                (-20, {"command": {"by": "robot c", "words": "leave the fleet", "error": "only robot a may"}}),
            ],
        ),
        log("b", [(-70, BODY), (-70, {"place": {"at": [2, 1], "cleared": []}}), (-55, {"state": waiting})]),
        log("c", [(-5, BODY), (-5, {"place": {"at": [0, 2], "cleared": []}})], "connection refused"),
    ]
    show(page, tmp_path, report)
    expect(page.locator("#subtitle")).to_have_text("2 of 3 daemons answered. No log from c")
    expect(page.locator("#happenings b")).to_have_text(
        [
            "c gave no log",
            "a still stands after 58 s",
            "b still stands after 55 s",
            "Login ada, to a",
            f"{AWKWARD} is closed",
            "Robot c, to a",
            "A new map or settings",
        ]
    )
    page.keyboard.press("r")
    places = []
    for time in ["0", "0.5", "2", "50"]:
        page.locator("#scrub").fill(time)
        places.append(find_colour(page, FIRST_COLOUR)[0])
    metres = [(x - places[0]) / (places[2] - places[0]) * 2 for x in places]
    assert metres == pytest.approx([0, 0.5, 2, 2], abs=0.05)

    floor = "document.getElementById('floor').toDataURL()"
    walled = page.evaluate(floor)
    page.get_by_text("b still stands").click()
    expect(page.locator("#rows button")).to_contain_text(["Cleared, but reports no move", "for a to pass", "no log"])
    page.wait_for_function(f"(walled) => {floor} !== walled", arg=walled)
    page.locator("#scrub").fill("55")
    page.locator("#rows button").nth(1).click()
    expect(page.locator("#story-scope")).to_contain_text("6 events for b")
    expect(page.locator("#happenings b").first).to_contain_text("a still stands")
    screenshot(page, "report")
