"""Following the fractional schedule of a plant, after Möhring, Schulz, Stork and Uetz (2003)."""

from itertools import product
from weakref import WeakKeyDictionary

import numpy as np

from pyomo_sched.blocks.block import SchedulingBlockData
from pyomo_sched.blocks.report import Report
from pyomo_sched.blocks.state import state_of
from pyomo_sched.core.arrays import REJECTED, Floats, Ints, inverse_permutation
from pyomo_sched.core.features import Scope
from pyomo_sched.core.instance import arrays_of
from pyomo_sched.core.piece_table import PieceTable
from pyomo_sched.core.schedule import Schedule, modes_of, schedule_from_starts, table_of, timing_of
from pyomo_sched.core.tables.modes import NO_MODE
from pyomo_sched.formulations.formulation import Relaxed
from pyomo_sched.formulations.measures import measure_values
from pyomo_sched.formulations.ways import BLOCK_FEATURES
from pyomo_sched.rounding.following import Rank
from pyomo_sched.rounding.list_scheduling import EARLIEST
from pyomo_sched.rounding.points import ROUNDING_SCOPE, Points
from pyomo_sched.transformations.base import Rounded
from pyomo_sched.transformations.block_follower import BlockFollower
from pyomo_sched.transformations.host_objective import peak_prices
from pyomo_sched.transformations.peak_limits import peak_limits
from pyomo_sched.transformations.plant_lists import PlantLists

#: The rank of a schedule that breaks no rule, but for which the host's limit on a peak was lifted.
_OVER_THE_LIMIT = 0.5
#: The lists that are tried for each job that the LP splits, and the new alphas in each.
_TRIES_PER_JOB, _NEW_ALPHAS = 20, 5


def follower_of(block: SchedulingBlockData, guide: Relaxed | Schedule) -> BlockFollower:
    kind = BlockFollower if ROUNDING_SCOPE.admits(arrays_of(block.instance)) else PlantFollower
    return kind(block, guide)


class PlantFollower(BlockFollower):
    """No list can be sure to obey every rule of a plant, so a schedule may break some."""

    scope = Scope("Rounding", BLOCK_FEATURES)

    def __init__(self, block: SchedulingBlockData, guide: Relaxed | Schedule) -> None:
        super().__init__(block, guide)
        self._peak_prices = peak_prices(block)
        self._missed: WeakKeyDictionary[PieceTable, float] = WeakKeyDictionary()
        self._has_choices = len(self.arrays.ways.job) > self.arrays.job_count
        self._holds = [np.zeros(self.arrays.job_count)]
        if not self.costs.regular:
            self._holds.append(self._planned_starts(self.arrays.shortest))
        #: Those with lower capacities come first, and the last has the full ones.
        self._lists: list[PlantLists] = []
        if self.guide.fractional and self.arrays.job_count:
            limits, self._is_limited = peak_limits(block, self.guide, self._peak_prices)
            given = self.guide.instance, self.costs, state_of(block).ports.horizon_ticks
            self._lists = [PlantLists(*given, each) for each in (*limits, None)]

    def schedule(
        self, order: Ints, machine: Ints | None = None, mode: Ints | None = None
    ) -> Schedule:
        guide, key = self.guide, inverse_permutation(order)
        if not guide.fractional:
            return guide
        if not len(order):
            return schedule_from_starts(guide.instance, order, order)
        if machine is not None and mode is not None:
            return self._best(key, machine, mode, None)
        where = np.where(timing_of(guide).present, EARLIEST, REJECTED)
        no_mode = np.full_like(where, NO_MODE)
        found = [self._best(key, where, no_mode, guide)]
        if self._has_choices:
            found.append(self._best(key, timing_of(guide).machine, modes_of(guide), None))
        if self._has_choices and self.any_machine:
            found.append(self._best(key, where, no_mode, None))
        return min(found, key=self.rank)

    def with_own_alphas(self, schedule: Schedule, alpha: float) -> Schedule:
        """From the ``schedule`` of one alpha for all, give a few jobs new ones while that helps.

        The draws are the same on every run. It returns ``schedule`` unless it finds a better one.
        """
        points, rng, count = (
            Points.across(self.guide),
            np.random.default_rng(0),
            self.arrays.job_count,
        )
        alphas, best = np.full(count, alpha), self.rank(schedule)
        split = np.flatnonzero(points.last > points.first)
        for _ in range(min(_TRIES_PER_JOB * len(split), 3 * self.most_schedules)):
            trial = alphas.copy()
            trial[rng.choice(split, _NEW_ALPHAS)] = 1 - rng.random(_NEW_ALPHAS)
            other = self.schedule(points.order(trial))
            if (rank := self.rank(other)) <= best:
                schedule = other if rank < best else schedule
                alphas, best = trial, rank
        return schedule

    def rounded(self, schedule: Schedule, report: Report) -> Rounded:
        rounded = super().rounded(schedule, report)
        if self.rank(rounded.schedule)[0] <= _OVER_THE_LIMIT:
            return rounded
        for lists in self._lists[-2:]:
            if (repaired := lists.repaired(rounded.schedule)) is not None:
                return Rounded(repaired, report, self.rank(repaired))
        return rounded

    def rank(self, schedule: Schedule) -> Rank:
        return self._missed.get(table_of(schedule), 0.0), self.cost(schedule)

    def cost(self, schedule: Schedule) -> float:
        mode = modes_of(schedule)
        total = super().cost(schedule) + self.costs.mode[mode[mode != NO_MODE]].sum()
        if self._peak_prices.any():
            total += self._peak_prices @ measure_values("peak", schedule)
        return float(total)

    @property
    def effort(self) -> int:
        ways = 1 + self._has_choices * (1 + self.any_machine)
        return (self.arrays.job_count + 50) * ways * max(len(self._lists), 1) * len(self._holds)

    def _flipped(self, schedule: Schedule, job: int, relaxed: Relaxed) -> Schedule:
        assert relaxed.completion is not None
        timing, companion = timing_of(schedule), self.arrays.companion
        machine, start = timing.machine.copy(), timing.start.copy()
        jobs = np.flatnonzero(companion == companion[job]) if companion[job] >= 0 else [job]
        machine[jobs] = REJECTED if timing.present[job] else EARLIEST
        start[jobs] = (relaxed.completion - self.arrays.shortest)[jobs]
        return self._best(start, machine, modes_of(schedule), None)

    def _best(
        self, key: Floats | Ints, machine: Ints, mode: Ints, allowed: Schedule | None
    ) -> Schedule:
        """Of this list under each limit on the peaks, with and without waiting for due dates."""
        found = []
        for lists, hold in product(self._lists, self._holds):
            schedule, missed = lists.listed(key, machine, mode, hold, allowed)
            is_over = self._is_limited and lists is self._lists[-1]
            self._missed[table_of(schedule)] = missed + _OVER_THE_LIMIT * is_over
            found.append(schedule)
        return min(found, key=self.rank)
