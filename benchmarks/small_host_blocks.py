"""The small hosts as a user writes them on our blocks. Each minimizes."""

from itertools import combinations, pairwise
from typing import Any

import pyomo.environ as pyo

from benchmarks.small_host_data import DAY, Acceptance, Crashing, FlowLine, Hiring, Oven, Replanning
from pyomo_sched import SchedulingBlock


def _model() -> Any:
    m = pyo.ConcreteModel()
    m.rows = pyo.ConstraintList()
    return m


def hiring(data: Hiring) -> Any:
    m = _model()
    m.shop = SchedulingBlock(
        duration=data.duration,
        due=data.due,
        weight=data.weight,
        resources={"operators": sum(data.operators)},
        demand={j: {"operators": need} for j, need in enumerate(data.operators)},
        objective="weighted_tardiness",
    )
    m.hired = pyo.Var(domain=pyo.NonNegativeIntegers)
    m.rows.add(m.shop.peak["operators"] <= m.hired)
    m.cost = pyo.Objective(expr=m.shop.total_cost + data.wage * m.hired)
    return m


def crashing(data: Crashing) -> Any:
    m = _model()
    m.project = project = SchedulingBlock(
        modes={j: [{"duration": p} for p in row] for j, row in enumerate(data.duration)},
        machines=0,
        precedence=data.arcs,
        resources={"crew": data.people},
        demand={j: {"crew": need} for j, need in enumerate(data.crew)},
    )
    spent = sum(data.price[j][pace] * chosen for (j, pace), chosen in project.mode.items())
    m.rows.add(spent <= data.budget)
    m.cost = pyo.Objective(expr=data.overhead * project.makespan + spent)
    return m


def acceptance(data: Acceptance) -> Any:
    m, orders, days = _model(), range(len(data.due)), range(len(data.price))
    m.shop = shop = SchedulingBlock(
        duration=data.duration,
        due=data.due,
        weight=data.weight,
        rejection_cost=data.revenue,
        objective="weighted_tardiness",
    )
    m.drawn = pyo.Var(orders, days, domain=pyo.Binary)
    m.buy, m.stock = pyo.Var(days, bounds=(0, data.supply)), pyo.Var(days, bounds=(0, None))
    for j in orders:
        m.rows.add(sum(m.drawn[j, :]) == shop.present[j])
        m.rows.add(shop.start[j] >= sum(DAY * d * m.drawn[j, d] for d in days))
    for d in days:
        used = sum(data.kilograms[j] * m.drawn[j, d] for j in orders)
        m.rows.add(m.stock[d] == (m.stock[d - 1] if d else 0) + m.buy[d] - used)
    material = sum(data.price[d] * m.buy[d] + m.stock[d] for d in days)
    m.cost = pyo.Objective(expr=shop.total_cost + material)
    return m


def replanning(data: Replanning) -> Any:
    m, jobs = _model(), range(len(data.due))
    m.shop = shop = SchedulingBlock(
        duration=data.duration,
        machines=data.machines,
        due=data.due,
        weight=data.weight,
        breaks={0: [(0, data.repaired)]},
        objective="weighted_tardiness",
    )
    m.moved = pyo.Var(jobs, bounds=(0, None))
    for j in jobs:
        m.rows.add(m.moved[j] >= shop.start[j] - data.planned_start[j])
        m.rows.add(m.moved[j] >= data.planned_start[j] - shop.start[j])
    changes = sum(1 - shop.assign[j, data.planned_machine[j]] for j in jobs)
    m.cost = pyo.Objective(expr=shop.total_cost + sum(m.moved.values()) + data.fee * changes)
    return m


def oven(data: Oven) -> Any:
    m, jobs, batches = _model(), range(len(data.size)), range(data.batches)
    m.bench = SchedulingBlock(duration=data.duration)
    m.oven = SchedulingBlock(
        duration=[data.baking] * data.batches, precedence=list(pairwise(batches))
    )
    big = sum(data.duration) + data.baking * data.batches
    m.joins, m.done = pyo.Var(jobs, batches, domain=pyo.Binary), pyo.Var(jobs, bounds=(0, None))
    for j in jobs:
        m.rows.add(sum(m.joins[j, :]) == 1)
        for b in batches:
            m.rows.add(m.oven.start[b] >= m.bench.completion[j] - big * (1 - m.joins[j, b]))
            m.rows.add(m.done[j] >= m.oven.completion[b] - big * (1 - m.joins[j, b]))
    for b in batches:
        m.rows.add(sum(data.size[j] * m.joins[j, b] for j in jobs) <= data.capacity)
    m.cost = pyo.Objective(expr=sum(data.weight[j] * m.done[j] for j in jobs))
    return m


def flow_line(data: FlowLine) -> Any:
    m, jobs, stages = _model(), range(len(data.duration)), range(len(data.duration[0]))
    m.line = line = SchedulingBlock(routes={j: list(enumerate(data.duration[j])) for j in jobs})
    big = sum(map(sum, data.duration))
    m.ahead = pyo.Var(list(combinations(jobs, 2)), domain=pyo.Binary)
    for (j, k), ahead in m.ahead.items():
        for i in stages:
            m.rows.add(line.start[k, i] >= line.completion[j, i] - big * (1 - ahead))
            m.rows.add(line.start[j, i] >= line.completion[k, i] - big * ahead)
    if data.weight is None:
        m.cost = pyo.Objective(expr=line.makespan)
    else:
        ends = (data.weight[j] * line.completion[j, stages[-1]] for j in jobs)
        m.cost = pyo.Objective(expr=sum(ends))
    return m
