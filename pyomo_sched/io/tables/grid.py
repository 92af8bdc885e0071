"""The rows of a sheet or a delimited file, and the table under their header."""

import re
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, replace
from itertools import zip_longest
from operator import itemgetter
from typing import Any, NamedTuple

from pyomo_sched.core.time.units import UNITS
from pyomo_sched.io.faults import Fault, listed, quoted, warn
from pyomo_sched.io.limits import HEADER_ROWS, check_limit
from pyomo_sched.io.tables.fields import FieldSet
from pyomo_sched.io.tables.headers import Headers
from pyomo_sched.io.tables.table import Column, Row, Source, Table, from_columns, is_blank

_PIECES = ("pcs", "pieces", "units", "-")
_FOOTNOTE = re.compile(
    r"(?i)\*|(notes?|remarks?|comments?|source|legend|nb)\s*:|page \d|end of (report|list)"
    r"|(printed|generated|exported|prepared|created|approved|updated)( on| by| at|:)"
)


@dataclass(frozen=True)
class CellGrid:
    """The rows of a sheet or a delimited file."""

    rows: list[list[Any]]
    source: Source
    delimiter: str | None = None

    def transposed(self) -> "CellGrid":
        width = max(map(len, self.rows))
        check_limit(len(self.rows), "columns")
        check_limit(width * len(self.rows), "cells")
        source = replace(
            self.source, rows=range(1, width + 1), row_word="column", column_word="row"
        )
        return CellGrid(list(map(list, zip_longest(*self.rows, fillvalue=""))), source)


class HeaderRow(NamedTuple):
    #: As ``Headers.score`` gives it.
    score: int
    top: int


def best_header(rows: Sequence[Row], headers: Headers) -> HeaderRow:
    """The row near the top that looks most like the header."""
    scores = [headers.score(row) for row in rows[:HEADER_ROWS]] or [0]
    return HeaderRow(max(scores), scores.index(max(scores)))


def first_full_row(rows: Sequence[Row]) -> int:
    """Where an unknown header is likely to be: below any titles, which fill few cells."""
    counts = list(map(filled_count, rows[:HEADER_ROWS]))
    return next((at for at, count in enumerate(counts) if 3 * count >= 2 * max(counts)), 0)


def cell_at(row: Row, place: int) -> Any:
    """A row may end before its empty cells."""
    return row[place] if place < len(row) else ""


def filled_count(row: Row) -> int:
    return sum(not is_blank([cell]) for cell in row)


def text_of(rows: Sequence[Row]) -> str:
    return " ".join(str(cell) for row in rows for cell in row)


def find_table(grid: CellGrid, field_set: FieldSet) -> Table | None:
    """The table under a header with these fields, or None if there is no such header or no row."""
    headers = Headers(field_set)
    score, top = best_header(grid.rows, headers)
    if not score or all(map(is_blank, grid.rows[top + 1 :])):
        return None
    return from_grid(grid, headers, top)


def from_grid(grid: CellGrid, headers: Headers, top: int | None = None) -> Table:
    """The table under the header, which is searched for unless ``top`` gives its index."""
    rows, delimiter, names = grid.rows, grid.delimiter, grid.source.rows
    width = max(map(len, rows), default=0)
    check_limit(width, "columns")
    if top is None:
        score, top = best_header(rows, headers)
        if not score:
            raise no_header(rows, headers)
    titles = rows[top]
    header = [cell.strip() if isinstance(cell, str) else cell for cell in titles]
    places = [
        place
        for place, row in enumerate(rows[top + 1 :], top + 1)
        # In a text file, the first cell mostly settles it without a call.
        if ((delimiter and row and row[0].strip()) or not is_blank(row))
        # A report repeats its header on each page.
        and row != titles
    ]
    while len(places) > 1 and (text := _footnote(rows[places[-1]], header)):
        warn(f"Not read, as a footnote: {grid.source.place(places.pop())}, {text}.")
    units = _units_under(header, rows[places[0]], headers) if places else {}
    if units:
        del places[0]
    if not places:
        raise Fault(
            f"There is nothing below the header in {grid.source.place(top)}. "
            "Add a row for each job."
        )
    check_limit(len(places) * width, "cells")
    body = [rows[place] for place in places]
    gapless = places[-1] - places[0] == len(places) - 1
    numbers = names[places[0] : places[-1] + 1] if gapless else [names[it] for it in places]
    if delimiter and width > len(header):
        _refuse_overhang(body, numbers, len(header), delimiter)
    for row in (header, *body):
        if len(row) < width:
            row.extend([""] * (width - len(row)))
    columns = [list(map(itemgetter(place), body)) for place in range(width)]
    table = from_columns(header, columns, replace(grid.source, rows=numbers), headers)
    _set_units(table, {header[place]: unit for place, unit in units.items()})
    _note_data_above(rows[:top], header, headers)
    return replace(table, heading=text_of(rows[:top]))


def _footnote(row: Row, header: Row) -> str | None:
    """The row's text if it is a footnote: a single cell that begins with "Note:" or such."""
    cells = [cell for cell in row if not is_blank([cell])]
    alone = len(cells) == 1 < len(header)
    return quoted(cells[0]) if alone and _FOOTNOTE.match(str(cells[0]).strip()) else None


def units_in(row: Row) -> dict[int, str]:
    """The unit at each place, if the row holds nothing but units."""
    texts = {at: str(it).strip("()[] ") for at, it in enumerate(row) if not is_blank([it])}
    units = {at: UNITS[text.lower()] for at, text in texts.items() if text.lower() in UNITS}
    return units if all(at in units or it.lower() in _PIECES for at, it in texts.items()) else {}


def _units_under(header: Row, row: Row, headers: Headers) -> dict[int, str]:
    """The units in the row below the header, if that is a row of units.

    Only the columns that are read count, and a job called D or H is no unit.
    """
    fields = [meaning and meaning.field for meaning in headers.meanings(header)]
    units = units_in([cell if field else "" for cell, field in zip(row, fields, strict=False)])
    return {} if any(fields[at] == "job" and len(row[at]) == 1 for at in units) else units


def _set_units(table: Table, units: dict[Any, str]) -> None:
    def with_unit(column: Column) -> Column:
        return replace(column, unit=units.get(column.header, column.unit))

    table.fields.update({name: with_unit(it) for name, it in table.fields.items()})
    table.by_machine.update({name: [*map(with_unit, it)] for name, it in table.by_machine.items()})


def no_header(rows: Sequence[Row], headers: Headers) -> Fault:
    if all(map(is_blank, rows[:HEADER_ROWS])):
        return Fault("It is empty at the top. Give a header, and a row for each job below it.")
    return headers.missing(rows[first_full_row(rows)])


def _refuse_overhang(body: Sequence[Row], numbers: Row, width: int, delimiter: str) -> None:
    for number, row in zip(numbers, body, strict=True):
        if not is_blank(row[width:]):
            raise Fault(
                f"row {number}, column {width + 1}: there is no header above "
                f"{listed(row[width:])}. If a value holds {delimiter!r}, put it in double quotes."
            )


def _note_data_above(above: Sequence[Row], header: Row, headers: Headers) -> None:
    """Warn of data above the header. Sorting a sheet can move its header down among the rows."""
    required = headers.field_set.required
    places = [place for place, it in headers.assign(header).items() if it.field in required]
    for number, row in enumerate(above, 1):
        cells = (str(row[place]).strip() for place in places if place < len(row))
        if any(re.sub("[.,:]", "", cell).isdigit() for cell in cells):
            warn(f"Row {number} looks like data, but is above the header and was not read.")
            return


def stacked(
    grid: CellGrid,
    top: int,
    header: Row,
    places: Collection[int],
    titles: Row,
    steps_in: Callable[[int], Sequence[Row]],
) -> CellGrid:
    """A grid with a row for each step, from one with a row for each route.

    The columns at ``places`` are replaced by columns headed ``titles``. ``steps_in`` takes a row's
    index, and gives the cells of each of its steps for those columns.
    """
    shared = [place for place in range(max(map(len, grid.rows))) if place not in places]
    rows = [[*(cell_at(header, place) for place in shared), *titles]]
    names = [grid.source.rows[top]]
    for at, row in enumerate(grid.rows[top + 1 :], top + 1):
        if row == grid.rows[top]:
            continue
        # A row without a step stays, so that it is refused and not lost.
        for step in steps_in(at) or [[""] * len(titles)]:
            rows.append([*(cell_at(row, place) for place in shared), *step])
            names.append(grid.source.rows[at])
        check_limit(len(rows), "rows")
    return CellGrid(rows, replace(grid.source, rows=names))


def joined_header(upper: Row, lower: Row) -> list[Any]:
    """One header from two rows. An empty cell of the lower one takes the cell above it."""
    return [
        above if is_blank([own]) else own for own, above in zip_longest(lower, upper, fillvalue="")
    ]


def row_above(rows: Sequence[Row], top: int) -> Row:
    """The row above a header, unless it has only one cell, which makes it a title."""
    return rows[top - 1] if top and filled_count(rows[top - 1]) > 1 else []
