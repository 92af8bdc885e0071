"""From a list of jobs to a schedule: each job in turn takes its earliest place.

A limited wait, a lag or blocking can ask a job that is already placed to start later. That job is
then *pushed*: decoding goes back to it, and it waits for as long as was missing. What pushing does
not mend counts as ticks past a deadline.
"""

from typing import Annotated, NamedTuple

from pyomo_sched.core.arrays import NEVER, Ints
from pyomo_sched.engine.general.lists.placement_kernel import (
    BLOCKER,
    LAG_FROM,
    LAG_TO,
    LIMIT,
    NO_WAY,
    Placement,
    Plant,
    Timetable,
    after_setup,
    earliest_place,
    lacking_stock,
    put_or_take,
    start_for_end,
)
from pyomo_sched.engine.general.shop_kernel import job_cost, setup_between, setup_cost
from pyomo_sched.engine.running.compiling import INFINITE, Records, step

#: In place of a way: the one in which the job ends first.
BEST_WAY = -2
#: The entries of ``Listing.counts``: the jobs in the timetable, and how many of those agree with
#: the kept solution.
ENTERED, AGREED = range(2)
#: No job looks for a gap before all of a stretch of so many earlier jobs, which keeps the work
#: of a long list linear.
_STRETCH = 512


class Wish(NamedTuple):
    """What a solution says of a job beside its place in the list."""

    #: A way, ``BEST_WAY``, or ``NO_WAY`` to leave it out.
    way: int
    #: It does not start before this.
    hold: int
    #: Whether it goes behind all jobs on its machine, and not into a gap.
    at_end: bool


class Push(NamedTuple):
    start: int
    end: int


class Totals(NamedTuple):
    """What the jobs ahead of a place in the list come to."""

    paid: float
    #: Ticks past deadlines, and whatever else keeps this from being a schedule.
    missed: float
    makespan: int
    tardiness: int
    ends: float
    #: The least start in the last whole stretch of the list, and in the present one.
    floor: int
    least_start: int


class Weights(NamedTuple):
    """What steers a search, beside the objective."""

    #: The cost of a missed tick, and of a tick of every job's end.
    missed: float
    drift: float
    #: For the choice of a way: the ticks that a unit of cost and a tick of set-up count for.
    cost_ticks: float
    setup_ticks: float
    #: A trial goes on while the rest of the list could make up for its loss by saving this part.
    hope: float
    #: A job looks for a gap among so many of its machine's last jobs.
    look_back: int


class Listing(NamedTuple):
    """A kept solution, and a trial that differs from it in a stretch of the list."""

    #: The trial's list, which obeys precedence, and each job's place in it.
    jobs: Ints
    place: Ints
    #: By job. ``tail`` is the least time from its end to the makespan.
    wishes: Annotated[Records, Wish]
    pushes: Annotated[Records, Push]
    tail: Ints
    #: By place, with one more for the whole list.
    totals: Annotated[Records, Totals]
    kept_jobs: Ints
    kept: Annotated[Records, Placement]
    kept_pushes: Annotated[Records, Push]
    kept_totals: Annotated[Records, Totals]
    #: The jobs in the timetable, in the order in which they were entered.
    entered: Ints
    counts: Ints


@step
def true_cost(plant: Plant, totals: Totals) -> float:
    maxima = plant.shop.makespan_rate * totals.makespan
    return totals.paid + maxima + plant.shop.tardiness_rate * totals.tardiness


@step
def _sums(weights: Weights, totals: Totals) -> float:
    return totals.paid + weights.missed * totals.missed + weights.drift * totals.ends


@step
def _steered_cost(plant: Plant, weights: Weights, totals: Totals) -> float:
    return true_cost(plant, totals) - totals.paid + _sums(weights, totals)


@step
def is_hopeless(
    plant: Plant, listing: Listing, weights: Weights, place: int, last: int, rise: float
) -> bool:
    """Whether a trial that is decoded up to ``place`` is sure, or likely, to rise by more."""
    trial, kept, whole = listing.totals[place], listing.kept_totals[place], listing.kept_totals[-1]
    if _steered_cost(plant, weights, trial) > _steered_cost(plant, weights, whole) + rise:
        return True
    # Past the change, the trial and the kept solution have placed the same jobs.
    loss = _sums(weights, trial) - _sums(weights, kept)
    to_come = _sums(weights, whole) - _sums(weights, kept)
    to_come += true_cost(plant, whole) - whole.paid
    return place > last and loss > rise + weights.hope * to_come


@step
def go_to(plant: Plant, table: Timetable, listing: Listing, place: int) -> None:
    """Leave the timetable with the jobs ahead of ``place``. Kept ones go in without a search."""
    counts = listing.counts
    while counts[ENTERED] != place or counts[AGREED] < place:
        putting = counts[ENTERED] == counts[AGREED] < place
        if putting:
            job = listing.entered[counts[ENTERED]] = listing.kept_jobs[counts[ENTERED]]
            table.placed[job] = listing.kept[job]
            counts[AGREED] = counts[ENTERED] = counts[ENTERED] + 1
        else:
            counts[ENTERED] -= 1
            job = listing.entered[counts[ENTERED]]
        table.effort[0] += 1
        put_or_take(plant, table, job, putting)
    counts[AGREED] = place


@step
def _ready(plant: Plant, table: Timetable, listing: Listing, job: int) -> int:
    """The earliest start by the job's own dates, and by its arcs and lags from placed jobs."""
    shop, arcs = plant.shop, plant.shop.predecessors
    ready = max(shop.jobs[job].release, listing.wishes[job].hold, listing.pushes[job].start)
    for arc in range(arcs.first[job], arcs.first[job + 1]):
        if table.placed[arcs.to[arc]].way != NO_WAY:
            ready = max(ready, table.placed[arcs.to[arc]].end + arcs.time[arc])
    for number in range(plant.first_tie[job], plant.first_tie[job + 1]):
        tie = plant.ties[number]
        if tie.kind == LAG_FROM and table.placed[tie.other].way != NO_WAY:
            ready = max(ready, table.placed[tie.other].start + tie.time)
    return ready


@step
def _added_setups(
    plant: Plant, table: Timetable, job: int, machine: int, slot: int
) -> tuple[int, float]:
    """The set-up time that a job adds in this place of a queue, and its cost."""
    shop = plant.shop
    if machine < 0 or not shop.has_setups:
        return 0, 0.0
    before = table.queue[slot - 1] if slot > table.first_slot[machine] else -1
    time = setup_between(shop, machine, before, job)
    cost = setup_cost(shop, before, job, time)
    if slot < table.last_slot[machine]:
        after = table.queue[slot]
        new, old = (
            setup_between(shop, machine, job, after),
            setup_between(shop, machine, before, after),
        )
        time += new - old
        cost += setup_cost(shop, job, after, new) - setup_cost(shop, before, after, old)
    return time, cost


@step
def choose_place(
    plant: Plant, table: Timetable, listing: Listing, weights: Weights, job: int, floor: int
) -> tuple[float, int]:
    """Fill in the job's placement. Returns the cost of its way and set-ups, and the stock it
    lacks."""
    wish, own = listing.wishes[job], table.placed[job]
    low, high = plant.first_way[job], plant.first_way[job + 1]
    if wish.way != BEST_WAY:
        low, high = wish.way, wish.way + (wish.way != NO_WAY)
    ready = max(_ready(plant, table, listing, job), floor)
    best, paid, short = INFINITE, 0.0, 0
    for number in range(low, high):
        way = plant.ways[number]
        start, lacking = lacking_stock(plant, table, way)
        start = max(start, ready, way.release)
        if listing.pushes[job].end:
            start = max(start, start_for_end(plant, way, listing.pushes[job].end))
        extra = weights.cost_ticks * (way.cost + weights.missed * lacking)
        if start + way.duration + extra >= best:
            continue
        give_up = int(min(best - extra + 1, NEVER))
        look_back = 0 if wish.at_end else weights.look_back
        start, end, slot = earliest_place(plant, table, job, way, start, look_back, give_up)
        if end < give_up:
            time, cost = _added_setups(plant, table, job, way.machine, slot)
            score = end + extra + weights.setup_ticks * max(time, 0)
            if score < best:
                best, paid, short = score, way.cost + cost, lacking
                own.way, own.start, own.end, own.slot = number, start, end, slot
    return paid, short


@step
def _blocked(
    plant: Plant, table: Timetable, listing: Listing, job: int, other: int
) -> tuple[int, int, int]:
    """Whether ``other``, which blocks until ``job`` starts, is in the way of the next on its
    machine.

    Of the two, the later in the list yields. Returns that job, its least start and the overlap.
    """
    own, blocker = table.placed[job], table.placed[other]
    machine = plant.ways[blocker.way].machine
    if machine < 0 or own.start <= blocker.leaves:
        return -1, 0, 0
    slot = blocker.slot
    while table.queue[slot] != other:
        slot += 1
    is_next = plant.ways[own.way].machine == machine and own.slot == slot + 1
    if not is_next and slot + 1 == table.last_slot[machine]:
        return -1, 0, 0
    following = job if is_next else table.queue[slot + 1]
    setup = setup_between(plant.shop, machine, other, following)
    free, start = after_setup(plant, machine, own.start, setup), table.placed[following].start
    if is_next or free <= start:
        return -1, 0, max(0, free - start)
    if listing.place[following] > listing.place[other]:
        return following, free, free - start
    return other, start + 1, free - start


@step
def push_tied(
    plant: Plant, table: Timetable, listing: Listing, job: int, may: bool
) -> tuple[int, int]:
    """The first place of the jobs that this one pushes, and the ticks by which its ties are
    broken."""
    own, back, broken = table.placed[job], NEVER, 0
    for number in range(plant.first_tie[job], plant.first_tie[job + 1]):
        tie = plant.ties[number]
        other = table.placed[tie.other]
        if other.way == NO_WAY:
            continue
        pushed, start, end, missing = tie.other, 0, 0, 0
        if tie.kind == LAG_TO:
            start = own.start + tie.time
            missing = start - other.start
        elif tie.kind == LIMIT:
            end = own.start - tie.time
            missing = end - other.end
        elif tie.kind == BLOCKER:
            pushed, start, missing = _blocked(plant, table, listing, job, tie.other)
        broken += max(0, missing)
        if missing > 0 and may and pushed >= 0 and pushed != job:
            push = listing.pushes[pushed]
            push.start, push.end = max(push.start, start), max(push.end, end)
            back = min(back, listing.place[pushed])
    return back, broken


@step
def add_up(
    plant: Plant, table: Timetable, listing: Listing, place: int, paid: float, missed: int
) -> None:
    job = listing.jobs[place]
    data, own = plant.shop.jobs[job], table.placed[job]
    listing.totals[place + 1] = listing.totals[place]
    totals = listing.totals[place + 1]
    if own.way == NO_WAY:
        totals.paid += data.rejection
    else:
        totals.paid += paid + job_cost(data, own.end)
        totals.missed += missed + max(
            0, own.end - data.deadline, own.start - plant.latest_start[job]
        )
        totals.makespan = max(totals.makespan, own.end + listing.tail[job])
        totals.tardiness = max(totals.tardiness, own.end - data.due)
        totals.ends += own.end
        totals.least_start = min(totals.least_start, own.start)
    if (place + 1) % _STRETCH == 0 and totals.least_start < NEVER:
        totals.floor, totals.least_start = totals.least_start, NEVER


@step
def is_as_kept(listing: Listing, place: int) -> bool:
    """With the same placements, set-ups and broken ties may still have been counted elsewhere."""
    trial, kept = listing.totals[place], listing.kept_totals[place]
    return trial.missed == kept.missed and abs(trial.paid - kept.paid) <= 1e-15 * kept.paid


@step
def decode(
    plant: Plant,
    table: Timetable,
    listing: Listing,
    weights: Weights,
    first: int,
    last: int,
    rise: float,
    most_effort: int,
) -> tuple[bool, int, int]:
    """Decode a trial that differs from the kept solution at the places ``first`` to ``last``.

    Returns whether it costs at most ``rise`` more, and the places from which up to which it was
    decoded. It stops early if it has become too dear, or if nothing has changed. Pushes can go
    round in circles, so they end once the timetable's effort has reached ``most_effort``.
    """
    count, counts = len(listing.jobs), listing.counts
    place = low = reached = first
    listing.totals[first] = listing.kept_totals[first]
    changed, moves = False, True
    while place < count:
        if moves:
            go_to(plant, table, listing, place)
            moves = False
        job = listing.jobs[place]
        if place == reached:
            listing.pushes[job].start = listing.pushes[job].end = 0
            reached += 1
        floor = listing.totals[place].floor
        paid, missed = choose_place(plant, table, listing, weights, job, floor)
        own = table.placed[job]
        if own.way != NO_WAY and plant.first_tie[job] < plant.first_tie[job + 1]:
            back, broken = push_tied(plant, table, listing, job, table.effort[0] < most_effort)
            if back < NEVER:
                own.way, changed, moves = NO_WAY, True, True
                if back < low:
                    low = back
                    listing.totals[low] = listing.kept_totals[low]
                place = counts[AGREED] = back
                continue
            missed += broken
        put_or_take(plant, table, job, True)
        listing.entered[place] = job
        add_up(plant, table, listing, place, paid, missed)
        old = listing.kept[job]
        changed |= own.way != old.way
        # Jobs of no duration may have changed their order at one moment.
        changed |= own.way != NO_WAY and (own.start != old.start or own.start == own.end)
        place = counts[ENTERED] = place + 1
        if is_hopeless(plant, listing, weights, place, last, rise):
            counts[AGREED] = low
            return False, low, reached
        if place > last and not changed and is_as_kept(listing, place):
            break
    counts[AGREED] = low
    return True, low, place


@step
def keep(table: Timetable, listing: Listing, low: int, high: int) -> None:
    """The trial becomes the kept solution. It was decoded from ``low`` up to ``high``."""
    for place in range(low, high):
        job = listing.kept_jobs[place] = listing.jobs[place]
        listing.kept[job], listing.kept_pushes[job] = table.placed[job], listing.pushes[job]
        listing.kept_totals[place + 1] = listing.totals[place + 1]
    listing.counts[AGREED] = listing.counts[ENTERED]


@step
def discard(listing: Listing, low: int, high: int) -> None:
    """Give the trial the kept solution's list again, from ``low`` up to ``high``."""
    for place in range(low, high):
        job = listing.jobs[place] = listing.kept_jobs[place]
        listing.place[job], listing.pushes[job] = place, listing.kept_pushes[job]
