"""A sheet of settings, with a name and a value in each row."""

import re
from collections.abc import Container, Iterator, Sequence
from typing import Any

from pyomo_sched.io.cells.names import as_text
from pyomo_sched.io.faults import Fault, not_used, quoted, warn
from pyomo_sched.io.options import column_from_text, objective_from_text
from pyomo_sched.io.tables.fields import JOBS, key
from pyomo_sched.io.tables.grid import CellGrid
from pyomo_sched.io.tables.table import BrokenCell, Row, is_blank

_SETTINGS = {
    "start": "start planstart startdate",
    "hours": "hours workinghours shifts",
    "holidays": "holidays",
    "objective": "objective",
    "unit": "unit timeunit",
    "routing": "routing",
    "date_order": "dateorder",
    "machines": "machines",
}
_COLUMN = re.compile(r"(?i)columns?\b[\s:]*(.*)")


def _entries(rows: Sequence[Row]) -> Iterator[tuple[int, Row]]:
    """The index of each row with a name and a value, and its cells from that name on."""
    for number, row in enumerate(rows):
        first = next((at for at, cell in enumerate(row) if not is_blank([cell])), len(row))
        if not is_blank(row[first + 1 : first + 2]) and key(row[first + 1]) != "value":
            yield number, row[first:]


def find_settings(grid: CellGrid) -> dict[str, Any]:
    """The options of ``read`` on the sheet. The columns' meanings only mark it as read."""
    names = {spelling: name for name, group in _SETTINGS.items() for spelling in group.split()}
    settings: dict[str, Any] = {}
    unknown = []
    for number, row in _entries(grid.rows):
        label, value = row[:2]
        name = names.get(key(label))
        if _meanings(row):
            settings["columns"] = None
        elif name is None:
            unknown.append(label)
        elif isinstance(value, BrokenCell):
            raise Fault(f"{grid.source.place(number)}: {value.cause}")
        elif name == "objective":
            settings[name] = objective_from_text(as_text(value))
        elif name == "machines":
            text = as_text(value)
            settings[name] = int(text) if text.isdecimal() else re.split(r"\s*[,;]\s*", text)
        else:
            settings[name] = as_text(value).lower() if name in ("routing", "date_order") else value
    if settings and unknown:
        warn(not_used("setting", unknown))
    return settings


def find_columns(grid: CellGrid, present: Container[str]) -> dict[str, str | None]:
    """The sheet's entries for the option columns, of those headers whose keys are ``present``.

    The same settings may serve for exports whose columns differ, so another only gets a warning.
    """
    columns = {}
    for number, row in _entries(grid.rows):
        for header, field in _meanings(row):
            place = grid.source.place(number)
            if key(header) not in present:
                warn(f"{place}: no sheet has a column {quoted(header)}, so this is not used.")
            elif field is not None and not _is_field(field):
                raise Fault(
                    f"{place}: {quoted(field)} is not a field. "
                    f"Give one of {', '.join(JOBS.spellings)}."
                )
            else:
                columns[header] = field and _spelled(field)
    return columns


def _meanings(row: Row) -> list[tuple[str, str | None]]:
    """The headers and fields in a row.

    That may be "Column Hours | duration", "Hours | duration", "Column | Hours | duration" or
    "Columns | Hours=duration; Line=machine".
    """
    label, value, *rest = map(as_text, row)
    if not (match := _COLUMN.fullmatch(label)):
        return [(label, value)] if _is_field(value) else []
    if match[1]:
        return [(match[1].strip("'\""), None if value == "-" else value)]
    if "=" not in value:
        return [(value, rest[0])] if rest and _is_field(rest[0]) else []
    # A comma may be part of a header, but not of a field.
    entries = re.findall(r"[\s,;]*([^=;\n]+=[^,;\n]*)", value)
    return list(map(column_from_text, entries))


def _spelled(field: str) -> str:
    """The field as the option has it, from one such as "Earliness weight"."""
    name, colon, detail = field.partition(":")
    return "_".join(name.lower().split()) + colon + detail


def _is_field(text: str) -> bool:
    return _spelled(text).partition(":")[0] in JOBS.spellings
