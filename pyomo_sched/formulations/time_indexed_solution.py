"""The cells of a time-indexed LP, and its solution as a fractional schedule."""

from collections import defaultdict
from dataclasses import dataclass

import numpy as np

from pyomo_sched.core.arrays import Bools, Floats, Ints, JobArrays, inverse_permutation
from pyomo_sched.core.graph import adjacency, order_by
from pyomo_sched.core.instance import Instance, arrays_of
from pyomo_sched.core.piece_table import PieceTable
from pyomo_sched.core.rules.durations import work_of
from pyomo_sched.core.schedule import Schedule, schedule_from_table, table_of
from pyomo_sched.core.tables.modes import NO_MACHINE
from pyomo_sched.formulations.grid import Grid
from pyomo_sched.formulations.ways import places
from pyomo_sched.formulations.windows import spread
from pyomo_sched.rounding.list_scheduling import smith_key

#: Smaller shares are a solver's noise.
_NOISE = 5e-7


@dataclass(frozen=True, eq=False)
class Cells:
    """Triples (job, machine, period) that can hold work, in that order. Times are in ticks."""

    job: Ints
    machine: Ints
    period: Ints
    #: Whether this is the first period of its job and machine.
    opens: Bools
    duration: Ints
    release: Ints
    begin: Ints
    end: Ints
    #: The row of the modes, where there may be any.
    mode: Ints | None = None

    @classmethod
    def of(cls, arrays: JobArrays, grid: Grid) -> "Cells":
        first = grid.first_period(arrays).ravel()
        pair, period = spread(first, np.full_like(first, grid.period_count))
        job, machine = np.divmod(pair, arrays.machine_count)
        return cls(
            job,
            machine,
            period,
            opens=period == first[pair],
            duration=arrays.duration[job, machine],
            release=grid.release(arrays)[job],
            begin=grid.edges[period],
            end=grid.edges[period + 1],
        )

    @property
    def earliest_completion(self) -> Floats:
        """The term of (4) or (10) for work in the first tick open to the job."""
        working = np.maximum(self.begin, self.release) + (1 + self.duration) / 2
        return np.where(self.duration > 0, working, np.maximum(self.begin + 1, self.release))

    @property
    def latest_completion(self) -> Floats:
        """The same for work in the last tick of the period."""
        return _latest_completion(self.end, self.duration)


def _latest_completion(period_end: Ints, duration: Ints) -> Floats:
    return period_end + np.maximum(duration - 1, 0) / 2


def increments(opens: Bools, done: Floats) -> Floats:
    """By cell, its own share, from the share that is done by its end."""
    return np.where(opens, done, np.diff(done, prepend=0.0))


def fractional_schedule(
    instance: Instance, cells: Cells, share: Floats, key: Floats | None = None
) -> Schedule:
    """Lay each period's shares end to end: predecessors first, then by ``key`` or Smith's rule."""
    arrays = arrays_of(instance)
    used = np.flatnonzero(share > _NOISE)
    job, machine, duration = cells.job[used], cells.machine[used], cells.duration[used]
    share = share[used] / np.bincount(job, share[used])[job]
    ready = np.maximum(cells.begin, cells.release)[used].astype(np.float64)
    priority: Ints | Floats = smith_key(duration, arrays.weight[job]) if key is None else key[job]
    if len(arrays.arcs):
        by_job = smith_key(arrays.shortest, arrays.weight) if key is None else key
        priority = inverse_permutation(order_by(by_job, arrays.arcs, arrays.topological))[job]
    else:
        ready = np.where(duration > 0, ready, cells.end[used])
    period = cells.period[used] + 0.5 * (duration == 0)
    order = np.lexsort((priority, ready, cells.period[used]))

    length = share * duration
    start, end, free = np.empty(len(used)), np.empty(len(used)), defaultdict[int, float](float)
    # On several machines, a piece must also not end before its predecessors' pieces do.
    first, heads = adjacency(arrays.job_count, arrays.arcs)
    across, not_done_before = (
        len(heads) > 0 and places(arrays).tolist() != [0],
        np.zeros(len(first)),
    )
    for piece in order.tolist():
        begin = max(free[machine[piece]], ready[piece], not_done_before[job[piece]] - length[piece])
        finish = begin + length[piece]
        if arrays.has_closed:
            on = machine[piece : piece + 1]
            finish = arrays.after_open_time(on, np.array([begin]), length[piece : piece + 1])[0]
        start[piece], end[piece] = begin, max(begin, _snapped(finish))
        if across:
            successors = heads[first[job[piece]] : first[job[piece] + 1]]
            np.maximum.at(not_done_before, successors, finish)
        if machine[piece] != NO_MACHINE:
            free[machine[piece]] = end[piece]
    mode = None if arrays.modes is None or cells.mode is None else cells.mode[used]
    table = PieceTable(job, machine, start, end, share, fractional=True, period=period, mode=mode)
    return schedule_from_table(instance, table)


def _snapped(time: float) -> float:
    return float(round(time)) if abs(time - round(time)) < 1e-9 else time


def stretch(schedule: Schedule, grid: Grid, objective: float) -> float:
    """The factor by which the proofs may overrate the LP's ``objective`` on long periods.

    They need a bound on each job's mean busy time, and on (10) with the work at the end of its
    period. Both are within 1 + epsilon of the LP, except in a coarse tail or where a release
    date falls inside a period; so they are measured.
    """
    return 1.0 if grid.epsilon is None else measured_stretch(schedule, grid, objective)


def measured_stretch(schedule: Schedule, grid: Grid, objective: float) -> float:
    table, arrays = table_of(schedule), arrays_of(schedule.instance)
    assert table.period is not None
    period_end = grid.edges[table.period.astype(np.int64) + 1]
    late = _latest_completion(period_end, work_of(arrays, table))
    rated = np.maximum(late, (table.start + table.end) / 2)
    total = float((arrays.weight[table.job] * table.share * rated).sum()) / arrays.scale
    return max(1 + (grid.epsilon or 0), total / objective if objective > 0 else 1.0)
