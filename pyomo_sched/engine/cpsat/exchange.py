"""From the incumbent to a request, and from the child's answers back to the incumbent."""

import math
import time

import numpy as np

from pyomo_sched.core.arrays import LARGEST_EXACT, NEVER, Ints, JobArrays
from pyomo_sched.core.costs import Costs
from pyomo_sched.core.schedule import Schedule, modes_of, schedule_from_starts, table_of, timing_of
from pyomo_sched.engine.cpsat.messages import Bound, FoundStarts, Question
from pyomo_sched.engine.running.incumbent import Incumbent

#: Costs that are not whole are scaled so that no schedule costs more than this, and rounded.
_ROUNDED_CEILING = 2**45


class Exchange:
    def __init__(self, incumbent: Incumbent) -> None:
        self._incumbent, normal = incumbent, incumbent.normal
        ceiling = normal.ceiling
        #: Whether CP-SAT's costs are ours. If not, it can prove only that there is no schedule.
        self.is_exact = normal.integral and ceiling < LARGEST_EXACT / 2
        self._costs = normal.costs if self.is_exact else _rounded(normal.costs, ceiling)
        self._is_restricted = False
        #: The least cost that the child knows of.
        self._known = math.inf

    @property
    def has_news(self) -> bool:
        """Whether a schedule has been found that beats all those that the child knows."""
        return self._incumbent.cost < self._known

    @property
    def seconds_left(self) -> float:
        return self._incumbent.deadline - time.perf_counter()

    def request(self, cores: int, seed: int, effort: float | None = None) -> Question:
        """It allows the best schedule itself, so that CP-SAT can search around it."""
        incumbent, arrays = self._incumbent, self._incumbent.arrays
        best, cost = incumbent.snapshot()
        self._known = cost
        most = int(cost) if self.is_exact else None
        latest = latest_ends(arrays, incumbent.costs, cost, incumbent.normal.last_end)
        self._is_restricted |= cost < incumbent.normal.ceiling
        hint = None if best is None else placement_of(best)
        return Question(arrays, self._costs, latest, most, hint, cores, seed, effort)

    def take(self, answer: FoundStarts | Bound) -> bool:
        """Whether it is better than what we had. A wrong schedule raises ``ScheduleError``."""
        incumbent = self._incumbent
        if isinstance(answer, FoundStarts):
            schedule = schedule_from_starts(incumbent.instance, *answer)
            cost = incumbent.normal.cost(schedule)
            self._known = min(self._known, cost)
            if is_better := cost < incumbent.cost:
                schedule.validate(preemption=False)
                incumbent.offer(schedule)
            return is_better
        counts = self.is_exact or (answer.cost == math.inf and not self._is_restricted)
        if is_better := counts and answer.cost > incumbent.bound:
            incumbent.prove(answer.cost)
        return is_better


def latest_ends(arrays: JobArrays, costs: Costs, most: float, horizon: int) -> Ints:
    """By job, its latest end if the schedule costs at most so much, and no part less than 0."""

    def affordable(rate: float | np.ndarray) -> Ints:
        ticks = np.divide(
            most, rate, out=np.full(len(costs.due), np.inf), where=np.greater(rate, 0)
        )
        return (ticks * (1 + 1e-12)).clip(max=2 * LARGEST_EXACT).astype(np.int64)

    latest = np.minimum(arrays.deadline, horizon)
    latest = np.minimum(latest, affordable(costs.makespan))
    latest = np.minimum(latest, costs.since + affordable(costs.rate))
    latest = np.minimum(latest, costs.due + affordable(costs.tardy + costs.max_tardiness))
    latest = np.minimum(latest, np.where(costs.late > most, costs.due, NEVER))
    ends = latest.tolist()
    arcs = np.column_stack((arrays.arcs, arrays.shortest[arrays.arcs[:, 1]] + arrays.delay))
    arcs = arcs[~arrays.optional[arcs[:, 1]]]
    for before, after, length in arcs[np.argsort(-arrays.rank[arcs[:, 0]])].tolist():
        ends[before] = min(ends[before], ends[after] - length)
    return np.array(ends, dtype=np.int64)


def _rounded(costs: Costs, ceiling: float) -> Costs:
    prices = costs._asdict()
    times = {name: prices.pop(name) for name in ("due", "since")}
    scale = _ROUNDED_CEILING / ceiling
    return Costs(**times, **{name: np.rint(price * scale) for name, price in prices.items()})


def placement_of(schedule: Schedule) -> FoundStarts:
    timing = timing_of(schedule)
    start = np.where(timing.present, timing.start, 0).astype(np.int64)
    return FoundStarts(timing.machine, start, table_of(schedule).job, modes_of(schedule))
