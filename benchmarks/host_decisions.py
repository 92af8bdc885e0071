"""Hosts whose own variables lie between the jobs' times and the cost."""

from typing import Any

import numpy as np
import pyomo.environ as pyo

from benchmarks.host_models import Maker, by_name, random_jobs
from pyomo_sched import Instance

_DAY, _SHIFT = 1440, 480


def _around(block: Maker, instance: Instance, horizon: int) -> Any:
    m = pyo.ConcreteModel()
    m.shop, m.rows = block(instance, horizon, False), pyo.ConstraintList()
    return m


def trucks(rng: np.random.Generator, count: int, block: Maker, times: range) -> Any:
    """A job counts as done when its truck leaves. The six trucks have little room to spare."""
    (p, w), size, fleet = random_jobs(rng, count, times), rng.integers(1, 10, count), range(6)
    m, leaves = _around(block, Instance(p), sum(p)), [(t + 1) * sum(p) // 6 for t in fleet]
    m.takes = pyo.Var(range(count), fleet, domain=pyo.Binary)
    departure = [sum(leaves[t] * m.takes[j, t] for t in fleet) for j in range(count)]
    for j in range(count):
        m.rows.add(sum(m.takes[j, :]) == 1)
        m.rows.add(m.shop.completion[j] <= departure[j])
    for t in fleet:
        m.rows.add(sum(size[j] * m.takes[j, t] for j in range(count)) <= 9 + size.sum() // 5)
    m.cost = pyo.Objective(expr=sum(w[j] * departure[j] for j in range(count)))
    return m


def shifts(rng: np.random.Generator, count: int, block: Maker, times: range) -> Any:
    """Each job stays within the shift of one day, which an integer variable names."""
    p, w = random_jobs(rng, count, times)
    days = 1 + sum(p) // (_SHIFT - max(p))
    m = _around(block, Instance(p, w), days * _DAY)
    m.day = pyo.Var(range(count), domain=pyo.Integers, bounds=(0, days - 1))
    for j in range(count):
        m.rows.add(m.shop.start[j] >= _DAY * m.day[j])
        m.rows.add(m.shop.completion[j] <= _DAY * m.day[j] + _SHIFT)
    m.cost = pyo.Objective(expr=m.shop.weighted_completion)
    return m


def overtime(rng: np.random.Generator, count: int, block: Maker, times: range) -> Any:
    """Each job has a price on each of four machines, and each machine pays for its overtime."""
    p, price = rng.integers(times.start, times.stop, (count, 4)), rng.integers(0, 400, (count, 4))
    big, closing = int(p.max(axis=1).sum()), int(p.min(axis=1).sum()) // 4
    m = _around(block, Instance(p), big)
    m.overtime = pyo.Var(range(4), bounds=(0, None))
    for (j, i), there in m.shop.assign.items():
        m.rows.add(m.overtime[i] >= m.shop.completion[j] - closing - big * (1 - there))
    prices = sum(price[cell] * there for cell, there in m.shop.assign.items())
    m.cost = pyo.Objective(expr=prices + 30 * sum(m.overtime.values()))
    return m


def worst_tardiness(rng: np.random.Generator, count: int, block: Maker, times: range) -> Any:
    """The greatest weighted tardiness on three machines."""
    p, w = random_jobs(rng, count, times)
    m, due = _around(block, Instance(p, machines=3), sum(p)), rng.integers(0, sum(p) // 4, count)
    m.worst = pyo.Var(bounds=(0, None))
    for j in range(count):
        m.rows.add(m.worst >= w[j] * (m.shop.completion[j] - due[j]))
    m.cost = pyo.Objective(expr=m.worst)
    return m


def customers(rng: np.random.Generator, count: int, block: Maker, times: range) -> Any:
    """Each customer waits for the last of four jobs, on three machines."""
    (p, w), orders = random_jobs(rng, count, times), range(-(-count // 4))
    m, due = _around(block, Instance(p, machines=3), sum(p)), rng.integers(0, sum(p) // 4, count)
    m.late = pyo.Var(orders, bounds=(0, None))
    for j in range(count):
        m.rows.add(m.late[j // 4] >= m.shop.completion[j] - due[j // 4])
    m.cost = pyo.Objective(expr=sum(w[order] * m.late[order] for order in orders))
    return m


def late_fees(rng: np.random.Generator, count: int, block: Maker, times: range) -> Any:
    """Each customer has four jobs, on three machines, and is paid a fee if any of them is late."""
    (p, w), orders = random_jobs(rng, count, times), range(-(-count // 4))
    m = _around(block, Instance(p, machines=3), sum(p))
    due, m.late = rng.integers(sum(p) // 20, sum(p) // 4, count), pyo.Var(orders, domain=pyo.Binary)
    for j in range(count):
        m.rows.add(m.shop.completion[j] <= due[j // 4] + sum(p) * m.late[j // 4])
    fees = sum(8 * times.stop * w[order] * m.late[order] for order in orders)
    m.cost = pyo.Objective(expr=m.shop.weighted_completion + fees)
    return m


def quoting(rng: np.random.Generator, count: int, block: Maker, times: range) -> Any:
    """One due date is quoted for all jobs. A later one costs, as do earliness and tardiness."""
    (p, w), jobs = random_jobs(rng, count, times), range(count)
    m = _around(block, Instance(p), 2 * sum(p))
    m.due, m.early, m.late = (pyo.Var(*index, bounds=(0, None)) for index in ([], [jobs], [jobs]))
    for j in jobs:
        m.rows.add(m.shop.completion[j] - m.due == m.late[j] - m.early[j])
    missed = sum(w[j] * m.late[j] + (11 - w[j]) * m.early[j] for j in jobs)
    m.cost = pyo.Objective(expr=count * m.due + missed)
    return m


DECISIONS = by_name(trucks, shifts, overtime, worst_tardiness, customers, late_fees, quoting)
