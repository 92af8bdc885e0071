"""New data for a block, in place."""

import io
import re

import networkx as nx
import numpy as np
import pandas as pd
import pyomo.environ as pyo
import pytest

from pyomo_sched import (
    Instance,
    InstanceError,
    ModelError,
    OptionError,
    SchedulingBlock,
    SingleMachineBlock,
)
from pyomo_sched.blocks.instance_keywords import keywords_of
from pyomo_sched.core.instance import arrays_of
from pyomo_sched.core.labels import job_labels, with_labels
from tests.models import COPIERS, apply, assert_solution, sched, solve, state, with_deadline
from tests.plant_models import PLANT_MEMBERS
from tests.plants import plant_keywords
from tests.shops import shop_keywords

FORMULATIONS = ["time_indexed", "interval_indexed", "exact"]


def model_with(members=(), **keywords):
    m = pyo.ConcreteModel()
    m.shop = SchedulingBlock(**keywords)
    m.cost = pyo.Objective(expr=m.shop.total_cost)
    for name in members:
        getattr(m.shop, name)
    return m


def valid_keywords(seed):
    keywords = (plant_keywords if seed % 3 else shop_keywords)(seed, 3 + seed % 2)
    try:
        SchedulingBlock(**keywords, formulation="exact")
    except (InstanceError, OptionError):
        return valid_keywords(seed + 1000)
    return keywords


def algebra(model):
    variables = model.component_data_objects(pyo.Var)
    rows = model.component_data_objects((pyo.Constraint, pyo.Expression))
    return (
        {each.name: (each.bounds, each.is_integer()) for each in variables},
        {row.name: str(row.expr) for row in rows},
    )


def entries(block):
    found = block.component_data_objects((pyo.Var, pyo.Expression), descend_into=False)
    return {each.name: each for each in found}


@pytest.mark.parametrize("seed", range(9))
def test_any_block_becomes_any_other_with_the_same_objects(seed):
    old, new, formulation = (
        valid_keywords(seed),
        valid_keywords(seed + 100),
        FORMULATIONS[seed // 3],
    )
    m = list(COPIERS.values())[seed % 3](model_with(PLANT_MEMBERS, **old))
    if seed % 2:
        m.nconstraints()
    before = entries(m.shop)
    m.shop.update(**dict.fromkeys(old) | new, formulation=formulation)
    fresh = model_with(PLANT_MEMBERS, **new, formulation=formulation)
    assert m.shop.instance == fresh.shop.instance
    assert all(before.get(name, each) is each for name, each in entries(m.shop).items())
    assert algebra(m) == algebra(fresh)


@pytest.mark.parametrize("seed", range(25))
def test_an_instance_is_amended_and_what_names_a_dropped_job_lapses(seed):
    keywords = valid_keywords(seed)
    whole = Instance(**keywords)
    assert Instance(**keywords_of(whole, {})) == whole
    gone = whole.jobs[seed % len(whole.jobs)]
    kind = "modes" if gone in whole.modes else "duration"
    fewer = {job: way for job, way in keywords[kind].items() if job != gone}
    for given in keywords, {"instance": whole}:
        m = model_with(**given)
        m.shop.update(**{kind: fewer}, weight=2, objective="makespan")
        left = m.shop.instance
        assert list(left.jobs) == [job for job in whole.jobs if job != gone]
        assert set(left.weight.values()) <= {2}
        for name in "due", "release", "deadline", "rejection_cost", "fixed", "demand":
            assert getattr(left, name) == {
                k: v for k, v in getattr(whole, name).items() if k != gone
            }
        for name in "delay", "max_delay", "lags":
            assert getattr(left, name) == {
                k: v for k, v in getattr(whole, name).items() if gone not in k
            }
        assert (arrays_of(left).setups is None) >= (arrays_of(whole).setups is None)


def test_sequences_tables_and_graphs_go_by_name_once_the_jobs_change():
    jobs, minutes = ["A", "B", "C"], {"A": {"x": 3}, "B": {"y": 2}, "C": {"x": 4}}
    m = model_with(
        duration=minutes,
        weight=np.array([1, 2, 3]),
        due=pd.Series([5, 6, 7], jobs),
        rejection_cost=9,
        precedence=nx.DiGraph([("A", "B"), ("A", "C")]),
        setup=pd.DataFrame(1, jobs, jobs),
        breaks={"y": [(0, 1)]},
    )
    minutes["A"]["x"] = 99
    m.shop.update()
    assert m.shop.instance.duration["A"] == {"x": 3}
    m.shop.update(duration={"D": {"x": 1}, "C": {"x": 4}, "A": {"x": 3}})
    left = m.shop.instance
    assert (left.weight, left.due) == ({"D": 1, "C": 3, "A": 1}, {"C": 7, "A": 5})
    assert (left.rejection_cost["D"], left.precedence, len(left.setup)) == (9, (("A", "C"),), 4)
    with pytest.raises(InstanceError, match="due names the unknown job 'E'"):
        m.shop.update(due={"E": 1})


@pytest.mark.parametrize("formulation", FORMULATIONS)
def test_the_hosts_rows_bounds_and_fixed_values_hold(formulation, caplog):
    m = with_deadline(formulation=formulation)
    sched(m)
    m.shop.start["B"].setlb(4)
    m.shop.completion["B"].setub(30)
    m.shop.update(instance=Instance({"D": 20, "A": 2, "B": 2}, {"B": 5}))
    assert (m.shop.schedule, m.shop.start["A"].value) == (None, 0)
    assert [m.shop.completion[job].ub for job in "DAB"] == [24, 24, 30]
    assert_solution(m, sched(m, warmstart=True))
    assert m.shop.schedule.start == {"A": 0, "B": 4, "D": 6}
    assert not caplog.text


def printed(model):
    model.pprint(ostream=(text := io.StringIO()))
    return text.getvalue()


@pytest.mark.parametrize(
    "prepare", [lambda m: None, lambda m: solve(m, "glpk"), lambda m: (solve(m), apply("round", m))]
)
@pytest.mark.parametrize(
    ("keywords", "error", "message"),
    [
        ({"duration": {"B": 2.5, ("D", 1): 9}}, ModelError, r"due uses shop.completion\[A\]"),
        (
            {"modes": {"A": [{"duration": 1}]}, "duration": {}},
            ModelError,
            r"wait uses shop.start\[B",
        ),
        ({"due": {"A": "soon"}}, InstanceError, "soon"),
        ({"horizon": 2}, OptionError, "too short"),
        ({"colour": 2}, OptionError, "no keyword 'colour'"),
    ],
)
def test_a_failed_update_changes_nothing(prepare, keywords, error, message):
    m = model_with(["late"], duration={"A": 3, "B": 2}, due={"A": 4}, weight={"B": 5})
    m.due = pyo.Constraint(expr=m.shop.completion["A"] <= 4)
    m.wait = pyo.Constraint(expr=m.shop.start["B"] >= 1)
    m.dual = pyo.Suffix(direction=pyo.Suffix.IMPORT)
    prepare(m)
    twin, before = m.clone(), entries(m.shop)
    with pytest.raises(error, match=message):
        m.shop.update(**keywords)
    assert (printed(m), state(m)) == (printed(twin), state(twin))
    assert all(before[name] is each for name, each in entries(m.shop).items())
    m.shop.update(release={"A": 1})
    assert sched(m.clone()).problem.lower_bound == 4 + 5 * 6


def test_rows_over_the_blocks_jobs_are_named_and_a_deactivated_one_may_stay(caplog):
    m = model_with(duration={"A": 3, "B": 2})
    m.paid = pyo.Var(m.shop.jobs)
    m.least = pyo.Constraint(m.shop.jobs, rule={job: m.paid[job] >= 1 for job in "AB"})
    m.late = pyo.Constraint(expr=m.shop.start["B"] >= 1)
    with pytest.raises(ModelError, match=r"late uses shop.start\[B\]; least\[B\] uses the index"):
        m.shop.update(duration={"A": 3, "C": 1})
    m.late.deactivate()
    del m.least["B"]
    m.shop.update(duration={"A": 3, "C": 1})
    for copier in COPIERS.values():
        assert sched(copier(m)).problem.lower_bound == 5
    m.late.activate()
    with pytest.raises(ModelError, match="late uses a variable that has been deleted"):
        sched(m)
    m.late.deactivate()
    m.least["C"] = m.paid["C"] >= 1
    m.shop.update(duration={"A": 3, "C": 1, "D": 1})
    assert "least has no row for the new index 'D'" in caplog.text


def test_members_by_order_stock_and_period_are_followed(caplog):
    routes = {"A": [("saw", 2), ("oven", 1)], "B": [("saw", 1)]}
    stocks = {"stocks": {"resin": 9}, "demand": {"A": {"resin": 2}}}
    m = model_with(routes=routes, due={"A": 1, "B": 9}, formulation="time_indexed", **stocks)
    ends = m.shop.order_completion
    m.by = pyo.Constraint(expr=ends["B"] + m.shop.load["saw", 0] + m.shop.consumed["resin"] <= 99)
    with pytest.raises(ModelError, match=r"by uses shop.consumed\[resin\]"):
        m.shop.update(stocks=None, demand=None)
    with pytest.raises(ModelError, match=r"by uses shop.load\[saw,0\].* give horizon="):
        m.shop.update(formulation="interval_indexed")
    assert list(ends) == ["A", "B"]
    m.shop.update(routes={"B": [("saw", 1), ("oven", 5)], "C": [("saw", 2)]})
    assert [each.name for each in ends.values()] == ["shop.completion[B,1]", "shop.completion[C,0]"]
    assert (m.shop.instance.due, m.shop.consumed["resin"]()) == ({("B", 1): 9}, 0)
    assert re.search(r"by uses shop.completion\[B,0\], which is no longer in", caplog.text)
    assert "now has further periods" in caplog.text


def test_a_row_on_the_formulations_own_variables_is_named():
    m = model_with(duration={"A": 3, "B": 2})
    m.cut = pyo.Constraint(expr=m.shop.relaxation.share[0] <= 0)
    with pytest.raises(ModelError, match=r"cut uses shop\.relaxation\.share"):
        m.shop.update(release=1)
    assert solve(m) == pytest.approx(7)


def test_a_rounded_block_is_freed_but_for_what_the_user_fixed():
    m = model_with(duration={"A": 3, "B": 2})
    m.shop.start["A"].fix(0)
    solve(m)
    token = apply("round", m)
    m.shop.update(duration={"A": 3, "B": 2, "C": 1})
    with pytest.raises(ModelError, match="no longer holds the schedule"):
        apply("round", m, reverse=token)
    with pytest.raises(ModelError, match="has no solution"):
        m.shop.fractional_schedule()
    solve(m)
    assert [each.fixed for each in m.shop.start.values()] == [True, False, False]


def test_an_indexed_block_updates_one_index_or_all_or_none():
    m, draws = pyo.ConcreteModel(), iter(range(1, 99))
    m.day = SingleMachineBlock([1, 2], duration=lambda _, day: {"A": next(draws)})
    m.day[1].update(release=5)
    m.day.update(weight=lambda _, day: day)
    with pytest.raises(OptionError, match="too short"):
        m.day.update(horizon=3)
    assert [each.instance for each in m.day.values()] == [
        Instance({"A": 1}, 1, 5),
        Instance({"A": 2}, 2),
    ]
    assert m.day[2].horizon == 2
    m.day[2].update()
    assert m.day[2].instance.duration == {"A": 3}


def test_a_planners_columns_stay_with_their_jobs():
    m = model_with(instance=with_labels(Instance({"A": 1, "B": 2}), {"Customer": ["Ost", "West"]}))
    m.shop.update(duration={"B": 2, "C": 1})
    assert job_labels(m.shop.instance) == {"Customer": {"B": "West", "C": ""}}


def test_a_block_may_begin_and_end_empty():
    m = model_with(duration={})
    for durations, cost in ({("A", 1): 3}, 3), ({"B": 1, ("A", 1): 3}, 5), ({}, 0):
        m.shop.update(duration=durations)
        assert solve(m.clone()) == pytest.approx(cost)
        assert sched(m).problem.upper_bound == cost
