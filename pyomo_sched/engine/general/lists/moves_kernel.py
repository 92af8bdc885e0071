"""Annealing over lists: the moves, and the loop that tries them.

An *order* is a set of jobs that arcs, lags or a common rejection tie together. Where orders are
small, moving one whole does more than moving its jobs one by one.
"""

from typing import Annotated, Any, NamedTuple

from pyomo_sched.core.arrays import Floats, Ints
from pyomo_sched.engine.general.lists.decoding_kernel import (
    BEST_WAY,
    Listing,
    Weights,
    Wish,
    decode,
    discard,
    keep,
    true_cost,
)
from pyomo_sched.engine.general.lists.placement_kernel import NO_WAY, Placement, Plant, Timetable
from pyomo_sched.engine.general.shop_kernel import Links
from pyomo_sched.engine.running.compiling import INFINITE, Records, kernel, step
from pyomo_sched.engine.toolkit.random_kernel import below, tolerated, uniform

#: The kinds of move, which ``Mover.chances`` gives a share each.
SHIFT, NEW_WAY, SHIFT_ORDER, SWAP_ORDERS, JOIN_FAMILY, REJECT, NEW_HOLD, NEW_GAP = range(8)
#: The work of drawing a move, and of looking at a gap or a step.
_MOVE_WORK, _EFFORT_WORK = 200, 60
#: The effort up to which a trial and a whole new list may push: for each job, and beyond that.
_TRIAL_EFFORT, _LIST_EFFORT = (40, 300), (60, 300_000)
#: A short list needs no more than this for each pair of jobs.
_PAIR_EFFORT = 300


class Mover(NamedTuple):
    #: By kind of move, the chance of it or of an earlier kind.
    chances: Floats
    #: By job, the number of its order; and the jobs of each order.
    order: Ints
    members: Links
    #: The same for the jobs that are left out together.
    group: Ints
    companions: Links
    #: The jobs whose wishes a move has changed, with their count last; and the old wishes.
    touched: Ints
    old_wishes: Annotated[Records, Wish]
    #: Room for jobs that are carried along, and for a mark on each.
    carried: Ints
    marks: Ints


class BestPlacements(NamedTuple):
    """The best schedule so far, its cost, and the solution that it was decoded from."""

    cost: Floats
    jobs: Ints
    placed: Annotated[Records, Placement]
    wishes: Annotated[Records, Wish]


@step
def touch(listing: Listing, mover: Mover, job: int) -> Any:
    """The record of the job's ``Wish``, which is put back if the move fails."""
    count = mover.touched[-1]
    mover.touched[count], mover.old_wishes[count] = job, listing.wishes[job]
    mover.touched[-1] = count + 1
    return listing.wishes[job]


@step
def distance(state: Ints, farthest: int) -> int:
    """From 1 up, and about as often below 10 as between 10 and 100."""
    return int((farthest + 1.0) ** uniform(state))


@step
def carry(plant: Plant, listing: Listing, mover: Mover, here: int, there: int, stamp: int) -> None:
    """Move the marked jobs between two places to the far end, with all that arcs tie to them."""
    stride = 1 if there > here else -1
    arcs = plant.shop.predecessors if stride > 0 else plant.shop.successors
    free, count = here, 0
    for place in range(here, there + stride, stride):
        job = listing.jobs[place]
        for arc in range(arcs.first[job], arcs.first[job + 1]):
            if mover.marks[arcs.to[arc]] == stamp:
                mover.marks[job] = stamp
        if mover.marks[job] == stamp:
            mover.carried[count] = job
            count += 1
        else:
            listing.jobs[free], listing.place[job] = job, free
            free += stride
    for job in mover.carried[:count]:
        listing.jobs[free], listing.place[job] = job, free
        free += stride


@step
def _span(listing: Listing, links: Links, number: int) -> tuple[int, int]:
    """The first and the last place of a set of jobs."""
    first, last = len(listing.jobs), 0
    for job in links.to[links.first[number] : links.first[number + 1]]:
        first, last = min(first, listing.place[job]), max(last, listing.place[job])
    return first, last


@step
def _mark_order(plant: Plant, listing: Listing, mover: Mover, order: int, stamp: int) -> None:
    """Its jobs will be carried, and may then choose their ways and times afresh."""
    for job in mover.members.to[mover.members.first[order] : mover.members.first[order + 1]]:
        mover.marks[job] = stamp
        if listing.wishes[job].way != NO_WAY:
            wish = touch(listing, mover, job)
            wish.way, wish.at_end = BEST_WAY, False
            wish.hold *= plant.shop.jobs[job].early > 0


@step
def _rival(plant: Plant, listing: Listing, job: int, stride: int, skip: int, kin: bool) -> int:
    """The place of a job in that direction which has this one's machine, or else its family."""
    place, way = listing.place[job] + stride, listing.kept[job].way
    machine = plant.ways[way].machine if way != NO_WAY else -1
    found = listing.place[job]
    while skip and 0 <= place < len(listing.jobs):
        other = listing.jobs[place]
        if listing.kept[other].way != NO_WAY:
            related = machine < 0 or plant.ways[listing.kept[other].way].machine == machine
            if kin:
                related = plant.shop.jobs[other].family == plant.shop.jobs[job].family
            if related:
                found, skip = place, skip - 1
        place += stride
    return found


@step
def _new_hold(plant: Plant, listing: Listing, job: int, state: Ints) -> int:
    """No hold, one that ends the job on time, or one near its start."""
    own, kind = listing.kept[job], below(state, 4)
    length = own.end - own.start
    if kind == 0 or (kind == 1 and plant.shop.jobs[job].early > 0):
        return kind * max(0, min(plant.shop.jobs[job].due, plant.shop.jobs[job].deadline) - length)
    change = distance(state, 2 * length + 2)
    return max(0, own.start + (change if below(state, 2) else -change))


@step
def draw_move(
    plant: Plant, listing: Listing, mover: Mover, job: int, state: Ints
) -> tuple[int, int]:
    """Change the trial. Returns the first and the last place that change, or a last one of -1."""
    draw, kind = uniform(state), 0
    while mover.chances[kind] <= draw:
        kind += 1
    count, here = len(listing.jobs), listing.place[job]
    ways, stride = plant.first_way[job + 1] - plant.first_way[job], 2 * below(state, 2) - 1
    runs = listing.wishes[job].way != NO_WAY
    if kind == REJECT or not runs:
        if not plant.shop.jobs[job].optional:
            return here, -1
        group = mover.group[job]
        for other in mover.companions.to[
            mover.companions.first[group] : mover.companions.first[group + 1]
        ]:
            if plant.first_way[other] == plant.first_way[other + 1]:
                return here, -1
            touch(listing, mover, other).way = NO_WAY if runs else BEST_WAY
        first, last = _span(listing, mover.companions, group)
        if runs or below(state, 2):
            return first, last
        kind = SHIFT_ORDER if mover.chances[SHIFT_ORDER] > mover.chances[NEW_WAY] else SHIFT
    else:
        first = last = here
    if kind == NEW_HOLD:
        touch(listing, mover, job).hold = _new_hold(plant, listing, job, state)
        return here, here
    if kind == NEW_GAP:
        touch(listing, mover, job).at_end = not listing.wishes[job].at_end
        return here, here
    if kind == NEW_WAY:
        if ways == 1:
            return here, -1
        way = plant.first_way[job] + int(ways * uniform(state) ** 1.5)
        touch(listing, mover, job).way = BEST_WAY if way == listing.kept[job].way else way
        if below(state, 2):
            return here, here

    state[1] += 1  # A new stamp, so that no old mark counts.
    if kind <= NEW_WAY:
        there = _rival(plant, listing, job, stride, distance(state, 12), False)
        mover.marks[job] = state[1]
        if listing.wishes[job].hold and not plant.shop.jobs[job].early > 0:
            touch(listing, mover, job).hold = 0
    else:
        order = mover.order[job]
        low, high = _span(listing, mover.members, order)
        here = low if stride > 0 else high
        there = (high if stride > 0 else low) + stride * distance(
            state, min(count, 40 * (high - low + 1))
        )
        if kind == JOIN_FAMILY:
            there = _rival(plant, listing, job, stride, distance(state, 16), True)
        partner = mover.order[listing.jobs[min(max(there, 0), count - 1)]]
        if partner == order:
            return first, last if mover.touched[-1] else -1
        low, high = _span(listing, mover.members, partner)
        there = high if stride > 0 else low
        if (there - here) * stride <= 0:
            return first, last if mover.touched[-1] else -1
        if kind == SWAP_ORDERS:
            _mark_order(plant, listing, mover, partner, state[1])
            carry(plant, listing, mover, there, here, state[1])
            state[1] += 1
        _mark_order(plant, listing, mover, order, state[1])
        first, last = min(first, low), max(last, high)
        low, high = _span(listing, mover.members, order)
        first, last = min(first, low), max(last, high)
    if there == here:
        return first, last if mover.touched[-1] else -1
    carry(plant, listing, mover, here, there, state[1])
    return min(first, here, there), max(last, here, there)


@kernel
def anneal_list(
    plant: Plant,
    table: Timetable,
    listing: Listing,
    mover: Mover,
    best: BestPlacements,
    weights: Weights,
    afresh: bool,
    temperature: float,
    work: int,
    state: Ints,
) -> int:
    """Decode the list if it is ``afresh``, and try moves until about so much ``work`` is done.

    Returns the work. The moves wander along the list, so that the timetable has little way to go.
    """
    count, done = len(listing.jobs), 0
    cursor = below(state, count)
    while afresh or done < work:
        first, last, rise = 0, count, INFINITE
        per_job, beyond = _LIST_EFFORT if afresh else _TRIAL_EFFORT
        beyond = min(beyond, _PAIR_EFFORT * count * count)
        mover.touched[-1], table.effort[0] = 0, 0
        if not afresh:
            cursor = (cursor + below(state, 3)) % count
            first, last = draw_move(plant, listing, mover, listing.jobs[cursor], state)
            rise = tolerated(state, temperature)
        accepted, low, high = False, first, first
        if last >= 0:
            accepted, low, high = decode(
                plant, table, listing, weights, first, last, rise, per_job * count + beyond
            )
        done += _MOVE_WORK + _EFFORT_WORK * table.effort[0]
        if not accepted:
            discard(listing, low, max(high, last + 1))
            for number in range(mover.touched[-1] - 1, -1, -1):
                listing.wishes[mover.touched[number]] = mover.old_wishes[number]
            continue
        keep(table, listing, low, high)
        afresh = False
        totals = listing.kept_totals[count]
        if totals.missed == 0 and true_cost(plant, totals) < best.cost[0]:
            best.cost[0] = true_cost(plant, totals)
            for job in range(count):
                best.jobs[job], best.placed[job] = listing.jobs[job], listing.kept[job]
                best.wishes[job] = listing.wishes[job]
    return done
