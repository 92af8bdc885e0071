"""Tabu search for the makespan, where each job holds up to two resources of capacity 1.

Each resource has a queue of its jobs. A turn takes a job of a longest path out of its queues, and
puts it back in any of its ways, at the pair of places with the shortest path through it (after
Dauzère-Pérès, Roux and Lasserre 1998). That job then rests for a while.
"""

from typing import NamedTuple

from pyomo_sched.core.arrays import NEVER, Ints
from pyomo_sched.engine.running.compiling import IntCube, IntTable, kernel, step
from pyomo_sched.engine.toolkit.random_kernel import below

#: The directions along arcs and queues.
AHEAD, BEHIND = range(2)
#: The counters of a run, and the best move of a turn.
TURN, BEST, LAST_GAIN, _ESTIMATE, _TIES, _JOB, _WAY, _PLACE, _OTHER_PLACE, COUNTERS = range(10)
#: The columns of an opening, which is a place in a queue: its neighbours are at ``AHEAD`` and
#: ``BEHIND``, and then come the longest paths that reach it from each of them.
_REACH = 2
OPENING_SHAPE = (12, 4)
#: The columns of ``RunMemory.survey``.
_SURVEYED, _OPENINGS, _SHORTEST = range(3)
#: The work of a turn: for each job, for each way that is looked at, and for each resource.
_JOB_WORK, _WAY_WORK, _SURVEY_WORK = 40, 8, 60


class PairedProject(NamedTuple):
    #: By direction, the arcs of job j are from ``first[direction, j]`` up to the next job's.
    first: IntTable
    linked: IntTable
    #: A job's ways rise in duration.
    first_way: Ints
    duration: Ints
    #: By way, its two resources. One that is not needed is a resource of that job alone.
    holds: IntTable


class Queues(NamedTuple):
    """Arrays by job have one entry more, of no duration, which -1 reads for "no job"."""

    way: Ints
    duration: Ints
    #: By direction, job and which of its two resources.
    neighbour: IntCube
    #: By resource.
    front: Ints
    #: By direction and job, the longest path from that end of time up to and with the job; and
    #: that along its arcs alone, without the job.
    path: IntTable
    route: IntTable
    #: All jobs, each after those that it waits for.
    order: Ints


class RunMemory(NamedTuple):
    counters: Ints
    #: By job, the turn until which it rests.
    rests: Ints
    best_way: Ints
    best_end: Ints
    waiting: Ints
    #: By resource, the openings for the job that is being moved.
    openings: IntCube
    survey: IntTable


@step
def _side(project: PairedProject, queues: Queues, job: int, resource: int) -> int:
    return int(project.holds[queues.way[job], 1] == resource)


@step
def _retime(project: PairedProject, queues: Queues, waiting: Ints) -> int:
    """Returns the makespan."""
    count, known, makespan = len(queues.order), 0, 0
    for job in range(count):
        waiting[job] = project.first[AHEAD, job + 1] - project.first[AHEAD, job]
        waiting[job] += (queues.neighbour[AHEAD, job, 0] >= 0) + (
            queues.neighbour[AHEAD, job, 1] >= 0
        )
        if waiting[job] == 0:
            queues.order[known], known = job, known + 1
    for place in range(count):
        job = queues.order[place]
        for arc in range(project.first[BEHIND, job] - 2, project.first[BEHIND, job + 1]):
            side = project.first[BEHIND, job] - 1 - arc
            other = (
                queues.neighbour[BEHIND, job, side] if side >= 0 else project.linked[BEHIND, arc]
            )
            waiting[other] -= 1
            if other >= 0 and waiting[other] == 0:
                queues.order[known], known = other, known + 1
    for direction in range(2):
        for place in range(count):
            job, longest = queues.order[count - 1 - place if direction else place], 0
            for arc in range(project.first[direction, job], project.first[direction, job + 1]):
                longest = max(longest, queues.path[direction, project.linked[direction, arc]])
            queues.route[direction, job] = longest
            for side in range(2):
                longest = max(
                    longest, queues.path[direction, queues.neighbour[direction, job, side]]
                )
            queues.path[direction, job] = longest + queues.duration[job]
            makespan = max(makespan, queues.path[direction, job])
    return makespan


@step
def _path_without(
    queues: Queues, direction: int, job: int, side: int, moved: int, reach: int
) -> int:
    """The path up to and with a job that ``moved`` has passed, if its queue lets it start at
    ``reach``."""
    other = queues.neighbour[direction, job, 1 - side]
    across = 0 if other == moved else queues.path[direction, other]
    return max(reach, queues.route[direction, job], across) + queues.duration[job]


@step
def _survey(
    project: PairedProject, queues: Queues, memory: RunMemory, job: int, resource: int
) -> None:
    """List the places in a queue at which the job closes no cycle with its arcs."""
    head, tail = queues.route[AHEAD, job], queues.route[BEHIND, job]
    openings, count, own = memory.openings, 0, -1
    ahead, behind = -1, queues.front[resource]
    while count < OPENING_SHAPE[0]:
        if behind == job:
            own, behind = (
                count,
                queues.neighbour[BEHIND, job, _side(project, queues, job, resource)],
            )
        ends_later = behind < 0 or queues.path[AHEAD, behind] > head
        leads_further = queues.path[BEHIND, behind] > tail
        if ends_later or not leads_further:
            openings[resource, count, AHEAD], openings[resource, count, BEHIND] = ahead, behind
            openings[resource, count, _REACH + AHEAD] = queues.path[AHEAD, ahead]
            openings[resource, count, _REACH + BEHIND] = queues.path[BEHIND, behind]
            count += 1
        if ends_later and not leads_further:
            break
        ahead, behind = (
            behind,
            queues.neighbour[BEHIND, behind, _side(project, queues, behind, resource)],
        )
    if own >= 0:
        for direction in range(2):
            stride = 1 - 2 * direction
            for at in range(own + stride, -1 if direction else count, stride):
                passed, reach = openings[resource, at, direction], _REACH + direction
                side, before = (
                    _side(project, queues, passed, resource),
                    openings[resource, at - stride, reach],
                )
                openings[resource, at, reach] = _path_without(
                    queues, direction, passed, side, job, before
                )
    shortest = NEVER
    for at in range(count):
        through = max(head, openings[resource, at, _REACH]) + max(
            tail, openings[resource, at, _REACH + 1]
        )
        shortest = min(shortest, through)
    memory.survey[resource, _OPENINGS], memory.survey[resource, _SHORTEST] = count, shortest


@step
def _may_lead_to(queues: Queues, one: int, other: int) -> bool:
    """False if there is surely no path from one job to the other."""
    if one < 0 or other < 0 or one == other:
        return one >= 0 and one == other
    ends_before = queues.path[AHEAD, one] <= queues.path[AHEAD, other] - queues.duration[other]
    return (
        ends_before
        and queues.path[BEHIND, other] <= queues.path[BEHIND, one] - queues.duration[one]
    )


@step
def _consider(
    project: PairedProject, queues: Queues, memory: RunMemory, job: int, way: int, state: Ints
) -> None:
    """Keep the best pair of places, and of equal ones any with the same chance."""
    one, other, best = project.holds[way, 0], project.holds[way, 1], memory.counters
    for at in range(memory.survey[one, _OPENINGS]):
        for other_at in range(memory.survey[other, _OPENINGS]):
            estimate = project.duration[way]
            for direction in range(2):
                reach = memory.openings[one, at, _REACH + direction]
                other_reach = memory.openings[other, other_at, _REACH + direction]
                estimate += max(queues.route[direction, job], reach, other_reach)
            if estimate > best[_ESTIMATE]:
                continue
            ahead, other_ahead = (
                memory.openings[one, at, AHEAD],
                memory.openings[other, other_at, AHEAD],
            )
            if (
                way == queues.way[job]
                and ahead == queues.neighbour[AHEAD, job, 0]
                and other_ahead == queues.neighbour[AHEAD, job, 1]
            ):
                continue
            if _may_lead_to(queues, memory.openings[one, at, BEHIND], other_ahead):
                continue
            if _may_lead_to(queues, memory.openings[other, other_at, BEHIND], ahead):
                continue
            best[_TIES] = 1 if estimate < best[_ESTIMATE] else best[_TIES] + 1
            if below(state, best[_TIES]) == 0:
                best[_ESTIMATE], best[_JOB], best[_WAY] = estimate, job, way
                best[_PLACE], best[_OTHER_PLACE] = ahead, other_ahead


@step
def _try_ways(
    project: PairedProject, queues: Queues, memory: RunMemory, job: int, state: Ints
) -> int:
    """Returns the work."""
    counters, work = memory.counters, 0
    stamp = state[1] = state[1] + 1
    for way in range(project.first_way[job], project.first_way[job + 1]):
        most = counters[_ESTIMATE] - project.duration[way]
        if queues.route[AHEAD, job] + queues.route[BEHIND, job] > most:
            break
        work += _WAY_WORK
        for side in range(2):
            resource = project.holds[way, side]
            if memory.survey[resource, _SURVEYED] != stamp:
                memory.survey[resource, _SURVEYED] = stamp
                _survey(project, queues, memory, job, resource)
                work += _SURVEY_WORK
            if memory.survey[resource, _SHORTEST] > most:
                break
            if side:
                _consider(project, queues, memory, job, way, state)
    return work


@step
def _link(project: PairedProject, queues: Queues, resource: int, ahead: int, behind: int) -> None:
    if ahead >= 0:
        queues.neighbour[BEHIND, ahead, _side(project, queues, ahead, resource)] = behind
    else:
        queues.front[resource] = behind
    if behind >= 0:
        queues.neighbour[AHEAD, behind, _side(project, queues, behind, resource)] = ahead


@step
def _move(
    project: PairedProject, queues: Queues, job: int, way: int, places: tuple[int, int]
) -> None:
    for side in range(2):
        ahead, behind = queues.neighbour[AHEAD, job, side], queues.neighbour[BEHIND, job, side]
        _link(project, queues, project.holds[queues.way[job], side], ahead, behind)
    queues.way[job], queues.duration[job] = way, project.duration[way]
    for side in range(2):
        resource, ahead = project.holds[way, side], places[side]
        behind = queues.front[resource]
        if ahead >= 0:
            behind = queues.neighbour[BEHIND, ahead, _side(project, queues, ahead, resource)]
        _link(project, queues, resource, ahead, job)
        _link(project, queues, resource, job, behind)


@kernel
def reinsert(
    project: PairedProject, queues: Queues, memory: RunMemory, tenure: float, work: int, state: Ints
) -> None:
    """Make the best move, turn after turn, until about so much ``work`` is done. A job rests for
    up to ``tenure`` times as many turns as the longest path has jobs."""
    count, counters = len(queues.order), memory.counters
    while True:
        makespan = _retime(project, queues, memory.waiting)
        if makespan < counters[BEST]:
            counters[BEST], counters[LAST_GAIN] = makespan, counters[TURN]
            for job in range(count):
                memory.best_way[job], memory.best_end[job] = (
                    queues.way[job],
                    queues.path[AHEAD, job],
                )
        if work <= 0:
            return
        counters[TURN] += 1
        counters[_ESTIMATE], work = NEVER, work - _JOB_WORK * count
        # Follow one longest path, at random, back from its end.
        job, seen = -1, 0
        for other in range(count):
            if queues.path[AHEAD, other] == makespan:
                seen += 1
                job = other if below(state, seen) == 0 else job
        length = 0
        while job >= 0:
            length += 1
            if memory.rests[job] <= counters[TURN]:
                work -= _try_ways(project, queues, memory, job, state)
            start, chosen, seen = queues.path[AHEAD, job] - queues.duration[job], -1, 0
            for arc in range(project.first[AHEAD, job] - 2, project.first[AHEAD, job + 1]):
                side = project.first[AHEAD, job] - 1 - arc
                other = (
                    queues.neighbour[AHEAD, job, side] if side >= 0 else project.linked[AHEAD, arc]
                )
                if other >= 0 and queues.path[AHEAD, other] == start:
                    seen += 1
                    chosen = other if below(state, seen) == 0 else chosen
            job = chosen
        if counters[_ESTIMATE] < NEVER:
            memory.rests[counters[_JOB]] = (
                counters[TURN] + 2 + below(state, 1 + int(tenure * length))
            )
            _move(
                project,
                queues,
                counters[_JOB],
                counters[_WAY],
                (counters[_PLACE], counters[_OTHER_PLACE]),
            )
