"""A further sheet that names a machine is never applied to all of them."""

from datetime import date, time

import pytest

from pyomo_sched import InputWarning, read

pytestmark = pytest.mark.filterwarnings("error")
JOBS = [["Job", "Machine", "Duration (h)"], ["A", "Saw 1", 2], ["B", "Saw 2", 3], ["C", "Laser", 1]]
NIGHTS = [["Day", "Start", "End"], ["Mon-Fri", time(22), time(6)]]
DOWN = [["From", "To"], [1, 2]]
DAY_OFF = [["Date"], [date(2026, 3, 3)]]
START = "2026-03-02 08:00"


@pytest.mark.parametrize(
    ("title", "rows"),
    [
        ("Shifts Laser", NIGHTS),
        ("LaserShifts", NIGHTS),
        ("Working hours (laser)", NIGHTS),
        ("Shifts", [["Night shift of the Laser"], *NIGHTS]),
        ("Shifts", [["Name", "Start", "End"], ["Laser", "22:00", "06:00"]]),
        ("Holidays Laser", DAY_OFF),
        ("Holidays", [["Date", "Applies to"], [date(2026, 3, 3), "Laser"]]),
    ],
)
def test_a_calendar_of_one_machine_closes_no_other(workbook, title, rows):
    closed = read(workbook(Jobs=JOBS, **{title: rows}), start=START).closed
    assert list(closed) == ["Laser"]
    assert closed["Laser"][0] == ((16, 40) if "Holidays" in title else (0, 14))


def test_the_calendar_of_the_only_machine_is_read(workbook):
    path = workbook(Jobs=JOBS[::3], **{"Shifts Laser": NIGHTS})
    assert read(path, start=START).calendar.hours == "Mon-Fri 22:00-06:00"


def test_the_option_hours_is_for_the_other_machines(workbook):
    closed = read(workbook(Jobs=JOBS, **{"Shifts Laser": NIGHTS}), start=START, hours="8-16").closed
    assert (closed["Saw 1"][0], closed["Laser"][0]) == ((8, 24), (0, 14))


@pytest.mark.parametrize(
    ("title", "rows", "machines"),
    [
        ("Downtime Laser", DOWN, ["Laser"]),
        ("Planned laser maintenance 2026", DOWN, ["Laser"]),
        ("Downtime Saw", DOWN, ["Saw 1", "Saw 2"]),
        ("Downtime_Saw2", DOWN, ["Saw 2"]),
        ("Breaks of Saw 1 and Laser", DOWN, ["Saw 1", "Laser"]),
        ("Downtime", [["Machine:", "Laser"], [], *DOWN], ["Laser"]),
        ("Downtime", [["Type", "From", "To"], ["Laser", 1, 2]], ["Laser"]),
        ("Downtime Laser", [["Machine", "From", "To"], [None, 1, 2]], ["Laser"]),
        ("Machine downtime (2)", DOWN, ["Saw 1", "Saw 2", "Laser"]),
    ],
)
def test_downtime_is_for_the_machines_that_are_named(workbook, title, rows, machines):
    breaks = read(workbook(Jobs=JOBS, **{title: rows})).breaks
    assert breaks == dict.fromkeys(machines, ((1, 2),))


@pytest.mark.parametrize("title", ["Changeover times for Laser", "Laser set-ups (h)"])
def test_changeovers_are_for_the_machine_that_is_named(workbook, title):
    rows = [["From", "To", "Time (h)"], ["A", "B", 1], ["B", "C", 2]]
    setup = read(workbook(Jobs=JOBS, **{title: rows})).setup
    assert [machine for machine, times in setup.items() if times] == ["Laser"]


@pytest.mark.parametrize(
    ("title", "rows"), [("Downtime Oven", DOWN), ("Downtime Saw 3", DOWN), ("Shifts Oven", NIGHTS)]
)
def test_a_title_that_may_name_an_idle_machine_gets_a_warning(workbook, title, rows):
    with pytest.warns(InputWarning, match="holds for all machines, since none is called"):
        read(workbook(Jobs=JOBS, **{title: rows}), start=START)


def test_a_shift_that_may_end_in_the_afternoon_gets_a_warning(workbook):
    path = workbook(Jobs=JOBS, Shifts=[["From", "To"], [time(9), time(5)]])
    with pytest.warns(InputWarning, match="09:00 to 05:00 was read as running through the night"):
        read(path, start=START)
