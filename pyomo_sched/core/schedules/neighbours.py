"""The order of the pieces on each machine, on which set-ups and blocking depend."""

import numpy as np

from pyomo_sched.core.arrays import Bools, Floats, Ints, JobArrays
from pyomo_sched.core.piece_table import PieceTable
from pyomo_sched.core.tables.setups import NO_JOB, Setups

#: Up to so many jobs of no duration at one moment, every order is considered.
_MOST_TIED = 8

#: By last job: the time that set-ups lack, their total, and the rows so far, each with its past.
_Paths = dict[int, tuple[float, int, tuple]]


def machine_order(arrays: JobArrays, table: PieceTable) -> Ints:
    """The rows of ``table``, machine by machine in order of time.

    Times do not order the jobs of no duration at one moment. With set-ups, those take the order
    that is feasible and needs the least set-up time.
    """
    # By midpoints, a job of no duration keeps its side of a neighbour that is off by a hair.
    ties = arrays.rank[table.job] if arrays.setups is None else np.arange(len(table.job))
    leaves = leaving_times(arrays, table)
    order = np.lexsort((ties, leaves, table.start + table.end, table.machine))
    machine, start, end = table.machine[order], table.start[order], leaves[order]
    tied = (machine[1:] == machine[:-1]) & (start[1:] == end[1:]) & (start[:-1] == end[1:])
    if arrays.setups is not None:
        for number in np.unique(machine[1:][tied & (machine[1:] >= 0)]).tolist():
            places = np.flatnonzero(machine == number)
            groups = np.split(order[places], np.flatnonzero(~tied[places[:-1]]) + 1)
            order[places] = _best_order(arrays, arrays.setups, table, leaves, groups)
    return order


def leaving_times(arrays: JobArrays, table: PieceTable) -> Floats:
    """By piece, its end; or if it ends a blocking job, the last start of that job's successors."""
    if not arrays.has_blocking:
        return table.end
    before, after = arrays.arcs[arrays.blocking[arrays.arcs[:, 0]]].T
    start, end = table.first_start(arrays.job_count), table.last_end(arrays.job_count)
    leaves = end.copy()
    np.maximum.at(leaves, before, np.where(start < np.inf, start, 0)[after])
    return np.where(table.end == end[table.job], leaves[table.job], table.end)


def setups_before(setups: Setups, table: PieceTable, order: Ints) -> tuple[Ints, Ints]:
    """For each piece in ``order``: the job ahead or NO_JOB, and the set-up."""
    job, machine = table.job[order], table.machine[order]
    ahead = np.where(np.diff(machine, prepend=-1) != 0, NO_JOB, np.roll(job, 1))
    return ahead, np.where((ahead == job) | (machine < 0), 0, setups.between(machine, ahead, job))


def setup_starts(arrays: JobArrays, machine: Ints, job_start: Floats, needed: Ints) -> Floats:
    """When each set-up starts, if it takes the last open time before its job."""
    if not arrays.has_closed:
        return job_start - needed
    zero = np.zeros(len(job_start))
    open_before = arrays.open_time_between(machine, zero, job_start) - needed
    start = arrays.after_open_time(machine, zero, open_before.clip(min=0))
    for closed, at in arrays.by_calendar(arrays.closed, machine):
        # That may be a closing time, and the set-up then starts at the next opening.
        periods = np.vstack((closed, (np.inf, np.inf)))
        closes, opens = periods[np.searchsorted(closed[:, 1], start[at], side="right")].T
        start[at] = np.where(closes <= start[at], opens, start[at])
    return np.minimum(start, job_start)


def setups_in_breaks(arrays: JobArrays, machine: Ints, start: Floats, end: Floats) -> Bools:
    """Whether each set-up overlaps a break of its machine, which stops only jobs."""
    overlaps = np.zeros(len(start), dtype=bool)
    for at in np.flatnonzero(start < end).tolist():
        breaks = arrays.breaks_of(machine[at])
        overlaps[at] = ((breaks[:, 0] < end[at]) & (start[at] < breaks[:, 1])).any()
    return overlaps


def time_for_setups(arrays: JobArrays, table: PieceTable, order: Ints) -> Floats:
    """For each piece in ``order``, the open time for which its machine has been free."""
    machine, leaves = table.machine[order], leaving_times(arrays, table)[order]
    free = np.where((np.diff(machine, prepend=-1) != 0) | (machine < 0), 0, np.roll(leaves, 1))
    return arrays.open_time_between(machine, free, table.start[order])


def _best_order(
    arrays: JobArrays, setups: Setups, table: PieceTable, leaves: Floats, groups: list[Ints]
) -> list[int]:
    """Dynamic programming along one machine, over the subsets of each group of tied rows."""
    machine = table.machine[groups[0][0]]
    paths: _Paths = {NO_JOB: (0.0, 0, ())}
    free = 0.0
    for group in groups:
        for rows in [group] if len(group) <= _MOST_TIED else np.split(group, len(group)):
            jobs = table.job[rows].tolist()
            inner = arrays.arcs[np.isin(arrays.arcs, jobs).all(axis=1)].tolist()
            needs = [sum(1 << jobs.index(a) for a, b in inner if b == job) for job in jobs]
            reached = {0: paths}
            since = np.array([free]), table.start[rows[:1]]
            waited = float(arrays.open_time_between(table.machine[rows[:1]], *since)[0])
            for done in range(2 ** len(jobs) - 1):
                room = waited if done == 0 else 0
                for last, (lacking, total, past) in reached.get(done, {}).items():
                    for place, job in enumerate(jobs):
                        if not (done >> place & 1 or needs[place] & ~done):
                            setup = int(setups.between(machine, last, job))
                            path = lacking + max(0, setup - room), total + setup
                            onward = reached.setdefault(done | 1 << place, {})
                            if job not in onward or path < onward[job][:2]:
                                onward[job] = *path, (rows[place], past)
            paths, free = reached[2 ** len(jobs) - 1], leaves[rows[0]]
    order, past = [], min(paths.values(), key=lambda path: path[:2])[2]
    while past:
        row, past = past
        order.append(row)
    return order[::-1]
