"""From a list of operations to the value of every column of a host, and its cost."""

import math
from typing import NamedTuple

from pyomo_sched.core.arrays import Bools, Floats, Ints
from pyomo_sched.engine.running.compiling import FloatTable, IntTable, step

#: A smaller shortfall is rounding.
DUST = 1e-7
#: An operation that is pushed more often once it has its place is probably on a cycle.
_MOST_PUSHES = 4


class Lists(NamedTuple):
    """List k is ``member[first[k]:first[k + 1]]``."""

    first: Ints
    member: Ints


class Operations(NamedTuple):
    """The jobs of all blocks. Times are in the user's unit."""

    #: The columns of the start, the duration and, by machine of the block, the assignment.
    start: Ints
    length: Ints
    assign: IntTable
    #: Negative where barred.
    duration: FloatTable
    #: Where the block's machines begin among all machines.
    first_machine: Ints
    earliest_end: Floats
    latest_end: Floats
    tick: Floats
    #: By machine and period: the column of the load or -1, and the next period that is closed.
    load: IntTable
    next_closed: IntTable


class Columns(NamedTuple):
    low: Floats
    high: Floats
    integer: Bools
    #: The operation whose start a column is, or -1.
    operation: Ints
    #: The own columns that rules push, and those whose least value the candidate chooses.
    pushed: Ints
    chosen: Ints
    costed: Ints
    cost: Floats


class Rules(NamedTuple):
    """The ``target`` column, or 0 if it is -1, must reach ``low`` less the terms."""

    terms: Lists
    value: Floats
    low: Floats
    #: What a shortfall adds to the violation.
    weight: Floats
    target: Ints
    #: Whether the rule puts one operation behind another.
    is_arc: Bools
    #: So many of the first rules can delay an operation.
    timing: int
    #: By column, those of them that may break when it rises.
    woken: Lists


class Candidate(NamedTuple):
    order: Ints
    #: By operation: its machine within the block, and a time before which it does not start.
    machine: Ints
    hold: Floats
    #: The least value of each chosen column.
    choice: Floats
    #: What decoding finds: the start, and the operation ahead on the machine or -1.
    start: Floats
    ahead: Ints


class Work(NamedTuple):
    #: By column.
    x: Floats
    #: By operation.
    assigned: Ints
    place: Ints
    pushes: Ints
    #: By machine.
    last: Ints
    stack: Ints


@step
def _need(rules: Rules, rule: int, x: Floats) -> float:
    need = rules.low[rule]
    for entry in range(rules.terms.first[rule], rules.terms.first[rule + 1]):
        need -= rules.value[entry] * x[rules.terms.member[entry]]
    return need


@step
def _push(columns: Columns, column: int, need: float, x: Floats) -> bool:
    """Raise a column towards ``need``. Returns whether it moved."""
    if columns.integer[column]:
        need = math.ceil(need - DUST)
    if columns.operation[column] < 0:
        need = min(need, columns.high[column])
    if need <= x[column] + DUST:
        return False
    x[column] = need
    return True


@step
def _reset(operations: Operations, columns: Columns, candidate: Candidate, work: Work) -> None:
    x = work.x
    for column in columns.pushed:
        x[column] = columns.low[column]
    for index in range(len(candidate.choice)):
        x[columns.chosen[index]] = candidate.choice[index]
    for machine in range(len(work.last)):
        work.last[machine] = -1
    for place in range(len(candidate.order)):
        job = candidate.order[place]
        machine, start = candidate.machine[job], operations.start[job]
        if machine != work.assigned[job]:
            x[operations.assign[job, work.assigned[job]]] = 0.0
            x[operations.assign[job, machine]] = 1.0
            work.assigned[job] = machine
        x[operations.length[job]] = duration = operations.duration[job, machine]
        x[start] = max(
            columns.low[start], candidate.hold[job], operations.earliest_end[job] - duration
        )
        machine += operations.first_machine[job]
        candidate.ahead[job], work.last[machine] = work.last[machine], job
        work.place[job], work.pushes[job] = place, 0


@step
def _past_closures(closed: Ints, start: float, duration: float) -> float:
    while duration > 0 and start + DUST < len(closed):
        period = closed[int(start + DUST)]
        if period >= start + duration - DUST:
            break
        start = period + 1.0
    return start


@step
def _propagate(
    operations: Operations,
    columns: Columns,
    rules: Rules,
    candidate: Candidate,
    work: Work,
    job: int,
) -> tuple[int, float]:
    """Push what waits for ``job``. Returns the place to go on from, and the violation."""
    here = work.place[job]
    resume, violation, size, budget = here + 1, 0.0, 1, len(work.stack) - 1
    work.stack[0] = operations.start[job]
    while size:
        size -= 1
        risen = work.stack[size]
        for entry in range(rules.woken.first[risen], rules.woken.first[risen + 1]):
            rule = rules.woken.member[entry]
            target, need = rules.target[rule], _need(rules, rule, work.x)
            if need <= work.x[target] + DUST:
                continue
            other = columns.operation[target]
            if other >= 0 and work.place[other] <= here:
                same_block = operations.first_machine[other] == operations.first_machine[job]
                cycle = (
                    rules.is_arc[rule]
                    and same_block
                    and candidate.machine[other] == candidate.machine[job]
                )
                if cycle or work.pushes[other] == _MOST_PUSHES:
                    violation += rules.weight[rule] * (need - work.x[target])
                    continue
                work.pushes[other] += 1
                resume = min(resume, work.place[other])
            if _push(columns, target, need, work.x) and other < 0 and budget > 0:
                work.stack[size] = target
                size, budget = size + 1, budget - 1
    return resume, violation


@step
def _time(
    operations: Operations, columns: Columns, rules: Rules, candidate: Candidate, work: Work
) -> float:
    """Start each operation as early as its machine and the rules let it."""
    x, place, violation = work.x, 0, 0.0
    for rule in range(rules.timing):
        _push(columns, rules.target[rule], _need(rules, rule, x), x)
    while place < len(candidate.order):
        job = candidate.order[place]
        column, ahead = operations.start[job], candidate.ahead[job]
        if ahead >= 0:
            x[column] = max(x[column], candidate.start[ahead] + x[operations.length[ahead]])
        if operations.next_closed.shape[1]:
            closed = operations.next_closed[operations.first_machine[job] + candidate.machine[job]]
            x[column] = _past_closures(closed, x[column], x[operations.length[job]])
        candidate.start[job] = x[column]
        place += 1
        if rules.woken.first[column] < rules.woken.first[column + 1]:
            place, broken = _propagate(operations, columns, rules, candidate, work, job)
            violation += broken
    return violation


@step
def _fill_load(operations: Operations, candidate: Candidate, x: Floats) -> None:
    for machine in range(operations.load.shape[0]):
        for column in operations.load[machine]:
            if column >= 0:
                x[column] = 0.0
    for job in range(len(candidate.order)):
        load = operations.load[operations.first_machine[job] + candidate.machine[job]]
        start = candidate.start[job]
        end = start + x[operations.length[job]]
        for period in range(int(start), min(math.ceil(end), len(load))):
            if load[period] >= 0:
                x[load[period]] += min(end, period + 1.0) - max(start, float(period))


@step
def decode(
    operations: Operations, columns: Columns, rules: Rules, candidate: Candidate, work: Work
) -> tuple[float, float]:
    """Fill ``work.x``. Returns the cost, and by how much time the rows and bounds are missed."""
    x = work.x
    _reset(operations, columns, candidate, work)
    violation = _time(operations, columns, rules, candidate, work)
    for job in range(len(candidate.order)):
        late = candidate.start[job] + x[operations.length[job]] - operations.latest_end[job]
        violation += max(0.0, late, candidate.start[job] - columns.high[operations.start[job]])
    if operations.load.shape[1]:
        _fill_load(operations, candidate, x)
    for rule in range(rules.timing, len(rules.low)):
        target, need = rules.target[rule], _need(rules, rule, x)
        if target < 0:
            violation += rules.weight[rule] * max(0.0, need)
        elif need > x[target]:
            _push(columns, target, need, x)
            violation += rules.weight[rule] * max(0.0, need - x[target])
    cost = 0.0
    for index in range(len(columns.costed)):
        cost += columns.cost[index] * x[columns.costed[index]]
    return cost, violation
