"""A model that changes under its block, and data with Pyomo's units."""

import gc
import logging
import pickle
from contextlib import nullcontext

import pyomo.environ as pyo
import pytest
from pyomo.util.check_units import assert_units_consistent

from pyomo_sched import (
    InstanceError,
    ModelError,
    OptionError,
    SingleMachineBlock,
    UnrelatedMachinesBlock,
)
from tests.models import apply, sched, solve, state, with_deadline


def jobs_in_a_set(mutable=True):
    m = pyo.ConcreteModel()
    m.J = pyo.Set(initialize=["A", "B"])
    m.p = pyo.Param(m.J, initialize={"A": 3, "B": 2}, default=4, mutable=mutable)
    return m


def finished(m, **keywords):
    m.shop = UnrelatedMachinesBlock(**keywords)
    m.cost = pyo.Objective(expr=m.shop.weighted_completion)
    return m


def values_of(model):
    return {job: pyo.value(model.p[job]) for job in model.J}


WAYS = {
    "Param": lambda m: {"duration": m.p, "machines": 1},
    "entries": lambda m: {"duration": {job: m.p[job] for job in m.J}},
    "function": lambda m: {"duration": values_of},
    "helper": lambda m: {"duration": lambda model: values_of(model)},
    "rule": lambda m: {"rule": lambda block: {"duration": values_of(block.model())}},
}


@pytest.mark.parametrize("reader", ["highs", "glpk"])
@pytest.mark.parametrize("way", WAYS)
def test_other_solvers_refuse_a_job_added_to_the_set(way, reader, caplog):
    m = jobs_in_a_set()
    finished(m, **WAYS[way](m))
    m.J.add("C")
    with pytest.raises(ModelError, match=r"after its scheduling block .* shop.update\(\)"):
        solve(m, reader)
    assert not [record for record in caplog.records if record.levelno >= logging.ERROR]


@pytest.mark.parametrize("way", WAYS)
def test_sched_follows_values_and_jobs(way):
    m = jobs_in_a_set()
    finished(m, **WAYS[way](m), due={"B": 1})
    m.p["A"] = 1
    assert sched(m).problem.lower_bound == 1 + 3
    m.J.add("C")
    m.J.remove("B")
    if way == "entries":
        with pytest.raises(ModelError, match=r"gained 'C' .* duration= lists the old entries"):
            sched(m)
        m.shop.update(**WAYS[way](m))
    assert sched(m).problem.lower_bound == solve(m) == 1 + 5


def test_so_it_does_with_a_param_that_is_not_mutable_and_in_a_copy():
    m = jobs_in_a_set(mutable=False)
    finished(m, duration=m.p)
    for twin in (m.clone(), pickle.loads(pickle.dumps(m))):
        twin.J.remove("B")
        assert sched(twin).problem.lower_bound == 3
    assert sched(m).problem.lower_bound == 7


@pytest.mark.parametrize(
    ("name", "members", "new", "cost"),
    [
        ("precedence", [], ("A", "B"), 8),
        ("breaks", [(9, 10)], (1, 2), 11),
        ("machines", ["x"], "y", 5),
    ],
)
def test_a_set_among_the_keywords_is_followed(name, members, new, cost):
    m = pyo.ConcreteModel()
    m.given = pyo.Set(initialize=members, dimen=None)
    finished(m, duration={"A": 3, "B": 2}, **{name: m.given})
    m.given.add(new)
    assert sched(m).problem.lower_bound == cost
    m.given.remove(new)
    assert sched(m).problem.lower_bound == 7


def test_a_value_that_a_function_has_read_is_watched_and_others_are_not():
    m = jobs_in_a_set()
    finished(m, duration=lambda model: {"A": pyo.value(model.p["A"])})
    m.p["B"] = 9
    assert solve(m) == pytest.approx(3)
    m.p["A"] = 9
    with pytest.raises(ModelError, match=r"p\[A\] changed from 3 to 9"):
        solve(m)


@pytest.mark.parametrize("failure", ["infeasible", "option", "row"])
def test_a_failed_solve_leaves_the_old_data(failure):
    m = jobs_in_a_set()
    finished(m, duration=m.p)
    m.due = pyo.Constraint(expr=m.shop.completion["B" if failure == "row" else "A"] <= 5)
    m.shop.start["B"].setlb(1)
    solve(m)
    before = state(m)
    m.p["A"] = 6
    m.J.remove("B")
    with nullcontext() if failure == "infeasible" else pytest.raises((ModelError, OptionError)):
        sched(m, solver="none" if failure == "option" else "highs")
    m.p["A"] = 3
    m.J.add("B")
    assert state(m) == before
    assert m.shop.fractional_schedule().instance.jobs == ("A", "B")


def test_weights_from_a_function_may_change_without_another_call():
    m, draws = jobs_in_a_set(), iter([[3, 2], [50, 60]])
    finished(m, duration=lambda _: dict(zip("AB", next(draws), strict=True)), weight=lambda m: m.p)
    m.p["A"] = 10
    assert sched(m).problem.lower_bound == 10 * 3 + 2 * 5


def test_a_replaced_param_is_followed():
    m = jobs_in_a_set()
    finished(m, duration={"A": 3, "B": 2}, weight=m.p)
    m.del_component(m.p)
    m.p = pyo.Param(m.J, initialize=7, mutable=True)
    with pytest.raises(ModelError, match="p was replaced"):
        solve(m)
    assert sched(m).problem.lower_bound == 7 * 7


def test_the_rules_of_plants_may_be_params_over_pairs():
    m, steps = pyo.ConcreteModel(), [("A", 0), ("A", 1), ("B", 0)]
    m.steps = pyo.Set(initialize=steps)
    m.wait = pyo.Param([(*steps[0], *steps[1])], initialize=0)
    m.lag = pyo.Param(m.steps, m.steps, initialize={(*steps[2], *steps[0]): -1})
    m.needs = pyo.Param(m.steps, ["crew"], initialize={("A", 1, "crew"): 2}, mutable=True)
    m.shut = pyo.Set(["saw"], initialize={"saw": [(4, 6)]})
    routes = {"A": [("saw", 2), ("oven", 1)], "B": [("saw", 1)]}
    given = {"max_delay": m.wait, "lags": m.lag, "demand": m.needs, "closed": m.shut}
    instance = finished(m, routes=routes, resources={"crew": 2}, **given).shop.instance
    assert (instance.max_delay, instance.closed) == ({(steps[0], steps[1]): 0}, {"saw": ((4, 6),)})
    assert (instance.lags, instance.demand) == ({(steps[2], steps[0]): -1}, {steps[1]: {"crew": 2}})


@pytest.mark.parametrize(
    ("state_row", "warns"),
    [
        (lambda shop: shop.start["B"] >= 4, True),
        (lambda shop: 4 + 9 * shop.assign["B", 0] <= shop.completion["B"], True),
        (lambda shop: shop.start["B"].setlb(4) or pyo.Constraint.Skip, True),
        (lambda shop: shop.start["B"] >= 4 * shop.present["B"], False),
        (lambda shop: shop.present["B"].fix(1) or shop.start["B"] >= 4, False),
        (lambda shop: shop.start["B"] == 4, False),
        (lambda shop: shop.start["A"] >= 4, False),
    ],
)
def test_a_least_time_that_forces_an_optional_job_to_run_warns(state_row, warns, caplog):
    m = finished(pyo.ConcreteModel(), duration={"A": 3, "B": 2}, rejection_cost={"B": 0})
    m.now = pyo.Constraint(expr=state_row(m.shop))
    sched(m)
    assert ("forces the optional job 'B' to run" in caplog.text) == warns


def test_a_job_added_to_the_blocks_own_set_is_refused():
    m = with_deadline()
    m.shop.jobs.add("D")
    with pytest.raises(ModelError, match=r"shop\.jobs was changed"):
        sched(m)


@pytest.mark.parametrize("collect", [False, True])
@pytest.mark.parametrize("stale", ["due", "cost"])
@pytest.mark.parametrize("use", [sched, lambda m: apply("round", m)])
def test_what_uses_a_deleted_block_is_named(use, stale, collect):
    m = with_deadline()
    m.del_component(m.shop)
    m.shop = SingleMachineBlock(duration={"A": 3})
    if stale == "due":
        m.cost.expr = m.shop.makespan
    else:
        m.due.set_value(m.shop.completion["A"] <= 3)
    if collect:
        gc.collect()
    with pytest.raises(ModelError, match=f"{stale} uses a variable that has been deleted"):
        use(m)


def test_another_models_block_counts_only_once_it_is_fixed():
    m, other = with_deadline(date=20), with_deadline()
    m.after = pyo.Constraint(expr=m.shop.start["A"] >= other.shop.completion["A"])
    with pytest.raises(ModelError, match=r"after uses shop.completion\[A\] of another model"):
        sched(m)
    sched(other)
    other.shop.completion.fix()
    pyo.assert_optimal_termination(sched(m))
    assert m.shop.start["A"].value == 3


def test_a_row_on_a_deactivated_block_warns(caplog):
    m = with_deadline()
    m.spare = SingleMachineBlock(duration=[5])
    m.spare.deactivate()
    m.after = pyo.Constraint(expr=m.shop.start["A"] >= m.spare.completion[0])
    sched(m)
    assert "after uses block 'spare', which is deactivated" in caplog.text


@pytest.mark.parametrize("load", [True, False])
def test_an_infeasible_solve_leaves_no_old_schedule(load):
    m = with_deadline()
    sched(m)
    m.rush = pyo.Constraint(expr=m.shop.completion["B"] <= 4)
    sched(m, load_solutions=load)
    assert (m.shop.schedule, m.shop.report) == (None, None)


@pytest.fixture
def u():
    pytest.importorskip("pint")
    return pyo.units


def test_times_are_converted_to_the_shortest_unit_of_the_durations(u):
    m = pyo.ConcreteModel()
    m.due = pyo.Param(["A"], initialize=0.125, units=u.day)
    duration = {"A": 2 * u.hour, "B": 50 * u.minute}
    finished(m, duration=duration, due=m.due, breaks=[(1 * u.hour, 4200 * u.s)], horizon=5 * u.hour)
    instance = m.shop.instance
    assert (instance.unit, m.shop.horizon) == ("minutes", 300)
    assert (instance.duration, instance.due) == ({"A": 120, "B": 50}, {"A": 180})
    assert sched(m).problem.lower_bound == 50 + 190


def test_an_update_keeps_the_unit_that_the_hosts_rows_are_in(u):
    m = finished(pyo.ConcreteModel(), duration=[2 * u.hour])
    m.shop.update(duration=[2 * u.hour, 30 * u.minute])
    assert m.shop.instance.duration == {0: 2, 1: 0.5}


def test_a_stated_unit_wins_and_prices_follow_it(u):
    m = pyo.ConcreteModel()
    m.w = pyo.Param(initialize=2, units=u.kg / u.minute)
    finished(m, duration=[30 * u.minute], weight=[m.w], unit="hours")
    assert m.shop.instance.duration == {0: 0.5}
    m.w = 3
    assert sched(m).problem.lower_bound == m.shop.schedule.objective == 3 * 30


def test_a_model_with_units_can_still_be_checked_by_pyomo(u):
    m = jobs_in_a_set()
    assert_units_consistent(finished(m, duration=m.p))


def test_units_that_cannot_be_reconciled_are_refused(u):
    with pytest.raises(InstanceError, match="weight= mixes the units"):
        finished(pyo.ConcreteModel(), duration=[1, 2], weight=[1 * u.kg, 5 * u.g])
    with pytest.raises(InstanceError, match="Say which they are in"):
        finished(pyo.ConcreteModel(), duration=[1, 2], release=[1 * u.hour, 5 * u.minute])


def test_a_row_in_another_unit_than_its_block_is_refused(u):
    m = finished(pyo.ConcreteModel(), duration=[2 * u.hour])
    m.wait = pyo.Constraint(expr=m.shop.start[0] >= 90 * u.minute)
    with pytest.raises(ModelError, match="wait mixes minutes and hours"):
        sched(m)
    m.wait.set_value(m.shop.start[0] >= u.convert(90 * u.minute, u.hour))
    assert sched(m).problem.lower_bound == pytest.approx(3.5)


def test_so_is_a_bound_and_so_it_is_where_the_unit_is_a_label(u):
    m = finished(pyo.ConcreteModel(), duration=[2], unit="h")
    m.shop.start[0].setlb(90 * u.minute)
    with pytest.raises(ModelError, match=r"shop.start\[0\] mixes minutes and hours"):
        sched(m)


def test_blocks_in_different_units_are_linked_only_with_a_factor():
    m = finished(pyo.ConcreteModel(), duration=[30], unit="minutes")
    m.saw = SingleMachineBlock(duration=[2], unit="hours")
    m.flow = pyo.Constraint(expr=m.shop.start[0] >= m.saw.completion[0])
    with pytest.raises(ModelError, match="flow mixes minutes and hours"):
        sched(m)
    m.flow.set_value(m.shop.start[0] >= 60 * m.saw.completion[0])
    assert sched(m).problem.lower_bound == 150
