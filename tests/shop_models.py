"""Blocks of any shop, and random schedules of them."""

import random
from fractions import Fraction

import pyomo.environ as pyo
import pytest

from pyomo_sched import Schedule, ScheduleError
from tests.brute_force import durations, exact
from tests.models import model_of
from tests.shops import TERMS, ExactShop

MEMBERS = (*TERMS, "present", "tardiness", "earliness", "late", "total_rejection_cost")
RELAXATIONS = [
    {"formulation": "time_indexed"},
    {"formulation": "interval_indexed"},
    {"formulation": "interval_indexed", "epsilon": 0.7},
]


def shop_model(instance, members=(), **options):
    """It minimizes the block's own objective, and has made these members."""
    model = model_of(instance, **options)
    model.cost.expr = model.shop.total_cost
    for name in members:
        getattr(model.shop, name)
    return model


def optimal_value(model):
    """With the solution loaded; None if there is none."""
    solver = pyo.SolverFactory("highs")
    results = solver.solve(model, load_solutions=False, options={"mip_rel_gap": 0})
    if results.solver.termination_condition == pyo.TerminationCondition.infeasible:
        return None
    pyo.assert_optimal_termination(results)
    model.solutions.load_from(results)
    return pyo.value(model.cost)


def random_schedule(instance, seed):
    """With needless waits, also between ticks. None if it misses a deadline."""
    rng, shop, pieces = random.Random(seed), ExactShop(instance), []
    left = [job for job in instance.jobs if job not in shop.rejection or rng.random() < 0.6]
    lanes, ends = dict.fromkeys(instance.machines, (0, None)), {}
    while left:
        blocked = {after for before, after in instance.precedence if before in left}
        left.remove(job := rng.choice([job for job in left if job not in blocked]))
        machine = rng.choice(list(durations(instance)[job]))
        free, family = lanes[machine]
        arcs = [arc for arc in instance.precedence if arc[1] == job and arc[0] in ends]
        start = max(
            exact(instance.release[job]),
            free + shop.changeover(machine, family, job),
            *(ends[arc[0]] + shop.delay.get(arc, 0) for arc in arcs),
        )
        start += rng.choice([0, 0, 0, 1, Fraction(1, 4)]) * shop.step
        for begin, end in shop.breaks[machine]:
            if start < end and start + shop.duration[job][machine] > begin:
                start = end
        ends[job] = start + shop.duration[job][machine]
        lanes[machine] = ends[job], instance.family[job]
        pieces.append((job, machine, float(start), float(ends[job])))
    schedule = Schedule(instance, pieces)
    try:
        schedule.validate()
    except ScheduleError as error:
        assert "deadline" in str(error)
        return None
    return schedule


def assert_true_members(block, schedule):
    instance = schedule.instance
    for term, value in schedule.terms.items():
        assert pyo.value(getattr(block, term)) == pytest.approx(value, abs=1e-5), term
    rejected = sum(instance.rejection_cost[job] for job in schedule.rejected)
    assert pyo.value(block.total_rejection_cost) == pytest.approx(rejected, abs=1e-5)
    assert pyo.value(block.total_cost) == pytest.approx(schedule.objective, abs=1e-5)
    for job in instance.jobs:
        end = schedule.completion.get(job, 0)
        lateness = end - instance.due.get(job, end) if job in schedule.start else 0
        found = [getattr(block, name)[job].value for name in ("present", "tardiness", "earliness")]
        true = [job in schedule.start, max(lateness, 0), max(-lateness, 0)]
        assert [*found, block.completion[job].value] == pytest.approx(
            [*map(float, true), end], abs=1e-5
        )
