import pytest
from playwright.sync_api import expect

from pyomo_sched import Instance, Schedule
from tests.browser.test_page import hover, middle, settle, shapes, texts
from tests.plot.plans import WEEKDAYS, crowded_project, small_plant

# Whether an area of the resources' chart covers a point of the screen.
COVERS = """([name, x, y]) => [...document.querySelectorAll("#usage g.trace")]
    .filter(trace => trace.__data__[0].trace.name === name)
    .flatMap(trace => [...trace.querySelectorAll("path.js-fill")])
    .some(area => area.isPointInFill(
        new DOMPoint(x, y).matrixTransform(area.getScreenCTM().inverse())))
"""


def foot_of_row(page, row, count):
    box = page.locator("#usage").bounding_box()
    return box["y"] + (row + 0.8) * box["height"] / count


def covers(page, name, x, y):
    settle(page)
    return page.evaluate(COVERS, [name, x, y])


def test_pauses_blocked_time_and_set_ups(show):
    page = show(small_plant(), resources=False)
    expect(page.locator("#usage-window")).to_be_hidden()
    before, after, file, check, ship, last = shapes(page, "work")
    (pause,), (blocked,) = shapes(page, "paused"), shapes(page, "blocked")
    first_night, second_night = shapes(page, "machine closed")
    evening, morning = shapes(page, "set-up")
    edges = [
        (before["right"], pause["left"]),
        (pause["right"], after["left"]),
        (first_night["width"], pause["width"]),
        (blocked["left"], after["right"]),
        (blocked["right"], check["left"]),
        (evening["right"], second_night["left"]),
        (morning["left"], second_night["right"]),
        (morning["right"], last["left"]),
    ]
    assert [a for a, _ in edges] == pytest.approx([b for _, b in edges], abs=1.5)
    assert before["top"] < file["top"] < check["top"] == pytest.approx(ship["top"], abs=1)
    assert hover(page, blocked)[-4:] == [
        *("Duration: 4", "Paused: 3", "Blocks its machine: 2"),
        "Needs: crew (1), mould (1), resin (4)",
    ]
    assert hover(page, check)[-2:] == ["Mode: 0", "Needs: crew (2)"]
    assert texts(page, "#machines summary b") == ["press", "no machine"]


@pytest.mark.parametrize("keywords", [{}, {"calendar": WEEKDAYS}])
def test_use_lines_up_with_the_bars_at_any_zoom(show, keywords):
    page = show(small_plant(**keywords))
    for _ in range(2):
        crew, mould = foot_of_row(page, 0, 3), foot_of_row(page, 1, 3)
        pause = shapes(page, "paused")[0]
        inside, beyond = pause["right"] - 3, pause["right"] + 3
        assert [covers(page, "in use", x, crew) for x in (inside, beyond)] == [False, True]
        assert covers(page, "at capacity", inside, mould)
        page.mouse.move(beyond, crew)
        expect(page.locator("#usage-note")).to_contain_text("crew: 1 of 2 in use.")
        page.click("#in")
        page.click("#earlier")


def test_many_resources_scroll_and_are_all_printed(show):
    page = show(crowded_project(2000, 30))
    assert len(shapes(page, "work")) == 2000
    window = page.locator("#usage-window")
    assert window.bounding_box()["height"] <= 301
    assert "over capacity" in texts(page, "#legend li")
    assert texts(page, "#resources tr.alert td:first-child") == ["R0"]
    window.scroll_into_view_if_needed()
    window.evaluate("element => element.scrollTop = element.scrollHeight")
    page.mouse.move(middle(window.bounding_box())[0], foot_of_row(page, 29, 30))
    expect(page.locator("#usage-note")).to_contain_text("R29: ")
    page.evaluate("dispatchEvent(new Event('beforeprint'))")
    assert {f"R{number}" for number in range(30)} <= set(texts(page, "#sheets .ytick"))


def test_a_resources_name_stays_text(show):
    name = "<b>x</b> &amp;"
    instance = Instance({"A": 1}, resources={name: 1}, demand={"A": {name: 1}})
    page = show(Schedule(instance, [("A", 0, 0, 1)]))
    assert texts(page, "#usage .ytick") == texts(page, "#resources td:first-child") == [name]
    assert hover(page, shapes(page, "work")[0])[-1] == f"Needs: {name} (1)"
