"""Resources, tools and stocks."""

import math
from itertools import pairwise

import numpy as np

from pyomo_sched.core.tables.resources import RESOURCE, STOCK, Resources
from pyomo_sched.core.time.breaks import overlapped
from pyomo_sched.engine.cpsat.model.jobs import Interval, Jobs, Variable, Ways

#: By way, how much it needs of one resource.
Needs = dict[int, int]


def needs_by_resource(jobs: Jobs, resources: Resources) -> dict[int, Needs]:
    """A job of no duration takes from stocks, and needs nothing else."""
    needs: dict[int, Needs] = {}
    entries = resources.needs(jobs.arrays.demand_of_ways[jobs.usable])
    for place, resource, amount in np.column_stack(entries).tolist():
        way = jobs.usable[place]
        if amount and (jobs.duration_of[way] or resources.kind[resource] == STOCK):
            needs.setdefault(resource, {})[way] = amount
    return needs


def is_exclusive(needs: Needs, capacity: int) -> bool:
    """Whether no two jobs can have it at once."""
    return 2 * min(needs.values()) > capacity


class Capacity:
    """The constraints of one resource, tool or stock. A ``peak`` stands in for its capacity."""

    def __init__(
        self, jobs: Jobs, resources: Resources, number: int, needs: Needs, peak: Variable = None
    ) -> None:
        self._jobs, self._model, self._needs, self._peak = jobs, jobs.model, needs, peak
        kind = resources.kind[number]
        pauses = kind == RESOURCE and jobs.may_pause(needs)
        calendars = sorted(set(map(jobs.calendar_of, needs))) if pauses else []
        changes = [resources.steps[number][:, 0], *(jobs.calendars[it] for it in calendars)]
        times = np.union1d([0], np.concatenate(changes, axis=None).clip(min=0))
        #: The periods in which nothing changes begin at these times.
        self._times = times = times[times <= jobs.horizon]
        #: By period. The peak comes on top.
        self._capacities = (resources.capacity_at(number, times) * (peak is None)).tolist()
        if kind == STOCK:
            self._add_stock()
        elif pauses:
            self._add_with_pauses(calendars)
        else:
            self._add_limits(needs, self._capacities)

    def _add_stock(self) -> None:
        """What a job takes, it holds until after the last job has started."""
        jobs, delivered = self._jobs, self._capacities
        self._model.add(jobs.total(self._needs) <= delivered[-1])
        if delivered[0] < delivered[-1]:
            for_ever = self._model.new_constant(jobs.horizon + 1)
            held = [
                (jobs.at_least_work(ways, jobs.start[job], for_ever), self._demand(ways))
                for job, ways in jobs.by_job(self._needs).items()
            ]
            self._add_cumulative(held, delivered)

    def _add_with_pauses(self, calendars: list[int]) -> None:
        """For each set of calendars that is ever open by itself, the jobs on those calendars keep
        to the capacity while all of them are open."""
        jobs, times = self._jobs, self._times
        is_open = [overlapped(jobs.calendars[it], times, times + 1) < 0 for it in calendars]
        open_sets = [
            frozenset(np.compress(row, calendars).tolist()) for row in zip(*is_open, strict=True)
        ]
        for together in filter(None, dict.fromkeys(open_sets)):
            needs = {way: n for way, n in self._needs.items() if jobs.calendar_of(way) in together}
            limits: list[float] = []
            for now_open, capacity in zip(open_sets, self._capacities, strict=True):
                if together <= now_open:
                    limits.append(capacity)
                elif together & now_open:
                    limits.append(math.inf)
                else:
                    # None of these jobs can start now, so the last limit still holds.
                    limits.append(limits[-1] if limits else 0)
            plenty = self._greatest_use(needs)
            self._add_limits(needs, [int(min(limit, plenty)) for limit in limits])

    def _greatest_use(self, needs: Needs) -> int:
        """A machine has one job at a time, and so does a job."""
        most: dict[tuple[int, int], int] = {}
        for way, amount in needs.items():
            machine = self._jobs.machine_of[way]
            user = machine, self._jobs.job_of[way] if machine < 0 else 0
            most[user] = max(amount, most.get(user, 0))
        return sum(most.values())

    def _add_limits(self, needs: Needs, limits: list[int]) -> None:
        jobs, by_job = self._jobs, self._jobs.by_job(needs)
        admits_one = min(limits) >= max(needs.values()) and is_exclusive(needs, max(limits))
        if admits_one and self._peak is None:
            self._model.add_no_overlap(map(jobs.span, by_job.values()))
        elif min(limits) < self._greatest_use(needs):
            held = [(jobs.span(ways), self._demand(ways)) for ways in by_job.values()]
            self._add_cumulative(held, limits)

    def _demand(self, ways: Ways) -> Variable:
        return self._jobs.if_chosen({way: self._needs[way] for way in ways})

    def _add_cumulative(self, held: list[tuple[Interval, Variable]], limits: list[int]) -> None:
        """Fixed intervals take up what each period lacks of the greatest limit."""
        most, changes = max(limits), np.flatnonzero(np.diff(limits, prepend=-1))
        edges = [*self._times[changes].tolist(), self._jobs.horizon + 1]
        for (begin, end), at in zip(pairwise(edges), changes, strict=True):
            if limits[at] < most:
                held.append((self._jobs.period(begin, end), most - limits[at]))
        capacity = most if self._peak is None else most + self._peak
        self._model.add_cumulative(*zip(*held, strict=True), capacity)
