"""Which rows are one job, and which jobs are the steps of one order."""

import re
from collections.abc import Hashable, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Any

import numpy as np

from pyomo_sched.core.arrays import Ints
from pyomo_sched.io.faults import Fault, Remark, mapping, quoted
from pyomo_sched.io.layouts import is_machine, is_operation, is_order, is_product, key
from pyomo_sched.io.names import as_text, note_lookalikes
from pyomo_sched.io.numerals import is_amount
from pyomo_sched.io.predecessors import parse_predecessors
from pyomo_sched.io.table import Column, Table, is_blank

_NUMBER_FIRST = re.compile(r"(?:op\w*?|step|#)?[\s.]*(\d+(?:[.,]\d+)?)(?:\.?\s.*)?")
_PLACE = re.compile(r"(?:m|mc|machine|line|station|wc)\W*")
_ROW_NAMES = ("id", "taskid", "activityid", "task", "taskname", "activity", "name")


@dataclass(frozen=True)
class Routes:
    """The jobs (order, step), order by order in the sequence of their steps."""

    jobs: list[tuple[Any, str]]
    row_job: Ints
    #: By job.
    order: Ints
    #: By order, its first job and the one that ends it.
    first: Ints
    last: Ints
    arcs: Ints


def find_names(table: Table, routing: str | None, notes: list[str]) -> None:
    """Find the columns of the jobs, machines and operations that no plain header marks."""
    fields = table.fields
    if "job" not in fields:
        _find_jobs(table, routing, notes)
    if "job" not in fields or fields["job"].detail:
        return
    if "operation" not in fields and key(fields["job"].header) in _ROW_NAMES:
        _prefer_orders(table)
    if not (table.unused or "operation" in fields) or _is_distinct(fields["job"].cells):
        return
    if "operation" in fields or any(is_operation(it.header) for it in table.unused):
        _fill_down(table, notes)
    if "operation" not in fields:
        _find_operations(table)
    if "machine" not in fields and not table.by_machine:
        for column in [it for it in table.unused if is_machine(it.header)][:1]:
            table.adopt(column, "machine")


def _texts(column: Column) -> list[str]:
    return [as_text(cell).casefold() for cell in column.cells]


def _is_distinct(cells: Sequence[Any]) -> bool:
    try:
        names = set(cells)
    except TypeError:
        names = set(map(str, cells))
    return len(names) == len(cells) and "" not in names


def _find_jobs(table: Table, routing: str | None, notes: list[str]) -> None:
    several_rows = routing == "sequence" or "machine" in table.fields
    several_rows = several_rows or any(is_operation(it.header) for it in table.unused)
    named = [it for test in (is_order, is_product) for it in table.unused if test(it.header)]
    first = [it for it in table.unused if it.leftmost and _may_be_names(it)]
    for column in named if table.origin.typed else named + first:
        texts = _texts(column)
        if _is_distinct(texts) or (
            several_rows and column in named and _needs_names(table, column)
        ):
            table.adopt(column, "job")
            notes.append(Remark(f"The column {quoted(column.header)} names the jobs."))
            return


def _may_be_names(column: Column) -> bool:
    """Numbers under another header are more likely a priority or a date."""
    untitled = re.fullmatch(r"number\d+noheader|unnamed0|s?r?n[or]|#", key(column.header))
    return bool(untitled) or all(re.match(r"\s*[^\W\d]", str(it)) for it in column.cells[:100])


def _needs_names(table: Table, names: Column) -> bool:
    """Rows that share a product are jobs of their own, unless they are its steps or machines."""
    steps = [it for it in table.unused if is_operation(it.header)]
    # A single order's steps all differ.
    alone = is_order(names.header) and len(set(_texts(names))) == 1
    steps = [it for it in steps if alone or not _is_distinct(it.cells)]
    return "machine" in table.fields or "operation" in table.fields or bool(steps)


def _prefer_orders(table: Table) -> None:
    """In "Order, Task" and in "ID, Order, Step", it is the order that has a route."""
    names = table.fields["job"]
    repeated = not _is_distinct(names.cells)
    tests = (is_order, is_product) if repeated else (is_order,)
    for orders in [it for test in tests for it in table.unused if test(it.header)][:1]:
        steps = [it for it in table.unused if it is not orders and is_operation(it.header)]
        numbered_steps = any(is_amount(it.cells[0]) and not _is_distinct(it.cells) for it in steps)
        if _is_distinct(orders.cells) or ("predecessors" in table.fields and not repeated):
            return
        if (repeated and is_operation(names.header)) or numbered_steps:
            table.adopt(orders, "job")


def _find_operations(table: Table) -> None:
    jobs = _texts(table.fields["job"])
    varied = []
    for column in (it for it in table.unused if is_operation(it.header)):
        pairs = {pair for pair in zip(jobs, _texts(column), strict=True) if pair[1]}
        if len(pairs) > len({job for job, _ in pairs}):
            varied.append(column)
    if not varied:
        return

    def merit(column: Column) -> tuple[bool, bool]:
        counts = all(_NUMBER_FIRST.fullmatch(text) for text in set(_texts(column)) - {""})
        return counts, bool(re.search("seq|step|pos|order", key(column.header)))

    best = max(varied, key=merit)
    if is_order(best.header) and not _restarts(jobs, _texts(best)):
        raise Fault(
            f"The column {quoted(best.header)} may name orders or their steps. "
            f"Give {mapping(best.header, 'job')} or {mapping(best.header, 'operation')}."
        )
    table.adopt(best, "operation")


def _restarts(jobs: list[str], steps: list[str]) -> bool:
    """Whether each job's numbers begin at 0, 1 or 10, as those of steps do."""
    return {job for job, it in zip(jobs, steps, strict=True) if it in ("0", "1", "10")} == set(jobs)


def _fill_down(table: Table, notes: list[str]) -> None:
    """A routing may name each order in its first row only."""
    column = table.fields["job"]
    named = [cell for cell in column.cells if not is_blank([cell])]
    # A last row without a name is more likely one of totals, unless it names an operation.
    steps = [it for it in table.unused if is_operation(it.header)] or [table.fields["operation"]]
    if all(is_blank(it.cells[-1:]) for it in steps):
        return
    if len(named) < len(column.cells) and _is_distinct(named) and not is_blank(column.cells[:1]):
        cells = list(column.cells)
        for row, cell in enumerate(cells):
            cells[row] = cells[row - 1] if is_blank([cell]) else cell
        table.fields["job"] = replace(column, cells=cells)
        notes.append(Remark("A row without an order belongs to the one above it."))


def find_routes(
    table: Table, orders: list[Any], row_order: Ints, notes: list[str]
) -> Routes | None:
    """By the column of operations, or else a step for each row. None if no order has two steps."""
    column = table.fields.get("operation")
    by_order = np.argsort(row_order, kind="stable")
    groups = [it.tolist() for it in np.split(by_order, np.cumsum(np.bincount(row_order))[:-1])]
    jobs: list[tuple[Any, str]] = []
    row_job = np.empty_like(row_order)
    unnumbered = []
    for order, rows in zip(orders, groups, strict=True):
        labels = [
            as_text(column.cells[row]) if column else str(at) for at, row in enumerate(rows, 1)
        ]
        if column and len(rows) > 1 and "" in labels:
            raise column.fault(rows[labels.index("")], "the cell is empty. Name the operation.")
        ranks: list[Any] | None = _ranks([label.casefold() for label in labels])
        if ranks is None:
            ranks = _in_row_order(labels, rows, column)
            unnumbered += [rows] * (max(ranks) > 0)
        number = {rank: len(jobs) + at for at, rank in enumerate(sorted(set(ranks)))}
        label = dict(zip(reversed(ranks), reversed(labels), strict=True))
        jobs += ((order, label[rank]) for rank in number)
        row_job[rows] = [number[rank] for rank in ranks]
    if len(jobs) == len(orders):
        return None
    note_lookalikes(orders, "order", notes)
    if column and unnumbered:
        note = f"The operations under {quoted(column.header)} follow in the order of their rows."
        scattered = any(rows[-1] - rows[0] >= len(rows) for rows in unnumbered)
        notes.append(f"{note} Number them if that is wrong." if scattered else Remark(note))
    order = np.empty(len(jobs), dtype=np.int64)
    order[row_job] = row_order
    chained = np.flatnonzero(order[1:] == order[:-1])
    first = np.flatnonzero(np.diff(order, prepend=-1))
    last = np.append(first[1:], len(jobs)) - 1
    routes = Routes(jobs, row_job, order, first, last, np.column_stack((chained, chained + 1)))
    if "predecessors" in table.fields:
        return _with_predecessors(routes, table.fields["predecessors"], orders, groups)
    return routes


def _ranks(labels: list[str]) -> list[Any] | None:
    """What sorts one order's steps, if they are numbered or lettered."""
    numbers = [_NUMBER_FIRST.fullmatch(label) for label in labels]
    if all(numbers):
        return [float(it[1].replace(",", ".")) for it in numbers if it]
    stems = {re.sub(r"\d+", "", label) for label in labels}
    if len(stems) == 1 and not _PLACE.fullmatch(stems.pop()):
        return [tuple(map(int, re.findall(r"\d{1,18}", label))) for label in labels]
    letters = "".join(sorted(set(labels)))
    return (
        list(labels)
        if len(letters) == len(set(labels)) and "abcdefghij".startswith(letters)
        else None
    )


def _in_row_order(labels: list[str], rows: list[int], column: Column | None) -> list[int]:
    folded = [label.casefold() for label in labels]
    ranks = {label: rank for rank, label in enumerate(dict.fromkeys(folded))}
    for row, (before, label) in zip(rows[1:], pairwise(folded), strict=True):
        if column and ranks[label] < ranks[before]:
            raise column.fault(
                row,
                f"{quoted(column.cells[row])} comes again after another operation of its order. "
                "Number the operations, with one number for the rows of a choice of machines.",
            )
    return [ranks[label] for label in folded]


def _with_predecessors(
    routes: Routes, column: Column, orders: list[Hashable], groups: list[list[int]]
) -> Routes:
    """The cells name other orders, or else steps of their own order in place of a chain."""
    if is_blank(column.cells):
        return routes
    try:
        steps = _arcs_within_orders(routes, column, groups)
    except Fault:
        steps = None
    try:
        between = parse_predecessors(column, routes.order[routes.row_job], orders)
    except Fault:
        if steps is None:
            raise
        return _with_own_arcs(routes, steps, column)
    if steps is not None and len(steps):
        raise Fault(
            f"The column {quoted(column.header)} may name orders or operations, since they are "
            "numbered alike. Rename the orders."
        )
    arcs = np.column_stack((routes.last[between[:, 0]], routes.first[between[:, 1]]))
    return replace(routes, arcs=np.vstack((routes.arcs, arcs)))


def _arcs_within_orders(routes: Routes, column: Column, groups: list[list[int]]) -> Ints:
    arcs = []
    for rows, first, last in zip(groups, routes.first, routes.last, strict=True):
        labels = [label for _, label in routes.jobs[first : last + 1]]
        arcs.append(
            first + parse_predecessors(column.at(rows), routes.row_job[rows] - first, labels)
        )
    return np.vstack(arcs)


def _with_own_arcs(routes: Routes, arcs: Ints, column: Column) -> Routes:
    ends = np.setdiff1d(np.arange(len(routes.jobs)), arcs[:, 0])
    counts = np.bincount(routes.order[ends], minlength=len(routes.first))
    for order in np.flatnonzero(counts != 1)[:1].tolist():
        raise Fault(
            f"Under {quoted(column.header)}, order {quoted(routes.jobs[routes.first[order]][0])} "
            "does not end in one operation. Give it a last one that follows all the others."
        )
    return replace(routes, last=ends, arcs=arcs)
