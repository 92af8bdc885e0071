"""Hours by machine, tools, crews, materials, limited waits and optional orders in tables."""

import io
import math
from datetime import date, datetime, time

import openpyxl
import pytest

from pyomo_sched import Calendar, InputWarning, Instance, InstanceError, read, solve, write
from pyomo_sched.io.writing.template import template_bytes

pytestmark = pytest.mark.filterwarnings("error")
#: A Monday.
START = "2026-03-02 06:00"
JOBS = [["Job", "Machine", "Duration (h)"], ["A", "Press", 10], ["B", "Oven", 3]]
NAMED = [["Shift", "Days", "From", "To"], ["Early", "Mon-Fri", 6, 14], ["Late", "Mon-Fri", 14, 22]]


def with_columns(*columns, rows=JOBS):
    return [[*row, *cells] for row, *cells in zip(rows, *columns, strict=True)]


@pytest.mark.parametrize(
    "sheets",
    [
        {
            "Shifts": [
                ["Machine", "Day", "Start", "End"],
                ["Press", "Mon-Fri", time(6), time(14)],
                ["oven", "Mon-Fri", "14:00", "22:00"],
            ]
        },
        {
            "Shifts": [
                ["Work center", "Day", "From", "To"],
                ["Press", "Mon", 6, 14],
                [None, "Tue-Fri", 6, 14],
                ["Oven", "Mon-Fri", 14, 22],
            ]
        },
        {"Shifts": [["Machine", "Start", "End"], ["Press", 6, 14], ["All", 14, 22]]},
        {"Calendar": [["Machine", "Hours"], ["Press", "Mon-Fri 6-14"], ["Oven", "14:00-22:00"]]},
        {
            "Working hours": [
                ["Machine", "Mon", "Tuesday", "Wed"],
                ["Press", "6-14", "6-14", "-"],
                ["Oven", "14-22", "14-22", "closed"],
            ]
        },
        {
            "Machines": [["Machine", "Shifts"], ["Press", "early"], ["Oven", "Late"]],
            "Shifts": NAMED,
        },
        {"Shifts Press": NAMED[:2], "Oven shifts": NAMED[::2]},
        {"Shifts Press": NAMED[:2], "Settings": [["Working hours", "14-22"]]},
    ],
)
def test_shifts_by_machine(workbook, sheets):
    instance = read(workbook(Jobs=JOBS, **sheets), start=START)
    assert instance.calendar.hours is None
    assert (instance.closed["Press"][0], instance.closed["Oven"][:2]) == (
        (8, 24),
        ((0, 8), (16, 32)),
    )


def test_a_job_pauses_over_nights_and_holidays_and_works_overtime(workbook):
    shifts = [
        ["Machine", "Day", "Start", "End"],
        ["Press", "Mon-Fri", 6, 14],
        ["Press", date(2026, 3, 7), 8, 12],
    ]
    holidays = [["Machine", "From", "To"], ["Press", date(2026, 3, 3), date(2026, 3, 5)]]
    path = workbook(Jobs=JOBS, Shifts=shifts, Holidays=holidays)
    instance = read(path, start=START, holidays="2026-03-06")
    assert instance.closed["Oven"] == ((90, 114),)
    end = solve(instance).schedule.completion["A"]
    assert instance.calendar.date_of(end) == datetime(2026, 3, 7, 10)


def test_shifts_are_laid_out_for_all_the_work_and_nothing_is_open_after_them(workbook):
    jobs = [JOBS[0], *([f"J{number}", "Press", 100] for number in range(20)), JOBS[2]]
    closed = read(workbook(Jobs=jobs, **{"Shifts Press": NAMED[:2]}), start=START).closed["Press"]
    assert closed[-1][1] == math.inf
    assert 8 * len(closed) >= 2000


def test_a_day_of_work_is_a_working_day_and_a_day_of_waiting_is_not(workbook):
    jobs = [["Job", "Op", "Machine", "Duration (days)", "Min wait (days)"], ["A", 1, "Press", 2]]
    path = workbook(Jobs=[*jobs, ["A", 2, "Oven", 1, 1]], **{"Shifts Press": NAMED[:2]})
    instance = read(path, start=START, unit="hours")
    assert (instance.duration["A", "1"], *instance.delay.values()) == ({"Press": 16}, 24)


@pytest.mark.parametrize("end", [None, "open", "?", "until further notice"])
def test_downtime_without_an_end(workbook, end):
    rows = [["Machine", "From", "To"], ["Oven", "2026-03-02 12:00", end]]
    assert read(workbook(Jobs=JOBS, Downtime=rows), start=START).breaks == {
        "Oven": ((6, math.inf),)
    }


def test_tools(workbook):
    jobs = with_columns(["Mould no", "M1", "m1"], ["Fixture", "F1, F2", "none"])
    instance = read(workbook(Jobs=jobs, Tools=[["Tool", "Qty"], ["F2", 3], ["F9", 1]]))
    assert instance.tools == {"F2": 3, "M1": 1, "F1": 1}
    assert instance.demand == {"A": {"M1": 1, "F1": 1, "F2": 1}, "B": {"M1": 1}}


def test_a_mould_may_be_the_family_too(workbook):
    changeovers = [["From", "To", "Time (h)"], ["M1", "M2", 1]]
    instance = read(workbook(Jobs=with_columns(["Mould", "M1", "M2"]), Changeovers=changeovers))
    assert (instance.setup, instance.tools) == ({("M1", "M2"): 1}, {"M1": 1, "M2": 1})


@pytest.mark.parametrize(
    ("columns", "sheets"),
    [
        ([["Operators", 2, 1]], {"Resources": [["Resource", "Count"], ["Operators", 3]]}),
        ([["Crew size", 2, 1]], {"Crew": [["Name", "Available"], ["Setters", 3]]}),
        ([["No. of workers", 2, 1]], {"Staff": [["Count"], [3]]}),
        ([["demand:Setters", 2, 1]], {"Sheet2": [["Resource", "Capacity"], ["setters", 3]]}),
        ([["Setters", 2, 1]], {"Crews": [["Name", "Skill"], *[["x", "Setters"]] * 3]}),
        (
            [["Crew", "Fit", "Fit"], ["People", 2, None]],
            {"Crews": [["Crew", "Size"], ["Fit", 3], ["Pack", 1]]},
        ),
    ],
)
def test_crews(workbook, columns, sheets):
    instance = read(workbook(Jobs=with_columns(*columns), **sheets))
    ((name, count),) = instance.resources.items()
    assert (count, instance.demand) == (3, {"A": {name: 2}, "B": {name: 1}})


def test_a_sheet_of_resources_may_count_machines_and_crews(workbook):
    rows = [["Resource", "Count"], ["Press", 2], ["Operators", 3]]
    instance = read(workbook(Jobs=with_columns(["Operators", 2, 1]), Resources=rows))
    assert (instance.machines, instance.resources) == (
        ("Press 1", "Press 2", "Oven"),
        {"Operators": 3},
    )


@pytest.mark.parametrize(
    "sheets",
    [
        {"Crew": [["Day", "Start", "End", "Count"], ["Mon-Fri", 6, 14, 3], ["Mon-Fri", 14, 22, 1]]},
        {
            "Resources": [
                ["Resource", "From", "To", "Count"],
                ["Operators", time(6), time(22), 1],
                ["Operators", time(6), time(14), 2],
            ]
        },
        {"Crew": [["Start", "End", "Count"], [6, 14, 3], [14, 22, 1]]},
        {"Crew shifts": [["Hours", "Operators"], ["Mon-Fri 6-14", 3], ["Mon-Fri 14-22", 1]]},
        {
            "Crews": [["Crew", "Shift", "Count"], ["Fit", "Early", 3], ["Fit", "Late", 1]],
            "Shifts": NAMED,
        },
        {"Crews": [["Crew", "Early", "Late"], ["Fit", 3, 1]], "Shifts": NAMED},
        {"Shifts": with_columns(["Operators", 3, 1], rows=NAMED)},
    ],
)
def test_crews_by_shift(workbook, sheets):
    instance = read(workbook(Jobs=with_columns(["Operators", 1, 1]), **sheets), start=START)
    (steps,) = instance.resources.values()
    # With shifts for the whole shop, the nights are no part of the plan's time.
    night = ((16, 3), (24, 1)) if "Shifts" in sheets else ((16, 0), (24, 3))
    assert steps[:4] == ((0, 3), (8, 1), *night)


def test_a_count_on_dates_replaces_the_usual_one(workbook):
    rows = [
        ["Crew", "Count", "From", "To"],
        ["Operators", 3],
        ["Operators", 1, date(2026, 3, 3), date(2026, 3, 3)],
        ["Operators", 4, date(2026, 3, 5)],
    ]
    instance = read(workbook(Jobs=with_columns(["Operators", 1, 1]), Crews=rows), start=START)
    assert instance.resources == {"Operators": ((0, 3), (18, 1), (42, 3), (66, 4))}


def test_machines_that_need_different_crews_are_modes(workbook):
    jobs = [[*JOBS[0], "Operators"], ["A", "Press", 1, 2], ["A", "Oven", 3, 1], ["B", "Oven", 1, 1]]
    instance = read(workbook(Jobs=jobs, Crew=[["Operators"], [2]]))
    assert instance.modes["A"] == [
        {"duration": 1, "machine": "Press", "demand": {"Operators": 2}},
        {"duration": 3, "machine": "Oven", "demand": {"Operators": 1}},
    ]
    assert instance.demand == {"B": {"Operators": 1}}


@pytest.mark.parametrize(
    "columns",
    [
        [["demand:Resin", 30, 0.3]],
        [["Resin (kg)", 30, 0.3]],
        [["Material", "Resin", "resin"], ["Amount (kg)", 30, 0.3]],
        [["Quantity", 300, 3], ["Material", "Resin", "Resin"], ["Usage per piece", 0.1, 0.1]],
    ],
)
@pytest.mark.parametrize(
    "sheets",
    [
        {"Deliveries": [["Material", "Time (h)", "Amount"], ["Resin", 0, 10], ["Resin", 18, 50]]},
        {
            "Stock": [["Item", "On hand (kg)"], ["Resin", 10]],
            "Deliveries": [["Item", "Delivery date", "Quantity"], ["Resin", date(2026, 3, 3), 50]],
        },
        {"Materials": [["Name", "In stock", "Date", "Qty"], ["Resin", 10, "2026-03-03", 50]]},
    ],
)
def test_materials(workbook, columns, sheets):
    instance = read(workbook(Jobs=with_columns(*columns), **sheets), start=START)
    assert instance.stocks == {"Resin": ((0, 10), (18, 50))}
    assert instance.demand == {"A": {"Resin": 30}, "B": {"Resin": 0.3}}


ROUTES = [["Order", "Op", "Machine", "Duration (h)"], ["A", 1, "Press", 2], ["A", 2, "Oven", 3]]


def test_the_material_of_an_order_is_taken_once(workbook):
    orders = [["Order", "Due", "Resin"], ["A", 9, 5]]
    instance = read(workbook(Routes=ROUTES, Orders=orders, Stock=[["Name", "Qty"], ["Resin", 5]]))
    assert instance.demand == {("A", "1"): {"Resin": 5}}


@pytest.mark.parametrize(
    "column",
    [
        ["Max wait (min)", None, 30],
        ["Maximum delay", "0:30", None],
        ["Max wait after (h)", 0.5, 7],
        ["Max wait h", 7, 0.5],
    ],
)
def test_limited_waits(workbook, column):
    instance = read(workbook(Jobs=with_columns(column, rows=ROUTES)))
    assert instance.max_delay == {(("A", "1"), ("A", "2")): 0.5}


def test_an_optional_order_is_left_out_whole(workbook):
    rows = with_columns(["Rejection cost", 4, 4, None], rows=[*ROUTES, ["B", 1, "Oven", 1]])
    result = solve(read(workbook(Jobs=rows)))
    assert (result.objective, result.schedule.rejected) == (5, (("A", "1"), ("A", "2")))


def test_other_headers_can_be_mapped(workbook):
    jobs = with_columns(["Form", "F", "F"], ["Leute", 2, 1])
    path = workbook(Jobs=jobs, Resources=[["Name", "Count"], ["Fitters", 2]])
    instance = read(path, columns={"Form": "tool", "Leute": "demand:Fitters"})
    assert instance.demand["A"] == {"F": 1, "Fitters": 2}


@pytest.mark.parametrize(
    ("column", "sheets", "cause"),
    [
        (["Tool", "yes", "no"], {}, "'yes' is not the name of a tool"),
        (["Operators", 2, 1], {}, "no sheet says how much there is of 'Operators'"),
        (["Operators", "Day team", "Night team"], {}, "Not used.*'Operators'"),
        (["Max wait", "short", "long"], {}, "'short' is not a number"),
        (["Status", "Gold", "Silver"], {}, "'Gold', 'Silver' is not used"),
        (["Status", "Done", "Done"], {}, "nothing to plan"),
        (["Fixed start", "yes", "no"], {}, "'yes' is not a number"),
    ],
)
def test_a_column_that_cannot_be_used_is_reported_and_never_refused(
    workbook, column, sheets, cause
):
    with pytest.warns(InputWarning, match=cause):
        instance = read(workbook(Jobs=with_columns(column), **sheets))
    assert instance == read(workbook(Jobs=JOBS))


ROUTED = {"A": [("press", 2), {"old": 3, "new": 1.5}], "B": [("new", 1), ("press", 1)]}
IN_COLUMNS = {
    "tools": {"T2": 1, "T1": 1},
    "demand": {"A": {"T1": 1}},
    "delay": {(("A", 0), ("A", 1)): 1},
    "max_delay": 2,
    "fixed": {("A", 0): 1, ("A", 1): ("old", 4)},
    "rejection_cost": {"B": 7},
}
ON_SHEETS = {
    "resources": {"crew": [(0, 2), (8, 1)]},
    "stocks": {"resin": [(0, 1.5), (4, 2)]},
    "demand": {"A": {"T1": 1, "crew": 2}, ("B", 1): {"resin": 3}},
    "closed": {"press": [(8, 24), (32, math.inf)]},
    "breaks": {"new": [(5, math.inf)]},
    "setup": {("A", "B"): 1},
    "objective": {"makespan": 1, "setup_time": 0.5},
    "calendar": Calendar(START, "hours", hours="Mon-Fri 6-22", holidays=["2026-03-04"]),
}


@pytest.mark.parametrize(("name", "more"), [("a.csv", {}), ("a.xlsx", ON_SHEETS)])
def test_a_plant_that_is_written_reads_back(tmp_path, name, more):
    plant = Instance.from_routes(ROUTED, **IN_COLUMNS | more)
    write(plant, tmp_path / name)
    assert read(tmp_path / name) == plant


@pytest.mark.parametrize(
    ("keywords", "cause"),
    [
        ({"blocking": True}, "no place for the blocking"),
        (
            {"precedence": [("A", ("B", 1))], "max_delay": {(("B", 0), ("B", 1)): 9}},
            "limited waits",
        ),
        ({"fixed": {("B", 0): 1}, "rejection_cost": 1}, "rejection_cost"),
        ({"tools": {"T": 1, "t": 2}}, "resources"),
    ],
)
def test_a_workbook_refuses_what_it_cannot_hold(tmp_path, keywords, cause):
    with pytest.raises(InstanceError, match=f"{cause}.* Write JSON"):
        write(Instance.from_routes(ROUTED, **keywords), tmp_path / "a.xlsx")
    assert not (tmp_path / "a.xlsx").exists()


def test_the_templates_plant_can_be_deleted(tmp_path):
    book = openpyxl.load_workbook(io.BytesIO(template_bytes()))
    for title in book.sheetnames[:2:-1]:
        del book[title]
    book["Routings"].delete_cols(6, 5)
    book.save(tmp_path / "a.xlsx")
    with pytest.warns(InputWarning, match="column 'Colour'"):
        plain = read(tmp_path / "a.xlsx")
    assert (plain.calendar.hours, plain.closed, plain.demand) == ("Mon-Fri 08:00-16:00", {}, {})


@pytest.mark.parametrize(
    "sheets",
    [
        {"Deliveries": [["Time (h)", "Resin (kg)"], [0, 5], [4, 5]]},
        {"Resin deliveries": [["When (h)", "Quantity"], [0, 5], [4, 5]]},
    ],
)
def test_a_header_or_a_title_may_name_the_material(workbook, sheets):
    instance = read(workbook(Jobs=with_columns(["Resin", 5, 5]), **sheets))
    assert instance.stocks == {"Resin": ((0, 5), (4, 5))}


@pytest.mark.parametrize(
    ("jobs", "materials", "weight"),
    [
        ([["Material", "Duration"], ["P1", 8]], [["Material", "Weight"], ["P1", 2]], 2),
        ([["Material", "Cycle time"], ["P1", 2]], [["Material", "Quantity"], ["P1", 4]], 1),
    ],
)
def test_a_sheet_of_materials_may_list_products(workbook, jobs, materials, weight):
    instance = read(workbook(Jobs=jobs, Materials=materials))
    assert (*instance.duration.values(), *instance.weight.values()) == (8, weight)


def test_a_roster_by_date(workbook):
    rows = [
        ["Machine", "Start", "End"],
        ["Oven", datetime(2026, 3, 2, 22), datetime(2026, 3, 3, 6)],
    ]
    closed = read(workbook(Jobs=JOBS, Shifts=rows), start=START).closed
    assert closed == {"Oven": ((0, 16), (24, math.inf))}


def test_the_last_day_of_a_holiday_may_stand_before_its_first(workbook):
    days = [["To", "From"], [date(2026, 3, 4), date(2026, 3, 3)]]
    calendar = read(workbook(Jobs=JOBS, Holidays=days), start=START).calendar
    assert list(calendar.holidays) == [date(2026, 3, 3), date(2026, 3, 4)]
