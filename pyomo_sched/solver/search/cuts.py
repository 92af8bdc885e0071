"""Cutting planes from the host's rows.

A row of the host sees only a job's mean time in a relaxation. A cut applies the row to each place
where the job may run, and takes the mean afterwards, which is stronger where the cost is convex.
"""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import combinations
from typing import NamedTuple

import numpy as np

from pyomo_sched.core.arrays import FORBIDDEN, Floats, Ints
from pyomo_sched.formulations.builder import Builder, Term
from pyomo_sched.formulations.ports import Ports
from pyomo_sched.formulations.program import TOLERANCE, Program, snapped
from pyomo_sched.formulations.start_indexed import StartIndexed
from pyomo_sched.formulations.ways import may_pause, place_of
from pyomo_sched.solver.host.bound_tightening import tightened
from pyomo_sched.solver.host.host import Host
from pyomo_sched.solver.pacing import paced
from pyomo_sched.solver.switches import is_on

#: A row gives a cut if it has at most so many variables beside those of one job, and a variable is
#: pushed by at most so many rows of one job. More would make every run dearer to price.
_MOST_OTHERS, _MOST_LINES = 3, 4
#: So many binary variables are fixed on trial, to see whether one of them shuts a machine.
_MOST_PROBED = 40
#: Rows on a machine's work for each variable that several jobs push.
_MOST_LEVELS = 30


@dataclass
class PushCut:
    """One job's start pushes ``sign`` times a column above its ``floor``, as a tardiness is pushed.

    With the column -1 nothing gives way, and the job cannot start where it would push.
    """

    job: int
    column: int
    sign: float
    floor: float
    binary: bool
    #: What each row demands: its slope in the start, and its constant by variant. A job's
    #: variants are its modes if it has any, and else the places where it may run.
    lines: list[tuple[float, Floats]] = field(default_factory=list)

    def above(self, variant: Ints, first: Floats, last: Floats) -> Floats:
        """The least push by a start between ``first`` and ``last``."""
        needs = [slope * (first if slope > 0 else last) + at[variant] for slope, at in self.lines]
        above = np.maximum(np.max(needs, axis=0) - self.floor, 0)
        return (above > TOLERANCE) * 1.0 if self.binary else above

    def kinks(self, variant: int) -> list[float]:
        """The starts between which the push is linear."""
        lines = [(0.0, self.floor), *((slope, at[variant]) for slope, at in self.lines)]
        return [(d - b) / (a - c) for (a, b), (c, d) in combinations(lines, 2) if a != c]


class Switch(NamedTuple):
    """A machine runs nothing unless ``sign * (column - shut)`` is 1."""

    column: int
    sign: int
    shut: float


class Cuts:
    """What the rows of a host say about one of its blocks."""

    def __init__(self, host: Host, bounded: Program, ports: Ports) -> None:
        self._host, self._bounded, self._ports = host, bounded, ports
        self._rows = list(_rows_on_one_job(bounded, ports)) if is_on("cuts") else []
        self.pushes = self._pushes()
        #: By machine.
        self.switches = dict(self._switches()) if is_on("cuts") else {}

    def add_spans(self, builder: Builder) -> None:
        """A variable that the ends of several jobs push, as a makespan is, waits for all their
        work on each machine."""
        ports, arrays, pushes = self._ports, self._ports.arrays, defaultdict(list)
        if arrays.modes is not None or not arrays.machine_count:
            return
        work = np.where(arrays.duration == FORBIDDEN, 0, arrays.duration) / arrays.scale
        for job, row, low in paced(self._rows):
            terms = dict(row)
            slope, given = _take_ports(terms, ports, job)
            for column, value in terms.items() if slope < 0 and len(terms) == 1 else ():
                if self._host.own[column]:
                    pushes[column, value / -slope].append((job, (given - low) / slope - work[job]))
        for (column, value), pushing in pushes.items():
            if len(pushing) < 2:
                continue
            # On each machine, each row says value * column >= completion + tail.
            tails = np.full(work.shape, -np.inf)
            for job, tail in pushing:
                tails[job] = np.maximum(tails[job], tail)
            tails[arrays.duration == FORBIDDEN] = -np.inf
            floor = min(value * self._bounded.low[column], value * self._bounded.high[column])
            for machine in range(arrays.machine_count) if np.isfinite(floor) else ():
                own = snapped(tails[:, machine], 1e-9)
                levels = np.unique(own[np.isfinite(own)])
                for tail in levels[:: 1 + len(levels) // _MOST_LEVELS]:
                    jobs = np.flatnonzero(own >= tail)
                    # The machine may get none of these jobs.
                    idle = min(floor, arrays.earliest_start[jobs].min() / arrays.scale + tail)
                    if len(jobs) > 1 and idle + work[jobs, machine].sum() > floor:
                        load = (0, ports.assign[jobs, machine], -work[jobs, machine])
                        builder.rows("spans", 1, [load, (0, column, value)], idle)

    def add_to_starts(self, builder: Builder, part: StartIndexed) -> None:
        """Strengthen ``part``, which is the latest of its kind in the builder."""
        ports, (job, machine, tick) = self._ports, part.starts
        last = tick + (not part.whole)
        begins, covered = builder.latest("begins"), builder.latest("covered")
        by_job, scale = np.searchsorted(job, np.arange(len(ports.start) + 1)), ports.arrays.scale
        for push in self.pushes:
            own = slice(by_job[push.job], by_job[push.job + 1])
            above = push.above(machine[own], tick[own] / scale, last[own] / scale)
            if push.column >= 0 and above.any():
                terms: list[Term] = [(0, push.column, push.sign), (0, begins[own], -above)]
                builder.rows("demands", 1, terms, low=push.floor)
        for number, (column, sign, shut) in self.switches.items():
            lane = covered.reshape(ports.arrays.machine_count, -1)[number]
            row = np.arange(len(lane))
            builder.rows("switched", len(row), [(row, lane, -1), (row, column, sign)], sign * shut)

    def _pushes(self) -> list[PushCut]:
        bounded, pushes = self._bounded, dict[tuple[int, int, float], PushCut]()
        for job, row, low in paced(self._rows):
            terms = dict(row)
            slope, given = _take_ports(terms, self._ports, job)
            most = {c: v * (bounded.high if v > 0 else bounded.low)[c] for c, v in terms.items()}
            for column, value in terms.items() if terms else [(-1, 1.0)]:
                rest, sign = sum(v for c, v in most.items() if c != column), np.sign(value)
                if column < 0:
                    push = PushCut(job, column, sign, 0.0, binary=True)
                else:
                    floor = bounded.low[column] if sign > 0 else -bounded.high[column]
                    width = bounded.high[column] - bounded.low[column]
                    push = PushCut(job, column, sign, floor, bounded.integer[column] and width <= 1)
                if (column < 0 or self._host.own[column]) and np.isfinite([rest, push.floor]).all():
                    lines = pushes.setdefault((job, column, sign), push).lines
                    line = -slope / abs(value), (low - rest - given) / abs(value)
                    lines += [line] * (len(lines) < _MOST_LINES)
        return list(pushes.values())

    def _switches(self) -> Iterator[tuple[int, Switch]]:
        bounded, assign = self._bounded, self._ports.assign
        on_assign = bounded.row_sums(np.isin(bounded.column, assign)) > 0
        near = np.bincount(bounded.column[on_assign[bounded.row]], minlength=bounded.column_count)
        binary = self._host.own & bounded.integer & (bounded.high - bounded.low == 1)
        suspects = np.argsort(-near * binary, kind="stable")[
            : min(_MOST_PROBED, 4 * assign.shape[1])
        ]
        for column in paced(suspects[(near * binary)[suspects] > 0].tolist(), stride=4):
            for sign, value in ((1, bounded.low[column]), (-1, bounded.high[column])):
                bounds = tightened(bounded.fixed(np.array(column), value))
                shut = () if bounds is None else (bounds[1][assign] < 0.5).all(axis=0)
                for machine in np.flatnonzero(shut).tolist():
                    yield machine, Switch(column, sign, value)


def durations_by_place(ports: Ports, job: int) -> Ints:
    """Those of a job without modes. A place where it cannot run may have any."""
    return np.resize(ports.arrays.columns[job], ports.presence.shape[1])


def _take_ports(terms: dict[int, float], ports: Ports, job: int) -> tuple[float, Floats]:
    """Remove the job's own terms. Returns their slope in its start, and their rest by variant."""
    arrays, modes = ports.arrays, ports.arrays.modes
    on_start, on_end = terms.pop(ports.start[job], 0), terms.pop(ports.completion[job], 0)
    given = np.array([terms.pop(column, 0.0) for column in ports.presence[job]])
    given += sum(terms.pop(column, 0) for column in ports.measure("present")[job : job + 1])
    duration = durations_by_place(ports, job)
    if modes is not None and len(rows := modes.rows_of(np.array([job]))):
        on_mode = [terms.pop(column, 0.0) for column in ports.mode[rows]]
        given, duration = (
            given[place_of(arrays, modes.machine[rows])] + on_mode,
            modes.duration[rows],
        )
    return on_start + on_end, given + on_end * duration / arrays.scale


def _rows_on_one_job(
    bounded: Program, ports: Ports
) -> Iterator[tuple[int, dict[int, float], float]]:
    """(job, terms, low) for each side of a short row that has a time of that job and no other.

    The cuts take a job to end once its work is done. So a side that a pause would help is left out.
    """
    owner, jobs = np.full(bounded.column_count, -1), np.arange(len(ports.start))
    owner[ports.start], owner[ports.completion], owner[ports.presence] = jobs, jobs, jobs[:, None]
    owner[ports.way], pausing_ends = (
        ports.arrays.ways.job,
        set(ports.completion[may_pause(ports.arrays)]),
    )
    owner[ports.measure("present")] = jobs[: len(ports.measure("present"))]
    is_time = np.isin(bounded.column, np.append(ports.start, ports.completion))
    others, first = bounded.row_sums(owner[bounded.column] < 0), bounded.first_entry
    for row in np.flatnonzero((bounded.row_sums(is_time) > 0) & (others <= _MOST_OTHERS)):
        entries = slice(first[row], first[row + 1])
        columns, values = bounded.column[entries], bounded.value[entries]
        owners = set(owner[columns].tolist()) - {-1}
        for sign, low in ((1, bounded.row_low[row]), (-1, -bounded.row_high[row])):
            if (
                len(owners) == 1
                and np.isfinite(low)
                and pausing_ends.isdisjoint(columns[sign * values > 0])
            ):
                yield min(owners), dict(zip(columns.tolist(), sign * values, strict=True)), low
