"""From the values in a table's rows to one for each job."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pyomo_sched.core.arrays import Ints
from pyomo_sched.io.names import as_text, parse_names
from pyomo_sched.io.numerals import first_true, is_empty
from pyomo_sched.io.routing import Routes
from pyomo_sched.io.table import Column, is_blank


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
    """An order's prices and dates fall on its last step, and its release date on every step.

    Dates that differ within an order are each their own step's.
    """
    count, orders = len(routes.jobs), len(routes.last)
    row_order = routes.order[routes.row_job]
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
    for first, end, last, top in zip(
        routes.first.tolist(), ends, routes.last, leading, strict=True
    ):
        dates = {date for date in own[first:end].tolist() if not math.isnan(date)}
        if field == "release":
            if len(dates) == 1 and not is_empty(own[[first, top]]).all():
                own[first:end] = dates.pop()
        elif dates:
            latest = max(dates) if math.isnan(own[last]) else own[last]
            if len(dates) == 1:
                own[first:end] = math.nan
            own[last] = latest
    return np.where(is_empty(own), 0, own) if field == "release" else own


def families(column: Column, jobs: Sequence[Any], row_job: Ints, routed: bool) -> list[Any]:
    """A step without a family has its order's, and a job without one goes by its own name."""
    rows = [row for row, cell in enumerate(column.cells) if not is_blank([cell])]
    first: dict[int, tuple[Any, int]] = {}
    for row, name in zip(rows, parse_names(column.at(rows), "family"), strict=True):
        given, earlier = first.setdefault(int(row_job[row]), (name, row))
        if given != name:
            raise _differs(column, row, earlier)
    owners = [job[0] for job in jobs] if routed else jobs
    shared = {owners[job]: name for job, (name, _) in reversed(first.items())}
    return [first[job][0] if job in first else shared.get(it, it) for job, it in enumerate(owners)]
