"""What those who get a plan of 150 orders do with it: read, search, print and use a phone."""

import re

import pytest
from playwright.sync_api import expect

from pyomo_sched import Calendar, Schedule
from pyomo_sched.core.labels import with_labels
from tests.browser.test_page import hover, middle, settle, shapes, texts
from tests.plot.plans import flow_shop

CAFE = "Caf\u00e9 Z\u00fcrich 7"
CUSTOMERS = ["M\u00fcller GmbH", "\u0141\u00f3d\u017a Stal", "<b>ACME</b>", "Stra\u00dfe AG", "Lee"]


@pytest.fixture(scope="module")
def plan():
    """A step takes 20 minutes and an order starts every 30, so that a day has 16."""
    orders = [CAFE if n == 140 else f"SO-{n}" for n in range(150)]
    shop = flow_shop(
        orders,
        ["Saw", "Lathe 10", "Lathe 2"],
        breaks={"Lathe 2": [(0, 30)]},
        calendar=Calendar("2026-03-02 08:00", "minutes", hours="Mon-Fri 08:00-16:00"),
        scale=10,
    )
    labels = {
        "Customer": [CUSTOMERS[n % 5] for n in range(150) for _ in range(3)],
        "<i>Note</i>": ["deburr" if n == 4 else "" for n in range(450)],
    }
    return Schedule(with_labels(shop.instance, labels), shop.pieces)


def work_list(page, machine):
    return page.locator("details", has=page.locator(f"summary b:text-is('{machine}')"))


def shown_rows(within):
    rows = within.locator("tbody tr:visible").all_inner_texts()
    return [" ".join(row.split()) for row in rows]


def printed(page):
    """The number of sheets, and the text on them."""
    sheets = len(re.findall(rb"/Type\s*/Page\b", page.pdf(prefer_css_page_size=True)))
    page.emulate_media(media="print")
    text = " ".join(page.inner_text("body").split())
    page.emulate_media(media="null")
    return sheets, text


def bright_bars(page):
    return [box for box in shapes(page, "work") if box["opacity"] == 1]


def applied(page):
    """What the controls say, and how many orders the table has."""
    settle(page)
    followed = page.inner_text("#followed")[:-2] if page.is_visible("#followed") else None
    count = page.locator("#orders tbody tr:visible").count()
    return page.input_value("#find"), page.is_checked("#late"), followed, count


def swipe(page, start, by):
    session = page.context.new_cdp_session(page)
    for step in range(6):
        point = {"x": start[0] + by[0] * step / 5, "y": start[1] + by[1] * step / 5}
        kind = "touchMove" if step else "touchStart"
        session.send("Input.dispatchTouchEvent", {"type": kind, "touchPoints": [point]})
        settle(page)
    # A finger that rests before it lifts leaves no momentum.
    page.wait_for_timeout(200)
    session.send("Input.dispatchTouchEvent", {"type": "touchEnd", "touchPoints": []})


def test_a_work_list_has_days_downtime_and_the_starts_of_set_ups(show, plan):
    page = show(plan)
    assert texts(page, "summary b") == ["Lathe 2", "Lathe 10", "Saw"]
    lathe = work_list(page, "Lathe 2")
    lathe.locator("summary").click()
    assert shown_rows(lathe)[:5] == [
        "Mon 2 Mar 2026",
        "Downtime 08:00 08:30",
        f"SO-0 / 2 08:40 09:00 20 min {CUSTOMERS[0]} steel 10 min",
        f"SO-1 / 2 09:00 09:10 09:30 20 min {CUSTOMERS[1]} brass 10 min",
        f"SO-2 / 2 09:30 09:40 10:00 20 min {CUSTOMERS[2]} steel 10 min",
    ]
    page.select_option("#day", label="Tue 3 Mar 2026")
    rows = shown_rows(work_list(page, "Lathe 2"))
    assert [rows[0], rows[1][:8], rows[-1][:9]] == ["Tue 3 Mar 2026", "SO-15 / ", "SO-30 / 2"]
    # This one is begun on Monday, and is Tuesday's work too.
    other = work_list(page, "Lathe 10")
    other.locator("summary").click()
    assert shown_rows(other)[0] == "Mon 2 Mar 2026"
    assert shown_rows(other)[1].startswith("SO-15 / 1 15:40 15:50 Tue 08:10")


def test_one_machines_list_is_printed_alone_and_by_day(show, plan):
    page = show(plan, title="Week 10")
    for machine in ("Saw", "Lathe 2"):
        work_list(page, machine).locator("summary").click()
    work_list(page, "Lathe 2").get_by_text("Print this list").click()
    assert page.evaluate("dialogs") == 1
    sheets, text = printed(page)
    # A sheet holds some 65 rows.
    assert sheets <= 3
    assert text.startswith("Lathe 2 150 operations, busy for 50 h Week 10")
    assert re.findall(r" / (\d) ", text) == ["2"] * 150
    # A browser repeats a table's head on every sheet.
    assert work_list(page, "Lathe 2").locator("thead b").text_content() == "Lathe 2"

    page.select_option("#day", label="Tue 3 Mar 2026")
    page.click("#print-lists")
    sheets, text = printed(page)
    assert sheets == text.count("Only Tue 3 Mar 2026.") == 3
    assert "Saw 17 of 150 operations" in text


def test_paper_names_the_filter(show, plan):
    page = show(plan)
    page.fill("#find", "lee")
    page.check("#late")
    note = "Only late orders that match \u201clee\u201d."
    page.click("#in")
    _, text = printed(page)
    assert f"10 of 150 orders {note}" in text
    assert f"{note} The chart shows only a part" in text
    work_list(page, "Saw").locator("summary").click()
    sheets, text = printed(page)
    assert (sheets, text.count(" / 0 ")) == (1, 10)
    assert text.startswith(f"Saw 10 of 150 operations Plan {note}")
    page.click("#machines .clear")
    _, text = printed(page)
    assert (text.count(" / 0 "), "Only" in text) == (150, False)


def test_a_search_lists_the_steps_and_brings_them_into_view(show, plan):
    page = show(plan, rows="order")
    for _ in range(4):
        page.click("#in")
    page.fill("#find", " cafezurich  7")
    heading, *steps = shown_rows(page.locator("#steps"))
    assert heading == f"{CAFE} due Thu 12 Mar 2026 15:00, on time Customer: {CUSTOMERS[0]}"
    assert steps[1] == f"{CAFE} / 1 Lathe 10 Thu 12 Mar 2026 14:20 Thu 12 Mar 2026 14:40 20 min"
    expect(page.locator("#steps tr").last).to_be_in_viewport(ratio=0.9)
    bars = bright_bars(page)
    assert len(bars) == len(steps) == 3
    assert all(bar["width"] > 100 and 0 < bar["top"] < bar["bottom"] < 900 for bar in bars)
    assert hover(page, bars[0])[:2] == [f"{CAFE} / 0", f"Customer: {CUSTOMERS[0]}"]

    counts = {"so 14": 1, "o-14": 10, "LODZ": 30, "strasse": 30, "acme brass": 15, "nobody": 0}
    for text, count in (counts | {"deburr": 1}).items():
        page.fill("#find", text)
        assert page.inner_text("#found") == f"{count} found", text
    assert "<i>Note</i>: deburr" in hover(page, bright_bars(page)[1])


def test_the_controls_show_what_is_applied_after_a_click_or_back(show, plan):
    page = show(plan)
    page.locator("#find").press_sequentially("lee")
    page.check("#late")
    page.click("#orders td:text-is('SO-24')")
    assert applied(page) == ("lee", True, "SO-24", 10)
    assert len(bright_bars(page)) == 3
    view = texts(page, ".xtick")

    page.goto("about:blank")
    page.go_back()
    assert applied(page) == ("lee", True, "SO-24", 10)
    assert texts(page, ".xtick") == view
    page.go_back()
    assert applied(page) == ("lee", True, None, 10)
    page.go_back()
    assert applied(page) == ("lee", False, None, 30)
    page.go_back()
    assert applied(page) == ("", False, None, 150)
    assert len(bright_bars(page)) == len(shapes(page, "work")) >= 450


def test_a_phone_has_times_beside_names_and_takes_taps_and_swipes(show, plan):
    page = show(plan, phone=True)
    work_list(page, "Saw").locator("summary").tap()
    for row in (page.locator("#orders"), work_list(page, "Saw")):
        row = row.locator("tr[data-order]").first
        name, end = row.locator("td").first, row.locator("[data-head=End]")
        assert name.bounding_box()["y"] == end.bounding_box()["y"]
    outside = "cells => cells.filter(it => it.getBoundingClientRect().right > 390).length"
    assert page.locator("td, button").evaluate_all(outside) == 0
    assert page.evaluate("document.documentElement.scrollWidth") == 390

    page.evaluate("scrollTo(0, 200)")
    first = shapes(page, "work")[0]
    assert first["width"] > 24
    swipe(page, middle(first), (0, -100))
    assert page.evaluate("scrollY") > 250
    assert shapes(page, "work")[0]["width"] == first["width"]

    swipe(page, (300, shapes(page, "work")[0]["top"]), (-20, 0))
    moved = shapes(page, "work")[0]
    assert (moved["right"], applied(page)[2]) == (pytest.approx(first["right"] - 20, abs=1), None)

    page.tap("#whole")
    bar = shapes(page, "work")[0]
    page.touchscreen.tap(bar["left"] - 10, middle(bar)[1])
    assert applied(page)[2] == "SO-0"
    expect(page.locator("#steps .chosen")).to_contain_text("SO-0 / 0")
    expect(page.locator("#steps .chosen")).to_be_in_viewport(ratio=0.9)
