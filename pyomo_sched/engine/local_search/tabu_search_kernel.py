"""Tabu search over the graph of a shop, for the makespan.

Only a job on a longest path is worth moving: within its block of neighbours on one machine (after
Nowicki and Smutnicki, and Zhang et al.), or to another machine (after Mastrolilli and Gambardella).
A move is judged from heads and tails alone, as Balas and Vazacopoulos do. Undoing one is forbidden
for a while.
"""

from typing import NamedTuple

from pyomo_sched.core.arrays import NEVER, Bools, Ints
from pyomo_sched.engine.local_search.random_kernel import below
from pyomo_sched.engine.running.compiling import IntTable, kernel, step
from pyomo_sched.engine.shop_kernel import Shop, setup_between

#: A job moves past so many others at most.
FARTHEST = 40
#: The counters of a run.
TURN, BEST, LAST_GAIN = range(3)


class Graph(NamedTuple):
    #: All jobs, each after its predecessors and after those ahead of it on its machine.
    jobs: Ints
    #: By job. A missing neighbour is -1.
    place: Ints
    machine: Ints
    duration: Ints
    ahead: Ints
    behind: Ints
    #: The longest path to the job's start, and from its start on.
    head: Ints
    tail: Ints
    #: The same without the job's machine: to its start, and from its end on.
    route_head: Ints
    route_tail: Ints
    #: By machine, or -1.
    first: Ints


class Memory(NamedTuple):
    #: The turn until which one job may not go ahead of another, by a hash of the two.
    pair: Ints
    #: The turn until which a job may not go back to a machine.
    machine: IntTable
    counters: Ints
    #: The best solution of the run.
    best_jobs: Ints
    best_machine: Ints
    best_head: Ints
    #: Room to work in.
    path: Ints
    stretch: Ints
    heads: Ints
    carried: Bools
    #: For allowed and for forbidden moves: the best's estimate, ties, job, machine and job ahead.
    choice: IntTable


@step
def _hash(memory: Memory, before: int, after: int) -> int:
    return (before * len(memory.path) + after) & (len(memory.pair) - 1)


@step
def _ready(shop: Shop, graph: Graph, machine: int, ahead: int, job: int) -> int:
    free = graph.head[ahead] + graph.duration[ahead] if ahead >= 0 else 0
    return max(graph.route_head[job], free + setup_between(shop, machine, ahead, job))


@step
def _onward(shop: Shop, graph: Graph, machine: int, job: int, behind: int) -> int:
    if behind < 0:
        return graph.route_tail[job]
    return max(
        graph.route_tail[job], setup_between(shop, machine, job, behind) + graph.tail[behind]
    )


@step
def _retime(shop: Shop, graph: Graph, low: int, high: int) -> int:
    """Find the heads from place ``low`` on and the tails up to ``high``. Returns the makespan."""
    arcs = shop.predecessors
    for job in graph.jobs[low:]:
        head = shop.jobs[job].release
        for arc in range(arcs.first[job], arcs.first[job + 1]):
            other = arcs.to[arc]
            head = max(head, graph.head[other] + graph.duration[other] + arcs.time[arc])
        graph.route_head[job] = head
        graph.head[job] = _ready(shop, graph, graph.machine[job], graph.ahead[job], job)
    arcs = shop.successors
    for place in range(high, -1, -1):
        job, tail = graph.jobs[place], 0
        for arc in range(arcs.first[job], arcs.first[job + 1]):
            tail = max(tail, graph.tail[arcs.to[arc]] + arcs.time[arc])
        graph.route_tail[job] = tail
        onward = _onward(shop, graph, graph.machine[job], job, graph.behind[job])
        graph.tail[job] = graph.duration[job] + onward
    makespan = 0
    for job in range(len(graph.jobs)):
        makespan = max(makespan, graph.head[job] + graph.tail[job])
    return makespan


@step
def _longest_path(shop: Shop, graph: Graph, path: Ints, makespan: int, state: Ints) -> int:
    """Fill ``path`` with one at random, and return its length."""
    job, seen, arcs = -1, 0, shop.successors
    for other in range(len(graph.jobs)):
        if graph.head[other] + graph.tail[other] == makespan:
            opens = graph.ahead[other] < 0 and graph.head[other] > graph.route_head[other]
            if opens or graph.head[other] == shop.jobs[other].release:
                seen += 1
                job = other if below(state, seen) == 0 else job
    length = 0
    while job >= 0:
        path[length], length = job, length + 1
        left, following, seen = graph.tail[job] - graph.duration[job], graph.behind[job], 1
        if following < 0 or (
            graph.tail[following] + setup_between(shop, graph.machine[job], job, following) != left
        ):
            following, seen = -1, 0
        for arc in range(arcs.first[job], arcs.first[job + 1]):
            if graph.tail[arcs.to[arc]] + arcs.time[arc] == left:
                seen += 1
                following = arcs.to[arc] if below(state, seen) == 0 else following
        job = following
    return length


@step
def _consider(
    memory: Memory, estimate: int, forbidden: bool, move: tuple[int, int, int], state: Ints
) -> None:
    """Among forbidden moves, which serve if no other is left, the choice is at random."""
    forbidden = forbidden and estimate >= memory.counters[BEST]
    choice, estimate = memory.choice[int(forbidden)], 0 if forbidden else estimate
    if estimate <= choice[0]:
        choice[1] = 1 if estimate < choice[0] else choice[1] + 1
        if below(state, choice[1]) == 0:
            choice[0], choice[2], choice[3], choice[4] = estimate, move[0], move[1], move[2]


@step
def _consider_shift(
    shop: Shop, graph: Graph, memory: Memory, here: int, there: int, state: Ints
) -> None:
    """Move the job at one place of the path to another place in its block."""
    path, job, far = memory.path, memory.path[here], memory.path[there]
    later, count = there > here, abs(there - here) + 1
    # Else a path might lead from the job to the far end and close a cycle, or the other way.
    if later and graph.route_tail[job] > graph.tail[far] and count > 2:
        return
    if not later and graph.route_head[job] > graph.head[far] + graph.duration[far] and count > 2:
        return
    low, machine, forbidden = min(here, there), graph.machine[job], False
    for index in range(count - 1):
        other = path[low + index + later]
        memory.stretch[index + (not later)] = other
        pair = _hash(memory, other, job) if later else _hash(memory, job, other)
        forbidden |= memory.pair[pair] > memory.counters[TURN]
    memory.stretch[count - 1 if later else 0] = job
    ahead, behind = graph.ahead[path[low]], graph.behind[path[low + count - 1]]
    free, before = graph.head[ahead] + graph.duration[ahead] if ahead >= 0 else 0, ahead
    for index in range(count):
        other = memory.stretch[index]
        head = max(graph.route_head[other], free + setup_between(shop, machine, before, other))
        memory.heads[index], free, before = head, head + graph.duration[other], other
    estimate, tail = 0, graph.tail[behind]
    for index in range(count - 1, -1, -1):
        other = memory.stretch[index]
        onward = tail + setup_between(shop, machine, other, behind) if behind >= 0 else 0
        tail, behind = graph.duration[other] + max(graph.route_tail[other], onward), other
        estimate = max(estimate, memory.heads[index] + tail)
    _consider(memory, estimate, forbidden, (job, machine, far if later else ahead), state)


@step
def _consider_block(
    shop: Shop, graph: Graph, memory: Memory, low: int, high: int, length: int, state: Ints
) -> None:
    """Without set-ups, only a new first or last job can shorten the path through a block."""
    new_first = shop.has_setups or graph.head[memory.path[low]] > 0
    new_last = shop.has_setups or high < length - 1
    for inner in range(low, high + 1):
        for kind in range(5):
            if kind < 2:
                here, there = (inner, low) if kind else (low, inner)
                wanted = new_first and inner > low + kind
            elif kind < 4:
                here, there = (inner, high) if kind == 2 else (high, inner)
                wanted = (
                    new_last and inner < high - (kind == 3) and not (new_first and inner == low)
                )
            else:
                here, there = inner, low + below(state, high - low + 1)
                wanted = shop.has_setups and here != there
            if wanted and abs(here - there) <= FARTHEST:
                _consider_shift(shop, graph, memory, here, there, state)


@step
def _consider_machines(shop: Shop, graph: Graph, memory: Memory, job: int, state: Ints) -> None:
    """The job's places on each other machine where it can close no cycle."""
    for choice in range(shop.choices.first[job], shop.choices.first[job + 1]):
        machine, duration = shop.choices.to[choice], shop.choices.time[choice]
        if machine == graph.machine[job]:
            continue
        forbidden = memory.machine[job, machine] > memory.counters[TURN]
        ahead, behind = -1, graph.first[machine]
        while True:
            ends_later = (
                behind < 0 or graph.head[behind] + graph.duration[behind] > graph.route_head[job]
            )
            leads_further = behind >= 0 and graph.tail[behind] > graph.route_tail[job]
            if ends_later or not leads_further:
                estimate = _ready(shop, graph, machine, ahead, job) + duration
                estimate += _onward(shop, graph, machine, job, behind)
                _consider(memory, estimate, forbidden, (job, machine, ahead), state)
            if ends_later and not leads_further:
                break
            ahead, behind = behind, graph.behind[behind]


@step
def _relink(shop: Shop, graph: Graph, job: int, machine: int, ahead: int) -> None:
    for joining in range(2):
        if joining:
            graph.machine[job], graph.duration[job] = machine, shop.duration[job, machine]
            graph.ahead[job] = ahead
            graph.behind[job] = graph.behind[ahead] if ahead >= 0 else graph.first[machine]
        before, after = graph.ahead[job], graph.behind[job]
        if before >= 0:
            graph.behind[before] = job if joining else after
        else:
            graph.first[graph.machine[job]] = job if joining else after
        if after >= 0:
            graph.ahead[after] = job if joining else before


@step
def _reorder(shop: Shop, graph: Graph, memory: Memory, job: int, there: int) -> bool:
    """Carry a relinked job past place ``there`` of the list. Returns False if there is a cycle."""
    here = graph.place[job]
    stride = 1 if there > here else -1
    arcs = shop.predecessors if stride > 0 else shop.successors
    neighbour = graph.ahead if stride > 0 else graph.behind
    memory.carried[job] = True
    for place in range(here + stride, there + stride, stride):
        other = graph.jobs[place]
        tied = neighbour[other] >= 0 and memory.carried[neighbour[other]]
        for arc in range(arcs.first[other], arcs.first[other + 1]):
            tied |= memory.carried[arcs.to[arc]]
        memory.carried[other] = tied
    acyclic, kept, count = not memory.carried[graph.jobs[there]], here, 0
    for place in range(here, there + stride, stride):
        other = graph.jobs[place]
        if acyclic and memory.carried[other]:
            memory.stretch[count], count = other, count + 1
        else:
            graph.jobs[kept], graph.place[other], kept = other, kept, kept + stride
        memory.carried[other] = False
    for other in memory.stretch[:count]:
        graph.jobs[kept], graph.place[other], kept = other, kept, kept + stride
    return acyclic


@step
def _make(
    shop: Shop, graph: Graph, memory: Memory, move: tuple[int, int, int], until: int
) -> tuple[int, int]:
    """Make a move and forbid its undoing. Returns the first and last place that change."""
    job, machine, ahead = move
    old_machine, old_ahead, here = graph.machine[job], graph.ahead[job], graph.place[job]
    behind = graph.behind[ahead] if ahead >= 0 else graph.first[machine]
    later, there = ahead >= 0 and graph.place[ahead] > here, here
    if later or (behind >= 0 and graph.place[behind] < here):
        there = graph.place[ahead if later else behind]
    passed = graph.behind[job] if later else behind
    stop = behind if later else job
    _relink(shop, graph, job, machine, ahead)
    made = there == here or _reorder(shop, graph, memory, job, there)
    if not made:
        _relink(shop, graph, job, old_machine, old_ahead)
    if machine != old_machine:
        memory.machine[job, old_machine if made else machine] = until
    elif not made:
        memory.pair[_hash(memory, ahead, job) if later else _hash(memory, job, behind)] = until
    else:
        while passed >= 0 and passed != job and passed != stop:
            memory.pair[_hash(memory, job, passed) if later else _hash(memory, passed, job)] = until
            passed = -1 if passed == old_ahead else graph.behind[passed]
    return min(here, there), max(here, there)


@kernel
def search_with_tabus(
    shop: Shop, graph: Graph, memory: Memory, tenure: int, work: int, state: Ints
) -> None:
    """Make the best allowed move, turn after turn, until about so much ``work`` is done."""
    count, counters = len(graph.jobs), memory.counters
    low, high = 0, count - 1
    while True:
        makespan = _retime(shop, graph, low, high)
        if makespan < counters[BEST]:
            counters[BEST], counters[LAST_GAIN] = makespan, counters[TURN]
            for job in range(count):
                memory.best_jobs[job], memory.best_head[job] = graph.jobs[job], graph.head[job]
                memory.best_machine[job] = graph.machine[job]
        if work <= 0:
            return
        counters[TURN] += 1
        memory.choice[0, 0] = memory.choice[1, 0] = NEVER
        length, opens = _longest_path(shop, graph, memory.path, makespan, state), 0
        work -= 8 * count + 100 * length
        for index in range(length):
            job = memory.path[index]
            _consider_machines(shop, graph, memory, job, state)
            others = shop.choices.first[job + 1] - shop.choices.first[job] - 1
            work -= 3 * others * count // len(graph.first)
            if index == length - 1 or graph.behind[job] != memory.path[index + 1]:
                _consider_block(shop, graph, memory, opens, index, length, state)
                opens = index + 1
        choice = memory.choice[int(memory.choice[0, 0] == NEVER)]
        low, high = count, -1
        if choice[0] < NEVER:
            until = counters[TURN] + tenure + below(state, tenure + 1)
            low, high = _make(shop, graph, memory, (choice[2], choice[3], choice[4]), until)
