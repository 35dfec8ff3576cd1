"""Prints how smoothly a page of `giveway view` plays in headless Chromium: frame_time.py PAGE.html"""

import statistics
import sys
from itertools import pairwise
from pathlib import Path

from browsing import launch
from playwright.sync_api import CDPSession, sync_playwright

FRAMES = 240
MEASURE = """(frames) => new Promise((done) => {
  const times = [];
  const tick = (now) => (times.push(now) > frames ? done(times) : requestAnimationFrame(tick));
  requestAnimationFrame(tick);
})"""


def processor_seconds(session: CDPSession) -> float:
    """Of the page's own thread, which with no GPU also fills the pixels. Other programs do not change it much."""
    metrics = session.send("Performance.getMetrics")["metrics"]
    return float(next(metric["value"] for metric in metrics if metric["name"] == "TaskDuration"))


def main() -> None:
    with sync_playwright() as playwright:
        page = launch(playwright).new_page(viewport={"width": 1920, "height": 1080})
        session = page.context.new_cdp_session(page)
        session.send("Performance.enable", {"timeDomain": "threadTicks"})
        for name, keys in [("as opened", ""), ("routes toggled", "r"), ("zoomed, following", "++++f")]:
            page.goto(Path(sys.argv[1]).resolve().as_uri())
            page.select_option("#speed", "1")
            for key in ["Home", "ArrowDown", *keys, "Space"]:
                page.keyboard.press(key)
            before = processor_seconds(session)
            times = page.evaluate(MEASURE, FRAMES)
            work = (processor_seconds(session) - before) * 1000 / FRAMES
            gaps = sorted(later - earlier for earlier, later in pairwise(times))
            median, slow = statistics.median(gaps), gaps[FRAMES * 95 // 100]
            print(f"{name}: {work:.1f} ms of work a frame; frames {median:.1f} ms apart, 95% within {slow:.1f} ms")


if __name__ == "__main__":
    main()
