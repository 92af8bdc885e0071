"""An instance as the algorithms see it: numbered jobs, and times in whole ticks."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field, fields, replace
from functools import cached_property
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pyomo_sched.core.objective import WEIGHTED_COMPLETION, Objective
from pyomo_sched.core.tables.modes import NO_MACHINE, NO_MODE, Modes, Ways
from pyomo_sched.core.tables.resources import STOCK, Resources, demand_of
from pyomo_sched.core.tables.setups import Setups
from pyomo_sched.core.time.breaks import NO_BREAKS, Breaks, break_table, end_of_work, merged
from pyomo_sched.core.time.closed import after_open_time, open_time

Ints = NDArray[np.int64]
Floats = NDArray[np.float64]
Bools = NDArray[np.bool_]

#: The duration of a job on a machine that cannot run it.
FORBIDDEN = -1
#: Whole numbers up to here are exact in a float, and no time may pass it.
LARGEST_EXACT = 2**53
#: The due date or deadline of a job that has none.
NEVER = 2**60
#: The machine of a job that is left out.
REJECTED = -1
#: The fixed machine of a job that has none.
ANY_MACHINE = -2
#: In place of an optional array, says that no job or arc has such a value.
ABSENT: NDArray[Any] = np.zeros(0)
_MISSING = {
    "due": NEVER,
    "deadline": NEVER,
    "earliness_weight": math.nan,
    "rejection_cost": math.inf,
    "delay": 0,
    "max_delay": NEVER,
    "blocking": False,
    "fixed_start": NEVER,
    "fixed_machine": ANY_MACHINE,
    "companion": -1,
}
_BY_ARC = ("delay", "max_delay")


def _absent() -> NDArray[Any]:
    return ABSENT


@dataclass(frozen=True, eq=False)
class JobArrays:
    """Read-only arrays with an entry, or a row, per job."""

    #: One column per machine, or a single column that holds for all of them.
    columns: Ints
    machine_count: int
    weight: Floats
    release: Ints
    #: Rows (before, after), without repeats.
    arcs: Ints
    #: Every job, each after all its predecessors.
    topological: Ints
    #: Ticks per unit of the user's time.
    scale: int
    #: The least factor that makes every weight whole, where there is a modest one.
    weight_scale: int | None
    #: In ticks, how far the user's own times may be from these: see ``core.time.ticks``.
    tolerance: float = 0.0
    due: Ints = field(default_factory=_absent)
    deadline: Ints = field(default_factory=_absent)
    #: NaN where the weight stands in for it.
    earliness_weight: Floats = field(default_factory=_absent)
    #: Infinite for a job that must run.
    rejection_cost: Floats = field(default_factory=_absent)
    #: By arc.
    delay: Ints = field(default_factory=_absent)
    #: Those of each machine, or of all alike, or none.
    breaks: tuple[Breaks, ...] = ()
    setups: Setups | None = None
    objective: Objective = WEIGHTED_COMPLETION
    #: A job that has modes is ``FORBIDDEN`` in every column.
    modes: Modes | None = None
    resources: Resources | None = None
    #: As ``breaks``. In both, the last end may be ``NEVER``.
    closed: tuple[Breaks, ...] = ()
    #: By arc.
    max_delay: Ints = field(default_factory=_absent)
    #: Sorted rows (a, b, t): b starts at least t after a starts.
    lags: Ints = field(default_factory=lambda: np.zeros((0, 3), dtype=np.int64))
    blocking: Bools = field(default_factory=_absent)
    fixed_start: Ints = field(default_factory=_absent)
    fixed_machine: Ints = field(default_factory=_absent)
    #: The first of the jobs that it is left out together with, itself included; or -1.
    companion: Ints = field(default_factory=_absent)

    def __post_init__(self) -> None:
        for name, missing in _MISSING.items():
            if not len(getattr(self, name)):
                count = len(self.arcs) if name in _BY_ARC else self.job_count
                object.__setattr__(self, name, np.broadcast_to(missing, count))
        for name in ("columns", "weight", "release", "arcs", "topological", *_MISSING):
            getattr(self, name).flags.writeable = False

    def __reduce__(self) -> tuple[Any, ...]:
        values = {each.name: getattr(self, each.name) for each in fields(self)}
        values |= {name: ABSENT for name in _MISSING if not values[name].strides[0]}
        return type(self), tuple(values.values())

    def with_plain_arcs(self, arcs: Ints) -> "JobArrays":
        """These in place of its own, with no delay and no limit on a wait."""
        by_arc: dict[str, Any] = dict.fromkeys(_BY_ARC, ABSENT)
        return replace(self, arcs=arcs, **by_arc)

    @property
    def job_count(self) -> int:
        return len(self.weight)

    @property
    def duration(self) -> Ints:
        """A row per job and a column per machine."""
        return np.broadcast_to(self.columns, (self.job_count, self.machine_count))

    @cached_property
    def identical(self) -> bool:
        """Whether all machines are alike, as a single machine is."""
        return bool((self.columns == self.columns[:, :1]).all())

    @cached_property
    def has_release(self) -> bool:
        return bool(self.release.any())

    @cached_property
    def shortest(self) -> Ints:
        """Each job's duration on its fastest machine."""
        if self.modes is not None:
            return self.ways.duration[self.ways.first[:-1]]
        return np.where(self.columns == FORBIDDEN, LARGEST_EXACT, self.columns).min(axis=1)

    @cached_property
    def longest(self) -> Ints:
        """Each job's duration on its slowest machine."""
        if self.modes is not None:
            return self.ways.duration[self.ways.first[1:] - 1]
        return self.columns.max(axis=1)

    @cached_property
    def ways(self) -> Ways:
        table = self.duration if self.machine_count else self.columns
        job, machine = np.nonzero(table != FORBIDDEN)
        rows = [job, machine, table[job, machine], np.full(len(job), NO_MODE)]
        if not self.machine_count:
            machine[:] = NO_MACHINE
        if (modes := self.modes) is not None:
            more = modes.job, modes.machine, modes.duration, np.arange(len(modes.cost))
            rows = [np.append(*pair) for pair in zip(rows, more, strict=True)]
        order = np.lexsort((rows[2], rows[0]))
        first = np.searchsorted(rows[0][order], np.arange(self.job_count + 1))
        return Ways(first, *(column[order] for column in rows))

    @cached_property
    def demand_of_ways(self) -> Ints:
        """By way, the number of its demand in ``resources``."""
        return demand_of(self.ways.job, self.ways.mode, self.job_count)

    @cached_property
    def ways_on_fixed_machines(self) -> Bools:
        """By way, whether its job is not fixed on another machine."""
        fixed = self.fixed_machine[self.ways.job]
        return (fixed == ANY_MACHINE) | (fixed == self.ways.machine)

    @cached_property
    def possible_ways(self) -> Bools:
        """The same, and whether there is ever enough of all that it needs."""
        possible = self.ways_on_fixed_machines.copy()
        if self.resources is not None:
            way, resource, amount = self.resources.needs(self.demand_of_ways)
            takes = (self.ways.duration[way] > 0) | (self.resources.kind[resource] == STOCK)
            possible[way[takes & (amount > self.resources.greatest[resource])]] = False
        return possible

    def duration_on(self, job: Ints, machine: Ints, mode: Ints | None = None) -> Ints:
        """That of each job on its machine and in its row of the modes, or ``FORBIDDEN``."""
        column = machine.clip(0, self.columns.shape[1] - 1)
        placed = machine >= 0 if self.machine_count else machine == NO_MACHINE
        duration = np.where(placed, self.columns[job, column], FORBIDDEN)
        if self.modes is None or mode is None:
            return duration
        fits = (mode != NO_MODE) & (self.modes.machine[mode] == machine)
        return np.where(fits, self.modes.duration[mode], duration)

    @cached_property
    def has_due(self) -> bool:
        return bool((self.due != NEVER).any())

    @cached_property
    def has_deadline(self) -> bool:
        return bool((self.deadline != NEVER).any())

    @cached_property
    def has_breaks(self) -> bool:
        return any(map(len, self.breaks))

    @cached_property
    def has_closed(self) -> bool:
        return any(map(len, self.closed))

    @cached_property
    def has_max_delay(self) -> bool:
        return bool((self.max_delay != NEVER).any())

    @cached_property
    def has_blocking(self) -> bool:
        return bool(self.machine_count and self.blocking[self.arcs[:, 0]].any())

    @cached_property
    def has_fixed(self) -> bool:
        return bool((self.fixed_start != NEVER).any())

    @cached_property
    def has_companions(self) -> bool:
        return bool((self.companion >= 0).any())

    @cached_property
    def optional(self) -> Bools:
        """By job, whether it may be left out."""
        return self.rejection_cost < math.inf

    @property
    def early_weight(self) -> Floats:
        """By job, the price of a unit of time before its due date."""
        return np.where(np.isnan(self.earliness_weight), self.weight, self.earliness_weight)

    def breaks_of(self, machine: int) -> Breaks:
        return self.breaks[machine % len(self.breaks)] if self.breaks else NO_BREAKS

    def closed_of(self, machine: int) -> Breaks:
        return self.closed[machine % len(self.closed)] if self.closed else NO_BREAKS

    @staticmethod
    def by_calendar(intervals: tuple[Breaks, ...], machine: Ints) -> Iterator[tuple[Breaks, Ints]]:
        """Each of ``breaks`` or ``closed`` that is not empty, and where ``machine`` has it."""
        for number, own in enumerate(intervals):
            if len(own):
                yield own, np.flatnonzero((machine >= 0) & (machine % len(intervals) == number))

    def open_time_between(self, machine: Ints, start: NDArray[Any], end: NDArray[Any]) -> Floats:
        time = end - start
        for closed, at in self.by_calendar(self.closed, machine):
            time[at] = open_time(closed, end[at]) - open_time(closed, start[at])
        return time

    def after_open_time(
        self, machine: Ints, start: NDArray[Any], work: NDArray[Any]
    ) -> NDArray[Any]:
        """When each piece of work ends, with its pauses."""
        end = start + work
        for closed, at in self.by_calendar(self.closed, machine):
            end[at] = after_open_time(closed, start[at], work[at])
        return end

    @cached_property
    def break_rows(self) -> tuple[Ints, list[tuple[int, int]]]:
        """The ``break_table``, and each machine's rows in it."""
        breaks = self.breaks or (NO_BREAKS,)
        spans = list(pairwise(np.cumsum([0, *map(len, breaks)]).tolist()))
        return break_table(breaks), spans * (self.machine_count // len(spans))

    @cached_property
    def horizon(self) -> int:
        """No schedule without needless idle time ends later, whatever its assignment."""
        return self.end_of_work(sum(self.longest_work.tolist()))

    @cached_property
    def longest_work(self) -> Ints:
        """By job, its longest duration and the longest set-up, delay or lag ahead of it."""
        lag = np.zeros_like(self.release) if self.setups is None else self.setups.longest.copy()
        np.maximum.at(lag, self.arcs[:, 1], self.delay)
        np.maximum.at(lag, self.lags[:, 1], self.lags[:, 2])
        return self.longest + lag

    def end_of_work(self, work: int, not_before: int = 0) -> int:
        """When a machine is sure to have done ``work``, begun once no job has reason to wait."""
        dates = self.due[self.due != NEVER] if self.objective.weighted_earliness else ABSENT
        begin = max(not_before, int(self.release.max(initial=0)), int(dates.max(initial=0)))
        breaks = np.concatenate([NO_BREAKS, *self.breaks])
        if self.has_fixed:
            begin = max(begin, int(self.fixed_start[self.fixed_start != NEVER].max()))
        ties = self.has_max_delay or self.has_blocking or len(self.lags)
        if ties or self.has_closed or self.resources is not None:
            # Here a job may have to wait until nothing changes any more.
            steps = self.resources.steps if self.resources else ()
            changes = [breaks, *self.closed, *(own[:, 0] for own in steps)]
            return max(begin, *(int(each[each != NEVER].max(initial=0)) for each in changes)) + work
        breaks = merged(breaks[breaks[:, 1] != NEVER])
        return end_of_work(breaks, begin, work, int(self.longest.max(initial=0)))

    @cached_property
    def rank(self) -> Ints:
        """Each job's place in ``topological``."""
        return inverse_permutation(self.topological)

    @cached_property
    def pushed_release(self) -> Ints:
        """Release dates, raised to those of all predecessors that must run."""
        return self._push(np.zeros_like(self.delay))

    @cached_property
    def earliest_start(self) -> Ints:
        """Release dates, raised to the earliest completion and the delay of the same."""
        return self._push(self.shortest[self.arcs[:, 0]] + self.delay)

    def _push(self, lag: Ints) -> Ints:
        if not len(self.arcs):
            return self.release
        dates, arcs = self.release.tolist(), np.column_stack((self.arcs, lag))
        arcs = arcs[~self.optional[arcs[:, 0]]]
        for before, after, time in arcs[np.argsort(self.rank[arcs[:, 0]])].tolist():
            dates[after] = max(dates[after], dates[before] + time)
        return np.array(dates, dtype=np.int64)

    def in_user_unit(self, ticks: float) -> float:
        """A time in the user's unit: an int where it is whole."""
        return math.inf if ticks == NEVER else plain_number(ticks / self.scale)


def inverse_permutation(order: Ints) -> Ints:
    """The place of each item in ``order``."""
    place = np.empty_like(order)
    place[order] = np.arange(len(order))
    return place


def plain_number(value: float) -> float:
    """A Python int where ``value`` is whole, else a Python float."""
    number = float(value)
    return int(number) if number.is_integer() and abs(number) <= LARGEST_EXACT else number
