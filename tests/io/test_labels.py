"""The planner's own columns, from the file to those who write the plan."""

import pickle
from datetime import date

import pytest

from pyomo_sched import InputWarning, read, read_schedule
from pyomo_sched.core.labels import job_labels, order_labels

ROUTES = """Order,Customer,Operation,Machine,Duration,Note,Price,Name
A,Ames,10,Saw,2,,5,cut
A,,20,Drill,1,by hand,5,bore
A,,20,Mill,1,with jig,5,bore
B,Bell,10,Saw,3,,7,cut
"""


def test_labels_go_by_job_and_by_order(saved):
    with pytest.warns(InputWarning, match="columns 'Note', 'Name'"):
        shop = read(saved(ROUTES), columns={"Customer": "label", "Price": None, "Order": "job"})
    shop = pickle.loads(pickle.dumps(shop))
    assert {header: list(it.values()) for header, it in job_labels(shop).items()} == {
        "Customer": ["Ames", "Ames", "Bell"],
        "Note": ["", "by hand, with jig", ""],
        "Name (as given)": ["cut", "bore", "cut"],
    }
    assert order_labels(shop) == {"Customer": {"A": "Ames", "B": "Bell"}}


def test_a_sheet_of_orders_gives_its_labels_with_their_types(workbook):
    path = workbook(
        Orders=[["Order", "Product", "Quantity", "Taken"], ["A", "Peg", 10, date(2026, 3, 2)]],
        Routings=[
            ["Product", "Operation", "Machine", "Cycle time"],
            ["Peg", 10, "Saw", 1],
            ["Peg", 20, "Sand", 2],
        ],
    )
    assert order_labels(read(path, columns={"Taken": "label"})) == {
        "Product": {"A": "Peg"},
        "Quantity": {"A": 10},
        "Taken": {"A": date(2026, 3, 2)},
    }


def test_a_plan_with_labels_is_read_without_a_warning(saved):
    jobs = read(saved("job,duration,Customer\nA,2,Ames\n"), columns={"Customer": "label"})
    assert read_schedule(saved("job,start,Customer\nA,1,Ames\n", "plan.csv"), jobs).objective == 3
