"""Input of any format, as columns that know where their cells came from."""

import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import zip_longest
from operator import itemgetter
from typing import Any

from pyomo_sched.core.units import UNITS
from pyomo_sched.io.faults import Fault, listed, mapping, quoted
from pyomo_sched.io.headers import CLOCK, Headers
from pyomo_sched.io.layouts import BY_MACHINE, URGENCY, is_machine, key
from pyomo_sched.io.limits import HEADER_ROWS, check_limit

Row = Sequence[Any]
_PIECES = ("pcs", "pieces", "units", "-")
_FOOTNOTE = re.compile(
    r"(?i)\*|(notes?|remarks?|comments?|source|legend|nb)\s*:|page \d|end of (report|list)"
    r"|(printed|generated|exported|prepared|created|approved|updated)( on| by| at|:)"
)
#: What a column may be meant as, where taking it so unasked would be a guess.
_HINTS = {
    "weight": (r".*(priority|penalty|importance).*", "a larger number means more urgent"),
    "release": (
        r"(order|start|plannedstart|basicstart|material)date|start|.*(available|ready|earliest).*",
        "no job may start earlier",
    ),
    "deadline": (r"deadline", "no job may end later"),
    "due": (r".*(due|deliver|termin).*", "it holds the due dates"),
    "delay": (
        r"delay|lag|(wait|waiting|queue|move|transfer)time.*",
        "it must pass before each start",
    ),
}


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

    def at(self, rows: Sequence[int]) -> "Origin":
        return replace(self, rows=[self.rows[row] for row in rows])

    def of_sheet(self, title: str) -> "Origin":
        return replace(self, row_word=f"sheet {quoted(title)}, {self.row_word}")


@dataclass(frozen=True, eq=False)
class Column:
    """Cells, of which an empty one is ``""``."""

    header: Any
    cells: Sequence[Any]
    origin: Origin
    #: What follows the colon in the header.
    detail: str = ""
    unit: str | None = None
    #: The times of day, where they stand apart from these dates.
    clock: "Column | None" = None
    #: Whether it has served, though no field is read from it.
    quiet: bool = False
    #: Whether no column with values stands to its left.
    leftmost: bool = False

    def fault(self, index: int, cause: str) -> Fault:
        origin = self.origin
        return Fault(f"{origin.place(index)}, {origin.column_word} {quoted(self.header)}: {cause}")

    def at(self, rows: Sequence[int]) -> "Column":
        """These rows, which still know where they came from."""
        cells, origin = [self.cells[row] for row in rows], self.origin.at(rows)
        return replace(self, cells=cells, origin=origin, clock=self.clock and self.clock.at(rows))


@dataclass(frozen=True)
class Table:
    fields: dict[str, Column]
    #: For a field such as ``duration``, its columns ``duration:<machine>``.
    by_machine: dict[str, list[Column]]
    #: Those that hold values, but that nothing reads and the user has not set aside.
    unused: list[Column]
    origin: Origin

    def copy(self) -> "Table":
        return Table(dict(self.fields), dict(self.by_machine), list(self.unused), self.origin)

    def at(self, rows: Sequence[int]) -> "Table":
        return Table(
            {name: column.at(rows) for name, column in self.fields.items()},
            {name: [it.at(rows) for it in columns] for name, columns in self.by_machine.items()},
            [column.at(rows) for column in self.unused],
            self.origin.at(rows),
        )

    def adopt(self, column: Column, field: str) -> None:
        """Read an unused column as a field, in place of any that gave it."""
        self.unused.remove(column)
        self.drop(field)
        self.fields[field] = column

    def drop(self, field: str) -> None:
        dropped = [self.fields.pop(field)] if field in self.fields else []
        dropped += self.by_machine.pop(field, [])
        self.unused.extend(it for it in dropped if not is_blank(it.cells))

    def note_unused(self, notes: list[str], *, hints: bool = False) -> None:
        if not (headers := [column.header for column in self.unused if not column.quiet]):
            return
        note = (
            f"Not used, so without effect on the schedule: {self.origin.column_word}"
            f"{'s' * (len(headers) > 1)} {', '.join(map(quoted, headers))}."
        )
        for field, (pattern, condition) in _HINTS.items() if hints else ():
            fitting = (it for it in self.unused if re.fullmatch(pattern, key(it.header)))
            note += self._hint(field, filter(_has_digits, fitting), condition)
        if hints:
            worded = (it for it in self.unused if key(it.cells[0]) in URGENCY)
            note += self._hint("weight", worded, "the more urgent jobs should count more")
            places = (
                it for it in self.unused if is_machine(it.header) or "machines" in key(it.header)
            )
            note += self._hint("machine", places, "it names the machines")
        notes.append(note)

    def _hint(self, field: str, fitting: Iterator[Column], condition: str) -> str:
        if field in self.fields or (column := next(fitting, None)) is None:
            return ""
        return f" Give {mapping(column.header, field)} if {condition}."


def _has_digits(column: Column) -> bool:
    return bool(re.search(r"\d", str(column.cells[:20])))


def is_blank(cells: Iterable[object]) -> bool:
    for cell in cells:  # noqa: SIM110 (a generator for each of a million rows is slow)
        if not isinstance(cell, str) or cell.strip():
            return False
    return True


def from_columns(header: Row, columns: Sequence[Row], origin: Origin, headers: Headers) -> Table:
    used = headers.assign(header)
    table = Table({}, {}, [], origin)
    clocks: dict[str, Column] = {}
    for place, (title, cells) in enumerate(zip(header, columns, strict=True)):
        meaning = used.get(place)
        if meaning is None:
            if not is_blank(cells):
                name = f"(number {place + 1}, no header)" if is_blank([title]) else title
                leftmost = not table.unused and all(place < other for other in used)
                table.unused.append(Column(name, cells, origin, leftmost=leftmost))
        elif meaning.field:
            column = Column(title, cells, origin, meaning.detail, meaning.unit)
            if meaning.field in BY_MACHINE and meaning.detail:
                table.by_machine.setdefault(meaning.field, []).append(column)
            else:
                (clocks if meaning.detail == CLOCK else table.fields)[meaning.field] = column
    for field, clock in clocks.items():
        table.fields[field] = replace(table.fields[field], clock=clock)
    return table


@dataclass(frozen=True)
class Grid:
    """The rows of a sheet or a delimited file."""

    rows: list[list[Any]]
    origin: Origin
    delimiter: str | None = None

    def transposed(self) -> "Grid":
        width = max(map(len, self.rows))
        check_limit(len(self.rows), "columns")
        check_limit(width * len(self.rows), "cells")
        origin = replace(
            self.origin, rows=range(1, width + 1), row_word="column", column_word="row"
        )
        return Grid(list(map(list, zip_longest(*self.rows, fillvalue=""))), origin)


def best_header(rows: Sequence[Row], headers: Headers) -> tuple[int, int]:
    """The score and index of the row near the top that looks most like the header."""
    scores = [headers.score(row) for row in rows[:HEADER_ROWS]] or [0]
    return max(scores), scores.index(max(scores))


def from_grid(grid: Grid, headers: Headers, notes: list[str], top: int | None = None) -> Table:
    """The table under the header, which is below any title unless ``top`` is its index."""
    rows, delimiter, names = grid.rows, grid.delimiter, grid.origin.rows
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
    while len(places) > 1 and (remark := _footnote(rows[places[-1]], header)):
        notes.append(f"Not read, as a footnote: {grid.origin.place(places.pop())}, {remark}.")
    units = units_in(rows[places[0]]) if places else {}
    del places[: bool(units)]
    if not places:
        raise Fault(
            f"There is nothing below the header in {grid.origin.place(top)}. "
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
    table = from_columns(header, columns, replace(grid.origin, rows=numbers), headers)
    _set_units(table, {header[place]: unit for place, unit in units.items()})
    _note_data_above(rows[:top], header, headers, notes)
    return table


def _footnote(row: Row, header: Row) -> str | None:
    """Its text, if the row has one cell, which begins as no job's name does."""
    cells = [cell for cell in row if not is_blank([cell])]
    alone = len(cells) == 1 < len(header)
    return quoted(cells[0]) if alone and _FOOTNOTE.match(str(cells[0]).strip()) else None


def units_in(row: Row) -> dict[int, str]:
    """By place, if the row holds nothing but the columns' units."""
    texts = {at: str(it).strip("()[] ") for at, it in enumerate(row) if not is_blank([it])}
    units = {at: UNITS[text.lower()] for at, text in texts.items() if text.lower() in UNITS}
    return units if all(at in units or it.lower() in _PIECES for at, it in texts.items()) else {}


def _set_units(table: Table, units: dict[Any, str]) -> None:
    def with_unit(column: Column) -> Column:
        return replace(column, unit=units.get(column.header, column.unit))

    table.fields.update({name: with_unit(it) for name, it in table.fields.items()})
    table.by_machine.update({name: [*map(with_unit, it)] for name, it in table.by_machine.items()})


def no_header(rows: Sequence[Row], headers: Headers) -> Fault:
    filled = [row for row in rows[:HEADER_ROWS] if not is_blank(row)]
    if not filled:
        return Fault("It is empty at the top. Give a header, and a row for each job below it.")
    fullest = max(filled, key=lambda row: sum(cell != "" for cell in row))
    return headers.missing(headers.layout.required[0], fullest)


def _refuse_overhang(body: Sequence[Row], numbers: Row, width: int, delimiter: str) -> None:
    for number, row in zip(numbers, body, strict=True):
        if not is_blank(row[width:]):
            raise Fault(
                f"row {number}, column {width + 1}: there is no header above "
                f"{listed(row[width:])}. If a value holds {delimiter!r}, put it in double quotes."
            )


def _note_data_above(above: Sequence[Row], header: Row, headers: Headers, notes: list[str]) -> None:
    """Sorting a sheet can move its header down, and the rows above it would be lost."""
    required = headers.layout.required
    places = [place for place, it in headers.assign(header).items() if it.field in required]
    for number, row in enumerate(above, 1):
        cells = (str(row[place]).strip() for place in places if place < len(row))
        if any(re.sub("[.,:]", "", cell).isdigit() for cell in cells):
            notes.append(f"Row {number} looks like data, but is above the header and was not read.")
            return
