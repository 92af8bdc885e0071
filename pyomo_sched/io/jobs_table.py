"""From a table of jobs to an instance."""

import math
from collections.abc import Hashable, Sequence
from itertools import chain
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pyomo_sched.core.arc_parsing import NumberedArcs
from pyomo_sched.core.arrays import Floats, Ints, plain_number
from pyomo_sched.core.duration_parsing import NamedRows
from pyomo_sched.core.instance import Instance
from pyomo_sched.io.compact_dates import first_compact_date
from pyomo_sched.io.faults import Fault, listed, quoted
from pyomo_sched.io.headers import JSON_MARK, is_operation
from pyomo_sched.io.limits import check_limit
from pyomo_sched.io.machine_lists import machine_lists
from pyomo_sched.io.names import as_text, from_json_text, parse_names
from pyomo_sched.io.numerals import is_empty, parse_numbers, require_filled
from pyomo_sched.io.predecessors import parse_predecessors
from pyomo_sched.io.table import Column, Table
from pyomo_sched.io.totals import refuse_totals

_DEFAULTS = {
    **dict.fromkeys(("due", "deadline", "earliness_weight", "rejection_cost"), math.nan),
    "weight": 1,
    "release": 0,
}


def to_instance(
    table: Table, machines: Any, decimal: str | None, notes: list[str], **keywords: Any
) -> Instance:
    fields = table.fields
    _check_shape(table)
    durations = table.by_machine or [fields["duration"]]
    optional = {name: fields[name] for name in _DEFAULTS if name in fields}
    parsed = parse_numbers([*durations, *optional.values()], decimal)
    matrix = np.column_stack(parsed[: len(durations)])
    if not table.origin.literal:
        for column in _label_columns(table):
            refuse_totals(column, matrix.astype(np.float64), notes)
        if "release" in fields:
            _refuse_compact_dates(fields["release"], parsed[-1].astype(np.float64))
    labels = parse_names(fields["job"], "job") if "job" in fields else range(len(matrix))
    jobs, row_job = _numbered(labels)
    _refuse_operations(table, jobs, row_job)

    names = None
    if "machine" in fields:
        declared = machines if isinstance(machines, list | tuple) else ()
        choices = _choices(fields["machine"], declared, notes)
        names, matrix = _from_long(fields["machine"], choices, jobs, row_job, matrix[:, 0])
    else:
        _refuse_repeats(table, jobs, row_job)
        if table.by_machine:
            names = [_machine_name(column) for column in table.by_machine]
        else:
            require_filled(durations[0], matrix[:, 0], "Give the job's duration.")
    if names is not None:
        _refuse_stranded(table, jobs, row_job, matrix)
        machines, matrix = _arrange(names, matrix, machines)

    per_job = {
        name: _per_job(column, values, row_job, len(jobs), _DEFAULTS[name])
        for (name, column), values in zip(optional.items(), parsed[len(durations) :], strict=True)
    }
    if "family" in fields:
        keywords["family"] = dict(
            zip(labels, (name or None for name in fields["family"].cells), strict=True)
        )
    arcs = None
    if "predecessors" in fields:
        arcs = NumberedArcs(parse_predecessors(fields["predecessors"], row_job, jobs))
    rows = NamedRows(jobs, matrix[:, 0] if names is None else matrix)
    # Instance takes a reader's checked rows and arcs too, though its signature does not show users.
    return Instance(rows, precedence=arcs, machines=machines, **per_job, **keywords)  # type: ignore[arg-type]


def _check_shape(table: Table) -> None:
    for name in ("duration", "machine"):
        if table.by_machine and name in table.fields:
            raise Fault(
                f"The columns {quoted(table.fields[name].header)} and "
                f"{quoted(table.by_machine[0].header)} do not go together. Give either a duration "
                "column for each machine, or a row for each job and machine."
            )
    for name in ("machine", "predecessors"):
        if name in table.fields and "job" not in table.fields:
            raise Fault(
                f"There is a {name} column but no job column. "
                "Put 'job' above the names, or map their header with the option columns."
            )


def _label_columns(table: Table) -> list[Column]:
    """Where a row of totals would say that it is one."""
    named = [table.fields[name] for name in ("job", "machine") if name in table.fields]
    numbered = "job" not in table.fields or set(map(type, table.fields["job"].cells[:9])) == {int}
    return [column for column in named if not column.detail] + (table.unused if numbered else [])


def _refuse_compact_dates(column: Column, values: Floats) -> None:
    if column.detail or column.unit not in (None, "days"):
        return
    row = first_compact_date(values, short="dat" in str(column.header).lower())
    if row is not None:
        raise column.fault(
            row,
            f"{quoted(column.cells[row])} looks like a calendar date. Give all times as plain "
            "numbers in one unit, such as hours from the start of the plan. If these are plain "
            "numbers, put their unit in the header, as in 'Release (s)'.",
        )


def _refuse_operations(table: Table, jobs: list[Any], row_job: Ints) -> None:
    """A job's rows are alternatives, so all its operations but one would be dropped."""
    if len(jobs) == len(row_job):
        return
    for column in (it for it in table.unused if is_operation(it.header)):
        first: dict[int, str] = {}
        steps = map(as_text, column.cells)
        for row, (job, step) in enumerate(zip(row_job.tolist(), steps, strict=True)):
            if step and first.setdefault(job, step).casefold() != step.casefold():
                raise column.fault(
                    row,
                    f"job {quoted(jobs[job])} has several operations, {quoted(first[job])} and "
                    f"{quoted(step)}, which is not supported. If its rows are a choice of "
                    "machines, set this column aside with the option columns.",
                )


def _numbered(names: Sequence[Hashable]) -> tuple[list[Any], Ints]:
    """The distinct names, and for each row the number of its name."""
    if len(set(names)) == len(names):
        return list(names), np.arange(len(names))
    distinct = list(dict.fromkeys(names))
    numbers = {name: number for number, name in enumerate(distinct)}
    return distinct, np.array([numbers[name] for name in names])


def _first_repeat(codes: Ints) -> tuple[int, int] | None:
    """The first row whose code came before, and the row where it did."""
    _, first, inverse = np.unique(codes, return_index=True, return_inverse=True)
    repeats = np.flatnonzero(first[inverse] != np.arange(len(codes)))
    return (int(repeats[0]), int(first[inverse[repeats[0]]])) if len(repeats) else None


def _refuse_repeats(table: Table, jobs: list[Any], row_job: Ints) -> None:
    if repeat := _first_repeat(row_job):
        row, earlier = repeat
        raise table.fields["job"].fault(
            row,
            f"job {quoted(jobs[row_job[row]])} is a duplicate of {table.origin.place(earlier)}. "
            "Give each job its own name, or add a machine column if the rows are alternatives.",
        )


def _choices(
    column: Column, declared: Sequence[Hashable], notes: list[str]
) -> tuple[Ints, list[Any]]:
    """Each mention of a machine: its row, and the machine."""
    names = parse_names(column, "machine")
    lists = machine_lists(column, names, declared, notes)
    if not lists:
        return np.arange(len(names)), names
    by_row = [lists.get(name, [name]) for name in names]
    counts = list(map(len, by_row))
    check_limit(sum(counts), "cells")
    return np.repeat(np.arange(len(names)), counts), list(chain.from_iterable(by_row))


def _from_long(
    column: Column,
    choices: tuple[Ints, list[Any]],
    jobs: list[Any],
    row_job: Ints,
    durations: NDArray[Any],
) -> tuple[list[Any], NDArray[Any]]:
    rows, names = choices
    job, (machines, machine) = row_job[rows], _numbered(names)
    check_limit(len(jobs) * len(machines), "cells")
    if repeat := _first_repeat(job * len(machines) + machine):
        later, earlier = repeat
        raise column.fault(
            rows[later],
            f"job {quoted(jobs[job[later]])} on machine {quoted(names[later])} "
            f"is a duplicate of {column.origin.place(rows[earlier])}. Delete one of them.",
        )
    matrix = np.full((len(jobs), len(machines)), math.nan, dtype=durations.dtype)
    matrix[job, machine] = durations[rows]
    return machines, matrix


def _machine_name(column: Column) -> Any:
    mark, colon, name = column.detail.partition(":")
    return from_json_text(name) if colon and mark == JSON_MARK else as_text(column.detail)


def _refuse_stranded(table: Table, jobs: list[Any], row_job: Ints, matrix: NDArray[Any]) -> None:
    stranded = np.flatnonzero(is_empty(matrix).all(axis=1))
    if len(stranded):
        row = int((row_job == stranded[0]).argmax())
        raise (table.by_machine or [table.fields["duration"]])[0].fault(
            row,
            f"no machine can run job {quoted(jobs[row_job[row]])}. "
            "Give it a duration on at least one.",
        )


def _arrange(names: list[Any], matrix: NDArray[Any], wanted: Any) -> tuple[Any, NDArray[Any]]:
    """The machines and their durations, in the order of the option ``machines`` if it has one."""
    if wanted is None or (isinstance(wanted, int | np.integer) and wanted == len(names)):
        return names, matrix
    if not isinstance(wanted, list | tuple | range) or not all(name in wanted for name in names):
        raise Fault(
            f"It has the machines {listed(names)}, but machines is {quoted(wanted)}. "
            "Make them agree, or leave machines out."
        )
    check_limit(len(matrix) * len(wanted), "cells")
    arranged = np.full((len(matrix), len(wanted)), math.nan, dtype=matrix.dtype)
    arranged[:, [wanted.index(name) for name in names]] = matrix
    return wanted, arranged


def _per_job(
    column: Column, values: NDArray[Any], row_job: Ints, job_count: int, default: float
) -> NDArray[Any]:
    """One value a job. Where a job has several rows, those that give a value must agree."""
    rows = np.flatnonzero(~is_empty(values))
    given, first = np.unique(row_job[rows], return_index=True)
    result = np.full(job_count, default, dtype=values.dtype)
    result[given] = values[rows[first]]
    for row in rows[values[rows] != result[row_job[rows]]][:1].tolist():
        raise column.fault(
            row,
            f"{plain_number(values[row])} differs from the {plain_number(result[row_job[row]])} "
            "in an earlier row of this job. Give the same value on every machine.",
        )
    return result
