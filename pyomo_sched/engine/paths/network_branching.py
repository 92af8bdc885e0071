"""Branch and bound over the network of the time-indexed relaxation.

Every node improves the multipliers and drops the runs that their reduced costs rule out, so the
networks shrink as the tree grows. It branches on what the averaged paths leave most in doubt: a
job's start, its machine or its rejection, or the value of a maximum.
"""

from collections.abc import Generator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pyomo_sched.core.arrays import NEVER, REJECTED, Bools, Floats, Ints
from pyomo_sched.core.errors import ScheduleError
from pyomo_sched.core.schedule import schedule_from_starts
from pyomo_sched.engine.paths.grid import PathGrid
from pyomo_sched.engine.paths.network import NETWORK, likely_pairs, network_of, pruned
from pyomo_sched.engine.paths.network_beam import guide_for, search_beam, width_for
from pyomo_sched.engine.paths.network_kernel import Finish, Network, cheapest_network_paths
from pyomo_sched.engine.paths.path_averages import Averages, Mixture
from pyomo_sched.engine.paths.time_indexed import TimeIndexedRelaxation
from pyomo_sched.engine.running.compiling import INFINITE
from pyomo_sched.engine.running.problem import Problem, Tasks
from pyomo_sched.engine.running.workers import Worker
from pyomo_sched.engine.toolkit.branch_and_bound import Node, branch_and_bound
from pyomo_sched.engine.toolkit.r_algorithm import RAlgorithm

_MOST_ARCS = 15_000_000
#: Before the relaxation stalls, a network pays if it may have this many times its work at most.
_WORTH_CONNECTING = 8
#: The extra work of the beam at the root, and the least width for which a beam runs.
_FIRST_BEAM = 100_000_000
_LEAST_WIDTH = 30
#: The kinds of branching on a job, and what doubt about the latter two counts for.
_START, _MACHINE, _REJECTION = range(3)
_MACHINE_DOUBT, _REJECTION_DOUBT = 4, 16
#: What doubt about a start counts for where it does not move the job's cost.
_FLAT = 0.3
#: So that free and short jobs are branched on too, each has this much more than its own rate and
#: duration, in typical ones.
_LEAST_IMPORTANCE, _LEAST_SIZE = 0.5, 0.3
#: Times one more than the kind, this is added to each doubt, to break ties between the kinds.
_TIE_BREAK = 1e-9
#: Once the relaxation has stalled, a network is tried with up to so many times the arcs that it may
#: keep, since dominance drops most. A run has about so many arcs beside those to its neighbours.
_DOMINATED, _OTHER_ARCS = 10, 4
#: A node's first steps are no longer than this part of its gap.
_FIRST_REACH = 0.25
#: Between two prunings, a node makes so many line searches, and one more for so many jobs.
_LEAST_TURNS, _JOBS_PER_TURN = 10, 3
#: A maximum is branched on while its range is worth more than this part of the node's gap.
_WIDE_MAXIMUM = 0.25
#: In the beam, leaving a job out counts for at most so many gaps.
_MOST_GAPS = 3
#: The work of the Python around a new node, a pruning and an evaluation.
_NODE_WORK, _PRUNING_WORK, _EVALUATION_WORK = 300_000, 200_000, 10_000


def tasks(problem: Problem, rng: np.random.Generator) -> Tasks:
    return Tasks(closing=_close(problem))


def _close(problem: Problem) -> Worker:
    """Raise the relaxation's bound, and go on in the network once that is small enough.

    The grid is chosen only now, since the windows have narrowed until now.
    """
    if not (grid := PathGrid(problem)).helps:
        return
    relaxation = TimeIndexedRelaxation(problem, grid)
    incumbent, net, stalled = problem.incumbent, None, False
    connects = grid.is_exact and NETWORK.admits(problem.arrays)
    yield relaxation.lay_out(problem.marginal_costs)
    while net is None and not stalled and not incumbent.closed:
        yield from relaxation.climb()
        stalled = relaxation.ascent.stalled(incumbent.cost, roughly=connects)
        pairs, runs = likely_pairs(relaxation), len(relaxation.runs.job)
        small = pairs <= (_DOMINATED * _MOST_ARCS if stalled else _WORTH_CONNECTING * runs)
        if connects and small and not incumbent.closed:
            net = network_of(relaxation, min(pairs + _OTHER_ARCS * runs, _MOST_ARCS))
            yield 5 * pairs
    while net is None and not relaxation.ascent.stalled(incumbent.cost) and not incumbent.closed:
        yield from relaxation.climb()
    if net is not None:
        yield from _branch(relaxation, net)


def _branch(relaxation: TimeIndexedRelaxation, net: Network) -> Worker:
    incumbent, windows = relaxation.incumbent, relaxation.windows
    alive = np.packbits(np.ones(len(net.job), dtype=bool))
    state = relaxation.ascent.multipliers, relaxation.off_path, windows.makespan, windows.tardiness
    root = PathNode(relaxation, net, alive, *state, incumbent.bound, 0)
    yield from branch_and_bound(incumbent, root, len(alive))


@dataclass
class PathNode:
    """The schedules that use only the vertices that are alive."""

    relaxation: TimeIndexedRelaxation
    #: The tree's first network, and a bit for each of its vertices.
    root: Network
    alive: NDArray[np.uint8]
    multipliers: Floats
    off_path: Floats
    #: What the two maxima are at least.
    makespan: int
    tardiness: int
    bound: float
    depth: int

    def explore(self) -> Generator[int, None, list[Node] | None]:
        exploration = _Exploration(self)
        yield 5 * len(self.root.job) + _NODE_WORK
        return (yield from exploration.run())


class _Exploration:
    """The work at one node, on its own copy of the network, which open nodes need not hold."""

    def __init__(self, node: PathNode) -> None:
        self._node, self._relaxation = node, node.relaxation
        self._incumbent, self._shop = node.relaxation.incumbent, node.relaxation.shop
        self._net, self._count = node.root, len(node.multipliers)
        self._finish = Finish(node.relaxation.machines.finish_rate, node.makespan)
        self._onward = np.zeros(len(node.root.job))
        self._cut(np.unpackbits(node.alive, count=len(node.root.job)).view(bool), INFINITE)
        self._averages = Averages(len(node.relaxation.leaders), self._count)

    def run(self) -> Generator[int, None, list[Node] | None]:
        node, incumbent, relaxation = self._node, self._incumbent, self._relaxation
        ascent = RAlgorithm(self._evaluate, node.multipliers, relaxation.scale)
        # A bound that the node has inherited does not tell how far off its multipliers are.
        gap = max(incumbent.cost - min(node.bound, ascent.bound), 1e-9 * abs(incumbent.cost))
        ascent.shorten(min(1.0, _FIRST_REACH * gap / float(relaxation.scale.mean())))
        stalled, turns, spent = False, 0, 0
        while not stalled:
            for work in ascent.climb(turns, lambda: incumbent.cutoff) if turns else ():
                node.bound, spent = max(node.bound, ascent.bound), spent + work
                yield work
            node.multipliers, node.bound = ascent.multipliers, max(node.bound, ascent.bound)
            if node.bound > incumbent.cutoff:
                return []
            # Pruning reads the paths of the best multipliers, which at first were the last ones.
            if not self._prune(self._bound_here() if turns else ascent.bound):
                return []
            yield 10 * (len(self._net.head) + len(self._net.job)) + _PRUNING_WORK
            target = ascent.bound + incumbent.cost - node.bound
            stalled = turns > 0 and ascent.stalled(target, roughly=node.depth > 0)
            if stalled or (turns and not node.depth):
                yield relaxation.round(self._averages.mixture())
            turns = _LEAST_TURNS + self._count // _JOBS_PER_TURN
        mixture = self._averages.mixture()
        yield from self._try_beam(spent // 2 if node.depth else spent + _FIRST_BEAM)
        self._averages = Averages(len(relaxation.leaders), self._count)
        subgradient = np.zeros(self._count)
        self._evaluate(node.multipliers, subgradient)
        if not subgradient.any():
            yield relaxation.round(self._averages.mixture())
        return [] if node.bound > incumbent.cutoff else self._split(mixture)

    def _try_beam(self, work: int) -> Worker:
        node, relaxation = self._node, self._relaxation
        gap = self._incumbent.cutoff - self._bound_here()
        width = width_for(work, self._count)
        if width >= _LEAST_WIDTH and gap > 0:
            off_path = (node.off_path - node.multipliers).clip(0, _MOST_GAPS * gap)
            given = node.multipliers, self._finish, self._onward, self._slack, off_path
            found = yield from search_beam(
                relaxation, self._net, guide_for(self._net, *given), gap, width
            )
            if found is not None:
                yield relaxation.rounding(*found)

    def _evaluate(self, multipliers: Floats, subgradient: Floats) -> tuple[float, int]:
        node, net, averages = self._node, self._net, self._averages
        given = net, self._relaxation.machines.copies, self._finish, multipliers, node.off_path
        bound = cheapest_network_paths(
            *given, self._onward, subgradient, averages.usage, averages.next_emphasis()
        )
        bound += self._incumbent.costs.max_tardiness * node.tardiness
        bound -= self._relaxation.margin(multipliers)
        return bound, len(net.head) + 4 * len(net.job) + _EVALUATION_WORK

    def _bound_here(self) -> float:
        return self._evaluate(self._node.multipliers, np.zeros(self._count))[0]

    def _cut(self, kept: Bools, gap: float) -> None:
        self._net, self._slack = pruned(self._net, kept, self._node.multipliers, self._onward, gap)

    def _prune(self, bound: float) -> bool:
        """Drop what no better schedule uses. Returns False if a job is left with no way."""
        node, net, costs = self._node, self._net, self._incumbent.costs
        gap = self._incumbent.cutoff - bound + self._relaxation.margin(node.multipliers)
        kept = np.ones(len(net.job), dtype=bool)
        if costs.max_tardiness:
            beyond = net.end - costs.due[net.job.clip(0)] - node.tardiness
            kept &= costs.max_tardiness * beyond <= gap
        if len(self._shop.successors.to):
            kept &= self._follows_arcs()
        self._cut(kept | (net.job < 0), gap)
        node.off_path = np.where(node.off_path - node.multipliers > gap, INFINITE, node.off_path)
        ways = np.bincount(self._net.job[self._net.job >= 0], minlength=self._count)
        return bool(((ways > 0) | (node.off_path < INFINITE)).all())

    def _range(self, values: NDArray[np.int32]) -> tuple[Ints, Ints]:
        """By job, the least and the greatest of its vertices' values."""
        runs = self._net.job >= 0
        job, values = self._net.job[runs], values[runs].astype(np.int64)
        least, greatest = np.full(self._count, NEVER), np.full(self._count, -NEVER)
        np.minimum.at(least, job, values)
        np.maximum.at(greatest, job, values)
        return least, greatest

    def _follows_arcs(self) -> Bools:
        """By vertex, whether it leaves time for the predecessors and successors that must run."""
        arrays = self._incumbent.arrays
        net = self._net
        must = self._node.off_path == INFINITE
        before, after = arrays.arcs.T
        end, start = self._range(net.end)[0], self._range(net.start)[1]
        earliest, latest = np.full(self._count, -NEVER), np.full(self._count, NEVER)
        np.maximum.at(earliest, after[must[before]], (end[before] + arrays.delay)[must[before]])
        np.minimum.at(latest, before[must[after]], (start[after] - arrays.delay)[must[after]])
        job = net.job.clip(0)
        return (net.start >= earliest[job]) & (net.end <= latest[job])

    def _child(self, dropped: Bools, must_run: int | None = None, **maxima: Any) -> Node:
        node, net = self._node, self._net
        alive = np.zeros(len(node.root.job), dtype=bool)
        alive[net.origin[~dropped | (net.job < 0)]] = True
        off_path = node.off_path.copy()
        if must_run is not None:
            off_path[must_run] = INFINITE
        return replace(
            node, alive=np.packbits(alive), off_path=off_path, depth=node.depth + 1, **maxima
        )

    def _split(self, mixture: Mixture) -> list[Node] | None:
        """On a maximum, or else on the job whose doubt matters most to the cost."""
        net, node, windows = self._net, self._node, self._relaxation.windows
        if parts := self._split_maximum():
            return parts
        first, last = self._range(net.start)
        low_group, high_group = self._range(net.group)
        size = self._incumbent.arrays.shortest + _LEAST_SIZE * windows.typical_duration
        costs, jobs = self._incumbent.costs, np.arange(self._count)
        deviation = np.minimum(mixture.deviation, (last - first).clip(min=0))
        # Doubt about a start matters as far as it moves the job's cost.
        end = mixture.start + self._incumbent.arrays.shortest
        around = costs.at(jobs, end + np.outer((-1, 0, 1), deviation))
        rate = costs.rate + costs.tardy + costs.early + costs.late / windows.typical_duration
        moved = np.abs(np.diff(around, axis=0)).sum(axis=0) / (2 * rate.mean() or 1)
        importance = rate / (rate.mean() or 1) + _LEAST_IMPORTANCE
        moved += _FLAT * np.minimum(deviation, size) + _TIE_BREAK
        runs, share = mixture.runs.clip(0, 1), mixture.share.max(axis=1)
        may_go = (node.off_path < INFINITE) & (first <= last)
        # Where there is no choice, the doubt is -1.
        doubts = np.array(
            [
                np.where(first < last, moved / importance, -1),
                np.where(
                    low_group < high_group,
                    _MACHINE_DOUBT * share * (1 - share) * size + 2 * _TIE_BREAK,
                    -1,
                ),
                np.where(may_go, _REJECTION_DOUBT * runs * (1 - runs) * size + 3 * _TIE_BREAK, -1),
            ]
        )
        kind, job = np.unravel_index((doubts * importance).argmax(), doubts.shape)
        if doubts[kind, job] < 0:
            return self._settle(first, low_group)
        its = net.job == job
        if kind == _START:
            punctual = costs.due[job] - self._incumbent.arrays.shortest[job]
            crosses = around[0, job] == around[1, job] < around[2, job] or costs.late[job] > 0
            crosses &= abs(punctual - mixture.start[job]) < deviation[job]
            cut = punctual if crosses else int(mixture.start[job])
            side = net.start > np.clip(cut, first[job], last[job] - 1)
        elif kind == _MACHINE:
            groups = np.unique(net.group[its])
            side = net.group == groups[mixture.share[job, groups].argmax()]
        else:
            side = its
        return [self._child(its & side), self._child(its & ~side, int(job))]

    def _split_maximum(self) -> list[Node]:
        """Halve the range of a maximum, while the relaxation may miss much of its cost."""
        node, net, costs = self._node, self._net, self._incumbent.costs
        several = len(self._relaxation.leader) > 1
        for name, rate, values in (
            ("tardiness", costs.max_tardiness, net.end - costs.due[net.job.clip(0)]),
            ("makespan", costs.makespan * several, net.end),
        ):
            floor = getattr(node, name)
            ceiling = int(values[net.job >= 0].max(initial=floor))
            if rate * (ceiling - floor) > _WIDE_MAXIMUM * (self._incumbent.cost - node.bound):
                middle = (floor + ceiling) // 2
                nothing = np.zeros(len(values), dtype=bool)
                return [
                    self._child(nothing, None, **{name: middle + 1}),
                    self._child(values > middle),
                ]
        return []

    def _settle(self, start: Ints, group: Ints) -> list[Node] | None:
        """Each job has one way left. Offer that schedule, if it is one."""
        relaxation, incumbent = self._relaxation, self._incumbent
        machine, free = np.full(self._count, REJECTED), np.zeros(len(relaxation.leader))
        for job in np.argsort(start)[: int((start < NEVER).sum())].tolist():
            able = np.flatnonzero(relaxation.leader == relaxation.leaders[group[job]])
            machine[job] = able[free[able].argmin()]
            free[machine[job]] = start[job] + self._shop.duration[job, machine[job]]
        schedule = schedule_from_starts(incumbent.instance, machine, start)
        # With set-ups, it matters which of several like machines a job takes.
        settled = not self._shop.has_setups or len(relaxation.leaders) == len(relaxation.leader)
        try:
            schedule.validate()
        except ScheduleError:
            return [] if settled else None
        incumbent.offer(schedule)
        return [] if settled else None
