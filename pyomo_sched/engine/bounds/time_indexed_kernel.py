"""Cheapest paths through time, for machines that may run a job any number of times.

A state is a step of time and the family of the last job. Without set-ups there is one family.
"""

from typing import NamedTuple

import numpy as np

from pyomo_sched.core.arrays import Floats, Ints
from pyomo_sched.engine.running.compiling import (
    INFINITE,
    FloatCube,
    FloatTable,
    IntCube,
    IntTable,
    SmallInts,
    kernel,
    step,
)
from pyomo_sched.engine.shop_kernel import Shop, earliest_fit, least_job_cost


class Runs(NamedTuple):
    """The ways to run a job, by group of like machines and then by the step of the start."""

    #: Those of group g that start at step t lie from ``first[g, t]`` up to ``first[g, t + 1]``.
    first: IntTable
    job: SmallInts
    end: SmallInts
    cost: Floats


class Machines(NamedTuple):
    #: By group, how many machines it has, and its table of set-ups.
    copies: Floats
    table: Ints
    family: Ints
    #: By table, family after and state before: the set-up in steps, or -1 if it cannot occur, and
    #: its cost. A machine begins in the last state.
    gap: IntCube
    gap_cost: FloatCube
    #: What a machine pays for each step up to its last job's end.
    finish_rate: float


class Usage(NamedTuple):
    """Sums over recent paths: runs by group and job, and by job their starts and those squared."""

    share: FloatTable
    start: Floats
    square: Floats


@step
def record_run(usage: Usage, group: int, job: int, start: int, amount: float) -> None:
    usage.share[group, job] += amount
    usage.start[job] += amount * start
    usage.square[job] += amount * start * start


@step
def price_jobs(prices: Floats, off_path: Floats, slope: Floats) -> float:
    """What the jobs pay in. None pays more than it costs to keep it off all paths."""
    total = 0.0
    for job, price in enumerate(prices):
        total += min(price, off_path[job])
        slope[job] = 1.0 if price < off_path[job] else 0.0
    return total


@step
def _value(runs: Runs, prices: Floats, onward: FloatTable, run: int, family: int) -> float:
    """Of a run and all that follows. Unsigned indexes spare the test for negative ones."""
    at = np.uint64(run)
    return runs.cost[at] - prices[np.uint32(runs.job[at])] + onward[np.uint32(runs.end[at]), family]


@step
def _go_back(
    runs: Runs, machines: Machines, group: int, prices: Floats, onward: FloatTable, choice: IntTable
) -> int:
    """Fill in the cheapest way from each state to the end, and its first run or -1."""
    steps, states = onward.shape
    gap, gap_cost = machines.gap[machines.table[group]], machines.gap_cost[machines.table[group]]
    for time in range(steps):
        for state in range(states):
            onward[time, state] = machines.finish_rate * time
            choice[time, state] = -1
    work = 3 * steps * states
    for time in range(steps - 2, -1, -1):
        dearest = -INFINITE
        for state in range(states):
            if onward[time + 1, state] < onward[time, state]:
                onward[time, state] = onward[time + 1, state]
                choice[time, state] = choice[time + 1, state]
            dearest = max(dearest, onward[time, state])
        low, high = runs.first[group, time], runs.first[group, time + 1]
        if states == 1:
            best = choice[time, 0]
            for run in range(low, high):
                value = _value(runs, prices, onward, run, 0)
                best, dearest = (run, value) if value < dearest else (best, dearest)
            onward[time, 0], choice[time, 0] = dearest, best
            continue
        for run in range(low, high):
            family = machines.family[runs.job[run]]
            value = _value(runs, prices, onward, run, family)
            # Any state can wait until now, so a run that none would take now is of no use.
            if value >= dearest:
                continue
            work += 2 * states
            for state in range(states):
                since = time - gap[family, state]
                if 0 <= since <= time and value + gap_cost[family, state] < onward[since, state]:
                    onward[since, state] = value + gap_cost[family, state]
                    choice[since, state] = run
    return work + 2 * (runs.first[group, -1] - runs.first[group, 0])


@kernel
def cheapest_paths(
    runs: Runs,
    machines: Machines,
    prices: Floats,
    off_path: Floats,
    onward: FloatTable,
    choice: IntTable,
    slope: Floats,
    usage: Usage,
    emphasis: float,
) -> tuple[float, int]:
    """The Lagrangian bound when each run of a job earns its price, and the work done.

    Sets ``slope`` to a subgradient, and adds the runs to ``usage`` with the given emphasis.
    """
    bound, work = price_jobs(prices, off_path, slope), 0
    for group, copies in enumerate(machines.copies):
        work += _go_back(runs, machines, group, prices, onward, choice)
        bound += copies * onward[0, -1]
        run, start = choice[0, -1], 0
        while run >= 0:
            job = runs.job[run]
            while runs.first[group, start + 1] <= run:
                start += 1
            slope[job] -= copies
            record_run(usage, group, job, start, emphasis * copies)
            run = choice[runs.end[run], machines.family[job]]
    return bound, work


@kernel
def measure_runs(
    runs: Runs,
    machines: Machines,
    prices: Floats,
    onward: FloatTable,
    choice: IntTable,
    before: Floats,
    after: Floats,
) -> None:
    """For each run, the cost of the cheapest way ``before`` it, and that of the cheapest from its
    start on less that of a whole cheapest path. Their sum is what the run adds to the bound."""
    steps, states = onward.shape
    for group in range(len(machines.copies)):
        _go_back(runs, machines, group, prices, onward, choice)
        for run in range(runs.first[group, 0], runs.first[group, -1]):
            family = machines.family[runs.job[run]]
            after[run] = _value(runs, prices, onward, run, family) - onward[0, -1]
        gap = machines.gap[machines.table[group]]
        gap_cost = machines.gap_cost[machines.table[group]]
        reached = onward  # Its memory is free again.
        for time in range(steps):
            for state in range(states):
                reached[time, state] = INFINITE
        reached[0, -1] = 0.0
        for time in range(steps - 1):
            for state in range(states if time else 0):
                reached[time, state] = min(reached[time, state], reached[time - 1, state])
            for run in range(runs.first[group, time], runs.first[group, time + 1]):
                job, least = runs.job[run], INFINITE
                family = machines.family[job]
                for state in range(states):
                    since = time - gap[family, state]
                    if 0 <= since <= time:
                        least = min(least, reached[since, state] + gap_cost[family, state])
                before[run] = least
                cost = least + runs.cost[run] - prices[job]
                reached[runs.end[run], family] = min(reached[runs.end[run], family], cost)


@kernel
def list_runs(
    shop: Shop, leaders: Ints, earliest: Ints, latest: Ints, tick: int, runs: Runs, off_path: Floats
) -> int:
    """Fill in the runs between the earliest starts and the latest ends, and count them.

    A run stands for all starts within its step of ``tick`` ticks, at the least of their costs. A
    job that is shorter than a step takes no room, and only lowers its ``off_path``.
    """
    count = 0
    for group, machine in enumerate(leaders):
        for time in range(runs.first.shape[1]):
            runs.first[group, time] = count
            for job in range(len(earliest)):
                duration = shop.duration[job, machine]
                first = max(time * tick, earliest[job])
                last = min((time + 1) * tick - 1, latest[job] - duration)
                if duration < 0 or first > last:
                    continue
                first = earliest_fit(shop, machine, first, duration)
                if first > last:
                    continue
                cost = least_job_cost(shop.jobs[job], first + duration, last + duration)
                if duration < tick:
                    off_path[job] = min(off_path[job], cost)
                else:
                    runs.job[count] = job
                    runs.end[count] = time + duration // tick
                    runs.cost[count] = cost
                    count += 1
    return count
