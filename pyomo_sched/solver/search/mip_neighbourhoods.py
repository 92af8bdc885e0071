"""MIP neighbourhoods: small programs around a solution, in which a few jobs are free.

The other jobs keep their machines and their order, but not their times, and the host's own
variables are free too. Every point of such a program is a solution of the host.
"""

from dataclasses import dataclass, replace
from itertools import combinations

import numpy as np

from pyomo_sched.core.arrays import Bools, Floats, Ints, inverse_permutation
from pyomo_sched.core.schedule import (
    Schedule,
    timing_of,
)
from pyomo_sched.formulations.exact import Exact, choice_values, lay_out_choice
from pyomo_sched.formulations.formulation import Part
from pyomo_sched.formulations.linear_ordering import Ordering
from pyomo_sched.formulations.ports import Ports
from pyomo_sched.formulations.program import Program
from pyomo_sched.formulations.sheet import Sheet
from pyomo_sched.formulations.start_indexed import StartIndexed
from pyomo_sched.formulations.timing_rows import follow_arcs, respect_dates
from pyomo_sched.formulations.windows import Windows
from pyomo_sched.rounding.list_scheduling import order_of
from pyomo_sched.solver.search.incumbent import Solution
from pyomo_sched.solver.search.task import Task, lifted

#: Where load counts, times are not continuous variables, and a kept job moves this many ticks.
_WIGGLE = 2
#: Start variables can free more jobs at once than order variables can.
_MORE_BY_STARTS = 2


@dataclass(frozen=True, eq=False)
class Resequencing:
    """The jobs along ``chains`` keep their order. ``ordering`` places the others among them."""

    chains: Ints
    ordering: Ordering

    def lay_out(self, sheet: Sheet, ports: Ports) -> None:
        respect_dates(sheet, ports)
        follow_arcs(sheet, ports, np.concatenate((self.chains, ports.arrays.arcs)), "follows")
        self.ordering.lay_out(sheet, ports)
        lay_out_choice(sheet, ports)

    def values(self, schedule: Schedule) -> Floats:
        return np.append(self.ordering.values(schedule), choice_values(schedule))


class Neighbourhood:
    """Frees ``size`` jobs of each block: a stretch of time, or else jobs from anywhere."""

    def __init__(self, task: Task, around: Solution, size: int, stretch: bool = True) -> None:
        self._task, self._around, self._size, self._stretch = task, around, size, stretch
        starts = around.x[task.host.columns("start")]
        self._moment = float(task.rng.choice(starts)) if len(starts) else 0.0
        # Blocks often list the same orders alike, so they share the lots.
        self._lots = task.rng.random(len(starts))
        self._kept_assign: list[Ints] = []
        sheet, blocks = task.host.sheet(), task.host.blocks
        self._parts = list(map(self._part, blocks, around.schedules))
        for part, ports in zip(self._parts, blocks, strict=True):
            part.lay_out(sheet, ports)
        self.program = self._with_kept_machines(sheet)

    @property
    def start(self) -> Floats:
        return lifted(self._around, self._parts)

    def _with_kept_machines(self, sheet: Sheet) -> Program:
        kept = np.concatenate([np.zeros(0, dtype=np.int64), *self._kept_assign])
        program = sheet.program().fixed(kept, self._around.x[kept])
        if self._size or self._task.host.columns("load").size:
            return program
        # Every choice is made, so what is left is an LP unless the host has integers.
        own = np.arange(program.column_count) < self._task.host.program.column_count
        return replace(program, integer=program.integer & own)

    def _part(self, ports: Ports, schedule: Schedule) -> Part:
        size = self._size * (_MORE_BY_STARTS if ports.load.size else 1)
        free = self._free(ports, schedule, size)
        self._kept_assign.append(ports.assign[~free].ravel())
        windows = Windows.of(ports, self._task.bounded)
        here = timing_of(schedule).machine[:, None] == np.arange(ports.arrays.machine_count)
        windows = Windows(windows.first, np.where(here | free[:, None], windows.last, -1))
        if ports.load.size:
            return self._restarting(ports, schedule, free, windows)
        return self._resequencing(schedule, free, windows)

    def _free(self, ports: Ports, schedule: Schedule, size: int) -> Bools:
        free, order = np.zeros(len(ports.start), dtype=bool), order_of(schedule)
        if self._stretch:
            earlier = int((timing_of(schedule).start < self._moment * ports.arrays.scale).sum())
            first = max(0, min(earlier - size // 2, len(order) - size))
            free[order[first : first + size]] = True
        else:
            free[np.argsort(self._lots[: len(free)])[: -(-size // 3)]] = True
        return free

    def _restarting(self, ports: Ports, schedule: Schedule, free: Bools, windows: Windows) -> Part:
        timing = timing_of(schedule)
        start = timing.start
        wiggle = _WIGGLE if self._stretch else 2 * _WIGGLE
        first, last = start - wiggle, start + wiggle
        if self._stretch and free.any():
            # The stretch reaches over the idle time at both of its ends.
            begin, end = start[free].min(), timing.completion[free].max()
            ends = timing.completion
            first[free] = ends[ends <= begin].max(initial=0) - wiggle
            last[free] = start[start >= end].min(initial=ports.horizon_ticks) + wiggle
        else:
            first[free], last[free] = 0, ports.horizon_ticks
        whole = self._size > 0 and not (start % 1).any()
        starts = StartIndexed(windows.narrowed(first[:, None], last[:, None]), whole)
        return Exact.by_starts(ports.arrays, ports.arrays.arcs, starts)

    def _resequencing(self, schedule: Schedule, free: Bools, windows: Windows) -> Part:
        order, machine = order_of(schedule), timing_of(schedule).machine
        kept = order[~free[order]]
        kept = kept[np.argsort(machine[kept], kind="stable")]
        chains = np.column_stack((kept[:-1], kept[1:]))[machine[kept[:-1]] == machine[kept[1:]]]
        if not self._stretch or not free.any():
            return Resequencing(chains, Ordering.of(windows, free))
        place, freed = inverse_permutation(order), np.flatnonzero(free).tolist()
        is_before = place[kept] < place[free].min()
        last_before = {machine[job]: job for job in kept[is_before]}
        first_after = {machine[job]: job for job in kept[~is_before][::-1]}
        settled = [(edge, job) for edge in last_before.values() for job in freed]
        settled += [(job, edge) for edge in first_after.values() for job in freed]
        pairs = np.array([*settled, *combinations(freed, 2)], dtype=np.int64).reshape(-1, 2)
        return Resequencing(chains, Ordering(windows, pairs, np.arange(len(pairs)) < len(settled)))
