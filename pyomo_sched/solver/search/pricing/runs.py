"""A block as runs: a job, a way to run it and a start each, which share each period's capacity.

A run takes its exact time out of each period that it meets. What it takes, and what it pushes in
the host's rows, is linear in its start between a few break points, so any other start is a mix of
those and only they need columns. The bound therefore holds for starts at any real time, and the
number of runs follows the number of periods and not the horizon.
"""

from typing import NamedTuple

import numpy as np

from pyomo_sched.core.arrays import Bools, Floats, Ints
from pyomo_sched.core.piece_table import PieceTable
from pyomo_sched.core.schedule import Schedule, schedule_from_table
from pyomo_sched.core.tables.modes import NO_MODE
from pyomo_sched.core.time.breaks import overlapped
from pyomo_sched.formulations.builder import Builder, Term
from pyomo_sched.formulations.windows import Windows, spread
from pyomo_sched.solver.pacing import paced
from pyomo_sched.solver.search.pricing.options import NOISE, BlockOptions
from pyomo_sched.solver.search.pricing.resource_rows import ResourceRows, shares_of_periods


class NewColumns(NamedTuple):
    """Columns to add to a program: their costs, and their entries by column."""

    cost: Floats
    column: Ints
    row: Ints
    value: Floats


def _between(points: Floats, low: np.ndarray, high: np.ndarray) -> Floats:
    """A row for each range, with its points and then as many later ones as fill the row."""
    first = points.searchsorted(low)
    width = (points.searchsorted(high) - first).max(initial=0)
    return points[(first + np.arange(width)).clip(max=len(points) - 1)]


class Runs:
    """Adds its rows to ``builder``. A run is a row and a place in the table ``start``."""

    def __init__(self, lanes: BlockOptions, edges: Floats, builder: Builder) -> None:
        self.lanes, self.edges, ports = lanes, edges, lanes.ports
        self._scale = ports.arrays.scale
        bends = edges
        if lanes.load_cost.any():
            changes = np.diff(lanes.load_cost, prepend=0, append=0).any(axis=0)
            bends = np.union1d(edges, np.flatnonzero(changes) * self._scale)
        first, last, duration, lead = (
            each[:, None] for each in (lanes.first, lanes.last, lanes.duration, lanes.lead)
        )
        ending = _between(bends, first + duration, last + duration) - duration
        starts = [first, last, lanes.kinks(), ending, _between(bends, first, last)]
        if lead.any():
            starts.append(_between(edges, first - lead, last - lead) + lead)
        self.start = np.sort(np.hstack(starts).clip(first, last), axis=1)
        #: Infinite for a run that breaks a rule, or repeats the one before.
        self.cost = np.zeros(self.start.shape)
        self.cost[:, 1:][np.diff(self.start) == 0] = np.inf
        self._apply_lanes()
        #: The rows that may have to give way while runs are missing, and in which direction.
        self.elastic: list[tuple[Ints, float]] = []
        self._link(builder)
        self._link_cases(builder)
        self._limit_periods(builder)
        self._cut(builder)
        self._resources = ResourceRows(lanes, edges, builder)
        self.elastic += [(rows, -1.0) for rows in self._resources.rows]

    def _apply_lanes(self) -> None:
        lanes, arrays = self.lanes, self.lanes.ports.arrays
        for lane in range(min(lanes.count, arrays.machine_count)):
            own = lanes.lane == lane
            start, end = self.start[own], self.start[own] + lanes.duration[own, None]
            if len(breaks := arrays.breaks_of(lane)):
                clash = overlapped(breaks, start + NOISE, end - NOISE)
                self.cost[own] += np.where(clash < 0, 0, np.inf)
            if lanes.load_cost.any():
                bill = np.append(0, np.cumsum(lanes.load_cost[lane]))
                moments = np.arange(len(bill)) * self._scale
                self.cost[own] += np.interp(end, moments, bill) - np.interp(start, moments, bill)

    def _link(self, builder: Builder) -> None:
        lanes, ports = self.lanes, self.lanes.ports
        (jobs, places), modes = ports.presence.shape, np.arange(len(ports.mode))
        # A job's runs add up to its share of each lane, or of each mode if it has modes.
        cell = np.arange(jobs)[:, None] * lanes.count + np.arange(places) % lanes.count
        by_lane = np.isin(np.arange(jobs), lanes.job[lanes.mode != NO_MODE], invert=True)
        row = np.where(by_lane[lanes.job], cell[lanes.job, lanes.lane] + len(modes), lanes.mode)
        self._assigned = builder.row_count + row
        builder.rows("in_mode", len(modes), [(modes, ports.mode, -1)], 0, 0)
        shares = cell, ports.presence, -1.0 * by_lane[:, None]
        builder.rows("assigned", jobs * lanes.count, [shares], 0, 0)
        self._started = builder.row_count + lanes.job
        builder.rows("starts", jobs, [(np.arange(jobs), ports.start, -1)], 0, 0)

    def _link_cases(self, builder: Builder) -> None:
        """An integer variable is the mean of its values in the cases of the job's runs."""
        lanes, ports = self.lanes, self.lanes.ports
        parts = [(lanes.job[:0], lanes.job[:0], lanes.first[:0])]
        for job, cases in paced(lanes.cases.items(), stride=32):
            options, rows = lanes.options_of(job), np.arange(len(cases.columns))
            values = cases.values[lanes.case[options]]
            option, row = np.nonzero(values)
            parts.append((options[option], builder.row_count + row, values[option, row]))
            terms: list[Term] = [(rows, cases.columns, -1)]
            if not ports.arrays.optional[job]:
                builder.rows("cases", len(rows), terms, 0, 0)
                continue
            # As far as the job is absent, the variable has any value within its bounds.
            absent = builder.columns("if_absent", len(rows), -np.inf, np.inf)
            builder.rows("cases", len(rows), [*terms, (rows, absent, 1)], 0, 0)
            for sign, bound in ((1, cases.low), (-1, -cases.high)):
                terms = [(rows, absent, sign), (rows[:, None], ports.presence[job], bound[:, None])]
                builder.rows("if_absent", len(rows), terms, low=bound)
        self._case_option, self._case_row, self._case_value = map(
            np.concatenate, zip(*parts, strict=True)
        )

    def _limit_periods(self, builder: Builder) -> None:
        lanes, ports, length = self.lanes, self.lanes.ports, np.diff(self.edges)
        row = np.arange(lanes.count * len(length)).reshape(lanes.count, -1)
        #: By lane and period, its row.
        self.capacity = builder.row_count + row
        self.elastic.append((self.capacity.ravel(), -1.0))
        high = np.full(row.shape, ports.arrays.machine_count if lanes.pooled else 1.0, dtype=float)
        high[ports.arrays.machine_count :] = np.inf
        terms: list[Term] = []
        for lane, (column, sign, shut) in () if lanes.pooled else lanes.cuts.switches.items():
            terms.append((row[lane], column, -sign))
            high[lane] = -sign * shut
        builder.rows("capacity", row.size, terms, high=high.ravel())
        self._loaded = None
        if lanes.load_in_rows and not lanes.lead.any():
            self._loaded = builder.row_count + row
            self.elastic += [(self._loaded.ravel(), sign) for sign in (1.0, -1.0)]
            moments = np.arange(ports.load.shape[1]) * self._scale
            period = (np.searchsorted(self.edges, moments, side="right") - 1).clip(
                max=len(length) - 1
            )
            terms = [(row[:, period], ports.load, -self._scale / length[period])]
            builder.rows("loaded", row.size, terms, 0, 0)

    def _cut(self, builder: Builder) -> None:
        lanes, parts = self.lanes, []
        for push, options in paced(lanes.pushes, stride=32):
            start = self.start[options] / self._scale
            above = push.above(lanes.variant[options, None], start, start)
            if push.column < 0:
                self.cost[options] += np.where(above, np.inf, 0)
            elif above.any():
                parts.append((options, np.full(len(options), builder.row_count), above))
                builder.rows("demands", 1, [(0, push.column, push.sign)], low=push.floor)
        parts.append((lanes.job[:0], lanes.job[:0], self.start[:0]))
        option, row, above = map(np.concatenate, zip(*parts, strict=True))
        order = np.argsort(option, kind="stable")
        self._cut_option, self._cut_row, self._above = option[order], row[order], above[order]
        self.elastic.append((np.unique(row), 1.0))

    @property
    def cell_count(self) -> int:
        """The size of the tables that pricing goes through."""
        return self.start.size + self._above.size

    @property
    def allowed(self) -> Bools:
        return self.cost < np.inf

    def columns(self, option: Ints, place: Ints) -> NewColumns:
        lanes, start, run = self.lanes, self.start[option, place], np.arange(len(option))
        begin, end = start - lanes.lead[option], start + lanes.duration[option]
        user, period, share = shares_of_periods(self.edges, begin, end)
        cut_run, cut = spread(*(self._cut_option.searchsorted(option + k) for k in (0, 1)))
        case_run, entry = spread(*(self._case_option.searchsorted(option + k) for k in (0, 1)))
        parts = [
            (case_run, self._case_row[entry], self._case_value[entry]),
            (run, self._assigned[option], np.ones(len(run))),
            (run, self._started[option], start / self._scale),
            (cut_run, self._cut_row[cut], -self._above[cut, place[cut_run]]),
            *self._resources.entries(option, start),
        ]
        for rows in (self.capacity, self._loaded):
            if rows is not None:
                parts.append((user, rows[lanes.lane[option[user]], period], share))
        column, row, value = map(np.concatenate, zip(*parts, strict=True))
        kept = np.flatnonzero(np.abs(value) > 1e-9)
        kept = kept[np.argsort(column[kept], kind="stable")]
        return NewColumns(self.cost[option, place], column[kept], row[kept], value[kept])

    def reduced_costs(self, duals: Floats) -> Floats:
        """Of every run, at these prices of the program's rows."""
        lanes = self.lanes
        reduced = self.start * (-duals[self._started, None] / self._scale)
        reduced += self.cost
        of_case = duals[self._case_row] * self._case_value
        of_option = duals[self._assigned] + np.bincount(self._case_option, of_case, len(lanes.job))
        reduced -= of_option[:, None]
        price = duals[self.capacity] + (0 if self._loaded is None else duals[self._loaded])
        for lane, paid in enumerate(np.cumsum(np.pad(price, ((0, 0), (1, 0))), axis=1)):
            own = np.flatnonzero(lanes.lane == lane) if lanes.count > 1 else slice(None)
            start = self.start[own]
            reduced[own] += np.interp(start - lanes.lead[own, None], self.edges, paid) - np.interp(
                start + lanes.duration[own, None], self.edges, paid
            )
        self._resources.charge(reduced, self.start, duals)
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
        job, machine, mode = lanes.job[option], lanes.machine[option], lanes.mode[option]
        table = PieceTable(job, machine, start, end, share[used], fractional=True, mode=mode)
        return schedule_from_table(lanes.ports.instance, table)

    def windows(self, good: Bools) -> Windows:
        """Those that hold the ``good`` runs, and every start that is a mix with one of them."""
        lanes, shape = self.lanes, self.lanes.ports.presence.shape
        low = np.where(good, self.start, np.inf).min(axis=1, keepdims=True, initial=np.inf)
        high = np.where(good, self.start, -np.inf).max(axis=1, keepdims=True, initial=-np.inf)
        before = np.where(self.start < low, self.start, lanes.first[:, None]).max(axis=1)
        after = np.where(self.start > high, self.start, lanes.last[:, None]).min(axis=1)
        last, kept = np.full((shape[0], lanes.count), -1.0), good.any(axis=1)
        first, cells = np.full(last.shape, np.inf), (lanes.job[kept], lanes.lane[kept])
        np.minimum.at(first, cells, before[kept])
        np.maximum.at(last, cells, after[kept])
        first[last < 0] = 0
        within = Windows.within(lanes.ports.arrays, lanes.ports.horizon_ticks)
        return within.narrowed(np.broadcast_to(first, shape), np.broadcast_to(last, shape))
