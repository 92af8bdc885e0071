"""From the values that a model's variables have, all or only some, to a first solution."""

from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from pyomo_sched.core.arrays import NO_MODE, Floats
from pyomo_sched.core.time.clock import Clock
from pyomo_sched.formulations.ports import Ports
from pyomo_sched.solver.host.scaling import Scaling
from pyomo_sched.solver.search.first_solutions import first_guess
from pyomo_sched.solver.search.incumbent import Solution
from pyomo_sched.solver.search.large_neighbourhood_search import complete
from pyomo_sched.solver.search.task import Task

#: The share of the time for completing it, and the seconds that it gets however short that is.
_SHARE, _LEAST_SECONDS = 0.2, 1.0
_MOST_NAMED = 3
NOTHING_GIVEN = "The warm start was dropped, because no job has a start, a machine or a mode."


def start_warm(
    task: Task, scaling: Scaling, given: Floats, name_of_row: Callable[[int], str | None]
) -> str:
    """Keep the order and the machines in ``given``, and solve for the rest.

    ``given`` is a point of the user's host, with NaN for a variable that has no value. Returns why
    it was dropped, or "" if it was not.
    """
    host = scaling.original
    if task.host.bounded is None or not host.job_count:
        return ""
    if np.isnan(given[host.columns("start", "choices")]).all():
        return NOTHING_GIVEN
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
        is_new = np.isnan(given[ports.start])
        _choose_ways(among, ports, given, guess, may_drop=False)
        _choose_ways(after, ports, given, guess, may_drop=True)
        ends = among[ports.start] + guess[ports.completion] - guess[ports.start]
        starts = guess[ports.start[is_new]]
        waits = starts - starts.min(initial=np.inf)
        after[ports.start[is_new]] = ends[~is_new].max(initial=0) + waits
    yield among
    if not np.array_equal(among, after) and not np.isnan(given[host.columns("start")]).all():
        yield after


def _choose_ways(x: Floats, ports: Ports, given: Floats, guess: Floats, may_drop: bool) -> None:
    """Set the machine and the mode of each job for which ``given`` leaves one of them open."""
    ways, count = ports.arrays.ways, len(ports.start)
    way, place = ports.way, ports.way_of(ways.job, ways.machine, np.full(len(ways.job), NO_MODE))
    is_open = np.bincount(ways.job, np.isnan(given[way] + given[place]), count) > 0
    wish = np.nan_to_num(given[way]) + np.nan_to_num(given[place])
    is_absent = (given[ports.presence] == 0).all(axis=1)
    if len(present := ports.measure("present")):
        is_absent |= given[present] == 0
    is_blank = np.isnan(given[ports.start]) & (np.bincount(ways.job, wish, count) == 0)
    is_absent |= is_blank & (may_drop | ~guess[ports.presence].any(axis=1))
    # By job, the last in this order is what was given, or else what the rule took.
    order = np.lexsort((guess[way], wish, ways.job))
    best = order[np.cumsum(np.bincount(ways.job, minlength=count)) - 1]
    best = best[is_open & ~(is_absent & ports.arrays.optional)]
    x[ports.presence[is_open]] = x[way[is_open[ways.job]]] = 0
    x[way[best]] = x[place[best]] = 1
