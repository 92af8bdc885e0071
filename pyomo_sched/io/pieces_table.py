"""From a table of pieces to a schedule."""

import re
from typing import Any

import numpy as np

from pyomo_sched.core.arrays import Ints
from pyomo_sched.core.instance import Instance, arrays_of
from pyomo_sched.core.schedule import (
    Piece,
    Schedule,
)
from pyomo_sched.core.ticks import snapped
from pyomo_sched.io.faults import Fault, quoted
from pyomo_sched.io.names import Directory, parse_names
from pyomo_sched.io.numerals import is_empty, parse_numbers, require_filled
from pyomo_sched.io.table import Column, Table

_WRITTEN_TIME = re.compile(r"\d+(\.\d*[1-9])?(e-\d+)?")


def to_schedule(
    table: Table, instance: Instance, decimal: str | None, *, fractional: bool = False
) -> Schedule:
    fields, arrays = table.fields, arrays_of(instance)
    for name in ("job", "machine") if arrays.machine_count > 1 else ("job",):
        if name not in fields:
            raise Fault(
                f"There is no {name} column. "
                f"Put {name!r} above that column, or map its header with the option columns."
            )
    job = _numbers(fields["job"], parse_names(fields["job"], "job"), instance.jobs, "job")
    machine = _machines(fields["machine"], instance) if "machine" in fields else np.zeros_like(job)
    columns = [fields[name] for name in ("start", "end") if name in fields]
    if decimal == "," and _is_as_written(table):
        decimal = "."
    start, *ends = (times.astype(float) for times in parse_numbers(columns, decimal))
    require_filled(fields["start"], start, "Give the time at which the job starts.")
    # Adding in ticks keeps 0.1 + 0.2 at 0.3.
    end = (snapped(start, arrays.scale) + arrays.duration[job, machine].clip(0)) / arrays.scale
    if ends:
        end = np.where(is_empty(ends[0]), end, ends[0])
    pieces = zip(
        map(instance.jobs.__getitem__, job.tolist()),
        map(instance.machines.__getitem__, machine.tolist()),
        start.tolist(),
        end.tolist(),
        strict=True,
    )
    return Schedule(instance, pieces, fractional=fractional)


def _is_as_written(table: Table) -> bool:
    """Whether this is what ``write`` makes, which has decimal points in every locale."""
    fields = table.fields
    return (
        not table.origin.continental
        and tuple(column.header for column in fields.values()) == Piece._fields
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
    names, known = parse_names(column, "machine"), instance.machines
    labels = list(dict.fromkeys(names))
    unnamed = arrays_of(instance).identical and tuple(known) == tuple(range(len(known)))
    if unnamed and None in map(Directory(known).find, labels):
        # Identical machines that were only counted may go by any names, such as 1 to 3.
        if len(labels) > len(known):
            extra = labels[len(known)]
            raise column.fault(
                names.index(extra),
                f"with {quoted(extra)} the schedule uses more machines than the instance's "
                f"{len(known)}. If there are more, read the jobs with the option machines.",
            )
        return _numbers(column, names, labels, "machine")
    return _numbers(column, names, known, "machine")
