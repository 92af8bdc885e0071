"""Where a job can run, and what it needs there."""

from typing import NamedTuple

import numpy as np

from pyomo_sched.core.arrays import FORBIDDEN, NEVER, Bools, Floats, Ints, JobArrays
from pyomo_sched.core.features import ALL_TERMS, PLANT_RULES, features_of
from pyomo_sched.core.tables.modes import NO_MACHINE
from pyomo_sched.core.tables.resources import STOCK, demand_of
from pyomo_sched.core.tables.setups import BARRED, Setups

#: All that a block can hold.
BLOCK_FEATURES = (
    PLANT_RULES | ALL_TERMS | {"endless breaks", "endless closed time", "barred set-ups"}
)


def places(arrays: JobArrays) -> Ints:
    """The machines, and after them ``NO_MACHINE`` if some job needs none."""
    machines = np.arange(arrays.machine_count)
    needs_none = "jobs without a machine" in features_of(arrays)
    return np.append(machines, NO_MACHINE) if needs_none else machines


def place_of(arrays: JobArrays, machine: Ints) -> Ints:
    return np.where(machine == NO_MACHINE, arrays.machine_count, machine)


def shortest_by_place(arrays: JobArrays) -> Ints:
    """By job and place, the least duration of its possible ways there, or ``FORBIDDEN``."""
    barred = arrays.resources is not None or arrays.has_fixed
    if arrays.machine_count and arrays.modes is None and not barred:
        return arrays.duration
    ways, possible = arrays.ways, arrays.possible_ways
    least = np.full((arrays.job_count, len(places(arrays))), NEVER)
    cells = ways.job[possible], place_of(arrays, ways.machine[possible])
    np.minimum.at(least, cells, ways.duration[possible])
    return np.where(least == NEVER, FORBIDDEN, least)


def may_pause(arrays: JobArrays) -> Bools:
    """By job, whether some machine that can run it has closed time."""
    pauses = np.zeros(arrays.job_count, dtype=bool)
    for _, way in arrays.by_calendar(arrays.closed, arrays.ways.machine) if arrays.closed else ():
        pauses[arrays.ways.job[way]] = True
    return pauses


def finite_setups(arrays: JobArrays) -> Setups | None:
    """For lower bounds. A barred pair never occurs, so it may as well have the longest time."""
    setups = arrays.setups
    if setups is None or "barred set-ups" not in features_of(arrays):
        return setups
    longest = setups.longest.max()
    times = setups.tables, setups.initials
    return setups.changed(*(np.where(each == BARRED, longest, each) for each in times))


class WayNeeds(NamedTuple):
    """An entry for each amount that some ways to run need."""

    #: The place among those ways.
    owner: Ints
    resource: Ints
    kind: Ints
    #: In the user's unit.
    amount: Floats

    @classmethod
    def of(cls, arrays: JobArrays, job: Ints, mode: Ints, duration: Ints) -> "WayNeeds":
        if (resources := arrays.resources) is None:
            return cls(job[:0], job[:0], job[:0], np.zeros(0))
        owner, resource, units = resources.needs(demand_of(job, mode, arrays.job_count))
        needs = cls(
            owner, resource, resources.kind[resource], units / unit_counts(arrays)[resource]
        )
        # A job of no duration takes from stocks, but holds nothing.
        return needs.where((duration[owner] > 0) | (needs.kind == STOCK))

    @classmethod
    def of_ways(cls, arrays: JobArrays) -> "WayNeeds":
        """Those of the possible ones among ``arrays.ways``."""
        needs = cls.of(arrays, arrays.ways.job, arrays.ways.mode, arrays.ways.duration)
        return needs.where(arrays.possible_ways[needs.owner])

    def where(self, kept: Bools) -> "WayNeeds":
        return WayNeeds(self.owner[kept], self.resource[kept], self.kind[kept], self.amount[kept])


def unit_counts(arrays: JobArrays) -> Floats:
    """By resource, how many of its whole units make the user's 1."""
    return np.array(arrays.resources.scale if arrays.resources else (), dtype=np.float64)


def capacity_at(arrays: JobArrays, resource: int, ticks: Ints) -> Floats:
    """In the user's unit. For a stock, all that has been delivered."""
    assert arrays.resources is not None
    return arrays.resources.capacity_at(resource, ticks) / unit_counts(arrays)[resource]


def change_times(arrays: JobArrays, resource: int) -> Ints:
    assert arrays.resources is not None
    return arrays.resources.steps[resource][:, 0]


def calendar_changes(arrays: JobArrays) -> Ints:
    """The ticks at which a machine opens or closes, or a capacity changes."""
    steps = [change_times(arrays, resource) for resource in renewables(arrays).tolist()]
    return np.unique(np.concatenate([arrays.release[:0], *steps, *map(np.ravel, arrays.closed)]))


def deliveries(arrays: JobArrays) -> Ints:
    """The ticks at which any stock grows."""
    stocks = np.flatnonzero(arrays.resources.kind == STOCK if arrays.resources else [])
    return np.unique(
        np.concatenate([stocks[:0], *(change_times(arrays, it) for it in stocks.tolist())])
    )


def renewables(arrays: JobArrays) -> Ints:
    """The numbers of the resources and the tools."""
    return np.flatnonzero(arrays.resources.kind != STOCK if arrays.resources else [])
