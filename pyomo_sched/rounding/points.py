"""Alpha-points of a schedule, and the orders in which they put the jobs."""

from collections.abc import Callable, Iterator, Mapping
from itertools import compress
from typing import Any

import numpy as np

from pyomo_sched.core.arrays import Bools, Floats, Ints, JobArrays
from pyomo_sched.core.errors import ModelError
from pyomo_sched.core.features import ALL_TERMS, SHOP_RULES, Scope
from pyomo_sched.core.graph import order_by
from pyomo_sched.core.instance import arrays_of
from pyomo_sched.core.options import real_option
from pyomo_sched.core.piece_table import PieceTable
from pyomo_sched.core.schedule import Schedule, table_of

#: The roundings end in list scheduling, which may miss a deadline and obeys the other rules.
ROUNDING_SCOPE = Scope(
    "Rounding", (SHOP_RULES | ALL_TERMS) - {"deadlines"}, frozenset({"deadlines"})
)
#: Shares closer than this are one breakpoint that floating point has split.
SAME_SHARE = 1e-9


def one_machine(schedule: Schedule) -> JobArrays:
    """The schedule's data, if it is on one machine."""
    ROUNDING_SCOPE.require(arrays := arrays_of(schedule.instance))
    if arrays.machine_count > 1:
        raise ModelError(
            f"This algorithm is for one machine, but the schedule has {arrays.machine_count}. "
            "Use random_assignment, random_kk or midpoint."
        )
    return arrays


def checked_alpha(alpha: object) -> float:
    return real_option("alpha", alpha, 0, 1, open_low=True)


def checked_beta(beta: object) -> float:
    return real_option("beta", beta, 1)


def order_among(arrays: JobArrays, present: Bools, key: Floats) -> Ints:
    """All jobs by rising ``key``, with none before a predecessor if both are ``present``."""
    arcs = arrays.arcs if present.all() else arrays.arcs[present[arrays.arcs].all(axis=1)]
    return order_by(key, arcs, arrays.topological)


class Points:
    """Each job's pieces in order of time, with the share that is done at the end of each.

    A job that is left out has one empty piece at time 0.
    """

    def __init__(self, arrays: JobArrays, table: PieceTable) -> None:
        self.arrays = arrays
        self.present = np.bincount(table.job, minlength=arrays.job_count) > 0
        if not self.present.all():
            absent = np.flatnonzero(~self.present)
            zeros = np.zeros_like(absent)
            table = PieceTable(
                np.append(table.job, absent),
                np.append(table.machine, zeros),
                np.append(table.start, zeros),
                np.append(table.end, zeros),
                np.append(table.share, zeros + 1),
            )
        rows = table.by_job
        self.job, self.start, self.end = table.job[rows], table.start[rows], table.end[rows]
        pieces = np.bincount(self.job, minlength=arrays.job_count)
        self.last = np.cumsum(pieces) - 1
        self.first = self.last - pieces + 1
        share = table.share[rows]
        self.share = share / np.bincount(self.job, share)[self.job]
        total = np.cumsum(self.share)
        self.done = total - (total - self.share)[self.first][self.job]
        self.done[self.last] = 1.0
        # A machine's pieces do not overlap, so two points are in the order of those middles.
        self._middle = self.start + self.end

    @classmethod
    def of(cls, schedule: Schedule) -> "Points":
        return cls(one_machine(schedule), table_of(schedule))

    @classmethod
    def across(cls, schedule: Schedule) -> "Points":
        """On any number of machines."""
        return cls(arrays_of(schedule.instance), table_of(schedule))

    def piece_at(self, alpha: float | Floats) -> Ints:
        """For each job, the piece that holds its alpha-point. Each may have an alpha of its own."""
        if isinstance(alpha, np.ndarray):
            alpha = alpha[self.job]
        passed = self.job[self.done < alpha - SAME_SHARE]
        return self.first + np.bincount(passed, minlength=len(self.first))

    def times(self, alpha: float) -> Floats:
        """Each job's alpha-point, in ticks."""
        piece = self.piece_at(alpha)
        unused = (self.done[piece] - alpha) / np.maximum(self.share[piece], SAME_SHARE)
        return self.end[piece] - unused.clip(0, 1) * (self.end[piece] - self.start[piece])

    def order(self, alpha: float | Floats) -> Ints:
        """The jobs by alpha-point. The graph settles ties and a solver's noise."""
        return self._order_of(self.piece_at(alpha))

    def _order_of(self, piece: Ints) -> Ints:
        return order_among(self.arrays, self.present, self._middle[piece])

    def orders(self, up_to: float = 1.0, most: int | None = None) -> Iterator[tuple[float, Ints]]:
        """Each order that some alpha up to ``up_to`` gives, with the largest such alpha.

        If there may be more than ``most``, those of so many evenly spaced alphas.
        """
        inner = np.setdiff1d(np.flatnonzero(self.done < up_to - SAME_SHARE), self.last)
        inner = inner[np.argsort(self.done[inner], kind="stable")]
        piece = self.first.copy()
        order = self._order_of(piece)
        breaks = np.flatnonzero(np.diff(self.done[inner]) > 2 * SAME_SHARE) + 1
        if most is not None and len(breaks) + 2 > most:
            alphas = up_to * (np.arange(most) + 0.5) / most
            sampled = ((alpha, self.order(alpha)) for alpha in alphas.tolist())
            yield from {pair[1].tobytes(): pair for pair in sampled}.values()
            return
        for ending in np.split(inner, breaks) if len(inner) else ():
            np.add.at(piece, self.job[ending], 1)
            following = self._order_of(piece)
            alpha = float(self.done[ending[0]])
            if alpha > 0 and not np.array_equal(order, following):
                yield alpha, order
            order = following
        yield up_to, order

    def best(self, cost: Callable[[JobArrays, Ints], float], up_to: float = 1.0) -> float:
        """The alpha whose order has the least ``cost``."""
        return min(self.orders(up_to), key=lambda pair: cost(self.arrays, pair[1]))[0]


def alpha_points(schedule: Schedule, alpha: float) -> Mapping[Any, float]:
    """For each job, the first moment at which an ``alpha`` share of it is done.

    Takes O(k log k) time for k pieces. See Schulz and Skutella (1997), section 1.

    Example:
        >>> from pyomo_sched import Instance, Schedule
        >>> pieces = [("A", 0, 0, 1), ("B", 0, 1, 3), ("A", 0, 3, 6)]
        >>> alpha_points(Schedule(Instance({"A": 4, "B": 2}), pieces), 0.5)
        {'A': 4, 'B': 2}
    """
    points = Points.of(schedule)
    times = map(points.arrays.in_user_unit, points.times(checked_alpha(alpha)).tolist())
    return dict(compress(zip(schedule.instance.jobs, times, strict=True), points.present))


def draw_exponential(rng: np.random.Generator, rate: float) -> float:
    """A number in (0, 1] with density proportional to exp(rate * x)."""
    return min(1.0, float(np.log1p((1 - rng.random()) * np.expm1(rate)) / rate))
