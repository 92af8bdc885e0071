"""From a normal form to the ``Plant`` and the empty ``Timetable`` that the placement step takes."""

from typing import Any, Protocol

import numpy as np

from pyomo_sched.core.arrays import NEVER, Ints, JobArrays
from pyomo_sched.core.costs import Costs
from pyomo_sched.core.instance import Instance
from pyomo_sched.core.tables.resources import RESOURCE, STOCK
from pyomo_sched.core.time.breaks import NO_BREAKS
from pyomo_sched.engine.general.lists.placement_kernel import (
    BLOCKER,
    LAG_FROM,
    LAG_TO,
    LIMIT,
    NO_WAY,
    Need,
    Placement,
    Plant,
    Tie,
    Timetable,
    Way,
)
from pyomo_sched.engine.general.lists.profile_kernel import AMOUNT, TIME, Profiles, ResourceRecord
from pyomo_sched.engine.general.shop import shop_of
from pyomo_sched.engine.running.compiling import Records, records


class Priced(Protocol):
    """What the placement step needs of a ``NormalForm``."""

    instance: Instance
    costs: Costs
    #: No job may end later.
    last_end: int


def plant_of(normal: Priced, arrays: JobArrays) -> Plant:
    """Its ways are the ``possible_ways``, and its deadlines include the horizon."""
    shop, count = shop_of(arrays, normal.costs), arrays.job_count
    shop.jobs.deadline = np.minimum(shop.jobs.deadline, normal.last_end)
    ways, possible = arrays.ways, np.flatnonzero(arrays.possible_ways)
    needs, first_need, last_need = _needs(arrays, possible)
    ties = _ties(arrays)
    closed = [
        np.append(arrays.closed_of(at), [[NEVER, NEVER]], 0) for at in range(arrays.machine_count)
    ]
    return Plant(
        shop,
        first_way=np.searchsorted(ways.job[possible], np.arange(count + 1)),
        ways=records(
            Way,
            machine=ways.machine[possible],
            duration=ways.duration[possible],
            first_need=first_need,
            last_need=last_need,
            cost=np.append(normal.costs.mode, 0.0)[ways.mode[possible]],
            release=np.zeros_like(possible),
        ),
        needs=needs,
        first_tie=np.searchsorted(ties[0], np.arange(count + 1)),
        ties=records(Tie, other=ties[1], kind=ties[2], time=ties[3]),
        latest_start=arrays.fixed_start.copy(),
        is_bound=(arrays.deadline < normal.last_end) | (arrays.fixed_start < NEVER),
        first_closed=np.cumsum([0, *map(len, closed)]),
        closed=np.concatenate(closed if arrays.has_closed else [NO_BREAKS]),
    )


def blank(kind: Any, count: int, /, **values: float) -> Records:
    """So many records with these values, and 0 in their other fields."""
    return records(kind, **{name: np.full(count, values.get(name, 0)) for name in kind._fields})


def empty_timetable(normal: Priced, arrays: JobArrays) -> Timetable:
    ways = arrays.ways
    pairs = np.unique((ways.machine * arrays.job_count + ways.job)[ways.machine >= 0])
    first_slot = np.searchsorted(pairs // arrays.job_count, np.arange(arrays.machine_count))
    return Timetable(
        blank(Placement, arrays.job_count, way=NO_WAY),
        queue=np.zeros(len(pairs) + 1, dtype=np.int64),
        first_slot=first_slot,
        last_slot=first_slot.copy(),
        profiles=_empty_profiles(arrays, normal.last_end),
        effort=np.zeros(1, dtype=np.int64),
    )


def _needs(arrays: JobArrays, ways: Ints) -> tuple[Records, Ints, Ints]:
    """All demands' entries, and the first and the one after the last of each way."""
    if (resources := arrays.resources) is None:
        return blank(Need, 0), np.zeros_like(ways), np.zeros_like(ways)
    users = np.bincount(resources.resource, minlength=len(resources.kind))
    typical = np.bincount(resources.resource, resources.amount, len(users)) / users.clip(min=1)
    needs = records(
        Need,
        resource=resources.resource,
        kind=resources.kind[resources.resource],
        amount=resources.amount,
        ticks_per_unit=max(1.0, arrays.shortest.mean()) / typical[resources.resource],
    )
    demand = arrays.demand_of_ways[ways]
    return needs, resources.first[demand], resources.first[demand + 1]


def _ties(arrays: JobArrays) -> Ints:
    """Rows of the job, the other job, the kind and the time, sorted by job."""
    (before, after), (first, second, lag) = arrays.arcs.T, arrays.lags.T
    limited, blocks = arrays.max_delay != NEVER, arrays.blocking[before]
    parts = [
        (second, first, LAG_FROM, lag),
        (first, second, LAG_TO, lag),
        (after[limited], before[limited], LIMIT, arrays.max_delay[limited]),
        (after[blocks], before[blocks], BLOCKER, 0),
    ]
    ties = np.concatenate([np.array(np.broadcast_arrays(*part)) for part in parts], axis=1)
    return ties[:, np.argsort(ties[0], kind="stable")]


def _empty_profiles(arrays: JobArrays, horizon: int) -> Profiles:
    """Past the horizon there is enough of every resource, so that each job has some place."""
    capacities, sizes = [], []
    if (resources := arrays.resources) is not None:
        users = np.bincount(resources.resource, minlength=len(resources.kind))
        pauses = sum(map(len, arrays.closed)) * (resources.kind == RESOURCE)
        sizes = (2 * (np.minimum(users, arrays.job_count) + pauses) + 5).tolist()
        for steps, kind in zip(resources.steps, resources.kind.tolist(), strict=True):
            plenty = [[horizon + 1, NEVER]] * (kind != STOCK)
            capacities.append([[-1, 0], *steps[steps[:, TIME] <= horizon], *plenty, [NEVER, 0]])
    first_step, first_use = np.cumsum([0, *map(len, capacities)]), np.cumsum([0, *sizes])
    capacity = np.array([row for own in capacities for row in own], dtype=np.int64).reshape(-1, 2)
    use = np.zeros((first_use[-1], 2), dtype=np.int64)
    # The last row's amount is one that no other has, so that it is never joined to them.
    use[first_use[:-1], TIME], use[first_use[:-1] + 1] = -1, (NEVER, -1)
    spans = {"first_step": first_step[:-1], "last_step": first_step[1:] - 1}
    return Profiles(
        records(ResourceRecord, **spans, first_use=first_use[:-1]),
        capacity,
        use,
        last_use=first_use[:-1] + 1,
        left=capacity[:, AMOUNT].copy(),
    )
