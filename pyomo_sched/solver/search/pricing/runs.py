"""A block as runs: a job, a machine and a start each, which share each period's capacity.

A run takes its exact time out of each period that it meets. What it takes, and what it pushes in
the host's rows, is linear in its start between a few break points, so any other start is a mix of
those and only they need columns. The bound therefore holds for starts at any real time, and the
number of runs follows the number of periods and not the horizon.
"""

from collections import defaultdict
from typing import NamedTuple

import numpy as np

from pyomo_sched.core.arrays import Bools, Floats, Ints
from pyomo_sched.core.breaks import overlapped
from pyomo_sched.core.piece_table import PieceTable
from pyomo_sched.core.schedule import Schedule, schedule_from_table
from pyomo_sched.formulations.ports import Ports
from pyomo_sched.formulations.sheet import Sheet, Term
from pyomo_sched.formulations.windows import Windows, spread
from pyomo_sched.solver.search.cuts import Cuts
from pyomo_sched.solver.search.task import Task


class Columns(NamedTuple):
    """Columns to add to a program: their costs, and their entries by column."""

    cost: Floats
    column: Ints
    row: Ints
    value: Floats


class Lanes:
    """What is the same on every grid. A lane is a machine, or all of them if none stands out."""

    def __init__(self, task: Task, ports: Ports, cuts: Cuts) -> None:
        self.ports, self.cuts, arrays, program = ports, cuts, ports.arrays, task.host.program
        self.load_cost = program.cost[ports.load]
        self.load_in_rows = bool(np.isin(ports.load, program.column).any())
        self.pooled = task.host.pools(ports)
        self.count = 1 if self.pooled else arrays.machine_count
        windows = Windows.of(ports, task.bounded)
        #: By option, which is a job in a lane. Times are in ticks.
        self.job, self.lane = np.nonzero(windows.widths[:, : self.count])
        self.first = windows.first[self.job, self.lane].astype(np.float64)
        self.last = windows.last[self.job, self.lane].astype(np.float64)
        self.duration = arrays.duration[self.job, self.lane] * 1.0
        self.lead = _least_setups(ports)[self.job] * 1.0
        by_job = np.searchsorted(self.job, np.arange(arrays.job_count + 1))
        #: For each push, the options of its job.
        self.pushed = [np.arange(by_job[p.job], by_job[p.job + 1]) for p in cuts.pushes]

    def kinks(self) -> Floats:
        """By option, the starts at which a push bends, filled up with its first."""
        found, scale = defaultdict(set), self.ports.arrays.scale
        for push, options in zip(self.cuts.pushes, self.pushed, strict=True):
            for option in options.tolist():
                found[option].update(push.kinks(self.lane[option]))
        kinks = np.repeat(self.first[:, None], max(map(len, found.values()), default=0), axis=1)
        for option, starts in found.items():
            kinks[option, : len(starts)] = np.array(list(starts)) * scale
        return kinks


def _least_setups(ports: Ports) -> Ints:
    """By job, the time ahead of it in which its machine runs nothing else."""
    setups = ports.arrays.setups
    if setups is None:
        return np.zeros(ports.arrays.job_count, dtype=np.int64)
    table, sizes = setups.tables.min(axis=0), np.bincount(setups.family)
    alone = np.flatnonzero(sizes == 1)
    table[alone, alone] = table.max()
    return table.min(axis=0)[setups.family]


class Runs:
    """Lays its rows out on ``sheet``. A run is a row and a place in the table ``start``."""

    def __init__(self, lanes: Lanes, edges: Floats, sheet: Sheet) -> None:
        self.lanes, self.edges, ports = lanes, edges, lanes.ports
        self._scale = ports.arrays.scale
        bends = edges
        if lanes.load_cost.any():
            changes = np.diff(lanes.load_cost, prepend=0, append=0).any(axis=0)
            bends = np.union1d(edges, np.flatnonzero(changes) * self._scale)
        first, last, duration, lead = (
            each[:, None] for each in (lanes.first, lanes.last, lanes.duration, lanes.lead)
        )
        starts = [first, last, lanes.kinks(), bends - duration, bends + 0 * lead]
        starts += [edges + lead] * bool(lead.any())
        self.start = np.sort(np.hstack(starts).clip(first, last), axis=1)
        #: Infinite for a run that breaks a rule, or repeats the one before.
        self.cost = np.zeros(self.start.shape)
        self.cost[:, 1:][np.diff(self.start) == 0] = np.inf
        self._apply_lanes()
        #: The rows that may have to give way while runs are missing, and in which direction.
        self.elastic: list[tuple[Ints, float]] = []
        self._link(sheet)
        self._limit_periods(sheet)
        self._cut(sheet)

    def _apply_lanes(self) -> None:
        lanes, arrays = self.lanes, self.lanes.ports.arrays
        for lane in range(lanes.count):
            own = lanes.lane == lane
            start, end = self.start[own], self.start[own] + lanes.duration[own, None]
            if len(breaks := arrays.breaks_of(lane)):
                self.cost[own] += np.where(overlapped(breaks, start, end) < 0, 0, np.inf)
            if lanes.load_cost.any():
                bill = np.append(0, np.cumsum(lanes.load_cost[lane]))
                moments = np.arange(len(bill)) * self._scale
                self.cost[own] += np.interp(end, moments, bill) - np.interp(start, moments, bill)

    def _link(self, sheet: Sheet) -> None:
        lanes, ports = self.lanes, self.lanes.ports
        jobs, machines = ports.assign.shape
        cell = np.arange(jobs)[:, None] * lanes.count + np.arange(machines) % lanes.count
        self._assigned = sheet.row_count + lanes.job * lanes.count + lanes.lane
        sheet.rows("assigned", jobs * lanes.count, [(cell, ports.assign, -1)], 0, 0)
        self._started = sheet.row_count + lanes.job
        sheet.rows("starts", jobs, [(np.arange(jobs), ports.start, -1)], 0, 0)

    def _limit_periods(self, sheet: Sheet) -> None:
        lanes, ports, length = self.lanes, self.lanes.ports, np.diff(self.edges)
        row = np.arange(lanes.count * len(length)).reshape(lanes.count, -1)
        #: By lane and period, its row.
        self.capacity = sheet.row_count + row
        self.elastic.append((self.capacity.ravel(), -1.0))
        high = np.full(row.shape, ports.arrays.machine_count / lanes.count)
        terms: list[Term] = []
        for lane, (column, sign, shut) in () if lanes.pooled else lanes.cuts.switches.items():
            terms.append((row[lane], column, -sign))
            high[lane] = -sign * shut
        sheet.rows("capacity", row.size, terms, high=high.ravel())
        self._loaded = None
        if lanes.load_in_rows and not lanes.lead.any():
            self._loaded = sheet.row_count + row
            self.elastic += [(self._loaded.ravel(), sign) for sign in (1.0, -1.0)]
            moments = np.arange(ports.load.shape[1]) * self._scale
            period = (np.searchsorted(self.edges, moments, side="right") - 1).clip(
                max=len(length) - 1
            )
            terms = [(row[:, period], ports.load, -self._scale / length[period])]
            sheet.rows("loaded", row.size, terms, 0, 0)

    def _cut(self, sheet: Sheet) -> None:
        lanes, parts = self.lanes, []
        for push, options in zip(lanes.cuts.pushes, lanes.pushed, strict=True):
            start = self.start[options] / self._scale
            above = push.above(lanes.lane[options, None], start, start)
            if push.column < 0:
                self.cost[options] += np.where(above, np.inf, 0)
            elif above.any():
                parts.append((options, np.full(len(options), sheet.row_count), above))
                sheet.rows("demands", 1, [(0, push.column, push.sign)], low=push.floor)
        parts.append((lanes.job[:0], lanes.job[:0], self.start[:0]))
        option, row, above = map(np.concatenate, zip(*parts, strict=True))
        order = np.argsort(option, kind="stable")
        self._cut_option, self._cut_row, self._above = option[order], row[order], above[order]
        self.elastic.append((np.unique(row), 1.0))

    @property
    def allowed(self) -> Bools:
        return self.cost < np.inf

    def columns(self, option: Ints, place: Ints) -> Columns:
        lanes, start, run = self.lanes, self.start[option, place], np.arange(len(option))
        begin, end = start - lanes.lead[option], start + lanes.duration[option]
        first = (np.searchsorted(self.edges, begin, side="right") - 1).clip(min=0)
        user, period = spread(first, np.searchsorted(self.edges[:-1], end))
        opens, closes = self.edges[period], self.edges[period + 1]
        share = (np.minimum(end[user], closes) - np.maximum(begin[user], opens)) / (closes - opens)
        cut_run, cut = spread(*(self._cut_option.searchsorted(option + k) for k in (0, 1)))
        parts = [
            (run, self._assigned[option], np.ones(len(run))),
            (run, self._started[option], start / self._scale),
            (cut_run, self._cut_row[cut], -self._above[cut, place[cut_run]]),
        ]
        for rows in (self.capacity, self._loaded):
            if rows is not None:
                parts.append((user, rows[lanes.lane[option[user]], period], share))
        column, row, value = map(np.concatenate, zip(*parts, strict=True))
        kept = np.flatnonzero(np.abs(value) > 1e-9)
        kept = kept[np.argsort(column[kept], kind="stable")]
        return Columns(self.cost[option, place], column[kept], row[kept], value[kept])

    def reduced_costs(self, duals: Floats) -> Floats:
        """Of every run, at these prices of the program's rows."""
        lanes = self.lanes
        reduced = self.start * (-duals[self._started, None] / self._scale)
        reduced += self.cost
        reduced -= duals[self._assigned, None]
        price = duals[self.capacity] + (0 if self._loaded is None else duals[self._loaded])
        for lane, paid in enumerate(np.cumsum(np.pad(price, ((0, 0), (1, 0))), axis=1)):
            own = np.flatnonzero(lanes.lane == lane) if lanes.count > 1 else slice(None)
            start = self.start[own]
            reduced[own] += np.interp(start - lanes.lead[own, None], self.edges, paid) - np.interp(
                start + lanes.duration[own, None], self.edges, paid
            )
        binding = np.flatnonzero(duals[self._cut_row])
        if len(binding):
            options, first = np.unique(self._cut_option[binding], return_index=True)
            pushed = duals[self._cut_row[binding], None] * self._above[binding]
            reduced[options] += np.add.reduceat(pushed, first)
        return reduced

    def dearest_tick(self, duals: Floats) -> float:
        """The highest price of a tick on any machine."""
        return float((-duals[self.capacity] / np.diff(self.edges)).max(initial=0))

    def around(self, option: Ints, start: Floats) -> tuple[Ints, Ints]:
        """The runs of each option that are next before and after its ``start``."""
        allowed, offset = self.allowed[option], self.start[option] - start[:, None]
        before = np.where(allowed & (offset <= 0), offset, -np.inf).argmax(axis=1)
        after = np.where(allowed & (offset >= 0), offset, np.inf).argmin(axis=1)
        return np.tile(option, 2), np.append(before, after)

    def mixture(self, option: Ints, place: Ints, share: Floats) -> Schedule:
        """These runs as a fractional schedule. Those of pooled machines are on the first."""
        lanes, used = self.lanes, share > 1e-6
        option, start = option[used], self.start[option, place][used]
        end = start + lanes.duration[option]
        table = PieceTable(lanes.job[option], lanes.lane[option], start, end, share[used], True)
        return schedule_from_table(lanes.ports.instance, table)

    def windows(self, good: Bools) -> Windows:
        """Those that hold the ``good`` runs, and every start that is a mix with one of them."""
        lanes, shape = self.lanes, self.lanes.ports.assign.shape
        low = np.where(good, self.start, np.inf).min(axis=1, keepdims=True, initial=np.inf)
        high = np.where(good, self.start, -np.inf).max(axis=1, keepdims=True, initial=-np.inf)
        before = np.where(self.start < low, self.start, lanes.first[:, None]).max(axis=1, initial=0)
        after = np.where(self.start > high, self.start, lanes.last[:, None]).min(
            axis=1, initial=np.inf
        )
        first, last = np.zeros((shape[0], lanes.count)), np.full((shape[0], lanes.count), -1.0)
        first[lanes.job, lanes.lane] = np.where(good.any(axis=1), before, lanes.first)
        last[lanes.job, lanes.lane] = np.where(good.any(axis=1), after, -1)
        within = Windows.within(lanes.ports.arrays, lanes.ports.horizon_ticks)
        return within.narrowed(np.broadcast_to(first, shape), np.broadcast_to(last, shape))
