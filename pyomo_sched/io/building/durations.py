"""The time that a table's rows take: a duration or a quantity at some speed, and a set-up."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from pyomo_sched.core.time.units import UNITS
from pyomo_sched.io.cells.names import as_text
from pyomo_sched.io.cells.numerals import is_dash, is_empty, require_filled
from pyomo_sched.io.cells.times import TimeReader
from pyomo_sched.io.faults import Fault, mapping, quoted, remark
from pyomo_sched.io.questions import Offer, OpenQuestion
from pyomo_sched.io.tables.asking import ask_for, elsewhere
from pyomo_sched.io.tables.fields import TIMES, WORK, key
from pyomo_sched.io.tables.header_units import pieces_in
from pyomo_sched.io.tables.table import Column, Table

_UNIT_HEADERS = ("unit", "units", "uom", "timeunit", "durationunit", "unitoftime")


def choose_work(table: Table) -> dict[str, list[Column]]:
    """The columns of the durations, cycle times or rates that count. The others become unused."""
    _apply_unit_columns(table)
    fields = table.fields
    work = {name: _columns(table, name) for name in WORK if _columns(table, name)}
    if not work:
        problem = "Several columns may give the time for a piece."
        raise ask_for("cycle", problem, table.unused)
    first, *spare = work
    if first != "duration" and "quantity" not in fields:
        header = work[first][0].header
        problem = f"There is no quantity to go with {quoted(header)}."
        asked = ask_for("quantity", problem, table.unused, elsewhere("orders"))
        whole = Offer(f"{quoted(header)} is a job's whole time", {"columns": {header: "duration"}})
        offers = [*asked.offers, whole] if "cycle" in fields else asked.offers
        raise OpenQuestion(asked.problem, asked.advice, offers)
    # A quantity stands in for a duration that is missing.
    fills = "duration" in fields and "quantity" in fields and spare and spare[0] in fields
    kept = [first, spare[0]] if fills and any(map(is_dash, fields[first].cells)) else [first]
    for name in set(work) - set(kept):
        table.drop(name)
    if kept == ["duration"] and "quantity" in fields:
        if not spare and "duration" in fields:
            header = fields["duration"].header
            remark(
                f"{quoted(header)} is the time for the whole quantity; "
                f"{mapping(header, 'cycle')} makes it the time for one piece."
            )
        table.drop("quantity")
    for name in (first, "machine") if first in table.by_machine else ():
        if name in fields:
            raise Fault(
                f"The columns {quoted(fields[name].header)} and "
                f"{quoted(table.by_machine[first][0].header)} do not go together. Give either a "
                "duration column for each machine, or a row for each job and machine."
            )
    return {name: work[name] for name in kept}


def _columns(table: Table, name: str) -> list[Column]:
    return table.by_machine.get(name) or ([table.fields[name]] if name in table.fields else [])


def _apply_unit_columns(table: Table) -> None:
    """Give times the unit that a column such as Unit has in their row.

    A single such column is for the durations. Of several, each is for the column to its left.
    """
    columns = [it for it in [*table.unused, *_columns(table, "quantity")] if _holds_units(it)]
    for column in columns:
        names: list[str] = [it for it in ("duration", "cycle") if it in table.fields]
        if len(columns) > 1:
            left = (name for name, it in table.fields.items() if it.place == column.place - 1)
            names = [name for name in left if name in TIMES]
        if not names or (times := table.fields[names[0]]).unit:
            continue
        pairs = zip(times.cells, map(as_text, column.cells), strict=True)
        cells = [it if is_dash(it) or not unit else f"{it} {unit.lower()}" for it, unit in pairs]
        table.fields[names[0]] = replace(times, cells=cells)
        if column is table.fields.get("quantity"):
            table.drop("quantity")
        table.unused.remove(column)


def _holds_units(column: Column) -> bool:
    if key(column.header) not in _UNIT_HEADERS:
        return False
    units = {as_text(cell).lower() for cell in column.cells} - {""}
    return bool(units) and units <= UNITS.keys()


def row_durations(
    table: Table, work: dict[str, list[Column]], labels: Sequence[Any], time_reader: TimeReader
) -> NDArray[Any]:
    """Each row's durations, in a column for each machine or in one column for all."""
    matrix: Any = None
    for name, columns in work.items():
        read = time_reader.per_piece if name == "rate" else time_reader.lengths
        times = np.column_stack([read(column) for column in columns])
        if name != "duration":
            needed = ~is_empty(times).all(axis=1)
            if matrix is not None:
                needed &= is_empty(matrix[:, 0])
            quantity = table.fields["quantity"]
            times = times * _quantities(quantity, labels, needed, time_reader)[:, None]
            if name == "cycle":
                times = times / [pieces_in(column.header) for column in columns]
            how = "times" if name == "cycle" else "over"
            what = quoted(columns[0].header) if len(columns) == 1 else f"the machine's {name}"
            remark(f"A duration is {quoted(quantity.header)} {how} {what}.")
        matrix = times if matrix is None else np.where(is_empty(matrix), times, matrix)
    return matrix


def _quantities(
    column: Column, labels: Sequence[Any], needed: ArrayLike, time_reader: TimeReader
) -> NDArray[Any]:
    """Each row's quantity. An order may give it in just one of its rows."""
    values = time_reader.numbers.amounts(column).astype(np.float64)
    if (empty := is_empty(values)).any():
        given = {labels[row]: values[row] for row in np.flatnonzero(~empty)[::-1].tolist()}
        values[empty] = [given.get(labels[row], np.nan) for row in np.flatnonzero(empty).tolist()]
    require_filled(column, np.where(needed, values, 0), "Give the quantity.")
    return values


def with_setups(
    table: Table, columns: Sequence[Column], matrix: NDArray[Any], time_reader: TimeReader
) -> NDArray[Any]:
    """Add the set-ups to the durations, since these do not depend on the job that ran before."""
    own = table.by_machine.get("setup", [])
    for setup in [*own, *filter(None, [table.fields.get("setup")])]:
        applies = [not setup.detail or setup.detail == column.detail for column in columns]
        if not any(applies):
            raise Fault(
                f"The column {quoted(setup.header)} is for a machine that has no column of times. "
                f"Check its spelling, or set it aside with {mapping(setup.header, None)}."
            )
        times = time_reader.lengths(setup)
        matrix = matrix + np.outer(np.where(is_empty(times), 0, times), applies)
        what = "Each machine's set-up" if setup.detail else quoted(setup.header)
        remark(f"{what} is added to each duration.")
    return matrix
