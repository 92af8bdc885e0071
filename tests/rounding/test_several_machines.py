"""Theorems 8 and 10, by enumerating every outcome of the random draw."""

import math
from collections import Counter
from itertools import permutations, product
from types import SimpleNamespace

import numpy as np
import pytest
from hypothesis import given, settings

from pyomo_sched import Instance, ModelError, Schedule, rounding
from pyomo_sched.core.schedule import table_of
from tests.brute_force import cost, durations, exact, optimum
from tests.models import PRESS, SHOP, solved
from tests.strategies import instances

SLACK = 1e-6


def outcomes(schedule, key):
    """Each way to pick one ``key`` of its pieces for every job, with its probability."""
    table = table_of(schedule)
    chances = [Counter() for _ in schedule.instance.jobs]
    for piece, job in enumerate(table.job):
        chances[job][key(table, piece)] += table.share[piece]
    for picks in product(*(chance.items() for chance in chances)):
        yield [pick for pick, _ in picks], math.prod(chance for _, chance in picks)


def run_in_order(instance, order, machine_of):
    times, free, completion = durations(instance), Counter(), {}
    for job in order:
        machine = machine_of[job]
        start = max(free[machine], exact(instance.release[job]))
        completion[job] = free[machine] = start + times[job][machine]
    return completion


def smith(instance, duration):
    def ratio(job):
        weight = exact(instance.weight[job])
        return duration[job] / weight if weight else math.inf if duration[job] else 0

    return sorted(instance.jobs, key=ratio)


@settings(max_examples=30)
@given(instances("unrelated", release=False, min_jobs=3, max_jobs=5, decimals=False))
def test_theorem_8_random_assignment_is_within_3_halves(instance):
    model = solved(instance, formulation="time_indexed")
    schedule, times, mean = model.shop.fractional_schedule(), durations(instance), 0
    for picks, chance in outcomes(schedule, lambda t, piece: instance.machines[t.machine[piece]]):
        machine_of = dict(zip(instance.jobs, picks, strict=True))
        order = smith(instance, {job: times[job][machine_of[job]] for job in instance.jobs})
        mean += chance * cost(instance, run_in_order(instance, order, machine_of))
    assert mean <= 1.5 * model.cost() + SLACK
    derandomized = rounding.random_assignment(schedule)
    derandomized.validate(preemption=False)
    assert derandomized.objective <= mean + SLACK


@settings(max_examples=25)
@given(instances("unrelated", min_jobs=3, max_jobs=3, longest=3, decimals=False))
def test_lemma_9_job_by_job(instance):
    block = solved(instance, formulation="time_indexed").shop
    schedule, mean = block.fractional_schedule(), Counter()
    ties = list(permutations(instance.jobs))
    for picks, chance in outcomes(schedule, lambda t, piece: (t.machine[piece], t.period[piece])):
        pick = dict(zip(instance.jobs, picks, strict=True))
        machine_of = {job: instance.machines[pick[job][0]] for job in pick}
        for tie in ties:
            for job, end in run_in_order(instance, sorted(tie, key=pick.get), machine_of).items():
                mean[job] += chance * end / len(ties)
    ratio = 2 if any(instance.release.values()) else 1.5
    assert all(mean[job] <= ratio * block.completion[job].value + SLACK for job in instance.jobs)


def test_derandomizing_spreads_jobs_that_are_split_evenly():
    count = 4
    pieces = [
        (job, (job + turn) % count, turn, turn + 1) for job in range(count) for turn in range(count)
    ]
    schedule = Schedule(Instance([count] * count, machines=count), pieces, fractional=True)
    assert set(rounding.random_assignment(schedule).machine.values()) == set(range(count))


def test_the_draw_follows_the_shares_and_breaks_ties_at_random():
    instance = Instance({"A": {"x": 4, "y": 8}, "B": {"x": 1}}, release={"A": 1, "B": 1})
    pieces = [("A", "x", 1, 2), ("A", "y", 2, 8), ("B", "x", 1, 2)]
    schedule, rng = Schedule(instance, pieces, fractional=True), np.random.default_rng(0)
    draws = [rounding.random_assignment(schedule, rng) for _ in range(2000)]
    assert np.mean([s.machine["A"] == "x" for s in draws]) == pytest.approx(1 / 4, abs=0.03)
    assert np.mean([s.start["B"] > 1 for s in draws]) == pytest.approx(1 / 8, abs=0.03)


def mean_of_random_kk(instance):
    every = product(range(len(instance.machines)), repeat=len(instance.jobs))
    draws = [SimpleNamespace(integers=lambda *_, pick=pick, **__: np.array(pick)) for pick in every]
    return np.mean([rounding.random_kk(instance, draw).objective for draw in draws])


@pytest.mark.parametrize("m", [1, 2, 3, 4])
def test_the_tight_example_of_random_kk(m):
    assert mean_of_random_kk(Instance([1] * m, machines=m)) / m == pytest.approx(1.5 - 1 / (2 * m))


def test_random_kk_draws_machines_evenly():
    schedule = rounding.random_kk(Instance([1] * 6000, machines=3), np.random.default_rng(0))
    assert list(Counter(schedule.machine.values()).values()) == pytest.approx([2000] * 3, rel=0.06)


@given(instances("identical", release=False, max_jobs=4))
def test_theorem_10_random_kk_is_within_3_halves(instance):
    mean = mean_of_random_kk(instance)
    assert rounding.random_kk(instance).objective - SLACK <= mean <= 1.5 * optimum(instance) + SLACK


@given(instances("identical", release=False, min_jobs=4, decimals=False))
def test_derandomized_random_kk_is_the_list_schedule_of_kawaguchi_and_kyan(instance):
    free, completion = [0] * len(instance.machines), {}
    for job in smith(instance, instance.duration):
        first = free.index(min(free))
        completion[job] = free[first] = free[first] + instance.duration[job]
    schedule = rounding.random_kk(instance)
    assert schedule.completion == completion
    assert schedule.objective <= (1 + math.sqrt(2)) / 2 * optimum(instance)


def test_the_wrong_kind_of_instance_is_refused():
    with pytest.raises(ModelError, match="identical machines"):
        rounding.random_kk(SHOP)
    with pytest.raises(ModelError, match="precedence"):
        rounding.random_kk(PRESS)
