"""Random changes to a host's plan, and the annealing over them."""

from typing import NamedTuple

from pyomo_sched.core.arrays import Floats, Ints
from pyomo_sched.engine.kernels.decoding import (
    DUST,
    Columns,
    Lists,
    Operations,
    Plan,
    Rules,
    Work,
    decode,
)
from pyomo_sched.engine.local_search.random_kernel import below, tolerated, uniform
from pyomo_sched.engine.running.compiling import kernel, step


class Links(NamedTuple):
    """What is worth changing together."""

    #: By operation, the next in the ring of its family, such as one order's stages.
    sibling: Ints
    #: The choices that share a row with an operation, and with a choice.
    near_operation: Lists
    near_choice: Lists
    #: Whether holding an operation back can pay.
    waits: bool
    typical_duration: float


class Record(NamedTuple):
    """The best feasible plan, its columns, and its cost in a cell of its own."""

    plan: Plan
    x: Floats
    cost: Floats


@step
def _copy(source: Plan, copy: Plan) -> None:
    for job in range(len(source.order)):
        copy.order[job], copy.machine[job] = source.order[job], source.machine[job]
        copy.hold[job] = source.hold[job]
    for index in range(len(source.choice)):
        copy.choice[index] = source.choice[index]


@step
def _any_of(lists: Lists, index: int, state: Ints) -> int:
    count = lists.first[index + 1] - lists.first[index]
    return lists.member[lists.first[index] + below(state, count)] if count else -1


@step
def _place_of(plan: Plan, job: int) -> int:
    place = 0
    while plan.order[place] != job:
        place += 1
    return place


@step
def _behind(plan: Plan, job: int) -> int:
    for other in range(len(plan.ahead)):
        if plan.ahead[other] == job:
            return other
    return -1


@step
def _flip(columns: Columns, links: Links, plan: Plan, choice: int, state: Ints) -> None:
    """Change a choice by a step, and sometimes a neighbour the other way."""
    low, high = columns.low[columns.chosen[choice]], columns.high[columns.chosen[choice]]
    before = plan.choice[choice]
    rises = before <= low or (before < high and below(state, 2) == 0)
    plan.choice[choice] = min(high, before + 1) if rises else before - 1
    for _ in range(3 * below(state, 2)):
        other = _any_of(links.near_choice, choice, state)
        if other < 0:
            return
        value, column = plan.choice[other] + (-1 if rises else 1), columns.chosen[other]
        if columns.low[column] <= value <= columns.high[column]:
            plan.choice[other] = value
            return


@step
def _shift(
    operations: Operations, links: Links, now: Plan, plan: Plan, job: int, state: Ints
) -> None:
    """Start later or earlier: a job and those behind it, its whole run, or the run up to it."""
    tick = operations.tick[job]
    shift = tick * (1 + int(4 * links.typical_duration / tick * uniform(state) ** 4))
    kind = below(state, 4)
    if kind == 0:
        plan.hold[job] = now.start[job] + shift
        return
    behind = _behind(now, job)
    if kind == 1 and behind >= 0:
        plan.hold[behind] = now.start[behind]
    while now.hold[job] == 0 and now.ahead[job] >= 0:
        job = now.ahead[job]
    plan.hold[job] = max(0.0, now.start[job] + (shift if kind == 2 else -shift))


@step
def _carry_holds(
    operations: Operations, now: Plan, plan: Plan, job: int, other: int, ahead: bool, state: Ints
) -> None:
    """Keep the idle times about where they are, when ``job`` goes next to ``other``."""
    behind = _behind(now, job)
    if behind >= 0 and below(state, 4) == 0:
        plan.hold[behind] = now.start[behind]
    elif behind >= 0:
        plan.hold[behind] = max(now.hold[behind], now.hold[job])
    plan.hold[job] = 0.0
    if ahead:
        plan.hold[job], plan.hold[other] = plan.hold[other], 0.0
        if plan.hold[job] > 0 and below(state, 2) == 0:
            plan.hold[job] = max(0.0, plan.hold[job] - operations.duration[job, plan.machine[job]])


@step
def _insert(plan: Plan, job: int, other: int, ahead: bool) -> None:
    source, target = _place_of(plan, job), _place_of(plan, other)
    target += (0 if ahead else 1) - (1 if source < target else 0)
    direction = 1 if source < target else -1
    for place in range(source, target, direction):
        plan.order[place] = plan.order[place + direction]
    plan.order[target] = job


@step
def _swap(operations: Operations, plan: Plan, job: int, other: int, machines: bool) -> None:
    here, there = _place_of(plan, job), _place_of(plan, other)
    plan.order[here], plan.order[there] = other, job
    mine, theirs = plan.machine[job], plan.machine[other]
    if machines and min(operations.duration[job, theirs], operations.duration[other, mine]) >= 0:
        plan.machine[job], plan.machine[other] = theirs, mine
    if machines or mine == theirs:
        plan.hold[job], plan.hold[other] = plan.hold[other], plan.hold[job]


@step
def _partner(operations: Operations, plan: Plan, place: int, state: Ints) -> int:
    """The place of another operation of the same shop, more often near than far; or -1."""
    count, direction = len(plan.order), 1 if below(state, 2) else -1
    shop = operations.first_machine[plan.order[place]]
    other = place + direction * (1 + int(min(count, 150) * uniform(state) ** 3))
    while 0 <= other < count:
        if operations.first_machine[plan.order[other]] == shop:
            return other
        other += direction
    return -1


@step
def _relocate(
    operations: Operations, links: Links, now: Plan, plan: Plan, place: int, state: Ints
) -> bool:
    """Insert or swap an operation, alone or with its family. Returns whether anything changed."""
    first = job = now.order[place]
    machine = below(state, operations.duration.shape[1])
    if (
        machine != now.machine[job]
        and operations.duration[job, machine] >= 0
        and below(state, 4) == 0
    ):
        plan.machine[job] = machine
        return True
    there = _partner(operations, now, place, state)
    if there < 0:
        return False
    other, swaps, joins = now.order[there], below(state, 5) < 2, below(state, 4) > 0
    ahead = (there < place) != (below(state, 8) == 0)
    together = below(state, 5) > 0
    while operations.first_machine[job] == operations.first_machine[other] and job != other:
        if swaps:
            _swap(operations, plan, job, other, joins)
        else:
            if joins and operations.duration[job, now.machine[other]] >= 0:
                plan.machine[job] = now.machine[other]
            _insert(plan, job, other, ahead)
            if links.waits:
                _carry_holds(operations, now, plan, job, other, ahead, state)
        job, other = links.sibling[job], links.sibling[other]
        if job == first or not together:
            break
    return True


@step
def _change(
    operations: Operations, columns: Columns, links: Links, now: Plan, plan: Plan, state: Ints
) -> bool:
    place, kind = below(state, len(now.order)), below(state, 20)
    job, choice = now.order[place], -1
    if kind < 2 and len(plan.choice):
        choice = below(state, len(plan.choice))
    elif kind < 7 and links.waits:
        _shift(operations, links, now, plan, job, state)
    elif not _relocate(operations, links, now, plan, place, state):
        return False
    elif kind >= 14:
        choice = _any_of(links.near_operation, job, state)
    if choice >= 0:
        _flip(columns, links, plan, choice, state)
    return True


@step
def _adopt(operations: Operations, trial: Plan, plan: Plan, x: Floats) -> None:
    """Take over a decoded plan, in order of time and without holds that hold nothing."""
    _copy(trial, plan)
    for place in range(len(plan.order)):
        job = plan.order[place]
        start, ahead = trial.start[job], trial.ahead[job]
        plan.start[job], plan.ahead[job] = start, ahead
        free = trial.start[ahead] + x[operations.length[ahead]] if ahead >= 0 else 0.0
        if plan.hold[job] < start - DUST or start < free + DUST:
            plan.hold[job] = 0.0
        while place > 0 and plan.start[plan.order[place - 1]] > start:
            plan.order[place] = plan.order[place - 1]
            place -= 1
        plan.order[place] = job


@kernel
def anneal_plan(
    operations: Operations,
    columns: Columns,
    rules: Rules,
    links: Links,
    plan: Plan,
    trial: Plan,
    work: Work,
    record: Record,
    temperature: float,
    penalty: float,
    moves: int,
    state: Ints,
    rises: Floats,
) -> float:
    """Try so many moves. Returns the part of the time that the plan was feasible.

    ``rises`` gets the latest changes in cost that the moves would have made.
    """
    cost, violation, feasible, noted = 0.0, 0.0, 0, 0
    for move in range(moves + 1):
        feasible += violation <= DUST and move > 0
        _copy(plan, trial)
        if move > 0 and not _change(operations, columns, links, plan, trial, state):
            continue
        new_cost, new_violation = decode(operations, columns, rules, trial, work)
        if move > 0 and abs(new_cost - cost) > DUST:
            rises[noted % len(rises)] = abs(new_cost - cost)
            noted += 1
        rise = new_cost - cost + penalty * (new_violation - violation)
        if move == 0 or rise <= tolerated(state, temperature):
            cost, violation = new_cost, new_violation
            _adopt(operations, trial, plan, work.x)
        if new_violation <= DUST and new_cost < record.cost[0] - DUST:
            record.cost[0] = new_cost
            _adopt(operations, trial, record.plan, work.x)
            for column in range(len(work.x)):
                record.x[column] = work.x[column]
    return feasible / max(moves, 1)
