"""From the values that a model's variables have, all or only some, to a first solution."""

from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from pyomo_sched.core.arrays import Floats
from pyomo_sched.core.time.clock import Clock
from pyomo_sched.solver.host.scaling import Scaling
from pyomo_sched.solver.search.first_solutions import first_guess
from pyomo_sched.solver.search.incumbent import Solution
from pyomo_sched.solver.search.large_neighbourhood_search import complete
from pyomo_sched.solver.search.task import Task

#: The share of the time for completing it, and the seconds that it gets however short that is.
_SHARE, _LEAST_SECONDS = 0.2, 1.0
_MOST_NAMED = 3


def start_warm(
    task: Task, scaling: Scaling, given: Floats, name_of_row: Callable[[int], str | None]
) -> str:
    """Keep the order and the machines in ``given``, and solve for the rest.

    ``given`` is a point of the user's host, with NaN for a variable that has no value. Returns why
    it was dropped, or "" if it was not, or says nothing about any job.
    """
    host = scaling.original
    jobs = np.concatenate([host.columns(name) for name in ("start", "assign")])
    if task.host.bounded is None or np.isnan(given[jobs]).all():
        return ""
    task = replace(task, clock=Clock(max(task.clock.share(_SHARE), _LEAST_SECONDS)))
    points = [Solution.near(host, x).x for x in _filled_in(task, scaling, given)]
    task.seeds.append(scaling.point(points[0]))
    in_time = all(complete(task, scaling.point(x), task.clock.left) for x in points)
    if task.incumbent.best is not None or task.incumbent.unbounded:
        return ""
    if not in_time:
        return "The warm start was dropped, because the time was too short to complete it."
    rows = np.flatnonzero(~host.program.rows_hold(points[0], task.inner.precision)).tolist()
    names = list(dict.fromkeys(filter(None, map(name_of_row, rows))))[:_MOST_NAMED]
    return (
        "The warm start was dropped, because no solution has its order of jobs and its machines."
        + (f" Its values break {', '.join(names)}." if names else "")
    )


def _filled_in(task: Task, scaling: Scaling, given: Floats) -> Iterator[Floats]:
    """Jobs without a start go where a simple rule would put them. That may push others past their
    dates, so in a second point they come last, or are left out if they may be."""
    host, ruled = scaling.original, Solution.near(task.host, first_guess(task))
    guess = scaling.user_point(ruled.x, scaling.user_schedules(ruled.schedules))
    among, after = (np.where(np.isnan(given), guess, given) for _ in range(2))
    for ports in host.blocks:
        assign, is_new = given[ports.assign], np.isnan(given[ports.start])
        is_placed = (assign > 0).any(axis=1) | ~np.isnan(assign).any(axis=1)
        if len(present := ports.measure("present")):
            is_placed |= given[present] == 0
        for x in among, after:
            x[ports.assign[is_placed]] = np.nan_to_num(assign[is_placed])
            # A job with a start runs, if need be on its first machine.
            x[ports.assign[~is_placed & ~is_new & ~x[ports.assign].any(axis=1), :1]] = 1
        ends = among[ports.start] + guess[ports.completion] - guess[ports.start]
        starts = guess[ports.start[is_new]]
        after[ports.start[is_new]] = (
            ends[~is_new].max(initial=0) + starts - starts.min(initial=np.inf)
        )
        after[ports.assign[is_new & ~is_placed & ports.arrays.optional]] = 0
    yield among
    if not np.array_equal(among, after) and not np.isnan(given[host.columns("start")]).all():
        yield after
