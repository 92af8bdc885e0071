"""From the durations in a table's rows to those by job and machine."""

import math
from collections.abc import Hashable, Sequence
from itertools import chain
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pyomo_sched.core.arrays import Ints
from pyomo_sched.io.building.repeats import first_of_each
from pyomo_sched.io.cells.machine_lists import machine_lists
from pyomo_sched.io.cells.names import (
    as_text,
    from_json_text,
    note_lookalikes,
    numbered,
    parse_names,
)
from pyomo_sched.io.cells.numerals import first_true, is_empty, require_filled
from pyomo_sched.io.faults import IF_A_HEADING, Fault, listed, quoted
from pyomo_sched.io.limits import check_limit
from pyomo_sched.io.tables.headers import JSON_MARK
from pyomo_sched.io.tables.table import Column, Table


def by_job_and_machine(
    table: Table,
    columns: Sequence[Column],
    matrix: NDArray[Any],
    jobs: list[Any],
    row_job: Ints,
    machines: Any,
) -> tuple[Any, NDArray[Any]]:
    """The machines and the durations, from a ``matrix`` with the times in ``columns``."""
    if column := table.fields.get("machine"):
        declared = machines if isinstance(machines, list | tuple) else ()
        choices = machine_cells(column, declared)
        names, matrix = _from_long(table, choices, len(jobs), row_job, matrix)
        note_lookalikes(names, "machine")
    else:
        if not columns[0].detail:
            require_filled(columns[0], matrix[:, 0], f"Give the job's duration. {IF_A_HEADING}")
        by_job = matrix[first_of_each(table, row_job, np.arange(len(row_job)), matrix)]
        if not columns[0].detail:
            return machines, by_job[:, 0]
        names, matrix = list(map(machine_name, columns)), by_job
    _refuse_unrunnable(columns[0], jobs, row_job, matrix)
    return _arrange(names, matrix, machines)


def machines_named(table: Table, columns: Sequence[Column], machines: Any) -> Any:
    """The machines that ``by_job_and_machine`` will give, before any time has been read."""
    if isinstance(machines, list | tuple):
        return machines
    if column := table.fields.get("machine"):
        return list(dict.fromkeys(machine_cells(column, ())[1]))
    return list(map(machine_name, columns)) if columns[0].detail else machines


def machine_cells(column: Column, declared: Sequence[Hashable]) -> tuple[Ints, list[Any]]:
    """The row and the name of every machine that the column mentions. A cell may list several."""
    names = parse_names(column, "machine")
    lists = machine_lists(column, names, declared)
    if not lists:
        return np.arange(len(names)), names
    by_row = [lists.get(name, [name]) for name in names]
    counts = list(map(len, by_row))
    check_limit(sum(counts), "cells")
    return np.repeat(np.arange(len(names)), counts), list(chain.from_iterable(by_row))


def _from_long(
    table: Table,
    choices: tuple[Ints, list[Any]],
    job_count: int,
    row_job: Ints,
    durations: NDArray[Any],
) -> tuple[list[Any], NDArray[Any]]:
    rows, names = choices
    job, (machines, machine) = row_job[rows], numbered(names)
    check_limit(job_count * len(machines), "cells")
    kept = first_of_each(table, job * len(machines) + machine, rows, durations)
    matrix = np.full((job_count, len(machines)), math.nan, dtype=durations.dtype)
    matrix[job[kept], machine[kept]] = durations[rows[kept], 0]
    return machines, matrix


def machine_name(column: Column) -> Any:
    mark, colon, name = column.detail.partition(":")
    return from_json_text(name) if colon and mark == JSON_MARK else as_text(column.detail)


def _refuse_unrunnable(
    column: Column, jobs: list[Any], row_job: Ints, matrix: NDArray[Any]
) -> None:
    if (job := first_true(is_empty(matrix).all(axis=1))) is not None:
        row = int((row_job == job).argmax())
        raise column.fault(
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
