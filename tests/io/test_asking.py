"""Where the headers do not settle it, the columns are shown, and what is offered works."""

import ast
import re

import pandas
import pytest

from pyomo_sched import InputWarning, Instance, InstanceError, from_dataframe, read

pytestmark = pytest.mark.filterwarnings("ignore::pyomo_sched.InputWarning")


def asked(path, **options):
    with pytest.raises(InstanceError) as caught:
        read(path, **options)
    return str(caught.value)


def offers(message):
    """The keywords after each "give"."""
    pairs = re.findall(r", give (columns|routing)=(\{.*?\}|'\w+')\.", message)
    return [{name: ast.literal_eval(value)} for name, value in pairs]


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("Zlecenie,Sztuki,Maszyna,Godziny\nZ1,400,Prasa,3\nZ2,150,Piec,1\n", []),
        ("Zlecenie,Godziny,Limit\nZ1,3,1\nZ2,1,2\n", []),
        ("Job,Line,Godziny\nZ1,1,3\nZ2,2,1\n", []),
        ("Job,Boxes\nA,300\n", []),
        (
            "Ticket no,Boxes,Fitting time,Lead time\n7,3,2,9\n",
            [{"columns": {"Fitting time": "duration"}}],
        ),
        ("Job,Boxes,Work\nA,3,2 h\nB,4,30 min\n", [{"columns": {"Work": "duration"}}]),
        ("Job,Qty,Sewing time each\nA,3,2\n", [{"columns": {"Sewing time each": "cycle"}}]),
        ("Job,Cut,Weld\nA,3,2\n", [{"routing": "choice"}, {"routing": "sequence"}]),
        ("A,4\nB,3\n", [{"columns": {"column1": "job", "column2": "duration"}}]),
        ("Job,Machine,p\nA,Saw,3\nA,Saw,2\nB,Saw,1\n", [{"routing": "sequence"}]),
        ("Job,Step,Machine,p,Note\nA,1,X,3,a\nA,1,X,2,b\nA,2,Y,1,a\n", []),
    ],
)
def test_a_flag_is_offered_only_on_evidence_and_works(saved, text, expected):
    path = saved(text)
    assert offers(asked(path)) == expected
    for options in expected:
        assert read(path, **options).jobs


def test_each_column_is_shown_with_values(saved, workbook):
    message = asked(saved("Plan\nNr.;Sztuki;Godziny\nZ1;4;1,5\nZ2;4;2\nZ3;5;3\nZ4;6;4\n"))
    assert "\n  'Sztuki' (4, 5, 6)\n  'Godziny' (1,5; 2; 3; ...)\n" in message
    path = workbook(One=[["Nr.", "Sztuki"], ["Z1", 4]], Two=[["Nr.", "Godziny"], ["Z1", 2]])
    assert "'Godziny' (2)" in asked(path)
    assert read(path, columns={"Godziny": "duration"}).duration == {"Z1": 2}
    with pytest.raises(InstanceError, match=r"'Work h' \(2\).*If that is 'Work h', give"):
        from_dataframe(pandas.DataFrame({"Work h": [2]}))


def test_a_flag_that_would_fail_is_replaced_by_the_fault(saved):
    message = asked(saved("Job,Hours\nA,1\nB,2\nC,soon\n"))
    assert not offers(message)
    assert "further fault: row 4, column 'Hours'" in message


def test_columns_without_a_header_go_by_number(saved):
    path = saved("3,1,2\n1,2,3\n2,1,4\n")
    assert read(path, columns={1: "duration", "2": "weight"}) == Instance([3, 1, 2], [1, 2, 1])
    assert read(path, columns={"Column 3": "duration"}) == Instance([2, 3, 4])


def test_a_known_header_wins_over_one_that_only_says_duration(saved):
    assert read(saved("Time,Expected duration\n3,1\n")).duration == {0: 3}


def test_a_number_may_be_a_header(saved):
    assert read(saved("Kind,1,7\nA,4,3\n"), columns={"1": "duration"}).duration == {"A": 4}


def test_numbers_under_an_id_name_the_jobs(saved):
    assert read(saved("TicketID,Expected duration\n71,3\n72,1\n")).duration == {"71": 3, "72": 1}


@pytest.mark.parametrize(
    ("header", "cells", "hint"),
    [
        ("EQP no", "a b a", "Give columns={'EQP no': 'machine'}"),
        ("Where", "Press1 Oven Oven", "Give columns={'Where': 'machine'}"),
        ("Maszyna", "Piec Prasa Piec", r"If 'Maszyna' \(Piec, Prasa\) does, name it as in"),
    ],
)
def test_machines_that_go_unused_are_pointed_out(saved, header, cells, hint):
    rows = "".join(f"J{row},{cell},1\n" for row, cell in enumerate(cells.split()))
    with pytest.warns(InputWarning, match=hint):
        read(saved(f"Job,{header},p\n{rows}"))


@pytest.mark.parametrize("columns", [None, {"Material": None}, {"Material": "label"}])
@pytest.mark.parametrize(
    ("text", "plain"),
    [
        ("Job,p,Material\nA,2,tin\nB,1,tin\nA,2,oak\n", "Job,p\nA,2\nB,1\n"),
        (
            "Job,Op,Machine,p,Material\nA,1,X,2,tin\nA,1,X,,oak\nA,1,Y,3,tin\nA,2,X,1,tin\n",
            "Job,Op,Machine,p\nA,1,X,2\nA,1,Y,3\nA,2,X,1\n",
        ),
    ],
)
def test_rows_that_differ_only_in_unused_columns_are_one(saved, text, plain, columns):
    assert read(saved(text), columns=columns) == read(saved(plain))


def test_rows_that_are_equal_throughout_are_refused(saved):
    assert "duplicate of row 2, with the same" in asked(saved("Job,p,Note\nA,2,a\nA,2,a\n"))
