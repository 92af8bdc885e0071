"""The files. What the page does in a browser is in tests/browser."""

import math
import sys
from html.parser import HTMLParser

import pytest
from matplotlib import pyplot

from pyomo_sched import Calendar, Instance, MissingExtraError, OptionError, Schedule, plot
from pyomo_sched.core.labels import with_labels
from tests.plot.figures import in_turn
from tests.plot.plans import ODD_NAMES, WEEKDAYS, flow_shop, paint_line


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.rows, self.texts = [], [], []
        self.feed(path.read_text(encoding="utf-8"))
        self.rows = [row for row in self.rows if row]

    def handle_starttag(self, tag, attributes):
        self.tags.append(tag)
        if tag == "tr":
            self.rows.append([])

    def handle_data(self, text):
        self.texts.append(text)
        if self.tags[-1:] == ["td"] and text.strip():
            self.rows[-1].append(text)


@pytest.mark.parametrize(("name", "magic"), [("a.PNG", b"\x89PNG"), ("a.pdf", b"%PDF")])
def test_a_picture_leaves_no_figure_behind(tmp_path, name, magic):
    before = pyplot.get_fignums()
    plot.save(paint_line(), tmp_path / name)
    assert (tmp_path / name).read_bytes().startswith(magic)
    assert pyplot.get_fignums() == before


def test_the_page_lists_late_jobs_first_and_then_the_work(tmp_path):
    plot.save(paint_line(calendar=WEEKDAYS), tmp_path / "plan.html")
    late, rejected, _, on_time, _, downtime, paused, last = Page(tmp_path / "plan.html").rows
    friday, monday = "Fri 6 Mar 2026 ", "Mon 9 Mar 2026 "
    assert late == [
        "B",
        "gloss",
        monday + "12:00",
        monday + "14:00",
        friday + "16:00",
        "late by 6 h",
    ]
    assert rejected == ["C", "matt", "rejected"]
    assert on_time[-1] == "on time"
    assert downtime == ["Downtime", "11:00", "12:00"]
    assert paused == ["A", "13:00", "14:00", "Mon 10:00", "4 h", "matt", "1 h"]
    assert last == ["B", "10:00", "12:00", "14:00", "2 h", "gloss", "2 h", "6 h"]


@pytest.mark.parametrize(
    ("until", "shown"), [(13, "Mon 13:00"), (math.inf, "after the plan's end")]
)
def test_downtime_is_one_row_however_long_it_lasts(tmp_path, until, shown):
    instance = Instance([1, 9], machines=2, breaks={0: [(2, until)]}, calendar=WEEKDAYS)
    plot.save(Schedule(instance, [(0, 0, 0, 1), (1, 1, 0, 9)]), tmp_path / "plan.html")
    rows = Page(tmp_path / "plan.html").rows
    assert [row for row in rows if row[0] == "Downtime"] == [["Downtime", "10:00", shown]]


def test_of_many_own_columns_the_tables_have_the_most_telling(tmp_path):
    labels = {f"Code {n}": [f"{n}a", f"{n}b"] for n in range(30)}
    labels = {"Site": ["S", "S"], **labels, "Customer name": ["ACME", "two\nlines"]}
    instance = with_labels(Instance({"A": 1, "B": 1}), labels)
    plot.save(Schedule(instance, [("A", 0, 0, 1), ("B", 0, 1, 2)]), tmp_path / "plan.html")
    assert Page(tmp_path / "plan.html").rows[1] == ["B", "two lines", "0b", "1b", "2b", "1", "2"]


def test_a_due_date_may_be_the_end_of_the_last_day(tmp_path):
    calendar = Calendar("2026-01-01", "hours")
    instance = Instance([1], due=calendar.time_of("9999-12-31") + 24, calendar=calendar)
    plot.save(Schedule(instance, [(0, 0, 0, 1)]), tmp_path / "plan.html")
    assert Page(tmp_path / "plan.html").rows[0][-1] == "on time"


def test_names_add_no_element_to_the_page(tmp_path):
    plain = [f"name {number}" for number in range(len(ODD_NAMES))]
    for file, names in (("odd.html", ODD_NAMES), ("plain.html", plain)):
        shop = flow_shop(names, names, names[::-1])
        instance = with_labels(shop.instance, {it: names * len(names) for it in names})
        plot.save(Schedule(instance, shop.pieces), tmp_path / file, title=names[0])
    odd = Page(tmp_path / "odd.html")
    assert sorted(odd.tags) == sorted(Page(tmp_path / "plain.html").tags)
    assert set(ODD_NAMES) <= set(odd.texts)


@pytest.mark.parametrize(
    ("jobs", "name", "keywords", "message"),
    [
        (1, "plan.doc", {}, r"\.html"),
        (1, "plan.html", {"color_by": "mood"}, "mood"),
        (20_001, "plan.html", {}, "20,000"),
    ],
)
def test_a_failed_call_keeps_the_file(tmp_path, jobs, name, keywords, message):
    (tmp_path / name).write_text("last week")
    with pytest.raises(OptionError, match=message):
        plot.save(in_turn(range(jobs)), tmp_path / name, **keywords)
    assert (tmp_path / name).read_text() == "last week"


def test_a_page_names_its_missing_extra(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "plotly.offline", None)
    with pytest.raises(MissingExtraError, match=r"plotly.*pyomo-sched\[plot\]"):
        plot.save(paint_line(), tmp_path / "plan.html")
