"""Finding the columns that hold a plant's rules and the progress of its work.

Headers such as Status, Tool and Operators stand above all sorts of things. So these columns are
looked for only among those that nothing else reads, and one whose values make no sense is reported
and left unused.
"""

import re
import unicodedata
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence, Set
from contextlib import contextmanager
from dataclasses import replace

from pyomo_sched.core.errors import SchedError
from pyomo_sched.core.time.units import UNITS
from pyomo_sched.io.faults import aside, attempt, ignore, listed, quoted, warn
from pyomo_sched.io.limits import HEADER_ROWS
from pyomo_sched.io.tables.fields import FieldSet, key
from pyomo_sched.io.tables.grid import CellGrid, from_grid
from pyomo_sched.io.tables.header_units import unit_in
from pyomo_sched.io.tables.headers import Headers
from pyomo_sched.io.tables.table import Column, Table, is_blank, is_comment

#: By field, patterns for the ``stem`` of its header. An earlier pattern wins.
Patterns = Mapping[str, Sequence[str]]

NUMBER = r"(s|id|no|nr|number|name|code|type)?"
TOOL = r"(tool(ing)?|mou?ld|fixture|die|jig|werkzeug)"
PEOPLE = r"(operators?|workers?|people|persons|staff|labou?r|manpower|headcount|crew(size)?)"
CREW_SIZE = rf"((no|num|number)(of)?|required)?{PEOPLE}(needed|required|count|available)?"
MATERIAL = rf"(raw)?(material|component|ingredient){NUMBER}"

_MOST_BAD_VALUES = 20
#: A column in words with such a header may well say that its row does not count.
_CONDITION = re.compile("status|state|condition|available|active|blocked")
_BRACKETED = re.compile(r"[(\[].*")
_MEASURES = "|".join([*(it for it in UNITS if len(it) > 2), "h", "kg", "g", "t", "l", "m", "pcs"])
_MEASURE_LAST = re.compile(rf"(?i)[\s_](in\s)?({_MEASURES})(\s*/.*|\sper\s.*)?$|\sper\s.*")


def stem(header: object) -> str:
    """The key of a header without its unit, as in "Resin (kg)" and "Max wait h"."""
    return key(_MEASURE_LAST.sub("", _BRACKETED.sub("", _plain(header)).strip()))


def _plain(header: object) -> str:
    return unicodedata.normalize("NFKC", str(header)[:200])


def all_matching(table: Table, pattern: str) -> list[Column]:
    """The columns with such a header that are neither read nor set aside."""
    columns = [] if table.source.literal else table.unused
    return [it for it in columns if not it.quiet and re.fullmatch(pattern, stem(it.header))]


def take(table: Table, field: str, *patterns: str, shown: bool = False) -> Column | None:
    """The column that the option ``columns`` gives this field, or else the first that matches.

    It no longer counts as unused. If it is ``shown``, the plan repeats it.
    """
    if field in table.fields:
        return table.fields[field]
    column = next((it for pattern in patterns for it in all_matching(table, pattern)), None)
    return column and claim(table, column, shown=shown)


def claim(table: Table, column: Column, *, shown: bool = False) -> Column:
    """Count an unused column as read, and return it with the unit that its header has."""
    at = table.unused.index(column)
    table.unused[at : at + 1] = [replace(column, quiet=True)] if shown else []
    return replace(column, unit=column.unit or unit_in(_plain(column.header)))


def loose_table(
    grid: CellGrid, patterns: Patterns, is_enough: Callable[[Set[str]], object]
) -> Table | None:
    """The table under the first row that has enough of these fields, if rows follow it."""
    any_of = {field: re.compile("|".join(each)) for field, each in patterns.items()}
    for top, row in enumerate(grid.rows[:HEADER_ROWS]):
        stems = [stem(cell) for cell in row if isinstance(cell, str) and cell.strip()]
        fields = {field for field, it in any_of.items() if any(map(it.fullmatch, stems))}
        # A single cell above a wider row is a title.
        below = next((it for it in grid.rows[top + 1 :] if not is_blank(it)), None)
        is_title = len(stems) == 1 and below and sum(not is_blank([it]) for it in below) > 1
        if below and is_enough(fields) and not is_title:
            table = from_grid(grid, Headers(FieldSet({}, ("",))), top)
            for field, each in patterns.items():
                if column := take(table, field, *each):
                    table.fields[field] = column
            return table
    return None


def note_unread(columns: Iterable[Column], title: str) -> None:
    """Warn of a sheet's further columns with numbers or dates, which may have been meant to
    count."""
    telling = (
        it
        for it in columns
        if _CONDITION.fullmatch(key(it.header))
        or any(re.match(r"\s*\d", str(cell)) for cell in it.cells)
    )
    if headers := [it.header for it in telling if not is_comment(it.header)]:
        warn(f"On the sheet {quoted(title)}, {listed(headers)} is not used.")


@contextmanager
def leniently(noun: str, name: object) -> Iterator[None]:
    """If the block finds a fault, say so and go on without this column, sheet or rule."""
    try:
        with attempt():
            yield
    except SchedError as fault:
        ignore(f"the {noun} {quoted(name)}", fault)


def unreadable_rows(column: Column, read: Callable[[Column], object]) -> set[int]:
    """Report the rows whose cells ``read`` refuses, so that the other rows can still count.

    A column with mostly such values may mean something else, so its fault is raised.
    """

    def fault_in(part: Column) -> SchedError | None:
        try:
            with aside():
                read(part)
        except SchedError as fault:
            return fault
        return None

    if (whole := fault_in(column)) is None:
        return set()
    rows_of: dict[str, list[int]] = {}
    for row, cell in enumerate(column.cells):
        if not is_blank([cell]):
            rows_of.setdefault(repr(cell), []).append(row)
    faults = []
    for rows in rows_of.values():
        if fault := fault_in(column.at(rows[:1])):
            faults.append((rows, fault))
        if len(faults) > min(len(rows_of) // 2, _MOST_BAD_VALUES):
            raise whole
    for rows, fault in faults:
        cells = "a cell" if len(rows) == 1 else f"{len(rows):,} cells"
        ignore(f"{cells} under {quoted(column.header)}", fault)
    return {row for rows, _ in faults for row in rows}


def readable(column: Column, read: Callable[[Column], object]) -> Column:
    """The column with empty cells in its ``unreadable_rows``."""
    bad = unreadable_rows(column, read)
    return replace(column, cells=["" if row in bad else it for row, it in enumerate(column.cells)])
