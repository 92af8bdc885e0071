"""A job's cases: the values of the host's integer variables that limit when it runs.

A job that leaves on one of several trucks, or stays within one of several days, has a case for
each. If every run is in one case, the job's rows hold for each of its runs and not only for their
mean. This is the decomposition of Dantzig and Wolfe (1960), with those variables in the job's
subproblem.
"""

from typing import NamedTuple

import numpy as np

from pyomo_sched.core.arrays import FORBIDDEN, Floats, Ints
from pyomo_sched.formulations.ports import Ports
from pyomo_sched.formulations.program import TOLERANCE, Program
from pyomo_sched.formulations.ways import may_pause
from pyomo_sched.formulations.windows import Windows, spread
from pyomo_sched.solver.host.host import Host
from pyomo_sched.solver.pacing import paced
from pyomo_sched.solver.search.cuts import durations_by_place

#: For one job, and for all jobs of a block on all its lanes.
_MOST_CASES, _MOST_OPTIONS = 128, 40_000


class Cases(NamedTuple):
    #: The variables and their bounds.
    columns: Ints
    low: Floats
    high: Floats
    #: By case and column.
    values: Floats
    #: By case and lane, in ticks, the first and the last start. A last before the first bars it.
    first: Floats
    last: Floats


class _Rows(NamedTuple):
    """``slope * start + weights @ values >= need``, with the start in ticks."""

    slope: Floats
    #: By row and column, and by row and lane.
    weights: Floats
    need: Floats


def cases_of(
    host: Host, bounded: Program, ports: Ports, windows: Windows, lanes: int
) -> dict[int, Cases]:
    """By job. One with too many cases has none, nor has one with a single binary variable, which
    its ``PushCut`` covers. Nor has one whose machine does not tell how long it takes."""
    owner = np.full(bounded.column_count, -1)
    owner[ports.start] = owner[ports.completion] = np.arange(len(ports.start))
    first_entry, column = bounded.first_entry, bounded.column
    is_time = host.mask("start", "completion")[column]
    job_of_row, timeless = np.full(bounded.row_count, -1), bounded.row_sums(is_time) == 0
    job_of_row[bounded.row[is_time]] = owner[column[is_time]]
    job_of_row[bounded.row[is_time & (owner[column] != job_of_row[bounded.row])]] = -1
    is_choice = host.own & bounded.integer & (bounded.low < bounded.high)
    timing = is_choice[column] & (job_of_row[bounded.row] >= 0)
    jobs, choices = np.unique([job_of_row[bounded.row[timing]], column[timing]], axis=1)

    by_column = np.argsort(column, kind="stable")
    first_use = column[by_column].searchsorted(np.arange(bounded.column_count + 1))
    most, found = min(_MOST_CASES, _MOST_OPTIONS // max(1, len(ports.start) * lanes)), {}
    arrays = ports.arrays
    has_durations = ~may_pause(arrays) & (arrays.columns != FORBIDDEN).any(axis=1)
    for job in paced(np.unique(jobs).tolist(), stride=32):
        columns = choices[jobs == job]
        low, high = bounded.low[columns], bounded.high[columns]
        if not (1 < (high - low).sum() <= most and has_durations[job]):
            continue
        entries = by_column[spread(first_use[columns], first_use[columns + 1])[1]]
        near, uses = np.unique(bounded.row[entries], return_counts=True)
        near = near[((uses > 1) & timeless[near]) | (job_of_row[near] == job)]
        rows = _rows(bounded, ports, job, columns, near, first_entry, lanes)
        limits = windows.first[job, :lanes], windows.last[job, :lanes]
        if (cases := _enumerated(rows, low, high, limits, most)) is not None:
            found[job] = Cases(columns, low, high, *cases)
    return found


def _rows(
    bounded: Program, ports: Ports, job: int, columns: Ints, near: Ints, first: Ints, lanes: int
) -> _Rows:
    """Both sides of the rows ``near``, in which any other variable helps as much as it can."""
    row, entry = spread(first[near], first[near + 1])
    column, value, arrays = bounded.column[entry], bounded.value[entry], ports.arrays
    present = ports.measure("present")[job : job + 1]
    known = np.concatenate(
        (columns, [ports.start[job], ports.completion[job]], ports.presence[job], present)
    )
    order, is_known = np.argsort(known), np.isin(column, known)
    table = np.zeros((len(near), len(known)))
    place = order[known[order].searchsorted(column[is_known])]
    table[row[is_known], place] = value[is_known]
    weights, on_start, on_end, on_machine, on_present = np.split(
        table, np.cumsum([len(columns), 1, 1, ports.presence.shape[1]]), axis=1
    )
    given = on_machine + on_end * durations_by_place(ports, job) / arrays.scale
    given = (given + on_present.sum(axis=1, keepdims=True))[:, :lanes]
    slope = (on_start + on_end)[:, 0] / arrays.scale

    row, column, value = row[~is_known], column[~is_known], value[~is_known]
    ends = value * bounded.low[column], value * bounded.high[column]
    most, least = (np.bincount(row, f(*ends), len(near)) for f in (np.maximum, np.minimum))
    need = np.concatenate((bounded.row_low[near] - most, least - bounded.row_high[near]))
    binds = np.isfinite(need)
    slope, weights, given = (np.concatenate((a, -a))[binds] for a in (slope, weights, given))
    return _Rows(slope, weights, need[binds, None] - given)


def _enumerated(
    rows: _Rows, low: Floats, high: Floats, limits: tuple[Ints, Ints], most: int
) -> tuple[Floats, Floats, Floats] | None:
    """One column after another takes each of its values, while the later ones help all they can."""
    best = np.maximum(rows.weights * low, rows.weights * high)
    slope, values = rows.slope[:, None], np.zeros((1, 0))
    divisor = np.where(slope == 0, 1.0, slope)
    for done, (least, greatest) in enumerate(zip(low, high, strict=True), 1):
        steps = np.arange(least, greatest + 1)
        values = np.column_stack((values.repeat(len(steps), axis=0), np.tile(steps, len(values))))
        given = values @ rows.weights[:, :done].T + best[:, done:].sum(axis=1)
        # By case, row and lane.
        need = rows.need - given[:, :, None]
        first = np.maximum(limits[0], (need / divisor).max(1, where=slope > 0, initial=-np.inf))
        last = np.minimum(limits[1], (need / divisor).min(1, where=slope < 0, initial=np.inf))
        # A case that misses by a solver's tolerance may still be in its solutions.
        room = 10 * TOLERANCE * (1 + 1 / np.abs(divisor).min(initial=1))
        fits = (first <= last + room) & (need <= 10 * TOLERANCE).all(axis=1, where=slope == 0)
        fits &= limits[0] <= limits[1]
        first, last = np.minimum(first, last).clip(*limits), np.maximum(first, last).clip(*limits)
        kept = fits.any(axis=1)
        values, first, last = values[kept], first[kept], np.where(fits, last, first - 1)[kept]
        if len(values) > most:
            return None
    return values, first, last
