"""The engine, the blocks' own programs and the transformations, far from 0 and in other units."""

import shutil
from fractions import Fraction

import pyomo.environ as pyo
import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st

import pyomo_sched
from pyomo_sched import Instance, ModelError, Schedule, ScheduleError
from pyomo_sched.core.instance import with_weights
from tests.brute_force import optimum
from tests.models import PRESS, apply, model_of, solve, solved
from tests.solver.disguises import Disguise
from tests.strategies import instances

SECONDS, MILLISECONDS = 1_766_000_000, 2 * 10**12
NO_GAP = {"mip_rel_gap": 0}
ORIGINS = pytest.mark.parametrize("now", [SECONDS, MILLISECONDS])
disguises = st.builds(
    Disguise,
    shift=st.sampled_from([0, SECONDS, MILLISECONDS]),
    unit=st.sampled_from([Fraction(1), Fraction(3600), Fraction(10**6)]),
) | st.builds(Disguise, shift=st.sampled_from([0, SECONDS]), unit=st.just(Fraction(1, 1000)))


def plain_cost(cost, instance, disguise):
    """With what floats cannot tell at that origin."""
    constant = disguise.shift * sum(map(Fraction, instance.weight.values()))
    return float(
        (Fraction(cost) - constant) / disguise.unit
    ), 1e-5 + 2e-15 * constant / disguise.unit


@settings(max_examples=40)
@given(instances(), disguises, st.sampled_from([1e-9, 1, 1e9]))
def test_the_engine(instance, disguise, factor):
    moved = disguise.instance(instance)
    weight = {job: factor * weight for job, weight in moved.weight.items()}
    result = pyomo_sched.solve(with_weights(moved, weight))
    result.schedule.validate(preemption=False)
    cost, blur = plain_cost(Schedule(moved, result.schedule.pieces).objective, instance, disguise)
    assert result.status == "optimal"
    assert cost == pytest.approx(float(optimum(instance)), abs=blur)


@pytest.mark.parametrize("formulation", ["auto", "interval_indexed", "exact"])
@settings(max_examples=15, phases=[Phase.generate])
@given(instances(), disguises)
def test_a_block_bounds_and_rounds(formulation, instance, disguise):
    model, best = model_of(disguise.instance(instance), formulation=formulation), optimum(instance)
    pyo.assert_optimal_termination(pyo.SolverFactory("highs").solve(model, options=NO_GAP))
    bound, blur = plain_cost(pyo.value(model.cost), instance, disguise)
    assert bound <= best + blur
    if formulation == "exact":
        assert bound >= best - blur
    apply("round", model)
    apply("improve", model)
    model.shop.schedule.validate(preemption=False)
    assert plain_cost(pyo.value(model.cost), instance, disguise)[0] == pytest.approx(
        float(best), abs=blur
    )


@ORIGINS
@pytest.mark.parametrize("formulation", ["auto", "time_indexed", "interval_indexed"])
def test_the_bound_moves_with_the_origin(now, formulation):
    near = model_of(PRESS, formulation=formulation)
    far = model_of(Disguise(shift=now).instance(PRESS), formulation=formulation)
    assert solve(far) - 8 * now == pytest.approx(solve(near), abs=1e-2)
    assert far.shop.formulation == near.shop.formulation


@ORIGINS
@pytest.mark.parametrize("factor", [1e-9, 1])
def test_a_missed_deadline_is_reported(now, factor):
    model = solved(Disguise(shift=now).instance(PRESS))
    end = model.shop.completion["A"]
    model.met = pyo.Constraint(expr=factor * end <= factor * (now + 6))
    model.missed = pyo.Constraint(expr=factor * end <= factor * (now + 2))
    model.shop.start["C"].setub(now + 2)
    apply("round", model)
    assert model.shop.report.violations == ("missed", "shop.start[C]")


@ORIGINS
@pytest.mark.parametrize("factor", [1e-9, 1])
def test_improve_keeps_a_deadline(now, factor):
    model = model_of(Instance([3, 2, 4], [1, 5, 2], now))
    model.due = pyo.Constraint(expr=factor * model.shop.completion[0] <= factor * (now + 5))
    model.cost.expr = 9 * model.shop.completion[0] + model.shop.completion[2]
    solve(model)
    apply("alpha_point", model, alpha=1)
    assert model.shop.schedule.start[0] == now
    model.cost.expr = model.shop.weighted_completion
    apply("improve", model)
    assert model.shop.schedule.start == {1: now, 0: now + 2, 2: now + 5}


@ORIGINS
def test_a_small_overlap_is_a_fault(now):
    pieces = [(0, 0, now + 0.5, now + 3.5), (1, 0, now + 3.49, now + 5.49)]
    with pytest.raises(ScheduleError, match="overlap"):
        Schedule(Instance([3, 2], release=now), pieces).validate()


@pytest.mark.skipif(not shutil.which("cbc"), reason="CBC is not installed")
def test_a_solver_that_reports_eight_digits():
    far = Disguise(shift=SECONDS + 77).instance(PRESS)
    solve(model := model_of(far), "cbc")
    apply("round", model)
    relaxed = model.shop.report.relaxed_objective - 8 * (SECONDS + 77)
    assert relaxed == pytest.approx(solve(model_of(PRESS)), abs=1e-3)
    solve(model := model_of(far, formulation="exact"), "cbc")
    with pytest.raises(ModelError, match="too few digits"):
        model.shop.fractional_schedule()
