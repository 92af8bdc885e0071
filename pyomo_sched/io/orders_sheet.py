"""Jobs whose data is spread over two sheets."""

import re
from dataclasses import replace

from pyomo_sched.io.faults import quoted
from pyomo_sched.io.headers import Headers
from pyomo_sched.io.layouts import is_order, is_product, key
from pyomo_sched.io.limits import check_limit
from pyomo_sched.io.names import as_text
from pyomo_sched.io.table import Column, Grid, Table, from_grid, is_blank

_STEP = re.compile(r"(o|op|operation|step|stage)\d+")


def with_machines(times: Grid, machines: Grid) -> Grid | None:
    """One table from two of jobs by steps, of which one has the times and one the machines."""
    if [it[1:] for it in times.rows[:1]] != [it[1:] for it in machines.rows[:1]]:
        return None
    steps = [key(cell) for row in times.rows[:1] for cell in row[1:]]
    alike = [row[:1] for row in times.rows[1:]] == [row[:1] for row in machines.rows[1:]]
    if not alike or len(steps) < 2 or not all(map(_STEP.fullmatch, steps)):
        return None
    numbers = range(len(steps))
    rows = [["job", *(f"Op {at} {what}" for what in ("machine", "time") for at in numbers)]]
    for own, other in zip(times.rows[1:], machines.rows[1:], strict=True):
        if max(len(own), len(other)) > len(steps) + 1:
            return None
        rows.append([*other, *[""] * (len(steps) + 1 - len(other)), *own[1:]])
    return replace(times, rows=rows)


def joined(routes: Table, grid: Grid, headers: Headers, notes: list[str]) -> Table | None:
    """For each row of a sheet of orders, the rows of ``routes`` for that order or its product."""
    if sum(not is_blank(row) for row in grid.rows) < 2:
        return None
    orders = from_grid(grid, headers, notes)
    if all(name in routes.fields for name in orders.fields if name != "job"):
        return None
    names = _keys(orders)
    for theirs in names:
        wanted = list(map(as_text, theirs.cells))
        for ours in _keys(routes):
            rows: dict[str, list[int]] = {}
            label = ""
            for row, cell in enumerate(ours.cells):
                label = as_text(cell) or label
                rows.setdefault(label, []).append(row)
            if rows.keys().isdisjoint(wanted) or is_product(ours.header) != is_product(
                theirs.header
            ):
                continue
            by_product = theirs is not names[0]
            lacking = [row for row, name in enumerate(wanted) if name not in rows]
            if lacking:
                raise theirs.fault(
                    lacking[0],
                    f"{quoted(wanted[lacking[0]])} has no row on the sheet with the times. "
                    "Add one, or hide this sheet if it does not belong to the plan.",
                )
            pairs = [(order, row) for order, name in enumerate(wanted) for row in rows[name]]
            check_limit(len(pairs), "rows")
            for name in [] if by_product else sorted(rows.keys() - set(wanted))[:1]:
                raise ours.fault(
                    rows[name][0],
                    f"{quoted(name)} has no row on the sheet of orders. "
                    "Add one, or hide that sheet if it does not belong to the plan.",
                )
            return _side_by_side(orders, routes, pairs, names[0], (ours, theirs))
    return None


def _keys(table: Table) -> list[Column]:
    """The columns that may name orders or products, the likeliest name of a job first."""
    tests = (is_order, is_product, lambda header: key(header) == "number1noheader")
    named = [column for test in tests for column in table.unused if test(column.header)]
    return [table.fields["job"], *named] if "job" in table.fields else named


def _side_by_side(
    orders: Table,
    routes: Table,
    pairs: list[tuple[int, int]],
    name: Column,
    keys: tuple[Column, Column],
) -> Table:
    def without_keys(table: Table) -> Table:
        fields = {field: it for field, it in table.fields.items() if field != "job"}
        unused = [it for it in [table.fields.get("job"), *table.unused] if it and it is not name]
        # A product may yet turn out to be the family.
        return replace(table, fields=fields, unused=[it for it in unused if it is not keys[0]])

    left_rows, right_rows = ([pair[side] for pair in pairs] for side in (0, 1))
    left, right = without_keys(orders).at(left_rows), without_keys(routes).at(right_rows)
    shadowed = [column for field, column in left.fields.items() if field in right.fields]
    fields = left.fields | right.fields | {"job": name.at(left_rows)}
    linked = [replace(it, quiet=key(it.header) == key(keys[1].header)) for it in left.unused]
    return Table(fields, right.by_machine, [*right.unused, *linked, *shadowed], right.origin)
