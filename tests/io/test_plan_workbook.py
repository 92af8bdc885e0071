"""What those who get the plan find in its workbook, and in its CSV file."""

import math
from datetime import date, datetime

import openpyxl
import pytest

from pyomo_sched import Instance, Schedule, read_schedule, write
from pyomo_sched.core.labels import with_labels
from tests.plot.plans import WEEKDAYS, flow_shop, paint_line, small_plant


@pytest.fixture
def book_of(tmp_path):
    def written(schedule):
        write(schedule, tmp_path / "plan.xlsx")
        assert read_schedule(tmp_path / "plan.xlsx", schedule.instance) == schedule
        return openpyxl.load_workbook(tmp_path / "plan.xlsx")

    return written


def columns(sheet):
    return {header: cells for header, *cells in zip(*sheet.values, strict=True)}


def in_red(sheet):
    return [cell.value for cell in sheet["A"] if cell.font.color and cell.font.color.type == "rgb"]


def test_the_planners_columns_come_back_as_text(book_of, tmp_path):
    shop = flow_shop("AB", ["Saw", "Mill"])
    labels = {
        "=Customer": ["=1+1", "", "M\u00fcller; S\u00f6hne\x0b", ""],
        "Drawing": [10**17 + 1, 7, date(2026, 3, 2), 1.5],
    }
    plan = Schedule(with_labels(shop.instance, labels), shop.pieces)
    book = book_of(plan)
    customers = ["=1+1", "M\u00fcller; S\u00f6hne "]
    assert columns(book["Schedule"])["=Customer"] == customers * 2
    assert columns(book["Orders"])["=Customer"] == columns(book["Saw"])["=Customer"] == customers
    assert columns(book["Saw"])["Drawing"] == [str(10**17 + 1), datetime(2026, 3, 2)]
    assert "Drawing" not in columns(book["Orders"])
    assert "f" not in {cell.data_type for sheet in book for row in sheet for cell in row}

    write(plan, tmp_path / "plan.csv")
    assert "A,0,Saw,0,2,'=1+1," in (tmp_path / "plan.csv").read_text(encoding="utf-8")
    assert read_schedule(tmp_path / "plan.csv", plan.instance, encoding="cp1252") == plan


def test_sheets_have_filters_and_mark_every_step_of_a_late_order(book_of):
    book = book_of(flow_shop("ABCD", ["Saw 10", "lathe", "Saw 2"]))
    machines = ["lathe", "Saw 2", "Saw 10"]
    assert book.sheetnames[3:] == columns(book["Schedule"])["machine"][::4] == machines
    assert [row[0] for row in book["Summary"].values][-3:] == machines
    for title in ("Schedule", "Orders", *machines):
        assert book[title].auto_filter.ref == book[title].dimensions
        assert in_red(book[title]) == ["A", "D"] * (3 if title == "Schedule" else 1)
    assert columns(book["Saw 10"])["order late by"] == [1, None, None, 1]


def test_a_machines_sheet_has_its_downtime_and_the_starts_of_its_changeovers(book_of):
    book = book_of(paint_line(calendar=WEEKDAYS))
    sheet = columns(book["Machine 0"])
    assert sheet["job"] == ["D", "(downtime)", "A", "B"]
    assert [sheet["start"][1].hour, sheet["end"][1].hour] == [11, 12]
    assert sheet["changeover starts"][2:] == [datetime(2026, 3, 6, 13), datetime(2026, 3, 9, 10)]
    assert columns(book["Orders"])["status"][:2] == ["late", "rejected"]


def test_downtime_may_have_no_end(book_of):
    instance = Instance([1, 4], machines=2, breaks={0: [(2, math.inf)]}, calendar=WEEKDAYS)
    book = book_of(Schedule(instance, [(0, 0, 0, 1), (1, 1, 0, 4)]))
    assert columns(book["Machine 0"])["end"][1] == "no end yet"


def test_a_plants_sheets_have_pauses_and_needs(book_of):
    book = book_of(small_plant())
    press = columns(book["press"])
    assert [press[it][0] for it in ("duration", "paused", "tools", "resources", "stocks")] == [
        *(4, 3),
        *("mould (1)", "crew (1)", "resin (4)"),
    ]
    assert press["changeover starts"] == [None, 9]
    assert columns(book["No machine"])["mode"] == [None, 0, None]
    assert list(book["Summary"].values)[-1] == ("press", 6, 60)


def test_a_changeover_does_not_start_at_closing_time(book_of):
    instance = Instance({"A": 1, "B": 1}, setup={("A", "B"): 2}, closed=[(4, 8)])
    book = book_of(Schedule(instance, [("A", 0, 0, 1), ("B", 0, 10, 11)]))
    assert columns(book["Machine 0"])["changeover starts"] == [None, 8]
