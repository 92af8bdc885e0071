"""Routes with a group of columns for each step: "Machine 1, Time 1, Machine 2, Time 2"."""

import re
from dataclasses import replace
from itertools import zip_longest

from pyomo_sched.core.time.units import UNITS
from pyomo_sched.io.cells.numerals import is_dash
from pyomo_sched.io.layouts.matrix import ask_for_routing
from pyomo_sched.io.limits import HEADER_ROWS
from pyomo_sched.io.tables.asking import columns_under
from pyomo_sched.io.tables.fields import is_machine, is_numbered_step, key
from pyomo_sched.io.tables.grid import (
    CellGrid,
    cell_at,
    joined_header,
    row_above,
    stacked,
    units_in,
)
from pyomo_sched.io.tables.headers import Headers
from pyomo_sched.io.tables.table import Row, is_blank

_STEP = re.compile(r"(?i)(?<![a-z])(?:op(?:eration)?|o|step|stage|task)(?![a-z])")
_LENGTHS = ("duration", "setup")
_OF_A_STEP = ("machine", "duration", "setup", "cycle", "rate")


def steps_in_columns(grid: CellGrid, headers: Headers, routing: str | None) -> CellGrid | None:
    """The table with a row for each step, if a row near the top is such a header."""
    for top, row in enumerate(grid.rows[:HEADER_ROWS]):
        bare = _bare_headers(row)
        if bare.count("machine") < 2 or not (groups := _repeated_columns(bare, headers)):
            continue
        # "Job" and "Operation 1" may stand in the row above "Machine, Time".
        upper = row_above(grid.rows, top)
        labels = [f"{above} {own}" for own, above in zip_longest(row, upper, fillvalue="")]
        if routing is None and not any(_STEP.search(labels[places[0]]) for places in groups):
            columns = columns_under(row, grid.rows[top + 1 :])
            raise ask_for_routing([it for it in columns if any(it.place in at for at in groups)])
        header = joined_header(upper, row)
        return _stack(grid, top, header, bare, _by_number(groups, labels), headers)
    return None


def _bare_headers(row: Row) -> list[str]:
    """The headers without their step: "Op 2 machine" becomes "machine"."""
    bare = list(map(_without_step, row))
    if "machine" in bare:
        return bare
    # In "Op 1, Time 1", the step's own column names its machine.
    pairs = zip(bare, row, strict=True)
    return ["machine" if not it and _STEP.search(str(cell)) else it for it, cell in pairs]


def _repeated_columns(bare: list[str], headers: Headers) -> list[list[int]]:
    """For each thing that a step has, such as its machine or its time, its column in every step."""
    groups: dict[str, list[int]] = {}
    for place, meaning in enumerate(headers.meanings(bare)):
        if meaning and meaning.field in _OF_A_STEP and not meaning.detail:
            in_any_unit = meaning.unit and meaning.field in _LENGTHS
            name = f"{meaning.field} {meaning.rank}" if in_any_unit else key(bare[place])
            groups.setdefault(name, []).append(place)
    # "Machine ID, Machine name" are not two steps, and nor are a matrix's "M1, M2".
    repeated = [places for places in groups.values() if len(places) > 1]
    timed = headers.score([bare[places[0]] for places in repeated])
    return repeated if timed and len(repeated) > 1 and len(set(map(len, repeated))) == 1 else []


def _by_number(groups: list[list[int]], labels: list[str]) -> list[list[int]]:
    """Sort each group's columns by the numbers in their headers.

    A group without numbers is sorted like the first group that has them.
    """
    turns = [numbered_order([labels[place] for place in places]) for places in groups]
    usual = next(filter(None, turns), range(len(groups[0])))
    return [[places[at] for at in own or usual] for places, own in zip(groups, turns, strict=True)]


def numbered_order(headers: Row) -> list[int] | None:
    """The indexes of these steps by rising number, if each has a number of its own."""
    numbers = [int(it[0]) for header in headers if (it := re.search(r"\d{1,9}", str(header)))]
    if len(set(numbers)) < len(headers):
        return None
    return sorted(range(len(headers)), key=numbers.__getitem__)


def _stack(
    grid: CellGrid,
    top: int,
    header: Row,
    bare: list[str],
    groups: list[list[int]],
    headers: Headers,
) -> CellGrid:
    meanings = enumerate(headers.meanings(bare))
    units = {place: it.unit for place, it in meanings if it and it.field in _LENGTHS}
    first = next((at for at in range(top + 1, len(grid.rows)) if not is_blank(grid.rows[at])), top)
    below = units_in(
        [cell_at(grid.rows[first], at) if at in units else "" for at in range(len(bare))]
    )
    units |= below
    # The first step's unit heads the column, so a number in another takes its unit with it.
    own = {at: units.get(at) for it in groups for at in it if units.get(at) != units.get(it[0])}

    def steps_in(at: int) -> list[Row]:
        row = grid.rows[at]
        steps: list[Row] = [
            [with_own_unit(cell_at(row, place), own.get(place)) for place in step]
            for step in zip(*groups, strict=True)
        ]
        return (
            steps[:1]
            if below and at == first
            else [it for it in steps if not all(map(is_dash, it))]
        )

    titles = [bare[places[0]] for places in groups]
    return stacked(grid, top, header, {at for it in groups for at in it}, titles, steps_in)


def with_own_unit(cell: object, unit: str | None) -> object:
    return f"{cell} {unit}" if unit and re.fullmatch(r"[\d.,]+", str(cell).strip()) else cell


def _without_step(header: object) -> str:
    text = re.sub(r"[\d_]+", " ", _STEP.sub("", str(header))).strip(" -.#")
    if is_machine(text) or text.lower() == "m":
        return "machine"
    if len(text) > 1 and text.lower() in UNITS:
        return f"time ({text})"
    return "time" if text.lower() == "t" else text


def with_machines(times: CellGrid, machines: CellGrid) -> CellGrid | None:
    """Join two grids of jobs by steps, of which one has the times and the other the machines."""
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
