"""Following a block's fractional schedule, by the cost that its model has."""

import numpy as np

from pyomo_sched.blocks.block import SchedulingBlockData
from pyomo_sched.blocks.report import Report
from pyomo_sched.core.arrays import FORBIDDEN, REJECTED, Floats, Ints
from pyomo_sched.core.costs import Costs
from pyomo_sched.core.features import is_classic
from pyomo_sched.core.schedule import Schedule, table_of, timing_of
from pyomo_sched.core.schedules.terms import Terms
from pyomo_sched.engine.general.optimal_timing import retimed
from pyomo_sched.formulations.formulation import Relaxed
from pyomo_sched.rounding.following import Follower
from pyomo_sched.rounding.list_scheduling import EARLIEST, one_by_one
from pyomo_sched.rounding.points import order_among
from pyomo_sched.transformations.base import Rounded
from pyomo_sched.transformations.host_objective import (
    aims_at_completion,
    cares_for_machines,
    host_costs,
)
from pyomo_sched.transformations.presence_rows import WHOLE, PresenceRows

#: Placing idle time looks at so many ways around breaks and due dates.
_CASES = 30
#: It is done up to so many jobs, since its time can grow with their third power.
_MOST_RETIMED = 400


class BlockFollower(Follower):
    """A ``Follower`` that ranks schedules by the model's objective, and lets early jobs wait."""

    def __init__(self, block: SchedulingBlockData, guide: Relaxed | Schedule) -> None:
        super().__init__(guide if isinstance(guide, Schedule) else guide.schedule)
        self._block = block
        self._relaxed = None if isinstance(guide, Schedule) else guide
        asked = host_costs(block)
        self.costs = asked or Costs.of(self.arrays)
        self.classic = is_classic(self.arrays) and asked is None
        self.by_completion = aims_at_completion(block)
        has_choices = self.arrays.machine_count > 1 or self.arrays.modes is not None
        self.steered = has_choices and cares_for_machines(block)
        self.any_machine = not self.steered

    def guarantee(self, ratio: float | None) -> float | None:
        """``ratio``, if this is a problem that Schulz and Skutella (1997) cover."""
        return ratio if self.classic and self.by_completion else None

    def rounded(self, schedule: Schedule, report: Report) -> Rounded:
        schedule = self._with_presence_decided(schedule)
        return Rounded(schedule, report, None if self.classic else self.rank(schedule))

    def cost(self, schedule: Schedule) -> float:
        timing, costs = timing_of(schedule), self.costs
        terms, jobs = Terms(self.arrays, table_of(schedule)), np.flatnonzero(timing.present)
        total = (
            costs.at(jobs, timing.completion[jobs]).sum() + costs.rejection[~timing.present].sum()
        )
        for name in ("makespan", "max_tardiness", "setup_time"):
            if rate := getattr(costs, name):
                total += rate * self.arrays.scale * terms.value(name)
        return float(total)

    def timed(self, schedule: Schedule) -> Schedule:
        if self.costs.regular:
            return schedule
        timing, order = timing_of(schedule), table_of(schedule).job
        wait = self._planned_starts(timing.completion - timing.start)
        found = [schedule, one_by_one(schedule.instance, order, timing.machine, not_before=wait)]
        if len(order) <= _MOST_RETIMED:
            found.append(retimed(schedule, self.costs, _CASES))
        return min(found, key=self.rank)

    def _planned_starts(self, duration: Floats | Ints) -> Floats:
        """Without a search: no job that may be early starts before it does in the guide."""
        planned = table_of(self.guide).mean_busy_time(len(duration)) - duration / 2
        wait = np.minimum(np.rint(planned), self.costs.due - duration)
        return wait * (self.costs.early > self.costs.rate)

    @property
    def effort(self) -> int:
        return super().effort * (1 if self.costs.regular else 3 + self.arrays.job_count // 2)

    def _with_presence_decided(self, schedule: Schedule) -> Schedule:
        """Take or leave each job that the relaxation has only in part, whichever is better.

        Broken rules count first, then the host's rows on ``present``, and then the cost. That is
        ignored for a job with no rejection cost, or every such job would be left out.
        """
        relaxed = self._relaxed
        if relaxed is None or relaxed.assign is None or relaxed.completion is None:
            return schedule
        share, companion = relaxed.assign.sum(axis=1), self.arrays.companion
        leads = (companion < 0) | (companion == np.arange(len(share)))
        open_jobs = np.flatnonzero((share > WHOLE) & (share < 1 - WHOLE) & leads)
        if not len(open_jobs):
            return schedule
        rows = PresenceRows(self._block)

        def standing(candidate: Schedule) -> tuple[float, float, float]:
            missed, cost = self.rank(candidate)
            return missed, rows.excess(timing_of(candidate).present), cost

        by_doubt = open_jobs[np.argsort(np.abs(share[open_jobs] - 0.5), kind="stable")]
        best = standing(schedule)
        for job in by_doubt[: 4 * self.most_schedules].tolist():
            other = self._flipped(schedule, job, relaxed)
            has_price = self.costs.rejection[companion == job].sum() + self.costs.rejection[job] > 0
            now, counted = standing(other), 3 if has_price else 2
            if now[:counted] < best[:counted]:
                schedule, best = other, now
        return schedule

    def _flipped(self, schedule: Schedule, job: int, relaxed: Relaxed) -> Schedule:
        """With the job if it lacks it, and else without."""
        assert relaxed.assign is not None and relaxed.completion is not None
        timing, able = timing_of(schedule), self.arrays.duration != FORBIDDEN
        allowed = able & (relaxed.assign > WHOLE / able.shape[1]) if self.steered else able
        machine, middle = timing.machine.copy(), (timing.start + timing.completion) / 2
        machine[job] = REJECTED if timing.present[job] else EARLIEST
        middle[job] = relaxed.completion[job] - self.arrays.shortest[job] / 2
        order = order_among(self.arrays, machine != REJECTED, middle)
        return self.timed(one_by_one(schedule.instance, order, machine, allowed=allowed))
