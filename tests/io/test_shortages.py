"""A plant's rules as planners list them, and what is kept of one that cannot hold."""

import pytest

from pyomo_sched import InputWarning, read

pytestmark = pytest.mark.filterwarnings("error")
MONDAY = "2026-03-02 00:00"


def jobs(header, *cells):
    rows = ([f"J{at}", f"M{at}", 2, cell] for at, cell in enumerate(cells))
    return [["Job", "Machine", "Duration (h)", header], *rows]


def test_what_is_missing_comes_with_the_last_delivery(workbook):
    stock = [["Material", "Date", "Amount"], ["Resin", None, 10], ["Resin", 8, 4]]
    path = workbook(Jobs=jobs("Resin", 10, 10), Materials=[*stock, ["Resin", "TBD", 50]])
    with pytest.warns(InputWarning) as caught:
        assert read(path).stocks == {"Resin": ((0, 10), (8, 10))}
    assert "is not counted" in str(caught[0].message)
    assert "6 of 'Resin' is missing" in str(caught[1].message)


@pytest.mark.parametrize(
    ("cell", "cause", "demand"),
    [
        (5, "too little of 'Crew' for 'J2'", {"Crew": 2}),
        ("many", "a cell under", {}),
        ("#DIV/0!", "a cell under", {}),
    ],
)
def test_one_bad_demand_leaves_the_crew_to_the_other_jobs(workbook, cell, cause, demand):
    path = workbook(Jobs=jobs("demand:Crew", 1, 2, cell), Crews=[["Name", "Count"], ["Crew", 2]])
    with pytest.warns(InputWarning, match=cause):
        instance = read(path)
    assert (instance.demand["J1"], instance.demand.get("J2", {})) == ({"Crew": 2}, demand)


def test_one_impossible_wait_leaves_the_other_limits(saved):
    rows = "A,1,Saw,1,,\nA,2,Mill,1,3,2\nB,1,Saw,1,,\nB,2,Mill,1,1,2\n"
    with pytest.warns(InputWarning, match="the wait before 'A 2'"):
        instance = read(saved("Order,Op,Machine,Duration,Min wait,Max wait\n" + rows))
    assert instance.max_delay == {(("B", "1"), ("B", "2")): 2}


def test_amounts_are_converted_to_the_unit_of_the_stock(workbook):
    instance = read(
        workbook(
            Jobs=jobs("Resin (g)", 500),
            Stock=[["Material", "On hand", "Unit"], ["Resin", 2, "kg"]],
            Deliveries=[["Material", "Incoming", "Date"], ["Resin", "0.1 t", 8]],
        )
    )
    assert instance.demand == {"J0": {"Resin": 0.5}}
    assert instance.stocks == {"Resin": ((0, 2), (8, 100))}


@pytest.mark.parametrize(
    "crews",
    [
        [["Crew", "Mon", "Tue"], ["Operators", 1, 2]],
        [["Name", "Days"], ["First", "Mon-Tue"], ["Second", "Tue"]],
    ],
)
def test_a_crew_by_weekday_or_by_person(workbook, crews):
    instance = read(workbook(Jobs=jobs("Operators", 2), Crews=crews), start=MONDAY)
    assert instance.resources["Operators"][:3] == ((0, 1), (24, 2), (48, 0))


def test_purchases_are_deliveries_and_do_not_replace_the_orders(workbook):
    path = workbook(
        Work=[
            ["Order", "Machine", "Duration (h)", "Material", "Amount"],
            ["A", "Press", 1, "PP", 30],
            ["B", "Press", 1, "ABS", 5],
        ],
        Stock=[["Material", "On hand"], ["PP", 10], ["ABS", 5]],
        **{"Purchase orders": [["PO", "Material", "Quantity", "Delivery date"], [9, "PP", 20, 8]]},
    )
    instance = read(path)
    assert (instance.jobs, instance.stocks["PP"]) == (("A", "B"), ((0, 10), (8, 20)))
