"""Headless Chromium for the report's benchmark and tests. It opens local files only."""

import shutil
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np
from playwright.sync_api import Browser, Page, sync_playwright

_QUIET = [
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
    "--no-first-run",
]
# From the whole network down to a few streets and back, panning all the while: a step a frame.
_FRAMES = 240
_TOUR = """async (frames) => {
  const canvas = document.getElementById("map");
  const { x, y, width, height } = canvas.getBoundingClientRect();
  const times = [];
  for (let frame = 0; frame <= frames; frame++) {
    times.push(await new Promise(requestAnimationFrame));
    canvas.dispatchEvent(new WheelEvent("wheel", {
      deltaY: (frame < frames / 2 ? -3600 : 3600) / frames,
      clientX: x + width / 2 + 100 * Math.cos(frame / 5),
      clientY: y + height / 2 + 100 * Math.sin(frame / 5),
    }));
  }
  return times;
}"""
# The time from each of some clicks until its result has been drawn.
_CLICKS = """async (selectors) => {
  const times = [];
  for (const selector of selectors) {
    const began = await new Promise(requestAnimationFrame);
    document.querySelector(selector).click();
    await new Promise(requestAnimationFrame);
    times.push(await new Promise(requestAnimationFrame) - began);
  }
  return times;
}"""
# Open the table of all cells, sort it by name, select a row, follow a link, and close the panel.
_WORK = [
    "#sections button:last-child",
    "#main-table th button",
    "#main-table tbody tr",
    "#details .chips a",
    "#details [name=close]",
]


@contextmanager
def chromium() -> Iterator[Browser]:
    """The browser on PATH, or else Playwright's own. Raises FileNotFoundError without either."""
    with sync_playwright() as playwright:
        names = ("chromium", "chromium-browser", "google-chrome")
        path = next(filter(None, map(shutil.which, names)), playwright.chromium.executable_path)
        if not Path(path).exists():
            raise FileNotFoundError("there is no browser: install Chromium and put it on PATH")
        with playwright.chromium.launch(executable_path=path, args=_QUIET) as browser:
            yield browser


def settle(page: Page) -> None:
    """Wait until whatever was asked for has been drawn."""
    page.evaluate("new Promise((done) => requestAnimationFrame(() => requestAnimationFrame(done)))")


def frame_times(report: Path) -> dict[str, float]:
    """How long a report takes to open, to move its map by a frame, and to answer a click."""
    with chromium() as browser:
        page = browser.new_page(viewport={"width": 1600, "height": 1000}, offline=True)
        began = time.perf_counter()
        page.goto(report.resolve().as_uri())
        settle(page)
        opened = time.perf_counter() - began
        gaps = np.diff(page.evaluate(_TOUR, _FRAMES))
        clicks = page.evaluate(_CLICKS, _WORK)
    return {
        "open_seconds": opened,
        "median_frame_ms": float(np.median(gaps)),
        "p95_frame_ms": float(np.quantile(gaps, 0.95)),
        "slowest_click_ms": float(max(clicks)),
    }
