"""Time grids: the periods into which a relaxation cuts the horizon."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from pyomo_sched.core.arrays import FORBIDDEN, NEVER, Ints, JobArrays
from pyomo_sched.core.errors import OptionError
from pyomo_sched.core.features import ALL_TERMS, CLASSIC_RULES, SHOP_RULES, Scope
from pyomo_sched.formulations.ports import first_release
from pyomo_sched.formulations.usual_end import usual_end_of_runs
from pyomo_sched.formulations.ways import (
    WayNeeds,
    calendar_changes,
    place_of,
    shortest_by_place,
    unit_counts,
)

#: The LPs of Schulz and Skutella (1997). They know only a job's mean time, so they would bound a
#: tardiness by next to nothing.
PAPER_LP_SCOPE = Scope("The time-indexed LP", (CLASSIC_RULES | ALL_TERMS) - {"due dates"})
#: Variables and rows past which a grid is refused: Pyomo and a solver need about 2 GB for them.
SIZE_LIMIT = 1_000_000
#: The ``effort`` up to which "auto" takes unit periods, and to which it fits an interval grid.
SMALL_EFFORT = 60_000
INTERVAL_EFFORT = 100_000
#: A simplex method is far slower on a plant's runs, each of which is in many rows.
_PLANT_EFFORT = 15_000
_SHOPS = Scope("A shop's grid", SHOP_RULES | ALL_TERMS)
#: A row that orders two jobs costs a simplex method about as much as this many variables.
_ORDER_ROW_EFFORT = 7
#: The growths of an interval grid to try, finest first, and how much faster its tail grows.
_EPSILONS = (0.01, 0.02, 0.03, 0.05, 0.07, 0.1, 0.15, 0.2, 0.3, 0.5, 1.0)
_TAIL_GROWTH = 10
#: A run spans many unit periods, which costs a simplex method as much as this many variables.
_UNIT_RUN_EFFORT = 10
#: A grid for runs has about so many periods at most, and its first ones grow by this part.
_MOST_RUN_PERIODS = 120
_RUN_EPSILON = 0.1


@dataclass(frozen=True, eq=False)
class Grid:
    """Period k is the time after ``edges[k]`` up to ``edges[k + 1]``, in ticks.

    Period 0 ends where time begins. Only a job of no duration can use it: such a job sits at
    the end of its period, after the work that may precede it there.
    """

    edges: Ints
    #: The growth of the periods, or None where each is one tick long.
    epsilon: float | None
    #: From this tick on, runs take no notice of closed time. It begins the last period.
    open_from: int = NEVER

    @property
    def period_count(self) -> int:
        return len(self.edges) - 1

    def release(self, arrays: JobArrays) -> Ints:
        """The earliest starts that the relaxation knows.

        On unit periods they are no later than (LP) implies, so that its optimum is kept.
        """
        return arrays.pushed_release if self.epsilon is None else arrays.earliest_start

    def first_period(self, arrays: JobArrays) -> Ints:
        """By job and place, the first period open to it; ``period_count`` if there is none."""
        duration = shortest_by_place(arrays)
        moment = self.release(arrays)[:, None] + (duration > 0)
        first = np.searchsorted(self.edges[1:], moment)
        return np.where(duration == FORBIDDEN, self.period_count, first)

    def size(self, arrays: JobArrays, arcs: Ints) -> tuple[int, int]:
        """The numbers of variables and of rows that order two jobs."""
        periods = self.period_count - self.first_period(arrays)
        cells, capacities = int(periods.sum()), self.period_count * arrays.machine_count
        if arrays.modes is not None:
            ways = arrays.ways
            cells = int(periods[ways.job, place_of(arrays, ways.machine)].sum())
        if needs_runs(arrays):
            capacities += self.period_count * len(unit_counts(arrays))
            # A run may start or end on each edge.
            return cells * (1 if self.epsilon is None else 2) + 2 * capacities, 0
        return cells + capacities, cells + int(periods[arcs[:, 1]].sum()) if len(arcs) else 0

    def effort(self, arrays: JobArrays, arcs: Ints) -> int:
        variables, order_rows = self.size(arrays, arcs)
        if needs_runs(arrays) and self.epsilon is None:
            # It spans those of each of its resources too.
            spans = 1 + len(WayNeeds.of_ways(arrays).owner) / max(len(arrays.ways.job), 1)
            return int(_UNIT_RUN_EFFORT * spans * variables)
        return variables + _ORDER_ROW_EFFORT * order_rows


@dataclass(frozen=True, eq=False)
class GridLP:
    """What the relaxations on a grid have in common."""

    grid: Grid
    #: Those of the instance that no others imply.
    arcs: Ints

    @property
    def name(self) -> str:
        return "time_indexed" if self.has_load else "interval_indexed"

    @property
    def has_load(self) -> bool:
        return self.grid.epsilon is None

    def __str__(self) -> str:
        growth = "" if self.has_load else f", epsilon {self.grid.epsilon:g}"
        return f"{self.name} ({self.grid.period_count - 1} periods{growth})"


def needs_runs(arrays: JobArrays) -> bool:
    """Whether the data goes beyond the paper's LPs, so that ``RunLP`` is used."""
    return not PAPER_LP_SCOPE.admits(arrays)


def unit_grid(arrays: JobArrays, arcs: Ints, horizon: int) -> Grid:
    """Periods of one tick."""
    for grid in _unit_grids(arrays, horizon, SIZE_LIMIT):
        if sum(grid.size(arrays, arcs)) <= SIZE_LIMIT:
            return grid
    raise OptionError(
        f"formulation='time_indexed' would need {horizon - first_release(arrays):,} periods, and "
        f"more than the limit of {SIZE_LIMIT:,} variables and rows. Use "
        "formulation='interval_indexed', a shorter horizon=, a later release= or a larger unit."
    )


def _unit_grids(arrays: JobArrays, horizon: int, most_periods: int) -> Iterator[Grid]:
    """From time 0, and then from the unit of time in which the first job is released."""
    for first in sorted({0, first_release(arrays) // arrays.scale * arrays.scale}):
        if horizon - first <= most_periods:
            yield Grid(np.arange(first - 1, max(horizon, first + 1) + 1), None)


def interval_grid(
    arrays: JobArrays,
    arcs: Ints,
    horizon: int,
    epsilon: float | None,
    effort: float = INTERVAL_EFFORT,
) -> Grid:
    """Periods that grow by 1 + ``epsilon``; without one, the finest such grid within ``effort``."""
    if arrays.job_count * arrays.machine_count > SIZE_LIMIT:
        grid = None
    elif epsilon is None:
        grid = (_fitted_to_runs if needs_runs(arrays) else _fitted)(arrays, arcs, horizon, effort)
    else:
        grid = _geometric(arrays, horizon, epsilon, tail_from=horizon)
    if grid is None or sum(grid.size(arrays, arcs)) > SIZE_LIMIT:
        mend = "" if epsilon is None else "Give a larger epsilon=, or leave it out. "
        raise OptionError(
            f"The interval grid would pass the limit of {SIZE_LIMIT:,} variables and rows. "
            f"{mend}For more jobs than a block can hold, use pyomo_sched.solve."
        )
    return grid


def automatic_grid(arrays: JobArrays, arcs: Ints, horizon: int, epsilon: float | None) -> Grid:
    """Unit periods while they are few, and else an interval grid."""
    if arrays.job_count * arrays.machine_count <= SMALL_EFFORT:
        for grid in _unit_grids(arrays, horizon, SMALL_EFFORT // max(arrays.machine_count, 1)):
            if grid.effort(arrays, arcs) <= SMALL_EFFORT:
                return grid
    return interval_grid(arrays, arcs, horizon, epsilon)


def _fitted(arrays: JobArrays, arcs: Ints, horizon: int, effort: float) -> Grid | None:
    # A good schedule ends near here. The rest of the horizon is for hosts that force a poor
    # one, so it can be coarse: the guarantee is worked out from the periods really used.
    work = arrays.shortest
    usual_end = int(
        arrays.release.max(initial=0) + work.sum() // arrays.machine_count + work.max(initial=0)
    )
    grid = None
    # Rows that order jobs make fine periods slow for a simplex method without presolve.
    for epsilon in _EPSILONS[2:] if len(arcs) else _EPSILONS:
        grid = _geometric(arrays, horizon, epsilon, tail_from=usual_end)
        if grid is not None and grid.effort(arrays, arcs) <= effort:
            break
    return grid


def _fitted_to_runs(arrays: JobArrays, arcs: Ints, horizon: int, effort: float) -> Grid:
    """Even periods, but for the first few and the tail: a late due date needs as fine a grid.

    Runs keep their true times, so periods of half a job lose little, and finer ones are slow.
    """
    origin, (work, usual_end) = first_release(arrays), usual_end_of_runs(arrays)
    end = max(horizon, origin + 1)
    effort = effort if _SHOPS.admits(arrays) else min(effort, _PLANT_EFFORT)
    # Each closed period adds runs, so they count only as long as a good schedule lasts.
    detailed = min(usual_end + 1, end) if arrays.has_closed else end
    # A period within a break has no runs.
    most_periods = _MOST_RUN_PERIODS * (3 if arrays.has_breaks or arrays.has_closed else 1)
    length = max(
        work.sum() / max(len(work), 1) / 2, (min(usual_end, end) - origin) / most_periods, 1
    )
    changes = calendar_changes(arrays)
    while True:
        edges = [origin - 1, origin]
        while (now := edges[-1]) < detailed:
            step = min(length, max(length / 4, _RUN_EPSILON * (now - origin)))
            edge = min(detailed, now + max(1, int(step), (now - usual_end) // 2))
            # A period in which a capacity changes would have only its mean.
            near = changes[slice(*changes.searchsorted([now + step / 4, edge + step / 2]))]
            edges.append(min(detailed, int(near[0])) if len(near) and now < usual_end else edge)
        grid = Grid(np.unique([*edges, end]), _RUN_EPSILON, detailed if detailed < end else NEVER)
        if grid.effort(arrays, arcs) <= effort or len(edges) <= 3:
            return grid
        length *= 1.3


def _geometric(arrays: JobArrays, horizon: int, epsilon: float, tail_from: int) -> Grid | None:
    origin = first_release(arrays)
    positive = shortest_by_place(arrays)
    positive = positive[positive > 0]
    # No job ends before half the shortest duration, so finer periods would gain nothing.
    least = max(1, math.floor(epsilon * positive.min() / 2)) if len(positive) else 1
    most_periods = SIZE_LIMIT // max(arrays.machine_count, 1)
    edges = [origin - 1, origin]
    while edges[-1] < max(horizon, origin + 1):
        now = edges[-1]
        growth = epsilon if now < tail_from else min(2.0, _TAIL_GROWTH * epsilon)
        length = max(least, math.floor(growth * (now - origin)))
        edges.append(min(now + length, max(horizon, origin + 1)))
        if len(edges) > most_periods:
            return None
    return Grid(np.array(edges, dtype=np.int64), epsilon)
