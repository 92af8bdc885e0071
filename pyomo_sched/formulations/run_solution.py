"""A mix of whole runs as a fractional schedule."""

import numpy as np

from pyomo_sched.core.arrays import Floats, JobArrays
from pyomo_sched.core.instance import Instance, arrays_of
from pyomo_sched.core.schedule import Schedule
from pyomo_sched.formulations.grid import Grid
from pyomo_sched.formulations.program import TOLERANCE
from pyomo_sched.formulations.start_indexed import Starts
from pyomo_sched.formulations.time_indexed_solution import Cells, fractional_schedule, increments
from pyomo_sched.formulations.windows import spread


def fractional_runs(
    instance: Instance, grid: Grid, runs: Starts, share: Floats, mean_end: Floats
) -> Schedule:
    """Cut the runs at the periods' edges. It has all of each job that is at least half present."""
    arrays, edges = arrays_of(instance), grid.edges
    share = np.where(share > TOLERANCE, share, 0)
    present = np.bincount(runs.job, share, arrays.job_count)
    used = np.flatnonzero((share > 0) & (present[runs.job] > 0.5 - 10 * TOLERANCE))
    job, machine, tick = (column[used] for column in runs)
    # A job of no duration counts as the tick that ends at its moment.
    end = tick + arrays.duration[job, machine]
    begin = np.minimum(tick, end - 1)
    run, period = spread(edges.searchsorted(begin, "right") - 1, edges.searchsorted(end))
    overlap = np.minimum(end[run], edges[period + 1]) - np.maximum(begin[run], edges[period])
    part = (share[used] / present[job] / (end - begin))[run] * overlap

    cells = Cells.of(arrays, grid)
    # Each job and machine has cells up to the last period.
    pair = job[run] * arrays.machine_count + machine[run]
    past = (cells.job * arrays.machine_count + cells.machine).searchsorted(pair, "right")
    by_cell = np.bincount(past - grid.period_count + period, part, len(cells.job)).astype(float)
    _hold_back(arrays, cells, by_cell, grid.period_count)
    return fractional_schedule(instance, cells, by_cell, mean_end - arrays.shortest / 2)


def _hold_back(arrays: JobArrays, cells: Cells, share: Floats, periods: int) -> None:
    """Put off the work by which a job is ahead of a predecessor. The LP orders only their means."""
    first = cells.job.searchsorted(np.arange(arrays.job_count + 1))

    def done(job: int) -> Floats:
        mine = slice(first[job], first[job + 1])
        return np.bincount(cells.period[mine], share[mine], periods).cumsum()

    arcs = arrays.arcs[~arrays.optional[arrays.arcs].any(axis=1)]
    for before, after in arcs[np.argsort(arrays.rank[arcs[:, 1]])].tolist():
        own, allowed = done(after), done(before)
        if (own > allowed + 1e-9).any():
            mine = slice(first[after], first[after + 1])
            split = np.bincount(cells.machine[mine], share[mine])[cells.machine[mine]]
            held = np.minimum(own, allowed)[cells.period[mine]]
            share[mine] = split * increments(cells.opens[mine], held)
