"""Excel workbooks."""

import io
import re
import warnings
import zipfile
from collections.abc import Iterable, Iterator, Sequence
from contextlib import closing
from itertools import islice, repeat
from typing import Any

from pyomo_sched.core.errors import SchedError
from pyomo_sched.core.extras import require
from pyomo_sched.io.faults import Fault, listed, quoted
from pyomo_sched.io.headers import JOBS, Headers
from pyomo_sched.io.limits import HEADER_ROWS, check_limit
from pyomo_sched.io.table import BrokenCell, Table, best_header, from_rows, is_blank

_SHEET_ROWS = 2**20
_CELL_CHARACTERS = 32_767
_NOT_IN_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")
_MERGED = re.compile(rb"""<(?:\w+:)?mergeCell\s+ref=["']([A-Z]+\d+:[A-Z]+\d+)""")
_UNCALCULATED = BrokenCell(
    "the formula has no saved result. Open the workbook in a spreadsheet and save it again."
)


def read_workbook(content: bytes, sheet: str | None, headers: Headers, notes: list[str]) -> Table:
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            # zipfile stops unpacking a member at the size that it declares.
            check_limit(sum(part.file_size for part in archive.infolist()), "bytes when unpacked")
        with warnings.catch_warnings():
            # These are about styles and extensions, which do not change the values.
            warnings.filterwarnings("ignore", module="openpyxl")
            rows = _sheet_rows(content, sheet, headers)
    except (SchedError, MemoryError):
        raise
    except Exception as error:  # openpyxl lets through whatever its parsers raise.
        raise Fault(
            f"It is damaged, or not an xlsx workbook ({quoted(error)}). Save it as xlsx or CSV."
        ) from error
    return from_rows(rows, headers, notes)


def _open(content: bytes, *, results: bool) -> Any:
    openpyxl = require("openpyxl", "xlsx", "Reading xlsx")
    return openpyxl.load_workbook(
        io.BytesIO(content), read_only=True, data_only=results, keep_links=False
    )


def _sheet_rows(content: bytes, sheet: str | None, headers: Headers) -> list[list[Any]]:
    with closing(_open(content, results=False)) as book:
        title = _choose_sheet(book, sheet, headers)
        # A schedule's times may need every digit, as microseconds since 1970 do.
        value = _shown if headers.layout is JOBS else _value
        rows = [list(map(value, row)) for row in _cells(book[title])]
        merged = _merged_ranges(book[title])
    if any(cell is _UNCALCULATED for row in rows for cell in row):
        # openpyxl shows either formulas or results, and a missing result looks like an empty cell.
        with closing(_open(content, results=True)) as book:
            for row, cells in zip(rows, _cells(book[title]), strict=False):
                for place, cell in enumerate(cells):
                    if cell.value is not None or cell.data_type == "str":
                        row[place] = value(cell)
    _spread_merged(rows, merged, header_row=best_header(rows, headers)[1] + 1)
    return rows


def _merged_ranges(sheet: Any) -> list[tuple[int, int, int, int]]:
    """(left, top, right, bottom), from 1. openpyxl drops them when it streams a sheet."""
    from openpyxl.utils import range_boundaries

    with sheet._get_source() as source:
        return [range_boundaries(it.decode()) for it in _MERGED.findall(source.read())]


def _spread_merged(
    rows: list[list[Any]], merged: Sequence[tuple[int, int, int, int]], header_row: int
) -> None:
    """Only the first cell of a merged range holds the value that is shown in all of them."""
    cells = 0
    for left, top, right, bottom in merged:
        if not header_row < top <= len(rows) or left > len(rows[top - 1]):
            continue
        covered, value = rows[top - 1 : bottom], rows[top - 1][left - 1]
        cells += len(covered) * right
        check_limit(cells, "cells")
        for row in covered:
            # A row with nothing of its own only makes the one above it taller.
            if not is_blank(row):
                row.extend([""] * (right - len(row)))
                row[left - 1 : right] = [value] * (right - left + 1)


def _cells(sheet: Any) -> Iterator[Sequence[Any]]:
    # Some programs declare a wrong size, which would cut the table short.
    sheet.reset_dimensions()
    # openpyxl pads a row up to its last formatted cell, which may be thousands of columns away.
    sheet._get_row = lambda cells, *limits: type(sheet)._get_row(sheet, _filled(cells), *limits)
    cells, last_filled = 0, 0
    for number, row in enumerate(sheet.iter_rows(), 1):
        check_limit(number, "rows")
        if row:
            cells += len(row)
            check_limit(cells, "cells")
            yield from repeat((), number - last_filled - 1)
            yield row
            last_filled = number


def _filled(cells: list[dict[str, Any]]) -> list[dict[str, Any]]:
    """Those that hold something. The type "str" is a formula's text, which may be empty."""
    return [it for it in cells if it["data_type"] == "str" or it["value"] not in (None, "", " ")]


def _choose_sheet(book: Any, wanted: str | None, headers: Headers) -> str:
    titles = [sheet.title for sheet in book.worksheets]
    if wanted is not None:
        if wanted not in titles:
            raise Fault(f"There is no sheet {quoted(wanted)}. Choose one of {listed(titles)}.")
        return wanted
    visible = [title for title in titles if book[title].sheet_state == "visible"] or titles
    if len(visible) == 1:
        return visible[0]
    fitting = [title for title in visible if _has_header(book[title], headers)]
    if len(fitting) != 1:
        raise Fault(
            f"{'Each' if fitting else 'None'} of the sheets {listed(fitting or visible)} has a "
            f"{headers.layout.required} column. Choose one with the option sheet."
        )
    return fitting[0]


def _has_header(sheet: Any, headers: Headers) -> bool:
    top = [list(map(_value, row)) for row in islice(_cells(sheet), HEADER_ROWS)]
    return best_header(top, headers)[0] > 0


def _shown(cell: object) -> Any:
    """Excel shows 15 digits: to its user, 0.1 + 0.2 is 0.3."""
    value = _value(cell)
    return float(f"{value:.15g}") if isinstance(value, float) else value


def _value(cell: Any) -> Any:
    value = cell.value
    if value is None:
        return ""
    if cell.data_type == "f":
        return _UNCALCULATED
    if cell.data_type == "e":
        return BrokenCell(f"the cell holds the error {quoted(value)}. Mend its formula.")
    if type(value) is int and cell.has_style and re.fullmatch("00+", cell.number_format):
        return str(value).zfill(len(cell.number_format))
    return value


def workbook_bytes(rows: Sequence[Iterable[Any]], title: str) -> bytes:
    openpyxl = require("openpyxl", "xlsx", "Writing xlsx")
    _check_fits(rows)
    book = openpyxl.Workbook(write_only=True)
    sheet = book.create_sheet(title)
    sheet.freeze_panes = "A2"
    for letter in "AB":
        sheet.column_dimensions[letter].width = 24

    def text_cell(text: str) -> Any:
        cell = openpyxl.cell.WriteOnlyCell(sheet, text)
        cell.data_type = "s"
        if text.startswith(("=", "+", "-", "@")):
            # This keeps it text even after someone edits the cell.
            cell.quotePrefix = True
        return cell

    for row in rows:
        sheet.append([text_cell(cell) if isinstance(cell, str) else cell for cell in row])
    buffer = io.BytesIO()
    book.save(buffer)
    return buffer.getvalue()


def _check_fits(rows: Sequence[Iterable[Any]]) -> None:
    if len(rows) > _SHEET_ROWS:
        raise Fault(f"A sheet holds {_SHEET_ROWS:,} rows, not {len(rows):,}. Write CSV or JSON.")
    for row in rows:
        for cell in row:
            if isinstance(cell, str) and (len(cell) > _CELL_CHARACTERS or _NOT_IN_XML.search(cell)):
                raise Fault(
                    f"The name {quoted(cell)} is too long for a cell, or has a control "
                    "character. Rename it, or write JSON."
                )
