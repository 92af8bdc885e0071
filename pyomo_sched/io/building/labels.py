"""From a table's further columns to the labels that a plan shows beside each job."""

import math
from datetime import date
from typing import Any

from pyomo_sched.core.arrays import Ints
from pyomo_sched.io.cells.names import as_text
from pyomo_sched.io.tables.fields import PIECES, key
from pyomo_sched.io.tables.headers import Headers
from pyomo_sched.io.tables.table import BrokenCell, Column, Table

#: The plan's own columns beside those that ``read_schedule`` knows.
_OF_A_PLAN = {"duration", "due", "family"}


def labels_by_job(table: Table, row_job: Ints, job_count: int) -> dict[str, list[Any]]:
    """By header, a label for each job: from the unused columns, the quantity and the product."""
    columns = [*table.unused, table.fields.get("quantity")]
    if (family := table.fields.get("family")) and key(family.header) != "family":
        columns.append(family)
    titled = sorted((it for it in columns if it and it.titled), key=lambda it: it.place)
    labels: dict[str, list[Any]] = {}
    for column in titled if not table.source.literal else ():
        header, by_job = _header(column), _by_job(column, row_job, job_count)
        if labels.setdefault(header, by_job) != by_job:
            # Two joined sheets may each have a Description.
            labels[f"{header} ({len(labels) + 1})"] = by_job
    return labels


def _header(column: Column) -> str:
    """The column's header, changed if it could be taken for one of the plan's own."""
    header = as_text(column.header)
    taken = Headers(PIECES).meaning(header) or key(header) in _OF_A_PLAN
    return f"{header} (as given)" if taken else header


def _by_job(column: Column, row_job: Ints, job_count: int) -> list[Any]:
    """Each job's label. Where its rows differ, such as one for each component, it lists them."""
    cells = column.cells
    is_text = set(map(type, cells)) == {str}
    labels = list(map(str.strip if is_text else _label, cells))
    if (row_job[1:] > row_job[:-1]).all():
        return labels
    by_job: list[dict[Any, None]] = [{} for _ in range(job_count)]
    for job, label in zip(row_job.tolist(), labels, strict=True):
        if label != "":
            by_job[job][label] = None
    return [next(iter(it)) if len(it) == 1 else ", ".join(map(as_text, it)) for it in by_job]


def _label(cell: Any) -> Any:
    if isinstance(cell, BrokenCell):
        return ""
    is_number = type(cell) is int or (type(cell) is float and math.isfinite(cell))
    # A workbook cannot hold a time zone.
    is_date = isinstance(cell, date) and not getattr(cell, "tzinfo", None)
    return cell if is_number or is_date else as_text(cell)
