"""One thread's lists, and the schedules that they give."""

from typing import NamedTuple

import numpy as np

from pyomo_sched.core.arrays import NEVER, REJECTED, Floats, Ints
from pyomo_sched.core.graph import components, order_by
from pyomo_sched.core.instance import arrays_of
from pyomo_sched.core.schedule import Schedule, schedule_from_starts
from pyomo_sched.core.tables.modes import NO_MODE
from pyomo_sched.engine.general.lists.decoding_kernel import (
    AGREED,
    BEST_WAY,
    Listing,
    Push,
    Totals,
    Weights,
    Wish,
)
from pyomo_sched.engine.general.lists.moves_kernel import (
    NEW_GAP,
    BestPlacements,
    Mover,
    anneal_list,
)
from pyomo_sched.engine.general.lists.placement_kernel import NO_WAY, Placement
from pyomo_sched.engine.general.lists.plant import Priced, blank, empty_timetable, plant_of
from pyomo_sched.engine.general.shop import links_of
from pyomo_sched.engine.running.compiling import INFINITE, Records

#: Where only feasibility matters: a way that lacks stock is chosen last.
PLAIN = Weights(missed=1e6, drift=0.0, cost_ticks=1e-6, setup_ticks=0.0, hope=1.0, look_back=100)


class ListSolution(NamedTuple):
    """A list that obeys precedence, and a ``Wish`` for each job."""

    jobs: Ints
    wishes: Records


class Decoder:
    """It holds one solution, which ``run`` decodes and then anneals."""

    def __init__(self, normal: Priced, tail: Ints | None = None) -> None:
        """``tail`` is by job the least time from its end to the makespan."""
        self._instance = normal.instance
        self._arrays = arrays = arrays_of(normal.instance)
        count, jobs = arrays.job_count, np.arange(arrays.job_count)
        self.plant, self.table = plant_of(normal, arrays), empty_timetable(normal, arrays)
        #: By way of the plant, its row of ``JobArrays.ways``.
        self.ways = np.flatnonzero(arrays.possible_ways)
        self.listing = Listing(
            jobs=jobs.copy(),
            place=jobs.copy(),
            wishes=blank(Wish, count),
            pushes=blank(Push, count),
            tail=np.zeros_like(jobs) if tail is None else tail.copy(),
            totals=blank(Totals, count + 1),
            kept_jobs=jobs.copy(),
            kept=blank(Placement, count, way=NO_WAY),
            kept_pushes=blank(Push, count),
            kept_totals=blank(Totals, count + 1, least_start=NEVER),
            entered=np.zeros_like(jobs),
            counts=np.zeros(AGREED + 1, dtype=np.int64),
        )
        group = np.where(arrays.companion < 0, jobs, arrays.companion)
        order = components(
            count, np.concatenate((arrays.arcs, arrays.lags[:, :2], np.c_[jobs, group]))
        )
        self.mover = Mover(
            chances=np.ones(NEW_GAP + 1),
            order=order,
            members=links_of(int(order.max()) + 1, order, jobs, jobs),
            group=group,
            companions=links_of(count, group, jobs, jobs),
            touched=np.zeros(2 * count + 2, dtype=np.int64),
            old_wishes=blank(Wish, 2 * count + 1),
            carried=np.zeros_like(jobs),
            marks=np.zeros_like(jobs),
        )
        self.best = BestPlacements(
            np.zeros(1), jobs.copy(), blank(Placement, count), blank(Wish, count)
        )
        self._afresh = True

    def solution(
        self, key: Floats | Ints, machine: Ints | None = None, mode: Ints | None = None
    ) -> ListSolution:
        """The jobs by rising ``key``. A job takes its ``machine`` and its row of the modes where
        that is a way to run it, is left out if it may be and is ``REJECTED``, and else chooses."""
        arrays, ways = self._arrays, self._arrays.ways
        wishes = blank(Wish, arrays.job_count, way=BEST_WAY)
        left_out = np.diff(self.plant.first_way) == 0
        job, rows = ways.job[self.ways], ways.mode[self.ways]
        fits = np.zeros(len(job), dtype=bool)
        if machine is not None:
            fits |= (rows == NO_MODE) & (ways.machine[self.ways] == machine[job])
            left_out |= (machine == REJECTED) & arrays.optional
        if mode is not None:
            fits |= (rows != NO_MODE) & (rows == mode[job])
        wishes.way[job[fits]] = np.flatnonzero(fits)
        wishes.way[np.isin(self.mover.group, self.mover.group[left_out])] = NO_WAY
        return ListSolution(order_by(key, arrays.arcs, arrays.topological), wishes)

    def load(self, solution: ListSolution) -> None:
        listing = self.listing
        listing.jobs[:], listing.wishes[:] = solution
        listing.place[solution.jobs] = np.arange(len(solution.jobs))
        self._afresh = True

    def run(
        self,
        weights: Weights = PLAIN,
        temperature: float = 0.0,
        work: int = 0,
        state: Ints | None = None,
        limit: float = INFINITE,
        interpreted: bool = False,
    ) -> int:
        """Returns the work done. ``best`` gets a schedule if one costs less than ``limit``."""
        self.best.cost[0] = limit
        state = np.zeros(2, dtype=np.int64) if state is None else state
        given = self.plant, self.table, self.listing, self.mover, self.best, weights, self._afresh
        self._afresh = False
        anneal = getattr(anneal_list, "py_func", anneal_list) if interpreted else anneal_list
        with np.errstate(over="ignore"):
            return anneal(*given, temperature, work, state)

    @property
    def is_feasible(self) -> bool:
        """Whether the solution that it holds is a schedule."""
        return not self.listing.kept_totals[-1].missed

    def schedule(self, best: bool = False) -> Schedule:
        """That of the solution that it holds, which may break rules; or the ``best`` one."""
        placed, jobs = (
            (self.best.placed, self.best.jobs) if best else (self.listing.kept, self.listing.jobs)
        )
        runs, ways = placed.way != NO_WAY, self._arrays.ways
        machine, mode = np.full((2, len(runs)), [[REJECTED], [NO_MODE]])
        way = self.ways[placed.way[runs]]
        machine[runs], mode[runs] = ways.machine[way], ways.mode[way]
        return schedule_from_starts(self._instance, machine, placed.start.copy(), jobs.copy(), mode)
