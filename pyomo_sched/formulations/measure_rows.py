"""The rows that tie the measures to the other ports, under any formulation."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from pyomo_sched.core.arrays import FORBIDDEN, NEVER, Floats, Ints, JobArrays
from pyomo_sched.core.schedule import Schedule, timing_of
from pyomo_sched.core.tables.modes import NO_MACHINE
from pyomo_sched.core.tables.resources import STOCK
from pyomo_sched.formulations.builder import Builder, Term
from pyomo_sched.formulations.formulation import Prices
from pyomo_sched.formulations.measures import lateness_range, measure_values
from pyomo_sched.formulations.ports import Ports
from pyomo_sched.formulations.ways import (
    WayNeeds,
    finite_setups,
    renewables,
    shortest_by_place,
    unit_counts,
)


@dataclass(frozen=True, eq=False)
class MeasureRows:
    """Every schedule satisfies these rows with its true measures."""

    names: Sequence[str]
    prices: Prices
    #: Add binary variables so that no other values satisfy them. Only ``late`` keeps a choice, for
    #: a job that ends just at its due date: no linear row can ask for "later than".
    exact: bool

    def lay_out(self, builder: Builder, ports: Ports) -> None:
        for name in self.names:
            getattr(_MeasureLayout(self, name, builder, ports), name)()

    def values(self, schedule: Schedule) -> Floats:
        parts = [_binaries(name, schedule) for name in self.names if self.exact]
        return np.concatenate([np.zeros(0), *parts])


def _binaries(name: str, schedule: Schedule) -> Floats:
    if name in ("tardiness", "earliness", "late"):
        return (measure_values(name, schedule) > 0).astype(float)
    if name not in ("makespan", "max_tardiness"):
        return np.zeros(0)
    amount = timing_of(schedule).completion
    if name == "max_tardiness":
        amount = measure_values("tardiness", schedule)
    return (np.arange(len(amount) + 1) == np.append(0, amount).argmax()) * 1.0


class _MeasureLayout:
    """A method for each measure."""

    def __init__(self, part: MeasureRows, name: str, builder: Builder, ports: Ports) -> None:
        self.name, self.builder, self.ports, self.arrays = name, builder, ports, ports.arrays
        self.exact, self.prices, self.column = part.exact, part.prices, ports.measure(name)
        self.jobs = np.arange(self.arrays.job_count)
        self.date = np.zeros_like(self.jobs) if name == "makespan" else self.arrays.due
        self.least, self.most = lateness_range(self.arrays, self.date, ports.horizon)

    def present(self) -> None:
        self._by_job("is", [(self.jobs, self.column, 1)], 0, 0, present=-1)

    def tardiness(self) -> None:
        self._positive_part(1, self.least, self.most)

    def earliness(self) -> None:
        self._positive_part(-1, -self.most, -self.least)

    def late(self) -> None:
        jobs, late = self.jobs, self.column
        self._by_job("can", [(jobs, late, 1)], high=0, present=np.where(self.most > 0, -1.0, 0))
        if (ends := self.prices.endings) is not None:
            after = ends.tick > self.date[ends.job]
            self._by_job("priced", [(jobs, late, 1), (ends.job, ends.column, -1.0 * after)], low=0)
        if self.exact or ends is None:
            self._by_job("from", [(jobs, late, np.maximum(self.most, 0))], low=0, lateness=-1)
        if self.exact:
            # A job that counts as late does not end early.
            early = np.maximum(-self.least, 0)
            self._by_job("to", [(jobs, late, early)], high=early, lateness=-1)
            twin = self.builder.columns("late_holds", len(jobs), integer=True)
            self._by_job("whole", [(jobs, late, 1), (jobs, twin, -1)], 0, 0)

    def makespan(self) -> None:
        self._largest()
        arrays = self.arrays
        ways, machines = arrays.ways, np.arange(arrays.machine_count)
        able = shortest_by_place(arrays)[:, machines] != FORBIDDEN
        # A machine works after the first head and before the last tail. If it gets no job,
        # one that must run and could have run there still spans those two.
        sure = (able & ~arrays.optional[:, None]).any(axis=0)
        head, tail = (
            np.where(able, time[:, None], NEVER).min(axis=0, initial=NEVER) * sure
            for time in (arrays.earliest_start, _tails(arrays))
        )
        on = ways.machine != NO_MACHINE
        job, machine, duration = ways.job[on], ways.machine[on], ways.duration[on]
        loads = [("load", duration, head + tail)]
        if (setups := finite_setups(arrays)) is not None:
            prepared = setups.shortest[job, machine % len(setups.tables)]
            loads.append(("set_up", duration + prepared, tail))
        for name, work, idle in loads:
            terms: list[Term] = [(machines, self.column, 1)]
            terms.append((machine, self.ports.way[on], -work / arrays.scale))
            self.builder.rows(f"makespan_{name}", len(machines), terms, low=idle / arrays.scale)
        if arrays.resources is not None:
            self._fit_energy(arrays.resources.greatest / unit_counts(arrays))

    def _fit_energy(self, greatest: Floats) -> None:
        """A row for each resource: its greatest capacity, up to the makespan, covers its work."""
        arrays, needs = self.arrays, WayNeeds.of_ways(self.arrays)
        needs, row = needs.where(needs.kind != STOCK), np.arange(len(greatest))
        work = needs.amount * arrays.ways.duration[needs.owner] / arrays.scale
        terms: list[Term] = [(row, self.column, greatest)]
        terms.append((needs.resource, self.ports.way[needs.owner], -work))
        # If no job runs, the makespan is 0.
        begin = self.ports.origin / arrays.scale * (not arrays.optional.all())
        self.builder.rows("makespan_energy", len(row), terms, low=begin * greatest)

    def peak(self) -> None:
        """No rows hold it down to the greatest use, since none can say that two jobs overlap."""
        arrays, needs = self.arrays, WayNeeds.of_ways(self.arrays)
        needs, numbers = needs.where(needs.kind != STOCK), renewables(arrays)
        users = np.column_stack((arrays.ways.job[needs.owner], needs.resource))
        users, user = np.unique(users, axis=0, return_inverse=True)
        own = np.arange(len(users)), self.column[numbers.searchsorted(users[:, 1])], 1
        terms: list[Term] = [own, (user.ravel(), self.ports.way[needs.owner], -needs.amount)]
        self.builder.rows("peak_alone", len(users), terms, low=0)
        if self.prices.uses is not None:
            use, resource = self.prices.uses
            row = np.arange(len(use))
            terms = [(row, self.column[numbers.searchsorted(resource)], 1), (row, use, -1)]
            self.builder.rows("peak_from", len(row), terms, low=0)
        terms, most = [(np.arange(len(numbers)), self.column, 1)], self.ports.limit(self.name)
        self.builder.rows("peak_within", len(numbers), terms, high=most)

    def max_tardiness(self) -> None:
        self._largest()
        if priced := self._priced(1):
            self._by_job("priced", [(self.jobs, self.column, 1), *priced], low=0)

    def setup_time(self) -> None:
        arrays, total = self.arrays, (0, self.column, 1)
        if arrays.setups is None or self.prices.setups is not None:
            column, ticks = self.prices.setups or (self.column, 0)
            self.builder.rows("setup_time_is", 1, [total, (0, column, -ticks / arrays.scale)], 0, 0)
        if arrays.setups is not None:
            least = (0, self.ports.assign, -_least_setups(arrays) / arrays.scale)
            self.builder.rows("setup_time_from", 1, [total, least], low=0)
            self.builder.rows("setup_time_within", 1, [total], high=self.ports.limit(self.name))

    def _positive_part(self, sign: int, least: Floats, most: Floats) -> None:
        """The larger of 0 and ``sign`` times the lateness, which lies within those two."""
        jobs, mine = self.jobs, (self.jobs, self.column, 1)
        tight = self.prices.endings is not None
        # If one equation is all that holds a measure, presolve moves its cost to the endings.
        # Otherwise a dual simplex method stalls for long at the cost 0.
        if not tight:
            self._by_job("from", [mine], low=0, lateness=-sign)
            self._by_job("within", [mine], high=np.maximum(most, 0))
        if priced := self._priced(sign):
            self._by_job("priced", [mine, *priced], 0, 0 if tight else np.inf)
        if self.exact:
            positive = self.builder.columns(f"{self.name}_holds", len(jobs), integer=True)
            self._by_job("if", [mine, (jobs, positive, -np.maximum(most, 0))], high=0)
            room = np.maximum(-least, 0)
            self._by_job("to", [mine, (jobs, positive, room)], high=room, lateness=-sign)

    def _largest(self) -> None:
        """The largest of 0 and each job's lateness."""
        mine, limit = (self.jobs, self.column, 1), float(self.ports.limit(self.name)[0])
        self._by_job("from", [mine], low=0, lateness=-1)
        if not self.exact:
            self.builder.rows(f"{self.name}_within", 1, [(0, self.column, 1)], high=limit)
            return
        # The first of these stands for 0.
        setter = self.builder.columns(f"{self.name}_holds", len(self.jobs) + 1, integer=True)
        self.builder.rows(f"{self.name}_once", 1, [(0, setter, 1)], 1, 1)
        if self.least.max(initial=0) > 0:
            self.builder.rows(f"{self.name}_if", 1, [(0, setter[0], 1)], high=0)
        else:
            terms: list[Term] = [(0, self.column, 1), (0, setter[0], limit)]
            self.builder.rows(f"{self.name}_if", 1, terms, high=limit)
        room = limit - self.least
        self._by_job("to", [mine, (self.jobs, setter[1:], room)], high=room, lateness=-1)

    def _priced(self, sign: int) -> list[Term]:
        """Terms that subtract each job's tardiness (``sign`` 1) or earliness (-1), run by run."""
        ends = self.prices.endings
        if ends is None:
            return []
        dated, lateness = self.date[ends.job] != NEVER, ends.tick - self.date[ends.job]
        amount = np.maximum(sign * lateness, 0) * dated / self.arrays.scale
        slope = ((lateness >= 0) - 1.0 * (sign < 0)) * dated / self.arrays.scale
        delays = ends.job[ends.delayed], ends.delay, -slope[ends.delayed]
        return [(ends.job, ends.column, -amount), delays]

    def _by_job(
        self,
        suffix: str,
        terms: list[Term],
        low: Floats | float = -np.inf,
        high: Floats | float = np.inf,
        *,
        lateness: int = 0,
        present: Floats | float = 0,
    ) -> None:
        """A row for each job, with these factors on its lateness and on its presence."""
        factor = lateness * (self.date != NEVER)
        terms = [*terms, (self.jobs, self.ports.completion, factor)]
        presence = self.jobs, self.jobs, present - factor * self.date / self.arrays.scale
        name = f"{self.name}_{suffix}"
        self.ports.rows(self.builder, name, len(self.jobs), terms, low, high, present=[presence])


def _tails(arrays: JobArrays) -> Ints:
    """By job, the time that its successors that must run need after it."""
    tail, work = [0] * arrays.job_count, arrays.shortest.tolist()
    arcs = np.column_stack((arrays.arcs, arrays.delay))[~arrays.optional[arrays.arcs[:, 1]]]
    for before, after, delay in arcs[np.argsort(-arrays.rank[arcs[:, 0]])].tolist():
        tail[before] = max(tail[before], delay + work[after] + tail[after])
    return np.array(tail, dtype=np.int64)


def _least_setups(arrays: JobArrays) -> Ints:
    """By job and machine, a share of the set-ups: the shortest, and for one job of each family
    what it takes beyond that to come to the family at all."""
    setups = finite_setups(arrays)
    assert setups is not None
    others = ~np.eye(len(setups.initial), dtype=bool)
    entry = np.minimum(setups.tables.min(axis=(0, 1), where=others, initial=NEVER), setups.initial)
    surest = np.argsort(arrays.optional, kind="stable")
    one = surest[np.unique(setups.family[surest], return_index=True)[1]]
    least = np.broadcast_to(setups.shortest, arrays.duration.shape).copy()
    least[one] += np.maximum(entry[setups.family[one]] - least[one].max(axis=1), 0)[:, None]
    return least
