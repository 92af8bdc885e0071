"""The sheets of a workbook, and further files as if they were sheets of it."""

import re
from collections.abc import Sequence
from dataclasses import replace
from os.path import commonprefix
from pathlib import Path
from typing import Any

from pyomo_sched.io.faults import quoted
from pyomo_sched.io.formats.workbook import Workbook
from pyomo_sched.io.limits import HEADER_ROWS
from pyomo_sched.io.tables.grid import CellGrid
from pyomo_sched.io.tables.table import Source

#: What programs call a sheet that nobody has named.
_UNNAMED = re.compile(r"(?i)(sheet|tabelle|feuil|hoja|foglio|blad|planilha|data|export) ?\d*")


class Book:
    """The sheets of one or more files. A text file is a sheet with the file's name as its title."""

    def __init__(self, files: Sequence[tuple[Path, Workbook | CellGrid]]) -> None:
        #: Each sheet's title, and whether it is visible.
        self.sheets: dict[str, bool] = {}
        #: The titles of the sheets that are not in the first file, with the name of their file.
        self.further: dict[str, str] = {}
        self._content: dict[str, CellGrid | tuple[Workbook, str]] = {}
        stems = _short_stems([file for file, _ in files])
        for turn, ((file, content), stem) in enumerate(zip(files, stems, strict=True)):
            sheets = {stem: True} if isinstance(content, CellGrid) else content.sheets
            for own, shown in sheets.items():
                title = stem if len(files) > 1 and _UNNAMED.fullmatch(own) else own
                title = f"{title} ({len(self.sheets) + 1})" if title in self.sheets else title
                self.sheets[title] = shown
                self._content[title] = content if isinstance(content, CellGrid) else (content, own)
                if turn:
                    self.further[title] = file.name

    def top(self, title: str) -> list[list[Any]]:
        """The rows among which a header may be."""
        if isinstance(content := self._content[title], CellGrid):
            return content.rows[:HEADER_ROWS]
        workbook, own = content
        return workbook.top(own)

    def grid(self, title: str, header_row: int, *, named: bool) -> CellGrid:
        """All rows. Messages about them name the sheet if it is ``named``, and any further file."""
        if isinstance(content := self._content[title], CellGrid):
            grid = content
        else:
            workbook, own = content
            rows = workbook.rows(own, header_row)
            source = Source(range(1, len(rows) + 1), day_zero=workbook.day_zero)
            grid = CellGrid(rows, source.within(f"sheet {quoted(own)}") if named else source)
        if file := self.further.get(title):
            return replace(grid, source=grid.source.within(f"file {quoted(file)}"))
        return grid


def _short_stems(files: Sequence[Path]) -> list[str]:
    """The files' names without the words that all begin or end with, as in week12_shifts.csv."""
    stems = [file.stem for file in files]
    shared = re.sub(r"[^\W_]*$", "", commonprefix(stems))  # noqa: RUF071 (these are no paths)
    ending = re.sub(r"[^\W_]*$", "", commonprefix([stem[::-1] for stem in stems]))[::-1]  # noqa: RUF071
    return [stem.removeprefix(shared).removesuffix(ending) or stem for stem in stems]
