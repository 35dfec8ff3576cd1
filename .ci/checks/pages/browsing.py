"""What the checks of all pages share."""

import os
import shutil
import subprocess
from pathlib import Path

from playwright.sync_api import Browser, Page, Playwright

GIVEWAY = os.environ.get("GIVEWAY", "target/release/giveway")
WAREHOUSE = "examples/warehouse.toml"
# It would be an element, were it not kept as text.
AWKWARD = '</script><b id="markup">\'&'

# The centre and the area, in pixels, of all that has one colour on the robots' canvas.
FIND_COLOUR = """(colour) => {
  const canvas = document.getElementById("canvas");
  const { data } = canvas.getContext("2d").getImageData(0, 0, canvas.width, canvas.height);
  const wanted = [1, 3, 5].map((at) => parseInt(colour.slice(at, at + 2), 16));
  let [x, y, count] = [0, 0, 0];
  for (let at = 0; at < data.length; at += 4) {
    if (data[at + 3] < 230 || wanted.some((value, channel) => Math.abs(data[at + channel] - value) > 2)) continue;
    [x, y, count] = [x + (at / 4) % canvas.width, y + Math.floor(at / 4 / canvas.width), count + 1];
  }
  return [x / count, y / count, count];
}"""


def launch(playwright: Playwright) -> Browser:
    return playwright.chromium.launch(executable_path=shutil.which("chromium"), args=["--disable-gpu"])


def giveway(*arguments: str | Path, status: int = 0) -> None:
    result = subprocess.run([GIVEWAY, *arguments], capture_output=True, text=True, check=False)
    assert result.returncode == status, result.stderr


def drawn(page: Page) -> None:
    """Waits until what was asked for is on the screen."""
    page.evaluate("new Promise((done) => requestAnimationFrame(() => requestAnimationFrame(done)))")


def find_colour(page: Page, colour: str) -> tuple[float, float, int]:
    drawn(page)
    x, y, area = page.evaluate(FIND_COLOUR, colour)
    return x, y, area


def screenshot(page: Page, name: str) -> None:
    drawn(page)
    page.screenshot(path=f"target/screenshots/{name}.png")
