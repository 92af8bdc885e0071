"""A mix of whole runs as a fractional schedule."""

import numpy as np

from pyomo_sched.core.arrays import Floats, Ints, JobArrays
from pyomo_sched.core.instance import Instance, arrays_of
from pyomo_sched.core.schedule import Schedule
from pyomo_sched.formulations.capacity import RunColumns
from pyomo_sched.formulations.grid import Grid
from pyomo_sched.formulations.program import TOLERANCE
from pyomo_sched.formulations.time_indexed_solution import Cells, fractional_schedule
from pyomo_sched.formulations.windows import spread


def fractional_runs(
    instance: Instance, grid: Grid, runs: RunColumns, share: Floats, mean_end: Floats
) -> Schedule:
    """Cut the runs at the periods' edges. It has all of each job that is at least half present."""
    arrays, edges = arrays_of(instance), grid.edges
    share = np.where(share > TOLERANCE, share, 0)
    present = np.bincount(runs.job, share, arrays.job_count)
    used = np.flatnonzero((share > 0) & (present[runs.job] > 0.5 - 10 * TOLERANCE))
    runs = RunColumns(*(column[used] for column in runs))
    run, begin, end = runs.stretches(arrays)
    # A job of no duration counts as the tick that ends at its moment.
    begin = np.where(runs.work[run] > 0, begin, end - 1)
    at, period = spread(edges.searchsorted(begin, "right") - 1, edges.searchsorted(end))
    overlap = np.minimum(end[at], edges[period + 1]) - np.maximum(begin[at], edges[period])
    part = (share[used] / present[runs.job] / np.maximum(runs.work, 1))[run[at]] * overlap

    ways = np.column_stack((runs.job, runs.machine, runs.mode, runs.work))
    ways, way_of_run = np.unique(ways, axis=0, return_inverse=True)
    shares = np.zeros((len(ways), grid.period_count))
    np.add.at(shares, (way_of_run.ravel()[run[at]], period), part)
    _hold_back(arrays, ways[:, 0], shares)
    way, period = np.nonzero(shares)
    job, machine, mode, work = ways[way].T
    opens, times = np.diff(way, prepend=-1) > 0, (edges[period], edges[period + 1])
    cells = Cells(job, machine, period, opens, work, grid.release(arrays)[job], *times, mode)
    return fractional_schedule(instance, cells, shares[way, period], mean_end - arrays.shortest / 2)


def _hold_back(arrays: JobArrays, job: Ints, shares: Floats) -> None:
    """Put off the work by which a job is ahead of a predecessor. The LP orders only their means.

    ``shares`` is by way and period, and ``job`` by way.
    """
    first = job.searchsorted(np.arange(arrays.job_count + 1))
    arcs = arrays.arcs[~arrays.optional[arrays.arcs].any(axis=1)]
    for arc in arcs[np.argsort(arrays.rank[arcs[:, 1]])].tolist():
        before, after = (shares[first[each] : first[each + 1]] for each in arc)
        allowed, own = before.sum(axis=0).cumsum(), after.sum(axis=0).cumsum()
        if (own > allowed + 1e-9).any():
            after[:] = np.outer(after.sum(axis=1), np.diff(np.minimum(own, allowed), prepend=0))
