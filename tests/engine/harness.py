"""Ways to reach the engine's general methods with instances that brute force can check."""

from contextlib import contextmanager
from fractions import Fraction
from importlib import import_module

import numpy as np
import pytest

from pyomo_sched import Instance
from pyomo_sched.core.schedule import schedule_from_starts, timing_of
from pyomo_sched.engine.exact.assignment_branching import SetTree
from pyomo_sched.engine.methods import one_machine
from pyomo_sched.engine.methods.parallel_machines import ParallelMethod
from pyomo_sched.engine.running import runner
from pyomo_sched.engine.running.search import Search
from tests.brute_force import cost

entry = import_module("pyomo_sched.engine.methods.choice")

#: Keywords of ``tests.strategies.instances``.
CLASSES = {
    "1": {"kind": "single", "release": False, "precedence": False},
    "1|r": {"kind": "single", "release": True, "precedence": False},
    "1|prec": {"kind": "single", "release": False, "precedence": True},
    "1|r,prec": {"kind": "single", "release": True, "precedence": True},
    "P": {"kind": "identical", "release": False},
    "P|r": {"kind": "identical", "release": True},
    "R": {"kind": "unrelated", "release": False},
    "R|r": {"kind": "unrelated", "release": True},
}


def random_instance(problem, jobs, seed=0, machines=3, longest=30):
    """Similar machines, and weights near the durations, so that relaxations are seldom tight."""
    rng, shape = np.random.default_rng(seed), CLASSES[problem]
    size = rng.integers(1, longest + 1, jobs)
    duration, count = size, {"single": 1}.get(shape["kind"], machines)
    if shape["kind"] == "unrelated":
        duration = size[:, None] + rng.integers(0, 4, (jobs, machines))
    release = rng.integers(0, size.sum() // (2 * count) + 1, jobs) if shape["release"] else None
    arcs = []
    if shape.get("precedence"):
        arcs = [sorted(rng.choice(jobs, 2, replace=False).tolist()) for _ in range(3 * jobs // 2)]
    weight = size + rng.integers(0, 6, jobs)
    return Instance(duration, weight, release, arcs, count if duration.ndim == 1 else None)


def check(result, instance, optimum, tolerance=1e-14):
    """The schedule is feasible, no bound was ever false, and "optimal" is true."""
    result.schedule.validate(preemption=False)
    ceiling = optimum * (1 + Fraction(tolerance))
    for progress in (*result.history, result):
        assert Fraction(progress.lower_bound) <= ceiling
    if result.status == "optimal":
        assert cost(instance, result.schedule.completion) <= ceiling


@contextmanager
def general_methods(work=30_000_000):
    """Turn off the shortcuts for tiny and easy instances. Yields the patch, for more changes."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(entry, "MOST_JOBS", 0)
        patch.setattr(entry, "polynomial_optimum", lambda *_: None)
        patch.setattr(runner, "_WORK", work)
        patch.setattr(one_machine, "_FIRST_ARC_STEPS", 15)
        yield patch


def withhold_optimum(patch, instance, optimum):
    """Let only the exact search find an optimum: once that is known, a false bound is hidden."""
    offer, first_schedule, guessing = Search.offer, entry.first_schedule, []

    def late_schedule(normal):
        schedule = first_schedule(normal)
        return schedule_from_starts(
            normal, timing_of(schedule).machine, timing_of(schedule).start + 1
        )

    def offer_unless_guessed(search, schedule):
        completion = search.normal.user_schedule(schedule).completion
        if not any(guessing) or cost(instance, completion) > optimum:
            offer(search, schedule)

    def mark(owner, name, is_guess=lambda _: True):
        method = getattr(owner, name)

        def marked(self, *arguments):
            guessing.append(is_guess(self))
            result = method(self, *arguments)
            if name == "relax_and_round":
                result = iter(list(result))
            guessing.pop()
            return result

        patch.setattr(owner, name, marked)

    patch.setattr(entry, "first_schedule", late_schedule)
    patch.setattr(Search, "offer", offer_unless_guessed)
    for method in (ParallelMethod, one_machine.OneMachineMethod):
        patch.setattr(method, "improve", lambda _: iter(()))
        mark(method, "relax_and_round")
    mark(SetTree, "round")
    mark(ParallelMethod, "_round")


def count_calls(patch, owner, name):
    """Returns a list that gains an entry with each call of the method."""
    method, calls = getattr(owner, name), []

    def counted(*arguments):
        calls.append(name)
        return method(*arguments)

    patch.setattr(owner, name, counted)
    return calls
