"""Input of any format, as columns that know where their cells came from."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from operator import itemgetter
from typing import Any

from pyomo_sched.io.faults import Fault, listed, quoted
from pyomo_sched.io.headers import Headers
from pyomo_sched.io.limits import HEADER_ROWS, check_limit

Row = Sequence[Any]


@dataclass(frozen=True)
class BrokenCell:
    """A cell without a value. It is a fault only in a column that is used."""

    cause: str


@dataclass(frozen=True)
class Origin:
    """The habits of a table's format, and its words for a place."""

    #: What the source calls each row that is in the table.
    rows: Sequence[Any]
    #: Whether names keep their types. Otherwise they are text, even where they look like numbers.
    typed: bool = False
    #: Whether the format hints at a locale that writes a thousand as 1.000.
    continental: bool = False
    #: Whether values mean just what they are, so that none is a total or a date in disguise.
    literal: bool = False
    row_word: str = "row"
    column_word: str = "column"

    def place(self, index: int) -> str:
        return f"{self.row_word} {quoted(self.rows[index])}"


@dataclass(frozen=True)
class Column:
    """Cells, of which an empty one is ``""``."""

    header: Any
    cells: Sequence[Any]
    origin: Origin
    #: What follows the colon in the header.
    detail: str = ""
    unit: str | None = None

    def fault(self, index: int, cause: str) -> Fault:
        origin = self.origin
        return Fault(f"{origin.place(index)}, {origin.column_word} {quoted(self.header)}: {cause}")


@dataclass(frozen=True)
class Table:
    fields: dict[str, Column]
    #: The columns ``duration:<machine>``.
    by_machine: list[Column]
    #: Those that hold values, but that nothing reads and the user has not set aside.
    unused: list[Column]
    origin: Origin


def is_blank(cells: Iterable[object]) -> bool:
    for cell in cells:  # noqa: SIM110 (a generator for each of a million rows is slow)
        if not isinstance(cell, str) or cell.strip():
            return False
    return True


def from_columns(
    header: Row, columns: Sequence[Row], origin: Origin, headers: Headers, notes: list[str]
) -> Table:
    used = headers.assign(header)
    table = Table({}, [], [], origin)
    unused = []
    for place, (title, cells) in enumerate(zip(header, columns, strict=True)):
        meaning = used.get(place)
        if meaning is None:
            if not is_blank(cells):
                unused.append(f"(number {place + 1}, no header)" if is_blank([title]) else title)
                table.unused.append(Column(unused[-1], cells, origin))
        elif meaning.field == "duration" and meaning.detail:
            table.by_machine.append(Column(title, cells, origin, meaning.detail))
        elif meaning.field:
            table.fields[meaning.field] = Column(title, cells, origin, meaning.detail, meaning.unit)
    if unused:
        notes.append(
            f"Not used, so without effect on the schedule: {origin.column_word}"
            f"{'s' * (len(unused) > 1)} {', '.join(map(quoted, unused))}."
        )
        if "job" not in table.fields and not origin.typed:
            notes[-1] += " If one of them names the jobs, map it to job with the option columns."
    return table


def best_header(rows: Sequence[Row], headers: Headers) -> tuple[int, int]:
    """The score and index of the row near the top that looks most like the header."""
    scores = [headers.score(row) for row in rows[:HEADER_ROWS]] or [0]
    return max(scores), scores.index(max(scores))


def from_rows(
    rows: list[list[Any]], headers: Headers, notes: list[str], delimiter: str | None = None
) -> Table:
    """The table in the rows of a sheet or a delimited file, below any title."""
    width = max(map(len, rows), default=0)
    check_limit(width, "columns")
    score, top = best_header(rows, headers)
    if not score:
        raise _no_header(rows, headers)
    header = [cell.strip() if isinstance(cell, str) else cell for cell in rows[top]]
    numbers = [
        number
        for number, row in enumerate(rows[top + 1 :], top + 2)
        # In a text file, the first cell mostly settles it without a call.
        if (delimiter and row and row[0].strip()) or not is_blank(row)
    ]
    if not numbers:
        raise Fault(f"There is nothing below the header in row {top + 1}. Add a row for each job.")
    check_limit(len(numbers) * width, "cells")
    body = [rows[number - 1] for number in numbers]
    if delimiter and width > len(header):
        _refuse_overhang(body, numbers, len(header), delimiter)
    for row in (header, *body):
        if len(row) < width:
            row.extend([""] * (width - len(row)))
    columns = [list(map(itemgetter(place), body)) for place in range(width)]
    origin = Origin(numbers, continental=delimiter == ";")
    table = from_columns(header, columns, origin, headers, notes)
    _note_data_above(rows[:top], header, headers, notes)
    return table


def _no_header(rows: Sequence[Row], headers: Headers) -> Fault:
    filled = [row for row in rows[:HEADER_ROWS] if not is_blank(row)]
    if not filled:
        return Fault("It is empty at the top. Give a header, and a row for each job below it.")
    fullest = max(filled, key=lambda row: sum(cell != "" for cell in row))
    return headers.missing(headers.layout.required, fullest)


def _refuse_overhang(body: Sequence[Row], numbers: list[int], width: int, delimiter: str) -> None:
    for number, row in zip(numbers, body, strict=True):
        if not is_blank(row[width:]):
            raise Fault(
                f"row {number}, column {width + 1}: there is no header above "
                f"{listed(row[width:])}. If a value holds {delimiter!r}, put it in double quotes."
            )


def _note_data_above(above: Sequence[Row], header: Row, headers: Headers, notes: list[str]) -> None:
    """Sorting a sheet can move its header down, and the rows above it would be lost."""
    required = headers.layout.required
    places = [place for place, it in headers.assign(header).items() if it.field == required]
    for number, row in enumerate(above, 1):
        cells = (str(row[place]).strip() for place in places if place < len(row))
        if any(cell.replace(".", "").replace(",", "").isdigit() for cell in cells):
            notes.append(f"Row {number} looks like data, but is above the header and was not read.")
            return
