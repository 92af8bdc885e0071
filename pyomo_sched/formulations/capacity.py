"""The capacity rows of the LP of runs. A machine is a resource of which there is one."""

from typing import NamedTuple

import numpy as np

from pyomo_sched.core.arrays import Floats, Ints, JobArrays
from pyomo_sched.core.tables.modes import NO_MACHINE
from pyomo_sched.core.tables.resources import RESOURCE, STOCK, TOOL
from pyomo_sched.core.time.breaks import merged
from pyomo_sched.core.time.closed import open_time, working_stretches
from pyomo_sched.formulations.builder import Builder, Term
from pyomo_sched.formulations.grid import Grid
from pyomo_sched.formulations.ports import Ports
from pyomo_sched.formulations.ways import (
    WayNeeds,
    capacity_at,
    change_times,
    deliveries,
    renewables,
)
from pyomo_sched.formulations.windows import spread


class RunColumns(NamedTuple):
    """An entry for each variable, by its row of the gaps and then by time. Times are in ticks."""

    gap: Ints
    job: Ints
    machine: Ints
    mode: Ints
    work: Ints
    start: Ints
    end: Ints

    def stretches(self, arrays: JobArrays) -> tuple[Ints, Ints, Ints]:
        """The runs without their pauses: whose each stretch is, its begin and its end."""
        pauses = self.end - self.start > self.work
        parts = [(np.flatnonzero(~pauses), self.start[~pauses], self.end[~pauses])]
        for closed, run in arrays.by_calendar(arrays.closed, np.where(pauses, self.machine, -1)):
            owner, begin, end = working_stretches(closed, self.start[run], self.end[run])
            parts.append((run[owner], begin, end))
        run, begin, end = np.concatenate(parts, axis=1)
        return run, begin, end


def rooms(arrays: JobArrays, edges: Ints) -> Floats:
    """The mean capacity in each period: of each machine, and then of each resource and tool."""
    supplied = []
    for machine in range(arrays.machine_count):
        stops = np.concatenate((arrays.breaks_of(machine), arrays.closed_of(machine)))
        supplied.append(np.diff(open_time(merged(stops.clip(edges[0], edges[-1])), edges)))
    for resource in renewables(arrays).tolist():
        ticks = np.union1d(edges, change_times(arrays, resource).clip(edges[0], edges[-1]))
        amounts = capacity_at(arrays, resource, ticks[:-1]) * np.diff(ticks)
        supplied.append(np.add.reduceat(amounts, ticks.searchsorted(edges[:-1])))
    return np.reshape(supplied, (-1, len(edges) - 1)) / np.diff(edges)


class CapacityRows:
    """The columns "busy", shaped as ``rooms``, have the mean use in each period. The columns
    "taken" have what is gone of each stock before each delivery."""

    def __init__(self, arrays: JobArrays, grid: Grid, runs: RunColumns) -> None:
        self._arrays, self._edges, self._runs = arrays, grid.edges, runs
        self._needs = WayNeeds.of(arrays, runs.job, runs.mode, runs.work)
        self._room = rooms(arrays, grid.edges)
        times = deliveries(arrays)
        self._deliveries = times[times > grid.edges[1]]
        self._stocks = np.unique(self._needs.resource[self._needs.kind == STOCK])

    def lay_out(self, builder: Builder, ports: Ports, share: Ints) -> tuple[Ints, Ints]:
        """Returns ``Prices.uses``."""
        arrays, machines = self._arrays, self._arrays.machine_count
        delivered = [capacity_at(arrays, it, self._deliveries - 1) for it in self._stocks.tolist()]
        before = np.reshape(delivered, (len(self._stocks), len(self._deliveries)))
        busy = _running_sums(builder, "busy", "capacity", self._room, self._use_changes(), share)
        _running_sums(builder, "taken", "delivered", before, self._withdrawals(), share)
        if ports.load.size:
            load, begin = ports.load, self._edges[1:-1]
            period = np.minimum(begin // arrays.scale - ports.first_period, load.shape[1] - 1)
            row = np.arange(load.size).reshape(load.shape)
            terms: list[Term] = [
                (row[:, period], busy[:machines, 1:], 1),
                (row, load, -arrays.scale),
            ]
            builder.rows("loaded", load.size, terms, 0, 0)
        return busy[machines:].ravel(), renewables(arrays).repeat(busy.shape[1])

    def values(self, share: Floats) -> Floats:
        sums = []
        for shape, (cell, run, amount) in (
            (self._room.shape, self._use_changes()),
            ((len(self._stocks), len(self._deliveries)), self._withdrawals()),
        ):
            changes = np.bincount(cell, amount * share[run], shape[0] * shape[1]).reshape(shape)
            sums.append(changes.cumsum(axis=1).ravel().clip(min=0))
        return np.concatenate(sums)

    def _holdings(self) -> tuple[Ints, Ints, Ints, Ints, Floats]:
        """Which run holds which row of the rooms, from when until when, and how much of it."""
        arrays, runs, needs = self._arrays, self._runs, self._needs
        run, begin, end = working = runs.stretches(arrays)
        on = runs.machine[run] != NO_MACHINE
        parts = [(run[on], runs.machine[run[on]], begin[on], end[on], np.ones(on.sum()))]
        whole = np.arange(len(runs.job)), runs.start, runs.end
        for kind, (run, begin, end) in ((RESOURCE, working), (TOOL, whole)):
            own = needs.where(needs.kind == kind)
            at, need = spread(*own.owner.searchsorted([run, run + 1]))
            row = arrays.machine_count + renewables(arrays).searchsorted(own.resource[need])
            parts.append((run[at], row, begin[at], end[at], own.amount[need]))
        run, row, begin, end, amount = map(np.concatenate, zip(*parts, strict=True))
        return run, row, begin, end, amount

    def _use_changes(self) -> tuple[Ints, Ints, Floats]:
        """By its changes from period to period, a stretch takes four terms, whatever its length."""
        edges, length = self._edges, np.diff(self._edges)
        run, row, begin, end, amount = self._holdings()
        parts = []
        for time, change in ((begin, amount), (end, -amount)):
            period = np.minimum(edges.searchsorted(time, "right"), len(length)) - 1
            cell, gone = row * len(length) + period, (time - edges[period]) / length[period]
            on = (period + 1 < len(length)) & (gone > 0)
            parts += [
                (cell, run, change * (1 - gone)),
                (cell[on] + 1, run[on], (change * gone)[on]),
            ]
        cell, run, change = map(np.concatenate, zip(*parts, strict=True))
        return cell, run, change

    def _withdrawals(self) -> tuple[Ints, Ints, Floats]:
        needs, count = self._needs.where(self._needs.kind == STOCK), len(self._deliveries)
        following = self._deliveries.searchsorted(self._runs.start[needs.owner], "right")
        cell, on = self._stocks.searchsorted(needs.resource) * count + following, following < count
        return cell[on], needs.owner[on], needs.amount[on]


def _running_sums(
    builder: Builder,
    name: str,
    row_name: str,
    most: Floats,
    changes: tuple[Ints, Ints, Floats],
    share: Ints,
) -> Ints:
    """Columns shaped as ``most``, each the one to its left plus the changes (cell, run, amount)."""
    total = builder.columns(name, most.size, high=most.ravel()).reshape(most.shape)
    row, (cell, run, amount) = np.arange(most.size).reshape(most.shape), changes
    terms: list[Term] = [
        (row, total, -1),
        (row[:, 1:], total[:, :-1], 1),
        (cell, share[run], amount),
    ]
    builder.rows(row_name, most.size, terms, 0, 0)
    return total
