"""Planning again: a good schedule that moves little of the last one."""

import math
import time
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from pyomo_sched.core.instance import Instance
from pyomo_sched.core.time.clock import Clock
from pyomo_sched.engine.result import Progress, Result
from pyomo_sched.engine.running.precompile import load_kernels_of
from pyomo_sched.engine.solve import solve

#: Of a time limit, the part in which the best schedule is sought.
_SEARCH_SHARE = 0.6


class Place(NamedTuple):
    """Where the last plan had a job, in the present instance's time. It may be before 0."""

    machine: Any
    #: None for a job that was left out.
    start: float | None
    mode: int | None = None


def solve_again(
    instance: Instance,
    last: Mapping[Any, Place],
    within: float,
    time_limit: float | None = None,
    gap: float = 0,
    seed: int = 0,
    *,
    callback: Callable[[Progress], object] | None = None,
    threads: int | None = None,
) -> Result:
    """Like ``solve``, but of the schedules that cost at most the share ``within`` more than the
    best one found, one that is close to the ``last`` plan.

    The result's objective, bound and status are those of the instance, in which moves cost nothing.
    """
    if not last:
        return solve(instance, time_limit, gap, seed, callback=callback, threads=threads)
    load_kernels_of("general.lists.decoder")
    from pyomo_sched.engine.general.lists.keeping import KeepingSearch

    began = time.perf_counter()
    search = KeepingSearch(instance, last, np.random.default_rng(seed))
    share = None if time_limit is None else _SEARCH_SHARE * time_limit
    start = search.carried_over()
    best = solve(instance, share, gap, seed, callback=callback, start=start, threads=threads)
    if best.schedule is None or best.interrupted:
        return best
    clock = Clock(math.inf if time_limit is None else time_limit - min(best.runtime, share or 0))
    interrupted = False
    try:
        search.run(best.schedule, within, clock)
    except KeyboardInterrupt:
        interrupted = True
    schedule = search.closest() or best.schedule
    schedule.validate(preemption=False)
    is_best = math.isclose(schedule.objective, best.objective, rel_tol=1e-12)
    bound = min(best.lower_bound, schedule.objective) if is_best else best.lower_bound
    return replace(
        best,
        schedule=schedule,
        status=best.status if is_best else "feasible",
        # The bound speaks only of the instance's ticks, and old times may lie between those.
        lower_bound=bound if bound <= schedule.objective else 0,
        runtime=time.perf_counter() - began,
        interrupted=interrupted,
    )
