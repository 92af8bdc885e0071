"""Bounds and solutions from the runs' LP: ever finer periods, rounding, diving and branching."""

import heapq
import math
import sys
from collections.abc import Sequence
from dataclasses import replace
from itertools import count
from typing import NamedTuple

import numpy as np

from pyomo_sched.core.arrays import Floats, Ints
from pyomo_sched.core.features import ALL_TERMS, PLANT_RULES, Scope
from pyomo_sched.core.schedule import Schedule, table_of, timing_of
from pyomo_sched.core.time.clock import Clock
from pyomo_sched.formulations.ports import Ports
from pyomo_sched.formulations.windows import Windows
from pyomo_sched.solver.host.host import Host
from pyomo_sched.solver.search.incumbent import HostIncumbent
from pyomo_sched.solver.search.large_neighbourhood_search import complete
from pyomo_sched.solver.search.pricing.master import Master, MasterProgram, edges_of
from pyomo_sched.solver.search.pricing.options import BlockOptions
from pyomo_sched.solver.search.pricing.roundings import roundings
from pyomo_sched.solver.search.task import Task

#: Of a set-up, a run has only the least that it can be. Arcs and lags hold between the jobs' mean
#: times. A run ends once its work is done, as if it neither paused nor blocked its machine.
_RELAXED = frozenset(
    {"set-ups", "initial set-ups by machine", "barred set-ups"}
    | {"precedence", "precedence on several machines", "delays", "limited waits", "lags"}
    | {"closed time", "endless closed time", "blocking"}
)
RUNS_SCOPE = Scope(
    "Column generation", (PLANT_RULES | ALL_TERMS | {"endless breaks"}) - _RELAXED, _RELAXED
)
#: The first grid has so many periods, and each further one so many times as many.
_FIRST_PERIODS, _REFINING = 10, 3
#: Finer periods than so many to a job gain next to nothing.
_PERIODS_PER_JOB = 64
#: A finer grid is worth its time if the last has closed this part of the gap that is left.
_LEAST_GAIN = 0.15
#: It is tried anyway if it takes this part of the time spent so far. Prices or shifts that change
#: within a period may show no gain until the periods are shorter.
_CHEAP = 0.2
#: Runs that are priced in each round, for about 50 MB a table.
_MOST_CELLS = 6_000_000
#: The next grid takes about this many times as long.
_SLOWING = 3
#: Fine periods cover at most this many times the length of the best solution.
_REACH = 1.2
_WHOLE = 1e-4
#: Bisection ends once it could gain no more than this part of the gap. It is begun only if a cutoff
#: bars so many jobs' worth of the LP's runs.
_NARROWEST, _LEAST_BARRED = 0.1, 0.5
#: It solves about so many LPs on one grid.
_BISECTIONS = 5


class _PriceGrid(NamedTuple):
    periods: int
    #: Infinite if the time ran out.
    seconds: float
    bound: float


class Relaxation:
    def __init__(self, task: Task) -> None:
        self._task = task
        self._lanes = _lanes_of(task)
        self._options = sum(len(each.job) for each in self._lanes)
        #: By block, the tick up to which the latest LP uses it.
        self._used = list(map(self._first_end, task.host.blocks))
        self._master: Master | None = None
        self._mixtures: list[Schedule] = []
        self._grids: list[_PriceGrid] = []

    @property
    def is_solved(self) -> bool:
        """Whether column generation has solved the LP on some grid."""
        return self._master is not None

    @property
    def _busy(self) -> list[float]:
        """By block, the tick up to which periods should be fine."""
        if self._master is None or (best := self._task.incumbent.best) is None:
            return self._used
        # A job that costs nothing may stray to the horizon in part.
        ends = (timing_of(each).completion.max(initial=0) for each in best.schedules)
        return [min(used, _REACH * end or used) for used, end in zip(self._used, ends, strict=True)]

    def _first_end(self, ports: Ports) -> float:
        arrays, ready = ports.arrays, self._task.bounded.low[ports.start].max(initial=0)
        ready = max(ready * arrays.scale, arrays.release.max(initial=0))
        return float(ready + arrays.shortest.sum() / max(arrays.machine_count, 1))

    def _layout(self, task: Task, lanes: Sequence[BlockOptions], periods: int) -> MasterProgram:
        edges = [
            edges_of(each, busy, min(periods, _finest(each.ports, busy)))
            for each, busy in zip(lanes, self._busy, strict=True)
        ]
        return MasterProgram(task, lanes, edges)

    def solve_whole(self, runs: float, seconds: float) -> bool:
        """Give the inner solver a grid with about so many runs. Returns whether it finished."""
        task = self._task
        if self._options > runs:
            return False  # Even two periods would be several times too many.
        layout = self._layout(task, self._lanes, max(2, int(runs / (2 * self._options + 1))))
        program, chosen = layout.with_every_run()
        answer = task.solve(program.relaxed(), seconds, major=True)
        task.incumbent.prove(np.inf if answer.status == "infeasible" else answer.bound)
        if answer.x is not None and answer.status != "unbounded":
            edges = layout.program.column_count + np.cumsum([0, *(len(c[0]) for c in chosen)])
            shares = np.split(answer.x, edges)[1:]
            parts = zip(layout.runs, chosen, shares, strict=False)
            self._round(answer.x, [runs.mixture(*pair, share) for runs, pair, share in parts])
        return answer.status != "stopped"

    def refine(self, seconds: float) -> None:
        """Generate columns on ever finer grids, from the last one on."""
        task, clock, before = self._task, self._task.clock.within(seconds), self._master
        # HiGHS can crash in a process that has loaded OR-Tools.
        if not task.provable or "ortools" in sys.modules:
            return
        while task.open and (periods := self._next_periods(clock)):
            timer, best = Clock(0), task.incumbent.best
            guides = [each for each in (self._mixtures, best and best.schedules) if each]
            price = _first_price(task.host) if self._master is None else self._master.dearest_tick()
            master = Master(task, self._layout(task, self._lanes, periods), guides, price)
            solved = master.optimize(clock, self._precision)
            if master.bound == math.inf:
                return
            task.incumbent.prove(master.bound)
            self._grids.append(
                _PriceGrid(periods, timer.elapsed if solved else math.inf, master.bound)
            )
            if solved:
                self._adopt(master)
        if self._master is not None and self._master is not before and task.open:
            self._round(self._master.x, self._mixtures)

    def _next_periods(self, clock: Clock) -> int:
        """0 if no finer grid is worth its time."""
        if not self._grids:
            return _FIRST_PERIODS
        last = self._grids[-1]
        if self._master is None or last.seconds == math.inf:
            return 0
        if len(self._grids) > 1:
            gap = min(self._task.incumbent.cost - last.bound, abs(last.bound) / 4)
            gain = last.bound - self._grids[-2].bound
            seconds = _SLOWING * last.seconds
            pays = gain >= _LEAST_GAIN * gap or seconds < _CHEAP * self._task.clock.elapsed
            if seconds > clock.left or not pays:
                return 0
        return self._finer(last.periods, self._master)

    def _finer(self, periods: int, master: Master) -> int:
        """The periods of the grid after that of ``master``; 0 if there is none."""
        finest = max(map(_finest, self._task.host.blocks, self._busy))
        most = periods * _MOST_CELLS // (master.cell_count + 1)
        at_end = periods >= most or (periods >= finest and periods > _FIRST_PERIODS)
        return 0 if at_end else min(_REFINING * periods, most)

    def _adopt(self, master: Master) -> None:
        task, mixtures = self._task, master.mixtures()
        if self._master is None:
            task.seeds.append(next(roundings(task.host, self._lanes, master.x, mixtures)))
        master.keep_prices()
        self._master, self._mixtures, self._used = master, mixtures, master.busy_until()

    def _precision(self, cost: float) -> float:
        """Generating runs ends once the bound is this near to the LP's ``cost``."""
        gap = min(self._task.incumbent.cost - cost, 0.02 * abs(cost))
        return max(0.02 * gap, 1e-7 * (1 + abs(cost)))

    def bisect(self, seconds: float) -> None:
        """A destructive bound (Klein and Scholl, 1999).

        A cutoff on the cost narrows the windows. If the LP within those costs more than the cutoff,
        so does every solution. That pays for a maximum, of which the LP sees only each job's mean.
        """
        task, incumbent, clock = self._task, self._task.incumbent, self._task.clock.within(seconds)
        if self._master is None or math.isinf(incumbent.cost - incumbent.bound):
            return
        quick = [grid.periods for grid in self._grids if _BISECTIONS * grid.seconds < seconds]
        periods = max(quick, default=_FIRST_PERIODS)
        while periods:
            ceiling, master, timer = incumbent.cost, None, Clock(0)
            while task.open and not _is_settled(incumbent, ceiling):
                cutoff, timer = (incumbent.bound + min(ceiling, incumbent.cost)) / 2, Clock(0)
                if (host := _narrowed(task.host, cutoff)) is None:
                    incumbent.prove(cutoff)
                    continue
                if _barred(host, self._mixtures) < _LEAST_BARRED:
                    return
                trial = task.variant(host, clock.left)
                layout = self._layout(trial, _lanes_of(trial), periods)
                master = Master(trial, layout, [self._mixtures], self._master.dearest_tick())
                solved = master.optimize(clock, self._precision, cutoff)
                incumbent.prove(min(master.bound, cutoff))
                if not solved:
                    return
                ceiling = cutoff if master.bound < cutoff else ceiling
            if master is None or _BISECTIONS * _SLOWING * timer.elapsed > clock.left:
                return
            periods = self._finer(periods, master)

    def windows(self) -> list[Windows] | None:
        """By block, those outside which no solution is as good as the best."""
        best = self._task.incumbent.best
        return None if best is None or self._master is None else self._master.windows(best.cost)

    def _round(self, x: Floats, mixtures: Sequence[Schedule]) -> None:
        task = self._task
        budget = task.clock.within(task.clock.share(0.1))
        for guess in roundings(task.host, self._lanes, x, mixtures):
            if task.open and budget.left > 0:
                task.seeds.appendleft(guess)
                complete(task, guess, max(budget.left / 2, 0.2))

    def _choices(self) -> tuple[Ints, Ints]:
        """The host's integer columns, and the choices of job and machine that it looks at."""
        host = self._task.host
        named = host.mask("choices", "present") & np.isin(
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


def _lanes_of(task: Task) -> list[BlockOptions]:
    return [BlockOptions(task, *pair) for pair in zip(task.host.blocks, task.cuts, strict=True)]


def _narrowed(host: Host, cutoff: float) -> Host | None:
    """With the bounds that the cutoff implies, or None if they clash."""
    bounded = host.with_cutoff(cutoff).bounded
    narrowed = None if bounded is None else replace(host, program=bounded)
    return None if narrowed is None or narrowed.bounded is None else narrowed


def _is_settled(incumbent: HostIncumbent, ceiling: float) -> bool:
    """Whether too little lies between the bound and a cutoff that could not be proved."""
    bound, cost = incumbent.bound, incumbent.cost
    return min(ceiling, cost) - bound <= max(_NARROWEST * (cost - bound), 1e-4 * (1 + abs(bound)))


def _barred(host: Host, mixtures: Sequence[Schedule]) -> float:
    """The shares of the runs that lie outside the bounds of the host's times."""
    low, high, total = host.program.low, host.program.high, 0.0
    for ports, table in zip(host.blocks, map(table_of, mixtures), strict=True):
        early = table.start < ports.arrays.scale * low[ports.start[table.job]] - 1
        late = table.end > ports.arrays.scale * high[ports.completion[table.job]] + 1
        total += table.share[early | late].sum()
    return total


def _first_price(host: Host) -> float:
    """A guess at what a tick is worth: it delays all jobs of a block."""
    costs = np.abs(host.program.cost)
    return max(costs[ports.completion].sum() / ports.arrays.scale for ports in host.blocks)


def _fractions(values: Floats) -> Floats:
    return np.abs(values - values.round())


def _finest(ports: Ports, busy: float) -> int:
    mean = ports.mean_duration * ports.arrays.scale
    return max(_FIRST_PERIODS, math.ceil(busy / max(1, mean / _PERIODS_PER_JOB)))
