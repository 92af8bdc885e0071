"""The moves of the engine's list search, with what a host adds to them."""

from typing import Annotated, NamedTuple

from pyomo_sched.core.arrays import Floats, Ints
from pyomo_sched.engine.general.lists.decoding_kernel import BEST_WAY, Listing
from pyomo_sched.engine.general.lists.moves_kernel import Mover, distance, draw_move, touch
from pyomo_sched.engine.general.lists.placement_kernel import NO_WAY, Plant
from pyomo_sched.engine.running.compiling import Records, step
from pyomo_sched.engine.toolkit.random_kernel import below, happens
from pyomo_sched.solver.search.annealing.rows_kernel import DUST, NONE, HostAlgebra, Lists

#: How often a move of jobs also changes a choice that shares a row with them.
_WITH_CHOICE = 0.3
#: Where waiting pays, how often the idle times stay in their places while the jobs move.
_HOLDS_STAY = 0.6


class JobLinks(NamedTuple):
    block: int
    #: The next in two rings through other blocks. Of rivals one at most may run. Mirrors take the
    #: way with the same label.
    rival: int
    mirror: int
    #: How often another job is left out for it, when it is brought in.
    exchanging: float
    #: Whether rows look at its way. It then chooses one only when it is moved.
    firm: bool


class ChosenColumn(NamedTuple):
    """An integer column or a peak, whose value at rest is part of a solution."""

    column: int
    low: float
    high: float
    step: float
    cost: float
    #: Whether it may bear on the place of any job, and not only of those that share a row with it.
    is_far_reaching: bool


class HostLinks(NamedTuple):
    jobs: Annotated[Records, JobLinks]
    #: By way, its machine or its mode within the block.
    label: Ints
    choices: Annotated[Records, ChosenColumn]
    #: The choices that share a row with a job, and with a choice.
    near_job: Lists
    near_choice: Lists
    #: By choice, the jobs that it holds back.
    held: Lists
    #: How often a move changes only choices.
    choosing: float
    #: By job, its hold in the kept solution. It is empty unless waiting pays.
    kept_holds: Ints
    #: The choices that a move has changed or ``NONE``, and their old values.
    flipped: Ints
    old_values: Floats


@step
def _any_of(lists: Lists, index: int, state: Ints) -> int:
    count = lists.first[index + 1] - lists.first[index]
    return lists.member[lists.first[index] + below(state, count)] if count else NONE


@step
def _flip(host: HostAlgebra, links: HostLinks, choice: int, state: Ints) -> None:
    """Change a choice, and sometimes a neighbour the other way."""
    own = links.choices[choice]
    value = host.columns[own.column].rest
    rises = value <= own.low or (value < own.high and below(state, 2) == 0)
    stride = distance(state, int(min((own.high - own.low) / own.step / 4, 100)))
    done, other = 0, choice
    for _ in range(1 + 3 * below(state, 2)):
        own = links.choices[other]
        column = host.columns[own.column]
        value = column.rest + own.step * (stride if rises == (done == 0) else -stride)
        if own.low - DUST <= value <= own.high + DUST:
            links.flipped[done], links.old_values[done] = other, column.rest
            column.rest, done = value, done + 1
        other = _any_of(links.near_choice, choice, state)
        if other == NONE or done != 1:
            break


@step
def _effect_of_flips(
    listing: Listing, host: HostAlgebra, links: HostLinks
) -> tuple[int, int, float]:
    """The first and the last place of the jobs that the changed choices hold, and their cost."""
    first, last, fee = len(listing.jobs) - 1, 0, 0.0
    for number in range(len(links.flipped)):
        choice = links.flipped[number]
        if choice == NONE:
            break
        own = links.choices[choice]
        fee += own.cost * (host.columns[own.column].rest - links.old_values[number])
        if own.is_far_reaching:
            first, last = 0, len(listing.jobs) - 1
        for entry in range(links.held.first[choice], links.held.first[choice + 1]):
            place = listing.place[links.held.member[entry]]
            first, last = min(first, place), max(last, place)
    return first, last, fee


@step
def _leave_holds(listing: Listing, mover: Mover, links: HostLinks, first: int, last: int) -> None:
    """Each job between these places takes the hold of the one that was there."""
    for place in range(first, last + 1):
        hold = links.kept_holds[listing.kept_jobs[place]]
        if (
            listing.jobs[place] != listing.kept_jobs[place]
            and listing.wishes[listing.jobs[place]].hold != hold
        ):
            touch(listing, mover, listing.jobs[place]).hold = hold


@step
def _switch(plant: Plant, listing: Listing, mover: Mover, job: int, way: int) -> None:
    """Let a job and its companions run or not."""
    group = mover.group[job]
    for number in range(mover.companions.first[group], mover.companions.first[group + 1]):
        other = mover.companions.to[number]
        if plant.shop.jobs[other].optional:
            touch(listing, mover, other).way = way


@step
def _running_near(plant: Plant, listing: Listing, links: HostLinks, job: int, state: Ints) -> int:
    """Another optional job of its block that runs, more often near in the list than far."""
    count, stride = len(listing.jobs), 2 * below(state, 2) - 1
    place = listing.place[job] + stride * distance(state, count)
    for passed in range(count):
        other = listing.jobs[(place + stride * passed) % count]
        if (
            links.jobs[other].block == links.jobs[job].block
            and plant.shop.jobs[other].optional
            and listing.wishes[other].way != NO_WAY
            and listing.kept[other].way != NO_WAY
        ):
            return other
    return NONE


@step
def _make_room(
    plant: Plant, listing: Listing, mover: Mover, links: HostLinks, job: int, state: Ints
) -> None:
    """A job that is brought in replaces its rival. Another of its block may go the other way."""
    rival = links.jobs[job].rival
    while rival != job and listing.kept[rival].way == NO_WAY:
        rival = links.jobs[rival].rival
    other = (
        _running_near(plant, listing, links, job, state)
        if happens(state, links.jobs[job].exchanging)
        else NONE
    )
    back = other if other == NONE else links.jobs[other].rival
    while back != other and links.jobs[back].block != links.jobs[rival].block:
        back = links.jobs[back].rival
    for leaving, way in ((rival, NO_WAY), (other, NO_WAY), (back, BEST_WAY)):
        if leaving != NONE and leaving != job and (way == NO_WAY or back != other):
            _switch(plant, listing, mover, leaving, way)


@step
def _labelled(plant: Plant, links: HostLinks, job: int, way: int) -> int:
    """The job's way with the label of another job's ``way``, or else ``BEST_WAY``."""
    for own in range(plant.first_way[job], plant.first_way[job + 1] if way >= 0 else 0):
        if links.label[own] == links.label[way]:
            return own
    return BEST_WAY


@step
def _settle_ways(
    plant: Plant, listing: Listing, mover: Mover, links: HostLinks, state: Ints
) -> None:
    """The placement step does not see what rows make of a way. So a firm job that is free to
    choose may keep its own instead, or trade with another that moves. Its mirrors follow."""
    count, manner = mover.touched[-1], below(state, 3)
    for number in range(count):
        job = mover.touched[number]
        own, wish = links.jobs[job], listing.wishes[job]
        if not own.firm or wish.way == NO_WAY:
            continue
        if wish.way == BEST_WAY and (manner or own.mirror != job):
            donor = mover.touched[count - 1 - number] if manner == 1 else job
            wish.way = _labelled(plant, links, job, listing.kept[donor].way)
        ways = plant.first_way[job + 1] - plant.first_way[job]
        if wish.way == BEST_WAY and own.mirror != job and ways:
            wish.way = plant.first_way[job] + below(state, ways)
        other = own.mirror
        while other != job:
            way = _labelled(plant, links, other, wish.way)
            if listing.wishes[other].way != way:
                touch(listing, mover, other).way = way
            other = links.jobs[other].mirror


@step
def draw_host_move(
    plant: Plant,
    listing: Listing,
    mover: Mover,
    host: HostAlgebra,
    links: HostLinks,
    job: int,
    state: Ints,
) -> tuple[int, int, float]:
    """As ``draw_move``. It also returns what the changed choices cost."""
    first, last = len(listing.jobs) - 1, 0
    if happens(state, links.choosing):
        choice = below(state, len(links.choices))
    else:
        first, last = draw_move(plant, listing, mover, job, state)
        if last < 0:
            return first, last, 0.0
        if listing.kept[job].way == NO_WAY:
            _make_room(plant, listing, mover, links, job, state)
        _settle_ways(plant, listing, mover, links, state)
        if len(links.kept_holds) and happens(state, _HOLDS_STAY):
            _leave_holds(listing, mover, links, first, last)
        for other in mover.touched[: mover.touched[-1]]:
            first, last = min(first, listing.place[other]), max(last, listing.place[other])
        choice = _any_of(links.near_job, job, state) if happens(state, _WITH_CHOICE) else NONE
    if choice != NONE:
        _flip(host, links, choice, state)
    low, high, fee = _effect_of_flips(listing, host, links)
    return min(first, low), max(min(first, low), last, high), fee


@step
def settle_move(plant: Plant, listing: Listing, links: HostLinks, low: int, high: int) -> None:
    """After a move is kept: firm jobs keep their ways, and holds that hold nothing are dropped."""
    for job in listing.jobs[low:high]:
        wish, own = listing.wishes[job], listing.kept[job]
        if links.jobs[job].firm:
            wish.way = own.way
        if len(links.kept_holds):
            wish.hold *= wish.hold >= own.start or plant.shop.jobs[job].early > 0
            links.kept_holds[job] = wish.hold


@step
def undo_move(listing: Listing, mover: Mover, host: HostAlgebra, links: HostLinks) -> None:
    """The wishes and the choices. The list is the caller's."""
    for number in range(mover.touched[-1] - 1, -1, -1):
        listing.wishes[mover.touched[number]] = mover.old_wishes[number]
    for number in range(len(links.flipped)):
        if links.flipped[number] != NONE:
            column = links.choices[links.flipped[number]].column
            host.columns[column].rest = links.old_values[number]
