"""All blocks of a host as one plant, for the engine's placement step.

No rule of the plant ties two blocks, so each keeps its own ticks. Every way to run a job is a mode.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from pyomo_sched.core.arrays import ANY_MACHINE, FORBIDDEN, NEVER, Floats, Ints, JobArrays
from pyomo_sched.core.graph import order_by
from pyomo_sched.core.rules import retimed, simplified
from pyomo_sched.core.rules.rule import TimeChange
from pyomo_sched.core.tables.modes import NO_MACHINE, NO_MODE, Modes
from pyomo_sched.core.tables.resources import Resources
from pyomo_sched.core.tables.setups import Setups
from pyomo_sched.core.time.breaks import merged
from pyomo_sched.formulations.ports import Ports
from pyomo_sched.formulations.program import TOLERANCE, Program
from pyomo_sched.solver.host.host import Host


@dataclass
class _Finer(TimeChange):
    factor: int = 1

    def lengths(self, ticks: Ints) -> Ints:
        return np.where(ticks < 0, ticks, ticks * self.factor)

    def moments(self, ticks: Ints) -> Ints:
        return np.where(ticks == NEVER, NEVER, np.where(ticks == NEVER, 0, ticks) * self.factor)


class _PlacedBlock:
    """A block in ticks that are ``fineness`` times shorter, within the bounds on its columns."""

    def __init__(self, ports: Ports, bounded: Program, fineness: int, last_end: int) -> None:
        self.ports, given, low, high = ports, ports.arrays, bounded.low, bounded.high
        self.scale = scale = given.scale * fineness
        ways, present = given.ways, ports.measure("present")
        place = np.where(ways.machine == NO_MACHINE, -1, ways.machine)
        columns = np.array([ports.presence[ways.job, place], ports.way])
        allowed = given.possible_ways & (high[columns] > 0.5).all(axis=0)
        #: By job, whether it has no way. It keeps its rows of the modes all the same.
        self.barred = np.bincount(ways.job, allowed, given.job_count) == 0
        #: The rows of its ``ways`` that are modes of the plant, and their two columns.
        self.rows = np.flatnonzero(allowed | self.barred[ways.job])
        self.columns = columns[:, self.rows]
        self.optional = given.optional & (low[present] < 0.5 if len(present) else True)

        arrays = retimed(given, _Finer(factor=fineness))
        self.duration = ways.duration[self.rows] * fineness
        fixed, first = arrays.fixed_start, np.ceil(low[ports.start] * scale - TOLERANCE)
        self.release = np.maximum(arrays.release, np.where(fixed == NEVER, first, fixed))
        self.latest_start = np.minimum(fixed, np.floor(high[ports.start] * scale + TOLERANCE))
        self.latest_end = np.floor(high[ports.completion] * scale + TOLERANCE)
        idle = [np.flatnonzero(high[periods] == 0)[:, None] + (0, 1) for periods in ports.load]
        breaks = (np.append(arrays.breaks_of(i), scale * own, 0) for i, own in enumerate(idle))
        self.arrays = simplified(replace(arrays, breaks=tuple(map(merged, breaks))), last_end)


class JointPlant:
    """Jobs, machines, ways and resources are numbered through all blocks.

    The list also keeps the jobs of the pairs ``ahead`` in order, whose times are left to the rows.
    """

    def __init__(self, host: Host, bounded: Program, fineness: int, ahead: Ints) -> None:
        self.last_end = fineness * max(ports.horizon_ticks for ports in host.blocks)
        self._blocks = blocks = [
            _PlacedBlock(p, bounded, fineness, self.last_end) for p in host.blocks
        ]
        self._first_job = np.cumsum([0, *(b.arrays.job_count for b in blocks)])
        self._first_machine = np.cumsum([0, *(b.arrays.machine_count for b in blocks)])
        #: By job and by machine, the number of its block.
        self.block = np.repeat(range(len(blocks)), np.diff(self._first_job))
        self.machine_block = np.repeat(range(len(blocks)), np.diff(self._first_machine))
        #: By block, a tick in the unit of its columns.
        self.ticks: Floats = 1 / np.array([b.scale for b in blocks])
        #: By mode: the columns of its place and of itself; and its machine or mode in its block.
        self.columns = np.concatenate([b.columns for b in blocks], axis=1)
        self.label = np.concatenate([_labels(b.ports.arrays)[b.rows] for b in blocks])
        self.latest_start, self.latest_end = self._of("latest_start"), self._of("latest_end")
        self.arrays = self._arrays(ahead)

    def _of(self, name: str) -> Ints:
        return np.concatenate([getattr(b, name) for b in self._blocks]).astype(np.int64)

    def _joined(self, name: str) -> Any:
        return np.concatenate([getattr(b.arrays, name) for b in self._blocks])

    def _renumbered(self, parts: Sequence[Ints], first: Ints) -> Ints:
        """A negative number is a marker, and stays."""
        pairs = zip(parts, first.tolist(), strict=False)
        return np.concatenate([np.where(part < 0, part, part + shift) for part, shift in pairs])

    def _arrays(self, ahead: Ints) -> JobArrays:
        blocks, first, machines = self._blocks, self._first_job, int(self._first_machine[-1])
        count, own = int(first[-1]), [b.arrays for b in blocks]
        arcs, blocking = self._renumbered([a.arcs for a in own], first), self._joined("blocking")
        known = np.isin(ahead @ [count, 1], arcs @ [count, 1])
        ahead = ahead[~known & ~blocking[ahead[:, 0]]]
        jobs = np.arange(count)
        if len(order_by(jobs, np.append(arcs, ahead, 0), jobs)) < count:
            ahead = ahead[:0]
        arcs, lags = np.append(arcs, ahead, 0), self._joined("lags")
        lags[:, :2] = self._renumbered([a.lags[:, :2] for a in own], first)
        release = self._of("release")
        # A job whose window is narrow goes ahead of the others in a first list.
        horizon = np.array([b.ports.horizon * b.scale for b in blocks])[self.block]
        is_tight = self.latest_end - release < horizon / 2
        by_machine = [(a, machine) for a in own for machine in range(a.machine_count)]
        return JobArrays(
            columns=np.full((count, 1), FORBIDDEN),
            machine_count=machines,
            weight=np.ones(count),
            release=release,
            arcs=arcs,
            topological=order_by(jobs, arcs, jobs),
            scale=1,
            weight_scale=1,
            deadline=np.where(is_tight, self.latest_end, NEVER),
            rejection_cost=np.where(self._of("optional"), 0.0, np.inf),
            delay=np.append(self._joined("delay"), np.full(len(ahead), -self.last_end)),
            breaks=tuple(a.breaks_of(machine) for a, machine in by_machine),
            setups=self._setups(),
            modes=self._modes(),
            resources=self._resources(),
            closed=tuple(a.closed_of(machine) for a, machine in by_machine),
            max_delay=np.append(self._joined("max_delay"), np.full(len(ahead), NEVER)),
            lags=lags,
            blocking=blocking,
            fixed_machine=np.where(self._of("barred"), machines, ANY_MACHINE),
            companion=self._renumbered([a.companion for a in own], first),
        )

    def _modes(self) -> Modes:
        ways = [(b.ports.arrays.ways, b.rows) for b in self._blocks]
        job = self._renumbered([own.job[rows] for own, rows in ways], self._first_job)
        machine = self._renumbered([own.machine[rows] for own, rows in ways], self._first_machine)
        first = np.searchsorted(job, np.arange(len(self.block) + 1))
        return Modes(first, machine, self._of("duration"), np.zeros(len(job)))

    def _setups(self) -> Setups | None:
        """Each machine has a table of its own, so the blocks' families may share their numbers."""
        every = [b.arrays.setups for b in self._blocks]
        if len(every) == 1:
            return every[0]
        families = max(0 if setups is None else len(setups.initial) for setups in every)
        if not families or not len(self.machine_block):
            return None
        tables = np.zeros((len(self.machine_block), families + 1, families), dtype=np.int64)
        family = np.zeros(len(self.block), dtype=np.int64)
        for block, setups in enumerate(every):
            if setups is not None:
                own, size = self.machine_block == block, len(setups.initial)
                tables[own, :size, :size], tables[own, -1, :size] = setups.tables, setups.initials
                family[self.block == block] = setups.family
        return Setups(family, tables[:, :-1], tables[:, -1].min(axis=0), tables[:, -1])

    @cached_property
    def first_resource(self) -> Ints:
        """By block."""
        every = (b.arrays.resources for b in self._blocks)
        return np.cumsum([0, *(0 if each is None else len(each.kind) for each in every)])

    def _resources(self) -> Resources | None:
        every, needs, modes = [], [], len(self.block)
        for b, first in zip(self._blocks, self.first_resource.tolist(), strict=False):
            if (resources := b.arrays.resources) is not None:
                place, resource, amount = resources.needs(b.ports.arrays.demand_of_ways[b.rows])
                needs.append([modes + place, first + resource, amount])
                every.append(resources)
            modes += len(b.rows)
        if not every:
            return None
        demand, resource, amount = np.concatenate(needs, axis=1)
        return Resources(
            names=tuple(range(self.first_resource[-1])),
            kind=np.concatenate([each.kind for each in every]),
            scale=tuple(scale for each in every for scale in each.scale),
            steps=tuple(steps for each in every for steps in each.steps),
            first=np.searchsorted(demand, np.arange(modes + 1)),
            resource=resource,
            amount=amount,
        )


def _labels(arrays: JobArrays) -> Ints:
    """By way: its machine, or a number past the machines for each mode of its job."""
    ways = arrays.ways
    first = 0 if arrays.modes is None else arrays.modes.first[ways.job]
    return np.where(ways.mode == NO_MODE, ways.machine, arrays.machine_count + ways.mode - first)
