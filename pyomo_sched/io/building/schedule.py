"""From a table of pieces to a schedule."""

import re
from typing import Any

import numpy as np

from pyomo_sched.core.arrays import Floats, Ints
from pyomo_sched.core.instance import Instance, arrays_of
from pyomo_sched.core.schedule import Piece, Schedule
from pyomo_sched.core.tables.modes import NO_MACHINE, NO_MODE
from pyomo_sched.core.time.ticks import snapped
from pyomo_sched.io.building.chosen_modes import UNSTATED, machines_and_modes
from pyomo_sched.io.cells.names import Directory, as_text, parse_names
from pyomo_sched.io.cells.numerals import NumberReader, is_empty, require_filled
from pyomo_sched.io.cells.times import TimeReader
from pyomo_sched.io.faults import Fault, option, quoted
from pyomo_sched.io.options import ReadOptions
from pyomo_sched.io.tables.fields import is_operation
from pyomo_sched.io.tables.table import Column, Table, is_blank

_WRITTEN_TIME = re.compile(r"\d+(\.\d*[1-9])?(e-\d+)?")


def to_schedule(
    table: Table, instance: Instance, options: ReadOptions, *, fractional: bool
) -> Schedule:
    arrays = arrays_of(instance)
    needs_machines = arrays.machine_count > 1 and arrays.modes is None
    for name in ("job", "machine") if needs_machines else ("job",):
        if name not in table.fields:
            raise Fault(
                f"There is no {name} column. Put {name!r} above that column, or if you call "
                f"read_schedule, name it in columns=."
            )
    steps = table.find_unused(is_operation)
    if steps and instance.orders and "operation" not in table.fields:
        table.adopt(steps, "operation")
    table = _without_rejected(table, instance)
    fields = table.fields
    machine = np.full(len(table.source.rows), UNSTATED if arrays.modes else 0)
    if "machine" in fields:
        machine = _machines(fields["machine"], instance)
    elif not arrays.machine_count:
        machine[:] = NO_MACHINE
    job = _jobs(table, machine, instance)
    start, end = _times(table, instance, options)
    # Adding in ticks keeps 0.1 + 0.2 at 0.3.
    first, mode, numbers = snapped(start, arrays.scale), None, {}
    if arrays.modes is None:
        table.drop("mode")
    else:
        machine, mode = machines_and_modes(table, instance, job, machine, first, end * arrays.scale)
        rows = np.flatnonzero(mode != NO_MODE)
        in_job = (mode - arrays.modes.first[job])[rows].tolist()
        numbers = dict(zip(map(instance.jobs.__getitem__, job[rows].tolist()), in_job, strict=True))
    work = arrays.duration_on(job, machine, mode).clip(0)
    computed = arrays.after_open_time(machine, first, work) / arrays.scale
    pieces = zip(
        map(instance.jobs.__getitem__, job.tolist()),
        (None if it == NO_MACHINE else instance.machines[it] for it in machine.tolist()),
        start.tolist(),
        np.where(is_empty(end), computed, end).tolist(),
        strict=True,
    )
    table.note_unused()
    return Schedule(instance, pieces, fractional=fractional, mode=numbers)


def _without_rejected(table: Table, instance: Instance) -> Table:
    """The table without the rows that reject an optional job, which are those without times."""
    if not arrays_of(instance).optional.any():
        return table
    fields, optional = table.fields, Directory(list(instance.rejection_cost))
    times = zip(*(fields[name].cells for name in ("start", "end") if name in fields), strict=True)
    names = parse_names(fields["job"], "job")
    if instance.orders and "operation" in fields:
        optional = Directory([step_text(*job) for job in instance.rejection_cost])
        names = list(map(step_text, names, fields["operation"].cells))
    rows = enumerate(zip(names, times, strict=True))
    return table.at(
        [row for row, (name, it) in rows if not is_blank(it) or optional.find(name) is None]
    )


def step_text(order: Any, step: Any) -> str:
    return f"{as_text(order)} / {as_text(step)}"


def _jobs(table: Table, machine: Ints, instance: Instance) -> Ints:
    column, steps = table.fields["job"], table.fields.get("operation")
    names, orders = parse_names(column, "job"), instance.orders
    if steps and orders:
        known = [step_text(*job) for job in instance.jobs]
        return _numbers(column, list(map(step_text, names, steps.cells)), known, "operation")
    table.drop("operation")
    order_names = list(orders)
    by_order, jobs = Directory(order_names), Directory(instance.jobs)
    for row, name in enumerate(names if orders else ()):
        if jobs.find(name) is None and (number := by_order.find(name)) is not None:
            # The machine tells the step, if the order comes to it only once.
            steps_of_order = orders[order_names[number]]
            able = [it for it in steps_of_order if _can_run(instance, jobs.exact[it], machine[row])]
            if len(able) != 1:
                raise column.fault(
                    row,
                    f"order {quoted(name)} has {len(able)} operations on this machine. "
                    "Add a column 'operation'.",
                )
            names[row] = able[0]
    return _numbers(column, names, instance.jobs, "job")


def _can_run(instance: Instance, job: int, machine: int) -> bool:
    ways = arrays_of(instance).ways
    return machine == UNSTATED or machine in ways.machine[ways.first[job] : ways.first[job + 1]]


def _time_columns(table: Table) -> list[Column]:
    return [table.fields[name] for name in ("start", "end") if name in table.fields]


def reader_of_times(table: Table, instance: Instance, options: ReadOptions) -> TimeReader:
    columns = _time_columns(table)
    decimal = "." if options.decimal == "," and _is_as_written(table) else options.decimal
    time_reader = TimeReader(options, NumberReader(columns, decimal), columns)
    time_reader.follow(instance.unit, instance.calendar)
    time_reader.settle_unit([], columns)
    return time_reader


def _times(table: Table, instance: Instance, options: ReadOptions) -> tuple[Floats, Floats]:
    columns, time_reader = _time_columns(table), reader_of_times(table, instance, options)
    start = time_reader.moments(columns[0]).astype(np.float64)
    require_filled(columns[0], start, "Give the time at which the job starts.")
    time_reader.note_closed(columns[0])
    if len(columns) == 1:
        return start, np.full(len(start), np.nan)
    return start, time_reader.moments(columns[1], limit=True).astype(np.float64)


def _is_as_written(table: Table) -> bool:
    """Whether this is what ``write`` makes, which has decimal points in every locale."""
    fields = table.fields
    return (
        not table.source.continental
        and all(column.header == name for name, column in fields.items())
        and set(Piece._fields) <= set(fields)
        and all(
            _WRITTEN_TIME.fullmatch(str(cell))
            for name in ("start", "end")
            for cell in fields[name].cells
        )
    )


def _numbers(column: Column, names: list[Any], known: Any, kind: str) -> Ints:
    numbers = list(map(Directory(known).find, names))
    if None in numbers:
        row = numbers.index(None)
        raise column.fault(
            row,
            f"the instance has no {kind} {quoted(names[row])}. "
            "Check its spelling, and that the two files belong together.",
        )
    return np.array(numbers, dtype=np.int64)


def _machines(column: Column, instance: Instance) -> Ints:
    """By row. Where jobs have modes or need no machine, a cell may be empty."""
    arrays = arrays_of(instance)
    if arrays.machine_count and arrays.modes is None:
        return _named_machines(column, instance)
    machine = np.full(len(column.cells), UNSTATED if arrays.modes else NO_MACHINE)
    named = [row for row, cell in enumerate(column.cells) if not is_blank([cell])]
    if named and not arrays.machine_count:
        raise column.fault(named[0], "the instance has no machines. Leave the cell empty.")
    machine[named] = _named_machines(column.at(named), instance)
    return machine


def _named_machines(column: Column, instance: Instance) -> Ints:
    names, known = parse_names(column, "machine"), instance.machines
    labels = list(dict.fromkeys(names))
    arrays = arrays_of(instance)
    unnamed = arrays.identical and tuple(known) == tuple(range(len(known))) and not arrays.modes
    if unnamed and None in map(Directory(known).find, labels):
        # Identical machines that were only counted may go by any names, such as 1 to 3.
        if len(labels) > len(known):
            extra = labels[len(known)]
            raise column.fault(
                names.index(extra),
                f"with {quoted(extra)} the schedule uses more machines than the instance's "
                f"{len(known)}. If there are more, give {option('machines', len(labels))}.",
            )
        return _numbers(column, names, labels, "machine")
    return _numbers(column, names, known, "machine")
