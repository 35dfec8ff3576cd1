"""The page that a daemon serves."""

import json
import re
import signal
import subprocess
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple
from urllib.request import ProxyHandler, build_opener

import pytest
from browsing import AWKWARD, FIND_COLOUR, GIVEWAY, WAREHOUSE, find_colour, giveway, screenshot
from playwright.sync_api import Page, expect
from prometheus_client.openmetrics.parser import text_string_to_metric_families

FIRST_COLOUR = "#e69f00"
# Notes in `discs` each x at which a disc of one colour is drawn.
RECORD_DISCS = """(colour) => {
  const pen = document.getElementById("canvas").getContext("2d");
  const { arc, fill } = pen;
  let centre;
  window.discs = [];
  pen.arc = (...rest) => { [centre] = rest; arc.apply(pen, rest); };
  pen.fill = () => { if (pen.fillStyle === colour) discs.push(centre); fill.call(pen); };
}"""


class Fleet(NamedTuple):
    process: subprocess.Popen[str]
    url: str

    def get(self, file: str) -> str:
        with build_opener(ProxyHandler({})).open(self.url + file) as answer:
            return str(answer.read().decode())


@contextmanager
def running(cue: str, *options: str) -> Iterator[Fleet]:
    """Real daemons, once `giveway fleet` has said `cue`."""
    command = [GIVEWAY, "fleet", WAREHOUSE, "--latency", "10ms", "--ui", "0", *options]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True) as process:
        try:
            assert process.stdout
            last_words = next(line for line in process.stdout if cue in line)
            yield Fleet(process, re.findall(r"http://\S+/", last_words)[0])
        finally:
            process.send_signal(signal.SIGINT)
            process.communicate()


@pytest.fixture
def fleet() -> Iterator[Fleet]:
    with running("until Ctrl-C") as settled:
        yield settled


def test_a_driving_fleet_is_seen_to_wait_and_to_move(page: Page) -> None:
    with running("live page", "--drive", "--tasks", "1000") as fleet:
        page.goto(fleet.url)
        expect(page.locator("#rows button", has_text="Driving to").first).to_be_visible()
        expect(page.locator("#rows button", has_text=re.compile("Waits for [a-z]{5}")).first).to_be_visible()
        screenshot(page, "live-real")
        first = find_colour(page, FIRST_COLOUR)
        page.wait_for_function(f"(colour) => ({FIND_COLOUR})(colour)[0] !== {first[0]}", arg=FIRST_COLOUR)


def test_a_settled_fleet_plays_its_plan_until_the_daemon_stops(fleet: Fleet, page: Page) -> None:
    page.goto(fleet.url)
    expect(page.locator("#figures")).to_contain_text("7 of 7")
    expect(page.locator("#rows button", has_text="⇄")).to_have_count(7)
    page.locator("#scrub").fill("10")
    screenshot(page, "live-settled")
    page.keyboard.press("End")
    expect(page.locator("#rows button", has_text="Arrived")).to_have_count(8)
    expect(page.get_by_role("alert")).to_be_hidden()
    fleet.process.send_signal(signal.SIGINT)
    expect(page.get_by_role("alert")).to_contain_text("does not answer")
    screenshot(page, "live-silent")


def test_other_programs_can_read_the_plan_and_the_metrics(fleet: Fleet, tmp_path: Path) -> None:
    (tmp_path / "plan.json").write_text(fleet.get("plan.json"))
    giveway("verify", tmp_path / "plan.json", WAREHOUSE)
    families = {family.name: family.samples for family in text_string_to_metric_families(fleet.get("metrics"))}
    assert [sample.value for sample in families["giveway_peer_up"]] == [1] * 7
    assert families["giveway_settle_seconds"][0].value >= 0.01


def row(first: int, last: int, y: int) -> list[list[int]]:
    step = 1 if last > first else -1
    return [[x, y] for x in range(first, last + step, step)]


def troubled_floor(state: dict[str, Any]) -> dict[str, Any]:
    """A made-up moment with everything that driving can show at once."""

    def robot(name: str, rank: int, route: list[list[int]], **rest: object) -> dict[str, Any]:
        calm = {"connected": True, "off_route": False, "cleared": 0, "proposal": [], "waiting_for": []}
        place = {"position": route[0], "route": route, "goal": route[-1]}
        return {**state["robots"][1], **calm, **place, "id": name, "priority": rank, **rest}

    robots = [
        robot("amber", 1, row(2, 30, 9), cleared=6),
        robot("birch", 2, [[12, y] for y in range(6, 15)], waiting_for=["amber"]),
        robot("cedar", 3, row(20, 8, 13), connected=False, cleared=3, silent_seconds=12),
        robot("delta", 4, row(24, 14, 13), waiting_for=["cedar"]),
        robot("ember", 5, [[4, 1]], proposal=row(4, 24, 1) + [[24, 0]], goal=[24, 0]),
        robot(AWKWARD, 6, [[27, 5]], off_route=True),
    ]
    closures = [{"name": AWKWARD, "area": [[3.5, 16.5], [8.5, 18.5]]}, {"name": "door", "lane": [[20, 18], [21, 18]]}]
    seats = {"voters": ["amber", "cedar", AWKWARD], "missing": ["cedar"], "witnesses": [AWKWARD], "may_fail": 0}
    own = {"robot": "amber", "phase": "driving", "detail": AWKWARD}
    return {**state, **own, **seats, "robots": robots, "closures": closures}


def test_it_says_who_waits_for_whom_and_moves_smoothly(fleet: Fleet, page: Page) -> None:
    state = troubled_floor(json.loads(fleet.get("state.json")))
    page.route("**/state.json", lambda route: route.fulfill(json=state))
    page.goto(fleet.url)
    expect(page.locator("#rows button")).to_contain_text(
        ["Driving to (30, 9)", "Waits for amber to pass", "silent for 12 s", "Waits for cedar, which is silent"]
        + ["Proposes a route to inbound-5", "Off its route"]
    )
    expect(page.locator("#closure-list dt")).to_have_text([AWKWARD, "door"])
    expect(page.locator("#figures")).to_contain_text("4 of 5")
    expect(page.locator("#figures")).to_contain_text("Voters that may fail")
    expect(page.locator("#voter-list dt")).to_have_text(["amber", "cedar", AWKWARD])
    expect(page.locator("#voter-list dd")).to_have_text(["answers", "missing", "witness, answers"])
    screenshot(page, "live-driving")

    page.keyboard.press("r")
    start = find_colour(page, FIRST_COLOUR)[0]
    page.evaluate(RECORD_DISCS, FIRST_COLOUR)
    state["robots"][0] |= {"position": [5, 9], "route": row(5, 30, 9)}
    page.wait_for_function("() => new Set(discs).size > 1 && new Set(discs.slice(-3)).size === 1 && discs.length > 3")
    drawn_at = page.evaluate("discs")
    assert drawn_at == sorted(drawn_at) and drawn_at[-1] > start + 60
    assert len(set(drawn_at)) > 3
