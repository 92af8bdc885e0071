"""Problems that keywords can state, and the same problems as plain blocks and rows."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pyomo.environ as pyo

from benchmarks import shop_instances
from benchmarks.host_models import MINUTES, Maker
from pyomo_sched import Instance


def _durations(rng: np.random.Generator, shape: Any) -> np.ndarray:
    return rng.integers(MINUTES.start, MINUTES.stop, shape)


def _parallel_release(rng: np.random.Generator, count: int) -> Instance:
    p = _durations(rng, count)
    release = rng.integers(0, p.sum() // 5, count)
    return Instance(p, rng.integers(1, 11, count), release, machines=3)


def _job_shop(rng: np.random.Generator, count: int) -> Instance:
    """Of ``count`` operations, on five machines."""
    routes = {
        order: list(zip(rng.permutation(5).tolist(), _durations(rng, 5).tolist(), strict=True))
        for order in range(max(2, count // 5))
    }
    return Instance.from_routes(routes, objective="makespan")


PROBLEMS: dict[str, Callable[[np.random.Generator, int], Instance]] = {
    "single_tardiness": shop_instances.tardiness,
    "parallel_tardiness": lambda rng, count: shop_instances.tardiness(rng, count, machines=3),
    "unrelated_tardiness": shop_instances.unrelated,
    "parallel_release": _parallel_release,
    "late_jobs": shop_instances.late_jobs,
    "earliness": shop_instances.earliness,
    "windows": shop_instances.windows,
    "working_days": shop_instances.working_days,
    "rejection": shop_instances.rejection,
    "makespan": lambda rng, count: Instance(_durations(rng, (count, 5)), objective="makespan"),
    "job_shop": _job_shop,
}


def as_rows(problem: Instance, block: Maker) -> Any:
    """Where jobs have routes, each machine is a block. A break is a fixed job."""
    m, jobs, due, weight = pyo.ConcreteModel(), problem.jobs, problem.due, problem.weight
    breaks, fee = problem.breaks.get(problem.machines[0], []), problem.rejection_cost
    longest = [max(p.values()) if isinstance(p, dict) else p for p in problem.duration.values()]
    dates = [*problem.release.values(), *due.values(), *(end for _, end in breaks)]
    horizon = sum(longest) + max(dates)
    start, end, present = {}, {}, {}
    m.part = pyo.Block(problem.machines if problem.precedence else [0])
    for i, part in m.part.items():
        own = [j for j in jobs if not problem.precedence or i in problem.duration[j]]
        times = [problem.duration[j][i] if problem.precedence else problem.duration[j] for j in own]
        times += [opens - closes for closes, opens in breaks]
        instance = Instance(
            dict(enumerate(times)),
            machines=None if problem.precedence else problem.machines,
            rejection_cost=0 if fee else None,
        )
        part.shop = shop = block(instance, horizon, False)
        for number, j in enumerate(own):
            start[j], end[j] = shop.start[number], shop.completion[number]
            present[j] = shop.present[number] if fee else 1
        for number, (closes, _) in enumerate(breaks, len(own)):
            shop.start[number].fix(closes, skip_validation=True)

    m.rows, m.x = pyo.ConstraintList(), pyo.VarList(bounds=(0, None))
    for j in jobs:
        if problem.release[j]:
            m.rows.add(start[j] >= problem.release[j])
        if j in problem.deadline:
            m.rows.add(end[j] <= problem.deadline[j])
    for before, after in problem.precedence:
        m.rows.add(start[after] >= end[before])

    def above(*amounts: Any, lift: int = 1) -> Any:
        variable = m.x.add()
        variable.domain = pyo.Binary if lift > 1 else pyo.Reals
        for amount in amounts:
            m.rows.add(lift * variable >= amount)
        return variable

    terms = {
        "weighted_completion": lambda: sum(weight[j] * end[j] for j in jobs),
        "weighted_tardiness": lambda: sum(weight[j] * above(end[j] - due[j]) for j in due),
        "weighted_earliness": lambda: sum(
            problem.earliness_weight[j] * above(due[j] - end[j]) for j in due
        ),
        "weighted_late_jobs": lambda: sum(
            weight[j] * above(end[j] - due[j], lift=horizon) for j in due
        ),
        "makespan": lambda: above(*end.values()),
    }
    fees = sum(cost * (1 - present[j]) for j, cost in fee.items())
    m.cost = pyo.Objective(expr=fees + sum(terms[term]() for term in problem.objective))
    return m
