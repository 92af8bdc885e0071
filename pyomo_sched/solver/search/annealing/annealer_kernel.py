"""Annealing over the lists of all blocks and the host's choices.

The plant's own costs are only a guide. They let a trial be given up early, and one that lasts is
judged by the host's rows and cost.
"""

from typing import Annotated, NamedTuple

from pyomo_sched.core.arrays import NEVER, Floats, Ints
from pyomo_sched.engine.general.lists.decoding_kernel import (
    AGREED,
    ENTERED,
    Listing,
    Weights,
    Wish,
    add_up,
    choose_place,
    discard,
    go_to,
    is_as_kept,
    is_hopeless,
    keep,
    push_tied,
    true_cost,
)
from pyomo_sched.engine.general.lists.moves_kernel import Mover
from pyomo_sched.engine.general.lists.placement_kernel import NO_WAY, Plant, Timetable, put_or_take
from pyomo_sched.engine.running.compiling import INFINITE, Records, kernel, step
from pyomo_sched.engine.toolkit.random_kernel import below, happens, tolerated, uniform
from pyomo_sched.solver.search.annealing.moves_kernel import (
    HostLinks,
    draw_host_move,
    settle_move,
    undo_move,
)
from pyomo_sched.solver.search.annealing.rows_kernel import (
    DUST,
    NONE,
    HostAlgebra,
    begin,
    evaluate,
    hold_back,
    push_rows,
    show,
)

#: The work of drawing a move, and of looking at a gap or a step.
_MOVE_WORK, _EFFORT_WORK = 200, 60
#: The effort up to which a trial and a whole new list may push: for each job, and beyond that.
_TRIAL_EFFORT, _LIST_EFFORT = (40, 300), (300, 3_000)
#: A trial that moves a firm job or changes a choice goes unguided so many times as often.
_MORE_IF_UNSEEN = 10
#: The factor on the allowance after each trial that is judged.
_FADING = 0.98


class Standing(NamedTuple):
    """Of the kept solution, and of the search so far."""

    cost: float
    violation: float
    #: About the most that a recent trial has saved beyond what the guide knows.
    allowance: float
    best_cost: float
    #: The moves of this call, and those at which the rows, and the blocks' rules, were broken.
    moves: int
    broke_rows: int
    broke_rules: int


class Best(NamedTuple):
    """The best feasible solution of a run: its columns, and what they were decoded from."""

    x: Floats
    jobs: Ints
    wishes: Annotated[Records, Wish]
    rest: Floats


class Heat(NamedTuple):
    #: Below 0, no move is made, and their changes in cost are noted in ``rises``.
    temperature: float
    #: The cost of a unit of violation.
    penalty: float
    #: How often a trial is judged whatever the guide says.
    unguided: float
    rises: Floats


@step
def _decode(
    plant: Plant,
    table: Timetable,
    listing: Listing,
    weights: Weights,
    host: HostAlgebra,
    first: int,
    last: int,
    rise: float,
    most_effort: int,
    changed: bool,
) -> tuple[bool, int, int]:
    """The engine's ``decode``, with the host's rows. If ``changed``, it does not stop where the
    trial has become the kept solution again."""
    count, counts = len(listing.jobs), listing.counts
    place = low = reached = first
    listing.totals[first] = listing.kept_totals[first]
    begin(host, table, listing, first)
    moves = True
    while place < count:
        if moves:
            go_to(plant, table, listing, place)
            moves = False
        job = listing.jobs[place]
        if place == reached:
            listing.pushes[job].start = listing.pushes[job].end = 0
            reached += 1
        if host.holding.first[job] < host.holding.first[job + 1]:
            hold_back(host, plant, listing, job)
        paid, missed = choose_place(plant, table, listing, weights, job, 0)
        own, back, may = table.placed[job], NEVER, table.effort[0] < most_effort
        show(host, job, own.way, own.start, own.end)
        if own.way != NO_WAY and plant.first_tie[job] < plant.first_tie[job + 1]:
            back, broken = push_tied(plant, table, listing, job, may)
            missed += broken
        if host.timing and back == NEVER:
            back = push_rows(host, table, listing, job, may)
        if back < NEVER:
            own.way, changed, moves = NO_WAY, True, True
            if back < low:
                low = back
                listing.totals[low] = listing.kept_totals[low]
            place = counts[AGREED] = back
            continue
        put_or_take(plant, table, job, True)
        listing.entered[place] = job
        add_up(plant, table, listing, place, paid, missed)
        old = listing.kept[job]
        changed |= own.way != old.way
        changed |= own.way != NO_WAY and (own.start != old.start or own.start == own.end)
        place = counts[ENTERED] = place + 1
        if is_hopeless(plant, listing, weights, place, last, rise):
            counts[AGREED] = low
            return False, low, reached
        if last < place < count and not changed and is_as_kept(listing, place):
            break
    counts[AGREED] = low
    return True, low, place


@step
def _record(host: HostAlgebra, listing: Listing, best: Best) -> None:
    for column in range(len(host.x)):
        best.x[column], best.rest[column] = host.x[column], host.columns[column].rest
    for job in range(len(listing.jobs)):
        best.jobs[job], best.wishes[job] = listing.jobs[job], listing.wishes[job]


@kernel
def anneal_host(
    plant: Plant,
    table: Timetable,
    listing: Listing,
    mover: Mover,
    weights: Weights,
    host: HostAlgebra,
    links: HostLinks,
    standing: Annotated[Records, Standing],
    best: Best,
    heat: Heat,
    afresh: bool,
    work: int,
    state: Ints,
) -> int:
    """Decode the list if it is ``afresh``, and try moves until about so much ``work`` is done.

    Returns the work.
    """
    count, done, noted, now = len(listing.jobs), 0, 0, standing[0]
    cursor = below(state, count)
    now.moves = now.broke_rows = now.broke_rules = 0
    while afresh or done < work:
        first, last, fee, tolerance, allowance = 0, count, 0.0, INFINITE, INFINITE
        per_job, beyond = _LIST_EFFORT if afresh else _TRIAL_EFFORT
        mover.touched[-1], table.effort[0] = 0, 0
        links.flipped[0] = links.flipped[1] = NONE
        kept = listing.kept_totals[count]
        if not afresh:
            cursor = (cursor + below(state, 3)) % count
            job = listing.jobs[cursor]
            first, last, fee = draw_host_move(plant, listing, mover, host, links, job, state)
            tolerance = tolerated(state, max(heat.temperature, 0.0))
            is_unseen = links.jobs[job].firm or links.flipped[0] != NONE
            if not happens(state, heat.unguided * (_MORE_IF_UNSEEN if is_unseen else 1)):
                allowance = now.allowance * uniform(state) - fee
            now.moves += 1
            now.broke_rows += now.violation > 0
            now.broke_rules += kept.missed > 0
        accepted, low, high = False, first, first
        if last >= 0:
            rise, most_effort = tolerance + allowance, per_job * count + beyond
            changed = afresh or links.flipped[0] != NONE
            accepted, low, high = _decode(
                plant, table, listing, weights, host, first, last, rise, most_effort, changed
            )
        if accepted and high == count:
            trial = listing.totals[count]
            cost, violation = evaluate(host, plant, table, listing)
            if violation == trial.missed == 0 and cost < now.best_cost - DUST:
                now.best_cost = cost
                _record(host, listing, best)
            rise = cost - now.cost + heat.penalty * (violation - now.violation)
            if not afresh:
                saving = true_cost(plant, trial) - true_cost(plant, kept) + fee - rise
                now.allowance = max(_FADING * now.allowance, saving)
            rise += weights.missed * (trial.missed - kept.missed)
            rise += weights.drift * (trial.ends - kept.ends)
            if heat.temperature < 0 and abs(cost - now.cost) > DUST and not afresh:
                heat.rises[noted % len(heat.rises)], noted = abs(cost - now.cost), noted + 1
            accepted = afresh or (rise <= tolerance and heat.temperature >= 0)
            if accepted:
                now.cost, now.violation = cost, violation
        done += _MOVE_WORK + _EFFORT_WORK * table.effort[0]
        if accepted:
            keep(table, listing, low, high)
            settle_move(plant, listing, links, low, high)
            afresh = False
            continue
        discard(listing, low, max(high, last + 1))
        undo_move(listing, mover, host, links)
        for job in listing.jobs[low : max(high, last + 1)]:
            show(host, job, listing.kept[job].way, listing.kept[job].start, listing.kept[job].end)
    return done
