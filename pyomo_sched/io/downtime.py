"""A sheet of the periods in which machines do not work."""

import re
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pyomo_sched.io.dates import time_of_day
from pyomo_sched.io.faults import listed, option, quoted
from pyomo_sched.io.headers import Headers
from pyomo_sched.io.layouts import DOWNTIME, key
from pyomo_sched.io.names import as_text
from pyomo_sched.io.numerals import is_dash, is_empty, require_filled
from pyomo_sched.io.source import Shop
from pyomo_sched.io.table import Column, Grid, Table, best_header, from_grid, is_blank

_EVERY = ("all", "*", "allmachines", "any")
_REPEATS = re.compile(r"repeat\w*|recurr\w+|frequency|every|weekday|interval")


def find_downtime(grid: Grid, notes: list[str]) -> Table | None:
    headers = Headers(DOWNTIME)
    score, top = best_header(grid.rows, headers)
    if not score or all(map(is_blank, grid.rows[top + 1 :])):
        return None
    return from_grid(grid, headers, notes, top)


def machines_in(column: Column | None, count: int, shop: Shop) -> list[Sequence[Any]]:
    """For each row, the machines that it is about. A row that names none is about all."""
    if column is None:
        return [shop.machines] * count
    known = {key(name): name for name in shop.machines} | {as_text(it): it for it in shop.machines}
    texts = list(map(as_text, column.cells))
    # The jobs need not name their only machine.
    only = tuple(shop.machines) == (0,) and len(set(texts) - {""}) == 1
    by_row: list[Sequence[Any]] = []
    for row, text in enumerate(texts):
        parts = [text] if text in known else re.split(r"\s*[,;|/]\s*", text)
        names = [known.get(part, known.get(key(part))) for part in parts]
        if None not in names:
            by_row.append(names)
        elif only or is_dash(text) or key(text) in _EVERY:
            by_row.append(shop.machines)
        else:
            raise column.fault(
                row,
                f"{quoted(parts[names.index(None)])} is not one of the machines "
                f"{listed(shop.machines)}. Check its spelling, or list all machines as in "
                f"{option('machines', ['A', 'B'])}.",
            )
    return by_row


def downtime_rules(tables: Sequence[Table], shop: Shop) -> dict[str, Any]:
    breaks: dict[Any, list[tuple[Any, Any]]] = {}
    for table in tables:
        start, end = _periods(table, shop)
        machines = machines_in(table.fields.get("machine"), len(start), shop)
        for names, *period in zip(machines, start.tolist(), end.tolist(), strict=True):
            for name in names:
                breaks.setdefault(name, []).append((period[0], period[1]))
        for column in (it for it in table.unused if _REPEATS.fullmatch(key(it.header))):
            shop.notes.append(f"Downtime does not repeat, so {quoted(column.header)} is not used.")
    return {"breaks": breaks} if breaks else {}


def _periods(table: Table, shop: Shop) -> tuple[NDArray[Any], NDArray[Any]]:
    fields, timekeeper = table.fields, shop.timekeeper
    day = fields.get("day")
    first, last = (_on_day(fields.get(name), day, shop) for name in ("start", "end"))
    first = first or fields["day"]
    start = timekeeper.moments(first, signed=True).astype(np.float64)
    require_filled(first, start, "Give the start of the downtime.")
    end = np.full(len(start), np.nan)
    if last:
        end = timekeeper.moments(last, limit=True, signed=True).astype(np.float64)
    if "duration" in fields and is_empty(end).any():
        end = np.where(is_empty(end), start + timekeeper.lengths(fields["duration"]), end)
    # A date without an end, or with itself as its end, is a whole day.
    whole = timekeeper.whole_days(first)
    end = np.where((is_empty(end) | (end == start)) & ~is_empty(whole), whole, end)
    require_filled(last or first, end, "Give the end of the downtime, or its duration.")
    for row in np.flatnonzero(end < start)[:1].tolist():
        raise (last or first).fault(row, "the downtime ends before it starts. Give the end's date.")
    return timekeeper.exact(start), timekeeper.exact(end)


def _on_day(column: Column | None, day: Column | None, shop: Shop) -> Column | None:
    """Times of day, joined to the column of their dates."""
    clocks = [row for row, it in enumerate(column.cells if column else ()) if time_of_day(it)]
    if column is None or not clocks or (shop.timekeeper.calendar is None and day is None):
        return column
    if day is None:
        raise column.fault(
            clocks[0],
            f"{quoted(column.cells[clocks[0]])} has no date. Give it one, or put a pause of every "
            f"day in the working hours, as in {option('hours', 'Mon-Fri 8-12 13-17')}.",
        )
    return replace(day, clock=column)
