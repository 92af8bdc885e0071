"""The lemmas and theorems for one machine, job by job and by exact expectation."""

import math
from itertools import pairwise

import numpy as np
import pyomo.environ as pyo
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from pyomo_sched import Instance, ModelError, OptionError, Schedule, rounding
from pyomo_sched.core.schedule import table_of
from tests.models import TWINS, model_of, solve
from tests.strategies import instances

E = math.e
SLACK = 1e-6


@st.composite
def lp_points(draw, **kind):
    """A feasible point of (LP), as (schedule, completion times).

    The theorems hold at every point, and a mix of two vertices is far more fractional than an
    optimum.
    """
    instance = draw(instances("single", min_jobs=2, max_jobs=5, longest=4, **kind))
    model = model_of(instance, formulation="time_indexed")
    variables = list(model.component_data_objects(pyo.Var))
    solve(model)
    first = [variable.value for variable in variables]
    model.cost.expr = sum(draw(st.integers(-1, 5)) * c for c in model.shop.completion.values())
    solve(model)
    part = draw(st.sampled_from([0.3, 0.5, 0.9, 1]))
    for variable, value in zip(variables, first, strict=True):
        variable.set_value(part * value + (1 - part) * variable.value, skip_validation=True)
    schedule = model.shop.fractional_schedule()
    schedule.validate()
    return schedule, np.array([variable.value for variable in model.shop.completion.values()])


def ends(schedule):
    schedule.validate()
    return np.array(list(schedule.completion.values()))


def stretches(schedule):
    """The ranges of alpha within which no alpha-point leaves its piece."""
    table, cuts = table_of(schedule), {0.0, 1.0}
    for job in set(table.job):
        own = table.job == job
        cuts.update(np.cumsum(table.share[own][np.argsort(table.start[own])]).round(7).tolist())
    return list(pairwise(sorted(cuts)))


def expected(ranges, distribution, algorithm):
    """Each job's expected completion time, where ``algorithm`` is constant on each range."""
    assert distribution(1) - distribution(0) == pytest.approx(1)
    return sum(
        (distribution(high) - distribution(low)) * ends(algorithm((low + high) / 2))
        for low, high in ranges
    )


def weighted(schedule, times):
    return np.array(list(schedule.instance.weight.values())) @ times


def points(schedule, alpha):
    return np.array(list(rounding.alpha_points(schedule, alpha).values()))


def exponential(rate):
    return lambda x: math.expm1(rate * x) / math.expm1(rate)


few = settings(max_examples=25)


@few
@given(lp_points())
def test_lemma_1_no_completion_time_grows(point):
    schedule, _ = point
    strong = rounding.soft_to_strong(schedule)
    assert not strong.fractional
    assert (ends(strong) <= ends(schedule) + SLACK).all()
    assert any(schedule.instance.release.values()) or not strong.preemptive


@few
@given(lp_points(), st.floats(0.01, 0.99))
def test_lemma_3_alpha_points_against_the_lp(point, alpha):
    schedule, lp = point
    integral = sum((b - a) * points(schedule, (a + b) / 2) for a, b in stretches(schedule))
    assert (integral <= lp + SLACK).all()
    assert (points(schedule, alpha) <= lp / (1 - alpha) + SLACK).all()


@few
@given(lp_points(), st.sampled_from([1, 1.25, 2, 10 / 3, 50]))
def test_lemma_4_slow_motion_ends_at_beta_times_a_point(point, beta):
    schedule, _ = point
    slow = rounding.slow_motion(schedule, beta)
    assert ends(slow) == pytest.approx(beta * points(schedule, 1 / beta))


@few
@given(lp_points())
def test_theorem_5_slow_motion_is_within_2(point):
    schedule, lp = point

    def preemptive(x):
        return rounding.soft_to_strong(rounding.slow_motion(schedule, 1 / x))

    mean = expected(stretches(schedule), lambda x: x * x, preemptive)
    assert (mean <= 2 * lp + SLACK).all()
    best = preemptive(1 / rounding.best_beta(schedule))
    assert best.objective <= weighted(schedule, mean) + SLACK


@few
@given(lp_points(release=True))
def test_theorem_7_e_approximation_is_within_e(point):
    schedule, lp = point
    # The paper's two densities give alpha / beta the density e - e^x.
    mean = expected(
        stretches(schedule),
        lambda x: E * x - math.exp(x),
        lambda x: rounding.e_approximation(schedule, math.sqrt(x), 1 / math.sqrt(x)),
    )
    assert (mean <= E * lp + SLACK).all()
    best = rounding.e_approximation(schedule, rounding.best_alpha(schedule), 1)
    best.validate(preemption=False)
    assert best.objective <= weighted(schedule, mean) + SLACK


@few
@given(lp_points(release=True), st.booleans())
def test_alpha_point_is_within_e_over_e_minus_1(point, preemptive):
    schedule = rounding.soft_to_strong(point[0]) if preemptive else point[0]
    mean = expected(
        stretches(schedule), exponential(1), lambda x: rounding.alpha_point(schedule, x)
    )
    assert (mean <= E / (E - 1) * ends(schedule) + SLACK).all()
    best = rounding.alpha_point(schedule, rounding.best_alpha(schedule))
    assert best.objective <= weighted(schedule, mean) + SLACK


@few
@given(lp_points(release=True, decimals=False))
def test_double_speed_is_within_2_542(point):
    schedule, lp = point
    # At double speed a job is interrupted only after a whole unit of its work.
    cuts = {done / p for p in schedule.instance.duration.values() for done in range(p)}
    mean = expected(
        pairwise(sorted(cuts | {0, 1})),
        exponential(0.5),
        lambda x: rounding.double_speed(schedule, x),
    )
    assert (mean <= 2.542 * lp + SLACK).all()
    best = rounding.double_speed(schedule, rounding.best_double_speed_alpha(schedule))
    assert best.objective <= weighted(schedule, mean) + SLACK


def test_the_instance_of_figure_2():
    instance = Instance({1: 2, 2: 2, 3: 2}, release={2: 1, 3: 1}, precedence=[(2, 3)])
    pieces = [(job, 0, time, time + 1) for time, job in enumerate([1, 2, 3, 2, 3, 1])]
    slow = rounding.slow_motion(Schedule(instance, pieces, fractional=True), 1.5)
    assert ends(slow) == pytest.approx([8, 5, 6.5])
    assert rounding.soft_to_strong(slow).pieces == (
        (1, 0, 0, 1),
        (2, 0, 1, 3),
        (3, 0, 3, 5),
        (1, 0, 5, 6),
    )


@pytest.mark.parametrize(
    ("draw", "distribution"),
    [
        (rounding.draw_alpha, exponential(1)),
        (rounding.draw_double_speed_alpha, exponential(0.5)),
        (lambda rng: 1 / rounding.draw_beta(rng), lambda x: x * x),
        (lambda rng: 1 / rounding.draw_alpha_beta(rng)[1], lambda x: E * (x + math.expm1(-x))),
        (lambda rng: rounding.draw_alpha_beta(rng, 4)[0], exponential(0.25)),
        (lambda rng: np.divide(*rounding.draw_alpha_beta(rng)), lambda x: E * x - math.expm1(x)),
    ],
)
def test_samplers_follow_their_densities(draw, distribution):
    rng, count = np.random.default_rng(0), 20_000
    sample = sorted(draw(rng) for _ in range(count))
    assert 0 < sample[0] <= sample[-1] <= 1
    distance = max(abs(distribution(x) - rank / count) for rank, x in enumerate(sample))
    assert distance < 1.95 / math.sqrt(count)  # Kolmogorov's test at the level 0.001.


@pytest.mark.parametrize(
    ("algorithm", "value"),
    [
        (rounding.alpha_point, 0),
        (rounding.alpha_point, 1.1),
        (rounding.alpha_points, float("nan")),
        (rounding.double_speed, "0.5"),
        (rounding.slow_motion, 0.9),
        (rounding.slow_motion, float("inf")),
    ],
)
def test_a_parameter_out_of_range(algorithm, value):
    with pytest.raises(OptionError, match=r"(alpha|beta)=.* is out of range"):
        algorithm(Schedule(Instance([1]), [(0, 0, 0, 1)]), value)


def test_several_machines_are_refused():
    with pytest.raises(ModelError, match="for one machine"):
        rounding.soft_to_strong(rounding.random_kk(TWINS))
