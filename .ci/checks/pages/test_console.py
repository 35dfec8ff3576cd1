"""The operator's console, and the API behind it. The tests share one fleet, and leave it working."""

import json
import re
from base64 import b64encode
from typing import Any
from urllib.parse import quote

import pytest
from browsing import AWKWARD, drawn, screenshot
from jsonschema import Draft202012Validator
from openapi_spec_validator import validate
from operating import Site
from playwright.sync_api import Locator, Page, Route, expect
from test_live import troubled_floor

# What a finger could miss, and what would need scrolling sideways.
FIND_FAULTS = """() => {
  const shown = (selector) => [...document.querySelectorAll(selector)].filter((each) => each.offsetParent);
  const small = shown("button, select, input:not([type=checkbox]), #confirm-pledge")
    .filter((each) => Math.min(each.offsetWidth, each.offsetHeight) < 40);
  const wide = [document.documentElement, ...shown("header, nav, aside, ul, [data-pane], .fields, dialog form")]
    .filter((each) => each.scrollWidth > each.clientWidth);
  return [...small, ...wide].map((each) => each.id || each.outerHTML.slice(0, 80));
}"""


def open_console(page: Page, site: Site) -> None:
    page.goto(f"{site.url}#key={site.key}")
    expect(page.locator("#operator")).to_have_text("operator")


def button(within: Page | Locator, name: str) -> Locator:
    return within.get_by_role("button", name=name, exact=True)


def figure(page: Page, name: str) -> Locator:
    return page.locator("#figures div", has_text=name).locator("dd")


def on_screen(page: Page, x: float, y: float) -> tuple[float, float]:
    """Where a point of the warehouse is, with the whole map in view."""
    drawn(page)
    box = page.locator("#canvas").bounding_box()
    assert box
    scale = min((box["width"] - 56) / 34, (box["height"] - 124) / 20)
    return box["x"] + box["width"] / 2 + (x - 16.5) * scale, box["y"] + box["height"] / 2 + (y - 9.5) * scale


def job_at(site: Site, name: str) -> Any:
    return site.ask(f"api/v1/jobs?id={quote(name, safe='')}")["jobs"][0]


def stage_trouble(page: Page, site: Site) -> dict[str, Any]:
    """Shows a silent robot and a stuck job, and returns the `work.json` that the page will go on getting."""
    state = troubled_floor(site.ask("state.json"))
    for robot in state["robots"]:
        robot |= {"firm": robot["cleared"], "paused": False, "holding": False, "heading": None, "headings": []}
    state["robots"][2] |= {"firm": 5, "proposal": [[15, 13], [15, 14], [15, 15], [15, 16]]}
    stops = [("pick-a1", [5, 4], "pick"), ("packing-2", [9, 19], "drop")]
    job = site.ask("api/v1/jobs")["jobs"][0] | {"id": AWKWARD, "state": "running", "robot": "cedar", "stops_done": 1}
    job |= {"stuck": "cedar fell silent with the load", "for_robot": None}
    job |= {"stops": [{"place": place, "position": at, "action": deed, "parameters": {}} for place, at, deed in stops]}
    attention = [
        {"text": "cedar is silent, and holds up delta", "advice": "Carry it away.", "robot": "cedar", "job": None},
        {"text": f"Job {AWKWARD} is stuck", "advice": "Find the load, then retry.", "robot": None, "job": AWKWARD},
    ]
    work: dict[str, Any] = site.ask("work.json") | {"attention": attention, "jobs": [job], "robots": []}
    page.route("**/state.json", lambda route: route.fulfill(json=state))
    page.route("**/work.json", lambda route: route.fulfill(json=work))
    return work


def test_commands_need_the_right_key(site: Site, page: Page) -> None:
    page.goto(site.url)
    expect(page.locator("#title")).to_have_text("warehouse")
    button(page, "Add job").click()
    expect(page.locator("#login")).to_contain_text("giveway login FILE NAME")
    page.get_by_label("Key", exact=True).press_sequentially("rnt-wrong\n")
    expect(page.locator("#login-error")).to_have_text(site._replace(key="rnt-wrong").request("api/v1/me")[1]["error"])
    expect(page.locator("#routes")).to_have_attribute("aria-pressed", "true")
    screenshot(page, "console-login")
    page.get_by_label("Key", exact=True).fill(site.key)
    page.keyboard.press("Enter")
    expect(page.locator("#job-form")).to_be_visible()

    page.reload()
    button(page, "Log out").click()
    expect(button(page, "Log in")).to_be_visible()
    assert page.evaluate("sessionStorage.length") == 0
    open_console(page, site)
    assert page.url == site.url


@pytest.mark.parametrize("status", [None, 502])
def test_a_key_that_gets_no_verdict_is_tried_again(site: Site, page: Page, status: int | None) -> None:
    page.route("**/api/v1/me", lambda route: route.fulfill(status=status) if status else route.abort())
    page.goto(f"{site.url}#key={site.key}")
    expect(page.locator("#outcome")).to_contain_text("Not logged in")
    page.unroute("**/api/v1/me")
    expect(page.locator("#operator")).to_have_text("operator")
    expect(page.locator("#outcome")).to_be_hidden()


def test_without_logins_it_only_looks(site: Site, page: Page) -> None:
    stage_trouble(page, site)
    state = site.ask("state.json") | {"commands": False}
    page.route("**/state.json", lambda route: route.fulfill(json=state))
    page.goto(site.url)
    expect(page.locator("#bar")).to_contain_text("commands are off until the daemon has the setting `logins`")
    expect(page.locator("#attention li")).to_have_count(2)
    expect(page.get_by_role("button", name=re.compile("Send|Add|Pause|Release|Retry|Cancel|Log in"))).to_have_count(0)


def test_a_robot_is_sent_by_clicking(site: Site, page: Page) -> None:
    open_console(page, site)
    page.locator("#rows button", has=page.get_by_text("amber", exact=True)).click()
    button(page, "Send robot").click()
    page.mouse.click(*on_screen(page, 33.2, 14.9))
    expect(page.locator("#send-place")).to_have_value("outbound-4")
    page.mouse.click(*on_screen(page, 31.8, 1.3))
    expect(page.locator("#send-place")).to_have_value("32,1")
    screenshot(page, "console-send")
    with page.expect_response("**/api/v1/send") as sent:
        button(page, "Send").click()
    expect(page.locator("#outcome")).to_contain_text("amber will go to")
    job = sent.value.json()
    assert (job["for_robot"], job["stops"][0]["position"]) == ("amber", [32, 1])
    button(page, "Jobs").click()
    expect(page.locator("#job-list li", has_text=job["id"]).locator("span")).to_have_text("done")


def test_a_job_is_added_and_cancelled(site: Site, page: Page) -> None:
    open_console(page, site)
    button(page, "Add job").click()
    page.mouse.click(*on_screen(page, 5, 4))
    page.get_by_label("Action").first.press_sequentially("draft")
    page.get_by_label("Parameters").first.fill("height=2; side=left")
    page.locator("#job-stops").get_by_label("Place").last.fill("nowhere")
    page.locator("#job-kind").fill("crane")
    page.locator("#job-id").fill(AWKWARD)
    expect(page.locator("#routes")).to_have_attribute("aria-pressed", "true")
    button(page, "Add the job").click()
    expect(page.locator("#job-error")).to_contain_text("nowhere")
    page.locator("#job-stops").get_by_label("Place").last.fill("12, 9")
    screenshot(page, "console-job")
    button(page, "Add the job").click()
    expect(page.locator("#outcome")).to_contain_text(f"Job {AWKWARD} is queued")
    first, second = job_at(site, AWKWARD)["stops"]
    assert (first["place"], first["action"], second["position"]) == ("pick-a1", "draft", [12, 9])
    assert first["parameters"] == {"height": "2", "side": "left"}

    button(page, "Add job").click()
    page.mouse.click(*on_screen(page, 5, 4))
    page.locator("#job-id").fill(AWKWARD)
    button(page, "Add the job").click()
    expect(page.locator("#job-error")).to_contain_text("already")
    page.keyboard.press("Escape")

    concern = page.locator("#attention li", has_text=AWKWARD)
    button(concern, "Cancel").click()
    button(page, "Cancel the job").click()
    expect(page.locator("#outcome")).to_contain_text(f"Job {AWKWARD} is cancelled")
    expect(concern).to_have_count(0)
    assert job_at(site, AWKWARD)["state"] == "cancelled"


def test_a_job_whose_answer_is_lost_is_repeated_with_its_id(site: Site, page: Page) -> None:
    ids: list[str] = []

    def lose_the_first_answer(route: Route) -> None:
        ids.append(json.loads(route.request.post_data or "")["id"])
        answer = route.fetch()
        route.abort() if len(ids) == 1 else route.fulfill(response=answer)

    page.route("**/api/v1/jobs", lose_the_first_answer)
    open_console(page, site)
    button(page, "Add job").click()
    page.mouse.click(*on_screen(page, 4, 0))
    button(page, "Add the job").click()
    expect(page.locator("#job-error")).to_contain_text("safe to repeat")
    button(page, "Add the job").click()
    expect(page.locator("#outcome")).to_contain_text(f"Job {ids[0]} is")
    assert ids == [ids[0]] * 2


def test_a_closure_is_drawn_lifted_and_logged(site: Site, page: Page) -> None:
    open_console(page, site)
    button(page, "Close off").click()
    page.mouse.move(*on_screen(page, 20.6, 6.6))
    page.mouse.down()
    page.mouse.move(*on_screen(page, 22.4, 8.4), steps=4)
    page.mouse.up()
    page.locator("#closure-name").fill("spill")
    screenshot(page, "console-closure")
    button(page, "Close it").click()
    expect(page.locator("#outcome")).to_contain_text("spill is closed.")
    button(page, "Closed").click()
    expect(page.locator("#closed-list strong")).to_have_text(["spill"])
    [closure] = site.ask("state.json")["closures"]
    assert [*closure["area"][0], *closure["area"][1]] == pytest.approx([20.6, 6.6, 22.4, 8.4], abs=0.11)
    button(page, "Lift").click()
    button(page.locator("#confirm"), "Lift").click()
    expect(page.locator("#closed-note")).to_have_text("Nothing is closed.")
    button(page, "Log").click()
    expect(page.locator("#log-list li", has_text="spill")).to_contain_text(["operator", "operator"])
    screenshot(page, "console-log")


def test_robots_that_have_not_heard_of_a_closure_are_named(site: Site, page: Page) -> None:
    page.route("**/api/v1/close", lambda route: route.fulfill(json={"unheard": ["cedar", AWKWARD]}))
    open_console(page, site)
    button(page, "Close off").click()
    button(page, "A lane").click()
    page.mouse.click(*on_screen(page, 20.2, 18))
    page.mouse.click(*on_screen(page, 20.9, 17.8))
    with page.expect_request("**/api/v1/close") as sent:
        button(page, "Close it").click()
    assert sent.value.post_data_json == {"name": "closure-1", "lane": [[20, 18], [21, 18]]}
    expect(page.get_by_role("alertdialog")).to_contain_text(f"cedar, {AWKWARD} did not answer")
    screenshot(page, "console-unheard")
    button(page, "I understand").click()
    expect(page.locator("#outcome")).to_contain_text("may still drive through")


def test_the_fleet_and_one_robot_are_paused_and_resumed(site: Site, page: Page) -> None:
    # Only the rows in view exist, and the list shrinks for what needs a person.
    page.set_viewport_size({"width": 1280, "height": 1400})
    open_console(page, site)
    birch = page.locator("#rows button", has=page.get_by_text("birch", exact=True))
    birch.click()
    button(page, "Pause").click()
    expect(birch).to_contain_text("Paused")
    button(page, "Pause fleet").click()
    expect(page.locator("#paused")).to_contain_text("no emergency stop")
    expect(page.locator("#rows button", has_text="Paused with the fleet")).to_have_count(7)
    screenshot(page, "console-paused")

    button(page, "Resume fleet").click()
    expect(page.locator("#confirm")).to_contain_text("stay paused: birch")
    page.locator("#confirm-go").click()
    expect(page.locator("#paused")).to_be_hidden()
    expect(page.locator("#rows button", has_text="Paused")).to_contain_text(["birch"])
    page.locator("#pause-robot").click()
    page.locator("#confirm-go").click()
    expect(page.locator("#rows button", has_text="Paus")).to_have_count(0)


def test_a_release_says_what_will_be_freed(site: Site, page: Page) -> None:
    stage_trouble(page, site)
    released: list[object] = []

    def release(route: Route) -> None:
        released.append(route.request.post_data_json)
        route.fulfill(json={"unheard": []})

    page.route("**/api/v1/release", release)
    open_console(page, site)
    expect(page.locator("#attention-title")).to_have_text("Needs a person: 2")
    expect(page.locator("#attention p")).to_have_text(["Carry it away.", "Find the load, then retry."])
    button(page.locator("#attention"), "Release").click()
    expect(page.locator("#confirm-lines p")).to_contain_text(
        ["place at (20, 13)", "5 moves, as far as (15, 13)", "3 moves, as far as pick-d2"]
    )
    expect(page.locator("#confirm")).to_contain_text("If cedar is still there, robots will hit it")
    screenshot(page, "console-release")
    page.locator("#confirm-go").click()
    page.get_by_label("cedar has been carried off the floor").check()
    assert not released
    page.locator("#confirm-go").click()
    expect(page.locator("#outcome")).to_contain_text("cedar is released")
    assert released == [{"robot": "cedar"}]


def test_a_stuck_job_is_retried_while_its_row_keeps_still(site: Site, page: Page) -> None:
    work = stage_trouble(page, site)
    page.route("**/api/v1/jobs/retry", lambda route: route.fulfill(status=409, json={"error": AWKWARD}))
    open_console(page, site)
    button(page, "Retry").hover()
    page.mouse.down()
    del work["attention"][0]
    work["done"] = 987
    expect(figure(page, "Done")).to_have_text("987")
    page.mouse.up()
    expect(page.locator("#confirm")).to_contain_text("Actions may be repeated")
    page.get_by_label("Start from").select_option("2")
    screenshot(page, "console-retry")
    with page.expect_request("**/api/v1/jobs/retry") as sent:
        page.locator("#confirm-go").click()
    assert sent.value.post_data_json == {"id": AWKWARD, "from_stop": 2}
    expect(page.locator("#confirm-error")).to_have_text(AWKWARD)

    work |= {"error": "there is no majority", "attention": [], "jobs": []}
    expect(page.locator("#attention li")).to_contain_text(["there is no majority"])
    expect(figure(page, "Queued")).to_have_text("–")


def test_why_a_job_was_given_back_is_shown_only_until_it_runs_again(site: Site, page: Page) -> None:
    [job] = stage_trouble(page, site)["jobs"]
    job |= {"state": "queued", "robot": None, "stuck": None, "detail": "robot birch is silent"}
    open_console(page, site)
    button(page, "Jobs").click()
    expect(page.locator("#job-list li")).to_contain_text("robot birch is silent")
    job |= {"state": "running", "robot": "cedar"}
    expect(page.locator("#job-list li")).to_contain_text("cedar, stop 2 of 2")
    expect(page.locator("#job-list li")).not_to_contain_text("robot birch is silent")


@pytest.mark.parametrize("page", [(768, 1024), (1024, 768)], indirect=True, ids=["upright", "wide"])
def test_it_suits_a_tablet(site: Site, page: Page) -> None:
    width = page.evaluate("screen.width")
    page.emulate_media(color_scheme="dark" if width > 800 else "light")
    stage_trouble(page, site)
    open_console(page, site)
    expect(button(page.locator("#attention"), "Release")).to_be_in_viewport()

    def check(name: str) -> None:
        screenshot(page, f"console-{width}-{name}")
        assert page.evaluate(FIND_FAULTS) == []
        assert page.evaluate("innerWidth") == width

    for tab in ["Jobs", "Waits", "Closed", "Links", "Log", "Robots"]:
        button(page, tab).tap()
        check(tab.lower())
    button(page, "Send robot").tap()
    page.touchscreen.tap(*on_screen(page, 12, 6))
    page.touchscreen.tap(*on_screen(page, 14.3, 0.3))
    expect(page.locator("#send-robot")).to_have_value("birch")
    expect(page.locator("#send-place")).to_have_value("inbound-3")
    check("send")
    button(page, "Add job").tap()
    check("job")
    button(page, "Close off").tap()
    page.touchscreen.tap(*on_screen(page, 3, 5))
    page.touchscreen.tap(*on_screen(page, 8, 7))
    expect(page.locator("#closure-to")).not_to_have_value("")
    corner = page.locator("#closure-from").input_value()
    touch = page.context.new_cdp_session(page)
    for phase, points in [("Start", [(20, 5)]), ("Move", [(22, 7)]), ("Move", [(24, 9)]), ("End", [])]:
        fingers = [dict(zip("xy", on_screen(page, *point), strict=True)) for point in points]
        touch.send("Input.dispatchTouchEvent", {"type": f"touch{phase}", "touchPoints": fingers})
    expect(page.locator("#closure-from")).not_to_have_value(corner)
    expect(page.locator("#closure-to")).to_have_value("24,9")
    check("closure")
    button(page.locator("#attention"), "Release").tap()
    expect(page.locator("#confirm-go")).to_be_enabled()
    expect(page.locator("#confirm-go")).to_be_in_viewport()
    check("release")


def test_it_shows_the_work_and_where_robots_wait(site: Site, page: Page) -> None:
    open_console(page, site)
    expect(figure(page, "Jobs an hour")).to_have_text(re.compile("^[1-9]"))
    button(page, "Waits").click()
    expect(page.locator("#wait-list li").first).to_contain_text(re.compile(r"\d (s|min)"))
    expect(page.locator("#heat")).to_have_attribute("aria-pressed", "true")
    button(page, "Jobs").click()
    expect(page.locator("#job-list li", has_text="running").first).to_be_visible()
    page.mouse.move(0, 0)
    screenshot(page, "console")


def test_every_answer_fits_the_api_description(site: Site) -> None:
    description = site.ask("openapi.json")
    validate(description)
    components = description["components"]
    untried = {(path, method) for path, methods in description["paths"].items() for method in methods}

    def fits(value: object, part: dict[str, Any]) -> None:
        schema = part["content"]["application/json"]["schema"]
        Draft202012Validator({**schema, "components": components}).validate(value)

    def check(route: str, body: object = None, statuses: tuple[int, ...] = (200,), key: str = site.key) -> None:
        path, method = f"/api/v1/{route.split('?')[0]}", "get" if body is None else "post"
        operation = description["paths"][path][method]
        if body is not None:
            fits(body, operation["requestBody"])
        status, answer = site._replace(key=key).request(f"api/v1/{route}", body)
        assert status in statuses, (route, answer)
        fits(answer, components["responses"][operation["responses"][str(status)]["$ref"].split("/")[-1]])
        untried.discard((path, method))

    check("me")
    check("me", statuses=(401,), key="wrong")
    stops = [{"place": "pick-a1", "action": "pick", "parameters": {"height": "2"}}, {"place": [12, 9]}]
    check("jobs", {"id": "described", "stops": stops, "kind": "crane", "priority": -1})
    check("jobs", {"stops": [{"place": "nowhere"}]}, (400,))
    check("jobs")
    check("jobs?id=described")
    check("jobs?id=unknown", statuses=(404,))
    check("jobs/retry", {"id": "described", "from_stop": 2}, (200, 409))
    check("jobs/cancel", {"id": "described"})
    check("jobs/cancel", {"id": "unknown"}, (404,))
    check("send", {"robot": "hazel", "place": "inbound-1"})
    for shape, ends in [("area", [[20.6, 6.6], [22.4, 8.4]]), ("lane", [[20, 18], [21, 18]])]:
        check("close", {"name": "described", shape: ends})
        check("open", {"name": "described"})
    for route in ["pause", "resume"]:
        check(route, {})
        check(route, {"robot": "hazel"})
    check("release", {"robot": "hazel"}, (400, 409))
    check("site")
    check("site/check", {"files": [{"name": "a.toml", "base64": b64encode(b"map.grid = [2, 1]").decode()}]})
    check("site/check", {"former": True}, (409,))
    check("site/apply", {"draft": site.ask("api/v1/site/check", {})["draft"]})
    check("log")
    assert not untried
