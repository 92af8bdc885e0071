"""What a block's runs take of its resources, tools and stocks, period by period."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from pyomo_sched.core.arrays import NEVER, Floats, Ints
from pyomo_sched.core.tables.resources import RESOURCE, STOCK
from pyomo_sched.formulations.builder import Builder
from pyomo_sched.formulations.ways import WayNeeds, capacity_at, change_times, renewables
from pyomo_sched.formulations.windows import spread
from pyomo_sched.solver.search.pricing.options import NOISE, BlockOptions

#: Entries of a program's matrix: for each, its run, its row and its value.
Entries = tuple[Ints, Ints, Floats]


def shares_of_periods(edges: Floats, begin: Floats, end: Floats) -> Entries:
    """For each period that a stretch of time meets: the stretch, the period, and how much of it."""
    first = (np.searchsorted(edges, begin, side="right") - 1).clip(min=0)
    user, period = spread(first, np.searchsorted(edges[:-1], end))
    opens, closes = edges[period], edges[period + 1]
    share = (np.minimum(end[user], closes) - np.maximum(begin[user], opens)) / (closes - opens)
    return user, period, share


class _Limit(NamedTuple):
    """A row for each period, on one resource."""

    rows: Ints
    #: By option, what it needs, as a part of the most that any needs.
    amount: Floats
    is_stock: bool


class ResourceRows:
    """Adds its rows to ``builder``.

    The mean use of a resource or a tool in a period is at most its mean capacity, and at most its
    peak. The runs that start before a period ends take at most what has been delivered by then.
    """

    def __init__(self, options: BlockOptions, edges: Floats, builder: Builder) -> None:
        self._duration, self._edges, self._limits = options.duration, edges, list[_Limit]()
        arrays, periods = options.ports.arrays, np.arange(len(edges) - 1)
        needs = WayNeeds.of(arrays, options.job, options.mode, options.duration.astype(np.int64))
        # A run does not tell when its job pauses, and so when it gives a resource back.
        needs = needs.where((needs.kind != RESOURCE) | ~options.pauses[needs.owner])
        peaks = dict(zip(renewables(arrays).tolist(), options.ports.measure("peak"), strict=False))

        def add(amount: Floats, is_stock: bool, terms: list, high: Floats | float) -> None:
            self._limits.append(_Limit(builder.row_count + periods, amount, is_stock))
            builder.rows("resources", len(periods), terms, high=high)

        for resource in np.unique(needs.resource).tolist():
            own = needs.where(needs.resource == resource)
            unit, is_stock = own.amount.max(), bool(own.kind[0] == STOCK)
            amount = np.bincount(own.owner, own.amount / unit, len(options.job)).astype(np.float64)
            add(amount, is_stock, [], self._capacities(options, resource, is_stock) / unit)
            if resource in peaks:
                add(amount, False, [(periods, peaks[resource], -1 / unit)], 0.0)

    def _capacities(self, options: BlockOptions, resource: int, is_stock: bool) -> Floats:
        arrays, edges = options.ports.arrays, self._edges
        if is_stock:
            # That all runs together take no more than the total is a row on the ports.
            delivered = capacity_at(
                arrays, resource, np.ceil(edges[1:] - NOISE).astype(np.int64) - 1
            )
            return np.where(
                delivered < capacity_at(arrays, resource, np.array(NEVER)), delivered, np.inf
            )
        times = np.union1d(edges, change_times(arrays, resource).clip(0, edges[-1]))
        so_far = np.cumsum(capacity_at(arrays, resource, times[:-1]) * np.diff(times))
        return np.diff(np.interp(edges, times, np.append(0, so_far))) / np.diff(edges)

    @property
    def rows(self) -> list[Ints]:
        return [limit.rows for limit in self._limits]

    def entries(self, option: Ints, start: Floats) -> Iterator[Entries]:
        """Those of these runs."""
        for rows, amount, is_stock in self._limits:
            run = np.flatnonzero(amount[option])
            if is_stock:
                user, period = spread(self._first_taking(start[run]), 0 * run + len(rows))
                share = np.ones(len(user))
            else:
                end = start[run] + self._duration[option[run]]
                user, period, share = shares_of_periods(self._edges, start[run], end)
            yield run[user], rows[period], share * amount[option[run[user]]]

    def charge(self, costs: Floats, start: Floats, duals: Floats) -> None:
        """Add what each run pays at these prices to its cost. Both tables are by option."""
        for rows, amount, is_stock in self._limits:
            if not (price := -duals[rows]).any():
                continue
            own, so_far = np.flatnonzero(amount), np.append(0, np.cumsum(price))
            if is_stock:
                paid = so_far[-1] - so_far[self._first_taking(start[own])]
            else:
                paid = np.interp(start[own] + self._duration[own, None], self._edges, so_far)
                paid -= np.interp(start[own], self._edges, so_far)
            costs[own] += amount[own, None] * paid

    def _first_taking(self, start: Floats) -> Ints:
        """The first period that ends after each start."""
        return np.searchsorted(self._edges[1:], start + NOISE, side="right")
