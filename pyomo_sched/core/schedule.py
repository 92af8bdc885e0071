"""When and where each job runs."""

from collections.abc import Hashable, Iterable, Mapping
from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from pyomo_sched.core.arrays import REJECTED, Bools, Floats, Ints, plain_number
from pyomo_sched.core.display import (
    Rows,
    html_table,
    name_text,
    number_text,
    objective_text,
    text_table,
)
from pyomo_sched.core.errors import OptionError
from pyomo_sched.core.extras import require
from pyomo_sched.core.instance import Instance, arrays_of, names_of
from pyomo_sched.core.names import Names
from pyomo_sched.core.objective import TERMS, WEIGHTED_COMPLETION
from pyomo_sched.core.piece_table import PieceTable
from pyomo_sched.core.rules.resources import holdings, use_at
from pyomo_sched.core.schedules.feasibility import check
from pyomo_sched.core.schedules.neighbours import machine_order
from pyomo_sched.core.schedules.pieces import parse_pieces
from pyomo_sched.core.schedules.terms import Terms
from pyomo_sched.core.tables.modes import NO_MACHINE, NO_MODE
from pyomo_sched.core.time.calendar import date_text
from pyomo_sched.core.time.dating import dated
from pyomo_sched.core.views import ByJob

if TYPE_CHECKING:
    import pandas

_MOST_ROWS_SHOWN = 60


class Piece(NamedTuple):
    """A stretch of time in which a machine works on a job."""

    job: Any
    machine: Any
    start: float
    end: float


class Timing(NamedTuple):
    """Arrays by job, with times in ticks and machines by number.

    A job that is left out has the times 0 and the machine ``REJECTED``.
    """

    start: Floats
    completion: Floats
    #: In a fractional schedule, where most of the job runs.
    machine: Ints

    @property
    def present(self) -> Bools:
        return self.machine != REJECTED


class Schedule:
    """When and where each job of an instance runs, in the user's time unit.

    Args:
        instance: The jobs.
        pieces: Tuples (job, machine, start, end), several a job where it is interrupted, and none
            for a job that is left out.
        fractional: Whether this is a relaxation's schedule, in which a job may be split over
            machines and need only keep behind the finished share of its predecessors.
        mode: By job, the number of its mode. It may be left out where only one mode has the
            piece's machine and duration.

    The machine of a job that needs none is None. A job that pauses over closed time is one piece.

    Making a schedule does not check that it is feasible: ``validate`` does.

    Example:
        >>> schedule = Schedule(Instance({"A": 3, "B": 2}), [("B", 0, 0, 2), ("A", 0, 2, 5)])
        >>> schedule.validate()
        >>> print(schedule)
        Schedule of 2 jobs, weighted completion time 7
        job  start  end
        B        0    2
        A        2    5
    """

    def __init__(
        self,
        instance: Instance,
        pieces: Iterable[tuple[Hashable, Hashable, float, float]],
        *,
        fractional: bool = False,
        mode: Mapping[Any, int] | None = None,
    ) -> None:
        self._instance = instance
        self._table = parse_pieces(instance, list(pieces), fractional, mode or {})

    @property
    def instance(self) -> Instance:
        """The jobs that this schedules."""
        return self._instance

    @property
    def fractional(self) -> bool:
        """Whether this is a relaxation's schedule."""
        return self._table.fractional

    @property
    def preemptive(self) -> bool:
        """Whether some job is in several pieces."""
        return len(self._table.job) > int(self._timing.present.sum())

    @property
    def start(self) -> Mapping[Any, float]:
        """When each job first runs."""
        return self._times(self._start)

    @property
    def completion(self) -> Mapping[Any, float]:
        """When each job is done."""
        return self._times(self._completion)

    @property
    def machine(self) -> Mapping[Any, Any]:
        """Where each job runs; in a fractional schedule, where most of it does."""
        name = self._machine_name
        return ByJob(self._jobs, lambda job: name(self._machine[job]), self._timing.present)

    @property
    def mode(self) -> Mapping[Any, int]:
        """The number of the chosen mode, for each job that runs and has modes."""
        if (modes := arrays_of(self._instance).modes) is None:
            return {}
        row = modes_of(self)
        return ByJob(self._jobs, lambda job: int(row[job] - modes.first[job]), row != NO_MODE)

    def usage(self, name: Hashable) -> list[tuple[float, float]]:
        """How much of a resource or tool is in use, or of a stock is taken, as steps.

        Each pair ``(time, amount)`` holds until the next. The amount is 0 before the first.
        """
        arrays = arrays_of(self._instance)
        names = Names(arrays.resources.names if arrays.resources else ())
        if arrays.resources is None or name not in names:
            known = f"It has {names.listed()}." if names.items else "It has none."
            raise OptionError(f"The instance has no resource, tool or stock {name!r}. {known}")
        number, scale = names.number(name), arrays.resources.scale[names.number(name)]
        for resource, (_, begin, end, amount) in holdings(arrays, self._table):
            if resource == number:
                times = np.union1d(begin, end[end < np.inf])
                used = use_at(times, begin, end, amount)
                steps = np.column_stack((times, used))[np.diff(used, prepend=0) != 0].tolist()
                return [(arrays.in_user_unit(at), plain_number(n / scale)) for at, n in steps]
        return []

    @property
    def rejected(self) -> tuple[Any, ...]:
        """The jobs that are left out, which ``start``, ``completion`` and ``machine`` lack."""
        return tuple(
            self._instance.jobs[job] for job in np.flatnonzero(~self._timing.present).tolist()
        )

    @cached_property
    def pieces(self) -> tuple[Piece, ...]:
        """Tuples (job, machine, start, end), machine by machine in order of time."""
        return tuple(self._pieces_at(self._machine_order()))

    @cached_property
    def objective(self) -> float:
        """The instance's objective, with the costs of rejections and modes.

        It is an exact int for whole numbers.
        """
        return Terms(arrays_of(self._instance), self._table).objective()

    @property
    def terms(self) -> dict[str, float]:
        """The value of every term that an objective may have, whether this one has it or not."""
        terms = Terms(arrays_of(self._instance), self._table)
        return {term: terms.value(term) for term in TERMS}

    def validate(self, *, preemption: bool = True) -> None:
        """Raise ``ScheduleError``, naming the jobs, unless the schedule is feasible.

        With ``preemption=False``, a job in several pieces is a fault too.
        """
        check(self._instance, self._table, preemption)

    def to_dataframe(self) -> "pandas.DataFrame":
        """A row per piece, with the columns job, machine, start and end.

        The times are dates if the instance has a calendar. With modes there is a column mode.
        """
        pandas = require("pandas", "pandas", "Schedule.to_dataframe")
        frame = pandas.DataFrame(dated(self._instance, self.pieces), columns=list(Piece._fields))
        if mode := self.mode:
            frame["mode"] = pandas.array([mode.get(job) for job, *_ in self.pieces], dtype="Int64")
        return frame

    @cached_property
    def _start(self) -> Floats:
        start = self._table.first_start(len(self._instance.jobs))
        return np.where(start < np.inf, start, 0.0)

    @cached_property
    def _completion(self) -> Floats:
        return self._table.last_end(len(self._instance.jobs))

    @cached_property
    def _machine(self) -> Ints:
        table, arrays = self._table, arrays_of(self._instance)
        if table.fractional:
            names = np.append(np.arange(arrays.machine_count), NO_MACHINE)
            share = np.zeros((arrays.job_count, len(names)))
            np.add.at(share, (table.job, np.maximum(table.machine, -1)), table.share)
            return np.where(share.any(axis=1), names[share.argmax(axis=1)], REJECTED)
        machine = np.full(arrays.job_count, REJECTED)
        machine[table.job] = table.machine
        return machine

    @cached_property
    def _timing(self) -> Timing:
        return Timing(self._start, self._completion, self._machine)

    @property
    def _jobs(self) -> Names:
        return names_of(self._instance)[0]

    def _times(self, ticks: Floats) -> Mapping[Any, float]:
        in_user_unit = arrays_of(self._instance).in_user_unit
        return ByJob(self._jobs, lambda job: in_user_unit(ticks[job]), self._timing.present)

    def _machine_name(self, number: int) -> Any:
        return None if number == NO_MACHINE else self._instance.machines[number]

    def _machine_order(self) -> Ints:
        return machine_order(arrays_of(self._instance), self._table)

    def _pieces_at(self, rows: Ints) -> Iterable[Piece]:
        table, instance = self._table, self._instance
        return map(
            Piece,
            map(instance.jobs.__getitem__, table.job[rows].tolist()),
            map(self._machine_name, table.machine[rows].tolist()),
            map(arrays_of(instance).in_user_unit, table.start[rows].tolist()),
            map(arrays_of(instance).in_user_unit, table.end[rows].tolist()),
        )

    def _headline(self) -> str:
        kind = "Preemptive schedule" if self.preemptive else "Schedule"
        if self.fractional:
            kind = "Fractional schedule"
        count = int(self._timing.present.sum())
        objective = arrays_of(self._instance).objective
        rejected = len(self._instance.jobs) - count
        name = objective_text(self._instance.objective).replace("_", " ")
        if objective == WEIGHTED_COMPLETION:
            name = "weighted completion time"
        if rejected:
            name += " + rejection cost"
        if (modes := arrays_of(self._instance).modes) is not None and modes.cost.any():
            name += " + mode cost"
        if len(objective.factors) > 2:
            # So many terms would not fit a chart's title.
            name = "objective"
        if rejected:
            name = f"{rejected} rejected, {name}"
        return f"{kind} of {count} job{'s' * (count != 1)}, {name} {number_text(self.objective)}"

    def _rows(self) -> Rows:
        """A header and the pieces as text, without the middle of a long schedule."""
        order = self._machine_order()
        kept = _MOST_ROWS_SHOWN // 4
        long = len(order) > _MOST_ROWS_SHOWN
        shown = np.concatenate((order[:kept], order[-kept:])) if long else order
        routed, calendar = bool(self._instance.orders), self._instance.calendar
        mode, header = self.mode, ["machine", "job", *["operation"] * routed]
        rows = [[*header, *["mode"] * bool(mode), "start", "end"]]
        for job, machine, *times in dated(self._instance, self._pieces_at(shown)):
            texts = [date_text(time) if calendar else number_text(time) for time in times]
            names = ["" if machine is None else machine, *(job if routed else [job])]
            rows.append([*map(name_text, names + [mode.get(job, "")] * bool(mode)), *texts])
        if long:
            more = f"({len(order) - 2 * kept:,} more)"
            rows.insert(kept + 1, ["...", more, *["..."] * (len(rows[0]) - 2)])
        return rows if len(self._instance.machines) > 1 else [row[1:] for row in rows]

    def __str__(self) -> str:
        rows = self._rows()
        text = f"{self._headline()}\n{text_table(rows, left_columns=len(rows[0]) - 2)}"
        return f"{text}\nRejected: {Names(self.rejected).listed()}" if self.rejected else text

    def __repr__(self) -> str:
        return f"<{self._headline()}>"

    def _repr_html_(self) -> str:
        return html_table(self._rows(), self._headline())

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Schedule):
            return NotImplemented
        same = self._instance == other.instance and self.pieces == other.pieces
        return same and self.mode == other.mode

    def __hash__(self) -> int:
        return hash(self._instance)

    def __deepcopy__(self, memo: dict[int, object]) -> "Schedule":
        return self


# What the other layers need of a schedule. These are functions so that users do not meet them.


def table_of(schedule: Schedule) -> PieceTable:
    return schedule._table


def timing_of(schedule: Schedule) -> Timing:
    return schedule._timing


def schedule_from_table(instance: Instance, table: PieceTable) -> Schedule:
    schedule = Schedule.__new__(Schedule)
    schedule._instance, schedule._table = instance, table
    return schedule


def schedule_from_starts(
    instance: Instance,
    machine: Ints,
    start: Ints | Floats,
    order: Ints | None = None,
    mode: Ints | None = None,
) -> Schedule:
    """The nonpreemptive schedule with these machine numbers and starts in ticks, by job.

    ``order`` lists the jobs as they follow each other, where times alone cannot tell. ``mode``
    has each job's row in ``Modes``.
    """
    job = np.arange(len(machine)) if order is None else order
    job = job[machine[job] != REJECTED]
    machine, start = machine[job], start[job].astype(np.float64)
    arrays = arrays_of(instance)
    mode = None if mode is None or arrays.modes is None else mode[job]
    end = arrays.after_open_time(machine, start, arrays.duration_on(job, machine, mode))
    table = PieceTable(job, machine, start, end, np.ones(len(job)), mode=mode)
    return schedule_from_table(instance, table)


def modes_of(schedule: Schedule) -> Ints:
    """By job, its row in ``Modes``, or ``NO_MODE``."""
    mode = np.full(len(schedule.instance.jobs), NO_MODE)
    table = schedule._table
    pieces, rows = np.arange(len(table.job)), table.mode_rows
    if table.fractional:
        # The mode with the greatest share comes last, and so stays.
        pieces = np.argsort(np.bincount(rows - NO_MODE, table.share)[rows - NO_MODE])
    mode[table.job[pieces]] = rows[pieces]
    return mode


def headline_of(schedule: Schedule) -> str:
    """Its kind, size and cost, in one line."""
    return schedule._headline()


def html_of(schedule: Schedule, caption: str) -> str:
    return html_table(schedule._rows(), caption)
