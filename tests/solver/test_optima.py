import numpy as np
import pyomo.environ as pyo
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from benchmarks.host_models import KINDS, big_m_block, our_block
from tests.brute_force import optimum
from tests.models import assert_solution, model_of, sched, solve
from tests.solver import enumeration
from tests.solver.random_hosts import ours, random_host, reference
from tests.solver.routes import ROUTES, taking
from tests.strategies import instances


def assert_proved(model, results, value):
    assert results.solver.termination_condition == pyo.TerminationCondition.optimal
    assert results.problem.lower_bound == results.problem.upper_bound
    assert results.problem.upper_bound == pytest.approx(float(value), abs=1e-4)
    assert_solution(model, results)


@pytest.mark.parametrize(("solver", "seed"), [("highs", 0), ("highs", 1), ("glpk", 2)])
@pytest.mark.parametrize("kind", KINDS)
def test_six_jobs_against_brute_force(kind, solver, seed):
    model = KINDS[kind](np.random.default_rng(seed), 6, our_block)
    assert_proved(model, sched(model, solver=solver), getattr(enumeration, kind)(model))


@pytest.mark.parametrize("kind", KINDS)
def test_the_benchmarks_big_m_block_is_the_same_problem(kind):
    ours, theirs = (KINDS[kind](np.random.default_rng(3), 4, b) for b in (our_block, big_m_block))
    assert solve(theirs) == pytest.approx(float(getattr(enumeration, kind)(ours)))


def check_random_host(seed, route, **options):
    model, value = random_host(seed, ours), reference(seed)
    with taking(route):
        results = sched(model, **options)
    if value is None:
        assert results.solver.termination_condition == pyo.TerminationCondition.infeasible
    else:
        assert_proved(model, results, value)


@pytest.mark.parametrize("route", ROUTES)
@settings(max_examples=10)
@given(st.integers(0, 10**6))
def test_any_host_has_the_optimum_of_a_big_m_model(route, seed):
    check_random_host(seed, route)


@settings(max_examples=18)
@given(instances())
def test_an_uncoupled_block_goes_to_the_engine(instance):
    model = model_of(instance, formulation="interval_indexed")
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("pyomo_sched.solver.call.search", pytest.fail)
        assert_proved(model, sched(model), optimum(instance))
