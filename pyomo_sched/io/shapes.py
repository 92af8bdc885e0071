"""Tables of jobs in other shapes than a row a job under known headers."""

import re
from collections.abc import Sequence
from dataclasses import replace
from datetime import date, time, timedelta
from itertools import zip_longest
from numbers import Real
from typing import Any

from pyomo_sched.core.units import UNITS
from pyomo_sched.io.faults import Fault, Remark, listed, mapping, option, quoted
from pyomo_sched.io.headers import SURE, Headers, is_per_piece, unit_after, unit_in
from pyomo_sched.io.layouts import is_machine, is_operation, is_order, is_product, key
from pyomo_sched.io.limits import HEADER_ROWS, check_limit
from pyomo_sched.io.names import as_text
from pyomo_sched.io.numerals import is_dash
from pyomo_sched.io.table import Grid, Row, Table, best_header, from_grid, is_blank, no_header

_AMOUNT = re.compile(rf"-?(\d[\d.,:' ]*|[.,]\d+)(e[+-]?\d+)?\s*({'|'.join(UNITS)})?", re.IGNORECASE)
_NUMBERED_JOB = re.compile(r"(j|job|order|task|part|product)\d+")
_NUMBERED_MACHINE = re.compile(r"(m|mc|machine|line|station|stage)\d+")
#: Numbers beside a matrix that are no machine's times.
_NO_MACHINE = re.compile(
    r"#|no|nr|sn|sno|srno|row|index|unnamed\d+|sum|average|min|max|week|year|rank|value|size"
    r"|.*(total|priority|cost|price|profit|penalty|revenue|weight|date|due|setup|customer).*"
)
_TIME_WORDS = re.compile(
    r"(?i)\b(?:(?:processing|process|run)[\s_]*)?(?:time|duration)s?\b(?: on| at)?"
)
_STEP = re.compile(r"(?i)(?<![a-z])(?:op(?:eration)?|o|step|stage|task)(?![a-z])")
_OF_A_STEP = ("machine", "duration", "setup", "cycle", "rate")


def is_amount(cell: object) -> bool:
    """Whether the cell looks like a number or a length of time."""
    if isinstance(cell, str):
        return bool(_AMOUNT.fullmatch(cell.strip()[:40]))
    return isinstance(cell, Real | time | timedelta) and not isinstance(cell, bool)


def jobs_table(
    grid: Grid, headers: Headers, routing: str | None, notes: list[str]
) -> tuple[Table, str | None]:
    """The table in any of the shapes, and the routing, which a shape may settle."""
    check_limit(max(map(len, grid.rows[:HEADER_ROWS]), default=0), "columns")
    score, top = best_header(grid.rows, headers)
    if score and _runs_across(grid.rows, top, headers):
        notes.append(Remark("The jobs run across the columns."))
        grid = _transposed(grid)
        score, top = best_header(grid.rows, headers)
    if steps := _steps_side_by_side(grid, headers, routing):
        return from_grid(steps, headers, notes), routing or "sequence"
    if score and not _is_banner(grid.rows, top, headers):
        return from_grid(grid, headers, notes, top), routing
    if (matrix := _with_header(grid, headers, notes)) is None:
        raise no_header(grid.rows, headers)
    grid, top = matrix
    titles = " ".join(str(cell) for row in grid.rows[:top] for cell in row)
    header = matrix_header(grid.rows[top], grid.rows[top + 1 :], headers, routing, titles)
    rows: list[list[Any]] = [[] for _ in range(top)] + [header, *grid.rows[top + 1 :]]
    return from_grid(replace(grid, rows=rows), headers, notes, top), routing


def looks_like_jobs(rows: Sequence[Row]) -> bool:
    """Whether a sheet without a known header has a row of labels above numbers."""
    return _first_of_table(rows) is not None


def _runs_across(rows: Sequence[Row], top: int, headers: Headers) -> bool:
    """Whether the supposed header is one name and then numbers, with no number under the name."""
    (place, _), *cells = ((at, it) for at, it in enumerate(rows[top]) if not is_blank([it]))
    amounts = sum(is_amount(cell) for _, cell in cells)
    below = [row[place] for row in rows[top + 1 : top + HEADER_ROWS] if place < len(row)]
    named = headers.score(rows[top][: place + 1])
    return bool(named) and 2 * amounts >= len(cells) > 0 and not any(map(is_amount, below))


def _transposed(grid: Grid) -> Grid:
    width = max(map(len, grid.rows))
    check_limit(len(grid.rows), "columns")
    check_limit(width * len(grid.rows), "cells")
    origin = replace(grid.origin, rows=range(1, width + 1), row_word="column", column_word="row")
    return Grid(list(map(list, zip_longest(*grid.rows, fillvalue=""))), origin)


def _steps_side_by_side(grid: Grid, headers: Headers, routing: str | None) -> Grid | None:
    """From "Machine 1, Time 1, Machine 2, Time 2" to a row for each machine and time."""
    for top, row in enumerate(grid.rows[:HEADER_ROWS]):
        bare = [re.sub(r"[\d_]+", " ", _STEP.sub("", str(cell))).strip(" -.#") for cell in row]
        bare = [{"m": "machine", "t": "time"}.get(text.lower(), text) for text in bare]
        if sum(map(is_machine, bare)) + bare.count("Resource") < 2:
            continue
        groups: dict[str, list[int]] = {}
        for place, meaning in enumerate(headers.meanings(bare)):
            if meaning and meaning.field in _OF_A_STEP and not meaning.detail:
                groups.setdefault(key(bare[place]), []).append(place)
        # "Machine ID, Machine name" are not two steps, and nor are a matrix's "M1, M2".
        repeated = [places for places in groups.values() if len(places) > 1]
        if len(repeated) > 1 and len(set(map(len, repeated))) == 1:
            if routing is None and not _STEP.search(str(row[repeated[0][0]])):
                raise _routing_needed([row[place] for place in repeated[0]])
            return _stacked(grid, top, bare, repeated)
    return None


def _stacked(grid: Grid, top: int, bare: list[str], groups: list[list[int]]) -> Grid:
    header, grouped = grid.rows[top], {place for places in groups for place in places}
    width = max(map(len, grid.rows))
    shared = [place for place in range(width) if place not in grouped]
    titles = [header[place] if place < len(header) else "" for place in shared]
    rows, names = [titles + [bare[places[0]] for places in groups]], [grid.origin.rows[top]]
    for name, row in list(zip(grid.origin.rows, grid.rows, strict=False))[top + 1 :]:
        cells = [*row, *[""] * (width - len(row))]
        steps = [[cells[place] for place in step] for step in zip(*groups, strict=True)]
        # A row without a step stays, so that it is refused and not lost.
        for step in [it for it in steps if not all(map(is_dash, it))] or steps[:1]:
            rows.append([cells[place] for place in shared] + step)
            names.append(name)
    return Grid(rows, replace(grid.origin, rows=names))


def _is_banner(rows: Sequence[Row], top: int, headers: Headers) -> bool:
    """Whether a cell such as "Processing time" is the title or the corner of a matrix."""
    known = enumerate(headers.meanings(rows[top]))
    found = [(at, it) for at, it in known if it and it.field in headers.layout.required]
    place, meaning = found[0]
    below = [row for row in rows[top + 1 : top + HEADER_ROWS] if not is_blank(row)][:3]
    if len(found) > 1 or meaning.detail or not meaning.rank or not below:
        return False
    if sum(not is_blank([cell]) for cell in rows[top]) == 1 and headers.score(rows[top]) < SURE:
        return any(len(row) > place + 1 and not is_blank(row[place + 1 :]) for row in below)
    under = as_text(below[0][place]) if place < len(below[0]) else ""
    is_name = bool(re.match(r"[^\W\d]", under)) and under.lower() not in UNITS
    beside = max(sum(map(is_amount, row[place + 1 :])) for row in below)
    if is_blank(rows[top][place + 1 : place + 2]):
        return bool(beside) and (is_name or not under)
    return is_name and beside > 1 and not any(headers.meanings(rows[top][:place]))


def _first_of_table(rows: Sequence[Row]) -> int | None:
    """The index of the first full row that has numbers in it or under it."""
    filled = [(at, row) for at, row in enumerate(rows[:HEADER_ROWS]) if not is_blank(row)]
    counts = [sum(not is_blank([cell]) for cell in row) for _, row in filled]
    for turn, (at, row) in enumerate(filled[:-1]):
        below = filled[turn + 1][1]
        covered = all(
            place < len(row) and not is_blank([row[place]])
            for place in [place for place, cell in enumerate(below) if is_amount(cell)][1:]
        )
        full = counts[turn] >= max(counts[turn + 1] - 1, 2) or (covered and counts[turn] > 1)
        if full and any(map(is_amount, below)):
            return at
    return None


def _with_header(grid: Grid, headers: Headers, notes: list[str]) -> tuple[Grid, int] | None:
    """A matrix with a row for each job, under one row of headers; and that row's index."""
    top = _first_of_table(grid.rows)
    if top is None:
        return None
    rows, header = list(grid.rows), list(grid.rows[top])
    body = [row for row in rows[top + 1 : top + HEADER_ROWS] if not is_blank(row)]
    first = min(
        next(at for at, it in enumerate(row) if not is_blank([it])) for row in [header, *body]
    )
    corner, labels = header[first], [it for it in header[first + 1 :] if not is_blank([it])]
    numbered = _counts_up(labels) and not is_amount(corner) and _is_corner(corner, headers)
    if sum(map(is_amount, labels)) * 2 > len(labels) and not numbered:
        return _without_header(grid, top, first, notes), 0
    if top and sum(not is_blank([cell]) for cell in rows[top - 1]) > 1:
        # The upper row of a header in two rows.
        pairs = zip_longest(header, rows[top - 1], fillvalue="")
        header = [upper if is_blank([own]) else own for own, upper in pairs]
    rows[top] = header
    sides = [key(as_text(row[first])) for row in body if first < len(row)]
    if not any(_NUMBERED_JOB.fullmatch(it) for it in sides) and (
        (is_machine(corner) and not all(_NUMBERED_MACHINE.fullmatch(key(it)) for it in labels))
        or all(_NUMBERED_JOB.fullmatch(key(it)) for it in labels)
        or all(map(_NUMBERED_MACHINE.fullmatch, sides))
    ):
        notes.append(Remark("The jobs run across the columns."))
        header[first] = "job"
        turned = _transposed(replace(grid, rows=rows[top:]))
        return turned, first
    if is_blank([header[first]]) or _is_corner(corner, headers):
        header[first] = _job_header(header, first, headers)
    return replace(grid, rows=rows), top


def _is_corner(cell: object, headers: Headers) -> bool:
    if is_blank([cell]) or is_order(cell) or is_product(cell) or is_machine(cell):
        return True
    meaning = headers.meaning(cell)
    return bool(
        re.search(r"[/\\]", str(cell)) or (meaning and meaning.field in ("job", "duration"))
    )


def _job_header(header: Row, first: int, headers: Headers) -> Any:
    known = [it and it.field for it in headers.meanings(header)]
    if known[first] not in (None, "duration", "machine") or "job" in known:
        return header[first]
    if is_blank([header[first]]) and any(is_order(it) or is_product(it) for it in header):
        return header[first]
    unit = unit_in(str(header[first]))
    return f"job ({unit})" if unit else "job"


def _counts_up(cells: Sequence[Any]) -> bool:
    texts = list(map(as_text, cells))
    return any(texts == [str(at + first) for at in range(len(texts))] for first in (0, 1))


def _without_header(grid: Grid, top: int, first: int, notes: list[str]) -> Grid:
    rows = grid.rows[top:]
    filled = [row[first:] for row in rows if not is_blank(row)]
    width = max(at for row in filled for at, cell in enumerate(row, 1) if not is_blank([cell]))
    if any(any(map(is_amount, row)) for row in grid.rows[:top]) or min(map(len, filled)) < width:
        raise Fault("Its rows differ in length. Put a header with the machines above the times.")
    sides = [row[0] for row in filled]
    named = not all(is_amount(it) or is_dash(it) for it in sides)
    named = named or (len(sides) > 2 and _counts_up(sides))
    header = ["job"] * named + [f"M{number}" for number in range(1, width + 1 - named)]
    notes.append(
        f"There is no header, so the columns were read as {listed(header)}. Add one if need be."
    )
    origin = replace(grid.origin, rows=[0, *grid.origin.rows[top:]])
    return Grid([[""] * first + header, *rows], origin)


def matrix_header(
    header: Row, body: Sequence[Row], headers: Headers, routing: str | None, titles: str = ""
) -> list[Any]:
    """The header with ``duration:<machine>`` above each unknown column of numbers."""
    meanings = headers.meanings(header)
    fields = {it.field for it in meanings if it}
    candidates = []
    for place, (title, meaning) in enumerate(zip(header, meanings, strict=True)):
        # Among machines A, B, C and D, that last is no due date.
        lettered = (
            meaning
            and meaning.rank
            and len(key(title)) == 1
            and any(
                len(key(other)) == 1 and not it for other, it in zip(header, meanings, strict=True)
            )
        )
        unknown = (meaning is None or lettered) and not is_blank([title])
        named = is_operation(title) or is_order(title) or is_product(title)
        if unknown and not named and not _NO_MACHINE.fullmatch(key(title)):
            cells = [row[place] for row in body[:1000] if place < len(row)]
            filled = [it for it in cells if not is_dash(it) and not isinstance(it, date)]
            if filled and 2 * sum(map(is_amount, filled)) >= len(filled):
                candidates.append(place)
    if len(candidates) < 2 or "machine" in fields:
        timed = [at for at in candidates if unit_in(str(header[at])) or "tim" in key(header[at])]
        likely = [header[place] for place in timed or candidates]
        raise headers.missing("duration", header, *likely[:1])
    names = [header[place] for place in candidates]
    if routing is None:
        raise _routing_needed(names, alone=True)
    common = next((it.unit for it in meanings if it and it.field == "job"), None) or unit_in(titles)
    field = "cycle" if is_per_piece(titles) and "quantity" in fields else "duration"
    renamed = [_machine_header(name, field, common) for name in names]
    return [dict(zip(candidates, renamed, strict=True)).get(*it) for it in enumerate(header)]


def _machine_header(title: object, field: str, common: str | None) -> str:
    text = as_text(title)
    unit = unit_after(text.lower() if len(text.partition("(")[2]) > 2 else text)
    name = re.sub(r"\s*[(\[][^(\[]*$", "", text) if unit else text
    name = _TIME_WORDS.sub("", name.replace("_time", " time")).strip(" -_():") or name
    return f"{field} ({unit or common}):{name}" if unit or common else f"{field}:{name}"


def _routing_needed(columns: list[Any], *, alone: bool = False) -> Fault:
    likely = next((it for it in columns if unit_in(str(it))), columns[0])
    other = f" If {quoted(likely)} alone is the duration, give {mapping(likely, 'duration')}."
    return Fault(
        f"The columns {listed(columns)} seem to be machines. Give {option('routing', 'choice')} if "
        f"a job runs on any one of them, or {option('routing', 'sequence')} if it passes through "
        f"them from left to right.{other if alone else ''}"
    )
