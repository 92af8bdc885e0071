"""The time-indexed relaxation for any cost, with "each job runs once" priced out.

Each machine then takes its cheapest path through time, a pseudo-schedule in which a job may run any
number of times and earns its price for each. Due dates, deadlines, breaks and rejection only change
the table of costs. With set-ups the paths know the last job's family. A run goes for good once the
cheapest path through it is too dear for a better schedule, as in the method of Tanaka, Fujikuma
and Araki.
"""

import numpy as np

from pyomo_sched.core.arrays import FORBIDDEN, REJECTED, Bools, Floats, Ints
from pyomo_sched.core.neighbours import machine_order
from pyomo_sched.core.schedule import table_of
from pyomo_sched.engine.bounds.path_averages import Averages, Mixture
from pyomo_sched.engine.bounds.r_algorithm import MOST_PRICES, RAlgorithm
from pyomo_sched.engine.bounds.time_indexed_kernel import (
    Machines,
    Runs,
    cheapest_paths,
    list_runs,
    measure_runs,
)
from pyomo_sched.engine.bounds.time_windows import Windows
from pyomo_sched.engine.machine_groups import machine_groups
from pyomo_sched.engine.running.compiling import INFINITE
from pyomo_sched.engine.running.search import Rounding, Search
from pyomo_sched.engine.running.workers import Worker
from pyomo_sched.engine.shop_kernel import Shop
from pyomo_sched.rounding.list_scheduling import EARLIEST

#: Past these sizes a step is more than one tick: runs, runs times families, and steps times jobs.
_MOST_RUNS = 5_000_000
_MOST_CHANGEOVERS = 70_000_000
_MOST_CELLS = 20_000_000
#: The steps in a typical job, on a grid that is coarser than the ticks: fewer would lose more
#: than the relaxation gains, and more would gain nothing.
_STEPS_PER_JOB = (8, 300)
#: Like machines with set-ups are kept apart up to so many jobs, so that branching can finish.
_APART_UP_TO = 20


class TimeIndexedRelaxation:
    """Rounding starts, durations and set-ups down to whole steps makes no overlap, so the bound
    holds for any ``tick``. Arcs count only through the windows."""

    def __init__(self, search: Search, shop: Shop, windows: Windows, rounding: Rounding) -> None:
        self.search, self.shop, self.windows, self.rounding = search, shop, windows, rounding
        arrays = search.arrays
        apart = shop.has_setups and arrays.job_count <= _APART_UP_TO
        #: By machine, the first of its group; and those first machines.
        self.leader = np.arange(arrays.machine_count) if apart else machine_groups(arrays)
        self.leaders, copies = np.unique(self.leader, return_counts=True)
        self._copies = copies.astype(np.float64)
        self._latest = windows.latest_end()
        self.tick = self._fitting_tick()

    @property
    def helps(self) -> bool:
        fine = self.tick == 1 or self.windows.typical_duration >= _STEPS_PER_JOB[0] * self.tick
        return fine and self.search.arrays.job_count <= MOST_PRICES

    @property
    def is_exact(self) -> bool:
        """Whether the runs are all the ways to run the jobs."""
        return self.tick == 1 and not (self.shop.duration == 0).any()

    def _widths(self, tick: int) -> Ints:
        duration = self.shop.duration[:, self.leaders]
        last = (self._latest[:, None] - duration) // tick
        widths = last - self.windows.earliest_start[:, None] // tick + 1
        return widths.clip(min=0) * (duration != FORBIDDEN)

    def _fitting_tick(self) -> int:
        runs = float(self._widths(1).sum(dtype=float))
        families = self.shop.setup.shape[2]
        cells = float(self._latest.max()) * len(self.leaders) * len(self._latest)
        excess = max(runs / _MOST_RUNS, runs * families / _MOST_CHANGEOVERS, cells / _MOST_CELLS)
        if excess <= 1:
            return 1
        return int(max(np.ceil(excess), self.windows.typical_duration // _STEPS_PER_JOB[1]))

    def lay_out(self, guess: Floats | None = None) -> int:
        """Returns the work done. ``guess`` is prices that may be worth starting from."""
        shop, tick, self._latest = self.shop, self.tick, self.windows.latest_end()
        steps = max(int(self._latest.max()), 0) // tick + 2
        room = int(self._widths(tick).sum())
        job, end = np.zeros((2, room), dtype=np.int32)
        runs = Runs(np.zeros((len(self.leaders), steps), dtype=np.int64), job, end, np.zeros(room))
        #: By job, the least that it costs if it is on no path.
        self.off_path = np.where(shop.jobs.optional, self.search.costs.rejection, INFINITE)
        earliest = self.windows.earliest_start.copy()
        count = list_runs(shop, self.leaders, earliest, self._latest, tick, runs, self.off_path)
        self.runs = Runs(runs.first, job[:count], end[:count], runs.cost[:count])
        self.machines = self._machines()
        self._onward = np.zeros((steps, self.machines.gap.shape[2]))
        self._choice = np.zeros(self._onward.shape, dtype=np.int64)
        self._averages = Averages(len(self.leaders), len(earliest))
        size = self.search.arrays.shortest / self.windows.typical_duration
        #: By job, the first step of its price.
        self.scale = self.windows.typical_cost * (0.5 + size / 2)
        starts = [self._first_prices()]
        if guess is not None:
            starts.append(np.minimum(guess, self.off_path))
        self._cap_prices(np.max(starts, axis=0))
        ascents = [RAlgorithm(self._evaluate, prices, self.scale) for prices in starts]
        self.ascent = max(ascents, key=lambda ascent: ascent.bound)
        return 10 * room + 3 * runs.first.size * len(earliest)

    def _machines(self) -> Machines:
        shop, costs = self.shop, self.search.costs
        gap = shop.setup.copy() if shop.has_setups else np.zeros((1, 1, 1), dtype=np.int64)
        gap_cost = costs.setup_time * gap
        if shop.has_setups:
            gap_cost[:, -1, shop.jobs.family] = costs.opening
            # A job that is on no path can still shorten the way from one family to another.
            hidden = ((shop.duration >= 0) & (shop.duration < self.tick)).any(axis=1)
            for family in np.unique(shop.jobs.family[hidden]):
                for table in (gap, gap_cost):
                    np.minimum(table, table[:, :, family, None] + table[:, None, family], out=table)
            gap //= self.tick
            alone = np.flatnonzero(np.bincount(shop.jobs.family) == 1)
            gap[:, alone, alone] = -1
        return Machines(
            self._copies,
            shop.machines.table[self.leaders],
            shop.jobs.family.copy(),
            np.ascontiguousarray(gap.transpose(0, 2, 1)),
            np.ascontiguousarray(gap_cost.transpose(0, 2, 1)),
            # The makespan is at least the mean of the machines' ends.
            finish_rate=costs.makespan * self.tick / len(self.leader),
        )

    def _first_prices(self) -> Floats:
        """From the best schedule: each job's own cost, and what its time costs the jobs behind."""
        costs, table = self.search.costs, table_of(self.search.best)
        prices, worth, following = costs.rejection.copy(), 0.0, (-1, 0.0)
        slopes = (costs.at(table.job, table.end + 1) - costs.at(table.job, table.end - 1)) / 2
        slopes = np.minimum(slopes, (costs.rate + costs.tardy)[table.job])
        own = costs.at(table.job, table.end)
        flat = self.machines.finish_rate / self.tick
        setup = float(self.shop.setup.mean()) / 4
        for piece in machine_order(self.search.arrays, table)[::-1].tolist():
            machine, start, end = table.machine[piece], table.start[piece], table.end[piece]
            waits = following[1] > end + self.shop.setup.max() and not len(self.shop.breaks)
            if machine != following[0] or waits:
                worth = 0.0
            rate = (max(worth + slopes[piece] / 2, 0) + flat) * self.windows.stretch
            prices[table.job[piece]] = own[piece] + rate * (end - start + setup)
            worth, following = worth + slopes[piece], (machine, start)
        return np.minimum(prices, self.off_path)

    def margin(self, prices: Floats) -> float:
        size = 4 * len(self.leader) * float(np.abs(prices).sum()) + abs(self.search.cost)
        return self.search.margin(size)

    def _cap_prices(self, prices: Floats) -> None:
        """Cap the prices somewhat above these, so that the ascent need not look at dearer runs.

        That pays on unrelated machines, where most runs are on slow ones. Elsewhere the caps slow
        the ascent down, and with set-ups a run can pay as a bridge, whatever it costs.
        """
        self._paying, self._cap = self.runs, self.off_path
        if not self.shop.has_setups and not self.search.arrays.identical:
            room = (prices - self.windows.least).clip(min=0) / 4 + 2 * self.scale
            self._cap = np.minimum(self.off_path, prices + room)
            self._paying = _only(self.runs, self.runs.cost < self._cap[self.runs.job])

    def _evaluate(self, prices: Floats, slope: Floats) -> tuple[float, int]:
        averages, memory = self._averages, (self._onward, self._choice)
        bound, work = cheapest_paths(
            self._paying,
            self.machines,
            prices,
            self._cap,
            *memory,
            slope,
            averages.usage,
            averages.next_emphasis(),
        )
        tardiness = self.search.costs.max_tardiness * self.windows.tardiness
        return bound + tardiness - self.margin(prices), work + 10_000

    def climb(self) -> Worker:
        """Raise the bound for a while, round, and drop the runs that this rules out."""
        search, ascent = self.search, self.ascent
        for work in ascent.climb(15 + len(self.scale) // 2, lambda: search.cutoff):
            search.prove(ascent.bound)
            yield work
        np.minimum(ascent.prices, self._cap, out=ascent.prices)
        if not search.optimal:
            yield self.round(self._averages.mixture())
            yield self._prune()

    def round(self, mixture: Mixture) -> int:
        machine = self.leaders[mixture.share.argmax(axis=1)]
        machine[np.bincount(self.leader)[machine] > 1] = EARLIEST
        machine[mixture.runs == 0] = EARLIEST
        machine[self.shop.jobs.optional & (mixture.runs < 0.5)] = REJECTED
        start = np.where(mixture.runs > 0, mixture.start * self.tick, self.windows.earliest_start)
        return self.rounding(start, machine)

    def reduced_costs(self) -> tuple[Floats, Floats, float]:
        """By run, the two parts of what the cheapest path through it adds to the bound, and the
        most that a better schedule can add."""
        before, after = np.zeros((2, len(self.runs.job)))
        prices = self.ascent.prices
        measure_runs(self.runs, self.machines, prices, self._onward, self._choice, before, after)
        bound = self._evaluate(prices, np.zeros(len(prices)))[0]
        return before, after, self.search.cutoff - bound + self.margin(prices)

    def _prune(self) -> int:
        runs = self.runs
        before, after, room = self.reduced_costs()
        kept = before + after <= room
        latest = self.windows.latest_end()
        if (latest < self._latest).any():
            kept &= runs.end <= (latest // self.tick)[runs.job]
        self.runs = _only(runs, kept)
        self._cap_prices(self.ascent.prices)
        return len(kept) * (40 + 2 * self._onward.shape[1])


def _only(runs: Runs, kept: Bools) -> Runs:
    at = np.flatnonzero(kept)
    return Runs(np.searchsorted(at, runs.first), runs.job[at], runs.end[at], runs.cost[at])
