from collections.abc import Iterator

import pytest
from browsing import launch
from playwright.sync_api import Browser, Page, expect, sync_playwright

expect.set_options(timeout=30_000)


@pytest.fixture(scope="session")
def browser() -> Iterator[Browser]:
    with sync_playwright() as playwright:
        yield launch(playwright)


@pytest.fixture
def page(browser: Browser) -> Iterator[Page]:
    """A tab that fails its test if a script throws, fetches from elsewhere, or takes text for markup."""
    page = browser.new_page(viewport={"width": 1280, "height": 800})
    faults: list[str] = []
    requests: list[str] = []
    page.on("pageerror", lambda error: faults.append(str(error)))
    page.on("console", lambda line: faults.append(line.text) if "Content Security Policy" in line.text else None)
    page.on("request", lambda request: requests.append(request.url))
    yield page
    assert page.locator("#markup").count() == 0
    page.close()
    assert not faults
    assert [url for url in requests if not url.startswith(requests[0])] == []
