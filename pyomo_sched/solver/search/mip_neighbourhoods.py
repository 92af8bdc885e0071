"""MIP neighbourhoods: small programs around a solution, in which a few jobs are free.

The other jobs keep their machines and their order, but not their times, and the host's own
variables are free too. Every point of such a program is a solution of the host. No job of a plant
is ever free: its schedule, which must obey its rules, is only retimed.
"""

from dataclasses import replace
from itertools import combinations

import numpy as np

from pyomo_sched.core.arrays import NEVER, Bools, Floats, Ints, inverse_permutation
from pyomo_sched.core.schedule import Schedule, timing_of
from pyomo_sched.formulations.builder import Builder
from pyomo_sched.formulations.exact import Exact
from pyomo_sched.formulations.formulation import Part
from pyomo_sched.formulations.linear_ordering import Ordering
from pyomo_sched.formulations.ports import Ports
from pyomo_sched.formulations.program import Program
from pyomo_sched.formulations.start_indexed import StartIndexed
from pyomo_sched.formulations.windows import Windows
from pyomo_sched.rounding.list_scheduling import order_of
from pyomo_sched.solver.host.host import SHOPS
from pyomo_sched.solver.search.incumbent import Solution
from pyomo_sched.solver.search.retiming import Retiming
from pyomo_sched.solver.search.sequencing import Sequencing, tie_measures
from pyomo_sched.solver.search.task import Task, lifted

#: A job passes so many breaks at most, either way.
_NEAR_BREAKS = 3
#: Where load counts, times are not continuous variables, and a kept job moves this many ticks,
#: or this part of the mean duration.
_WIGGLE, _WIGGLE_SHARE = 2, 0.15
#: Start variables can free more jobs at once than order variables can.
_MORE_BY_STARTS = 2


class MipNeighbourhood:
    """Frees ``size`` jobs of each block: a stretch of time, or else jobs from anywhere."""

    def __init__(self, task: Task, around: Solution, size: int, stretch: bool = True) -> None:
        self._task, self._around, self._size = task, around, size
        # A job leaves a block that shares its choices only if it is free in the others too.
        self._stretch = stretch and not (size and task.host.shares_choices)
        starts = around.x[task.host.columns("start")]
        self._moment = float(task.rng.choice(starts)) if len(starts) else 0.0
        self._lots = task.rng.random(task.host.job_count)
        self._kept_assign: list[Ints] = []
        builder, blocks = task.host.builder(), task.host.blocks
        self._parts = list(map(self._part, blocks, around.schedules, task.host.namesakes))
        for part, ports in zip(self._parts, blocks, strict=True):
            prices = part.lay_out(builder, ports)
            if not isinstance(part, Retiming):
                tie_measures(builder, ports, prices)
        self.program = self._with_kept_machines(builder)

    @property
    def start(self) -> Floats:
        return lifted(self._around, self._parts)

    def _with_kept_machines(self, builder: Builder) -> Program:
        kept = np.concatenate([np.zeros(0, dtype=np.int64), *self._kept_assign])
        program = builder.program().fixed(kept, self._around.x[kept])
        blocks = self._task.host.blocks
        if self._size or any(ports.load.size or ports.arrays.has_breaks for ports in blocks):
            return program
        # Every choice is made, so what is left is an LP unless the host has integers.
        own = np.arange(program.column_count) < self._task.host.program.column_count
        return replace(program, integer=program.integer & own)

    def _part(self, ports: Ports, schedule: Schedule, names: Ints) -> Part:
        if not SHOPS.admits(ports.arrays):
            self._kept_assign.append(ports.choices)
            return Retiming(schedule)
        size = self._size * (_MORE_BY_STARTS if ports.load.size else 1)
        free = self._free(ports, schedule, size, self._lots[names])
        self._kept_assign.append(ports.assign[~free].ravel())
        windows = Windows.of(ports, self._task.bounded)
        here = timing_of(schedule).machine[:, None] == np.arange(ports.arrays.machine_count)
        windows = Windows(windows.first, np.where(here | free[:, None], windows.last, -1))
        if ports.load.size:
            return self._restarting(ports, schedule, free, windows)
        ordering, chains = self._resequencing(
            schedule, free, _nearby(ports, schedule, free, windows)
        )
        return Sequencing.of(ports.arrays, ordering, chains)

    def _free(self, ports: Ports, schedule: Schedule, size: int, lots: Floats) -> Bools:
        timing, free = timing_of(schedule), np.zeros(len(ports.start), dtype=bool)
        drawn, few = np.argsort(lots), -(-size // 3)
        if not self._stretch:
            free[drawn[:few]] = True
            return free
        order = _running(schedule)
        earlier = int((timing.start[order] < self._moment * ports.arrays.scale).sum())
        first = max(0, min(earlier - size // 2, len(order) - size))
        free[order[first : first + size]] = free[drawn[~timing.present[drawn]][:few]] = True
        return free

    def _restarting(self, ports: Ports, schedule: Schedule, free: Bools, windows: Windows) -> Part:
        timing = timing_of(schedule)
        start = timing.start
        wiggle = max(_WIGGLE, round(ports.mean_duration * ports.arrays.scale * _WIGGLE_SHARE))
        wiggle *= 1 if self._stretch else 2
        first, last = start - wiggle, start + wiggle
        if self._stretch and (running := free & timing.present).any():
            # The stretch reaches over the idle time at both of its ends.
            begin, end = start[running].min(), timing.completion[running].max()
            ends = timing.completion
            first[free] = ends[ends <= begin].max(initial=0) - wiggle
            last[free] = start[start >= end].min(initial=ports.horizon_ticks) + wiggle
        else:
            first[free], last[free] = 0, ports.horizon_ticks
        whole = self._size > 0 and not (start % 1).any()
        starts = StartIndexed(windows.narrowed(first[:, None], last[:, None]), whole)
        return Exact.by_starts(ports.arrays, ports.arrays.arcs, starts)

    def _resequencing(
        self, schedule: Schedule, free: Bools, windows: Windows
    ) -> tuple[Ordering, Ints]:
        """The pairs to order, and the chains of the jobs that keep their order."""
        order, machine = _running(schedule), timing_of(schedule).machine
        kept = order[~free[order]]
        kept = kept[np.argsort(machine[kept], kind="stable")]
        chains = np.column_stack((kept[:-1], kept[1:]))[machine[kept[:-1]] == machine[kept[1:]]]
        if not self._stretch or not free[order].any():
            return Ordering.of(windows, free), chains
        place, freed = inverse_permutation(order_of(schedule)), np.flatnonzero(free).tolist()
        is_before = place[kept] < place[order[free[order]]].min()
        last_before = {machine[job]: job for job in kept[is_before]}
        first_after = {machine[job]: job for job in kept[~is_before][::-1]}
        settled = [(edge, job) for edge in last_before.values() for job in freed]
        settled += [(job, edge) for edge in first_after.values() for job in freed]
        pairs = np.array([*settled, *combinations(freed, 2)], dtype=np.int64).reshape(-1, 2)
        return Ordering(windows, pairs, np.arange(len(pairs)) < len(settled)), chains


def _running(schedule: Schedule) -> Ints:
    order = order_of(schedule)
    return order[timing_of(schedule).present[order]]


def _nearby(ports: Ports, schedule: Schedule, free: Bools, windows: Windows) -> Windows:
    """Jobs that are not free stay within a few breaks of where they are or may first start."""
    first, last = np.full(windows.first.shape, 0), np.full(windows.first.shape, NEVER)
    for machine in range(ports.arrays.machine_count) if ports.arrays.has_breaks else ():
        ends = ports.arrays.breaks_of(machine)[:, 1]
        now = np.maximum(timing_of(schedule).start, windows.first[:, machine])[~free]
        passed, marks = ends.searchsorted(now, "right"), np.concatenate(([0], ends, [NEVER]))
        first[~free, machine] = marks[(passed - _NEAR_BREAKS).clip(min=0)]
        last[~free, machine] = marks[(passed + 1 + _NEAR_BREAKS).clip(max=len(ends) + 1)]
    return Windows(np.maximum(windows.first, first), np.minimum(windows.last, last))
