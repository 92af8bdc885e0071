"""Infeasible, unbounded, unfinished and unsuitable models."""

import logging

import numpy as np
import pyomo.environ as pyo
import pytest

from benchmarks.host_models import deadlines, our_block
from pyomo_sched import Instance, ModelError
from pyomo_sched.solver.inner.request import Inner
from pyomo_sched.solver.search.steps import ExactMip
from tests.models import PRESS, assert_solution, model_of, sched, state, with_deadline

Condition = pyo.TerminationCondition


@pytest.mark.parametrize("solver", ["highs", "glpk"])
def test_a_conflict_is_named(solver, caplog):
    model = with_deadline()
    model.harmless = pyo.Constraint(expr=model.shop.completion["C"] <= 10)
    model.rush = pyo.Constraint(expr=model.shop.completion["B"] <= 4)
    before = state(model)
    results = sched(model, solver=solver)
    assert results.solver.termination_condition == Condition.infeasible
    assert results.solver.message.endswith("These cannot hold together: due, rush.")
    assert [record.message for record in caplog.records] == [results.solver.message]
    assert state(model) == before


def test_a_conflict_that_the_relaxation_does_not_see():
    model = model_of(Instance({"long": 4, "short": 1}, release={"short": 2}))
    model.shop.start["short"].fix(2)
    model.shop.completion["long"].setub(6)
    message = sched(model).solver.message
    assert "shop.start[short] (fixed), shop.completion[long] (its bounds)" in message


def test_a_horizon_that_makes_the_model_infeasible():
    model = model_of(PRESS, horizon=10)
    model.wait = pyo.Constraint(expr=model.shop.start["A"] >= 20)
    results = sched(model)
    assert results.solver.termination_condition == Condition.infeasible
    assert "The cause is horizon=10 of block 'shop'" in results.solver.message


def test_a_horizon_that_cuts_off_better_solutions(caplog):
    jobs = Instance({"A": 5, "B": 1}, weight={"B": 100}, release={"B": 1})
    results = sched(model_of(jobs, horizon=6))
    assert results.problem.upper_bound == 605
    assert "with a longer horizon= the objective reaches 207" in results.solver.message
    assert "horizon=6 of block 'shop'" in caplog.text


def test_no_word_of_a_horizon_that_does_no_harm(caplog):
    with caplog.at_level(logging.WARNING):
        assert "horizon" not in sched(with_deadline()).solver.message
    assert not caplog.records


def test_no_time_is_not_infeasibility():
    model = deadlines(np.random.default_rng(0), 20, our_block)
    before = state(model)
    results = sched(model, time_limit=1e-6)
    assert results.solver.termination_condition == Condition.maxTimeLimit
    assert results.problem.upper_bound == np.inf
    assert state(model) == before


@pytest.mark.parametrize("solver", ["highs", "glpk"])
def test_an_unbounded_host(solver):
    model = with_deadline()
    model.bonus = pyo.Var()
    model.cost.expr -= model.bonus
    assert sched(model, solver=solver).solver.termination_condition == Condition.unbounded


def raiser(error):
    def raise_it(*_, **__):
        raise error

    return raise_it


def test_ctrl_c_returns_the_best_solution_so_far(monkeypatch):
    model = model_of(Instance([4, 3, 5, 1], release=[0, 1, 2, 3]), formulation="interval_indexed")
    model.due = pyo.Constraint(expr=model.shop.completion[0] + model.shop.completion[1] <= 25)
    monkeypatch.setattr(ExactMip, "branch", raiser(KeyboardInterrupt))
    results = sched(model)
    assert results.solver.termination_condition == Condition.userInterrupt
    assert_solution(model, results)


def test_an_error_inside_leaves_the_model_as_it_was(monkeypatch):
    model = with_deadline()
    before = state(model)
    monkeypatch.setattr(Inner, "solve", raiser(MemoryError))
    with pytest.raises(MemoryError):
        sched(model)
    assert state(model) == before


def without_objective(m):
    m.cost.deactivate()


def two_objectives(m):
    m.other = pyo.Objective(expr=0)


def squared_cost(m):
    m.cost.expr = m.shop.completion["A"] ** 2


def product_row(m):
    m.curve = pyo.Constraint(expr=m.shop.start["A"] * m.shop.start["B"] <= 4)


def with_sos(m):
    m.sos = pyo.SOSConstraint(var=m.shop.start, sos=1)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (without_objective, "one active objective, and has none"),
        (two_objectives, "has cost, other"),
        (squared_cost, "The objective is nonlinear, and 'highs'"),
        (product_row, "The constraint curve is nonlinear"),
        (with_sos, "sos is an SOS constraint"),
    ],
)
def test_an_unsuitable_model_is_refused(change, message):
    model = with_deadline()
    change(model)
    before = state(model)
    with pytest.raises(ModelError, match=message):
        sched(model)
    assert state(model) == before
