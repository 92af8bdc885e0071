"""Closing the gap: the host with the exact formulation of each block.

It solves that program's LP for a bound and roundings, drops the starts that reduced costs rule out,
and gives the MIP to the inner solver, from the best solution.
"""

import math
from dataclasses import replace

import numpy as np

from pyomo_sched.core.graph import transitive_reduction
from pyomo_sched.core.schedule import (
    Schedule,
    timing_of,
)
from pyomo_sched.formulations.exact import Exact, instant_jobs, order_size, starts_pay
from pyomo_sched.formulations.ports import Ports
from pyomo_sched.formulations.program import TOLERANCE, Program
from pyomo_sched.formulations.start_indexed import StartIndexed
from pyomo_sched.formulations.time_indexed_lp import PeriodLP
from pyomo_sched.formulations.windows import Windows
from pyomo_sched.solver.inner.request import Answer
from pyomo_sched.solver.search.cuts import cut_periods, cut_starts
from pyomo_sched.solver.search.large_neighbourhood_search import take
from pyomo_sched.solver.search.lp_relaxation import round_and_complete
from pyomo_sched.solver.search.task import Task, lifted

#: Up to so many jobs in a block, branching on their order is quicker than on their starts.
FEW_JOBS = 7
#: A cutoff must bring the start variables down to this part.
_WORTH_CUTTING = 0.8
#: A start with a delay has two variables and a row.
_WITH_DELAY = 3


class ExactMip:
    """Its size is known at once, and it is laid out when it is first solved.

    A horizon is often many times what good solutions use. So the starts past ``reach`` times the
    best solution's end count as one: the bound stays true, but the gap may stay open.
    """

    def __init__(self, task: Task, reach: float = math.inf) -> None:
        self._task = task
        best = task.incumbent.best
        ends = [timing_of(s).completion.max(initial=0) for s in best.schedules] if best else []
        cutoffs = [reach * (1 + end) for end in ends] or [math.inf] * len(task.host.blocks)
        self._starts = list(map(self._by_starts, task.host.blocks, cutoffs))
        self._parts: list[Exact] = []
        self._firsts: list[int] = []
        self._program: Program | None = None
        self._root: Answer | None = None

    def _by_starts(self, ports: Ports, cutoff: float) -> StartIndexed | None:
        starts = StartIndexed(Windows.of(ports, self._task.bounded), self._task.whole_starts)
        if ports.load.size:
            return starts
        shorter = starts.cut_off(math.ceil(min(cutoff, ports.horizon_ticks)))
        # The rows that order instant jobs take the windows for true.
        if not instant_jobs(ports.arrays, starts.windows).any():
            pays = shorter.windows.size < _WORTH_CUTTING * starts.windows.size
            starts = shorter if pays else starts
        many = ports.arrays.job_count > FEW_JOBS
        return starts if many and starts_pay(ports.arrays, starts.windows) else None

    @property
    def size(self) -> float:
        """About the number of variables."""
        pairs = zip(self._task.host.blocks, self._starts, strict=True)
        each = 1 if self._task.whole_starts else _WITH_DELAY
        return sum(each * s.windows.size if s else order_size(ports.arrays) for ports, s in pairs)

    @property
    def is_cut_off(self) -> bool:
        return any(starts and starts.cutoff < math.inf for starts in self._starts)

    @property
    def program(self) -> Program:
        if self._program is None:
            self._program = self._lay_out()
        return self._program

    def _lay_out(self) -> Program:
        task, sheet = self._task, self._task.host.sheet()
        for ports, starts in zip(task.host.blocks, self._starts, strict=True):
            arrays = ports.arrays
            arcs = transitive_reduction(arrays.arcs, arrays.topological)
            if starts is None:
                windows = Windows.of(ports, task.bounded)
                part = Exact.by_order(arrays, arcs, windows, ports.horizon_ticks)
            else:
                part = Exact.by_starts(arrays, arcs, starts)
            self._parts.append(part)
            self._firsts.append(sheet.column_count)
            part.lay_out(sheet, ports)
            if isinstance(part.timing, PeriodLP):
                cut_periods(sheet, task, ports, part.timing)
            elif isinstance(part.timing, StartIndexed):
                cut_starts(sheet, task, ports, part.timing)
        return sheet.program()

    def relax(self, seconds: float) -> bool:
        """Bound by the LP relaxation, and round. Returns whether it was solved in time."""
        task = self._task
        answer = task.solve(self.program.relaxed(), seconds, major=True)
        task.incumbent.prove(np.inf if answer.status == "infeasible" else answer.bound)
        if answer.status == "optimal" and answer.x is not None:
            self._root = answer
            fractional = map(self._fractional, task.host.blocks, self._parts, self._firsts)
            round_and_complete(task, answer.x, list(fractional))
        return answer.status != "stopped"

    def _fractional(self, ports: Ports, part: Exact, first: int) -> Schedule:
        assert self._root is not None and self._root.x is not None
        if isinstance(part.timing, StartIndexed):
            return part.timing.mixture(ports.instance, self._root.x[first:])
        return ports.schedule(self._root.x)

    @property
    def spills(self) -> bool:
        """Whether the LP relaxation or the best solution starts work past a cutoff."""
        best, root = self._task.incumbent.best, self._root
        if best is None or root is None or root.x is None:
            return False
        for starts, first, schedule in zip(self._starts, self._firsts, best.schedules, strict=True):
            if starts is not None:
                late = np.flatnonzero(starts.starts.tick >= starts.cutoff)
                if (
                    root.x[first + late].sum() > 0.5
                    or (timing_of(schedule).start >= starts.cutoff).any()
                ):
                    return True
        return False

    def branch(self, seconds: float) -> bool:
        """Solve the MIP, from the best solution so far. Returns whether it came to an end."""
        task, incumbent = self._task, self._task.incumbent
        program, best = self._pruned(), incumbent.best

        def enough(bound: float) -> bool:
            incumbent.prove(bound)
            return incumbent.finished

        start = None if best is None else lifted(best, self._parts)
        answer = task.solve(program, seconds, start=start, enough=enough, major=True)
        take(task, answer)
        if answer.status == "infeasible" and incumbent.best is None:
            incumbent.prove(np.inf)
        incumbent.prove(answer.bound, exhausted=answer.status == "optimal")
        return answer.status != "stopped"

    def _pruned(self) -> Program:
        """Without the choices whose reduced cost alone passes the best solution's cost."""
        program, root, cost = self.program, self._root, self._task.incumbent.cost
        if root is None or root.reduced_costs is None:
            return program
        room = cost - root.bound + 100 * TOLERANCE * (1 + abs(cost) / 100)
        hopeless = program.integer & (root.reduced_costs > room) & np.isfinite(program.low)
        return replace(program, high=np.where(hopeless, program.low, program.high))
