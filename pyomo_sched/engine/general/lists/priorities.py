"""Dispatching rules for plants: lists in the order of a fixed priority."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from pyomo_sched.core.arrays import NEVER, REJECTED, Floats, Ints, JobArrays
from pyomo_sched.core.costs import Costs
from pyomo_sched.core.tables.resources import STOCK

#: How far a rule looks ahead to due dates, in typical orders. The last is nearly Smith's rule.
_LOOK_AHEAD = (0.0, 1.0, 3.0, 10.0, 1000.0)


class PriorityList(NamedTuple):
    """What ``Decoder.solution`` takes. Where a machine or a mode is missing, the job chooses."""

    key: Floats
    machine: Ints | None = None
    mode: Ints | None = None


def priority_lists(arrays: JobArrays, costs: Costs, order: Ints) -> Iterator[PriorityList]:
    """``order`` numbers the sets of tied jobs."""
    frugal = _frugal_modes(arrays)
    for key in _keys(arrays, costs, order):
        yield PriorityList(key)
        if frugal is not None:
            yield PriorityList(key, None, frugal)
    if arrays.optional.any():
        # The jobs that must run may be all that can.
        yield PriorityList(key, np.full_like(order, REJECTED))


def _frugal_modes(arrays: JobArrays) -> Ints | None:
    """Those that take the least part of the stocks, which the first jobs might otherwise use up."""
    resources, ways = arrays.resources, arrays.ways
    if arrays.modes is None or resources is None or STOCK not in resources.kind:
        return None
    way, resource, amount = resources.needs(arrays.demand_of_ways)
    parts = (resources.kind[resource] == STOCK) * amount / resources.greatest[resource].clip(min=1)
    taken = np.where(arrays.possible_ways, np.bincount(way, parts, len(ways.job)), np.inf)
    return ways.mode[np.lexsort((taken, ways.job))[ways.first[:-1]]]


def _keys(arrays: JobArrays, costs: Costs, order: Ints) -> Iterator[Floats]:
    """Keys by job, of which the least goes first.

    Jobs that a deadline or a fixed start binds come before all others, which then fill the gaps.
    """
    hard = latest_starts(arrays, np.minimum(arrays.deadline, arrays.fixed_start + arrays.shortest))
    is_bound = hard < NEVER // 2
    for key in _by_cost(arrays, costs, order):
        rank = np.argsort(np.argsort(key, kind="stable")).astype(np.float64)
        yield np.where(is_bound, hard - 2.0 * arrays.horizon - 1, rank)
        if is_bound.any():
            yield rank


def _by_cost(arrays: JobArrays, costs: Costs, order: Ints) -> Iterator[Floats]:
    work = np.bincount(order, arrays.shortest) + 1.0
    weight = np.bincount(order, costs.rate + costs.tardy + costs.late / work.mean())
    due = np.where(costs.rate > costs.tardy, 0, np.minimum(costs.due, arrays.horizon))
    if weight.any() or costs.max_tardiness:
        # Whole orders, by due date less the logarithm of Smith's ratio.
        dates, ready = np.full((2, len(work)), [[arrays.horizon], [arrays.horizon]])
        np.minimum.at(dates, order, due)
        np.minimum.at(ready, order, arrays.release)
        ratio = np.log((weight + 1e-3 * weight.mean() + 1e-300) / work)
        for ahead in _LOOK_AHEAD if len(work) > 1 else ():
            key = np.maximum(dates, ready + work) - ahead * work.mean() * ratio
            yield np.argsort(np.argsort(key))[order].astype(np.float64)
        yield latest_starts(arrays, due).astype(np.float64)
    # The longest way to the end first; the most work first; and in order of time.
    yield latest_starts(arrays, np.zeros_like(order)).astype(np.float64)
    yield np.argsort(np.argsort(-work))[order].astype(np.float64)
    yield arrays.earliest_start.astype(np.float64)


def latest_starts(arrays: JobArrays, ends: Ints) -> Ints:
    """Those from which each job and its successors could end by ``ends``."""
    starts = (ends - arrays.shortest).tolist()
    arcs = np.column_stack((arrays.arcs, arrays.shortest[arrays.arcs[:, 0]] + arrays.delay))
    for before, after, lag in arcs[np.argsort(-arrays.rank[arcs[:, 0]])].tolist():
        starts[before] = min(starts[before], starts[after] - lag)
    return np.array(starts, dtype=np.int64)
