"""Which method an instance gets, and the running of it."""

import contextlib
from collections import deque
from collections.abc import Callable

import numpy as np

from pyomo_sched.core.arrays import REJECTED
from pyomo_sched.core.instance import Instance, arrays_of
from pyomo_sched.core.schedule import schedule_from_starts
from pyomo_sched.engine.bounds.time_windows import Windows
from pyomo_sched.engine.exact.enumeration import Enumeration
from pyomo_sched.engine.exact.polynomial_rules import polynomial_optimum
from pyomo_sched.engine.exact.subset_dp import MOST_JOBS, optimal_schedule
from pyomo_sched.engine.methods.any_shop import MOST_CELLS, ShopMethod
from pyomo_sched.engine.methods.first_schedule import (
    first_of_any_shop,
    first_schedule,
    simple_bound,
)
from pyomo_sched.engine.running.imports import preload_scipy
from pyomo_sched.engine.running.normal_form import NormalForm
from pyomo_sched.engine.running.precompile import load_kernels_of
from pyomo_sched.engine.running.runner import Runner
from pyomo_sched.engine.running.search import Method, Search
from pyomo_sched.engine.running.shop_form import ShopForm
from pyomo_sched.engine.running.workers import up_to

#: Compiling does not count against a time limit, and nor do so many seconds of loading.
_FREE_LOADING = 0.25
#: If loading has used up the limit, this is still enough for a good schedule and bound.
_AFTER_LOADING = 0.05
#: Up to so many jobs, enumeration gets so much work before anything is compiled.
_TINY = 9
_TINY_WORK = 200_000_000


def open_search(instance: Instance, time_limit: float | None, gap: float) -> Search:
    """A first schedule and bound, or the optimum where a rule gives it."""
    if not arrays_of(instance).is_classic:
        form = ShopForm(instance)
        search = Search(form, first_of_any_shop(form.instance, form.costs), gap)
        if search.arrays.optional.all():
            nothing = np.full(search.arrays.job_count, REJECTED)
            search.offer(schedule_from_starts(form.instance, nothing, nothing))
        return search
    normal = NormalForm(instance)
    optimum = polynomial_optimum(normal.instance, time_limit)
    if optimum is None and len(instance.jobs) <= MOST_JOBS:
        optimum = optimal_schedule(normal.instance)
    search = Search(normal, optimum or first_schedule(normal.instance), gap)
    search.prove(simple_bound(normal.instance) if optimum is None else np.inf)
    return search


def run_methods(runner: Runner, rng: np.random.Generator) -> None:
    search, windows = runner.search, None
    try:
        if isinstance(search.normal, ShopForm):
            windows = Windows(search)
            if search.arrays.job_count <= _TINY and not search.finished:
                # Tiny instances end here, and need no compiled code.
                deque(up_to(_TINY_WORK, Enumeration(search).run()), maxlen=0)
        runner.report()
        fits = windows is None or search.arrays.duration.size <= MOST_CELLS
        if fits and runner.may_work(0 if windows else runner.elapsed):
            method = _load(runner, lambda: _method_for(search, windows, rng))
            if runner.run([method.relax_and_round()]) and runner.may_work():
                runner.run([method.tighten(), method.improve()])
    except KeyboardInterrupt:
        runner.interrupted = True
    with contextlib.suppress(KeyboardInterrupt):
        runner.report()


def _load(runner: Runner, make: Callable[[], Method]) -> Method:
    """Making a method brings in Numba and its own kernels, which compile on first use."""
    began = runner.elapsed
    preload_scipy()
    from pyomo_sched.engine.running.compiling import watch

    compiling = watch.seconds
    method = make()
    compiling = watch.seconds - compiling
    loading = runner.elapsed - began - compiling
    runner.extend(compiling + min(loading, _FREE_LOADING), min(loading, _AFTER_LOADING))
    return method


def _method_for(search: Search, windows: Windows | None, rng: np.random.Generator) -> Method:
    if windows is not None:
        return ShopMethod(search, windows, rng)
    if search.arrays.machine_count == 1:
        load_kernels_of("methods.one_machine")
        from pyomo_sched.engine.methods.one_machine import OneMachineMethod

        return OneMachineMethod(search, rng)
    load_kernels_of("methods.parallel_machines")
    from pyomo_sched.engine.methods.parallel_machines import ParallelMethod

    return ParallelMethod(search, rng)
