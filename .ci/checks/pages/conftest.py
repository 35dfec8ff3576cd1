from collections.abc import Iterator

import pytest
from browsing import launch
from operating import Site, driving
from playwright.sync_api import Browser, Page, expect, sync_playwright

expect.set_options(timeout=30_000)


@pytest.fixture(scope="session")
def browser() -> Iterator[Browser]:
    with sync_playwright() as playwright:
        yield launch(playwright)


@pytest.fixture(scope="module")
def site() -> Iterator[Site]:
    with driving() as fleet:
        yield fleet


@pytest.fixture
def page(browser: Browser, request: pytest.FixtureRequest) -> Iterator[Page]:
    """A tab that fails its test if a script throws, fetches from elsewhere, or takes text for markup."""
    # A test may pass a tablet's width and height, which brings touch with it.
    width, height = getattr(request, "param", (1280, 800))
    is_tablet = hasattr(request, "param")
    page = browser.new_page(viewport={"width": width, "height": height}, has_touch=is_tablet, is_mobile=is_tablet)
    faults: list[str] = []
    requests: list[str] = []
    page.on("pageerror", lambda error: faults.append(str(error)))
    page.on("console", lambda line: faults.append(line.text) if "Content Security Policy" in line.text else None)
    page.on("request", lambda sent: requests.append(sent.url))
    yield page
    assert page.locator("#markup").count() == 0
    page.close()
    assert not faults
    assert [url for url in requests if not url.startswith(requests[0])] == []
