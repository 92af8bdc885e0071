"""The placement step: the earliest place of one job in a partial schedule, under every rule.

A job may go into any gap between the jobs that are placed. They are taken out again in the reverse
order, so a search can go back to any point of its list.
"""

from typing import Annotated, NamedTuple

from pyomo_sched.core.arrays import Bools, Ints
from pyomo_sched.core.tables.resources import STOCK, TOOL
from pyomo_sched.engine.general.lists.profile_kernel import (
    Profiles,
    add_use,
    shortage_end,
    stocked_from,
    take_stock,
)
from pyomo_sched.engine.general.shop_kernel import Shop, earliest_fit, next_break, setup_between
from pyomo_sched.engine.running.compiling import IntTable, Records, step

#: The way of a job that is left out, or not placed yet.
NO_WAY = -1
#: How a job is tied to another: it has a lag from it, or to it; it may wait only so long after
#: it; or that one blocks its machine until this one starts.
LAG_FROM, LAG_TO, LIMIT, BLOCKER = range(4)


class Way(NamedTuple):
    """One way to run a job. It has the needs from the one up to the other."""

    machine: int
    duration: int
    first_need: int
    last_need: int
    cost: float
    #: No start in this way is earlier. The solver's annealing sets it by the rows of a host.
    release: int


class Need(NamedTuple):
    resource: int
    kind: int
    amount: int
    #: For a stock: as how many ticks past a deadline a missing unit counts.
    ticks_per_unit: float


class Tie(NamedTuple):
    other: int
    kind: int
    time: int


class Plant(NamedTuple):
    """A ``Shop``, and all the rules that it lacks."""

    shop: Shop
    #: Job j has the ways from ``first_way[j]`` up to the next job's, the quickest first.
    first_way: Ints
    ways: Annotated[Records, Way]
    needs: Annotated[Records, Need]
    first_tie: Ints
    ties: Annotated[Records, Tie]
    #: By job: its fixed start, and whether that or a deadline binds it.
    latest_start: Ints
    is_bound: Bools
    #: By machine, its first row of the closed time. Each has a last row after all time.
    first_closed: Ints
    closed: IntTable


class Placement(NamedTuple):
    way: int
    start: int
    end: int
    #: When it leaves its machine, and its place in the machine's queue as it joined.
    leaves: int
    slot: int


class Timetable(NamedTuple):
    """A partial schedule."""

    #: By job.
    placed: Annotated[Records, Placement]
    #: Machine i has its jobs in order of time, from ``first_slot[i]`` up to ``last_slot[i]``.
    queue: Ints
    first_slot: Ints
    last_slot: Ints
    profiles: Profiles
    #: The gaps and steps that have been looked at.
    effort: Ints


@step
def _next_closed(plant: Plant, machine: int, time: int) -> int:
    """The machine's first row of closed time that ends after ``time``."""
    low, high = plant.first_closed[machine], plant.first_closed[machine + 1] - 1
    while low < high:
        middle = (low + high) >> 1
        if plant.closed[middle, 1] > time:
            high = middle
        else:
            low = middle + 1
    return low


@step
def _work_from(plant: Plant, machine: int, time: int, work: int) -> tuple[int, int]:
    """The first open moment from ``time`` on, and when ``work`` is done from there."""
    if machine < 0 or not len(plant.closed):
        return time, time + work
    row = _next_closed(plant, machine, time)
    while plant.closed[row, 0] <= time:
        time = plant.closed[row, 1]
        row += 1
    end = time + work
    while plant.closed[row, 0] < end:
        end += plant.closed[row, 1] - plant.closed[row, 0]
        row += 1
    return time, end


@step
def after_setup(plant: Plant, machine: int, free: int, setup: int) -> int:
    return _work_from(plant, machine, free, setup)[1] if setup else free


@step
def start_for_end(plant: Plant, way: Way, end: int) -> int:
    """The least start from which the job ends at ``end`` or later."""
    if way.machine < 0 or not len(plant.closed) or not way.duration:
        return end - way.duration
    # Go back from a tick before the end, to the last start that gets the work done by then.
    time, work = end - 1, way.duration
    row = _next_closed(plant, way.machine, time)
    time = min(time, plant.closed[row, 0])
    while row > plant.first_closed[way.machine] and time - work < plant.closed[row - 1, 1]:
        row -= 1
        work -= time - plant.closed[row, 1]
        time = plant.closed[row, 0]
    return time - work + 1


@step
def _slot_at(plant: Plant, table: Timetable, machine: int, time: int, look_back: int) -> int:
    """The first place in the queue whose job ends after ``time``, but no farther from the end than
    ``look_back`` jobs. Those with a deadline do not count, since they may be placed far ahead."""
    low, high = table.first_slot[machine], table.last_slot[machine]
    while look_back and high > low and table.placed[table.queue[high - 1]].end > time:
        high -= 1
        look_back -= not plant.is_bound[table.queue[high]]
    return high


@step
def _shortage_end(plant: Plant, table: Timetable, way: Way, start: int, end: int) -> int:
    """The end of a time at which the job would lack something, or -1."""
    pauses = end - start > way.duration
    for number in range(way.first_need, way.last_need if way.duration else way.first_need):
        need = plant.needs[number]
        if need.kind == STOCK:
            continue
        begin, row = start, _next_closed(plant, way.machine, start) if pauses else 0
        while begin < end:
            whole = need.kind == TOOL or not pauses
            until = end if whole else min(end, plant.closed[row, 0])
            over = shortage_end(table.profiles, need.resource, begin, until, need.amount)
            table.effort[0] += 1
            if over >= 0:
                return over
            begin = end if whole else plant.closed[row, 1]
            row += 1
    return -1


@step
def lacking_stock(plant: Plant, table: Timetable, way: Way) -> tuple[int, int]:
    """From when the stocks serve; and what they lack for good, in ticks past a deadline."""
    ready, lacking = 0, 0
    for number in range(way.first_need, way.last_need):
        need = plant.needs[number]
        if need.kind == STOCK:
            since, short = stocked_from(table.profiles, need.resource, need.amount)
            ready = max(ready, since)
            lacking += 1 + int(short * need.ticks_per_unit) if short else 0
    return ready, lacking


@step
def earliest_place(
    plant: Plant, table: Timetable, job: int, way: Way, ready: int, look_back: int, give_up: int
) -> tuple[int, int, int]:
    """The job's earliest start from ``ready`` on, its end, and its place in its machine's queue.

    It passes at most ``look_back`` jobs of the queue. Once it cannot end before ``give_up``, the
    result is only an end that says so.
    """
    shop, machine, start, slot = plant.shop, way.machine, ready, 0
    if machine >= 0:
        slot = _slot_at(plant, table, machine, ready, look_back)
    while True:
        table.effort[0] += 1
        following = -1
        if machine >= 0:
            # A gap that is too short for the bare work needs no closer look.
            before = table.queue[slot - 1] if slot > table.first_slot[machine] else -1
            free = table.placed[before].leaves if before >= 0 else 0
            while slot < table.last_slot[machine]:
                if max(start, free) + way.duration <= table.placed[table.queue[slot]].start:
                    following = table.queue[slot]
                    break
                before = table.queue[slot]
                free = table.placed[before].leaves
                slot += 1
            # A later gap may have a shorter set-up, so this one's must not hold the job back there.
            ready = max(start, free)
            setup = setup_between(shop, machine, before, job)
            start = max(ready, after_setup(plant, machine, free, setup))
        start, end = _work_from(plant, machine, start, way.duration)
        if following >= 0:
            setup = setup_between(shop, machine, job, following)
            if after_setup(plant, machine, end, setup) > table.placed[following].start:
                start, slot = ready, slot + 1
                continue
        if end >= give_up:
            return start, end, slot
        later = -1
        if machine >= 0 and len(shop.breaks):
            later = _past_breaks(plant, machine, start, end, way.duration)
        if later < 0:
            later = _shortage_end(plant, table, way, start, end)
        if later < 0:
            return start, end, slot
        start = later


@step
def _past_breaks(plant: Plant, machine: int, start: int, end: int, duration: int) -> int:
    """-1 if the job overlaps no break, and otherwise a later start that is worth trying."""
    if earliest_fit(plant.shop, machine, start, end - start) == start:
        return -1
    # From a later start it may not have to pause, and so need a shorter gap.
    row = next_break(plant.shop, machine, start)
    return earliest_fit(plant.shop, machine, plant.shop.breaks[row, 1], duration)


@step
def _change_use(plant: Plant, table: Timetable, way: Way, start: int, end: int, sign: int) -> None:
    pauses = end - start > way.duration
    for number in range(way.first_need, way.last_need):
        need = plant.needs[number]
        if need.kind == STOCK:
            take_stock(table.profiles, need.resource, start, sign * need.amount)
            continue
        begin, row = start, _next_closed(plant, way.machine, start) if pauses else 0
        while begin < end:
            whole = need.kind == TOOL or not pauses
            until = end if whole else min(end, plant.closed[row, 0])
            if begin < until:
                add_use(table.profiles, need.resource, begin, until, sign * need.amount)
            begin = end if whole else plant.closed[row, 1]
            row += 1


@step
def _unblock(plant: Plant, table: Timetable, job: int) -> None:
    """Let the job's blocking predecessors leave as soon as their placed successors allow."""
    arcs = plant.shop.successors
    for number in range(plant.first_tie[job], plant.first_tie[job + 1]):
        if plant.ties[number].kind == BLOCKER:
            other = plant.ties[number].other
            leaves = table.placed[other].end
            for successor in arcs.to[arcs.first[other] : arcs.first[other + 1]]:
                if table.placed[successor].way != NO_WAY:
                    leaves = max(leaves, table.placed[successor].start)
            table.placed[other].leaves = leaves


@step
def put_or_take(plant: Plant, table: Timetable, job: int, putting: bool) -> None:
    """Enter the job as its ``Placement`` says, or take out the one that was entered last."""
    own = table.placed[job]
    if own.way == NO_WAY:
        return
    way = plant.ways[own.way]
    if way.machine >= 0 and putting:
        for slot in range(table.last_slot[way.machine], own.slot, -1):
            table.queue[slot] = table.queue[slot - 1]
        table.queue[own.slot] = job
        table.last_slot[way.machine] += 1
    elif way.machine >= 0:
        table.last_slot[way.machine] -= 1
        for slot in range(own.slot, table.last_slot[way.machine]):
            table.queue[slot] = table.queue[slot + 1]
    _change_use(plant, table, way, own.start, own.end, 1 if putting else -1)
    own.leaves = own.end
    if not putting:
        own.way = NO_WAY
    _unblock(plant, table, job)
