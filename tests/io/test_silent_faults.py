"""Workbooks that are easy to read as a plan that their planner did not mean."""

from datetime import date, datetime, time

import pytest
from openpyxl.styles import Font

from pyomo_sched import InputWarning, InstanceError, read

pytestmark = pytest.mark.filterwarnings("error")
START = "2026-03-02 08:00"
JOBS = [["Job", "Machine", "Duration (h)"], ["A", "Saw", 1], ["B", "Mill", 2]]


def route(jobs, order="A"):
    return [step for (name, _), it in jobs.duration.items() if name == order for step in it.items()]


@pytest.mark.parametrize(
    "text",
    [
        "Job,Op 2 time,Op 2 machine,Op 1 time,Op 1 machine\nA,2,Mill,3,Saw",
        "Job,Op 2,Time,Op 1,Time\nA,Mill,2,Saw,3",
        "Job,Step 10,Step 2\nA,Mill (2),Saw (3)",
        "Job,Step 1 (min),Step 2 (h)\nA,Saw (180),Mill (2)",
        "Job,Op 1,Time 1,Op 2,Time 2\n,,h,,min\nA,Saw,3,Mill,120",
        "Job;Route;Times\nA;Saw-Mill;3, 2\nB;Saw;1,5",
        "Job,Op,Machine,Duration\nA,1.10,Mill,2\nA,1.1,Saw,3",
        "Job,Op,Machine,Duration\nA,10A,Mill,2\nA,5,Saw,3",
        "Job,Op 1,Hours,Minutes,Op 2,Hours,Minutes\nA,Saw,3,0,Mill,,120",
        "Job,Saw,,Mill,\n,Hours,Minutes,Hours,Minutes\nA,3,0,2,0",
        "Job,Saw hrs,Saw mins,Mill hrs,Mill mins\nA,3,0,2,0",
        "Job,Saw setup,Saw run,Mill run\nA,1,2,2",
        "Job,Saw,,Mill,\n,Setup,Run,Setup,Run\nA,1,2,,2",
        "Job,Saw (h),Saw setup (min),Mill (h)\nA,2.5,30,2",
        "Job,Op,Machine,Run time,Unit,Setup,Unit\nA,1,Saw,2,H,60,MIN\nA,2,Mill,60,MIN,1,H",
    ],
)
def test_three_on_the_saw_and_then_two_on_the_mill(saved, text):
    assert route(read(saved(text), routing="sequence")) == [("Saw", 3), ("Mill", 2)]


def test_the_parts_of_an_order_are_all_made(saved):
    rows = "A,Lid,10,Saw,1\nA,,20,Mill,4\nA,Box,10,Laser,2\nB,Lid,10,Saw,1"
    jobs = read(saved(f"Order,Part,Op,Machine,Duration\n{rows}"))
    assert list(jobs.orders) == ["A Lid", "A Box", "B"]
    assert (route(jobs, "A Lid"), route(jobs, "A Box")) == (
        [("Saw", 1), ("Mill", 4)],
        [("Laser", 2)],
    )


@pytest.mark.parametrize(
    "header", ["Job,Hours,Minutes", "Job,Run hrs,Run mins", "Job,Duration,\n,Hours,Minutes"]
)
def test_hours_beside_minutes(saved, header):
    jobs = read(saved(f"{header}\nA,1,30\nB,,45\n"))
    assert (jobs.duration, jobs.unit) == ({"A": 1.5, "B": 0.75}, "hours")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("Job,Hours,Minutes\nA,2,120", "If that is 'Hours'"),
        ("Job,Start,End\nA,0,4\nB,4,6", "between 'Start', 'End'"),
        ("Job,Duration\nWeek 10,\nA,1", "If the row is a heading"),
        ("Job,Machine,Duration\nA,Saw,1\nB,TBD,1", "'TBD' names no machine"),
        ("Job,Duration\nD,\nE,1", "row 2, column 'Duration': the cell is empty"),
    ],
)
def test_refusals(saved, text, message):
    with pytest.raises(InstanceError, match=message):
        read(saved(text), routing="sequence")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("Job,Duration\nA,2\nAverage,2", "'Average' in row 3 was read as a job"),
        ("Job,Duration (h),Setup\nA,2,30", "'Setup' have no unit"),
        ("Job,Duration (h),Due\nA,2,13.03", "'Due' have no unit"),
        ("Job,Duration (h),Due (week)\nA,2,12", "Not used"),
        ("Job,Machine,Duration (h),Alt machine,Alt time\nA,Saw,2,Laser,3", "a row for each"),
    ],
)
def test_warnings(saved, text, message):
    with pytest.warns(InputWarning, match=message):
        read(saved(text), start=START if "(h)" in text else None)


def test_a_part_named_once_leaves_a_choice(saved):
    with pytest.warns(InputWarning, match="column 'Part'"):
        jobs = read(saved("Job,Part,Machine,Duration\nA,,Saw,2\nA,Lid,Laser,1"))
    assert jobs.duration == {"A": {"Saw": 2, "Laser": 1}}


def test_an_alternative_machine(saved):
    jobs = read(saved("Job,Machine,Alt machine,Duration\nA,Saw,Laser,2\nB,Saw,-,3"))
    assert jobs.duration == {"A": {"Saw": 2, "Laser": 2}, "B": {"Saw": 3}}


def test_machines_of_a_kind(workbook):
    downtime = [["Machine", "From", "To"], ["Saw", 0, 1]]
    jobs = read(workbook(Jobs=JOBS, Machines=[["Machine", "Count"], ["Saw", 2]], Downtime=downtime))
    assert jobs.duration == {"A": {"Saw 1": 1, "Saw 2": 1}, "B": {"Mill": 2}}
    assert jobs.breaks == {"Saw 1": ((0, 1),), "Saw 2": ((0, 1),)}


def test_one_is_the_most_urgent(saved):
    path = saved("Job,Duration,Prio (1 = highest)\nA,1,1\nB,1,3\nC,1,")
    assert read(path, columns={"Prio (1 = highest)": "rank"}).weight == {"A": 3, "B": 1, "C": 1}
    with pytest.warns(InputWarning, match="For the reverse"):
        read(path, columns={"Prio (1 = highest)": "weight"})


@pytest.mark.parametrize("days", [("30-Dec", "Jan 2nd"), ("30/12", "2/1"), ("30.12.", "2.1.")])
def test_dates_without_a_year(saved, days):
    path = saved("Job,Duration (days),Due\nA,1,{}\nB,1,{}".format(*days))
    assert read(path, start="2026-12-28").due == {"A": 3, "B": 6}
    assert read(path, start="2027-01-01").due == {"A": -1, "B": 2}


def test_a_size_does_not_settle_the_order_of_dates(saved):
    with pytest.warns(InputWarning) as caught:
        read(saved("Job,Duration (h),Due,Size\nA,1,04/03/2026,3/16"), start=START)
    assert any("is ambiguous" in str(it.message) for it in caught)


def test_downtime_in_other_words(workbook):
    rows = [["Asset", "Start", "Hours", "Reason"], ["Saw", datetime(2026, 3, 2, 9), 2, "oil"]]
    assert read(workbook(Jobs=JOBS, Maintenance=rows), start=START).breaks == {"Saw": ((1, 3),)}


def test_the_time_in_a_list_of_changeovers(workbook):
    rows = [["Crew", "From", "To", "Minutes"], [2, "A", "B", 30]]
    with pytest.warns(InputWarning, match="'Crew' beside the changeovers"):
        assert read(workbook(Jobs=JOBS, Changeovers=rows)).setup == {("A", "B"): 0.5}


@pytest.mark.parametrize(
    ("title", "rows", "message"),
    [
        ("Shifts", [["Shift", "From", "To"], ["Day", 8, 16], ["Lunch", 12, 13]], "is no shift"),
        ("Shifts", [["Day", "From", "To"], ["Sun", time(0), time(0)]], "ends as it starts"),
        ("Holidays", [["Employee", "Date"], ["Ann", date(2026, 3, 3)]], "sheet 'Holidays'"),
    ],
)
def test_sheets_that_give_no_calendar(workbook, title, rows, message):
    with pytest.warns(InputWarning) as caught:
        calendar = read(workbook(Jobs=JOBS, **{title: rows}), start=START).calendar
    assert message in str(caught[0].message)
    assert not (calendar.hours or calendar.holidays)


def test_formats_that_have_a_meaning(workbook):
    def edit(book):
        book["Jobs"]["A2"].font = Font(strike=True)
        book["Jobs"]["B2"].number_format = '0 "min"'
        book["Jobs"]["C2"].number_format = '0.0" h"'

    with pytest.warns(InputWarning) as caught:
        read(workbook(edit, Jobs=[["Job", "Setup", "Duration"], ["A", 30, 2]]))
    struck, units = (str(it.message) for it in caught)
    assert "struck-out rows are read like any other: 2" in struck
    assert "formats show hours and minutes" in units
