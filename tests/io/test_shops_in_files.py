"""Due dates, set-ups, rejected jobs and the like, read and written."""

import json
import math
from fractions import Fraction

import openpyxl
import pytest

from pyomo_sched import (
    Calendar,
    InputWarning,
    Instance,
    InstanceError,
    Result,
    Schedule,
    ScheduleError,
    read,
    read_schedule,
    write,
)
from pyomo_sched.core.rules.deadlines import DeadlineRule
from tests.shops import shop_keywords

pytestmark = pytest.mark.filterwarnings("error")
CALENDAR = Calendar("2026-03-06 14:00", "hours", hours="Mon-Fri 8-16", holidays=["2026-03-09"])
IN_TABLES = "duration machines weight release due deadline earliness_weight rejection_cost family"


@pytest.mark.parametrize("seed", range(40))
def test_any_shop_reads_back_equal(tmp_path, seed):
    keywords = shop_keywords(seed, unit=Fraction(1, 3) if seed % 4 == 0 else None)
    for name, kept in (("a.json", keywords), ("a.csv", [*IN_TABLES.split(), "precedence"])):
        instance = Instance(**{key: keywords[key] for key in kept if key in keywords}, unit="min")
        write(instance, tmp_path / name)
        again = read(tmp_path / name)
        assert (again, again.unit) == (instance, "minutes")


@pytest.mark.parametrize(
    "instance",
    [
        Instance.from_routes(
            {1: [(0, 2), (1, 1)], 2: [((0, 1), Fraction(1, 7))]},
            setup={1: {(1, 2): 1}},
            initial_setup={2: 3},
            breaks={0: [(-1, Fraction(1, 999_983))]},
            delay={((1, 0), (1, 1)): 2},
            calendar=CALENDAR,
        ),
        Instance({("a", 1): 1, ("b", 1): 2}, setup={(("a", 1), ("b", 1)): 4}, due=-1),
        Instance([1, 2], machines=2, precedence=[(0, 1)]),
        Instance([1], rejection_cost=0, objective={"makespan": 0}),
        Instance({}, objective="weighted_tardiness"),
    ],
)
def test_names_that_are_not_text_and_other_oddities(tmp_path, instance):
    write(instance, tmp_path / "a.json")
    assert read(tmp_path / "a.json") == instance
    assert json.loads((tmp_path / "a.json").read_text())["version"] == 2


def test_what_version_1_holds_is_written_as_that(tmp_path):
    write(Instance([1, 2], [3, 4], 1, [(0, 1)], unit="h"), tmp_path / "a.json")
    assert json.loads((tmp_path / "a.json").read_text())["version"] == 1


@pytest.mark.parametrize(
    ("keywords", "name"),
    [
        ({"objective": "makespan"}, "objective"),
        ({"breaks": [(1, 2)]}, "breaks"),
        ({"initial_setup": 1}, "set-ups"),
        ({"calendar": CALENDAR}, "calendar"),
    ],
)
def test_a_table_refuses_what_it_cannot_hold(tmp_path, keywords, name):
    with pytest.raises(InstanceError, match=f"no place for the {name}. Write JSON"):
        write(Instance([1, 2], **keywords), tmp_path / "a.csv")


@pytest.mark.parametrize(
    ("top", "job"), [({}, {"delay": 2}), ({"delay": 2}, {}), ({"delay": [["A", "B", 2]]}, {})]
)
def test_json_by_hand(saved, top, job):
    jobs = [
        {"job": "A", "duration": 1, "deadline": 9, "family": "x"},
        {"job": "B", "duration": 2, "predecessors": ["A"], "family": "y", **job},
    ]
    rules = {"machines": 2, "setup": {"1": [[0, 3], [4, 0]]}, "breaks": {"0": [[5, 6]]}}
    path = saved(json.dumps({"version": 2, "jobs": jobs, **rules, **top}), "a.json")
    assert read(path, objective="makespan") == Instance(
        {"A": 1, "B": 2},
        machines=2,
        deadline={"A": 9},
        family=["x", "y"],
        setup={1: {("x", "y"): 3, ("y", "x"): 4}},
        breaks={0: [(5, 6)]},
        delay={("A", "B"): 2},
        objective="makespan",
    )


@pytest.mark.parametrize(
    ("top", "message"),
    [
        ({"objective": "speed"}, "unknown term 'speed'"),
        ({"breaks": {"oven": [[1, 2]]}}, "unknown machine 'oven'"),
        ({"setup": [[0, 1]]}, "1 rows of 2"),
        ({"calendar": {"start": "soon"}, "unit": "h"}, "'soon' is not a date"),
        ({"unit": "ells"}, "'ells' is unknown"),
        ({"jobs": [{"duration": 1, "due": "soon"}]}, "key 'due'"),
    ],
)
def test_bad_json(saved, top, message):
    with pytest.raises(InstanceError, match=rf"a\.json: .*{message}"):
        read(saved(json.dumps({"version": 2, "jobs": [{"duration": 1}]} | top), "a.json"))


def test_the_new_columns(saved):
    text = "Job,p,Deadline,Latest end,Earliness weight,Rejection cost,Family\n"
    instance = read(saved(text + "A,1,-2,,25%,$500,red\nB,2,-,9,,,\n"))
    assert instance == Instance(
        {"A": 1, "B": 2},
        due={"A": -2},
        deadline={"B": 9},
        earliness_weight={"A": 0.25},
        rejection_cost={"A": 500},
        family={"A": "red"},
    )


@pytest.mark.parametrize(
    ("columns", "cells"),
    [("Due", "ASAP"), ("Due date", "2026-03-02"), ("Due,Due date", "1,2"), ("Deadline", "9e15")],
)
def test_unreadable_due_dates_matter_only_to_an_objective_that_needs_them(saved, columns, cells):
    path = saved(f"job,p,{columns}\nA,0.5,{cells}\n")
    with pytest.warns(InputWarning, match="(?i)not used"):
        assert read(path) == Instance({"A": 0.5})
    with pytest.raises(InstanceError):
        read(path, objective="max_tardiness")


def test_columns_given_the_other_way_round_keep_their_meaning(saved):
    path = saved("job,duration,quantity\nA,2,5\n")
    assert read(path, columns={"weight": "quantity"}) == Instance({"A": 2}, 5)
    assert read(path, columns={"duration": "cycle"}) == Instance({"A": 10})


ROUTED = Instance(
    {("A", "10"): {"a/b": 2}, ("A", "20"): {"Orders": 0.5}, ("B", "10"): {"a/b": 1}},
    precedence=[(("A", "10"), ("A", "20"))],
    due={("A", "20"): 2},
    rejection_cost={("B", "10"): 4},
    calendar=CALENDAR,
)
PLAN = Schedule(ROUTED, [(("A", "10"), "a/b", 0, 2), (("A", "20"), "Orders", 2, 2.5)])


@pytest.mark.parametrize("name", ["a.csv", "a.json", "a.xlsx"])
@pytest.mark.parametrize(
    "schedule",
    [
        PLAN,
        Schedule(Instance([2], calendar=Calendar("2026-03-02", "days")), [(0, 0, 0, 2)]),
        Schedule(Instance({"A": 1}, rejection_cost=2), []),
        Schedule(Instance([1 / 7], calendar=CALENDAR), [(0, 0, 0, 1 / 7)]),
    ],
)
def test_schedules_read_back_equal(tmp_path, name, schedule):
    write(schedule, tmp_path / name)
    assert read_schedule(tmp_path / name, schedule.instance) == schedule


def test_a_plan_in_a_table(tmp_path):
    write(PLAN, tmp_path / "a.csv")
    assert (tmp_path / "a.csv").read_text().splitlines() == [
        "job,operation,machine,start,end,status",
        "A,10,a/b,2026-03-06 14:00,2026-03-06 16:00,",
        "A,20,Orders,2026-03-10 08:00,2026-03-10 08:30,",
        "B,10,,,,rejected",
    ]


def test_a_plan_made_by_hand(saved):
    text = "Order;Machine;Start date;Start time\nA;a/b;6.3.2026;2 pm\nA;Orders;7.3.2026;09:00\n"
    with pytest.warns(InputWarning, match="row 3 is outside the working hours.*03-10 08:00"):
        assert read_schedule(saved(text), ROUTED) == PLAN


def test_the_workbook_to_hand_out(tmp_path):
    write(Result(PLAN, 8, "feasible", 1.0), tmp_path / "a.xlsx")
    book = openpyxl.load_workbook(tmp_path / "a.xlsx")
    assert book.sheetnames == ["Schedule", "Orders", "Summary", "a_b", "Orders (2)"]
    late, rejected = list(book["Orders"].values)[1:]
    assert list(map(str, late[2:])) == ["2026-03-10 08:30:00", "2026-03-06 16:00:00", "0.5", "late"]
    assert rejected == ("B", None, None, None, None, "rejected")
    summary = {row[0]: row[1] for row in book["Summary"].values}
    assert [summary[it] for it in ("value", "lower bound", "late orders", "a/b")] == [8.5, 8, 1, 2]
    assert [row[:2] for row in book["a_b"].values] == [("job", "operation"), ("A", "10")]


def test_a_result_without_a_schedule(tmp_path):
    result = Result(None, math.inf, "infeasible", 1.0, conflict=("A", ("B", 1)))
    write(result, tmp_path / "a.json")
    document = json.loads((tmp_path / "a.json").read_text())
    assert (document["objective"], document["conflict"]) == (None, ["A", ["B", 1]])
    with pytest.raises(ScheduleError, match="no schedule, since its status is 'infeasible'"):
        read_schedule(tmp_path / "a.json", ROUTED)
    for name in ("a.csv", "a.xlsx"):
        with pytest.raises(ScheduleError, match="infeasible, so there is no schedule"):
            write(result, tmp_path / name)


@pytest.mark.parametrize("name", ["a.json", "a.csv"])
def test_a_rule_that_no_format_knows_is_refused_by_name(tmp_path, monkeypatch, name):
    monkeypatch.setattr(DeadlineRule, "features", lambda *_: {"shared moulds": True})
    with pytest.raises(InstanceError, match="cannot handle shared moulds"):
        write(Instance([1, 2]), tmp_path / name)
    assert not (tmp_path / name).exists()


@pytest.mark.parametrize(
    "keys", ['"moulds": 1, "jobs": [{"duration": 1}]', '"jobs": [{"duration": 1, "moulds": 1}]']
)
def test_a_rule_that_the_reader_does_not_know_is_refused_by_name(saved, monkeypatch, keys):
    monkeypatch.setattr(DeadlineRule, "keywords", ("deadline", "moulds"))
    with pytest.raises(InstanceError, match="cannot give 'moulds'"):
        read(saved(f'{{"version": 2, {keys}}}', "a.json"))
