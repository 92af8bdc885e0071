"""From the values in a table's rows to one for each job."""

import math
from collections.abc import Sequence
from datetime import date
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pyomo_sched.core.arrays import Ints
from pyomo_sched.io.building.routing import Routes
from pyomo_sched.io.cells.names import as_text, parse_names
from pyomo_sched.io.cells.numerals import first_true, is_empty
from pyomo_sched.io.faults import listed, quoted, remark, warn
from pyomo_sched.io.tables.table import Column, is_blank


def per_job(
    column: Column, values: NDArray[Any], row_job: Ints, job_count: int, default: float
) -> NDArray[Any]:
    """One value a job. Where a job has several rows, those that give a value must agree."""
    rows = np.flatnonzero(~is_empty(values))
    given, first = np.unique(row_job[rows], return_index=True)
    result = np.full(job_count, default, dtype=values.dtype)
    result[given] = values[rows[first]]
    if (differing := first_true(values[rows] != result[row_job[rows]])) is not None:
        row = rows[differing]
        raise _differs(column, row, rows[first[given.searchsorted(row_job[row])]])
    return result


def _differs(column: Column, row: int, earlier: int) -> Exception:
    return column.fault(
        row,
        f"{as_text(column.cells[row])} differs from the {as_text(column.cells[earlier])} "
        "in an earlier row of this job. Give the same value in all its rows.",
    )


def on_steps(field: str, column: Column, values: NDArray[Any], routes: Routes) -> NDArray[Any]:
    """By step, the values that a table gives for orders.

    An order's weight, due date and rejection cost fall on its last step, and its release date on
    every step. Where dates differ within an order, each is its own step's.
    """
    count, orders = len(routes.jobs), len(routes.last)
    row_order = routes.order[routes.row_job]
    if field == "rejection_cost":
        prices = per_job(column, values, row_order, orders, math.nan)
        spread = 0 * prices[routes.order]
        spread[routes.last] = prices
        return spread
    if field in ("weight", "earliness_weight"):
        unset, other = (1, 0) if field == "weight" else (math.nan, math.nan)
        spread = np.full(count, other, dtype=values.dtype)
        spread[routes.last] = per_job(column, values, row_order, orders, unset)
        return spread
    own = per_job(column, values, routes.row_job, count, math.nan)
    if field not in ("release", "due", "deadline"):
        return own
    leading = routes.row_job[np.unique(row_order, return_index=True)[1]].tolist()
    ends = [*routes.first[1:].tolist(), count]
    moved = []
    for first, end, last, top in zip(
        routes.first.tolist(), ends, routes.last, leading, strict=True
    ):
        dates = {time for time in own[first:end].tolist() if not math.isnan(time)}
        if field == "release":
            if len(dates) == 1 and not is_empty(own[[first, top]]).all():
                own[first:end] = dates.pop()
        elif dates:
            if math.isnan(own[last]):
                moved.append((routes.jobs[last][0], math.isnan(own[top]) or len(dates) > 1))
                own[last] = max(dates)
            if len(dates) == 1:
                own[first:end] = math.nan
                own[last] = dates.pop()
    if moved:
        _note_moved(column, moved)
    return np.where(is_empty(own), 0, own) if field == "release" else own


def _note_moved(column: Column, moved: list[tuple[Any, bool]]) -> None:
    """Say which orders' last steps took the date of an earlier step.

    ``moved`` has each such order, and whether that deserves a warning. It does not where the date
    is only in the order's first row, as many lists have it.
    """
    note = (
        f"Under {quoted(column.header)}, the last step has no date in order "
        f"{listed(order for order, _ in moved)}, so the date of an earlier step holds for the "
        "whole order. To give one step a date of its own, give the last step a later one."
    )
    say = warn if any(surprising for _, surprising in moved) else remark
    say(note)


def dates_by_job(
    jobs: Sequence[Any],
    job_times: NDArray[Any],
    row_job: Ints,
    row_order: Ints,
    row_times: NDArray[Any],
    row_dates: NDArray[Any],
) -> dict[Any, date]:
    """The calendar date behind each job's time, from its own row or else another of its order."""
    of_job, of_order, order_of = {}, {}, {}
    for job, order, time, day in zip(
        row_job.tolist(), row_order.tolist(), row_times.tolist(), row_dates, strict=True
    ):
        order_of[job] = order
        if day is not None:
            of_job[job, time] = of_order[order, time] = day
    return {
        jobs[job]: day
        for job, time in enumerate(job_times.tolist())
        if (day := of_job.get((job, time)) or of_order.get((order_of[job], time)))
    }


def families(column: Column, jobs: Sequence[Any], row_job: Ints, routed: bool) -> list[Any]:
    """Each job's family. A step without one has its order's, and a job without one its own name."""
    rows = [row for row, cell in enumerate(column.cells) if not is_blank([cell])]
    first: dict[int, tuple[Any, int]] = {}
    for row, name in zip(rows, parse_names(column.at(rows), "family"), strict=True):
        given, earlier = first.setdefault(int(row_job[row]), (name, row))
        if given != name:
            raise _differs(column, row, earlier)
    owners = [job[0] for job in jobs] if routed else jobs
    shared = {owners[job]: name for job, (name, _) in reversed(first.items())}
    return [first[job][0] if job in first else shared.get(it, it) for job, it in enumerate(owners)]
