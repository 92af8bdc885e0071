"""A sheet of orders, joined to the sheet of their times."""

from dataclasses import replace
from itertools import product

from pyomo_sched.io.cells.names import as_text
from pyomo_sched.io.faults import quoted
from pyomo_sched.io.limits import check_limit
from pyomo_sched.io.tables.fields import is_order, is_product, key
from pyomo_sched.io.tables.grid import CellGrid, from_grid
from pyomo_sched.io.tables.headers import Headers
from pyomo_sched.io.tables.table import Column, Table, filled_down, is_blank


def joined(routes: Table, grid: CellGrid, headers: Headers) -> Table | None:
    """The table of ``routes`` with the columns of a sheet of orders, if this grid is one.

    Each order gets the rows of ``routes`` that name it or its product.
    """
    if sum(not is_blank(row) for row in grid.rows) < 2:
        return None
    orders = from_grid(grid, headers)
    if all(name in routes.fields for name in orders.fields if name != "job"):
        return None
    names = _keys(orders)
    for theirs, ours in product(names, _keys(routes)):
        rows = _rows_by_name(ours)
        alike = is_product(ours.header) == is_product(theirs.header)
        if alike and not rows.keys().isdisjoint(map(as_text, theirs.cells)):
            pairs = _pairs(theirs, ours, rows, by_product=theirs is not names[0])
            return _side_by_side(orders, routes, pairs, names[0], (ours, theirs))
    return None


def _rows_by_name(column: Column) -> dict[str, list[int]]:
    """The rows of each name in the column. An empty cell has the name above it."""
    rows: dict[str, list[int]] = {}
    for row, cell in enumerate(filled_down(column.cells)):
        rows.setdefault(as_text(cell), []).append(row)
    return rows


def _pairs(
    theirs: Column, ours: Column, rows: dict[str, list[int]], *, by_product: bool
) -> list[tuple[int, int]]:
    """Pairs (row of an order, row of a route) whose keys, ``theirs`` and ``ours``, are equal."""
    wanted = list(map(as_text, theirs.cells))
    for row, name in enumerate(wanted):
        if name not in rows:
            raise theirs.fault(
                row,
                f"{quoted(name)} has no row on the sheet with the times. "
                "Add one, or hide this sheet if it does not belong to the plan.",
            )
    if not by_product and (spare := rows.keys() - set(wanted)):
        raise ours.fault(
            rows[min(spare)][0],
            f"{quoted(min(spare))} has no row on the sheet of orders. "
            "Add one, or hide that sheet if it does not belong to the plan.",
        )
    check_limit(sum(len(rows[name]) for name in wanted), "rows")
    return [(order, row) for order, name in enumerate(wanted) for row in rows[name]]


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
    link = key(keys[1].header)
    linked = [replace(it, quiet=it.quiet or key(it.header) == link) for it in left.unused]
    return Table(fields, right.by_machine, [*right.unused, *linked, *shadowed], right.source)
