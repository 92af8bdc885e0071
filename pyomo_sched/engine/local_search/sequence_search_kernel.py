"""Annealing over each machine's sequence.

A move rebuilds one or two sequences from a few stretches of the old ones. It is first judged in
constant time, from running sums along the sequences: a stretch that shifts costs at least its old
cost plus the shift times its slope. Only a move that passes is timed job by job.
"""

import math
from typing import NamedTuple

from pyomo_sched.core.arrays import Floats, Ints
from pyomo_sched.engine.local_search.random_kernel import below, tolerated, uniform
from pyomo_sched.engine.local_search.sequence_timing_kernel import Heap, Penalties, time_sequence
from pyomo_sched.engine.running.compiling import FloatCube, IntCube, IntTable, kernel, step
from pyomo_sched.engine.shop_kernel import (
    NEVER_PAYS,
    Shop,
    earliest_fit,
    job_cost,
    next_break,
    setup_between,
    setup_cost,
)

#: The running sums: the penalized cost, its slope in time, the waits, and ticks past deadlines.
PAID, SLOPE, WAITS, MISSED = range(4)
MOST_STRETCHES = 5


class Sequences(NamedTuple):
    """A row for each machine, and a last one for the rejected jobs."""

    job: IntTable
    length: Ints
    end: IntTable
    #: By row and place, the running sums over the jobs ahead.
    sums: FloatCube
    #: By job: where it is, and a time before which it does not start.
    row: Ints
    place: Ints
    hold: Ints
    #: Whether costs are convex in time, and whether waiting can pay.
    convex: bool
    waiting_pays: bool


class Move(NamedTuple):
    """One or two sides, each a row's new sequence."""

    row: Ints
    #: By side, stretches (old row, first place, place after the last). Empty ones are skipped.
    stretch: IntCube
    #: The sides written out.
    job: IntTable
    length: Ints
    end: Ints
    heap: Heap


class Record(NamedTuple):
    """The best solution that meets all deadlines: its true cost, and where and when jobs end."""

    cost: Floats
    row: Ints
    place: Ints
    end: Ints


@step
def _penalized(shop: Shop, penalties: Penalties, job: int, end: int) -> float:
    costs = shop.costs
    cost = job_cost(costs, job, end) + penalties.deadline * max(0, end - shop.deadline[job])
    return cost + costs.max_tardiness * max(0, end - costs.due[job] - penalties.tardiness_target)


@step
def _slope(shop: Shop, penalties: Penalties, job: int, end: int) -> float:
    costs, lateness = shop.costs, end - shop.costs.due[job]
    slope = costs.rate[job] + costs.tardy[job] * (lateness > 0)
    slope += costs.max_tardiness * (lateness > penalties.tardiness_target)
    return slope + penalties.deadline * (end > shop.deadline[job])


@step
def _finish_cost(shop: Shop, penalties: Penalties, end: int) -> float:
    return shop.costs.makespan * (penalties.drift * end + max(0, end - penalties.makespan_target))


@step
def _finish(sequences: Sequences, row: int) -> int:
    return sequences.end[row, sequences.length[row] - 1] if sequences.length[row] else 0


@step
def _row_cost(shop: Shop, penalties: Penalties, sequences: Sequences, row: int) -> float:
    paid = sequences.sums[row, sequences.length[row], PAID]
    return paid + _finish_cost(shop, penalties, _finish(sequences, row))


@step
def _append(shop: Shop, machine: int, before: int, job: int, free: int) -> tuple[int, int]:
    """The set-up and the earliest end of ``job`` behind ``before``, which ends at ``free``."""
    setup, duration = setup_between(shop, machine, before, job), shop.duration[job, machine]
    ready = max(free + setup, shop.release[job])
    return setup, earliest_fit(shop, machine, ready, duration) + duration


@step
def _judge(
    shop: Shop, penalties: Penalties, sequences: Sequences, move: Move, side: int, roughly: bool
) -> float:
    """The cost of a side with every job as early as it can be; ``roughly``, a bound on that."""
    machine, cost, free, before = move.row[side], 0.0, 0, -1
    sums, old_end = sequences.sums[machine], sequences.end[machine]
    for part in range(MOST_STRETCHES):
        row, place = move.stretch[side, part, 0], move.stretch[side, part, 1]
        stop = move.stretch[side, part, 2]
        while place < stop:
            job = sequences.job[row, place]
            if shop.duration[job, machine] < 0:
                return NEVER_PAYS
            setup, free = _append(shop, machine, before, job, free)
            cost += _penalized(shop, penalties, job, free) + setup_cost(shop, before, job, setup)
            before, place = job, place + 1
            if row != machine or place == stop:
                continue
            shift = free - old_end[place - 1]
            if shift > 0 and roughly and sums[stop, WAITS] > sums[place, WAITS]:
                shift = 0
            if shift == 0 or (roughly and (shift > 0 or sequences.convex)):
                cost += sums[stop, PAID] - sums[place, PAID]
                cost += shift * (sums[stop, SLOPE] - sums[place, SLOPE])
                free, before, place = old_end[stop - 1] + shift, sequences.job[row, stop - 1], stop
    return cost + _finish_cost(shop, penalties, free)


@step
def _write_out(sequences: Sequences, move: Move, side: int, skipped: int) -> None:
    """Write the side's jobs, but for the first ``skipped``, which stay where they are."""
    count = 0
    for part in range(MOST_STRETCHES):
        row, first = move.stretch[side, part, 0], move.stretch[side, part, 1]
        if part == 0:
            count, first = skipped, first + skipped
        for place in range(first, move.stretch[side, part, 2]):
            move.job[side, count] = sequences.job[row, place]
            count += 1
    move.length[side] = count


@step
def _judge_with_waiting(
    shop: Shop, penalties: Penalties, sequences: Sequences, move: Move, side: int
) -> float:
    _write_out(sequences, move, side, 0)
    machine, jobs = move.row[side], move.job[side, : move.length[side]]
    for job in jobs:
        if shop.duration[job, machine] < 0:
            return NEVER_PAYS
    time_sequence(shop, penalties, machine, jobs, sequences.hold, move.heap, move.end)
    cost, before, end = 0.0, -1, 0
    for place, job in enumerate(jobs):
        end, setup = move.end[place], setup_between(shop, machine, before, job)
        cost += _penalized(shop, penalties, job, end) + setup_cost(shop, before, job, setup)
        before = job
    return cost + _finish_cost(shop, penalties, end)


@step
def _rejection_cost(shop: Shop, sequences: Sequences, move: Move, side: int) -> float:
    cost, rejected = 0.0, move.row[side]
    for part in range(MOST_STRETCHES):
        row, first = move.stretch[side, part, 0], move.stretch[side, part, 1]
        stop = move.stretch[side, part, 2]
        if row == rejected:
            cost += sequences.sums[row, stop, PAID] - sequences.sums[row, first, PAID]
        else:
            for job in sequences.job[row, first:stop]:
                cost += shop.costs.rejection[job] if shop.optional[job] else NEVER_PAYS
    return cost


@step
def _settle(
    shop: Shop,
    penalties: Penalties,
    sequences: Sequences,
    heap: Heap,
    row: int,
    first: int,
    same: int,
) -> None:
    """Time a row from place ``first`` on. From place ``same`` on it has its old jobs."""
    jobs, end, sums = sequences.job[row], sequences.end[row], sequences.sums[row]
    count, rejected = sequences.length[row], row == shop.duration.shape[1]
    if sequences.waiting_pays and not rejected:
        time_sequence(shop, penalties, row, jobs[:count], sequences.hold, heap, end)
        first, same = 0, count
    for place in range(first, count):
        job, before = jobs[place], jobs[place - 1] if place else -1
        sequences.row[job], sequences.place[job] = row, place
        if rejected:
            end[place], sums[place + 1, PAID] = 0, sums[place, PAID] + shop.costs.rejection[job]
            continue
        free = end[place - 1] if place else 0
        setup, finish = _append(shop, row, before, job, free)
        finish = end[place] if sequences.waiting_pays else finish
        added = (
            _penalized(shop, penalties, job, finish) + setup_cost(shop, before, job, setup),
            _slope(shop, penalties, job, finish),
            1.0 * (finish > free + setup + shop.duration[job, row]),
            float(max(0, finish - shop.deadline[job])),
        )
        unchanged = place >= same and finish == end[place]
        end[place] = finish
        for kind in range(len(added)):
            change = sums[place, kind] + added[kind] - sums[place + 1, kind]
            sums[place + 1, kind] = sums[place, kind] + added[kind]
            if unchanged and change != 0:
                for later in range(place + 2, count + 1):
                    sums[later, kind] += change
        if unchanged:
            return


@step
def _make(shop: Shop, penalties: Penalties, sequences: Sequences, move: Move, sides: int) -> None:
    for side in range(sides):
        _write_out(sequences, move, side, move.stretch[side, 0, 2])
    for side in range(sides):
        row, count, first = move.row[side], move.length[side], move.stretch[side, 0, 2]
        same = move.stretch[side, -1, 1] if count == sequences.length[row] else count
        for place in range(first, same):
            sequences.job[row, place] = move.job[side, place]
        sequences.length[row] = count
        _settle(shop, penalties, sequences, move.heap, row, first, same)


@step
def _set(move: Move, side: int, part: int, row: int, first: int, stop: int) -> None:
    move.stretch[side, part, 0] = row
    move.stretch[side, part, 1] = first
    move.stretch[side, part, 2] = stop


@step
def _draw_length(shop: Shop, state: Ints) -> int:
    """With set-ups, good runs of jobs are worth keeping together."""
    if below(state, 10) < (4 if shop.has_setups else 7):
        return 1
    return 1 + int(-math.log(1 - uniform(state)) * (4.0 if shop.has_setups else 2.0))


@step
def _has_arc_into(
    shop: Shop, sequences: Sequences, job: int, later: bool, low: int, high: int
) -> bool:
    """Whether a successor, or else a predecessor, of ``job`` is at one of these places."""
    arcs = shop.successors if later else shop.predecessors
    for other in arcs.to[arcs.first[job] : arcs.first[job + 1]]:
        if sequences.row[other] == 0 and low <= sequences.place[other] < high:
            return True
    return False


@step
def _draw_exchange(shop: Shop, sequences: Sequences, move: Move, job: int, state: Ints) -> bool:
    """Within a sequence, exchange two stretches, of which one may be empty."""
    row, count = sequences.row[job], sequences.length[sequences.row[job]]
    length = _draw_length(shop, state)
    other_length = 0 if below(state, 5) < 3 else _draw_length(shop, state)
    reach = count * uniform(state) if below(state, 3) == 0 else count ** uniform(state)
    between = int(reach) - (other_length > 0)
    if below(state, 2):
        first = sequences.place[job]
        middle, second = first + length, first + length + between
        stop = second + other_length
    else:
        stop = sequences.place[job] + 1
        second, middle = stop - length, stop - length - between
        first = middle - other_length
    if first < 0 or stop > count or between < 0 or between + other_length == 0:
        return False
    if len(shop.successors.to):
        for place in range(first, middle):
            if _has_arc_into(shop, sequences, sequences.job[row, place], True, middle, stop):
                return False
        for place in range(second, stop):
            if _has_arc_into(shop, sequences, sequences.job[row, place], False, first, second):
                return False
    move.row[0] = row
    _set(move, 0, 0, row, 0, first)
    _set(move, 0, 1, row, second, stop)
    _set(move, 0, 2, row, middle, second)
    _set(move, 0, 3, row, first, middle)
    _set(move, 0, 4, row, stop, count)
    return True


@step
def _place_at(sequences: Sequences, row: int, time: int) -> int:
    """How many jobs of the row end by ``time``."""
    low, high = 0, sequences.length[row]
    while low < high:
        middle = (low + high) // 2
        if sequences.end[row, middle] <= time:
            low = middle + 1
        else:
            high = middle
    return low


@step
def _place_by_setups(
    shop: Shop, sequences: Sequences, row: int, first: int, last: int, gone: int, back: int
) -> int:
    """Where the jobs ``first`` to ``last`` add the least set-up, once the places from ``gone`` up
    to ``back`` are emptied."""
    best, least, before = 0, 2**62, -1
    for place in range(sequences.length[row] + 1):
        if gone <= place < back:
            continue
        added = setup_between(shop, row, before, first)
        if place < sequences.length[row]:
            after = sequences.job[row, place]
            added += setup_between(shop, row, last, after) - setup_between(shop, row, before, after)
            before = after
        if added < least:
            best, least = place, added
    return best


@step
def _replace(
    sequences: Sequences,
    move: Move,
    side: int,
    out: tuple[int, int],
    into: int,
    coming: tuple[int, int],
) -> None:
    """The side loses the places ``out``, and gains the other side's ``coming`` at ``into``."""
    row, other = move.row[side], move.row[1 - side]
    low, high = min(into, out[0]), max(into, out[1])
    _set(move, side, 0, row, 0, low)
    _set(move, side, 1, row, out[1], high)
    _set(move, side, 2, other, coming[0], coming[1])
    _set(move, side, 3, row, low, out[0])
    _set(move, side, 4, row, high, sequences.length[row])


@step
def _draw_transfer(shop: Shop, sequences: Sequences, move: Move, job: int, state: Ints) -> bool:
    """Send a stretch to another row, and perhaps take one back."""
    row, first, rejected = sequences.row[job], sequences.place[job], shop.duration.shape[1]
    choices = shop.choices.first[job + 1] - shop.choices.first[job]
    fast_first = uniform(state)
    fastest = shop.choices.time[shop.choices.first[job]]
    if fastest != shop.choices.time[shop.choices.first[job + 1] - 1]:
        fast_first *= fast_first * uniform(state)
    other = shop.choices.to[shop.choices.first[job] + int(choices * fast_first)]
    if row != rejected and shop.optional[job] and (other == row or below(state, 4) == 0):
        other = rejected
    if other == row:
        return False
    count, other_count = sequences.length[row], sequences.length[other]
    kind, timed = below(state, 40), row != rejected and other != rejected
    near = timed and (below(state, 8) > 0) == (shop.costs.makespan == 0)
    into = below(state, other_count + 1)
    if near:
        into = _place_at(sequences, other, sequences.end[row, first] - fastest // 2)
        into = min(max(into + below(state, 3) - below(state, 2), 0), other_count)
    length = _draw_length(shop, state) if timed and kind % 4 == 0 else 1
    stop, gone, back, home = min(first + length, count), into, into, first
    if kind == 0 and timed:
        stop, back = count, other_count
    elif kind < 24:
        if kind % 3 == 0:
            gone = min(max(gone + below(state, 5) - 2, 0), other_count)
        back = min(gone + (_draw_length(shop, state) if kind % 8 == 4 else 1), other_count)
        into = gone if gone <= into <= back else into
        if kind % 5 == 0 and timed:
            home = min(max(first + below(state, 6) - 2, 0), count)
            home = first if first <= home <= stop else home
    if shop.has_setups and timed and not near and kind > 0:
        jobs, others = sequences.job[row], sequences.job[other]
        into = _place_by_setups(shop, sequences, other, job, jobs[stop - 1], gone, back)
        if back > gone:
            home = _place_by_setups(
                shop, sequences, row, others[gone], others[back - 1], first, stop
            )
    growth = (stop - first) - (back - gone)
    if max(other_count + growth, count - growth) > sequences.job.shape[1]:
        return False
    if len(shop.successors.to):
        arriving, at = (job, into) if row == rejected else (sequences.job[other, gone], home)
        if (row == rejected or back > gone) and (
            _has_arc_into(shop, sequences, arriving, True, 0, at)
            or _has_arc_into(shop, sequences, arriving, False, at, len(sequences.row))
        ):
            return False
    move.row[0], move.row[1] = row, other
    _replace(sequences, move, 0, (first, stop), home, (gone, back))
    _replace(sequences, move, 1, (gone, back), into, (first, stop))
    return True


@step
def _draw_hold(shop: Shop, sequences: Sequences, job: int, state: Ints) -> int:
    """No hold, or one that puts the job behind a break: the next, or one near its due date."""
    row, kind = sequences.row[job], below(state, 4)
    moment = sequences.end[row, sequences.place[job]] if kind == 0 else shop.costs.due[job]
    behind = next_break(shop, row, moment - 1) - below(state, 3) * (kind > 0)
    if kind < 3 and shop.first_break[row] <= behind < shop.last_break[row]:
        return shop.breaks[behind, 1]
    return 0


@step
def _true_cost(shop: Shop, penalties: Penalties, sequences: Sequences) -> float:
    """``NEVER_PAYS`` if a deadline is missed."""
    cost, makespan, worst = 0.0, 0, 0
    for row, count in enumerate(sequences.length):
        if sequences.sums[row, count, MISSED] > 0:
            return NEVER_PAYS
        cost += sequences.sums[row, count, PAID]
        makespan = max(makespan, _finish(sequences, row))
        if shop.costs.max_tardiness > 0 and row < shop.duration.shape[1]:
            for place in range(count):
                lateness = sequences.end[row, place] - shop.costs.due[sequences.job[row, place]]
                cost -= shop.costs.max_tardiness * max(0, lateness - penalties.tardiness_target)
                worst = max(worst, lateness)
    return cost + shop.costs.makespan * makespan + shop.costs.max_tardiness * worst


@step
def _keep(sequences: Sequences, record: Record) -> None:
    for job, row in enumerate(sequences.row):
        record.row[job], record.place[job] = row, sequences.place[job]
        record.end[job] = sequences.end[row, sequences.place[job]]


@step
def _is_accepted(
    shop: Shop, penalties: Penalties, sequences: Sequences, move: Move, sides: int, most: float
) -> tuple[bool, float, int]:
    """Whether the move adds no more than ``most``, what it adds, and the work done."""
    rise, work = 0.0, 0
    for attempt in range(1 if sequences.waiting_pays else 2):
        rise = 0.0
        for side in range(sides):
            row = move.row[side]
            rise -= _row_cost(shop, penalties, sequences, row)
            if row == shop.duration.shape[1]:
                rise += _rejection_cost(shop, sequences, move, side)
            elif sequences.waiting_pays:
                rise += _judge_with_waiting(shop, penalties, sequences, move, side)
                work += 20 * move.length[side]
            else:
                rise += _judge(shop, penalties, sequences, move, side, attempt == 0)
                if attempt or not sequences.convex:
                    ahead = sequences.length[row] if sides == 2 else move.stretch[side, -1, 1]
                    work += 3 * (ahead - move.stretch[side, 0, 2])
        if rise > most:
            return False, rise, work
    return True, rise, work


@kernel
def anneal_sequences(
    shop: Shop,
    penalties: Penalties,
    sequences: Sequences,
    move: Move,
    record: Record,
    temperature: float,
    work: int,
    state: Ints,
) -> None:
    """Time all rows afresh, and try moves until about so much ``work`` is done."""
    rejected = shop.duration.shape[1]
    for row, count in enumerate(sequences.length):
        _settle(shop, penalties, sequences, move.heap, row, 0, count)
    unsaved, changed = False, True
    while changed or work > 0:
        if changed:
            cost, changed = _true_cost(shop, penalties, sequences), False
            if cost < record.cost[0]:
                record.cost[0], unsaved = cost, True
            continue
        work -= 70
        job = below(state, len(sequences.row))
        row, hold = sequences.row[job], sequences.hold[job]
        stays = row != rejected and below(state, 10) < (3 if rejected > 1 else 7)
        sides = 1 if stays or (rejected == 1 and not shop.optional[job]) else 2
        if sides == 2 and not _draw_transfer(shop, sequences, move, job, state):
            continue
        holds = sequences.waiting_pays and len(shop.breaks) > 0 and row != rejected
        if sides == 1 and holds and below(state, 4) == 0:
            move.row[0] = row
            for part in range(MOST_STRETCHES):
                _set(move, 0, part, row, 0, sequences.length[row] * (part == MOST_STRETCHES - 1))
        elif sides == 1 and not _draw_exchange(shop, sequences, move, job, state):
            continue
        if holds and below(state, 2):
            sequences.hold[job] = _draw_hold(shop, sequences, job, state)
        most = tolerated(state, temperature)
        changed, rise, spent = _is_accepted(shop, penalties, sequences, move, sides, most)
        work -= spent
        if not changed:
            sequences.hold[job] = hold
            continue
        # Saving takes a pass over all jobs, so it waits until the best is about to be lost.
        if unsaved and (
            rise > 0 or shop.costs.makespan + shop.costs.max_tardiness + penalties.deadline > 0
        ):
            _keep(sequences, record)
            unsaved = False
        _make(shop, penalties, sequences, move, sides)
        work -= 2 * spent + sequences.length[row] + 4 * rejected
    if unsaved:
        _keep(sequences, record)
