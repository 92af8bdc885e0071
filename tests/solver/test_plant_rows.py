"""Plants whose rules are rows: what the engine gets, and the bounds against brute force."""

import math
from contextlib import suppress
from itertools import count, islice

import pyomo.environ as pyo
import pytest

from pyomo_sched import InstanceError
from pyomo_sched.core.features import features_of
from pyomo_sched.core.instance import arrays_of
from pyomo_sched.core.time.clock import Clock
from pyomo_sched.engine.running import runner
from pyomo_sched.solver.search import by_engine
from pyomo_sched.solver.search.by_engine import Delegation
from pyomo_sched.solver.search.pricing import relaxation
from tests.solver.idioms import BIG_M, FEE, JOBS, TIME, Sketch
from tests.solver.plants_as_rows import PlantAsRows
from tests.solver.routes import with_full_effort
from tests.solver.test_recognition import engine_arrays
from tests.solver.test_search import task_of


def hosts(first_seed, odd_rows):
    for seed in count(first_seed):
        with suppress(InstanceError):
            yield PlantAsRows(seed, odd_rows)


def highest_bound(model, search):
    """What ``search`` proves in the model's terms, and finds. No solution hides a false bound."""
    scaling, task = task_of(model)
    task.clock, bounds = Clock(math.inf), [math.inf if task.host.bounded is None else -math.inf]
    task.incumbent.prove = lambda bound, exhausted=False: bounds.append(bound)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(runner, "_WORK", 400_000)
        with_full_effort(patch)
        for module in (by_engine, relaxation):
            patch.setattr(module, "complete", lambda *_, **__: None)
        if task.host.bounded is not None:
            search(task)
    return scaling.user_cost(max(bounds)), scaling.user_cost(task.incumbent.cost)


def by_the_engine(task):
    with suppress(by_engine.Unsuitable):
        Delegation(task).solve(True, [True, True], 0, 0)


def by_prices(task):
    relaxation.Relaxation(task).solve_whole(200, 10)
    relaxation.Relaxation(task).refine(10)


def test_the_engine_takes_the_rules_of_plants_as_rows_whole():
    def whole_by_the_engine(task):
        assert not Delegation(task).omissions
        by_the_engine(task)

    reached = 0
    for host in islice(hosts(0, odd_rows=0), 12):
        (bound, cost), optimum = highest_bound(host.model, whole_by_the_engine), host.optimum()
        assert bound - host.slip <= optimum
        reached += cost == pytest.approx(optimum, abs=host.slip)
    assert reached >= 11


@pytest.mark.parametrize("search", [by_the_engine, by_prices])
def test_no_bound_passes_the_optimum_whatever_the_rows(search):
    tight = 0
    for host in islice(hosts(100, odd_rows=1), 8):
        bound, optimum = highest_bound(host.model, search)[0], host.optimum()
        assert bound - host.slip <= optimum
        tight += bound + host.slip >= optimum
    assert tight >= 3


@pytest.mark.parametrize(
    ("keywords", "least"),
    [
        ({"tools": {"r": 1}}, 4 + 8 + 12),
        ({"resources": {"r": [(0, 1), (4, 2)]}}, 4 + 8 + 8),
        ({"stocks": {"r": [(0, 1), (20, 2)]}}, 4 + 24 + 24),
    ],
)
def test_column_generation_prices_what_jobs_need(keywords, least):
    s = Sketch(duration=[4] * 3, machines=3, demand={j: {"r": 1} for j in range(3)}, **keywords)
    s.model.cost = pyo.Objective(expr=s.shop.weighted_completion)
    assert 0.85 * least <= highest_bound(s.model, by_prices)[0] <= least + 1e-6


def with_moulds(held, **keywords):
    s = Sketch(machines=3)
    moulds = s.block("moulds", duration=held, **keywords)
    s.require(*(moulds.start[j] == s.start[j] for j in JOBS))
    s.model.cost = pyo.Objective(expr=sum(s.end.values()))
    return s.model


@pytest.mark.parametrize(
    ("model", "feature", "optimum"),
    [
        (lambda: with_moulds([{j % 2: TIME[j]} for j in JOBS]), "tools", 145),
        (lambda: with_moulds(TIME, machines=2, breaks={0: [(0, 15)]}), "modes", 160),
        (lambda: with_moulds([5] * 4), "lags", 135),
    ],
)
def test_a_block_with_equal_starts_becomes_tools_or_else_lags(model, feature, optimum):
    arrays = engine_arrays(model())
    assert feature in features_of(arrays) and arrays.job_count == (8 if feature == "lags" else 4)
    assert highest_bound(model(), by_the_engine)[1] == optimum


@pytest.mark.parametrize("gain", [0, 1])
def test_a_step_that_only_a_later_one_needs_runs_with_it(gain):
    s = Sketch(rejection_cost=0, precedence=[(0, 1)])
    present = s.shop.present
    s.require(present[1] <= present[0], s.start[1] <= s.end[0] + 5 + BIG_M * (1 - present[1]))
    s.model.cost = pyo.Objective(expr=s.end[1] - FEE[0] * present[1] - gain * present[0])
    delegation = Delegation(task_of(s.model)[1])
    assert delegation.is_whole == (not gain)
    assert arrays_of(delegation.problems[0].instance).has_companions == (not gain)


def test_a_job_that_only_shortens_a_set_up_stays_in_the_instance():
    s = Sketch(duration=[3, 1, 3], setup={(0, 2): 9, (2, 0): 9}, rejection_cost={1: 0})
    s.model.cost = pyo.Objective(expr=s.shop.makespan)
    assert highest_bound(s.model, by_the_engine) == (7, 7)


def test_a_limit_on_the_peak_cuts_the_capacity():
    s = Sketch(machines=4, resources={"crew": 9}, demand={j: {"crew": 1.5} for j in JOBS})
    s.require(2 * s.shop.peak["crew"] <= 7)
    s.model.cost = pyo.Objective(expr=s.shop.makespan)
    resources = engine_arrays(s.model).resources
    assert resources.greatest[0] / resources.amount[0] == 3.5 / 1.5
