"""Writing xlsx workbooks in which every name stays text."""

import io
import re
from collections.abc import Collection, Sequence
from datetime import date, datetime
from typing import Any, NamedTuple

from pyomo_sched.core.extras import require
from pyomo_sched.io.faults import Fault, quoted

_SHEET_ROWS = 2**20
_CELL_CHARACTERS = 32_767
_TITLE_CHARACTERS = 31
_MOST_UPRIGHT_COLUMNS = 7
_NOT_IN_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")
#: XML would turn a carriage return into a line feed, and Excel reads _x0041_ as the letter A.
_NEEDS_ESCAPE = re.compile(r"\r|_(?=x[0-9A-Fa-f]{4}_)")
_NOT_IN_TITLES = re.compile(r"[\[\]:*?/\\'\x00-\x1f]")


class Worksheet(NamedTuple):
    title: str
    #: The first is the header.
    rows: Sequence[Sequence[Any]]
    #: The indexes of the rows to show in red.
    marked: Collection[int] = ()
    #: Whether the header has the buttons that filter and sort the rows.
    filtered: bool = False
    #: Whether the workbook opens on it.
    in_front: bool = False


def workbook_bytes(sheets: Sequence[Worksheet]) -> bytes:
    openpyxl = require("openpyxl", "xlsx", "Writing xlsx")
    for sheet in sheets:
        _check_fits(sheet.rows)
    book = openpyxl.Workbook(write_only=True)
    # Excel keeps this title for itself.
    taken = {"history"}
    for sheet in sheets:
        _fill(openpyxl, book.create_sheet(_title(sheet.title, taken)), sheet)
    book.active = next((at for at, sheet in enumerate(sheets) if sheet.in_front), 0)
    buffer = io.BytesIO()
    book.save(buffer)
    return buffer.getvalue()


def fitted(text: str) -> str:
    """What a cell can hold of a text that nothing reads back."""
    return _cut(_NOT_IN_XML.sub(" ", text), _CELL_CHARACTERS)


def _title(wanted: str, taken: set[str]) -> str:
    title = stem = _cut(_NOT_IN_TITLES.sub("_", wanted), _TITLE_CHARACTERS).strip()
    count = 1
    while title.casefold() in taken:
        count += 1
        title = f"{_cut(stem, _TITLE_CHARACTERS - 6)} ({count})"
    taken.add(title.casefold())
    return title


def _cut(text: str, most: int) -> str:
    """Excel counts in UTF-16, where an emoji or a rare Chinese character takes two places."""
    return text.encode("utf-16-le")[: 2 * most].decode("utf-16-le", "ignore")


def _fill(openpyxl: Any, target: Any, sheet: Worksheet) -> None:
    target.freeze_panes, target.print_title_rows = "A2", "1:1"
    target.sheet_properties.pageSetUpPr = openpyxl.worksheet.properties.PageSetupProperties(
        fitToPage=True
    )
    target.page_setup.fitToHeight = 0
    if len(sheet.rows[0]) > _MOST_UPRIGHT_COLUMNS:
        target.page_setup.orientation = "landscape"
    # These codes print the sheet's title and the page's number.
    target.oddHeader.center.text, target.oddFooter.center.text = "&A", "&P / &N"
    if sheet.filtered:
        last = openpyxl.utils.get_column_letter(len(sheet.rows[0]))
        target.auto_filter.ref = f"A1:{last}{len(sheet.rows)}"
    for place in range(len(sheet.rows[0])):
        cells = (row[place] for row in sheet.rows[:1000] if place < len(row))
        longest = max(len(f"{it:.10g}" if isinstance(it, float) else str(it)) for it in cells)
        letter = openpyxl.utils.get_column_letter(place + 1)
        target.column_dimensions[letter].width = min(max(longest + 4, 10), 90)
    bold, red = openpyxl.styles.Font(bold=True), openpyxl.styles.Font(color="C00000")

    def cell(value: Any, font: Any) -> Any:
        if value in ("", None):
            return None
        if not (font or isinstance(value, str | date)):
            return value
        if isinstance(value, str):
            value = _NEEDS_ESCAPE.sub(lambda found: f"_x{ord(found[0]):04X}_", value)
        made = openpyxl.cell.WriteOnlyCell(target, value)
        if isinstance(value, str):
            made.data_type = "s"
            if value.startswith(("=", "+", "-", "@")):
                # This keeps it text even after someone edits the cell.
                made.quotePrefix = True
        elif isinstance(value, date):
            made.number_format = "ddd yyyy-mm-dd"
            if isinstance(value, datetime):
                made.number_format += " hh:mm:ss" if value.second else " hh:mm"
        if font:
            made.font = font
        return made

    for index, row in enumerate(sheet.rows):
        font = bold if index == 0 else red if index in sheet.marked else None
        target.append([cell(value, font) for value in row])


def _check_fits(rows: Sequence[Sequence[Any]]) -> None:
    if len(rows) > _SHEET_ROWS:
        raise Fault(f"A sheet holds {_SHEET_ROWS:,} rows, not {len(rows):,}. Write CSV or JSON.")
    for row in rows:
        for cell in row:
            if isinstance(cell, str) and (
                _NOT_IN_XML.search(cell) or _cut(cell, _CELL_CHARACTERS) != cell
            ):
                raise Fault(
                    f"The name {quoted(cell)} is too long for a cell, or has a control "
                    "character. Rename it, or write JSON."
                )
