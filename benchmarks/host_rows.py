"""Problems that keywords can state, and the same problems as plain blocks and rows."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pyomo.environ as pyo

from benchmarks.host_models import MINUTES, Maker
from pyomo_sched import Instance


def _dated(
    rng: np.random.Generator, count: int, machines: int, objective: Any, **more: Any
) -> Instance:
    p = rng.integers(MINUTES.start, MINUTES.stop, count)
    due = p + rng.integers(0, 2 * p.sum() // machines // 3, count)
    weight = rng.integers(1, 11, count)
    return Instance(p, weight, machines=machines, due=due, objective=objective, **more)


def _windows(rng: np.random.Generator, count: int) -> Instance:
    p = rng.integers(MINUTES.start, MINUTES.stop, count)
    release = (np.cumsum(p) - p - rng.integers(0, p.sum() // 5, count)).clip(min=0)
    deadline = np.cumsum(p) + rng.integers(0, p.sum() // 5, count)
    return Instance(p, rng.integers(1, 11, count), release, deadline=deadline)


def _job_shop(rng: np.random.Generator, count: int) -> Instance:
    """Of ``count`` operations, on five machines."""
    routes = {
        order: [
            (int(i), int(rng.integers(MINUTES.start, MINUTES.stop))) for i in rng.permutation(5)
        ]
        for order in range(max(2, count // 5))
    }
    return Instance.from_routes(routes, objective="makespan")


PROBLEMS: dict[str, Callable[[np.random.Generator, int], Instance]] = {
    "parallel_tardiness": lambda rng, count: _dated(rng, count, 3, "weighted_tardiness"),
    "late_jobs": lambda rng, count: _dated(rng, count, 1, "weighted_late_jobs"),
    "earliness": lambda rng, count: _dated(
        rng, count, 1, {"weighted_tardiness": 1, "weighted_earliness": 1}
    ),
    "windows": _windows,
    "makespan": lambda rng, count: Instance(
        rng.integers(MINUTES.start, MINUTES.stop, (count, 5)), objective="makespan"
    ),
    "job_shop": _job_shop,
}


def as_rows(problem: Instance, block: Maker) -> Any:
    """Where jobs have routes, each machine is a block."""
    m, jobs, due, weight = pyo.ConcreteModel(), problem.jobs, problem.due, problem.weight
    longest = [max(p.values()) if isinstance(p, dict) else p for p in problem.duration.values()]
    horizon = sum(longest) + max([*problem.release.values(), *due.values()])
    start, end = {}, {}
    m.part = pyo.Block(problem.machines if problem.precedence else [0])
    for i, part in m.part.items():
        own = [j for j in jobs if not problem.precedence or i in problem.duration[j]]
        times = [problem.duration[j][i] if problem.precedence else problem.duration[j] for j in own]
        machines = None if problem.precedence else problem.machines
        part.shop = block(Instance(dict(enumerate(times)), machines=machines), horizon, False)
        start |= dict(zip(own, part.shop.start.values(), strict=True))
        end |= dict(zip(own, part.shop.completion.values(), strict=True))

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
        "weighted_earliness": lambda: sum(weight[j] * above(due[j] - end[j]) for j in due),
        "weighted_late_jobs": lambda: sum(
            weight[j] * above(end[j] - due[j], lift=horizon) for j in due
        ),
        "makespan": lambda: above(*end.values()),
    }
    m.cost = pyo.Objective(expr=sum(terms[term]() for term in problem.objective))
    return m
