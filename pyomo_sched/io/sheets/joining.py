"""Sheets of orders, products and the like, joined to the sheet with the times.

The sheet of orders says what is to be made: each order gets the rows of times that name it or its
product. Any other sheet only adds its columns to the rows that name one of its own.
"""

import re
from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import replace
from itertools import product
from typing import Any, NamedTuple

from pyomo_sched.io.cells.names import as_text, note_lookalikes
from pyomo_sched.io.faults import Fault, listed, quoted, remark, warn
from pyomo_sched.io.limits import check_limit
from pyomo_sched.io.sheets.supplies import is_of_purchases
from pyomo_sched.io.tables.asking import with_values
from pyomo_sched.io.tables.fields import ORDERS, is_operation, is_order, is_product, key
from pyomo_sched.io.tables.table import Column, Table, filled_down, is_comment

#: Headers that say nothing of what their table lists.
_BARE = ("id", "name", "code", "no", "number")
#: Columns that many tables have, with equal values that name nothing.
_NO_NAMES = re.compile(
    "status|state|priority|active|version|revision|unit|uom|date|plant|site|currency|category|cost"
)
_ORDERS_TITLE = re.compile("order|job|demand|auftr")


class _Link(NamedTuple):
    """A column of the times and one of another sheet, which name the same things."""

    ours: Column
    theirs: Column


def joined(
    times: Table, sheets: Mapping[str, Table], *, asked: bool, lookups: bool
) -> tuple[Table, list[str]]:
    """The table of times with the columns of the sheets that link to it, and those sheets' titles.

    A sheet may link through another, as customers do through orders. If the user ``asked`` for the
    join, a list of orders need not be called one. Without ``lookups``, only such a list is joined.
    """
    likeness = {title: _like_orders(title, table) for title, table in sheets.items()}
    pending = sorted(sheets, key=likeness.__getitem__, reverse=True)
    used: list[str] = []
    has_orders = False
    tried: set[tuple[str, Any, Any]] = set()
    while found := next(_linked(times, sheets, pending, tried), None):
        title, link = found
        sheet, foremost = sheets[title], likeness[title] == likeness[pending[0]]
        # Customers with their weights, which link by a column Customer, are no orders.
        expected = not _names_orders(times) and (asked or likeness[title][0])
        may_order = foremost and not has_orders and (expected or link.ours in _names(times))
        if _names_orders(sheet) and _has_other_orders(times, link, title):
            continue
        if may_order and _lists_orders(sheet, link):
            times, has_orders = _with_orders(times, sheet, link), True
        elif lookups and (both := _with_columns(times, sheet, link)):
            times = both
        else:
            continue
        pending.remove(title)
        used.append(title)
        remark(f"The sheet {quoted(title)} is joined by {quoted(link.theirs.header)}.")
    return times, used


def refuse_lost_orders(title: str, sheet: Table, times: Table) -> None:
    """Refuse a file that was not joined, if a plan without it would lack its orders."""
    if _names_orders(sheet) and (
        not _names_orders(times) or sheet.fields.keys() - times.fields.keys()
    ):
        ours, theirs = ([*_names(it), *it.unused] for it in (times, sheet))
        raise Fault(
            f"The sheet {quoted(title)} has orders, but no column with the names that the table of "
            f"times has. It has {_few(theirs)}, and that table {_few(ours)}. Give both a column "
            "such as Order or Product, with the same names in it."
        )


def _few(columns: list[Column]) -> str:
    return ", ".join(map(with_values, list(dict.fromkeys(columns))[:4])) or "none"


def _like_orders(title: str, table: Table) -> tuple[bool, bool]:
    dated = not table.fields.keys().isdisjoint(("due", "deadline", "release", "quantity"))
    return _names_orders(table) or bool(_ORDERS_TITLE.search(key(title))), dated


def _has_other_orders(times: Table, link: _Link, title: str) -> bool:
    """Whether the times are of orders already, and the link goes only by a product or a step.

    The sheet's purchases or old orders would then take their place.
    """
    orders = next((it for it in _names(times) if is_order(it.header)), None)
    if orders is None or is_order(link.ours.header):
        return False
    if not is_product(link.ours.header):
        return _names_steps(link.ours)
    if times.fields.keys().isdisjoint(("quantity", "duration")):
        # Times for one piece need the sheet's quantities.
        return False
    if is_of_purchases(title) and key(link.ours.header).startswith("material"):
        return True
    # In a routing, a column Job may name the steps, and a column Order may number them.
    if key(orders.header).startswith("job"):
        return "due" in times.fields
    return not (is_operation(orders.header) and {"1", "10"} & set(map(as_text, orders.cells)))


def _lists_orders(sheet: Table, link: _Link) -> bool:
    if _names_steps(link.theirs) and link.theirs not in _names(sheet):
        return False
    if not sheet.fields.keys().isdisjoint(ORDERS.required):
        return _order_names(sheet) is not None
    # Without any figure, a list of orders matters only if it says which products are to be made.
    return any(is_order(it.header) and it is not link.theirs for it in _names(sheet)[:1])


def _order_names(table: Table) -> Column | None:
    return next(iter([*_names(table), *(it for it in table.unused if it.leftmost)]), None)


def _names_steps(column: Column) -> bool:
    """A "Routing ID" names a whole route."""
    return is_operation(column.header) and not re.fullmatch(r"routing(id|no)?", key(column.header))


def _names(table: Table) -> list[Column]:
    """The columns that may name orders or products, the likeliest name of a job first."""
    tests = (is_order, is_product, lambda header: key(header) == "number1noheader")
    named = [column for test in tests for column in table.unused if test(column.header)]
    return [table.fields["job"], *named] if "job" in table.fields else named


def _linked(
    times: Table, sheets: Mapping[str, Table], titles: list[str], tried: set[tuple[str, Any, Any]]
) -> Iterator[tuple[str, _Link]]:
    """The links whose columns have a name in common, other than those ``tried`` before."""
    for title in titles:
        sheet = sheets[title]
        own = sheet.fields.keys() - {"job"}
        if own and own <= times.fields.keys() and _names_orders(sheet) <= _names_orders(times):
            # It says nothing new, so it is a copy or another week's.
            continue
        for link in _possible_links(times, sheet, title):
            ours, theirs = (set(map(as_text, column.cells)) - {""} for column in link)
            if (
                ours & theirs
                and (mark := (title, link.ours.header, link.theirs.header)) not in tried
            ):
                tried.add(mark)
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
        elif key(own.header) == key(other.header) and _may_link(own):
            same.append(_Link(own, other))
    # Two columns called "id" mostly count the rows of their own tables.
    return references + sorted(alike + same, key=lambda it: key(it.ours.header) in _BARE)


def _may_link(column: Column) -> bool:
    header = column.header
    return column.titled and not is_comment(header) and not _NO_NAMES.search(key(header))


def _with_orders(times: Table, orders: Table, link: _Link) -> Table:
    names = _order_names(orders) or link.theirs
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
    note_lookalikes(list(rows), "product" if by_product else "order")
    # A name in another letter case is the same, unless the times tell the two apart.
    spellings = Counter(map(str.casefold, rows))
    by_case = {name.casefold(): name for name in rows if spellings[name.casefold()] == 1}
    wanted = [by_case.get(it.casefold(), it) for it in map(as_text, link.theirs.cells)]
    for row, name in enumerate(wanted):
        if not name and name not in rows:
            cause = "the cell is empty. Fill it in, or delete the row if it has totals or units."
            raise link.theirs.fault(row, cause)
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
    """Each row of times with the sheet's row that it names.

    A name may have several rows only if they are a choice of machines, as those of a group are.
    """
    rows_of: dict[str, list[int]] = {}
    for row, cell in enumerate(link.theirs.cells):
        rows_of.setdefault(as_text(cell), []).append(row)
    gives_machines = "machine" in sheet.fields and "machine" not in times.fields
    if len(rows_of) < len(link.theirs.cells) and not gives_machines:
        return None
    is_name = link.ours in _names(times)
    names = list(map(as_text, filled_down(link.ours.cells) if is_name else link.ours.cells))
    check_limit(sum(len(rows_of.get(name, ())) for name in names), "rows")
    pairs = [(row, it) for row, name in enumerate(names) for it in rows_of.get(name, [None])]
    other = _without(sheet, link.theirs)
    if not (is_name or _names_steps(link.ours)):
        # A customer's weight or a machine's speed is not plainly the job's.
        for field in other.fields.keys() - {"machine"}:
            other.drop(field)
    if "job" not in times.fields and (orders := other.find_unused(is_order)):
        other.adopt(orders, "job")
    lacking = [name for name in dict.fromkeys(names) if name not in rows_of]
    if lacking and other.fields.keys() - times.fields.keys():
        warn(f"The joined sheet has no row for {listed(lacking)} under {quoted(link.ours.header)}.")
    if len(pairs) > len(names):
        times = times.at([row for row, _ in pairs])
    return _side_by_side(times, _at_or_empty(other, [row for _, row in pairs]), link)


def _at_or_empty(table: Table, rows: list[int | None]) -> Table:
    """Like ``Table.at``, with empty cells where a row is None."""

    def emptied(column: Column) -> Column:
        cells = ["" if row is None else it for row, it in zip(rows, column.cells, strict=True)]
        return replace(column, cells=cells, clock=column.clock and emptied(column.clock))

    found = table.at([row or 0 for row in rows])
    fields = {field: emptied(column) for field, column in found.fields.items()}
    return replace(found, fields=fields, unused=list(map(emptied, found.unused)))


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
