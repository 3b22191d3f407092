"""One headless Chromium for all the tests of the report."""

import os
from contextlib import ExitStack

import pytest

from benchmarks.harness.browser import chromium, settle
from pcijax import write_report

_SCREENS = {
    "desktop": {"viewport": {"width": 1280, "height": 900}},
    "laptop": {"viewport": {"width": 1280, "height": 720}},
    "phone": {"viewport": {"width": 390, "height": 740}, "is_mobile": True, "has_touch": True},
}


@pytest.fixture(scope="module")
def screens():
    """A tab for each screen, which the tests share because a new one costs more than a test."""
    with ExitStack() as stack:
        try:
            browser = stack.enter_context(chromium())
        except FileNotFoundError as error:
            (pytest.fail if os.environ.get("CI") == "true" else pytest.skip)(str(error))
        yield {name: browser.new_page(**screen, offline=True) for name, screen in _SCREENS.items()}


@pytest.fixture
def show(screens, tmp_path):
    """Opens a report. Afterwards, the page must have raised no error and fetched nothing."""
    path, complaints = tmp_path / "report.html", []
    listeners = {
        "pageerror": lambda error: complaints.append(str(error)),
        "console": lambda line: line.type == "error" and complaints.append(line.text),
        "request": lambda asked: asked.url.startswith("file:") or complaints.append(asked.url),
    }

    def show(outcome, address="", screen="desktop"):
        write_report(path, outcome)
        page = screens[screen]
        page.goto(path.as_uri() + address)
        settle(page)
        return page

    with ExitStack() as stack:
        for page in screens.values():
            for event, listener in listeners.items():
                page.on(event, listener)
                stack.callback(page.remove_listener, event, listener)
        yield show
    assert complaints == []
