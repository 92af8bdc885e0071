"""Blocks that the user gave no horizon."""

import pickle

import pyomo.environ as pyo
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pyomo.gdp import Disjunction

from pyomo_sched import Instance, SingleMachineBlock
from tests.models import PRESS, assert_solution, model_of, sched, solve, state
from tests.solver.random_hosts import ours, random_host, reference
from tests.solver.routes import taking

Condition = pyo.TerminationCondition
UNPROVED = "is not proved for a longer one"


def check_any_horizon(seed):
    """Returns whether the solver has vouched for every horizon."""
    model = random_host(seed, lambda instance, _: ours(instance, None))
    with taking("outright"):
        results = sched(model)
    if UNPROVED in results.solver.message:
        return False
    if (value := reference(seed, room=150)) is None:
        assert results.solver.termination_condition == Condition.infeasible
    else:
        assert_solution(model, results)
        assert model.goal() == pytest.approx(value, abs=1e-4)
    return True


@settings(max_examples=14)
@given(st.integers(0, 10**6))
def test_a_verdict_holds_for_every_horizon_or_says_that_it_may_not(seed):
    check_any_horizon(seed)


def two_stages():
    m = pyo.ConcreteModel()
    m.saw, m.paint = SingleMachineBlock(duration=[3, 2]), SingleMachineBlock(duration=[4, 1])
    m.flow = pyo.Constraint([0, 1], rule=lambda m, j: m.paint.start[j] >= m.saw.completion[j] + 5)
    m.cost = pyo.Objective(expr=m.paint.weighted_completion)
    return m


def test_a_block_grows_to_hold_its_schedule():
    m = two_stages()
    results = sched(m)
    assert (m.cost(), results.solver.message) == (22, "The solution is optimal.")
    assert_solution(m, results)
    assert (m.saw.horizon, m.paint.horizon >= 14) == (5, True)
    assert solve(m) <= 22


def test_it_does_not_grow_unless_the_solution_is_loaded():
    m = two_stages()
    before = state(m)
    results = sched(m, load_solutions=False)
    assert (state(m), m.paint.horizon) == (before, 5)
    m.solutions.load_from(results)
    assert m.paint.schedule.objective == 22


def test_a_disjunction_is_not_held_to_the_default_horizon():
    m = model_of(PRESS)
    start = m.shop.start["B"]
    m.either = Disjunction(expr=[[start >= 50], [m.shop.start["A"] >= 40]])
    assert sched(m).solver.message == "The solution is optimal."
    assert m.cost() == 5 * 3 + 43 + 2 * 47


def test_a_bound_past_the_default_horizon_is_a_rule():
    m = model_of(PRESS)
    m.shop.completion["C"].setub(20)
    m.wait = pyo.Constraint(expr=m.shop.start["A"] >= 15)
    assert sched(m).solver.message.endswith("together: wait, shop.completion[C] (its bounds).")


COPIES = {
    "itself": lambda m: m,
    "clone": lambda m: m.clone(),
    "pickle": lambda m: pickle.loads(pickle.dumps(m)),
}
LIMITS = {
    "setub": lambda v: v.setub(10),
    "ub": lambda v: setattr(v, "ub", v.ub),
    "bounds": lambda v: setattr(v, "bounds", v.bounds),
    "domain": lambda v: setattr(v, "domain", pyo.RangeSet(0, 10)),
    "longer domain": lambda v: setattr(v, "domain", pyo.RangeSet(0, 11)),
    "domain with steps": lambda v: setattr(v, "domain", pyo.RangeSet(0, 10, 2)),
}


@pytest.mark.parametrize(
    ("limit", "copy"), [*((name, "itself") for name in LIMITS), ("ub", "clone"), ("ub", "pickle")]
)
def test_a_bound_at_the_default_horizon_is_a_rule(limit, copy):
    """The short job would go first, but then the long one ends at 12."""
    m = model_of(Instance([9, 1], weight=[1, 20]))
    assert m.shop.horizon == 10
    LIMITS[limit](m.shop.completion[0])
    m.wait = pyo.Constraint(expr=m.shop.start[1] >= 2)
    m.later = pyo.Constraint(expr=m.shop.start[0] >= 1)
    m = COPIES[copy](m)
    assert_proved(m, 10 + 20 * 11)
    assert m.shop.completion[0].ub <= 11 <= m.shop.completion[1].ub == m.shop.horizon


def test_a_block_that_has_grown_still_knows_its_own_bounds():
    m = two_stages()
    sched(m)
    m = m.clone()
    m.wait = pyo.Constraint(expr=m.paint.start[0] >= m.paint.horizon)
    assert_solution(m, sched(m))
    m.paint.start[0].setub(m.paint.horizon)
    m.longer = pyo.Constraint(expr=m.paint.start[0] >= m.paint.horizon + 1)
    assert sched(m).solver.termination_condition == Condition.infeasible


def test_a_reward_for_waiting_is_said_to_depend_on_the_horizon():
    m = model_of(PRESS)
    m.cost.sense = pyo.maximize
    assert f"horizon=10 of block 'shop', and {UNPROVED}" in sched(m).solver.message


def assert_proved(m, value):
    assert (sched(m).solver.message, m.cost()) == ("The solution is optimal.", value)


def test_a_reward_for_waiting_ends_at_the_deadline():
    m = model_of(Instance([3, 2], deadline=50))
    m.cost.sense = pyo.maximize
    assert_proved(m, 98)


def test_integer_completions_have_room_to_be_rounded_up():
    m = model_of(Instance([1.5, 1.5]))
    m.shop.completion.domain = pyo.Integers
    assert_proved(m, 2 + 4)


def test_an_integer_start_may_fit_no_gap_between_breaks():
    m = model_of(Instance([2], breaks=[(4 * k - 1.25, 4 * k + 0.25) for k in range(20)]))
    m.shop.start.domain = pyo.Integers
    assert_proved(m, 79)


def test_jobs_that_a_machine_ties_together_may_fit_no_gap_between_breaks():
    breaks = [(20 * k + 4, 20 * k + 20) for k in range(10)]
    m = model_of(Instance([2, 2], machines=2, breaks=breaks))
    start = m.shop.start
    m.after = pyo.Constraint(expr=start[1] >= start[0] + 7)
    m.soon = pyo.Constraint(expr=start[0] >= start[1] + 1 - 8 * m.shop.assign[0, 0])
    assert_proved(m, 202 + 209)


def test_a_block_grows_with_starts_in_a_domain_of_steps():
    m = model_of(Instance([3, 2]))
    m.slots = pyo.RangeSet(0, 300, 15)
    m.shop.start.domain = m.slots
    assert_proved(m, 20)
