"""The best times for given sequences, where earliness costs. It is exact, and plain Python.

Without breaks and prices on late jobs, the cost is convex. All jobs start as early as they can, and
then the set of jobs that gains most moves later, together with all that it pushes, until no set
gains. That set is a minimum cut. A job that overlaps a break or is late at a price makes two cases.
"""

import math
from collections import defaultdict, deque
from collections.abc import Sequence

import numpy as np

from pyomo_sched.core.arrays import NEVER, JobArrays
from pyomo_sched.core.breaks import overlapped
from pyomo_sched.core.costs import Costs
from pyomo_sched.core.instance import arrays_of
from pyomo_sched.core.schedule import Schedule, schedule_from_starts, timing_of
from pyomo_sched.core.setups import NO_JOB
from pyomo_sched.rounding.list_scheduling import list_schedule, order_of

#: (before, after, lag): the second ends at least so long after the first.
Lag = tuple[int, int, int]
Ends = dict[int, int]
#: Beside the jobs, the two maxima are times that the jobs push.
_MAKESPAN, _TARDINESS = -1, -2


class Timing:
    """``machine`` has the jobs that run, and ``lags`` lists each one's arcs in before those out."""

    def __init__(
        self, arrays: JobArrays, costs: Costs, machine: dict[int, int], lags: Sequence[Lag]
    ) -> None:
        self._arrays, self._machine, self._lags = arrays, machine, list(lags)
        self._due = {job: int(costs.due[job]) for job in machine}
        self._costs = costs
        #: By job, the slope before its due date and from then on.
        self._slopes = {
            job: (
                float(costs.rate[job] - costs.early[job]),
                float(costs.rate[job] + costs.tardy[job]),
            )
            for job in machine
        }
        for node, rate in ((_MAKESPAN, costs.makespan), (_TARDINESS, costs.max_tardiness)):
            self._due[node], self._slopes[node] = NEVER, (rate, rate)
            if rate:
                self._lags += [
                    (job, node, 0 if node == _MAKESPAN else -self._due[job]) for job in machine
                ]
        #: The cases looked at so far.
        self.cases = 0

    def best(
        self, earliest: Ends, cutoff: float, most_cases: float = math.inf
    ) -> tuple[float, Ends] | None:
        """The least cost up to ``cutoff`` and its ends, without set-ups and rejection."""
        latest = {job: int(self._arrays.deadline[job]) for job in self._machine}
        maxima = {_MAKESPAN: 0, _TARDINESS: 0}
        cases, best = [(earliest | maxima, latest | dict.fromkeys(maxima, NEVER))], None
        while cases and self.cases < most_cases:
            self.cases += 1
            low, high = cases.pop()
            end = self._convex(low, high)
            if end is None or (cost := self._cost(end, low)) > cutoff:
                continue
            split = self._conflict(end, low)
            if split is None:
                best, cutoff = (cost, end), math.nextafter(cost, -math.inf)
            else:
                job, until, since = split
                cases += [(low | {job: since}, high), (low, high | {job: until})]
        return best

    def _cost(self, end: Ends, low: Ends) -> float:
        """A late job pays its price once the case says that it must be late."""
        total = 0.0
        for node, (before, after) in self._slopes.items():
            lateness = end[node] - self._due[node]
            if node < 0:
                total += after * end[node]
                continue
            rate = float(self._costs.rate[node])
            total += rate * end[node] + ((after if lateness > 0 else before) - rate) * lateness
            total += float(self._costs.late[node]) * (low[node] > self._due[node])
        return total

    def _conflict(self, end: Ends, low: Ends) -> tuple[int, int, int] | None:
        """A job that must end by one time, or else from another on."""
        arrays = self._arrays
        for job, machine in self._machine.items():
            if self._costs.late[job] and low[job] <= self._due[job] < end[job]:
                return job, self._due[job], self._due[job] + 1
            if len(breaks := arrays.breaks_of(machine)):
                duration = int(arrays.duration[job, machine])
                if (row := overlapped(breaks, end[job] - duration, end[job])) >= 0:
                    return job, int(breaks[row, 0]), int(breaks[row, 1]) + duration
        return None

    def _convex(self, low: Ends, high: Ends) -> Ends | None:
        end = dict(low)
        for before, after, lag in self._lags:
            end[after] = max(end[after], end[before] + lag)
        if any(end[node] > high[node] for node in end):
            return None
        while True:
            slope = {
                node: math.inf
                if time == high[node]
                else self._slopes[node][time >= self._due[node]]
                for node, time in end.items()
            }
            tight = [
                (before, after)
                for before, after, lag in self._lags
                if end[after] == end[before] + lag
            ]
            moving = _cheapest_closure(slope, tight)
            if not moving:
                return end
            rooms = [
                end[b] - end[a] - lag for a, b, lag in self._lags if a in moving and b not in moving
            ]
            rooms += [high[node] - end[node] for node in moving]
            rooms += [self._due[node] - end[node] for node in moving if end[node] < self._due[node]]
            shift = min(rooms)
            end |= {node: end[node] + shift for node in moving}


def retimed(schedule: Schedule, costs: Costs, most_cases: int) -> Schedule:
    """The same sequences at the best times found within so many cases."""
    arrays, order, where = (
        arrays_of(schedule.instance),
        order_of(schedule),
        timing_of(schedule).machine,
    )
    earliest = timing_of(list_schedule(schedule.instance, order, where))
    duration = (earliest.completion - earliest.start).astype(np.int64).tolist()
    machine = {job: int(where[job]) for job in order.tolist() if earliest.present[job]}
    arcs_into: dict[int, list[tuple[int, int]]] = defaultdict(list)
    for (before, after), delay in zip(arrays.arcs.tolist(), arrays.delay.tolist(), strict=True):
        arcs_into[after] += [(before, delay)] * (before in machine)
    lags: list[Lag] = []
    last: dict[int, int] = {}
    for job, on in machine.items():
        if (ahead := last.get(on, NO_JOB)) != NO_JOB:
            arcs_into[job].append(
                (ahead, int(arrays.setups.between(on, ahead, job)) if arrays.setups else 0)
            )
        lags += [(before, job, lag + duration[job]) for before, lag in arcs_into[job]]
        last[on] = job
    ends = {job: int(earliest.completion[job]) for job in machine}
    best = Timing(arrays, costs, machine, lags).best(ends, math.inf, most_cases)
    if best is None:
        return schedule
    start = np.array([best[1].get(job, 0) - time for job, time in enumerate(duration)])
    return schedule_from_starts(schedule.instance, where, start, order)


def _cheapest_closure(cost: dict[int, float], arcs: Sequence[tuple[int, int]]) -> set[int]:
    """The smallest set of least cost that no arc leaves.

    Gains flow along the arcs to the costs that they must cover. What is left can reach that set.
    """
    room: dict[int, dict[int, float]] = defaultdict(lambda: defaultdict(float))
    for before, after in arcs:
        room[before][after] = math.inf
    left, dust = dict(cost), -1e-12 * min(0.0, *cost.values())
    while True:
        source: dict[int, int | None] = {
            node: None for node, value in left.items() if value < -dust
        }
        queue = deque(source)
        while queue and left[queue[0]] <= dust:
            node = queue.popleft()
            for other, capacity in room[node].items():
                if capacity > dust and other not in source:
                    source[other] = node
                    queue.append(other)
        if not queue:
            return set(source)
        path = [queue[0]]
        while (previous := source[path[-1]]) is not None:
            path.append(previous)
        steps = list(zip(path[1:], path, strict=False))
        flow = min(-left[path[-1]], left[path[0]], *(room[a][b] for a, b in steps))
        left[path[-1]] += flow
        left[path[0]] -= flow
        for before, after in steps:
            room[before][after] -= flow
            room[after][before] += flow
