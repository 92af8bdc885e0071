"""A sheet of the times to change from one family to another, as a matrix or as a list."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from pyomo_sched.core.routes import orders_among
from pyomo_sched.io.building.job_values import families
from pyomo_sched.io.building.parsed_file import KnownJobs
from pyomo_sched.io.cells.names import as_text, parse_names
from pyomo_sched.io.cells.numerals import is_amount, is_dash
from pyomo_sched.io.faults import Fault, listed, mapping, quoted, remark, warn
from pyomo_sched.io.sheets.machine_names import machines_by_row
from pyomo_sched.io.tables.fields import CHANGEOVERS, key
from pyomo_sched.io.tables.grid import CellGrid, best_header, cell_at, from_grid
from pyomo_sched.io.tables.header_units import unit_in
from pyomo_sched.io.tables.headers import Headers
from pyomo_sched.io.tables.table import Column, Table, is_blank, note_spare_columns

#: In place of a family, these say that the machine has run nothing yet.
_IDLE = ("start", "initial", "idle", "none", "empty", "first")


def find_changeovers(grid: CellGrid, title: str) -> Table | None:
    """A table with the fields from, to and duration, and a row for each pair of families."""
    headers = Headers(CHANGEOVERS)
    score, top = best_header(grid.rows, headers)
    fields = {it.field for it in headers.meanings(grid.rows[top]) if it} if score else set()
    if not {"from", "to"} <= fields or all(map(is_blank, grid.rows[top + 1 :])):
        return _from_matrix(grid, title)
    table = from_grid(grid, headers, top)
    if "duration" not in table.fields:
        if not table.unused:
            return _from_matrix(grid, title)
        table.adopt(_time_column(table, title), "duration")
    time = table.fields["duration"]
    unit = time.unit or unit_in(str(time.header)) or unit_in(title)
    table.fields["duration"] = replace(time, unit=unit)
    return table


def _time_column(table: Table, title: str) -> Column:
    """The column of times: the one with a unit in its header, or the only one with numbers."""
    numeric = [it for it in table.unused if any(map(is_amount, it.cells))] or table.unused
    times = [it for it in numeric if unit_in(str(it.header))] or numeric
    if len(times) > 1:
        raise Fault(
            f"On the sheet {quoted(title)}, each of {listed(it.header for it in times)} may be the "
            "time. Put Time above the one that is."
        )
    return times[0]


def _from_matrix(grid: CellGrid, title: str) -> Table | None:
    """The changeovers in a matrix. Its header is the first row whose names recur at the side."""
    rows = grid.rows
    for top, header in enumerate(rows[:10]):
        for side in range(min(3, len(header))):
            body = [at for at in range(top + 1, len(rows)) if not is_blank(rows[at][side:])]
            names = {as_text(rows[at][side]) for at in body}
            tops = {as_text(cell) for cell in header[side + 1 :]} - {""}
            if len(tops) > 1 and 2 * len(tops & names) > len(tops):
                return _matrix_cells(grid, title, top, side, body)
    return None


def _matrix_cells(grid: CellGrid, title: str, top: int, side: int, body: list[int]) -> Table:
    rows, header = grid.rows, grid.rows[top]
    cells = [(at, place) for at in body for place in range(side + 1, len(rows[at]))]
    cells = [(at, place) for at, place in cells if not is_blank([rows[at][place]])]
    source = replace(grid.source, rows=[grid.source.rows[at] for at, _ in cells])
    texts = [
        title,
        *(str(cell) for row in rows[:top] for cell in row),
        *map(str, header[: side + 1]),
    ]
    before = Column("from", [rows[at][side] for at, _ in cells], source)
    after = Column("to", [cell_at(header, place) for _, place in cells], source)
    if re.match(r"(?i)\s*to\W+from", str(header[side])):
        before, after = after, before
    unit = next(filter(None, map(unit_in, texts)), None)
    time = Column(title, [rows[at][to] for at, to in cells], source, unit=unit)
    fields = {"from": before, "to": after, "duration": time}
    return Table(fields, {}, [], source, heading=" ".join(texts[1:]))


def changeover_rules(tables: Mapping[str, Table], known_jobs: KnownJobs) -> dict[str, Any]:
    """The keywords for set-ups, from the tables by their sheets' titles."""
    if not tables:
        return {}
    sides = [table.fields[side] for table in tables.values() for side in ("from", "to")]
    family = _families(known_jobs, {as_text(cell) for side in sides for cell in side.cells})
    known = {key(name): name for name in family} | {as_text(name): name for name in family}
    time_reader = known_jobs.time_reader
    setup: dict[Any, dict[tuple[Any, Any], Any]] = {}
    initial: dict[Any, Any] = {}
    named: set[Any] = set()
    for title, found in tables.items():
        table, column = found.copy(), found.fields["duration"]
        times = time_reader.exact(time_reader.lengths(column), up=True).tolist()
        labels = [parse_names(table.fields[side], "family") for side in ("from", "to")]
        rows = zip(*labels, times, machines_by_row(table, title, known_jobs.machines), strict=True)
        note_spare_columns(table, "changeovers")
        for row, (first, second, time, machines) in enumerate(rows):
            before, after = (known.get(it, known.get(key(it))) for it in (first, second))
            named.update((before, after))
            if is_dash(column.cells[row]):
                _refuse_forbidden(column, row, before, after)
            elif after is not None and before is None and key(first) in _IDLE:
                _put(initial, after, time, column, row)
                if time and len(machines) < len(known_jobs.machines):
                    warn(
                        f"The initial set-ups on the sheet {quoted(title)} hold for all machines, "
                        "since they cannot differ by machine."
                    )
            elif before is not None and after is not None:
                for machine in machines:
                    _put(setup.setdefault(machine, {}), (before, after), time, column, row)
    if missing := [name for name in dict.fromkeys(family) if name not in named]:
        warn(f"No changeover names {listed(missing)}, so theirs take no time.")
    shared = len(setup) == len(known_jobs.machines) and all(
        it == setup[known_jobs.machines[0]] for it in setup.values()
    )
    given = setup[known_jobs.machines[0]] if shared else setup
    return {"family": family, "setup": given or None, "initial_setup": initial or None}


def _put(table: dict[Any, Any], pair: Any, time: Any, column: Column, row: int) -> None:
    if table.setdefault(pair, time) != time:
        raise column.fault(row, f"{quoted(pair)} has another time elsewhere. Keep one of them.")


def _refuse_forbidden(column: Column, row: int, before: Any, after: Any) -> None:
    cell = as_text(column.cells[row])
    if cell.strip("-\u2013\u2014") and None not in (before, after) and before != after:
        raise column.fault(
            row, f"{quoted(cell)} may forbid this changeover, which cannot be. Give it a long time."
        )


def _families(known_jobs: KnownJobs, names: set[str]) -> list[Any]:
    """Each job's family, from the column Family or from the one that the changeovers go by."""
    routed = bool(orders_among(known_jobs.jobs, known_jobs.arcs))
    keys = set(map(key, names))

    def share(values: Sequence[Any]) -> float:
        texts = {key(text) for text in set(map(as_text, values)) - {""}}
        return len(texts & keys) / max(len(texts), 1)

    own = list(
        known_jobs.families or ([job[0] for job in known_jobs.jobs] if routed else known_jobs.jobs)
    )
    best = max(known_jobs.table.unused, key=lambda column: share(column.cells), default=None)
    if best and not known_jobs.families and share(best.cells) > max(share(own), 0.5):
        known_jobs.table.adopt(best, "family")
        remark(f"The changeovers go by {quoted(best.header)}.")
        return _alike(families(best, known_jobs.jobs, known_jobs.row_job, routed))
    if not share(own):
        raise Fault(
            f"The changeovers are between {listed(sorted(names))}, which no job has. "
            f"Name the column of the jobs' families as in {mapping('HEADER', 'family')}."
        )
    return _alike(own) if known_jobs.families else own


def _alike(names: list[Any]) -> list[Any]:
    """The names with one spelling for each, so that Red and red are one family."""
    first: dict[str, Any] = {}
    return [first.setdefault(as_text(name).casefold(), name) for name in names]
