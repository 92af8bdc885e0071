import pytest
from playwright.sync_api import expect

from pyomo_sched import Instance, Schedule
from tests.plot.plans import ODD_NAMES, WEEKDAYS, flow_shop, paint_line

expect.set_options(timeout=20_000)

# For each bar or mark of the traces with a name, its box on the screen and its opacity.
SHAPES = """name => [...document.querySelectorAll("#chart g.trace")]
    .filter(trace => trace.__data__[0].trace.name === name)
    .flatMap(trace => [...trace.querySelectorAll(".point > path, path.point")])
    .map(shape => ({...shape.getBoundingClientRect().toJSON(), opacity: +shape.style.fillOpacity}))
"""


def settle(page):
    page.evaluate("new Promise(done => requestAnimationFrame(() => requestAnimationFrame(done)))")


def shapes(page, name):
    settle(page)
    return sorted(page.evaluate(SHAPES, name), key=lambda box: (box["left"], box["top"]))


def texts(page, selector):
    settle(page)
    return page.locator(selector).all_text_contents()


def middle(box):
    return box["x"] + box["width"] / 2, box["y"] + box["height"] / 2


def hover(page, box):
    """The lines of the label."""
    page.mouse.move(0, 0)
    expect(page.locator(".hovertext")).to_have_count(0)
    page.mouse.move(*middle(box))
    expect(page.locator(".hovertext")).to_have_count(1)
    return texts(page, ".hovertext tspan.line")


def drag(page, left, right):
    _, y = middle(page.locator(".nsewdrag").bounding_box())
    page.mouse.move(left, y)
    page.mouse.down()
    page.mouse.move(right, y, steps=3)
    page.mouse.up()


def test_every_rule_is_drawn_at_its_date(show):
    page = show(paint_line(calendar=WEEKDAYS))
    first, friday, monday, last = shapes(page, "work")
    _, weekend, *_ = shapes(page, "closed")
    (late,), (pause,) = shapes(page, "late"), shapes(page, "break")[:1]
    missed, met = shapes(page, "due date")
    edges = [
        (friday["right"], weekend["left"]),
        (weekend["right"], monday["left"]),
        (late["left"], last["left"]),
        (pause["left"], first["right"]),
        (shapes(page, "set-up")[0]["right"], friday["left"]),
        (middle(missed)[0], friday["right"]),
        (middle(met)[0], monday["right"] + monday["width"] / 2),
    ]
    assert [a for a, _ in edges] == pytest.approx([b for _, b in edges], abs=1.5)
    assert "Mon 9 Mar08:00" in texts(page, ".xtick")
    assert hover(page, monday)[:4] == [
        *("A", "Family: matt"),
        *("Start: Fri 6 Mar 2026 14:00", "End: Mon 9 Mar 2026 10:00"),
    ]
    assert hover(page, last)[-1] == "Late by: 6 h"
    assert hover(page, shapes(page, "set-up")[1]) == ["B", "Set-up: 2 h"]


def test_names_stay_text_wherever_they_show(show):
    families = [*ODD_NAMES[1:], ODD_NAMES[0]]
    shop = flow_shop(ODD_NAMES, ODD_NAMES, families, breaks={ODD_NAMES[3]: [(0, 2)]})
    page = show(shop, title=ODD_NAMES[0])
    assert page.title() == page.inner_text("h1") == ODD_NAMES[0]
    assert texts(page, "#legend li")[: len(families)] == families
    assert sorted(texts(page, "#orders td:first-child")) == sorted(ODD_NAMES)
    assert sorted(texts(page, "summary b")) == sorted(ODD_NAMES)
    assert f"Machine: {ODD_NAMES[3]}" in hover(page, shapes(page, "break")[0])
    for rows in ("machine", "order"):
        page.select_option("#rows", rows)
        for shown, name in zip(texts(page, ".ytick"), ODD_NAMES, strict=True):
            head, _, tail = shown.partition("\u2026")
            assert shown == name or (tail and name.startswith(head) and name.endswith(tail))
    for number, name in enumerate(ODD_NAMES):
        page.select_option("#rows", "machine")
        page.fill("#find", name)
        assert texts(page, "#steps td:nth-child(2)") == ODD_NAMES
        bar = [box for box in shapes(page, "work") if box["opacity"] == 1][number]
        lines = hover(page, bar)
        assert lines[:3] == [
            f"{name} / {number}",
            f"Machine: {name}",
            f"Family: {families[number]}",
        ]
        drag(page, bar["left"], bar["right"])
        assert name in texts(page, ".bartext")
        page.select_option("#rows", "order")
        assert name in texts(page, ".bartext")
    assert page.evaluate("window.obeyed") is None
    assert page.locator("img, a, extra").count() == 0


def test_2000_operations_can_be_zoomed_searched_and_scrolled(show):
    page = show(flow_shop([f"O{n}" for n in range(200)], [f"M{n}" for n in range(10)]))
    whole = shapes(page, "work")
    assert len(whole) == 2000
    assert texts(page, ".bartext") == []
    drag(page, 600, 640)
    assert 0 < len(shapes(page, "work")) < 150
    assert len(texts(page, ".bartext")) > 30
    page.mouse.dblclick(700, 500)
    assert shapes(page, "work") == whole

    page.fill("#find", "o19")
    bright = [box for box in shapes(page, "work") if box["opacity"] == 1]
    assert len(bright) == 10
    assert texts(page, "#orders tr:visible td:first-child") == ["O19"]
    assert hover(page, bright[3])[0] == "O19 / 3"
    page.fill("#find", "")
    assert len(shapes(page, "work")) == 2000
    page.check("#late")
    assert page.inner_text("#found") == "67 found"
    page.uncheck("#late")

    page.select_option("#rows", "order")
    assert texts(page, ".ytick")[0] == "O0"
    page.mouse.move(700, 500)
    page.mouse.wheel(0, 10_000)
    expect(page.locator(".ytick").last).to_have_text("O199")


def test_a_click_follows_an_order(show):
    page = show(flow_shop("ABCDEF", ["saw", "mill", "booth"]))
    first = shapes(page, "work")[0]
    hover(page, first)
    page.mouse.click(*middle(first))
    expect(page.locator("#followed")).to_have_text("A \u00d7")
    assert shapes(page, "work")[0]["top"] == pytest.approx(first["top"], abs=1)
    assert texts(page, ".bartext") == ["A"] * 3
    page.click("#orders td:text-is('F')")
    assert texts(page, ".bartext") == ["F"] * 3
    assert len(shapes(page, "work")) < 18


def test_paper_gets_all_rows(show):
    page = show(flow_shop(range(40), ["saw", "mill"]), rows="order")
    assert len(texts(page, ".ytick")) < 40
    page.evaluate("dispatchEvent(new Event('beforeprint'))")
    assert texts(page, "#sheets .ytick") == [str(order) for order in range(40)]


@pytest.mark.parametrize("pieces", [[], [("A", 0, 0, 0)]])
def test_a_plan_without_work_opens(show, pieces):
    page = show(Schedule(Instance({"A": 0}, rejection_cost=1, calendar=WEEKDAYS), pieces))
    assert len(shapes(page, "work")) == len(pieces)
    assert texts(page, "#orders td:first-child") == ["A"]
