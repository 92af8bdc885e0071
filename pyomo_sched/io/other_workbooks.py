"""Reading OpenDocument spreadsheets, and the xls workbooks of old Excel."""

import io
import re
import zipfile
from datetime import datetime, time, timedelta
from typing import Any

from pyomo_sched.core.extras import require
from pyomo_sched.io.limits import HEADER_ROWS, check_limit
from pyomo_sched.io.table import BrokenCell
from pyomo_sched.io.workbook import damage_reported, spread_merged

#: What calamine reads as an empty cell.
_UNSEEN = {
    "cells with an error": re.compile(rb'value-type="error"'),
    "the lower rows of merged cells": re.compile(rb'number-rows-spanned="(?!1")'),
}


def _shown(value: Any) -> Any:
    """A spreadsheet shows 15 digits, and whole numbers without a point."""
    if type(value) is not float:
        return value
    return int(value) if value.is_integer() and abs(value) < 2**53 else float(f"{value:.15g}")


class OdsBook:
    def __init__(self, content: bytes, notes: list[str]) -> None:
        calamine = require("python_calamine", "xlsx", "Reading ODS")
        with damage_reported():
            self._book = calamine.CalamineWorkbook.from_filelike(io.BytesIO(content))
            with zipfile.ZipFile(io.BytesIO(content)) as archive:
                text = archive.read("content.xml")
        visible = calamine.SheetVisibleEnum.Visible
        self.sheets = {it.name: it.visible == visible for it in self._book.sheets_metadata}
        for kind in (kind for kind, mark in _UNSEEN.items() if mark.search(text)):
            notes.append(f"In ODS, {kind} are read as empty. Save it as xlsx if they matter.")

    def top(self, title: str) -> list[list[Any]]:
        return self._rows(title, HEADER_ROWS)

    def rows(self, title: str, header_row: int) -> list[list[Any]]:
        return self._rows(title, None)

    def _rows(self, title: str, most: int | None) -> list[list[Any]]:
        with damage_reported():
            sheet = self._book.get_sheet_by_name(title)
            check_limit(sheet.total_height * sheet.total_width, "cells")
            rows = sheet.to_python(skip_empty_area=False, nrows=most)
        return [list(map(_shown, row)) for row in rows]


class XlsBook:
    """Through xlrd, which unlike calamine tells a cell with an error from an empty one."""

    def __init__(self, content: bytes) -> None:
        self._xlrd = require("xlrd", "xlsx", "Reading xls")
        with damage_reported():
            self._book = self._xlrd.open_workbook(
                file_contents=content, formatting_info=True, ragged_rows=True, logfile=io.StringIO()
            )
        self.sheets = {sheet.name: not sheet.visibility for sheet in self._book.sheets()}

    def top(self, title: str) -> list[list[Any]]:
        sheet = self._book.sheet_by_name(title)
        return self._rows(sheet, min(sheet.nrows, HEADER_ROWS))

    def rows(self, title: str, header_row: int) -> list[list[Any]]:
        sheet = self._book.sheet_by_name(title)
        rows = self._rows(sheet, sheet.nrows)
        merged = [(left + 1, top + 1, right, end) for top, end, left, right in sheet.merged_cells]
        spread_merged(rows, merged, header_row)
        return rows

    def _rows(self, sheet: Any, count: int) -> list[list[Any]]:
        with damage_reported():
            return [list(map(self._value, sheet.row(row))) for row in range(count)]

    def _value(self, cell: Any) -> Any:
        xlrd, book = self._xlrd, self._book
        if cell.ctype == xlrd.XL_CELL_ERROR:
            error = xlrd.error_text_from_code[cell.value]
            return BrokenCell(f"the cell holds the error {error!r}. Mend its formula.")
        if cell.ctype == xlrd.XL_CELL_BOOLEAN:
            return bool(cell.value)
        if cell.ctype not in (xlrd.XL_CELL_NUMBER, xlrd.XL_CELL_DATE):
            return cell.value
        form = book.format_map[book.xf_list[cell.xf_index].format_key].format_str.lower()
        if cell.ctype == xlrd.XL_CELL_NUMBER:
            value = _shown(cell.value)
            padded = type(value) is int and re.fullmatch("00+", form)
            return str(value).zfill(len(form)) if padded else value
        length = timedelta(seconds=round(cell.value * 86_400, 3))
        if "[h" in form or not re.search("[dy]", form):
            return (datetime.min + length).time() if 0 <= cell.value < 1 else length
        moment = xlrd.xldate_as_datetime(cell.value, book.datemode)
        return moment.date() if moment.time() == time() and "h" not in form else moment
