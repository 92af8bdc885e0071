"""The engine's one entry point."""

import contextlib
import time
from collections.abc import Callable

import numpy as np

from pyomo_sched.core.arrays import JobArrays
from pyomo_sched.core.errors import OptionError
from pyomo_sched.core.instance import Instance, arrays_of
from pyomo_sched.core.options import real_option, whole_option
from pyomo_sched.core.schedule import (
    Schedule,
    timing_of,
)
from pyomo_sched.engine.exact.polynomial_rules import polynomial_optimum
from pyomo_sched.engine.exact.subset_dp import MOST_JOBS, optimal_schedule
from pyomo_sched.engine.methods.first_schedule import first_schedule, simple_bound
from pyomo_sched.engine.result import Progress, Result
from pyomo_sched.engine.running.imports import preload_scipy
from pyomo_sched.engine.running.normal_form import NormalForm
from pyomo_sched.engine.running.runner import Runner
from pyomo_sched.engine.running.search import Method, Search
from pyomo_sched.rounding.list_scheduling import list_schedule, order_of

#: Compiling does not count against a time limit, and nor do so many seconds of loading.
_FREE_LOADING = 0.25
#: If loading has used up the limit, this is still enough for a good schedule and bound.
_AFTER_LOADING = 0.05


def solve(
    instance: Instance,
    time_limit: float | None = None,
    gap: float = 0,
    seed: int = 0,
    *,
    callback: Callable[[Progress], object] | None = None,
) -> Result:
    """Find a schedule of least total weighted completion time, with a true lower bound.

    Ctrl-C ends the search and returns the best schedule so far.

    Args:
        instance: The jobs.
        time_limit: Seconds to search, on two cores. Without it the effort is a few seconds of
            counted work, and the same seed gives the same result.
        gap: Stop once (objective - lower bound) / objective is this small.
        seed: For the local search.
        callback: Called with a ``Progress`` after each better objective or bound.

    Example:
        >>> result = solve(Instance({"A": 3, "B": 2}, weight={"B": 5}, release={"B": 1}))
        >>> result.status, result.objective, result.schedule.start
        ('optimal', 21, {'A': 3, 'B': 1})
    """
    return solve_from(None, instance, time_limit, gap, seed, callback)


def solve_from(
    start: Schedule | None,
    instance: Instance,
    time_limit: float | None = None,
    gap: float = 0,
    seed: int = 0,
    callback: Callable[[Progress], object] | None = None,
) -> Result:
    """``solve``, with a result no worse than the nonpreemptive schedule ``start``."""
    began = time.perf_counter()
    if not isinstance(instance, Instance):
        raise OptionError(
            f"solve needs an Instance, not a {type(instance).__name__}. "
            "Make one with Instance(...) or read(path)."
        )
    if time_limit is not None:
        time_limit = real_option("time_limit", time_limit, 0)
    gap = real_option("gap", gap, 0, 1)
    rng = np.random.default_rng(whole_option("seed", seed, 0))
    if callback is not None and not callable(callback):
        raise OptionError(f"callback={callback!r} cannot be called. Give a function, or None.")

    search = _open_search(NormalForm(instance), time_limit, gap)
    if start is not None and timing_of(start).machine.max(initial=0) < search.arrays.machine_count:
        search.offer(list_schedule(search.instance, order_of(start), timing_of(start).machine))
    runner = Runner(search, began, time_limit, callback)
    try:
        runner.report()
        if runner.may_work(runner.elapsed):
            _work(runner, rng)
    except KeyboardInterrupt:
        runner.interrupted = True
    with contextlib.suppress(KeyboardInterrupt):
        runner.report()

    schedule = search.normal.user_schedule(search.best)
    bound = (
        schedule.objective if search.optimal else min(search.user_costs()[1], schedule.objective)
    )
    return Result(
        schedule,
        bound,
        "optimal" if search.optimal else "feasible",
        runner.elapsed,
        tuple(runner.history),
        runner.interrupted,
    )


def _open_search(normal: NormalForm, time_limit: float | None, gap: float) -> Search:
    """All that needs no compiled code."""
    instance = normal.instance
    optimum = polynomial_optimum(instance, time_limit)
    if optimum is None and arrays_of(instance).job_count <= MOST_JOBS:
        optimum = optimal_schedule(instance)
    search = Search(normal, optimum or first_schedule(instance), gap)
    if optimum is None:
        search.prove(simple_bound(instance))
    else:
        search.prove(np.inf)
    return search


def _work(runner: Runner, rng: np.random.Generator) -> None:
    # These imports bring in Numba and the method's own kernels, which compile on first use.
    began = runner.elapsed
    preload_scipy()
    from pyomo_sched.engine.running.compiling import watch

    compiling = watch.seconds
    method_type = _method_for(runner.search.arrays)
    compiling = watch.seconds - compiling
    loading = runner.elapsed - began - compiling
    runner.extend(compiling + min(loading, _FREE_LOADING), min(loading, _AFTER_LOADING))
    method = method_type(runner.search, rng)
    if runner.run([method.relax_and_round()]) and runner.may_work():
        runner.run([method.tighten(), method.improve()])


def _method_for(arrays: JobArrays) -> Callable[[Search, np.random.Generator], Method]:
    if arrays.machine_count == 1:
        from pyomo_sched.engine.methods.one_machine import OneMachineMethod

        return OneMachineMethod
    from pyomo_sched.engine.methods.parallel_machines import ParallelMethod

    return ParallelMethod
