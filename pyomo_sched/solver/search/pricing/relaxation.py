"""Bounds and solutions from the runs' LP: ever finer periods, rounding, diving and branching."""

import heapq
import math
import sys
from collections.abc import Iterator, Sequence
from itertools import count

import numpy as np

from pyomo_sched.core.arrays import REJECTED, Floats, Ints
from pyomo_sched.core.clock import Clock
from pyomo_sched.core.schedule import Schedule, table_of, timing_of
from pyomo_sched.formulations.ports import Ports
from pyomo_sched.formulations.windows import Windows
from pyomo_sched.rounding.list_scheduling import EARLIEST, list_schedule
from pyomo_sched.rounding.points import Points
from pyomo_sched.solver.host.host import Host
from pyomo_sched.solver.search.large_neighbourhood_search import complete
from pyomo_sched.solver.search.pricing.master import Layout, Master, edges_of
from pyomo_sched.solver.search.pricing.runs import Lanes
from pyomo_sched.solver.search.task import Task

_ALPHAS = (0.5, 0.9, 0.15)
_FIRST_PERIODS, _REFINING = 10, 3
#: Finer periods than so many to a job gain next to nothing.
_PERIODS_PER_JOB = 64
#: A finer grid is worth its time if the last has closed this part of the gap that is left.
_LEAST_GAIN = 0.15
_MOST_RUNS = 6_000_000
#: The next grid takes about this many times as long.
_SLOWING = 3
#: Fine periods cover at most this many times the length of the best solution.
_REACH = 1.2
_WHOLE = 1e-4


class Relaxation:
    def __init__(self, task: Task) -> None:
        self._task = task
        self._lanes = [Lanes(task, *pair) for pair in zip(task.host.blocks, task.cuts, strict=True)]
        self._options = sum(len(each.job) for each in self._lanes)
        #: By block, the tick up to which good solutions use it.
        self._busy = list(map(self._first_end, task.host.blocks))
        self._master: Master | None = None
        self._mixtures: list[Schedule] = []

    def _first_end(self, ports: Ports) -> float:
        arrays, ready = ports.arrays, self._task.bounded.low[ports.start].max(initial=0)
        ready = max(ready * arrays.scale, arrays.release.max(initial=0))
        return float(ready + arrays.shortest.sum() / arrays.machine_count)

    def _layout(self, periods: int) -> Layout:
        edges = [
            edges_of(each, busy, min(periods, _finest(each.ports, busy)))
            for each, busy in zip(self._lanes, self._busy, strict=True)
        ]
        return Layout(self._task, self._lanes, edges)

    def solve_whole(self, runs: float, seconds: float) -> bool:
        """Give the inner solver a grid with about so many runs. Returns whether it finished."""
        task = self._task
        layout = self._layout(max(2, int(runs / (2 * self._options + 1))))
        program, chosen = layout.with_every_run()
        answer = task.solve(program.relaxed(), seconds, major=True)
        task.incumbent.prove(np.inf if answer.status == "infeasible" else answer.bound)
        if answer.x is not None and answer.status != "unbounded":
            edges = layout.program.column_count + np.cumsum([0, *(len(c[0]) for c in chosen)])
            shares = np.split(answer.x, edges)[1:]
            parts = zip(layout.runs, chosen, shares, strict=False)
            self._round(answer.x, [runs.mixture(*pair, share) for runs, pair, share in parts])
        return answer.status != "stopped"

    def refine(self, seconds: float) -> bool:
        """Generate columns on ever finer grids. Returns whether any was solved."""
        task, clock, periods = self._task, self._task.clock.within(seconds), _FIRST_PERIODS
        before = -math.inf
        # HiGHS can crash in a process that has loaded OR-Tools.
        while task.open and task.provable and "ortools" not in sys.modules:
            timer, best = Clock(0), task.incumbent.best
            guides = [each for each in (self._mixtures, best and best.schedules) if each]
            price = _first_price(task.host) if self._master is None else self._master.dearest_tick()
            master = Master(task, self._layout(periods), guides, price)
            solved = master.optimize(clock, self._precision)
            if master.bound == math.inf:
                return False
            task.incumbent.prove(master.bound)
            if not solved:
                break
            master.keep_prices()
            self._master, self._mixtures, spent = master, master.mixtures(), timer.elapsed
            blocks = zip(task.host.blocks, self._busy, strict=True)
            finest = max(_finest(*pair) for pair in blocks)
            self._busy = master.busy_until()
            if (best := task.incumbent.best) is not None:
                # A job that costs nothing may stray to the horizon in part.
                ends = (timing_of(each).completion.max(initial=0) for each in best.schedules)
                self._busy = [
                    min(b, _REACH * end or b) for b, end in zip(self._busy, ends, strict=True)
                ]
            most = _MOST_RUNS // (2 * self._options + 1)
            if periods == _FIRST_PERIODS:
                task.seeds.append(next(self._roundings(master.x, self._mixtures)))
            elif periods >= finest or _SLOWING * spent > clock.left:
                break
            gap = min(task.incumbent.cost - master.bound, abs(master.bound) / 4)
            if periods >= most or master.bound - before < _LEAST_GAIN * gap:
                break
            before = master.bound
            periods = min(_REFINING * periods, most)
        if self._master is not None and task.open:
            self._round(self._master.x, self._mixtures)
        return self._master is not None

    def _precision(self, cost: float) -> float:
        """Generating runs ends once the bound is this near to the LP's ``cost``."""
        gap = min(self._task.incumbent.cost - cost, 0.02 * abs(cost))
        return max(0.02 * gap, 1e-7 * (1 + abs(cost)))

    def windows(self) -> list[Windows] | None:
        """By block, those outside which no solution is as good as the best."""
        best = self._task.incumbent.best
        return None if best is None or self._master is None else self._master.windows(best.cost)

    def _round(self, x: Floats, mixtures: Sequence[Schedule]) -> None:
        task = self._task
        budget = task.clock.within(task.clock.share(0.1))
        for guess in self._roundings(x[: task.host.program.column_count], mixtures):
            if task.open and budget.left > 0:
                task.seeds.appendleft(guess)
                complete(task, guess, max(budget.left / 2, 0.2))

    def _roundings(self, x: Floats, mixtures: Sequence[Schedule]) -> Iterator[Floats]:
        host, x = self._task.host, x.copy()
        listed = [
            [
                _by_alpha_points(lanes, each, x, alpha)
                for lanes, each in zip(self._lanes, mixtures, strict=True)
            ]
            for alpha in _ALPHAS
        ]
        # The LP's own times come first, because only they keep its idle time.
        for lanes, schedule in zip(self._lanes, listed[0], strict=True):
            if lanes.pooled:
                machines = np.arange(lanes.ports.arrays.machine_count)
                x[lanes.ports.assign] = timing_of(schedule).machine[:, None] == machines
        yield x
        if host.columns("load").size:
            # Between two cheap hours, the mean of a job's starts lies in a dear one.
            x = x.copy()
            for ports, mixture in zip(host.blocks, mixtures, strict=True):
                table = table_of(mixture)
                pieces = np.argsort(table.share)
                x[ports.start[table.job[pieces]]] = table.start[pieces] / ports.arrays.scale
            yield x
        for schedules in listed:
            yield host.with_schedules(x, schedules)

    def _choices(self) -> tuple[Ints, Ints]:
        """The host's integer columns, and the choices of job and machine that it looks at."""
        host = self._task.host
        named = host.mask("assign", "present") & np.isin(
            np.arange(len(host.own)), host.program.column
        )
        return np.flatnonzero(host.own & host.program.integer), np.flatnonzero(named)

    def dive(self, seconds: float) -> None:
        """Fix the choices that are nearest to whole, some at a time, and round at the end."""
        task, master, clock = self._task, self._master, self._task.clock.within(seconds)
        if master is None:
            return
        program, (own, named) = task.host.program, self._choices()
        columns = np.append(own, named)
        low, high = program.low[columns], program.high[columns]
        x, mixtures, part, moved = master.x.copy(), self._mixtures, 0.3, False
        while len(open_ := np.flatnonzero(_fractions(x[columns]) > _WHOLE)):
            value = x[columns]
            # Choosing a machine decides more than barring one.
            target = np.where(np.isin(columns, named), np.ceil(value - _WHOLE), value.round())
            batch = open_[np.argsort(np.abs(target - value)[open_])][: math.ceil(part * len(open_))]
            other = np.where(target > value, target - 1, target + 1)
            tries = [(batch, target), (batch[:1], target), (batch[:1], other)][len(batch) == 1 :]
            for chosen, wanted in tries:
                trial_low, trial_high = low.copy(), high.copy()
                trial_low[chosen] = trial_high[chosen] = wanted[chosen]
                master.restrict(columns, trial_low, trial_high)
                ended = master.optimize(clock, lambda cost: 10 * self._precision(cost))
                if not ended or (master.bound < math.inf and not master.overloaded):
                    break
                part /= 2
            if not ended or master.bound == math.inf:
                break
            low, high, part, moved = trial_low, trial_high, min(0.3, 1.3 * part), True
            x, mixtures = master.x.copy(), master.mixtures()
        master.restrict(columns, program.low[columns], program.high[columns])
        if moved:
            self._round(x, mixtures)

    def branch(self, seconds: float) -> None:
        """Branch and price on the host's integer variables, the least bound first."""
        task, master, clock = self._task, self._master, self._task.clock.within(seconds)
        program, incumbent, (columns, _) = task.host.program, task.incumbent, self._choices()
        if master is None or not len(columns):
            return
        tie, leaves = count(), math.inf
        nodes = [(incumbent.bound, next(tie), program.low[columns], program.high[columns])]
        reach = 1 + np.abs(program.cost[columns])
        while nodes and task.open and nodes[0][0] < min(leaves, incumbent.cost):
            bound, _, low, high = nodes[0]
            master.restrict(columns, low, high)
            if not master.optimize(clock, self._precision, incumbent.cost):
                break
            heapq.heappop(nodes)
            if (bound := max(bound, master.bound)) < incumbent.cost:
                value = master.x[columns]
                fractions = _fractions(value)
                if fractions.max() <= _WHOLE:
                    leaves = min(leaves, bound)
                    self._round(master.x, master.mixtures())
                else:
                    at = (
                        np.arange(len(value)) == (fractions * reach * (fractions > _WHOLE)).argmax()
                    )
                    heapq.heappush(
                        nodes, (bound, next(tie), low, np.where(at, np.floor(value), high))
                    )
                    heapq.heappush(
                        nodes, (bound, next(tie), np.where(at, np.ceil(value), low), high)
                    )
            # That nothing is feasible is for the inner solver to confirm.
            if (
                least := min(leaves, incumbent.cost, nodes[0][0] if nodes else math.inf)
            ) < math.inf:
                incumbent.prove(least)
        master.restrict(columns, program.low[columns], program.high[columns])


def _first_price(host: Host) -> float:
    """A guess at what a tick is worth: it delays all jobs of a block."""
    costs = np.abs(host.program.cost)
    return max(costs[ports.completion].sum() / ports.arrays.scale for ports in host.blocks)


def _fractions(values: Floats) -> Floats:
    return np.abs(values - values.round())


def _finest(ports: Ports, busy: float) -> int:
    mean = ports.mean_duration * ports.arrays.scale
    return max(_FIRST_PERIODS, math.ceil(busy / max(1, mean / _PERIODS_PER_JOB)))


def _by_alpha_points(lanes: Lanes, mixture: Schedule, x: Floats, alpha: float) -> Schedule:
    ports, shares = lanes.ports, x[lanes.ports.assign]
    machine = np.full(len(shares), EARLIEST) if lanes.pooled else timing_of(mixture).machine.copy()
    machine[machine == REJECTED] = EARLIEST
    machine[ports.arrays.optional & (shares.sum(axis=1) < 0.5)] = REJECTED
    if not len(table_of(mixture).job):
        return list_schedule(ports.instance, ports.arrays.topological, machine)
    return list_schedule(ports.instance, Points.across(mixture).order(alpha), machine)
