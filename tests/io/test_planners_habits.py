"""Tables as planners, students and ERP systems word them."""

from datetime import date, time

import pytest

from pyomo_sched import InputWarning, InstanceError, read

pytestmark = pytest.mark.filterwarnings("error")
ONE_JOB = [["Job", "Duration (h)", "Due"], ["A", 10, date(2026, 3, 30)]]
EARLY_AND_LATE = [["Shift", "From", "To"], ["Early", time(6), time(14)], ["Late", "14:00", "22:00"]]


@pytest.mark.parametrize(
    "header", ["Est. Hours", "Run Hrs", "Std Hrs", "Machine hours", "Job hours", "Hours required"]
)
def test_hours_of_work(saved, header):
    jobs = read(saved(f"Job,{header}\nA,2\nB,1.5\n"))
    assert (jobs.duration, jobs.unit) == ({"A": 2, "B": 1.5}, "hours")


def test_a_lettered_machine_is_no_unit(saved):
    jobs = read(saved("Job,Machine C,Machine D,Machine H\nA,1,2,3\n"), routing="choice")
    assert jobs.duration == {"A": {"Machine C": 1, "Machine D": 2, "Machine H": 3}}


def test_a_job_or_product_called_p_is_no_header(saved, workbook):
    assert read(saved("Job,Time\nO,1\nP,2\n")).duration == {"O": 1, "P": 2}
    orders = [["Order", "Product", "Quantity"], ["A", "P", 10]]
    times = [["Product", "Time per piece (min)"], ["P", 2]]
    assert read(workbook(Orders=orders, Times=times)).duration == {"A": 20}


def test_german_export(saved):
    text = (
        "Auftrag;Vorgang;Arbeitsplatz;Rüstzeit (min);Bearbeitungszeit (min);Liefertermin\n"
        "7;10;Säge;5;12,5;02.03.2026\n7;20;Fräse;5;20;02.03.2026\n"
    )
    jobs = read(saved(text), start="2026-03-02")
    assert jobs.duration == {("7", "10"): {"Säge": 17.5}, ("7", "20"): {"Fräse": 25}}
    assert jobs.due["7", "20"] == 24 * 60


@pytest.mark.parametrize(
    "text",
    [
        "Job,Op 1,Time 1,Op 2,Time 2\nA,Saw,3,Mill,2\nB,Saw,1,,\n",
        "Job,Op1 WC,Op1 Hours,Op2 WC,Op2 Hours\nA,Saw,3,Mill,2\nB,Saw,1,,\n",
        "Job,Operation 1,,Operation 2,\n,Machine,Time,Machine,Time\nA,Saw,3,Mill,2\nB,Saw,1,,\n",
        "Job,Step 1,Step 2\nA,Saw (3),Mill (2)\nB,Saw (1),-\n",
        "Job,Routing\nA,Saw(3) -> Mill(2)\nB,Saw(1)\n",
        'Job,Route,Times\nA,Saw-Mill,"3,2"\nB,Saw,1\n',
    ],
)
def test_a_route_in_one_row(saved, text):
    jobs = read(saved(text))
    steps = {("A", "1"): {"Saw": 3}, ("A", "2"): {"Mill": 2}, ("B", "1"): {"Saw": 1}}
    assert (jobs.duration, jobs.precedence) == (steps, ((("A", "1"), ("A", "2")),))


def test_a_route_that_lacks_a_time(saved):
    with pytest.raises(InstanceError, match="row 3: 'Saw-Mill 1' is not a route"):
        read(saved('Job,Route,Times\nA,Saw-Mill,"3,2"\nB,Saw-Mill,1\n'))


def test_time_for_a_hundred(saved):
    assert read(saved("Job,Qty,Run time (h/100 pcs)\nA,250,2\n")).duration == {"A": 5}
    with pytest.raises(InstanceError, match="for several pieces"):
        read(saved("Job,Qty,Cut (h/100),Sew (h/100)\nA,250,2,1\n"), routing="sequence")


def test_priorities_in_words(saved):
    path = saved("Job,Duration,Priority\nA,1,High\nB,1,low\nC,1,\n")
    with pytest.warns(InputWarning, match="'Priority': 'weight'"):
        read(path)
    assert read(path, columns={"Priority": "weight"}).weight == {"A": 3, "B": 1, "C": 1}


def test_an_open_due_date_keeps_the_others(saved):
    with pytest.warns(InputWarning, match="'TBD' under .* no due date"):
        jobs = read(saved("Job,Duration (days),Due date (days hence)\nA,1,4\nB,1,TBD\n"))
    assert jobs.due["A"] == 4


def test_a_printed_report(saved):
    with pytest.warns(InputWarning, match="footnote: row 6"):
        jobs = read(saved("Job,Duration\nA,1\nJob,Duration\nB,2\n\nPrinted on Monday\n"))
    assert jobs.duration == {"A": 1, "B": 2}


@pytest.mark.parametrize(
    ("shifts", "hours"),
    [
        (EARLY_AND_LATE, 4 * 16),
        ([["Day", "Start", "End"], ["Mon-Fri", 8, 12], [None, 13, 16], ["Sat", "closed"]], 2 * 7),
    ],
)
def test_a_sheet_of_shifts(workbook, shifts, hours):
    path = workbook(Jobs=ONE_JOB, Shifts=shifts)
    assert read(path, start="2026-03-27").due == {"A": hours}
    assert read(path, start="2026-03-27", hours="8-9").due == {"A": 4}


def test_shifts_that_cannot_be_used(workbook):
    with pytest.warns(InputWarning, match="shifts are not used without"):
        read(workbook(Jobs=[row[:2] for row in ONE_JOB], Shifts=EARLY_AND_LATE))
    in_all = [["Day", "Hours"], ["Mon", 8]]
    with pytest.warns(InputWarning, match="sheet 'Shifts'.* hours="):
        assert read(workbook(Jobs=ONE_JOB, Shifts=in_all), start="2026-03-27").due == {"A": 96}


def test_a_time_of_day_with_am_or_pm(saved):
    path = saved("Job,Duration (min),Due\nA,30,1:00 PM\nB,30,8:15 AM\n")
    assert read(path, start="2026-03-02 08:00").due == {"A": 300, "B": 15}
    with pytest.raises(InstanceError, match="'8:15 AM' is a time of day"):
        read(saved("Job,Duration\nA,8:15 AM\n"))


def test_steps_in_different_units(saved):
    text = "Job,Op1 Machine,Op1 Time (min),Op2 Machine,Op2 Time (h)\nA,Saw,30,Mill,2\n"
    jobs = read(saved(text), unit="minutes")
    assert jobs.duration == {("A", "1"): {"Saw": 30}, ("A", "2"): {"Mill": 120}}
