"""From an order of the jobs to a schedule that follows a fractional one, under any rules."""

import numpy as np

from pyomo_sched.core.arrays import FORBIDDEN, REJECTED, Bools, Ints
from pyomo_sched.core.features import is_classic
from pyomo_sched.core.instance import arrays_of
from pyomo_sched.core.schedule import Schedule, table_of, timing_of
from pyomo_sched.rounding.list_scheduling import EARLIEST, list_schedule, one_by_one, sequence_cost
from pyomo_sched.rounding.points import ROUNDING_SCOPE, Points

#: A search through the orders of a shop places about so many jobs at most.
_EFFORT = 50_000

#: The ticks by which deadlines are missed, and then the cost.
Rank = tuple[float, float]


class Follower:
    """Runs the jobs that ``guide`` has, each on one of its machines there, as early as it can.

    The schedules obey every rule but deadlines. A subclass may have other costs and times.
    """

    scope = ROUNDING_SCOPE

    def __init__(self, guide: Schedule) -> None:
        self.guide, self.arrays = guide, arrays_of(guide.instance)
        self.scope.require(self.arrays)
        #: Whether the cost of an order on one machine is its weighted completion time.
        self.classic = is_classic(self.arrays)
        #: Whether a job may also take a machine that ``guide`` does not give it.
        self.any_machine = False
        #: Whether it must not, even where all machines are alike.
        self.steered = False

    def schedule(
        self, order: Ints, machine: Ints | None = None, mode: Ints | None = None
    ) -> Schedule:
        """``order`` has every job, each after those of its predecessors that run.

        ``mode`` goes with ``machine``, and is for a subclass whose scope has modes.
        """
        instance = self.guide.instance
        if self.classic and self.arrays.machine_count == 1:
            return list_schedule(instance, order)
        where = np.where(
            timing_of(self.guide).present, EARLIEST if machine is None else machine, REJECTED
        )
        choices = [self._used()]
        if self.any_machine and machine is None and self.arrays.machine_count > 1:
            choices.append(self.arrays.duration != FORBIDDEN)
        found = [self.timed(one_by_one(instance, order, where, allowed=each)) for each in choices]
        if not (self.guide.fractional or self.guide.preemptive):
            found.append(self.guide)
        return min(found, key=self.rank)

    def best_alpha(self, points: Points, up_to: float = 1.0) -> float:
        """The alpha whose order makes the best schedule. A large shop gets an even sample."""
        if self.classic and self.arrays.machine_count == 1:
            return points.best(sequence_cost, up_to)
        orders = points.orders(up_to, self.most_schedules)
        return min(orders, key=lambda pair: self.rank(self.schedule(pair[1])))[0]

    def rank(self, schedule: Schedule) -> Rank:
        missed = timing_of(schedule).completion - self.arrays.deadline
        return float(missed[timing_of(schedule).present].clip(min=0).sum()), self.cost(schedule)

    def cost(self, schedule: Schedule) -> float:
        return schedule.objective

    def timed(self, schedule: Schedule) -> Schedule:
        """The same sequences, with any idle time that pays."""
        return schedule

    @property
    def effort(self) -> int:
        """The work of one schedule, in jobs placed."""
        return (self.arrays.job_count + 10) * (1 + self.any_machine)

    @property
    def most_schedules(self) -> int:
        return max(3, _EFFORT // self.effort)

    def _used(self) -> Bools:
        table, used = table_of(self.guide), np.zeros(self.arrays.duration.shape, dtype=bool)
        used[table.job, table.machine] = True
        return used
