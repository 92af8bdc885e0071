"""Several rows for one job on one machine, as in an export with a row for each component."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from pyomo_sched.core.arrays import Ints
from pyomo_sched.io.cells.names import as_text
from pyomo_sched.io.cells.numerals import first_true, is_empty
from pyomo_sched.io.faults import listed, mapping, quoted, remark
from pyomo_sched.io.questions import Offer, OpenQuestion
from pyomo_sched.io.tables.asking import with_values
from pyomo_sched.io.tables.evidence import fitting
from pyomo_sched.io.tables.table import Column, Table


def first_of_each(table: Table, codes: Ints, rows: Ints, durations: NDArray[Any]) -> Ints:
    """The index at which each code first stands, by rising code.

    A code stands for a job, or a job on a machine, and ``rows`` has its row. The rows of one code
    are one operation if they agree in their ``durations`` or leave them out. Rows that are equal
    throughout are refused, since they may as well be work that is to be done twice.
    """
    if (codes[1:] > codes[:-1]).all():
        return np.arange(len(codes))
    _, first, inverse = np.unique(codes, return_index=True, return_inverse=True)
    if len(first) == len(codes):
        return first
    repeats = np.flatnonzero(first[inverse] != np.arange(len(codes)))
    later, earlier = rows[repeats], rows[first[inverse[repeats]]]
    agree = (is_empty(durations[later]) | (durations[later] == durations[earlier])).all(axis=1)
    pairs = list(zip(later.tolist(), earlier.tolist(), strict=True))
    if (clash := first_true(~agree)) is not None:
        raise _ask(table, *pairs[clash], "with another duration")
    varying = [it for it in [*table.unused, *table.fields.values()] if _varies(it, pairs)]
    if table.source.literal or not (varying or table.has_more):
        raise _ask(table, *pairs[0], "with the same values")
    where = f"under {listed(it.header for it in varying)}" if varying else "in columns set aside"
    remark(f"Rows that differ only {where} are one operation.")
    return first


def _varies(column: Column, pairs: list[tuple[int, int]]) -> bool:
    return any(as_text(column.cells[row]) != as_text(column.cells[other]) for row, other in pairs)


def _ask(table: Table, row: int, earlier: int, how: str) -> OpenQuestion:
    fields, source = table.fields, table.source
    what = [f"{it} {quoted(fields[it].cells[row])}" for it in ("job", "operation") if it in fields]
    column = fields.get("machine") or fields["job"]
    on = f" on machine {quoted(column.cells[row])}" if "machine" in fields else ""
    problem = (
        f"{source.place(row)}, {source.column_word} {quoted(column.header)}: {', '.join(what)}{on} "
        f"is a duplicate of {source.place(earlier)}, {how}."
    )
    varying = [it for it in table.unused if _varies(it, [(row, earlier)])]
    lacking = [field for field in ("operation", "machine") if field not in fields]
    offers = [
        Offer(f"{quoted(it.header)} names the {field}s", {"columns": {it.header: field}})
        for field in lacking
        for it in fitting(field, varying)[:1]
    ]
    advice = f"Delete one, or give each {'job' if 'operation' in lacking else 'step'} its own name."
    if varying:
        advice += (
            f" They also differ under {', '.join(map(with_values, varying[:4]))}. If one of those "
            f"names the {' or '.join([*lacking, 'job'])}, say so as in "
            f"{mapping('HEADER', [*lacking, 'job'][0])}."
        )
    if "operation" in lacking:
        offers.append(Offer("the rows of a job are its steps in turn", {"routing": "sequence"}))
    return OpenQuestion(problem, advice, offers)
