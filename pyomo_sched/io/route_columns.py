"""Routes with a group of columns for each step: "Machine 1, Time 1, Machine 2, Time 2"."""

import re
from dataclasses import replace
from itertools import zip_longest

from pyomo_sched.core.units import UNITS
from pyomo_sched.io.grid import Grid, filled_count
from pyomo_sched.io.headers import Headers
from pyomo_sched.io.layouts import is_machine, is_numbered_step, key
from pyomo_sched.io.limits import HEADER_ROWS
from pyomo_sched.io.matrix import routing_needed
from pyomo_sched.io.numerals import is_dash
from pyomo_sched.io.table import Row, is_blank

_STEP = re.compile(r"(?i)(?<![a-z])(?:op(?:eration)?|o|step|stage|task)(?![a-z])")
_OF_A_STEP = ("machine", "duration", "setup", "cycle", "rate")


def steps_in_columns(grid: Grid, headers: Headers, routing: str | None) -> Grid | None:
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
            upper = upper if filled_count(upper) > 1 else []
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


def with_machines(times: Grid, machines: Grid) -> Grid | None:
    """One table from two of jobs by steps, of which one has the times and one the machines."""
    if [it[1:] for it in times.rows[:1]] != [it[1:] for it in machines.rows[:1]]:
        return None
    steps = [key(cell) for row in times.rows[:1] for cell in row[1:]]
    alike = [row[:1] for row in times.rows[1:]] == [row[:1] for row in machines.rows[1:]]
    if not alike or len(steps) < 2 or not all(map(is_numbered_step, steps)):
        return None
    numbers = range(len(steps))
    rows = [["job", *(f"Op {at} {what}" for what in ("machine", "time") for at in numbers)]]
    for own, other in zip(times.rows[1:], machines.rows[1:], strict=True):
        if max(len(own), len(other)) > len(steps) + 1:
            return None
        rows.append([*other, *[""] * (len(steps) + 1 - len(other)), *own[1:]])
    return replace(times, rows=rows)
