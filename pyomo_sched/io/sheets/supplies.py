"""Sheets that say how much there is of crews, tools and materials, and when."""

import re
import unicodedata
from collections.abc import Iterator, Mapping, Sequence, Set
from dataclasses import replace
from fractions import Fraction
from typing import NamedTuple

from pyomo_sched.core.tables.resources import RESOURCE, STOCK, TOOL
from pyomo_sched.io.building import plant_columns as words
from pyomo_sched.io.building.plant_columns import CREW_SIZE, NUMBER, loose_table, note_unread, stem
from pyomo_sched.io.cells.names import as_text
from pyomo_sched.io.cells.numerals import is_amount, is_dash
from pyomo_sched.io.faults import Fault, quoted
from pyomo_sched.io.sheets.shifts import IN_ONE_CELL, WEEKDAYS, NamedShifts, shift_key
from pyomo_sched.io.tables.fields import is_order, key
from pyomo_sched.io.tables.grid import CellGrid
from pyomo_sched.io.tables.table import Column, Table, filled_down

_CREW = r"(crew|skill|team|trade|role|qualification)"
#: What a title, a header or a cell under Kind has in it.
_KIND_WORDS = {
    TOOL: re.compile(r"tool|mou?ld|fixture|^dies?$|jig|werkzeug"),
    STOCK: re.compile(r"material|stock|inventory|deliver|receipt|suppl(y|ies)|consumable"),
    RESOURCE: re.compile(rf"{words.PEOPLE}|{_CREW}|personnel|workforce|employee"),
}
_OF_ANY_KIND = re.compile("resource|capacit")
_PURCHASES = re.compile("purchas|supplier|incoming|inbound")
#: By unit, what it measures and how much of that it is.
_MEASURES = {
    **{unit: ("mass", 1000**power) for power, unit in enumerate(("mg", "g", "kg", "t"))},
    **{unit: ("volume", 1000**power) for power, unit in enumerate(("ml", "l"))},
    **{unit: ("length", size) for unit, size in (("mm", 1), ("cm", 10), ("m", 1000))},
}
_MEASURE = re.compile(rf"(?i)(?:[(\[]|\sin\s)\s*({'|'.join(_MEASURES)})\s*(?:[)\]/]|per\b|$)")
_WITH_MEASURE = re.compile(rf"(?i)([\d.,]+)\s*({'|'.join(_MEASURES)})")
_FIELDS = {
    "name": (
        rf"{words.TOOL}{NUMBER}|{words.MATERIAL}|{_CREW}{NUMBER}",
        f"resource{NUMBER}",
        f"(name|item|part|article|sku|id|group){NUMBER}",
    ),
    "kind": ("kind", "(resource)?type|category"),
    "on_hand": (
        "(quantity|qty|amount)?(onhand|instock)|(opening|initial|current)?(stock|inventory)",
    ),
    "count": (
        "count|capacity|(delivery|delivered)?(quantity|qty|amount)|copies|(crew|team)?size",
        "(number|count|quantity|qty|amount|units)?available|number|units|delivered|menge|anzahl",
        "(incoming|inbound|arriving)(quantity|qty|amount)?",
        CREW_SIZE,
    ),
    "start": ("(shift)?(start|begins?)(time|date)?|(available|valid)?from|since", "time|at|when"),
    "end": ("(shift)?ends?(time|date)?|(available|valid)?(to|until)",),
    "day": (
        *IN_ONE_CELL["day"],
        "(expected)?(delivery|arrival|receipt|due)?date|arriv(es|al)(time)?|eta|expected|due"
        "|delivery(time)?|(delivered|available)(on|at)",
    ),
    "shift": IN_ONE_CELL["shift"],
}


class SupplySheet(NamedTuple):
    table: Table
    #: That of its rows, as far as the title or a header tells.
    kind: int | None


class SupplyRows(NamedTuple):
    """The rows of one sheet that are about one name."""

    name: str
    kind: int | None
    title: str
    #: With the fields of ``_FIELDS``.
    table: Table


def kind_in(text: object) -> int | None:
    return next((kind for kind, it in _KIND_WORDS.items() if it.search(key(text))), None)


def has_supply_title(title: str) -> bool:
    return kind_in(title) is not None or bool(_OF_ANY_KIND.search(key(title)))


def is_of_purchases(title: str) -> bool:
    return bool(_PURCHASES.search(key(title)))


def _measure(column: Column, table: Table | None) -> tuple[str, int] | None:
    """That in the header, or else in a column Unit of the table."""
    if match := _MEASURE.search(str(column.header)):
        return _MEASURES[match[1].lower()]
    units = table and table.find_unused(lambda header: key(header) in ("unit", "uom"))
    return _MEASURES.get(key(units.cells[0])) if units else None


def to_stock_unit(
    column: Column, supplies: Sequence[SupplyRows], table: Table | None = None
) -> Fraction:
    """The factor from this column's unit, such as grams, to the first that the supplies have."""
    tables = (supply.table for supply in supplies)
    theirs = (
        _measure(it.fields[field], it)
        for it in tables
        for field in ("on_hand", "count")
        if field in it.fields
    )
    own, first = _measure(column, table), next(filter(None, theirs), None)
    if not (own and first):
        return Fraction(1)
    if own[0] != first[0]:
        raise Fault(
            f"{quoted(column.header)} is a {own[0]}, and the stock a {first[0]}. Use one unit."
        )
    return Fraction(own[1], first[1])


def find_supplies(grid: CellGrid, title: str) -> SupplySheet | None:
    """The sheet's table, if it has counts or amounts and its title or its headers say of what."""

    def is_enough(fields: Set[str]) -> bool:
        timed = kind_in(title) is not None and bool(fields & {"shift", "start", "day"})
        return timed or bool(fields & {"name", "count", "on_hand"})

    table = loose_table(grid, _FIELDS, is_enough)
    if table is None or (table.find_unused(is_order) and not is_of_purchases(title)):
        return None
    fields = table.fields
    if "name" in fields and "count" not in fields and _is_numeric(fields["name"], "crew"):
        fields["count"] = fields.pop("name")
    headers = (fields[field].header for field in ("name", "count") if field in fields)
    kinds = [kind for kind in map(kind_in, (*headers, title)) if kind is not None]
    titled = has_supply_title(title) or (
        "name" in fields and bool(_OF_ANY_KIND.search(key(fields["name"].header)))
    )
    kind, has_numbers = next(iter(kinds), None), any(map(_is_numeric, table.unused))
    if fields.keys() & {"count", "on_hand"}:
        is_usable = titled or kind is not None
    elif "name" in fields:
        # Tools and people count one a row, but a bare list of materials describes products.
        is_usable = titled and kind != STOCK
    else:
        is_usable = titled and has_numbers
    return SupplySheet(table, kind) if is_usable else None


def _is_numeric(column: Column, header: str | None = None) -> bool:
    fits = header in (None, stem(column.header))
    return fits and all(is_amount(cell) or is_dash(cell) for cell in column.cells)


def supplies_by_name(
    sheets: Mapping[str, SupplySheet], named: NamedShifts
) -> dict[str, list[SupplyRows]]:
    """By the ``supply_key`` of each name, in the order of the sheets."""
    found: dict[str, list[SupplyRows]] = {}
    for title, (whole, kind) in sheets.items():
        for names, table in _long_tables(whole, title, named):
            rows: dict[str, list[int]] = {}
            for row, name in enumerate(names):
                rows.setdefault(supply_key(name), []).append(row)
            rows.pop("", None)
            for name, own in rows.items():
                stated = table.fields["kind"].cells[own[0]] if "kind" in table.fields else ""
                own_kind = RESOURCE if key(stated) == "resource" else kind_in(stated)
                own_kind = kind if own_kind is None else own_kind
                supply = SupplyRows(
                    as_text(names[own[0]]), own_kind, title, _with_bare_amounts(table.at(own))
                )
                found.setdefault(name, []).append(supply)
    return found


def _with_bare_amounts(table: Table) -> Table:
    """A unit that is typed in the cells, as in "500 kg", goes to the header if it is just one."""
    for field in table.fields.keys() & {"count", "on_hand"}:
        column = table.fields[field]
        found = [_WITH_MEASURE.fullmatch(as_text(cell)) for cell in column.cells]
        units = {it[2].lower() for it in found if it}
        if len(units) == 1 and _measure(column, None) in (None, _MEASURES[unit := min(units)]):
            cells = [it[1] if it else cell for it, cell in zip(found, column.cells, strict=True)]
            table.fields[field] = replace(column, header=f"{column.header} ({unit})", cells=cells)
    return table


def supply_key(name: object) -> str:
    """Case and spaces do not tell two names apart."""
    return "".join(unicodedata.normalize("NFKC", as_text(name)).casefold().split()).rstrip(".")


def _long_tables(
    table: Table, title: str, named: NamedShifts
) -> Iterator[tuple[Sequence[object], Table]]:
    """Each row's name, and a table with one column of counts.

    A sheet may have several such columns: one for each shift or weekday, or one for each crew.
    """
    fields, size = table.fields, len(table.source.rows)
    numeric = list(filter(_is_numeric, table.unused))

    def with_fields(**more: Column) -> Table:
        return replace(table, fields=fields | more)

    if "name" not in fields:
        for column in [*filter(None, [fields.get("count"), fields.get("on_hand")]), *numeric]:
            is_plain = column not in numeric and not re.fullmatch(CREW_SIZE, stem(column.header))
            # "Resin deliveries" are of resin.
            own = " ".join(it for it in re.split(r"[\s_]+", title) if kind_in(it) != STOCK) or title
            name = own if is_plain else re.sub(r"\s*[(\[].*", "", as_text(column.header))
            yield [name] * size, with_fields(count=column)
        return
    names = filled_down(fields["name"].cells)
    timed = {it: "day" for it in numeric if re.fullmatch(WEEKDAYS, stem(it.header))}
    timed |= {it: "shift" for it in numeric if shift_key(it.header) in named}
    note_unread((it for it in table.unused if it not in timed and not is_order(it.header)), title)
    for column, field in timed.items():
        when = replace(column, cells=[column.header] * size)
        yield names, with_fields(count=column, **{field: when})
    if not timed:
        yield names, table
