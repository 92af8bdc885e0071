"""Tables of jobs in other shapes than a row a job under known headers."""

import re
from collections.abc import Sequence
from dataclasses import replace
from itertools import zip_longest

from pyomo_sched.core.units import UNITS
from pyomo_sched.io.faults import Remark
from pyomo_sched.io.headers import Headers
from pyomo_sched.io.layouts import is_machine, key
from pyomo_sched.io.limits import HEADER_ROWS, check_limit
from pyomo_sched.io.matrix import (
    has_several_speeds,
    is_banner,
    matrix_header,
    routing_needed,
    with_header,
)
from pyomo_sched.io.numerals import is_amount, is_dash
from pyomo_sched.io.route_cells import steps_in_cells
from pyomo_sched.io.table import Grid, Row, Table, best_header, from_grid, is_blank, no_header

_STEP = re.compile(r"(?i)(?<![a-z])(?:op(?:eration)?|o|step|stage|task)(?![a-z])")
_OF_A_STEP = ("machine", "duration", "setup", "cycle", "rate")


def jobs_table(
    grid: Grid, headers: Headers, routing: str | None, notes: list[str]
) -> tuple[Table, str | None]:
    """The table in any of the shapes, and the routing, which a shape may settle."""
    check_limit(max(map(len, grid.rows[:HEADER_ROWS]), default=0), "columns")
    score, top = best_header(grid.rows, headers)
    if score and _runs_across(grid.rows, top, headers):
        notes.append(Remark("The jobs run across the columns."))
        grid = grid.transposed()
        score, top = best_header(grid.rows, headers)
    if steps := _steps_side_by_side(grid, headers, routing) or steps_in_cells(grid, headers):
        return from_grid(steps, headers, notes), routing or "sequence"
    if score and has_several_speeds(grid.rows[top], headers):
        rows = list(grid.rows)
        rows[top] = matrix_header(rows[top], rows[top + 1 :], headers, routing)
        return from_grid(replace(grid, rows=rows), headers, notes, top), routing
    if score and not is_banner(grid.rows, top, headers):
        return from_grid(grid, headers, notes, top), routing
    if (matrix := with_header(grid, headers, notes)) is None:
        raise no_header(grid.rows, headers)
    grid, top = matrix
    titles = " ".join(str(cell) for row in grid.rows[:top] for cell in row)
    header = matrix_header(grid.rows[top], grid.rows[top + 1 :], headers, routing, titles)
    rows = [[] for _ in range(top)] + [header, *grid.rows[top + 1 :]]
    return from_grid(replace(grid, rows=rows), headers, notes, top), routing


def _runs_across(rows: Sequence[Row], top: int, headers: Headers) -> bool:
    """Whether the supposed header is one name and then numbers, with no number under the name."""
    (place, _), *cells = ((at, it) for at, it in enumerate(rows[top]) if not is_blank([it]))
    amounts = sum(is_amount(cell) for _, cell in cells)
    below = [row[place] for row in rows[top + 1 : top + HEADER_ROWS] if place < len(row)]
    named = headers.score(rows[top][: place + 1])
    return bool(named) and 2 * amounts >= len(cells) > 0 and not any(map(is_amount, below))


def _steps_side_by_side(grid: Grid, headers: Headers, routing: str | None) -> Grid | None:
    """From "Machine 1, Time 1, Machine 2, Time 2" to a row for each machine and time."""
    for top, row in enumerate(grid.rows[:HEADER_ROWS]):
        bare = list(map(_without_step, row))
        if "machine" not in bare:
            # In "Op 1, Time 1", the step's own column names its machine.
            bare = [
                "machine" if not it and _STEP.search(str(cell)) else it
                for it, cell in zip(bare, row, strict=True)
            ]
        if bare.count("machine") < 2:
            continue
        groups: dict[str, list[int]] = {}
        units: dict[int, str] = {}
        for place, meaning in enumerate(headers.meanings(bare)):
            if meaning and meaning.field in _OF_A_STEP and not meaning.detail:
                name = key(bare[place])
                if meaning.unit and meaning.field in ("duration", "setup"):
                    name, units[place] = f"{meaning.field} {meaning.rank}", meaning.unit
                groups.setdefault(name, []).append(place)
        # "Machine ID, Machine name" are not two steps, and nor are a matrix's "M1, M2".
        repeated = [places for places in groups.values() if len(places) > 1]
        timed = headers.score([bare[places[0]] for places in repeated])
        if timed and len(repeated) > 1 and len(set(map(len, repeated))) == 1:
            # "Job" and "Operation 1" may stand in the row above "Machine, Time".
            upper = grid.rows[top - 1] if top else []
            upper = upper if sum(not is_blank([cell]) for cell in upper) > 1 else []
            pairs = list(zip_longest(row, upper, fillvalue=""))
            if routing is None and not any(_STEP.search(str(it)) for it in pairs[repeated[0][0]]):
                raise routing_needed([row[place] for place in repeated[0]])
            header = [above if is_blank([own]) else own for own, above in pairs]
            # A number in another unit than the first step's takes its unit with it.
            own = {
                at: units[at] for it in repeated for at in it if units.get(at) != units.get(it[0])
            }
            return _stacked(_with_units(grid, own), top, header, bare, repeated)
    return None


def _with_units(grid: Grid, units: dict[int, str]) -> Grid:
    def dressed(place: int, cell: object) -> object:
        plain = place in units and re.fullmatch(r"[\d.,]+", str(cell).strip())
        return f"{cell} {units[place]}" if plain else cell

    return (
        replace(grid, rows=[[dressed(*it) for it in enumerate(row)] for row in grid.rows])
        if units
        else grid
    )


def _without_step(header: object) -> str:
    text = re.sub(r"[\d_]+", " ", _STEP.sub("", str(header))).strip(" -.#")
    if is_machine(text) or text.lower() == "m":
        return "machine"
    if len(text) > 1 and text.lower() in UNITS:
        return f"time ({text})"
    return "time" if text.lower() == "t" else text


def _stacked(grid: Grid, top: int, header: Row, bare: list[str], groups: list[list[int]]) -> Grid:
    grouped = {place for places in groups for place in places}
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
