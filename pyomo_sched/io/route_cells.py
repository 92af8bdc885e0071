"""Routes that are written within cells: "Saw (3), Mill (2)", or "Saw-Mill" beside "3, 2"."""

import re
from collections.abc import Callable
from dataclasses import replace

from pyomo_sched.io.faults import Fault, quoted
from pyomo_sched.io.grid import Grid
from pyomo_sched.io.header_units import unit_in
from pyomo_sched.io.headers import Headers
from pyomo_sched.io.layouts import is_route, key
from pyomo_sched.io.limits import HEADER_ROWS, check_limit
from pyomo_sched.io.names import as_text
from pyomo_sched.io.numerals import is_amount, is_dash
from pyomo_sched.io.table import Row, is_blank

_STEP = re.compile(r"(o|op|operation|step|stage)\d+(min|h|hours|minutes)?")
_TIMED = re.compile(r"[\s,;>\u2192-]*([^()]{1,80}?)\s*\(\s*(\d[^()]*)\)")
_ONE_MACHINE = re.compile(r"[^\W\d]+[- ]\d+")
#: Tried in turn, so that "CNC-1, CNC-2" and "1,5; 2" each have two parts.
_SEPARATORS = (r"\s*(?:-?>|\u2192|[;|])\s*", r",\s+", r"\s+-\s+", ",", "[-/]", r"\s+")

#: Each a machine and a time.
Steps = list[tuple[str, str]]


def steps_in_cells(grid: Grid, headers: Headers) -> Grid | None:
    """The table with a row for each step, if a job near the top has such a route."""
    filled = [at for at, row in enumerate(grid.rows[:HEADER_ROWS]) if not is_blank(row)]
    for turn, top in enumerate(filled):
        header = grid.rows[top]
        routes = [at for at, it in enumerate(header) if is_route(it) or _STEP.fullmatch(key(it))]
        if not routes:
            continue
        meanings = headers.meanings(header)
        if any(meanings[at] for at in routes):
            return None
        times = [at for at, it in enumerate(meanings) if it and it.field == "duration"]
        if len(times) > 1 or (times and len(routes) > 1):
            return None
        # There, "Saw-Mill" beside "3,2" is one time with a decimal comma.
        if times and grid.origin.continental:
            return None
        places, split = routes + times, _paired if times else _timed
        if any(len(split(_texts(grid.rows[at], places))) > 1 for at in filled[turn + 1 :]):
            return _stacked(grid, top, places, split)
    return None


def _texts(row: Row, places: list[int]) -> list[str]:
    return [as_text(row[place]) if place < len(row) else "" for place in places]


def _timed(cells: list[str]) -> Steps:
    text = " ".join(cell for cell in cells if not is_dash(cell))
    return [] if _TIMED.sub("", text).strip() else _TIMED.findall(text)


def _paired(cells: list[str]) -> Steps:
    route, time = cells
    machines = [route] if _ONE_MACHINE.fullmatch(route) else _parts(route)
    times = _parts(time) if len(machines) > 1 else [time]
    fit = len(machines) == len(times) and all(map(is_amount, times))
    return list(zip(machines, times, strict=True)) if fit else []


def _parts(text: str) -> list[str]:
    return next((parts for it in _SEPARATORS if len(parts := re.split(it, text)) > 1), [text])


def _stacked(grid: Grid, top: int, places: list[int], split: Callable[[list[str]], Steps]) -> Grid:
    header = grid.rows[top]
    shared = [place for place in range(max(map(len, grid.rows))) if place not in places]

    def kept(row: Row) -> list[object]:
        return [row[place] if place < len(row) else "" for place in shared]

    unit = unit_in(str(header[places[-1]]))
    rows = [[*kept(header), "machine", f"duration ({unit})" if unit else "duration"]]
    names = [grid.origin.rows[top]]
    for at, row in enumerate(grid.rows[top + 1 :], top + 1):
        cells = _texts(row, places)
        steps = split(cells)
        if not steps and any(cells):
            raise Fault(
                f"{grid.origin.place(at)}: {quoted(' '.join(cells))} is not a route. "
                "Give each machine one time, as the other rows do."
            )
        # A row without a step stays, so that it is refused and not lost.
        for step in steps or [("", "")]:
            rows.append([*kept(row), *step])
            names.append(grid.origin.rows[at])
        check_limit(len(rows), "rows")
    return Grid(rows, replace(grid.origin, rows=names))
