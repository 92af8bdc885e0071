"""Each resource's use beside its capacity, for the command, the workbook and the pictures."""

from typing import Any, NamedTuple

import numpy as np

from pyomo_sched.core.arrays import plain_number
from pyomo_sched.core.instance import arrays_of
from pyomo_sched.core.rules.resources import holdings, use_at
from pyomo_sched.core.schedule import Schedule, modes_of, table_of
from pyomo_sched.core.tables.resources import demand_of

_KINDS = ("resource", "tool", "stock")


class Profile(NamedTuple):
    """Steps in the user's units, from time 0 to the schedule's end. Each holds until the next."""

    name: Any
    #: "resource", "tool" or "stock". A stock's use is what is taken, out of what is delivered.
    kind: str
    times: list[float]
    used: list[float]
    capacity: list[float]
    end: float

    @property
    def load(self) -> float:
        """The share of the capacity that is used over the whole schedule, or of a stock in all."""
        lengths = np.diff(self.times, append=self.end)
        if self.kind == "stock":
            used, there = self.used[-1], self.capacity[-1]
        else:
            used, there = float(lengths @ self.used), float(lengths @ self.capacity)
        return used / there if there else 0.0


def job_needs(schedule: Schedule) -> list[dict[Any, float]]:
    """By job, its demand in its mode."""
    arrays = arrays_of(schedule.instance)
    needs: list[dict[Any, float]] = [{} for _ in range(arrays.job_count)]
    if (resources := arrays.resources) is not None:
        demands = demand_of(np.arange(arrays.job_count), modes_of(schedule), arrays.job_count)
        for job, number, amount in np.column_stack(resources.needs(demands)).tolist():
            needs[job][resources.names[number]] = amount / resources.scale[number]
    return needs


def resource_profiles(schedule: Schedule) -> list[Profile]:
    """One for each resource, tool and stock, in that order."""
    arrays, table = arrays_of(schedule.instance), table_of(schedule)
    if (resources := arrays.resources) is None:
        return []
    held, last, profiles = dict(holdings(arrays, table)), table.end.max(initial=0), []
    unused = np.zeros(0, dtype=np.int64), np.zeros(0), np.zeros(0), np.zeros(0, dtype=np.int64)
    for number, name in enumerate(resources.names):
        _, begin, end, amount = held.get(number, unused)
        times = np.unique(np.concatenate(([0], begin, end, resources.steps[number][:, 0])))
        times = times[times <= last]
        steps = np.stack((use_at(times, begin, end, amount), resources.capacity_at(number, times)))
        changes = np.diff(steps, prepend=-1).any(axis=0)
        used, capacity = (
            list(map(plain_number, row))
            for row in (steps[:, changes] / resources.scale[number]).tolist()
        )
        moments = list(map(arrays.in_user_unit, times[changes].tolist()))
        kind = _KINDS[resources.kind[number]]
        profiles.append(Profile(name, kind, moments, used, capacity, arrays.in_user_unit(last)))
    return profiles
