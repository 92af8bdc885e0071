"""Steps that are done, running or pinned."""

from datetime import datetime

import pytest

from pyomo_sched import InputWarning, read, solve

pytestmark = pytest.mark.filterwarnings("error")
START = "2026-03-03 06:00"
JOBS = [
    ["Order", "Operation", "Machine", "Duration (h)", "Due", "Weight"],
    ["A", 10, "Saw", 3, 9, 2],
    ["A", 20, "Mill", 2, None, None],
    ["B", 10, "Saw", 4, 20, 1],
    ["B", 10, "Laser", 5, None, None],
    ["B", 20, "Mill", 1, None, None],
]
A10, A20, B10, B20 = (("A", "10"), ("A", "20"), ("B", "10"), ("B", "20"))


def with_columns(*columns):
    return [[*row, *cells] for row, *cells in zip(JOBS, *columns, strict=True)]


def progress(*rows):
    return [["Order", "Op", "Status", "Machine", "Start", "Remaining (min)"], *rows]


@pytest.mark.parametrize(
    "sheets",
    [
        {
            "Jobs": with_columns(
                ["Status", "Finished", "Open", None, "In progress", None],
                ["Time left (min)", None, None, None, 90, None],
                ["Fixed start", None, 4, None, None, None],
            )
        },
        {
            "Jobs": with_columns(
                ["State", "done", "locked", "running", "running", ""],
                ["Remaining", 0, 2, 1.5, 1.5, 1],
                ["Start", -9, 4, -1, -1, 7],
                ["Fixed machine", None, None, "Laser", "Laser", None],
            )
        },
        *(
            {
                "Jobs": JOBS,
                title: progress(
                    ["A", "0010", "running"],
                    ["a", 10, "done"],
                    ["A", 20, "pinned", None, 4],
                    ["B", None, "running", "laser", -2, 90],
                ),
            }
            for title in ("Progress", "Shop floor")
        ),
    ],
)
def test_done_running_and_pinned(workbook, sheets):
    instance = read(workbook(**sheets), unit="hours")
    assert instance.jobs == (A20, B10, B20)
    assert instance.fixed == {A20: 4, B10: ("Laser", 0)}
    assert instance.duration[B10]["Laser"] == 1.5
    # These stood in the row that is done.
    assert (instance.due[A20], instance.weight[A20]) == (9, 2)


def test_orders_with_one_step_left_are_still_orders(workbook):
    instance = read(workbook(Jobs=JOBS, Done=[["Order", "Step"], ["A", 10], ["B", 10]]))
    assert instance.orders == {"A": (A20,), "B": (B20,)}


def test_the_steps_before_one_that_has_begun_are_done(workbook):
    instance = read(workbook(Jobs=JOBS, Progress=progress(["B", 20, "running"], ["A", 20, "done"])))
    assert (instance.jobs, instance.fixed) == ((B20,), {B20: 0})


def test_a_cancelled_step_leaves_its_route_and_its_due_date(saved):
    rows = "A,1,X,1,,\nA,2,Y,1,,cancelled\nA,3,X,1,,\nA,4,Y,,7,cancelled"
    instance = read(saved(f"Order,Op,Machine,Duration,Due,Status\n{rows}"))
    assert (instance.precedence, instance.due) == (((("A", "1"), ("A", "3")),), {("A", "3"): 7})


def test_a_step_that_was_deleted_is_not_taken_for_its_order(workbook):
    with pytest.warns(InputWarning, match="The jobs have no 'A 10'"):
        instance = read(workbook(Jobs=JOBS[:6:2], Progress=progress(["A", 10, "done"])))
    assert instance.jobs == ("A", "B")


def test_a_running_step_waits_for_its_shift_and_pauses_over_downtime(workbook):
    path = workbook(
        Jobs=JOBS,
        Progress=progress(["A", 10, "running"]),
        Shifts=[["Machine", "Start", "End"], ["Saw", 8, 16]],
        Downtime=[["Machine", "From", "To"], ["Saw", datetime(2026, 3, 3, 9), "2026-03-03 10:00"]],
        Changeovers=[["From", "To", "Time (h)"], ["start", "A", 3], ["start", "B", 3]],
    )
    schedule = solve(read(path, start=START)).schedule
    assert (schedule.start[A10], schedule.completion[A10]) == (2, 6)


def test_what_has_begun_has_its_material_and_is_not_left_out(workbook):
    jobs = with_columns(["Steel", 5, 1, 5, None, None], ["Rejection cost", 1, 1, 1, 1, 1])
    stock = [["Material", "On hand"], ["Steel", 6]]
    with pytest.warns(InputWarning, match="took of 'Steel' is not deducted"):
        instance = read(workbook(Jobs=jobs, Stock=stock, Progress=progress(["A", 10, "running"])))
    assert instance.demand == {A20: {"Steel": 1}, B10: {"Steel": 5}}
    assert instance.rejection_cost == {B10: 0, B20: 1}


def test_changeovers_may_name_jobs_that_are_done(workbook):
    changeovers = [["From", "To", "Time (h)"], ["A", "B", 1]]
    path = workbook(Jobs=JOBS, Setups=changeovers, Progress=progress(["A", None, "done"]))
    assert read(path).jobs == (B10, B20)


@pytest.mark.parametrize(
    ("rows", "cause", "fixed"),
    [
        ([["A", 10, "running"], ["B", 10, "running", "Saw"]], "ignores that 'B 10'", {A10: 0}),
        ([["A", 10, "running"], ["A", 20, "running"]], "A whole order is running", {}),
        ([["A", 10, "open"], ["A", 20, "running"]], "one before it is not done", {}),
        ([["A", 10, "pinned"], ["B", 20, "pinned", None, 9]], "needs its time", {B20: 9}),
        ([["A", 10, "pinned", None, -1]], "before the start of the plan", {}),
        ([["A", 10, "pinned", "Mill", 1]], "which cannot run it", {}),
        ([["B", 10, "running"]], "on which machine", {B10: 0}),
        ([["Z", 10, "running"]], "no 'Z 10'", {}),
    ],
)
def test_what_cannot_be_is_reported_and_costs_only_itself(workbook, rows, cause, fixed):
    with pytest.warns(InputWarning, match=cause):
        instance = read(workbook(Jobs=JOBS, Progress=progress(*rows)))
    assert (len(instance.jobs), instance.fixed) == (4, fixed)


@pytest.mark.parametrize(
    "sheets",
    [
        {
            "Jobs": with_columns(
                ["Done", "x", None, "no", None, None], ["Running", 0, 0, 0, True, False]
            )
        },
        {
            "Jobs": JOBS,
            "Progress": [
                ["Order", "Op", "Machine", "Actual start", "Actual end"],
                ["A", 10, "Saw", -9, -6],
                ["B", 10, "Laser", -1, None],
            ],
        },
    ],
)
def test_ticks_and_actual_times_give_a_status(workbook, sheets):
    instance = read(workbook(**sheets))
    assert (instance.jobs, instance.fixed) == ((A20, B10, B20), {B10: ("Laser", 0)})


def test_an_interrupted_step_takes_what_it_has_left(workbook):
    instance = read(workbook(Jobs=JOBS, Progress=progress(["A", 10, "paused", None, None, 30])))
    assert (instance.duration[A10], instance.fixed) == ({"Saw": 0.5}, {})


def test_a_sheet_of_progress_in_words_alone_is_not_dropped_in_silence(workbook):
    with pytest.warns(InputWarning, match="Not used.*sheet 'Progress'"):
        read(workbook(Jobs=JOBS, Progress=[["Order", "How far"], ["A", "all made"]]))


@pytest.mark.parametrize("name", ["WIP", "Feedback"])
def test_an_export_of_progress_is_about_its_own_steps_alone(saved, name):
    orders = saved("Order,Item,Qty\nA,Peg,1\nB,Peg,1\n", "Orders_0302.csv")
    routing = saved("Item,OperNo,Machine,Cycle\nPeg,10,Saw,1\nPeg,20,Mill,1\n", "Routing_0302.csv")
    booked = saved("Order,OperNo,Status\nA,10,Done\nA,20,Running (50%)\n", f"{name}_0302.csv")
    instance = read(orders, sheets=[routing, booked])
    assert (instance.jobs, instance.fixed) == ((A20, B10, B20), {A20: 0})
