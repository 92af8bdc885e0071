"""The small hosts as textbook big-M models in plain Pyomo. They use nothing of our package."""

from itertools import combinations, pairwise, permutations
from typing import Any

import pyomo.environ as pyo

from benchmarks.small_host_data import DAY, Acceptance, Crashing, FlowLine, Hiring, Oven, Replanning


def _jobs(duration: list[list[int]], horizon: int, optional: bool = False) -> Any:
    """Each job takes one of its durations. If ``ahead[j, k]``, j ends before k starts."""
    m, jobs, ways = pyo.ConcreteModel(), range(len(duration)), range(len(duration[0]))
    m.jobs, m.ways, m.rows = pyo.Set(initialize=jobs), ways, pyo.ConstraintList()
    m.start, m.end = pyo.Var(jobs, bounds=(0, horizon)), pyo.Var(jobs, bounds=(0, horizon))
    m.way = pyo.Var(jobs, ways, domain=pyo.Binary)
    m.ahead = pyo.Var(list(permutations(jobs, 2)), domain=pyo.Binary)
    for j in jobs:
        m.rows.add((int(not optional), sum(m.way[j, :]), 1))
        m.rows.add(m.end[j] == m.start[j] + sum(duration[j][i] * m.way[j, i] for i in ways))
    for (j, k), ahead in m.ahead.items():
        m.rows.add(m.end[j] <= m.start[k] + horizon * (1 - ahead))
    for j, k in combinations(jobs, 2):
        m.rows.add(m.ahead[j, k] + m.ahead[k, j] <= 1)
    return m


def _shop(duration: list[list[int]], horizon: int, optional: bool = False) -> Any:
    """The ways are machines."""
    m = _jobs(duration, horizon, optional)
    for j, k in combinations(m.jobs, 2):
        for i in m.ways:
            m.rows.add(m.ahead[j, k] + m.ahead[k, j] >= m.way[j, i] + m.way[k, i] - 1)
    return m


def _tardiness(m: Any, due: list[int], weight: list[int]) -> Any:
    m.late = pyo.Var(m.jobs, bounds=(0, None))
    for j in m.jobs:
        m.rows.add(m.late[j] >= m.end[j] - due[j])
    return sum(weight[j] * m.late[j] for j in m.jobs)


def _share(m: Any, need: list[int], people: Any) -> None:
    """People come fresh, or pass from a job to one that starts after it has ended."""
    m.fresh, m.passed = pyo.Var(m.jobs, bounds=(0, None)), pyo.Var(list(m.ahead), bounds=(0, None))
    for (j, k), passed in m.passed.items():
        m.rows.add(passed <= min(need[j], need[k]) * m.ahead[j, k])
    for j in m.jobs:
        m.rows.add(m.fresh[j] + sum(m.passed[:, j]) == need[j])
        m.rows.add(sum(m.passed[j, :]) <= need[j])
    m.rows.add(sum(m.fresh.values()) <= people)


def hiring(data: Hiring) -> Any:
    m = _shop(data.duration, sum(map(max, data.duration)))
    m.hired = pyo.Var(domain=pyo.NonNegativeIntegers)
    _share(m, data.operators, m.hired)
    m.cost = pyo.Objective(expr=_tardiness(m, data.due, data.weight) + data.wage * m.hired)
    return m


def crashing(data: Crashing) -> Any:
    m = _jobs(data.duration, sum(map(max, data.duration)))
    _share(m, data.crew, data.people)
    for arc in data.arcs:
        m.ahead[arc].fix(1)
    m.makespan = pyo.Var()
    for j in m.jobs:
        m.rows.add(m.makespan >= m.end[j])
    spent = sum(data.price[j][pace] * chosen for (j, pace), chosen in m.way.items())
    m.rows.add(spent <= data.budget)
    m.cost = pyo.Objective(expr=data.overhead * m.makespan + spent)
    return m


def acceptance(data: Acceptance) -> Any:
    days = range(len(data.price))
    m = _shop(data.duration, DAY * len(days) + sum(map(max, data.duration)), optional=True)
    m.drawn = pyo.Var(m.jobs, days, domain=pyo.Binary)
    m.buy = pyo.Var(days, bounds=(0, data.supply))
    cost, stock = _tardiness(m, data.due, data.weight), 0
    for j in m.jobs:
        m.rows.add(sum(m.drawn[j, :]) == sum(m.way[j, :]))
        m.rows.add(m.start[j] >= sum(DAY * d * m.drawn[j, d] for d in days))
        cost += data.revenue[j] * (1 - sum(m.way[j, :]))
    for d in days:
        stock = stock + m.buy[d] - sum(data.kilograms[j] * m.drawn[j, d] for j in m.jobs)
        m.rows.add(stock >= 0)
        cost += data.price[d] * m.buy[d] + stock
    m.cost = pyo.Objective(expr=cost)
    return m


def replanning(data: Replanning) -> Any:
    duration = [[time] * data.machines for time in data.duration]
    m = _shop(duration, data.repaired + sum(data.duration))
    m.later, m.sooner = pyo.Var(m.jobs, bounds=(0, None)), pyo.Var(m.jobs, bounds=(0, None))
    cost = _tardiness(m, data.due, data.weight)
    for j in m.jobs:
        m.rows.add(m.start[j] >= data.repaired * m.way[j, 0])
        m.rows.add(m.start[j] == data.planned_start[j] + m.later[j] - m.sooner[j])
        cost += m.later[j] + m.sooner[j] + data.fee * (1 - m.way[j, data.planned_machine[j]])
    m.cost = pyo.Objective(expr=cost)
    return m


def oven(data: Oven) -> Any:
    big, batches = sum(data.duration) + data.baking * data.batches, range(data.batches)
    m = _shop([[time] for time in data.duration], big)
    m.loaded, m.done = pyo.Var(batches, bounds=(0, big - data.baking)), pyo.Var(m.jobs)
    m.joins = pyo.Var(m.jobs, batches, domain=pyo.Binary)
    for earlier, later in pairwise(batches):
        m.rows.add(m.loaded[later] >= m.loaded[earlier] + data.baking)
    for j in m.jobs:
        m.rows.add(sum(m.joins[j, :]) == 1)
        m.rows.add(m.done[j] >= m.end[j] + data.baking)
    for (j, b), joins in m.joins.items():
        m.rows.add(m.loaded[b] >= m.end[j] - big * (1 - joins))
        m.rows.add(m.done[j] >= m.loaded[b] + data.baking - big * (1 - joins))
    for b in batches:
        m.rows.add(sum(data.size[j] * m.joins[j, b] for j in m.jobs) <= data.capacity)
    m.cost = pyo.Objective(expr=sum(data.weight[j] * m.done[j] for j in m.jobs))
    return m


def flow_line(data: FlowLine) -> Any:
    m, p, big = pyo.ConcreteModel(), data.duration, sum(map(sum, data.duration))
    jobs, stages = range(len(p)), range(len(p[0]))
    m.end = pyo.Var(jobs, stages, bounds=lambda _, j, i: (p[j][i], big))
    m.ahead = pyo.Var(list(combinations(jobs, 2)), domain=pyo.Binary)
    m.makespan, m.rows = pyo.Var(), pyo.ConstraintList()
    for j in jobs:
        m.rows.add(m.makespan >= m.end[j, stages[-1]])
        for before, after in pairwise(stages):
            m.rows.add(m.end[j, after] >= m.end[j, before] + p[j][after])
    for (j, k), ahead in m.ahead.items():
        for i in stages:
            m.rows.add(m.end[k, i] >= m.end[j, i] + p[k][i] - big * (1 - ahead))
            m.rows.add(m.end[j, i] >= m.end[k, i] + p[j][i] - big * ahead)
    if data.weight is None:
        m.cost = pyo.Objective(expr=m.makespan)
    else:
        m.cost = pyo.Objective(expr=sum(data.weight[j] * m.end[j, stages[-1]] for j in jobs))
    return m
