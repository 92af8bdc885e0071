"""Finding the columns of jobs, operations and machines where no plain header marks them."""

import re
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from pyomo_sched.io.building.routing import STEP_NUMBER
from pyomo_sched.io.cells.names import as_text
from pyomo_sched.io.cells.numerals import is_amount
from pyomo_sched.io.faults import Fault, mapping, quoted, remark
from pyomo_sched.io.tables.fields import (
    is_identifier,
    is_machine,
    is_operation,
    is_order,
    is_part,
    is_product,
    key,
)
from pyomo_sched.io.tables.table import Column, Table, filled_down, is_blank

_ROW_NAMES = ("id", "taskid", "activityid", "task", "taskname", "activity", "name")


def find_names(table: Table, routing: str | None) -> None:
    """Take unused columns for the jobs, operations and machines, where the rows need them."""
    fields = table.fields
    if "job" not in fields:
        _find_jobs(table, routing)
    if "job" not in fields or fields["job"].detail:
        return
    if "operation" not in fields and key(fields["job"].header) in _ROW_NAMES:
        _prefer_orders(table)
    if not (table.unused or "operation" in fields) or _is_distinct(fields["job"].cells):
        return
    if "operation" in fields or table.find_unused(is_operation):
        _fill_down(table)
    if "operation" not in fields:
        _find_operations(table)
    if "operation" in fields or routing is None:
        _split_by_part(table)
    has_machines = "machine" in fields or table.by_machine
    if not has_machines and (column := table.find_unused(is_machine)):
        table.adopt(column, "machine")


def _texts(column: Column) -> list[str]:
    return [as_text(cell).casefold() for cell in column.cells]


def _is_distinct(cells: Sequence[Any]) -> bool:
    try:
        names = set(cells)
    except TypeError:
        names = set(map(str, cells))
    return len(names) == len(cells) and "" not in names


def _find_jobs(table: Table, routing: str | None) -> None:
    several_rows = routing == "sequence" or "machine" in table.fields
    several_rows = several_rows or bool(table.find_unused(is_operation))
    named = [it for test in (is_order, is_product) for it in table.unused if test(it.header)]
    first = [it for it in table.unused if it.leftmost and _may_be_names(it)]
    for column in named if table.source.typed else named + first:
        texts = _texts(column)
        if _is_distinct(texts) or (
            several_rows and column in named and _needs_names(table, column)
        ):
            table.adopt(column, "job")
            remark(f"The column {quoted(column.header)} names the jobs.")
            return


def _may_be_names(column: Column) -> bool:
    """Whether a first column may name the jobs. Numbers do so only under a header like No."""
    if is_identifier(column.header) and not is_machine(column.header):
        return True
    untitled = re.fullmatch(r"number\d+noheader|unnamed0|s?r?n[or]|#", key(column.header))
    return bool(untitled) or all(re.match(r"\s*[^\W\d]", str(it)) for it in column.cells[:100])


def _needs_names(table: Table, names: Column) -> bool:
    """Whether rows that share a name belong together, as one job's steps or machines.

    Otherwise rows that share a product are jobs of their own.
    """
    steps = [it for it in table.unused if is_operation(it.header)]
    # A single order's steps all differ.
    alone = is_order(names.header) and len(set(_texts(names))) == 1
    steps = [it for it in steps if alone or not _is_distinct(it.cells)]
    return "machine" in table.fields or "operation" in table.fields or bool(steps)


def _prefer_orders(table: Table) -> None:
    """Name the jobs by their orders in a table such as "Order, Task" or "ID, Order, Step"."""
    names = table.fields["job"]
    repeated = not _is_distinct(names.cells)
    tests = (is_order, is_product) if repeated else (is_order,)
    orders = table.find_unused(*tests)
    if (
        not orders
        or names.settled
        or _is_distinct(orders.cells)
        or ("predecessors" in table.fields and not repeated)
    ):
        return
    steps = [it for it in table.unused if it is not orders and is_operation(it.header)]
    numbered_steps = any(is_amount(it.cells[0]) and not _is_distinct(it.cells) for it in steps)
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
        counts = all(STEP_NUMBER.fullmatch(text) for text in set(_texts(column)) - {""})
        return counts, bool(re.search("seq|step|pos|order", key(column.header)))

    best = max(varied, key=merit)
    if is_order(best.header) and not _restarts(jobs, _texts(best)):
        raise Fault(
            f"The column {quoted(best.header)} may name orders or their steps. "
            f"Give {mapping(best.header, 'job')} or {mapping(best.header, 'operation')}."
        )
    table.adopt(best, "operation")


def _split_by_part(table: Table) -> None:
    """Make each part of an order an order of its own, since all the parts are to be made.

    Otherwise their rows would be read as a choice of machines.
    """
    parts, orders = table.find_unused(is_part), table.fields["job"]
    if not parts or table.source.literal or any(is_blank([cell]) for cell in orders.cells):
        return
    steps = table.fields.get("operation")
    names = list(map(as_text, orders.cells))
    texts = list(map(as_text, parts.cells))
    # An empty cell has the part above it, or else the first that its order names.
    latest = {name: text for name, text in zip(names[::-1], texts[::-1], strict=True) if text}
    part_at: dict[tuple[str, str], str] = {}
    several, row_part = set(), []
    for row, name in enumerate(names):
        part = latest[name] = texts[row] or latest.get(name, "")
        step = as_text(steps.cells[row]) if steps else ""
        if part_at.setdefault((name, step), part).casefold() != part.casefold():
            several.add(name)
        row_part.append(part)
    if several:
        pairs = zip(names, row_part, orders.cells, strict=True)
        cells = [f"{name} {part}" if name in several else cell for name, part, cell in pairs]
        table.fields["job"] = replace(orders, cells=cells)
        table.unused[table.unused.index(parts)] = replace(parts, quiet=True)
        remark(f"Each {quoted(parts.header)} of an order is an order of its own.")


def _restarts(jobs: list[str], steps: list[str]) -> bool:
    """Whether each job's numbers begin at 0, 1 or 10, as those of steps do."""
    return {job for job, it in zip(jobs, steps, strict=True) if it in ("0", "1", "10")} == set(jobs)


def _fill_down(table: Table) -> None:
    """Name the order in every row, where a routing names it only in its first."""
    column = table.fields["job"]
    named = [cell for cell in column.cells if not is_blank([cell])]
    # A last row without a name is more likely one of totals, unless it names an operation.
    steps = [it for it in table.unused if is_operation(it.header)] or [table.fields["operation"]]
    if all(is_blank(it.cells[-1:]) for it in steps):
        return
    if len(named) < len(column.cells) and _is_distinct(named) and not is_blank(column.cells[:1]):
        table.fields["job"] = replace(column, cells=filled_down(column.cells))
        remark("A row without an order belongs to the one above it.")
