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


@pytest.fixture(scope="session")
def browser():
    program = shutil.which(os.environ.get("CHROMIUM", "chromium"))
    assert program, "Install Chromium, or set CHROMIUM to its path."
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=program, args=QUIET)


@pytest.fixture
def show(browser, tmp_path):
    """Opens a page offline, far from UTC. An error or any other request fails the test."""
    context = browser.new_context(
        offline=True, timezone_id="Pacific/Auckland", viewport={"width": 1400, "height": 900}
    )
    page, path, faults = context.new_page(), tmp_path / "plan.html", []
    page.on("pageerror", faults.append)
    page.on("console", lambda message: message.type == "error" and faults.append(message.text))
    page.on("request", lambda request: request.url != path.as_uri() and faults.append(request.url))

    def opened(schedule, **keywords):
        plot.save(schedule, path, **keywords)
        page.goto(path.as_uri())
        page.wait_for_selector("#chart svg")
        return page

    yield opened
    context.close()
    assert faults == []
