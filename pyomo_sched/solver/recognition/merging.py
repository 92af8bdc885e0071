"""The jobs, machines and rules of several blocks as those of one instance."""

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from pyomo_sched.core.arrays import FORBIDDEN, NEVER, Ints, JobArrays
from pyomo_sched.core.graph import order_by
from pyomo_sched.core.numbers import as_weights
from pyomo_sched.core.rules import retimed
from pyomo_sched.core.rules.rule import Fields, TimeChange
from pyomo_sched.core.tables.modes import NO_MACHINE, Modes
from pyomo_sched.core.tables.resources import Resources
from pyomo_sched.core.tables.setups import BARRED, Setups
from pyomo_sched.core.time.breaks import Breaks, merged
from pyomo_sched.solver.host.host import Host
from pyomo_sched.solver.recognition.common_ticks import MOST_TICKS, CommonTicks, is_whole, rounded
from pyomo_sched.solver.recognition.groups import Group
from pyomo_sched.solver.recognition.jobs import Arc, FoundJob, FoundResource, FoundWay, Lag
from pyomo_sched.solver.recognition.omissions import Omissions, Unsuitable

#: Entries in a table of durations or set-ups, which then takes 240 MB.
_MOST_CELLS = 30_000_000


@dataclass
class _IntoCommonTicks(TimeChange):
    first: int = 0
    stride: int = 1

    def lengths(self, ticks: Ints) -> Ints:
        return np.where(ticks < 0, ticks, self.stride * ticks)

    def moments(self, ticks: Ints) -> Ints:
        return np.where(ticks == NEVER, NEVER, self.first + self.stride * ticks * (ticks != NEVER))


class Merger:
    """``arrays`` has the group's jobs in their order, with no costs yet but those of their ways."""

    def __init__(self, host: Host, common: CommonTicks, group: Group) -> None:
        self._host, self._common, self._jobs = host, common, (jobs := group.jobs)
        self._place = {job: place for place, job in enumerate(jobs)}
        self.omissions = Omissions()
        self._changes = {
            block: _IntoCommonTicks(first=first, stride=common.stride[block])
            for block, first in common.first.items()
        }
        # A block whose machines have all become tools has none here.
        used = {j.block for j in jobs + group.fixed for way in j.ways if way.machine != NO_MACHINE}
        self._blocks = {b: retimed(host.blocks[b].arrays, self._changes[b]) for b in sorted(used)}
        edges = np.cumsum([0, *(each.machine_count for each in self._blocks.values())]).tolist()
        self._first_machine = dict(zip(self._blocks, edges, strict=False))
        self._machine_count = edges[-1]
        self._with_modes = [job for job in jobs if self._needs_modes(job)]
        earliest = common.ticks(jobs, [job.release for job in jobs])
        is_fixed = is_whole(earliest) & np.array([job.has_fixed_start for job in jobs], dtype=bool)
        release = rounded(earliest, up=False)
        companions = [self._place[job.order[0]] if len(job.order) > 1 else -1 for job in jobs]
        self.arrays = JobArrays(
            columns=self._durations(),
            machine_count=self._machine_count,
            weight=np.zeros(len(jobs)),
            release=release,
            scale=1,
            weight_scale=1,
            deadline=common.dates(jobs, [job.deadline for job in jobs], up=True),
            rejection_cost=np.array([0.0 if job.optional else math.inf for job in jobs]),
            breaks=self._breaks(group.fixed),
            closed=_fewest(self._closed()),
            setups=self._setups(),
            modes=self._modes(),
            resources=self._resources(),
            lags=self._links(group.lags)[0],
            blocking=np.array([job.blocking for job in jobs], dtype=bool),
            fixed_start=np.where(is_fixed, release, NEVER),
            companion=np.array(companions, dtype=np.int64),
            **self._precedence(group.arcs),
        )
        if self.arrays.horizon > MOST_TICKS:
            raise Unsuitable("too many ticks")

    def machine_of(self, job: FoundJob, way: FoundWay) -> int:
        """Its number in ``arrays``."""
        return way.machine + (way.machine != NO_MACHINE and self._first_machine[job.block])

    def _needs_modes(self, job: FoundJob) -> bool:
        """Whether a duration for each machine cannot tell its ways."""
        machines = {way.machine for way in job.ways}
        return (
            len(machines) < len(job.ways)
            or (NO_MACHINE in machines and self._machine_count > 0)
            or any(way.cost or way.demand != job.ways[0].demand for way in job.ways)
        )

    def _ticks(self, way: FoundWay) -> int:
        return round(way.duration / self._common.tick)

    def _durations(self) -> Ints:
        if len(self._jobs) * self._machine_count > _MOST_CELLS:
            raise Unsuitable("too many jobs and machines")
        table = np.full((len(self._jobs), max(self._machine_count, 1)), FORBIDDEN)
        for job in self._place.keys() - self._with_modes:
            for way in job.ways:
                table[self._place[job], max(self.machine_of(job, way), 0)] = self._ticks(way)
        return table[:, :1].copy() if (table == table[:, :1]).all() else table

    def _modes(self) -> Modes | None:
        """A job's rows are in the order of its ways."""
        rows = [(job, way) for job in self._with_modes for way in job.ways]
        if not rows:
            return None
        return Modes(
            np.searchsorted([self._place[job] for job, _ in rows], np.arange(len(self._jobs) + 1)),
            np.array([self.machine_of(job, way) for job, way in rows], dtype=np.int64),
            np.array([self._ticks(way) for _, way in rows], dtype=np.int64),
            as_weights(np.array([way.cost for _, way in rows]))[0],
        )

    def _resources(self) -> Resources | None:
        """Their names are the capacities of the findings."""
        with_modes = set(self._with_modes)
        demands = [() if job in with_modes else job.ways[0].demand for job in self._jobs]
        demands += [way.demand for job in self._with_modes for way in job.ways]
        numbers: dict[FoundResource, int] = {}
        amounts = Counter[tuple[int, int]]()
        for place, demand in enumerate(demands):
            for capacity, amount in demand:
                amounts[place, numbers.setdefault(capacity, len(numbers))] += amount
        if not amounts:
            return None
        places, resource, amount = np.array(
            sorted((*key, n) for key, n in amounts.items())
        ).T.copy()
        return Resources(
            tuple(numbers),
            np.array([capacity.kind for capacity in numbers], dtype=np.int64),
            (1,) * len(numbers),
            tuple(map(self._steps, numbers)),
            np.searchsorted(places, np.arange(len(demands) + 1)),
            resource,
            amount,
        )

    def _steps(self, capacity: FoundResource) -> Ints:
        if capacity.block is None:
            return capacity.steps
        begins, amounts = capacity.steps.T
        return np.column_stack((self._changes[capacity.block].moments(begins), amounts))

    def _links(self, links: Sequence[Arc | Lag]) -> tuple[Ints, Ints]:
        """Sorted rows (before, after, least time), and each one's greatest time."""
        first, tick = self._common.first, self._common.tick
        links = sorted(links, key=lambda link: (self._place[link.before], self._place[link.after]))
        pairs = np.array(
            [(self._place[it.before], self._place[it.after]) for it in links], dtype=np.int64
        )
        shift = np.array([first[it.after.block] - first[it.before.block] for it in links])
        least = rounded(np.array([link.least / tick for link in links]) + shift, up=False)
        most = np.array([link.most if isinstance(link, Arc) else math.inf for link in links]) / tick
        return np.column_stack((pairs.reshape(-1, 2), least)), rounded(most + shift, up=True)

    def _precedence(self, arcs: Sequence[Arc]) -> Fields:
        (rows, most), everyone = self._links(arcs), np.arange(len(self._jobs))
        pairs, delay = rows[:, :2].copy(), rows[:, 2].clip(min=0)
        if (most < delay).any():
            raise Unsuitable("a delay that is longer than its max_delay")
        topological = order_by(everyone, pairs, everyone)
        return {"arcs": pairs, "topological": topological, "delay": delay, "max_delay": most}

    def _breaks(self, fixed: Sequence[FoundJob]) -> tuple[Breaks, ...]:
        parts = [
            [arrays.breaks_of(machine)]
            for arrays in self._blocks.values()
            for machine in range(arrays.machine_count)
        ]
        starts = self._common.dates(fixed, [job.release for job in fixed], up=True)
        ends = self._common.dates(fixed, [job.earliest_end for job in fixed], up=False)
        for job, start, end in zip(fixed, starts, ends, strict=True):
            parts[self.machine_of(job, job.ways[0])].append(np.array([[start, end]]))
        given = [np.concatenate(each) for each in parts]
        breaks = list(map(merged, given))
        if sum(map(len, breaks)) < sum(map(len, given)):
            raise Unsuitable("a fixed job that overlaps another, or a break")
        return _fewest(breaks)

    def _closed(self) -> list[Breaks]:
        """The time before a block begins is open, so that its initial set-ups are dates."""
        return [
            arrays.closed_of(machine).clip(min=self._common.first[block])
            for block, arrays in self._blocks.items()
            for machine in range(arrays.machine_count)
        ]

    def _setups(self) -> Setups | None:
        """Each block keeps its families. The jobs of blocks without set-ups share one more."""
        given = {
            b: arrays.setups for b, arrays in self._blocks.items() if arrays.setups is not None
        }
        if not given:
            return None
        edges = np.cumsum([0, *(len(setups.initial) for setups in given.values())]).tolist()
        first, size = dict(zip(given, edges, strict=False)), edges[-1] + 1
        shared = all(len(setups.tables) == 1 for setups in given.values())
        count = 1 if shared else self._machine_count
        if count * size**2 > _MOST_CELLS:
            raise Unsuitable("too many families of set-ups")
        tables, initials = (
            np.zeros((count, size, size), np.int64),
            np.zeros((count, size), np.int64),
        )
        for block, setups in given.items():
            own = slice(first[block], first[block] + len(setups.initial))
            machine = 0 if shared else self._first_machine[block]
            machines = slice(machine, machine + self._blocks[block].machine_count)
            tables[machines, own, own] = setups.tables
            # On the machines of other blocks, which run none of these jobs, any of its own will do.
            initials[:, own] = (own_initials := self._initials(block, setups)).min(axis=0)
            initials[machines, own] = own_initials
        families = [
            first[job.block] + given[job.block].family[job.number]
            if job.block in given
            else size - 1
            for job in self._jobs
        ]
        used, family = np.unique(families, return_inverse=True)
        tables, initials = tables[:, used][:, :, used].copy(), initials[:, used].copy()
        return Setups(family, tables, initials[0]).changed(tables, initials)

    def _initials(self, block: int, setups: Setups) -> Ints:
        """They are dates, and have moved with the block's origin. They become lengths again if
        ``setup_time`` counts them, or if they end by the release dates anyway."""
        arrays, first = self._blocks[block], self._common.first[block]
        lengths = np.where(setups.initials == BARRED, BARRED, setups.initials - first)
        in_time = (setups.initials[:, setups.family] <= arrays.release).all()
        if not first or (in_time and not arrays.has_closed):
            return lengths
        if not len(self._host.blocks[block].measure("setup_time")):
            return setups.initials
        if lengths.any():
            self.omissions.add("a costed initial set-up in a block that begins after another")
        return lengths


def _fewest(by_machine: Sequence[Breaks]) -> tuple[Breaks, ...]:
    """One for all machines if they are alike, and none if they are empty."""
    if not any(map(len, by_machine)):
        return ()
    alike = all(np.array_equal(each, by_machine[0]) for each in by_machine)
    return tuple(by_machine[:1] if alike else by_machine)
