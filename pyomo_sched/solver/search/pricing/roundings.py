"""From a solution of the runs' LP to orders and machines."""

from collections.abc import Iterator, Sequence

import numpy as np

from pyomo_sched.core.arrays import REJECTED, Floats
from pyomo_sched.core.schedule import Schedule, table_of, timing_of
from pyomo_sched.rounding.list_scheduling import EARLIEST, list_schedule
from pyomo_sched.rounding.points import Points
from pyomo_sched.solver.host.host import Host
from pyomo_sched.solver.search.pricing.options import BlockOptions

#: The middle first, and then one from near each end.
_ALPHAS = (0.5, 0.9, 0.15)


def roundings(
    host: Host, blocks: Sequence[BlockOptions], x: Floats, mixtures: Sequence[Schedule]
) -> Iterator[Floats]:
    """Points of the host whose orders and machines are worth completing."""
    x = x[: host.program.column_count].copy()
    if host.has_plant:
        # Completing it places the jobs in the order of their mean starts.
        yield x
        return
    listed = [
        [
            _by_alpha_points(lanes, each, x, alpha)
            for lanes, each in zip(blocks, mixtures, strict=True)
        ]
        for alpha in _ALPHAS
    ]
    # The LP's own times come first, because only they keep its idle time.
    for lanes, schedule in zip(blocks, listed[0], strict=True):
        if lanes.pooled:
            machines = np.arange(lanes.ports.arrays.machine_count)
            x[lanes.ports.assign] = timing_of(schedule).machine[:, None] == machines
    yield x
    if host.columns("load").size:
        # Between two cheap hours, the mean of a job's starts lies in a dear one.
        x = x.copy()
        for ports, mixture in zip(host.blocks, mixtures, strict=True):
            table = table_of(mixture)
            pieces = np.argsort(table.share)
            x[ports.start[table.job[pieces]]] = table.start[pieces] / ports.arrays.scale
        yield x
    for schedules in listed:
        yield host.with_schedules(x, schedules)


def _by_alpha_points(lanes: BlockOptions, mixture: Schedule, x: Floats, alpha: float) -> Schedule:
    ports, shares = lanes.ports, x[lanes.ports.assign]
    machine = np.full(len(shares), EARLIEST) if lanes.pooled else timing_of(mixture).machine.copy()
    machine[machine == REJECTED] = EARLIEST
    machine[ports.arrays.optional & (shares.sum(axis=1) < 0.5)] = REJECTED
    if not len(table_of(mixture).job):
        return list_schedule(ports.instance, ports.arrays.topological, machine)
    return list_schedule(ports.instance, Points.across(mixture).order(alpha), machine)
