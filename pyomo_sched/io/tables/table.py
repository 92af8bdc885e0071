"""Input of any format, as columns that know where their cells came from."""

import re
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from datetime import datetime
from itertools import accumulate
from typing import Any

from pyomo_sched.io.faults import Fault, listed, mapping, not_used, quoted, warn
from pyomo_sched.io.tables.fields import BY_MACHINE, LABEL, key
from pyomo_sched.io.tables.headers import CLOCK, Headers

Row = Sequence[Any]
#: The day from which spreadsheets count, unless they use the 1904 date system.
DAY_ZERO = datetime(1899, 12, 30)
_UNTITLED = re.compile(r"number\d+noheader|unnamed\d+")
_COMMENT = re.compile(r"(reason|note|comment|remark|description|cause|type|task|work|id|no|#)s?")


@dataclass(frozen=True)
class BrokenCell:
    """A cell without a value. It is a fault only in a column that is used."""

    cause: str

    def __repr__(self) -> str:
        return "(a formula without a value)"


@dataclass(frozen=True)
class Source:
    """Where a table came from: the habits of its format, and its words for a place in it."""

    #: What the source calls each row that is in the table.
    rows: Sequence[Any]
    #: Whether names keep their types. Otherwise they are text, even where they look like numbers.
    typed: bool = False
    #: Whether the format hints at a locale that writes a thousand as 1.000.
    continental: bool = False
    #: Whether values mean just what they are, so that none is a total or a date in disguise.
    literal: bool = False
    #: The day from which a workbook counts its dates. One that lost its format shows that count.
    day_zero: datetime = DAY_ZERO
    row_word: str = "row"
    column_word: str = "column"

    def place(self, index: int) -> str:
        return f"{self.row_word} {quoted(self.rows[index])}"

    def at(self, rows: Sequence[int]) -> "Source":
        return replace(self, rows=[self.rows[row] for row in rows])

    def within(self, where: str) -> "Source":
        """The source whose places begin with their sheet or file."""
        return replace(self, row_word=f"{where}, {self.row_word}")


@dataclass(frozen=True, eq=False)
class Column:
    """The cells under one header. An empty cell is ``""``."""

    header: Any
    cells: Sequence[Any]
    source: Source
    #: What follows the colon in the header.
    detail: str = ""
    unit: str | None = None
    #: The times of day, where they stand apart from these dates.
    clock: "Column | None" = None
    #: Whether it has been of use without giving a field, so that no warning names it.
    quiet: bool = False
    #: Whether no column with values stands to its left.
    leftmost: bool = False
    #: Whether it is known to name the orders, whatever its header.
    settled: bool = False
    #: Its index in the header.
    place: int = -1

    @property
    def titled(self) -> bool:
        """Whether the file gives it a header. pandas writes "Unnamed: 0" for none."""
        return not _UNTITLED.fullmatch(key(self.header))

    def fault(self, index: int, cause: str) -> Fault:
        source = self.source
        return Fault(f"{source.place(index)}, {source.column_word} {quoted(self.header)}: {cause}")

    def refuse_broken(self) -> None:
        """Raise the cause of the first cell that has no value, if there is one."""
        for row, cell in enumerate(self.cells):
            if isinstance(cell, BrokenCell):
                raise self.fault(row, cell.cause)

    def at(self, rows: Sequence[int]) -> "Column":
        """The column with only these rows. Its messages still give their places in the file."""
        cells, source = [self.cells[row] for row in rows], self.source.at(rows)
        return replace(self, cells=cells, source=source, clock=self.clock and self.clock.at(rows))


@dataclass(frozen=True)
class Table:
    """The columns of one sheet or file, by the field that each gives."""

    fields: dict[str, Column]
    #: For a field such as ``duration``, its columns ``duration:<machine>``.
    by_machine: dict[str, list[Column]]
    #: Those that hold values, but that nothing reads and the user has not set aside.
    unused: list[Column]
    source: Source
    #: The text above the header.
    heading: str = ""
    #: Whether it had further columns, which the user has set aside.
    has_more: bool = False

    def copy(self) -> "Table":
        fields, by_machine = dict(self.fields), dict(self.by_machine)
        return replace(self, fields=fields, by_machine=by_machine, unused=list(self.unused))

    def at(self, rows: Sequence[int]) -> "Table":
        return Table(
            {name: column.at(rows) for name, column in self.fields.items()},
            {name: [it.at(rows) for it in columns] for name, columns in self.by_machine.items()},
            [column.at(rows) for column in self.unused],
            self.source.at(rows),
            has_more=self.has_more,
        )

    def adopt(self, column: Column, field: str) -> None:
        """Read an unused column as a field. A column that gave that field becomes unused."""
        self.unused.remove(column)
        self.drop(field)
        self.fields[field] = column

    def drop(self, field: str) -> None:
        dropped = [self.fields.pop(field)] if field in self.fields else []
        dropped += self.by_machine.pop(field, [])
        self.unused.extend(it for it in dropped if not is_blank(it.cells))

    def find_unused(self, *tests: Callable[[object], object]) -> Column | None:
        """The first unused column whose header passes a test. An earlier test goes first."""
        return next((it for test in tests for it in self.unused if test(it.header)), None)

    def refuse_unused(self) -> None:
        if headers := [column.header for column in self.unused if not column.quiet]:
            raise Fault(
                f"The {self.source.column_word} {listed(headers)} is unknown, or has no effect "
                f"here. Check its spelling, or set it aside with {mapping(headers[0], None)}."
            )

    def note_unused(self, hints: Iterable[str] = ()) -> None:
        if headers := [column.header for column in self.unused if not column.quiet]:
            warn(" ".join([not_used(self.source.column_word, headers), *hints]))


def is_blank(cells: Iterable[object]) -> bool:
    for cell in cells:  # noqa: SIM110 (a generator for each of a million rows is slow)
        if not isinstance(cell, str) or cell.strip():
            return False
    return True


def from_columns(header: Row, columns: Sequence[Row], source: Source, headers: Headers) -> Table:
    used = headers.assign(header)
    table = Table({}, {}, [], source, has_more=any(not it.field for it in used.values()))
    clocks: dict[str, Column] = {}
    for place, (title, cells) in enumerate(zip(header, columns, strict=True)):
        meaning = used.get(place)
        if meaning is None:
            if not is_blank(cells):
                name = f"(number {place + 1}, no header)" if is_blank([title]) else title
                leftmost = not table.unused and all(place < other for other in used)
                table.unused.append(Column(name, cells, source, leftmost=leftmost, place=place))
        elif meaning.field == LABEL:
            table.unused.append(Column(title, cells, source, quiet=True, place=place))
        elif meaning.field == "demand":
            table.unused.append(Column(f"demand:{meaning.detail or title}", cells, source))
        elif meaning.field:
            column = Column(title, cells, source, meaning.detail, meaning.unit, place=place)
            if meaning.field in BY_MACHINE and meaning.detail:
                table.by_machine.setdefault(meaning.field, []).append(column)
            else:
                (clocks if meaning.detail == CLOCK else table.fields)[meaning.field] = column
    for field, clock in clocks.items():
        table.fields[field] = replace(table.fields[field], clock=clock)
    return table


def is_comment(header: object) -> bool:
    return bool(_COMMENT.fullmatch(key(header)))


def note_spare_columns(table: Table, content: str) -> None:
    """Warn of a further sheet's unused columns, other than comments such as Reason."""
    for column in table.unused:
        if not is_comment(column.header):
            warn(f"The column {quoted(column.header)} beside the {content} is not used.")


def filled_down(cells: Row) -> list[Any]:
    """Each empty cell takes the value above it."""
    return list(accumulate(cells, lambda above, cell: above if is_blank([cell]) else cell))
