"""Kicks and descents on one machine's sequence, with set-ups.

The descent tries every swap of two neighbouring stretches, and of two jobs. Nearly all fail one of
two quick tests: they add more set-up than good moves do, or their shifts of stretches cannot gain.
The tests take no account of waiting, so the descent may miss a move, but never misjudges one.
"""

from typing import NamedTuple

import numpy as np

from pyomo_sched.core.arrays import Floats, Ints
from pyomo_sched.engine.local_search.random_kernel import below, uniform
from pyomo_sched.engine.local_search.sequence_costs_kernel import (
    append,
    finish_cost,
    penalized,
    slope_of,
)
from pyomo_sched.engine.local_search.sequence_timing_kernel import Penalties
from pyomo_sched.engine.running.compiling import IntTable, kernel, step
from pyomo_sched.engine.shop_kernel import Shop, setup_cost

#: The rows of ``Line.orders``.
PRESENT, TRIAL, ACCEPTED = range(3)
#: A move spans so many places at most.
_WIDEST = 80
_LONGEST_KICK = 3


class Line(NamedTuple):
    orders: IntTable
    #: By row of ``orders``.
    costs: Floats
    #: By gap in the present order, of which gap k lies ahead of place k: the row of set-ups from
    #: the job before it, the column of the job behind it, and the set-up between the two.
    row: Ints
    column: Ints
    setup: Ints
    #: By gap: the end of the job before it, and the cost and slope of all jobs before it.
    free: Ints
    paid: Floats
    slope: Floats
    #: By place: the job's lateness, and its price of tardiness.
    lateness: Floats
    tardy: Floats
    #: The machine's set-ups, with a last column of zeros for the end of the sequence.
    table: IntTable
    #: By gap, the set-up that it gains if the job at the descent's first cut comes there.
    turn: Ints


@step
def _settle(shop: Shop, penalties: Penalties, line: Line, first: int) -> float:
    """Time the present order from place ``first`` on, and return its cost."""
    jobs = line.orders[PRESENT]
    for place in range(first, len(jobs)):
        job, before = jobs[place], jobs[place - 1] if place else -1
        setup, end = append(shop, 0, before, job, line.free[place])
        line.setup[place], line.free[place + 1] = setup, end
        line.column[place] = line.row[place + 1] = shop.jobs[job].family
        cost = penalized(shop.jobs[job], penalties, end) + setup_cost(shop, before, job, setup)
        line.lateness[place], line.tardy[place] = end - shop.jobs[job].due, shop.jobs[job].tardy
        line.paid[place + 1] = line.paid[place] + cost
        line.slope[place + 1] = line.slope[place] + slope_of(shop.jobs[job], penalties, end)
    return line.paid[-1] + finish_cost(penalties, line.free[-1])


@step
def _exchange(orders: IntTable, first: int, middle: int, second: int, stop: int) -> None:
    """Write the trial's places ``first`` to ``stop``, with the outer two stretches swapped."""
    place = first
    for low, high in ((second, stop), (middle, second), (first, middle)):
        for old in range(low, high):
            orders[TRIAL, place], place = orders[PRESENT, old], place + 1


@step
def _gains(
    shop: Shop, penalties: Penalties, line: Line, first: int, stop: int, cost: float
) -> bool:
    """Whether the trial is cheaper. It gives up once the rest cannot make up for the loss."""
    free, paid = line.free[first], line.paid[first]
    before = line.orders[PRESENT, first - 1] if first else -1
    for place in range(first, line.orders.shape[1]):
        job = line.orders[TRIAL if place < stop else PRESENT, place]
        setup, free = append(shop, 0, before, job, free)
        paid += penalized(shop.jobs[job], penalties, free) + setup_cost(shop, before, job, setup)
        before, later = job, place >= stop and free >= line.free[place + 1]
        if paid >= cost or (later and paid >= line.paid[place + 1]):
            return False
    return paid + finish_cost(penalties, free) < cost - 1e-12 * abs(cost)


@step
def _keeps_arcs(shop: Shop, jobs: Ints) -> bool:
    arcs = shop.successors
    for place in range(len(jobs) if len(arcs.to) else 0):
        for successor in arcs.to[arcs.first[jobs[place]] : arcs.first[jobs[place] + 1]]:
            for earlier in jobs[:place]:
                if earlier == successor:
                    return False
    return True


@step
def _at_slopes(line: Line, first: int, stop: int, shift: int) -> float:
    """What a stretch's cost changes by at least, if it shifts."""
    return shift * (line.slope[stop] - line.slope[first])


@step
def _bend(line: Line, first: int, stop: int, shift: int) -> float:
    """What the jobs that cross their due dates add to ``_at_slopes``."""
    lateness, tardy, total = line.lateness[first:stop], line.tardy[first:stop], 0.0
    for place in range(len(tardy)):
        moved = lateness[place] + shift
        total += tardy[place] * max(0.0, -moved if lateness[place] > 0 else moved)
    return total


@step
def _next_stop(line: Line, first: int, middle: int, stop: int, limit: int, end_rate: float) -> int:
    """The next end of a stretch from ``middle`` that may gain by going to ``first``; or -1."""
    free, setup, count = line.free, line.setup, len(line.free) - 1
    joined = line.table[line.row[first], line.column[middle]]
    added_so_far = joined - setup[first] - setup[middle]
    advance = free[first] + joined - free[middle] - setup[middle]
    tail_row, room = line.table[line.row[middle]], limit - added_so_far
    # Unsigned numbers spare the hottest loop Numba's test for a negative index.
    for at in range(np.uint64(stop), np.uint64(min(count, first + _WIDEST) + 1)):
        if line.turn[at] + tail_row[np.uint64(line.column[at])] > room:
            continue
        end = int(np.int64(at))
        turned = line.turn[end] + setup[end]
        added = added_so_far + line.turn[end] + tail_row[line.column[end]]
        delay = free[end] + advance + turned - free[first] - setup[first]
        change = _at_slopes(line, middle, end, advance) + _at_slopes(line, first, middle, delay)
        change += _at_slopes(line, end, count, added) + added * end_rate
        if change < 0:
            change += _bend(line, first, middle, delay)
        if change < 0 and change + _bend(line, middle, end, advance) < 0:
            return end
    return -1


@step
def _swap_may_gain(line: Line, first: int, last: int, limit: int, end_rate: float) -> bool:
    table, row, column, setup, free = line.table, line.row, line.column, line.setup, line.free
    ahead, behind = table[row[first], column[last]], table[row[last + 1], column[first + 1]]
    turned, onward = table[row[last], column[first]], table[row[first + 1], column[last + 1]]
    added = ahead + behind + turned + onward
    added -= setup[first] + setup[first + 1] + setup[last] + setup[last + 1]
    if added > limit or last == first + 1:
        return False
    advance = free[first] + ahead - free[last] - setup[last]
    between = free[last + 1] + advance + behind - free[first + 1] - setup[first + 1]
    delay = free[last] + between + turned - free[first] - setup[first]
    change = _at_slopes(line, last, last + 1, advance) + _bend(line, last, last + 1, advance)
    change += _at_slopes(line, first, first + 1, delay) + _bend(line, first, first + 1, delay)
    change += _at_slopes(line, first + 1, last, between) + added * end_rate
    return change + _at_slopes(line, last + 1, len(free) - 1, added) < 0


@step
def _descend(
    shop: Shop, penalties: Penalties, line: Line, limit: int, state: Ints
) -> tuple[float, int]:
    """Returns the cost of the local optimum, and the work done."""
    orders, count = line.orders, line.orders.shape[1]
    first, idle, work, cost = below(state, count), 0, 0, 0.0
    changed_from, end_rate = 0, shop.setup_rate + penalties.makespan
    while idle < count:
        if changed_from >= 0:
            cost, changed_from = _settle(shop, penalties, line, changed_from), -1
            if cost == line.costs[ACCEPTED]:
                break  # The kick is undone.
        middle, stop, reach = first + 1, first + 1, min(count, first + _WIDEST)
        work += 2 * (reach - first) ** 2
        for gap in range(first, reach + 1):
            line.turn[gap] = line.table[line.row[gap], line.column[first]] - line.setup[gap]
        while middle < reach and changed_from < 0:
            stop = _next_stop(line, first, middle, stop + 1, limit, end_rate)
            cuts = first, middle, middle, stop
            if stop < 0:
                cuts, middle, stop = (first, first + 1, middle, middle + 1), middle + 1, middle + 1
                if not _swap_may_gain(line, first, cuts[2], limit, end_rate):
                    continue
            _exchange(orders, cuts[0], cuts[1], cuts[2], cuts[3])
            work += 8 * (cuts[3] - first)
            if _gains(shop, penalties, line, first, cuts[3], cost) and _keeps_arcs(
                shop, orders[TRIAL, first : cuts[3]]
            ):
                for place in range(first, cuts[3]):
                    orders[PRESENT, place] = orders[TRIAL, place]
                changed_from, idle = first, -1
        first, idle = (first + (changed_from < 0)) % count, idle + 1
    return cost, work


@step
def _copy(orders: IntTable, source: int, target: int) -> None:
    for place in range(orders.shape[1]):
        orders[target, place] = orders[source, place]


@step
def _kick(shop: Shop, orders: IntTable, state: Ints) -> None:
    """Swap two short stretches, mostly near each other."""
    count = orders.shape[1]
    longest = min(_LONGEST_KICK, count // 2)
    one, other = 1 + below(state, longest), 1 + below(state, longest)
    between = int((min(count - one - other, _WIDEST) + 1) * uniform(state) ** 2)
    first = below(state, count - one - between - other + 1)
    stop = first + one + between + other
    _exchange(orders, first, first + one, stop - other, stop)
    for place in range(first, stop if _keeps_arcs(shop, orders[TRIAL, first:stop]) else first):
        orders[PRESENT, place] = orders[TRIAL, place]


@kernel
def kick_and_descend(
    shop: Shop, penalties: Penalties, line: Line, kicks: int, limit: int, work: int, state: Ints
) -> tuple[int, int]:
    """Go on to local optima that are better, by moves that add at most ``limit`` of set-up.

    Returns the number of descents and their work, which is about ``work``.
    """
    descents, done = 0, 0
    while done < work:
        _copy(line.orders, ACCEPTED, PRESENT)
        for _ in range(kicks):
            _kick(shop, line.orders, state)
        cost, spent = _descend(shop, penalties, line, limit, state)
        descents, done = descents + 1, done + spent + 300
        if cost < line.costs[ACCEPTED]:
            line.costs[ACCEPTED] = cost
            _copy(line.orders, PRESENT, ACCEPTED)
    return descents, done
