"""A guess at when a good schedule ends. It only decides where a grid is fine."""

from dataclasses import replace

import numpy as np

from pyomo_sched.core.arrays import ABSENT, FORBIDDEN, NEVER, Ints, JobArrays
from pyomo_sched.core.tables.resources import STOCK
from pyomo_sched.core.time.closed import after_open_time
from pyomo_sched.formulations.ports import first_release
from pyomo_sched.formulations.ways import (
    WayNeeds,
    capacity_at,
    change_times,
    finite_setups,
    shortest_by_place,
)


def usual_end_of_runs(arrays: JobArrays) -> tuple[Ints, int]:
    """Each job's least work, and a tick: after the longest chain, the bottleneck's work."""
    setups, able = finite_setups(arrays), shortest_by_place(arrays) != FORBIDDEN
    work = arrays.shortest + (0 if setups is None else setups.shortest.min(axis=1))
    chain = int((arrays.earliest_start + work).max(initial=0))
    loads = ((work / able.sum(axis=1).clip(min=1)) @ able)[: arrays.machine_count]
    bottleneck = int(max([0, *loads, *_times_for_needs(arrays)]))
    # With these rules, ``end_of_work`` would wait for the last change of any calendar.
    shop = replace(
        arrays, closed=(), resources=None, lags=arrays.lags[:0], max_delay=ABSENT, blocking=ABSENT
    )
    end, released = shop.end_of_work(bottleneck, chain), arrays.release.max(initial=0)
    ends = [int(after_open_time(it, released, end - released)) for it in arrays.closed]
    return work, max([end, *(each for each in ends if each < NEVER)])


def _times_for_needs(arrays: JobArrays) -> list[float]:
    """By resource in use, the ticks until there has been enough for the mean of each job's ways."""
    if arrays.resources is None:
        return []
    needs, ways, origin, times = WayNeeds.of_ways(arrays), arrays.ways, first_release(arrays), []
    amount = needs.amount / np.diff(ways.first)[ways.job[needs.owner]]
    total = np.bincount(
        needs.resource, amount * np.where(needs.kind == STOCK, 1, ways.duration[needs.owner])
    )
    for resource in np.flatnonzero(total).tolist():
        ticks = np.union1d(
            change_times(arrays, resource).clip(min=origin), [origin, arrays.horizon]
        )
        supplied = capacity_at(arrays, resource, ticks)
        if arrays.resources.kind[resource] == STOCK:
            times.append(ticks[supplied.searchsorted(min(total[resource], supplied[-1]))] - origin)
        else:
            supplied = np.append(0, np.cumsum(supplied[:-1] * np.diff(ticks)))
            times.append(np.interp(total[resource], supplied, ticks) - origin)
    return times
