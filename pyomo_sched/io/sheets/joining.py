"""Sheets of orders, products and the like, joined to the sheet with the times.

The sheet of orders says what is to be made: each order gets the rows of times that name it or its
product. Any other sheet only adds its columns to the rows that name one of its own.
"""

import re
from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import replace
from itertools import product
from typing import NamedTuple

from pyomo_sched.io.cells.names import as_text
from pyomo_sched.io.faults import quoted, remark
from pyomo_sched.io.limits import check_limit
from pyomo_sched.io.tables.fields import ORDERS, is_operation, is_order, is_product, key
from pyomo_sched.io.tables.table import Column, Table, filled_down, is_comment

#: Headers that say nothing of what their table lists.
_BARE = ("id", "name", "code", "no", "number")
_ORDERS_TITLE = re.compile("order|job|demand|auftr")


class _Link(NamedTuple):
    """A column of the times and one of another sheet, which name the same things."""

    ours: Column
    theirs: Column


def joined(times: Table, sheets: Mapping[str, Table]) -> tuple[Table, list[str]]:
    """The table of times with the columns of the sheets that link to it, and those sheets' titles.

    A sheet may link through another, as customers do through orders.
    """
    likeness = {title: _like_orders(title, table) for title, table in sheets.items()}
    pending = sorted(sheets, key=likeness.__getitem__, reverse=True)
    used: list[str] = []
    has_orders = False
    while found := next(_linked(times, sheets, pending), None):
        title, link = found
        sheet, foremost = sheets[title], likeness[title] == likeness[pending[0]]
        pending.remove(title)
        if foremost and not has_orders and _lists_orders(sheet, link):
            times, has_orders = _with_orders(times, sheet, link), True
        elif both := _with_columns(times, sheet, link):
            times = both
        else:
            continue
        used.append(title)
        remark(f"The sheet {quoted(title)} is joined by {quoted(link.theirs.header)}.")
    return times, used


def _like_orders(title: str, table: Table) -> tuple[bool, bool]:
    dated = not table.fields.keys().isdisjoint(("due", "deadline", "release", "quantity"))
    return _names_orders(table) or bool(_ORDERS_TITLE.search(key(title))), dated


def _lists_orders(sheet: Table, link: _Link) -> bool:
    if is_operation(link.theirs.header) and link.theirs not in _names(sheet):
        return False
    if not sheet.fields.keys().isdisjoint(ORDERS.required):
        return bool(_names(sheet))
    # Without any figure, a list of orders matters only if it says which products are to be made.
    return any(is_order(it.header) and it is not link.theirs for it in _names(sheet)[:1])


def _names(table: Table) -> list[Column]:
    """The columns that may name orders or products, the likeliest name of a job first."""
    tests = (is_order, is_product, lambda header: key(header) == "number1noheader")
    named = [column for test in tests for column in table.unused if test(column.header)]
    return [table.fields["job"], *named] if "job" in table.fields else named


def _linked(
    times: Table, sheets: Mapping[str, Table], titles: list[str]
) -> Iterator[tuple[str, _Link]]:
    for title in titles:
        sheet = sheets[title]
        own = sheet.fields.keys() - {"job"}
        if own and own <= times.fields.keys() and _names_orders(sheet) <= _names_orders(times):
            # It says nothing new, so it is a copy or another week's.
            continue
        for link in _possible_links(times, sheet, title):
            if (set(map(as_text, link.ours.cells)) - {""}) & set(map(as_text, link.theirs.cells)):
                yield title, link


def _names_orders(table: Table) -> bool:
    return any(is_order(column.header) for column in _names(table))


def _possible_links(times: Table, sheet: Table, title: str) -> list[_Link]:
    """The pairs of columns whose headers allow a link, the likeliest first."""
    ours, theirs = _names(times), _names(sheet)
    alike = [
        _Link(own, other)
        for other, own in product(theirs, ours)
        if is_product(own.header) == is_product(other.header)
    ]
    # As databases have it: "id" in the table of products is "product_id" elsewhere.
    thing = key(title).removesuffix("s")
    references, same = [], []
    for other, own in product([*theirs, *sheet.unused], [*ours, *times.unused]):
        if key(other.header) in _BARE:
            if key(own.header) == thing + key(other.header):
                references.append(_Link(own, other))
        elif key(own.header) == key(other.header) and own.titled and not is_comment(own.header):
            same.append(_Link(own, other))
    # Two columns called "id" mostly count the rows of their own tables.
    return references + sorted(alike + same, key=lambda it: key(it.ours.header) in _BARE)


def _with_orders(times: Table, orders: Table, link: _Link) -> Table:
    names = _names(orders)[0]
    by_product = link.theirs is not names or is_product(names.header)
    pairs = _pairs(link, by_product=by_product)
    left = _without(orders, names).at([order for order, _ in pairs])
    right = _without(times, link.ours).at([row for _, row in pairs])
    jobs = _one_name_a_row(names, link.theirs) if by_product else names
    if by_product and "quantity" in left.fields:
        # A product's own quantity is its usual lot.
        right.drop("quantity")
    both = _side_by_side(right, left, link)
    both.fields["job"] = replace(jobs.at([order for order, _ in pairs]), settled=True)
    return both


def _pairs(link: _Link, *, by_product: bool) -> list[tuple[int, int]]:
    """Pairs (row of an order, row of times) with equal names. An empty cell has the name above."""
    rows: dict[str, list[int]] = {}
    for row, cell in enumerate(filled_down(link.ours.cells)):
        rows.setdefault(as_text(cell), []).append(row)
    wanted = list(map(as_text, link.theirs.cells))
    for row, name in enumerate(wanted):
        if name not in rows:
            raise link.theirs.fault(row, _lacks(name, "the sheet with the times"))
    if not by_product and (spare := rows.keys() - set(wanted)):
        raise link.ours.fault(rows[min(spare)][0], _lacks(min(spare), "the sheet of orders"))
    check_limit(sum(len(rows[name]) for name in wanted), "rows")
    return [(order, row) for order, name in enumerate(wanted) for row in rows[name]]


def _lacks(name: str, where: str) -> str:
    return (
        f"{quoted(name)} has no row on {where}. Add one, or delete this row. "
        "If one of the two sheets does not belong to the plan, hide it or leave its file out."
    )


def _one_name_a_row(names: Column, products: Column) -> Column:
    """Tell the lines of one order apart: by their products, and if need be by their rows."""
    cells = list(map(as_text, names.cells))
    for marks in (products.cells, [f"(row {row})" for row in names.source.rows]):
        counts = Counter(cells)
        if marks is not names.cells and len(counts) < len(cells):
            pairs = zip(cells, map(as_text, marks), strict=True)
            cells = [f"{it} {mark}" if it and counts[it] > 1 else it for it, mark in pairs]
            remark(f"Each row under {quoted(names.header)} is an order of its own.")
    return replace(names, cells=cells)


def _with_columns(times: Table, sheet: Table, link: _Link) -> Table | None:
    """Each row of times with the sheet's row that it names. None if a name has several rows."""
    row_of = {as_text(cell): row for row, cell in enumerate(link.theirs.cells)}
    if len(row_of) < len(link.theirs.cells):
        return None
    cells = filled_down(link.ours.cells) if link.ours in _names(times) else link.ours.cells
    rows = [row_of.get(as_text(cell)) for cell in cells]
    other = _without(sheet, link.theirs)
    if "job" not in times.fields and (names := other.find_unused(is_order)):
        other.adopt(names, "job")
    if None in rows and other.fields.keys() - times.fields.keys():
        row = rows.index(None)
        sheet_name = link.theirs.source.row_word.removesuffix(", row")
        where = "the other sheet" if sheet_name == "row" else f"the {sheet_name}"
        raise link.ours.fault(row, _lacks(as_text(cells[row]), where))
    found = other.at([row or 0 for row in rows])
    found.unused[:] = [
        replace(it, cells=["" if row is None else own.cells[row] for row in rows])
        for it, own in zip(found.unused, other.unused, strict=True)
    ]
    return _side_by_side(times, found, link)


def _without(table: Table, names: Column) -> Table:
    """The table without this column. If another column named the jobs, that becomes unused."""
    table = table.copy()
    table.drop("job")
    table.unused[:] = [column for column in table.unused if column is not names]
    return table


def _side_by_side(times: Table, other: Table, link: _Link) -> Table:
    """Two tables with as many rows as one. Where both give a field, the times' own counts."""
    shadowed = [column for field, column in other.fields.items() if field in times.fields]
    linking = {key(column.header) for column in link}
    unused = [
        replace(it, quiet=True) if key(it.header) in linking else it
        for it in (*other.unused, *times.unused, *shadowed)
    ]
    return replace(times, fields=other.fields | times.fields, unused=unused)
