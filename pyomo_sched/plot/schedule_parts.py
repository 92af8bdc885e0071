"""What a chart shows of one schedule. Bars are in ticks here, and dates in the user's unit."""

import re
from collections.abc import Iterable, Sequence
from typing import Any, Literal, NamedTuple

import numpy as np

from pyomo_sched.core.arrays import NEVER, Bools, Floats, Ints, JobArrays, inverse_permutation
from pyomo_sched.core.display import natural_key
from pyomo_sched.core.instance import arrays_of
from pyomo_sched.core.schedule import Schedule, table_of, timing_of
from pyomo_sched.core.schedules.lateness import order_names, tardiness_of
from pyomo_sched.core.schedules.neighbours import (
    leaving_times,
    machine_order,
    setup_starts,
    setups_before,
)
from pyomo_sched.core.tables.modes import NO_MACHINE
from pyomo_sched.core.tables.setups import BARRED, NO_JOB
from pyomo_sched.core.time.breaks import NO_BREAKS
from pyomo_sched.core.time.closed import working_stretches
from pyomo_sched.io.cells.names import numbered


class Bars(NamedTuple):
    """Stretches of time. A break has the job ``NO_JOB``.

    The jobs that need no machine have one of their own here, numbered after the last.
    """

    job: Ints
    machine: Ints
    start: Floats
    end: Floats


class JobTimes(NamedTuple):
    """Arrays by job. A date that a job does not have is NaN."""

    machine: Ints
    start: Floats
    end: Floats
    #: Only release dates after 0 are shown, and an order's only on its first step.
    release: Floats
    due: Floats
    deadline: Floats
    #: Lengths of working time, in the user's unit.
    duration: Floats
    tardiness: Floats
    setup: Floats
    paused: Floats
    blocked: Floats


class Groups(NamedTuple):
    """Names in order of first appearance, and by job the number of its name."""

    names: Sequence[Any]
    of_job: Ints

    @classmethod
    def by(cls, names: Iterable[Any]) -> "Groups":
        return cls(*numbered(list(names)))


def has_jobs_without_machine(schedule: Schedule) -> bool:
    return not schedule.instance.machines or NO_MACHINE in table_of(schedule).machine


def machine_rows(schedule: Schedule) -> Ints:
    """Each machine's row, and last that of the jobs without one, if there are any."""
    rows = _named_rows(schedule)
    return np.append(rows, len(rows)) if has_jobs_without_machine(schedule) else rows


def _named_rows(schedule: Schedule) -> Ints:
    """The natural order, with M2 before M10.

    The kinds of machine, such as saws and lathes, stay as the instance has them if no work flows
    the other way, since the chart then reads from the top down.
    """
    names, arcs = schedule.instance.machines, arrays_of(schedule.instance).arcs
    kind = Groups.by(re.sub(r"[\d\s]", "", str(name)) for name in names).of_job
    linked = timing_of(schedule).machine[arcs]
    before, after = kind[linked[(linked >= 0).all(axis=1)]].T
    rank = kind if (before <= after).all() else np.zeros_like(kind)
    in_turn = sorted(range(len(names)), key=lambda at: (rank[at], natural_key(names[at])))
    return inverse_permutation(np.array(in_turn, dtype=np.int64))


def work_bars(schedule: Schedule) -> Bars:
    """The pieces, without their pauses."""
    table = table_of(schedule)
    pieces = Bars(table.job, table.machine, table.start, table.end)
    return _in_open_time(arrays_of(schedule.instance), pieces)


def pause_bars(schedule: Schedule) -> Bars:
    """The closed time over which a job waits, half done."""
    arrays, table = arrays_of(schedule.instance), table_of(schedule)
    pieces = np.arange(len(table.job) if arrays.has_closed else 0)
    parts = Bars(pieces, table.machine[pieces], table.start[pieces], table.end[pieces])
    piece, machine, start, end = _in_open_time(arrays, parts)
    gap = np.flatnonzero((piece[1:] == piece[:-1]) & (end[:-1] < start[1:]))
    return Bars(table.job[piece[gap]], machine[gap], end[gap], start[gap + 1])


def blocked_bars(schedule: Schedule) -> Bars:
    """The time for which a job that is done keeps its machine."""
    table = table_of(schedule)
    leaves = leaving_times(arrays_of(schedule.instance), table)
    blocks = (leaves > table.end) & (table.machine != NO_MACHINE)
    return Bars(table.job[blocks], table.machine[blocks], table.end[blocks], leaves[blocks])


def setup_bars(schedule: Schedule) -> Bars:
    """Each set-up, in the last open time before its job."""
    arrays, table = arrays_of(schedule.instance), table_of(schedule)
    pieces = needed = np.zeros(0, dtype=np.int64)
    if arrays.setups is not None and not table.fractional:
        pieces = machine_order(arrays, table)
        needed = setups_before(arrays.setups, table, pieces)[1]
        drawn = (needed > 0) & (needed != BARRED)
        pieces, needed = pieces[drawn], needed[drawn]
    machine, end = table.machine[pieces], table.start[pieces]
    start = setup_starts(arrays, machine, end, needed)
    return _in_open_time(arrays, Bars(table.job[pieces], machine, start, end))


def _in_open_time(arrays: JobArrays, bars: Bars) -> Bars:
    """The bars, cut where their machines are closed. The parts of each are next to each other."""
    parts, whole = [], np.ones(len(bars.job), dtype=bool)
    for closed, own in arrays.by_calendar(arrays.closed, bars.machine):
        owner, start, end = working_stretches(closed, bars.start[own], bars.end[own])
        parts.append((own[owner], start, end))
        # A bar without open time, such as one of no length, stays as it is.
        whole[own[owner]] = False
    parts.append((np.flatnonzero(whole), bars.start[whole], bars.end[whole]))
    bar, start, end = map(np.concatenate, zip(*parts, strict=True))
    return Bars(bars.job[bar], _drawn_machine(arrays, bars.machine[bar]), start, end)


def _drawn_machine(arrays: JobArrays, machine: Ints) -> Ints:
    return np.where(machine == NO_MACHINE, arrays.machine_count, machine)


def period_bars(schedule: Schedule, field: Literal["breaks", "closed"], until: float) -> Bars:
    arrays = arrays_of(schedule.instance)
    periods = getattr(arrays, field) or (NO_BREAKS,)
    pairs = [periods[machine % len(periods)] for machine in range(arrays.machine_count)]
    machine = np.repeat(np.arange(len(pairs)), list(map(len, pairs)))
    ticks = np.concatenate([NO_BREAKS, *pairs]).astype(np.float64)
    start, end = ticks.clip(0, until * arrays.scale).T
    kept = start < end
    return Bars(np.full(kept.sum(), NO_JOB), machine[kept], start[kept], end[kept])


def job_times(schedule: Schedule) -> JobTimes:
    arrays, timing = arrays_of(schedule.instance), timing_of(schedule)

    def times(ticks: Floats | Ints, known: Bools) -> Floats:
        return np.where(known, ticks / arrays.scale, np.nan)

    released = arrays.release > 0
    if len(arrays.arcs) and released.any():
        order, (before, after) = Groups.by(order_names(schedule.instance)).of_job, arrays.arcs.T
        implied = (order[before] == order[after]) & (
            arrays.release[before] >= arrays.release[after]
        )
        released[after[implied & timing.present[before]]] = False

    def total(bars: Bars) -> Floats:
        return np.bincount(bars.job, bars.end - bars.start, arrays.job_count) / arrays.scale

    return JobTimes(
        machine=_drawn_machine(arrays, timing.machine),
        start=times(timing.start, timing.present),
        end=times(timing.completion, timing.present),
        release=times(arrays.release, released),
        due=times(arrays.due, arrays.due != NEVER),
        deadline=times(arrays.deadline, arrays.deadline != NEVER),
        duration=total(work_bars(schedule)),
        tardiness=tardiness_of(schedule) / arrays.scale,
        setup=total(setup_bars(schedule)),
        paused=total(pause_bars(schedule)),
        blocked=total(blocked_bars(schedule)),
    )
