"""Headless Chromium. `make test-browser` runs these tests, and `make test` does not."""

import os
import shutil

import pytest
from playwright.sync_api import sync_playwright

from pyomo_sched import plot

QUIET = [
    *("--disable-gpu", "--disable-quic", "--no-first-run", "--disable-sync"),
    *("--disable-background-networking", "--disable-component-update"),
]
DESK = {"viewport": {"width": 1400, "height": 900}}
PHONE = {"viewport": {"width": 390, "height": 844}, "has_touch": True, "is_mobile": True}


@pytest.fixture(scope="session")
def browser():
    program = shutil.which(os.environ.get("CHROMIUM", "chromium"))
    assert program, "Install Chromium, or set CHROMIUM to its path."
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=program, args=QUIET)


@pytest.fixture
def show(browser, tmp_path):
    """Opens a page offline, far from UTC. An error or any other request fails the test."""
    path, contexts, faults = tmp_path / "plan.html", [], []

    def opened(schedule, *, phone=False, **keywords):
        plot.save(schedule, path, **keywords)
        screen = PHONE if phone else DESK
        contexts.append(browser.new_context(offline=True, timezone_id="Pacific/Auckland", **screen))
        page = contexts[-1].new_page()
        # A busy machine needs long to read Plotly.
        page.set_default_navigation_timeout(120_000)
        page.on("pageerror", faults.append)
        page.on("console", lambda message: message.type == "error" and faults.append(message.text))
        page.on("request", lambda it: it.url != path.as_uri() and faults.append(it.url))
        # The real dialog would wait for an answer.
        page.add_init_script("window.dialogs = 0; window.print = () => window.dialogs++")
        page.goto(path.as_uri())
        page.wait_for_selector("#chart svg")
        return page

    yield opened
    for context in contexts:
        context.close()
    assert faults == []
