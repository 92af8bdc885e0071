"""A binary variable for each job, machine and tick at which it may start there."""

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from pyomo_sched.core.arrays import Floats, Ints
from pyomo_sched.core.instance import Instance, arrays_of
from pyomo_sched.core.piece_table import PieceTable
from pyomo_sched.core.schedule import (
    Schedule,
    schedule_from_table,
    timing_of,
)
from pyomo_sched.formulations.ports import Ports
from pyomo_sched.formulations.sheet import Sheet, Term
from pyomo_sched.formulations.windows import Windows


class Starts(NamedTuple):
    """An entry for each binary variable, job by job."""

    job: Ints
    machine: Ints
    tick: Ints


@dataclass(frozen=True, eq=False)
class StartIndexed:
    """Keeps apart the jobs that take time. It knows nothing of precedence.

    Rounding every start down to a tick leaves no overlap, and the binaries say that schedule.
    Each has a delay of up to a tick beside it, so that a host may start a job at any moment.
    """

    windows: Windows
    #: Leave the delays out. That loses schedules, but nothing of the LP relaxation, in which a
    #: delayed start is a mix of two whole ones.
    whole: bool = False
    #: A start from this tick on stands for every later one too, and takes no room on the machine.
    cutoff: float = math.inf

    def cut_off(self, tick: int) -> "StartIndexed":
        """A relaxation with fewer variables, which is exact for schedules that start earlier."""
        first, last = self.windows.first, self.windows.last
        shorter = Windows(first, np.minimum(last, np.maximum(first, tick)))
        return replace(self, windows=shorter, cutoff=tick)

    @property
    def starts(self) -> Starts:
        widths = self.windows.widths.ravel()
        pair = np.repeat(np.arange(len(widths)), widths)
        step = np.arange(len(pair)) - (np.cumsum(widths) - widths)[pair]
        job, machine = np.divmod(pair, self.windows.first.shape[1])
        return Starts(job, machine, self.windows.first[job, machine] + step)

    def lay_out(self, sheet: Sheet, ports: Ports) -> None:
        _Layout(self, sheet, ports).add_rows()

    def values(self, schedule: Schedule) -> Floats:
        job, machine, tick = self.starts
        floor = np.floor(timing_of(schedule).start)
        late = tick >= self.cutoff
        begins = np.where(late, tick <= floor[job], tick == floor[job])
        begins &= machine == timing_of(schedule).machine[job]
        arrays, running = arrays_of(schedule.instance), begins & ~late
        change = np.zeros((arrays.machine_count, self.span(schedule.instance)))
        np.add.at(change, (machine, tick), running)
        np.subtract.at(change, (machine, tick + arrays.duration[job, machine]), running)
        delay = (begins * (timing_of(schedule).start[job] - tick))[late | (not self.whole)]
        return np.concatenate((begins, change.cumsum(axis=1).ravel(), delay))

    def span(self, instance: Instance) -> int:
        """A tick in which no machine works any more."""
        ends = (self.windows.last + arrays_of(instance).duration)[self.windows.widths > 0]
        return int(ends.max(initial=0)) + 1

    def mixture(self, instance: Instance, own: Floats) -> Schedule:
        """A solution of the LP relaxation, as whole runs that may overlap and count in part."""
        starts = self.starts
        used = np.flatnonzero(own[: len(starts.job)] > 1e-6)
        job, machine, tick = (column[used] for column in starts)
        start = tick.astype(np.float64)
        end = start + arrays_of(instance).duration[job, machine]
        table = PieceTable(job, machine, start, end, own[used], fractional=True)
        return schedule_from_table(instance, table)


class _Layout:
    def __init__(self, part: StartIndexed, sheet: Sheet, ports: Ports) -> None:
        self.sheet, self.ports, self.arrays, self.whole = sheet, ports, ports.arrays, part.whole
        self.starts = starts = part.starts
        self.duration = self.arrays.duration[starts.job, starts.machine]
        self.span = part.span(ports.instance)
        #: By start, the number of its machine and tick.
        self.slot = starts.machine * self.span + starts.tick
        self.begins = sheet.columns("begins", len(self.slot), integer=True)
        self.covered = sheet.columns("covered", self.arrays.machine_count * self.span)
        self.late = starts.tick >= part.cutoff
        #: By start, whether it has a delay; and by delay, its most ticks.
        self.delayed = self.late | (not self.whole)
        self.most = np.where(self.late, ports.horizon_ticks - starts.tick, 1)[self.delayed]
        self.delay = sheet.columns("delay", len(self.most), high=self.most)

    def add_rows(self) -> None:
        self._place_jobs()
        self._cover_ticks()
        self._limit_delays()
        if self.ports.load.size:
            self._sum_load()

    def _place_jobs(self) -> None:
        job, machine, tick = self.starts
        assign, scale = self.ports.assign.ravel(), self.arrays.scale
        terms: list[Term] = [(np.arange(len(assign)), assign, -1)]
        terms.append((job * self.arrays.machine_count + machine, self.begins, 1))
        self.sheet.rows("assigned", len(assign), terms, 0, 0)
        terms = [(np.arange(self.arrays.job_count), self.ports.start, -1)]
        origin = self.ports.origin
        terms.append((job, self.begins, (tick - origin) / scale))
        terms.append((job[self.delayed], self.delay, 1 / scale))
        self.sheet.rows("starts", self.arrays.job_count, terms, -origin / scale, -origin / scale)

    def _cover_ticks(self) -> None:
        """Count the running jobs by their changes: two terms a start, whatever its duration."""
        slots = np.arange(len(self.covered))
        later = slots[slots % self.span > 0]
        terms: list[Term] = [(slots, self.covered, -1), (later, self.covered[later - 1], 1)]
        runs = 1.0 - self.late
        terms += [(self.slot, self.begins, runs), (self.slot + self.duration, self.begins, -runs)]
        self.sheet.rows("covers", len(slots), terms, 0, 0)

    def _work(self, row_of_slot: Ints) -> list[Term]:
        """The time worked in each slot. A delay moves work from a job's start to its end."""
        terms: list[Term] = [(row_of_slot, self.covered, 1)]
        if not self.whole:
            terms.append((row_of_slot[self.slot], self.delay, self.late - 1.0))
            terms.append((row_of_slot[self.slot + self.duration], self.delay, 1.0 - self.late))
        return terms

    def _limit_delays(self) -> None:
        row, slots = np.arange(len(self.delay)), np.arange(len(self.covered))
        terms: list[Term] = [(row, self.delay, 1), (row, self.begins[self.delayed], -self.most)]
        self.sheet.rows("delays", len(row), terms, high=0)
        if not self.whole:
            self.sheet.rows("capacity", len(slots), self._work(slots), high=1)

    def _sum_load(self) -> None:
        load, scale = self.ports.load, self.arrays.scale
        machine, tick = np.divmod(np.arange(len(self.covered)), self.span)
        period = np.minimum(tick // scale, load.shape[1] - 1)
        terms = self._work(machine * load.shape[1] + period)
        terms.append((np.arange(load.size), load.ravel(), -scale))
        self.sheet.rows("loaded", load.size, terms, 0, 0)
