"""Rows on start and completion times alone, which several formulations share."""

import numpy as np

from pyomo_sched.core.arrays import NEVER, Ints, JobArrays
from pyomo_sched.core.graph import transitive_reduction
from pyomo_sched.formulations.builder import Builder
from pyomo_sched.formulations.plant_rows import keep_lags
from pyomo_sched.formulations.ports import Ports


def needed_arcs(arrays: JobArrays) -> Ints:
    """Without those that others imply. A path implies no delay, and may lose an optional job."""
    if arrays.delay.any() or arrays.optional.any():
        return arrays.arcs
    return transitive_reduction(arrays.arcs, arrays.topological)


def respect_dates(builder: Builder, ports: Ports) -> None:
    """A job that runs keeps its release date and deadline, and leaves its predecessors time."""
    arrays = ports.arrays
    jobs = np.flatnonzero(arrays.earliest_start)
    row = np.arange(len(jobs))
    date = [(row, jobs, -arrays.earliest_start[jobs] / arrays.scale)]
    ports.rows(builder, "released", len(row), [(row, ports.start[jobs], 1)], low=0, present=date)
    jobs = np.flatnonzero((arrays.deadline != NEVER) | arrays.optional)
    row = np.arange(len(jobs))
    date = [(row, jobs, -ports.latest_end[jobs])]
    ports.rows(
        builder, "in_time", len(row), [(row, ports.completion[jobs], 1)], high=0, present=date
    )


def follow_arcs(builder: Builder, ports: Ports, arcs: Ints, name: str) -> None:
    """Where both jobs of an arc run, the second starts once the first and the delay have ended."""
    delay = _delays(ports.arrays, arcs) / ports.arrays.scale
    keep_lags(builder, ports, name, arcs, delay, ports.completion, ports.start)


def _delays(arrays: JobArrays, arcs: Ints) -> Ints:
    """0 for a pair that is no arc of the instance."""
    if not arrays.delay.any():
        return np.zeros(len(arcs), dtype=np.int64)
    delay = dict(zip(map(tuple, arrays.arcs.tolist()), arrays.delay.tolist(), strict=True))
    return np.array([delay.get(tuple(arc), 0) for arc in arcs.tolist()], dtype=np.int64)
