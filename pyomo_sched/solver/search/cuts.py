"""Cutting planes from the host's rows.

A row of the host sees only a job's mean time in the relaxation. A cut applies the row to each place
where the job may run, and takes the mean afterwards, which is stronger where the cost is convex.
"""

from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from pyomo_sched.core.arrays import FORBIDDEN, Bools, Floats, Ints
from pyomo_sched.formulations.ports import Ports
from pyomo_sched.formulations.program import TOLERANCE, Program
from pyomo_sched.formulations.sheet import Sheet, Term
from pyomo_sched.formulations.start_indexed import StartIndexed
from pyomo_sched.formulations.time_indexed_lp import PeriodLP
from pyomo_sched.formulations.time_indexed_solution import Cells
from pyomo_sched.solver.host.bound_tightening import tightened
from pyomo_sched.solver.search.task import Task

_MOST_OTHERS = 3
_MOST_PROBED = 40
_MOST_LEVELS = 30


class _Placements(NamedTuple):
    """Job by job, weights that sum to 1. One is positive only if the job starts on its machine
    between its first and last tick."""

    job: Ints
    machine: Ints
    first: Ints
    last: Ints
    #: The weight is this column's value, less that of the column before it where ``adds_up``.
    column: Ints
    adds_up: Bools


def cut_starts(sheet: Sheet, task: Task, ports: Ports, part: StartIndexed) -> None:
    """Strengthen ``part``, which is the latest of its kind on the sheet."""
    job, machine, tick = part.starts
    last = np.where(tick >= part.cutoff, ports.horizon_ticks, tick + (not part.whole))
    begins, covered = sheet.latest("begins"), sheet.latest("covered")
    _price(sheet, task, ports, _Placements(job, machine, tick, last, begins, tick < 0))
    _span(sheet, task, ports)
    _switch(sheet, task, ports, part.span(ports.instance), np.arange(len(covered)), covered, 1.0)


def cut_periods(sheet: Sheet, task: Task, ports: Ports, part: PeriodLP) -> None:
    """The same for a period LP."""
    cells, share = Cells.of(ports.arrays, part.grid), sheet.latest("share")
    first = np.maximum(cells.begin - cells.duration, cells.release)
    last, adds_up = cells.end + (cells.duration == 0), ~cells.opens & (len(part.arcs) > 0)
    _price(sheet, task, ports, _Placements(cells.job, cells.machine, first, last, share, adds_up))
    _span(sheet, task, ports)
    if not len(part.arcs):
        periods = part.grid.period_count
        usage = cells.duration / (cells.end - cells.begin)
        _switch(sheet, task, ports, periods, cells.machine * periods + cells.period, share, usage)


def _span(sheet: Sheet, task: Task, ports: Ports) -> None:
    """A variable that the ends of several jobs push, as a makespan is, waits for all their work
    on each machine."""
    arrays, pushes = ports.arrays, defaultdict(list)
    for job, terms, low in _rows_on_one_job(task.bounded, ports):
        slope = -terms.pop(ports.completion[job], 0)
        for column, value in terms.items() if slope > 0 and len(terms) == 1 else ():
            pushes[column, value / slope].append((low / slope, job))
    machines = np.arange(arrays.machine_count)
    work = np.where(arrays.duration == FORBIDDEN, 0, arrays.duration) / arrays.scale
    for (column, value), pushing in pushes.items():
        # Each row says value * column >= completion + tail.
        tails = np.full(arrays.job_count, -np.inf)
        for tail, job in pushing:
            tails[job] = max(tails[job], tail)
        levels = np.unique(tails[np.isfinite(tails)])
        for tail in levels[:: 1 + len(levels) // _MOST_LEVELS]:
            if len(jobs := np.flatnonzero(tails >= tail)) > 1:
                row: list[Term] = [(machines, ports.assign[jobs], -work[jobs])]
                head = arrays.earliest_start[jobs].min() / arrays.scale
                sheet.rows("spans", len(machines), [*row, (machines, column, value)], head + tail)


def _price(sheet: Sheet, task: Task, ports: Ports, placements: _Placements) -> None:
    """A variable that one job's start bounds, as a tardiness is, is at least the mean of what
    each placement would demand."""
    bounded = task.bounded
    by_job = np.searchsorted(placements.job, np.arange(len(ports.start) + 1))
    demanded: dict[tuple[int, int, float], Floats] = {}
    for job, terms, low in _rows_on_one_job(bounded, ports):
        mine = _Placements._make(part[by_job[job] : by_job[job + 1]] for part in placements)
        need = low - _take_ports(terms, ports, job, mine)
        most = {c: v * (bounded.high if v > 0 else bounded.low)[c] for c, v in terms.items()}
        for column in most:
            rest = sum(term for other, term in most.items() if other != column)
            if task.host.own[column] and np.isfinite(rest):
                least = (need - rest) / abs(terms[column])
                least = np.ceil(least - TOLERANCE) if bounded.integer[column] else least
                key = job, column, np.sign(terms[column])
                demanded[key] = np.maximum(least, demanded.get(key, -np.inf))

    for (job, column, sign), least in demanded.items():
        floor = bounded.low[column] if sign > 0 else -bounded.high[column]
        if np.isfinite(floor) and (least > floor).any():
            above, own = np.maximum(least - floor, 0), slice(by_job[job], by_job[job + 1])
            weight, adds_up = placements.column[own], placements.adds_up[own]
            row: list[Term] = [(0, column, sign), (0, weight, -above)]
            sheet.rows("demands", 1, [*row, (0, weight[adds_up] - 1, above[adds_up])], low=floor)


def _take_ports(terms: dict[int, float], ports: Ports, job: int, mine: _Placements) -> Floats:
    """Remove the job's own terms, and return the most that they give in each placement."""
    on_start, on_end = terms.pop(ports.start[job], 0), terms.pop(ports.completion[job], 0)
    on_machine = np.array([terms.pop(column, 0) for column in ports.assign[job]])
    tick = mine.last if on_start + on_end > 0 else mine.first
    timed = (on_start + on_end) * tick + on_end * ports.arrays.duration[job, mine.machine]
    return timed / ports.arrays.scale + on_machine[mine.machine]


def _rows_on_one_job(
    bounded: Program, ports: Ports
) -> Iterator[tuple[int, dict[int, float], float]]:
    """(job, terms, low) for each side of a short row that has a time of that job and no other."""
    owner, jobs = np.full(bounded.column_count, -1), np.arange(len(ports.start))
    owner[ports.start], owner[ports.completion], owner[ports.assign] = jobs, jobs, jobs[:, None]
    is_time = np.isin(bounded.column, np.append(ports.start, ports.completion))
    others, first = bounded.row_sums(owner[bounded.column] < 0), bounded.first_entry
    for row in np.flatnonzero((bounded.row_sums(is_time) > 0) & (others <= _MOST_OTHERS)):
        entries = slice(first[row], first[row + 1])
        columns, values = bounded.column[entries], bounded.value[entries]
        owners = set(owner[columns].tolist()) - {-1}
        for sign, low in ((1, bounded.row_low[row]), (-1, -bounded.row_high[row])):
            if len(owners) == 1 and np.isfinite(low):
                yield min(owners), dict(zip(columns.tolist(), sign * values, strict=True)), low


def _switch(
    sheet: Sheet,
    task: Task,
    ports: Ports,
    periods: int,
    slot: Ints,
    column: Ints,
    usage: Floats | float,
) -> None:
    """A machine that a binary variable shuts has only that variable's share of each period.

    Each ``column`` uses so much of its ``slot``, which counts periods machine by machine.
    """
    bounded, usage = task.bounded, np.broadcast_to(usage, len(slot))
    on_assign = bounded.row_sums(np.isin(bounded.column, ports.assign)) > 0
    near = np.unique(bounded.column[on_assign[bounded.row]])
    binary = task.host.own & bounded.integer & (bounded.high - bounded.low == 1)
    for switch in near[binary[near]][:_MOST_PROBED]:
        for sign, value in ((1, bounded.low[switch]), (-1, bounded.high[switch])):
            bounds = tightened(bounded.fixed(switch, value))
            shut = () if bounds is None else (bounds[1][ports.assign] < 0.5).all(axis=0)
            for machine in np.flatnonzero(shut):
                on = slot // periods == machine
                terms: list[Term] = [(slot[on] % periods, column[on], -usage[on])]
                terms.append((np.arange(periods), switch, sign))
                sheet.rows("switched", periods, terms, low=sign * value)
