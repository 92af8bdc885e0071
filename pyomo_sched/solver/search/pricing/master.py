"""The host's rows and the runs of all its blocks, as one LP.

Its duals price the rows that touch the blocks, and each period of each machine and resource. At
those prices every job looks for its cheapest run, and what all could gain together gives a true
bound at every step. Rows that missing runs might break have a dear slack, which only relaxes them.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from pyomo_sched.core.arrays import Floats, Ints
from pyomo_sched.core.schedule import Schedule, table_of
from pyomo_sched.core.time.clock import Clock
from pyomo_sched.formulations.program import TOLERANCE, Program
from pyomo_sched.formulations.timing_rows import follow_arcs
from pyomo_sched.formulations.ways import deliveries
from pyomo_sched.formulations.windows import Windows
from pyomo_sched.solver.search.pricing.options import BlockOptions
from pyomo_sched.solver.search.pricing.runs import NewColumns, Runs
from pyomo_sched.solver.search.sequencing import tie_measures
from pyomo_sched.solver.search.task import Task

#: Past the time that good solutions use, each period is this many times the one before.
_GROWTH = 1.5
#: The penalty on a slack that stays in use is raised tenfold, so many times at most.
_MOST_RAISES = 5
#: At first, overloading a period costs this many times the highest price that is expected.
_OVERLOAD = 1.5


def edges_of(lanes: BlockOptions, busy: float, periods: int) -> Floats:
    """In ticks: so many equal periods up to ``busy``, and then ever longer ones."""
    ports, arrays = lanes.ports, lanes.ports.arrays
    step = arrays.scale if ports.load.size else 1
    end = max((lanes.last + lanes.duration).max(initial=1), step * ports.load.shape[1])
    edges = np.linspace(0, min(max(busy, 1), end), periods + 1).tolist()
    while edges[-1] < end:
        edges.append(edges[-1] + _GROWTH * (edges[-1] - edges[-2]))
    dates = np.concatenate([lanes.common_dates(), *(pairs.ravel() for pairs in arrays.breaks)])
    changes = deliveries(arrays)
    dates = np.append(dates, changes[:: 1 + len(changes) // periods])
    inner = (np.append(edges, dates) / step).round() * step
    return np.unique(np.append(inner.clip(0, end), end))


class MasterProgram:
    """The program without any run, and each block's runs."""

    def __init__(self, task: Task, lanes: Sequence[BlockOptions], edges: Sequence[Floats]) -> None:
        builder = task.host.builder()
        for each in lanes:
            follow_arcs(builder, each.ports, each.ports.arrays.arcs, "follows")
            tie_measures(builder, each.ports)
            each.cuts.add_spans(builder)
        self.runs = [Runs(*pair, builder) for pair in zip(lanes, edges, strict=True)]
        program = builder.program()
        cost = program.cost.copy()
        cost[task.host.columns("load")] = 0  # The runs pay for it.
        self.program = replace(program, cost=cost)

    def with_every_run(self) -> tuple[Program, list[tuple[Ints, Ints]]]:
        """The whole LP for any solver, and the runs that follow the host's columns."""
        program, chosen = self.program, [np.nonzero(runs.allowed) for runs in self.runs]
        for runs, (option, place) in zip(self.runs, chosen, strict=True):
            program = _with_columns(program, runs.columns(option, place))
        return program, [(option, place) for option, place in chosen]


def _with_columns(program: Program, new: NewColumns) -> Program:
    count, row = len(new.cost), np.append(program.row, new.row)
    order = np.argsort(row, kind="stable")
    return replace(
        program,
        cost=np.append(program.cost, new.cost),
        low=np.append(program.low, np.zeros(count)),
        high=np.append(program.high, np.ones(count)),
        integer=np.append(program.integer, np.zeros(count, dtype=bool)),
        row=row[order],
        column=np.append(program.column, program.column_count + new.column)[order],
        value=np.append(program.value, new.value)[order],
    )


class Master:
    """Column generation, from the runs around those of the ``guides``."""

    def __init__(
        self,
        task: Task,
        layout: MasterProgram,
        guides: Sequence[Sequence[Schedule]],
        price: float = 0,
    ) -> None:
        """``price`` is about the most that a tick is worth, if that is known. An overload then
        costs little more, so the first duals are already near the final ones."""
        from pyomo_sched.solver.inner.growing_lp import GrowingLp

        self._task, self._runs = task, layout.runs
        self.lp = lp = GrowingLp(layout.program)
        elastic = [pair for runs in self._runs for pair in runs.elastic]
        rows = np.concatenate([rows for rows, _ in elastic])
        signs = np.concatenate([np.full(len(rows), sign) for rows, sign in elastic])
        longest = max(ports.mean_duration for ports in task.host.blocks)
        self._penalty = np.full(len(rows), (1 + np.abs(task.host.program.cost).sum()) * longest)
        by_row = np.full(layout.program.row_count, np.inf)
        for runs in self._runs if price else ():
            by_row[runs.capacity] = _OVERLOAD * price * np.diff(runs.edges)
        self._penalty = np.minimum(self._penalty, by_row[rows])
        self._slacks, self._raises = lp.column_count + np.arange(len(rows)), 0
        lp.add(self._penalty, np.arange(len(rows)), rows, signs)
        #: By block and run, its column or -1.
        self._columns = [np.full(runs.start.shape, -1) for runs in self._runs]
        #: The best bound under the present bounds of the columns, and the prices that gave it.
        self.bound, self._duals = -math.inf, np.zeros(0)
        self._root = self.bound, self._duals
        for block, runs in enumerate(self._runs):
            lanes, every = runs.lanes, np.arange(len(runs.start))
            # With each option's first and last run, the host's rows can hold if they ever can.
            for ends in (lanes.first, lanes.last):
                self._add(block, *runs.around(every, ends))
            for guide in guides:
                self._add(block, *runs.around(*lanes.holding(table_of(guide[block]))))

    @property
    def x(self) -> Floats:
        return self.lp.x[: self._task.host.program.column_count]

    @property
    def cell_count(self) -> int:
        return sum(runs.cell_count for runs in self._runs)

    @property
    def overloaded(self) -> bool:
        return bool(self.lp.x[self._slacks].sum() > 1e3 * TOLERANCE)

    def restrict(self, columns: Ints, low: Floats, high: Floats) -> None:
        self.lp.bound(columns, low, high)
        self.bound = -math.inf

    def optimize(
        self, clock: Clock, precision: Callable[[float], float], enough: float = math.inf
    ) -> bool:
        """Generate runs until the bound is within ``precision`` of the LP, or passes ``enough``.

        Returns whether it got there. The bound is then infinite if the LP is infeasible.
        """
        lp = self.lp
        while (status := lp.solve(clock)) == "optimal" and self._task.open:
            gain, added = 0.0, 0
            for block, runs in enumerate(self._runs):
                reduced = runs.reduced_costs(lp.duals)
                gain += _least_by_job(runs, reduced).sum()
                added += self._add(block, *_best_runs(reduced))
            if (bound := lp.cost + gain - 1e-9 * abs(lp.cost)) > self.bound:
                self.bound, self._duals = bound, lp.duals
            if self.bound >= enough:
                return True
            if not added or lp.cost - self.bound <= precision(lp.cost):
                if not self.overloaded or self._raises == _MOST_RAISES:
                    return True
                self._penalty, self._raises = 10 * self._penalty, self._raises + 1
                lp.charge(self._slacks, self._penalty)
        if status == "infeasible":
            self.bound = math.inf
        return status == "infeasible"

    def mixtures(self) -> list[Schedule]:
        """The latest solution, block by block."""
        mixtures = []
        for runs, columns in zip(self._runs, self._columns, strict=True):
            option, place = np.nonzero((columns >= 0) & (columns < len(self.lp.x)))
            mixtures.append(runs.mixture(option, place, self.lp.x[columns[option, place]]))
        return mixtures

    def busy_until(self) -> list[float]:
        """By block, the end of the last period that the latest solution uses."""
        ends = (table_of(each).end.max(initial=0) for each in self.mixtures())
        return [
            runs.edges[runs.edges[:-1].searchsorted(end)]
            for runs, end in zip(self._runs, ends, strict=True)
        ]

    def dearest_tick(self) -> float:
        return max(runs.dearest_tick(self._duals) for runs in self._runs)

    def keep_prices(self) -> None:
        """For ``windows``, before any column is restricted."""
        self._root = self.bound, self._duals

    def windows(self, cost: float) -> list[Windows]:
        """By block, those outside which no solution costs as little as ``cost``."""
        (bound, duals), windows = self._root, []
        room = cost - bound + 100 * TOLERANCE * (1 + abs(cost) / 100)
        for runs in self._runs:
            reduced = runs.reduced_costs(duals)
            least = _least_by_job(runs, reduced)[runs.lanes.job]
            windows.append(runs.windows(reduced - least[:, None] <= room))
        return windows

    def _add(self, block: int, option: Ints, place: Ints) -> int:
        runs, columns = self._runs[block], self._columns[block]
        new = (columns[option, place] < 0) & (runs.cost[option, place] < np.inf)
        option, place = np.unique([option[new], place[new]], axis=1)
        if len(option):
            columns[option, place] = self.lp.column_count + np.arange(len(option))
            self.lp.add(*runs.columns(option, place))
        return len(option)


def _least_by_job(runs: Runs, reduced: Floats) -> Floats:
    least = np.zeros(len(runs.lanes.ports.start))
    np.minimum.at(least, runs.lanes.job, reduced.min(axis=1, initial=0))
    return least


def _best_runs(reduced: Floats) -> tuple[Ints, Ints]:
    option = np.arange(len(reduced))
    place = reduced.argmin(axis=1) if reduced.size else option
    pays = reduced[option, place] < -10 * TOLERANCE
    return option[pays], place[pays]
