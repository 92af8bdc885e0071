"""Kinds of host model at random, each on our block or on a hand-written big-M block.

A model keeps the numbers that its blocks do not hold in ``facts``, for the tests' brute force.
"""

from collections.abc import Callable
from itertools import combinations, pairwise, permutations
from typing import Any

import numpy as np
import pyomo.environ as pyo

from pyomo_sched import Instance, SingleMachineBlock, UnrelatedMachinesBlock, solve

#: Makes a block from an instance, a horizon that is long enough, and whether the host uses load.
Maker = Callable[[Instance, int, bool], Any]
#: The durations.
SHORT, MINUTES = range(1, 13), range(10, 121)


def our_block(instance: Instance, horizon: int, with_load: bool) -> Any:
    """The solver does not use a block's own grid, so the quickest to build will do."""
    kind = SingleMachineBlock if len(instance.machines) == 1 else UnrelatedMachinesBlock
    if with_load:
        return kind(instance=instance, horizon=horizon, formulation="time_indexed")
    return kind(instance=instance, formulation="interval_indexed", epsilon=1)


def big_m_block(instance: Instance, horizon: int, with_load: bool) -> Any:
    """The textbook model, with the same members. For load it needs a binary for each start."""
    jobs, machines = list(instance.jobs), list(instance.machines)
    p = {
        j: row if isinstance(row, dict) else dict.fromkeys(machines, row)
        for j, row in instance.duration.items()
    }
    b = pyo.Block(concrete=True)
    b.start = pyo.Var(jobs, bounds=lambda _, j: (instance.release[j], horizon))
    b.completion = pyo.Var(jobs, bounds=lambda _, j: (0, instance.deadline.get(j, horizon)))
    b.present = pyo.Var(jobs, bounds=lambda _, j: (int(j not in instance.rejection_cost), 1))
    b.assign = pyo.Var(jobs, machines, domain=pyo.Binary)
    b.first = pyo.Var(list(combinations(jobs, 2)), domain=pyo.Binary)
    b.rows = rows = pyo.ConstraintList()
    for j in jobs:
        rows.add(sum(b.assign[j, i] for i in machines) == b.present[j])
        rows.add(b.completion[j] == b.start[j] + sum(p[j][i] * b.assign[j, i] for i in machines))
    for j, k in combinations(jobs, 2):
        for i in machines:
            elsewhere = 2 - b.assign[j, i] - b.assign[k, i]
            rows.add(b.completion[j] <= b.start[k] + horizon * (1 - b.first[j, k] + elsewhere))
            rows.add(b.completion[k] <= b.start[j] + horizon * (b.first[j, k] + elsewhere))
    b.weighted_completion = pyo.Expression(
        expr=sum(instance.weight[j] * b.completion[j] for j in jobs)
    )
    if with_load:
        b.at = pyo.Var(jobs, range(horizon), domain=pyo.Binary)
        for j in jobs:
            rows.add(sum(b.at[j, :]) == 1)
            rows.add(b.start[j] == sum(t * b.at[j, t] for t in range(horizon)))
        b.load = pyo.Expression(
            range(horizon),
            rule=lambda _, t: sum(
                b.at[j, s] for j in jobs for s in range(max(0, t - p[j][0] + 1), t + 1)
            ),
        )
    return b


def random_jobs(rng: np.random.Generator, count: int, times: range) -> tuple[list[int], list[int]]:
    """Durations and weights."""
    durations = rng.integers(times.start, times.stop, count).tolist()
    return durations, rng.integers(1, 11, count).tolist()


def _unit(times: range) -> int:
    """Prices grow with the durations."""
    return (times.stop - 1) // (SHORT.stop - 1) or 1


def deadlines(rng: np.random.Generator, count: int, block: Maker, times: range = SHORT) -> Any:
    """Half the jobs have a deadline a little after their end in some random order."""
    p, w = random_jobs(rng, count, times)
    release = rng.integers(0, sum(p) // 3 + 1, count).tolist()
    due, now = {}, 0
    for j in rng.permutation(count).tolist():
        now = max(now, release[j]) + p[j]
        if rng.random() < 0.5:
            due[j] = now + _unit(times) * int(rng.integers(0, 6))
    m = pyo.ConcreteModel()
    m.shop = block(Instance(p, w, release), max(release) + sum(p), False)
    m.facts = due
    m.deadline = pyo.Constraint(list(due), rule=lambda m, j: m.shop.completion[j] <= due[j])
    m.cost = pyo.Objective(expr=m.shop.weighted_completion)
    return m


def tardiness(rng: np.random.Generator, count: int, block: Maker, times: range = SHORT) -> Any:
    p, w = random_jobs(rng, count, times)
    release = rng.integers(0, sum(p) // 3 + 1, count).tolist()
    due = (np.add(release, p) + rng.integers(0, sum(p) // 2 + 1, count)).tolist()
    m = pyo.ConcreteModel()
    m.shop = block(Instance(p, w, release), max(release) + sum(p), False)
    m.facts = due
    m.late = pyo.Var(range(count), domain=pyo.NonNegativeReals)
    m.due = pyo.Constraint(
        range(count), rule=lambda m, j: m.late[j] >= m.shop.completion[j] - due[j]
    )
    m.cost = pyo.Objective(expr=sum(w[j] * m.late[j] for j in range(count)))
    return m


def two_stages(rng: np.random.Generator, count: int, block: Maker, times: range = SHORT) -> Any:
    (first, w), (second, _) = random_jobs(rng, count, times), random_jobs(rng, count, times)
    m = pyo.ConcreteModel()
    m.cut = block(Instance(first, w), sum(first), False)
    m.shop = block(Instance(second, w), sum(first) + sum(second), False)
    m.flow = pyo.Constraint(range(count), rule=lambda m, j: m.shop.start[j] >= m.cut.completion[j])
    m.cost = pyo.Objective(expr=m.shop.weighted_completion)
    return m


def expediting(rng: np.random.Generator, count: int, block: Maker, times: range = SHORT) -> Any:
    """Material comes at its usual date or, for a fee, in a third of the time."""
    p, w = random_jobs(rng, count, times)
    usual = rng.integers(0, 3 * sum(p) // 4 + 1, count).tolist()
    fee = (_unit(times) * rng.integers(count, 6 * count, count)).tolist()
    m = pyo.ConcreteModel()
    m.shop = block(Instance(p, w), max(usual) + sum(p), False)
    m.facts = usual, fee
    m.rush = pyo.Var(range(count), domain=pyo.Binary)
    m.material = pyo.Constraint(
        range(count),
        rule=lambda m, j: m.shop.start[j] >= usual[j] - (usual[j] - usual[j] // 3) * m.rush[j],
    )
    fees = sum(fee[j] * m.rush[j] for j in range(count))
    m.cost = pyo.Objective(expr=m.shop.weighted_completion + fees)
    return m


def rental(rng: np.random.Generator, count: int, block: Maker, times: range = SHORT) -> Any:
    machines = range(3 if count < 10 else 5)
    p, w = (
        rng.integers(times.start, times.stop, (count, len(machines))),
        random_jobs(rng, count, times)[1],
    )
    rent = (_unit(times) * count**2 * rng.uniform(0.3, 1.5, len(machines))).round().tolist()
    m = pyo.ConcreteModel()
    m.shop = block(Instance(p, w), int(p.max(axis=1).sum()), False)
    revenue = _unit(times) * (8 * count**2 + 60 * count)
    m.facts = revenue, rent
    m.rent = pyo.Var(machines, domain=pyo.Binary)
    m.rented = pyo.Constraint(
        range(count), machines, rule=lambda m, j, i: m.shop.assign[j, i] <= m.rent[i]
    )
    costs = m.shop.weighted_completion + sum(rent[i] * m.rent[i] for i in machines)
    m.profit = pyo.Objective(expr=revenue - costs, sense=pyo.maximize)
    return m


def electricity(rng: np.random.Generator, count: int, block: Maker, times: range = SHORT) -> Any:
    """Prices follow a day of 24 steps, and there is half as much time again as work.

    A block with load has a limited size, so past 100 jobs time is in coarser units.
    """
    times = times if count <= 100 else range(1, 9)
    p, w = random_jobs(rng, count, times)
    horizon = 3 * sum(p) // 2
    wave = 1 + 0.8 * np.sin(np.arange(horizon) * np.pi / 12) + rng.uniform(-0.2, 0.2, horizon)
    wave = wave.repeat(_unit(times))[:horizon]
    price = (5 * count * wave).round().tolist()
    m = pyo.ConcreteModel()
    m.shop = block(Instance(p, w), horizon, True)
    m.facts = price
    bill = sum(price[t] * m.shop.load[t] for t in range(horizon))
    m.cost = pyo.Objective(expr=m.shop.weighted_completion + bill)
    return m


def weeks(rng: np.random.Generator, count: int, block: Maker, times: range = SHORT) -> Any:
    """Orders go to weeks that are 90% full. Each needs three of many materials, which are bought
    at changing prices within a budget, and stored."""
    (p, w), span = random_jobs(rng, count, times), range(min(8, 2 + count // 25))
    length, jobs, goods = max(*p, int(sum(p) / len(span) / 0.9)), range(count), range(count // 2)
    wanted, price = rng.integers(0, len(span), count), rng.uniform(5, 15, (len(goods), len(span)))
    need = np.zeros((len(goods), count))
    for j in jobs:
        need[rng.choice(goods, 3), j] = _unit(times) * rng.integers(1, 6, 3)
    m, instance = pyo.ConcreteModel(), Instance(p, w, deadline=length, rejection_cost=0)
    m.week = pyo.Block(span)
    for t in span:
        m.week[t].line = block(instance, length, False)
    runs = {(j, t): m.week[t].line.present[j] for j in jobs for t in span}
    m.bought, m.stock = (pyo.Var(goods, span, bounds=(0, None)) for _ in range(2))
    m.once = pyo.Constraint(jobs, rule=lambda m, j: sum(runs[j, t] for t in span) == 1)
    m.balance = pyo.Constraint(
        goods,
        span,
        rule=lambda m, g, t: (
            m.stock[g, t] + sum(need[g, j] * runs[j, t] for j in np.flatnonzero(need[g]))
            == m.bought[g, t] + (m.stock[g, t - 1] if t else 0)
        ),
    )
    spent = [sum(price[g, t].round() * m.bought[g, t] for g in goods) for t in span]
    m.budget = pyo.Constraint(span, rule=lambda m, t: spent[t] <= 15 * need.sum() / len(span))
    off = sum(w[j] * length * abs(t - wanted[j]) * runs[j, t] for j, t in runs)
    waiting = sum(m.week[t].line.weighted_completion for t in span)
    m.cost = pyo.Objective(expr=waiting + off + sum(spent) + sum(m.stock.values()))
    return m


def scenarios(rng: np.random.Generator, count: int, block: Maker, times: range = SHORT) -> Any:
    """One assignment to three machines, for four scenarios of durations."""
    machines, cases, w = range(3), range(4), random_jobs(rng, count, times)[1]
    usual = rng.integers(times.start, times.stop, (count, len(machines)))
    m = pyo.ConcreteModel()
    m.case, m.gets = pyo.Block(cases), pyo.Var(range(count), machines, domain=pyo.Binary)
    for s in cases:
        p = np.ceil(usual * rng.uniform(0.6, 1.6, (count, 1))).astype(int)
        m.case[s].shop = block(Instance(p, w), int(p.max(axis=1).sum()), False)
    m.shared = pyo.Constraint(
        cases,
        range(count),
        machines,
        rule=lambda m, s, j, i: m.case[s].shop.assign[j, i] == m.gets[j, i],
    )
    m.cost = pyo.Objective(expr=sum(m.case[s].shop.weighted_completion for s in cases) / len(cases))
    return m


def operators(rng: np.random.Generator, count: int, block: Maker, times: range = SHORT) -> Any:
    """One of two operators loads each job as it starts on one of four machines."""
    p, w = random_jobs(rng, count, times)
    loading = np.ceil(p * rng.uniform(0.2, 0.8, count)).astype(int)
    m = pyo.ConcreteModel()
    m.shop = block(Instance(p, w, machines=4), sum(p), False)
    m.crew = block(Instance(loading, machines=2), sum(p), False)
    m.loaded = pyo.Constraint(range(count), rule=lambda m, j: m.crew.start[j] == m.shop.start[j])
    m.cost = pyo.Objective(expr=m.shop.weighted_completion)
    return m


def replanning(rng: np.random.Generator, count: int, block: Maker, times: range = SHORT) -> Any:
    """One of three machines breaks down. Started jobs stay, and a change of machine costs."""
    (p, w), machines = random_jobs(rng, count, times), range(3)
    due = (p + rng.integers(0, sum(p) // 3, count)).tolist()
    plan = solve(Instance(p, w, machines=3, due=due, objective="weighted_tardiness"), 0).schedule
    now, repair = sum(p) // 15, sum(p) // 8
    m = pyo.ConcreteModel()
    m.shop = block(Instance(p, w, machines=len(machines)), now + repair + sum(p), False)
    m.late, m.rows = pyo.Var(range(count), bounds=(0, None)), pyo.ConstraintList()
    for j in range(count):
        m.rows.add(m.late[j] >= m.shop.completion[j] - due[j])
        if plan.start[j] < now:
            m.shop.start[j].fix(plan.start[j])
            m.shop.assign[j, plan.machine[j]].fix(1)
        else:
            m.rows.add(m.shop.start[j] >= now + repair * m.shop.assign[j, 0])
    moved = sum(1 - m.shop.assign[j, plan.machine[j]] for j in range(count))
    m.cost = pyo.Objective(
        expr=sum(w[j] * m.late[j] for j in range(count)) + 5 * _unit(times) * moved
    )
    return m


def no_waiting(rng: np.random.Generator, count: int, block: Maker, times: range = SHORT) -> Any:
    """A job shop of four machines, in which an order never waits."""
    p, machines = rng.integers(times.start, times.stop, (4, count)), range(4)
    m = pyo.ConcreteModel()
    m.stage, m.end, m.rows = pyo.Block(machines), pyo.Var(), pyo.ConstraintList()
    for i in machines:
        m.stage[i].shop = block(Instance(p[i]), int(p.sum()), False)
    for j in range(count):
        route = [m.stage[i].shop for i in rng.permutation(machines).tolist()]
        for before, after in pairwise(route):
            m.rows.add(after.start[j] == before.completion[j])
        m.rows.add(m.end >= route[-1].completion[j])
    m.cost = pyo.Objective(expr=m.end)
    return m


def successors(rng: np.random.Generator, count: int, block: Maker, times: range = SHORT) -> Any:
    """The least set-up time, with a variable for each job that may follow another."""
    p, nodes = random_jobs(rng, count, times)[0], range(-1, count)
    pairs = list(permutations(nodes, 2))
    setup = {(i, j): int(rng.integers(times.start, times.stop // 2)) for i, j in pairs if j >= 0}
    big = sum(p) + count * times.stop // 2
    m = pyo.ConcreteModel()
    m.shop = block(Instance(p), big, False)
    m.follows, m.rows = pyo.Var(pairs, domain=pyo.Binary), pyo.ConstraintList()
    for i in nodes:
        m.rows.add(sum(m.follows[i, :]) == 1)
        m.rows.add(sum(m.follows[:, i]) == 1)
    for (i, j), time in setup.items():
        free = m.shop.completion[i] if i >= 0 else 0
        m.rows.add(m.shop.start[j] >= free + time - (big + time) * (1 - m.follows[i, j]))
    m.cost = pyo.Objective(expr=sum(time * m.follows[pair] for pair, time in setup.items()))
    return m


def by_name(*kinds: Callable[..., Any]) -> dict[str, Callable[..., Any]]:
    return {kind.__name__: kind for kind in kinds}


#: The tests know the optimum of these by enumeration.
KINDS = by_name(deadlines, tardiness, two_stages, expediting, rental, electricity)
PLANS = by_name(weeks, scenarios, operators, replanning)
#: In these the host's rows decide the order, and a relaxation through time is weak.
ORDERED = by_name(no_waiting, successors)
