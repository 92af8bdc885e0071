"""The host with an exact model of each block, for the inner solver to branch on."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from pyomo_sched.formulations.exact import STARTS_SCOPE, Exact, order_size
from pyomo_sched.formulations.formulation import Part
from pyomo_sched.formulations.linear_ordering import Ordering
from pyomo_sched.formulations.ports import Ports
from pyomo_sched.formulations.program import Program
from pyomo_sched.formulations.start_indexed import StartIndexed
from pyomo_sched.formulations.timing_rows import needed_arcs
from pyomo_sched.formulations.windows import Windows
from pyomo_sched.solver.host.host import SHOPS
from pyomo_sched.solver.host.scaling import implied_bounds
from pyomo_sched.solver.search.large_neighbourhood_search import take
from pyomo_sched.solver.search.sequencing import Sequencing, tie_measures
from pyomo_sched.solver.search.task import Task, lifted

#: A start with a delay has two variables and a row.
_WITH_DELAY = 3


class ExactMip:
    """A block has a variable for each start if ``by_starts`` or its load is used, and else the
    compact model. No solution outside the ``windows`` may be better than the best."""

    def __init__(
        self, task: Task, by_starts: bool = False, windows: Sequence[Windows] | None = None
    ) -> None:
        self._task, blocks = task, task.host.blocks
        bounded = task.bounded
        if task.incumbent.best is not None:
            bounded = implied_bounds(task.host, task.incumbent.cutoff)
        self._windows = [Windows.of(ports, bounded) for ports in blocks]
        for block, other in enumerate(windows or ()):
            self._windows[block] = self._windows[block].narrowed(other.first, other.last)
        self._by_starts = [
            (by_starts or bool(ports.load.size)) and STARTS_SCOPE.admits(ports.arrays)
            for ports in blocks
        ]

    @property
    def size(self) -> float:
        """About the number of variables."""
        size, each = 0.0, 1 if self._task.whole_starts else _WITH_DELAY
        for ports, windows, by_starts in zip(
            self._task.host.blocks, self._windows, self._by_starts, strict=True
        ):
            arrays = ports.arrays
            ticks = float(windows.last.max(initial=0)) * arrays.machine_count
            size += by_starts * max(each * windows.size, ticks)
            size += order_size(arrays, ports.horizon_ticks) * (
                not by_starts or arrays.setups is not None
            )
            size += windows.first.size * max(map(len, (*arrays.breaks, *arrays.closed)), default=0)
        return size

    def branch(self, seconds: float) -> bool:
        """Solve it, from the best solution so far. Returns whether that came to an end."""
        task, incumbent, best = self._task, self._task.incumbent, self._task.incumbent.best
        parts = list(map(self._part, task.host.blocks, self._windows, self._by_starts))

        def enough(bound: float) -> bool:
            incumbent.prove(bound)
            return incumbent.finished

        start = None if best is None else lifted(best, parts)
        answer = task.solve(self._program(parts), seconds, start=start, enough=enough, major=True)
        take(task, answer)
        if answer.status == "infeasible" and incumbent.best is None:
            incumbent.prove(math.inf)
        incumbent.prove(answer.bound, exhausted=answer.status == "optimal")
        return answer.status != "stopped"

    def _part(self, ports: Ports, windows: Windows, by_starts: bool) -> Part:
        arrays = ports.arrays
        if by_starts:
            starts = StartIndexed(windows, self._task.whole_starts)
            return Exact.by_starts(arrays, needed_arcs(arrays), starts)
        if not SHOPS.admits(arrays):
            return Exact.by_order(arrays, needed_arcs(arrays), windows, ports.horizon_ticks)
        return Sequencing.of(arrays, Ordering.of(windows, np.ones(arrays.job_count, dtype=bool)))

    def _program(self, parts: Sequence[Part]) -> Program:
        task, builder = self._task, self._task.host.builder()
        for block, (ports, part) in enumerate(zip(task.host.blocks, parts, strict=True)):
            tie_measures(builder, ports, part.lay_out(builder, ports))
            if task.host.has_plant:
                continue
            (cuts := task.cuts[block]).add_spans(builder)
            if isinstance(part, Exact) and isinstance(part.timing, StartIndexed):
                cuts.add_to_starts(builder, part.timing)
        program = builder.program()
        for ports, windows in zip(task.host.blocks, self._windows, strict=True):
            program = _within(program, ports, windows)
        return program


def _within(program: Program, ports: Ports, windows: Windows) -> Program:
    low, high, arrays, able = (
        program.low.copy(),
        program.high.copy(),
        ports.arrays,
        windows.widths > 0,
    )
    first = windows.first.min(axis=1, where=able, initial=ports.horizon_ticks) * ~arrays.optional
    last = windows.last.max(axis=1, where=able, initial=0)
    low[ports.start] = np.maximum(low[ports.start], first / arrays.scale)
    high[ports.start] = np.minimum(high[ports.start], last / arrays.scale)
    high[ports.presence[~able]] = 0
    return replace(program, low=low, high=high)
