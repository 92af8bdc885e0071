"""Saying what the columns hold: in the option columns, or once on a sheet of settings."""

import pytest

from pyomo_sched import InputWarning, InstanceError, OptionError, read

pytestmark = pytest.mark.filterwarnings("error")
JOBS = [["Nimi", "Aika", "Raja"], ["A", 20, 2]]


def test_a_column_may_have_its_own_unit(saved):
    path = saved("Job,Aika,Raja (h)\nA,20,2\n")
    jobs = read(path, columns={"Aika": "duration:h", "Raja (h)": "due:days"})
    assert (jobs.unit, jobs.duration, jobs.due) == ("hours", {"A": 20}, {"A": 48})
    jobs = read(path, columns={"Aika": "duration:Saw:min", "Raja (h)": "duration:Mill:hours"})
    assert jobs.duration == {"A": {"Saw": 20, "Mill": 120}}
    jobs = read(path, columns={"Aika": "duration:Day", "Raja (h)": "duration:Night"}, unit="h")
    assert jobs.machines == ("Day", "Night")


@pytest.mark.parametrize(("field", "mend"), [("due:dys", "one of"), ("weight:days", "Only times")])
def test_a_wrong_unit(saved, field, mend):
    with pytest.raises(OptionError, match=mend):
        read(saved("p,Raja\n1,2\n"), columns={"Raja": field})


@pytest.mark.parametrize(
    "settings",
    [
        [["Column Aika", "Duration:hours"], ["Column 'Raja'", "due:days"]],
        [["Header", "Value"], ["Aika", "duration:hours"], ["Raja", "due:days"]],
        [["Column", "Aika", "duration:hours"], ["Column", "Raja", "due:days"]],
        [["Columns", "Aika=duration:hours, Raja = due:days"]],
    ],
)
def test_the_settings_hold_the_meanings(workbook, settings):
    path = workbook(Settings=settings, Data=JOBS)
    assert read(path).due == {"A": 48}
    assert read(path, columns={"Raja": "release:hours"}).release == {"A": 2}


def test_a_meaning_that_cannot_be_used(workbook):
    with pytest.warns(InputWarning, match="row 2: no sheet has a column 'Kone'"):
        read(workbook(Data=[["p"], [1]], Settings=[["Unit", "h"], ["Kone", "machine"]]))
    with pytest.raises(InstanceError, match="'Settings', row 1: 'length' is not a field"):
        read(workbook(Data=JOBS, Settings=[["Column Aika", "length"]]))


def test_a_caller_gets_what_was_inferred(saved):
    assert read(saved("Part,p\nA,1\n")).remarks == ("The column 'Part' names the jobs.",)
