"""Small models, made to take the ways through the solver that large ones take."""

from contextlib import contextmanager

import pytest

from pyomo_sched import solve
from pyomo_sched.solver import call
from pyomo_sched.solver.search import by_engine
from pyomo_sched.solver.search.incumbent import HostIncumbent
from pyomo_sched.solver.search.pricing.relaxation import Relaxation
from pyomo_sched.solver.switches import switched_off

#: The compact MIP; the engine, for whatever part it can take; and the search of a large host.
ROUTES = ("outright", "engine", "search")
_OFF = {
    "outright": ["engine"],
    "engine": ["outright"],
    "search": ["engine", "outright"],
    "bounds": ["outright", "narrowing", "eras"],
}


def _only_prices(task):
    if task.host.bounded is None:
        task.incumbent.prove(float("inf"))
        return
    relaxation = Relaxation(task)
    relaxation.solve_whole(200, 10)
    relaxation.refine(10)
    with pytest.MonkeyPatch.context() as patch:
        # No solution is kept, so the cutoffs come from a cost that is made up.
        patch.setattr(HostIncumbent, "cost", 2 * abs(task.incumbent.bound) + 20)
        patch.setattr("pyomo_sched.solver.search.pricing.relaxation._LEAST_BARRED", 0)
        relaxation.bisect(10)


def with_full_effort(patch):
    """The engine then does its counted work even on a part, of which it would take a glance."""

    def solve_fully(instance, seconds, *given, **more):
        return solve(instance, seconds or None, *given, **more)

    patch.setattr(by_engine, "solve", solve_fully)


@contextmanager
def taking(route):
    """With the route "bounds" no solution is kept, so that none can hide a false bound."""
    with pytest.MonkeyPatch.context() as patch, switched_off(*_OFF[route]):
        patch.setattr(call.Call, "_remark", lambda _: "")
        with_full_effort(patch)
        if route == "bounds":
            patch.setattr(HostIncumbent, "offer", lambda *_: True)
            patch.setattr(call, "search", _only_prices)
            for module in ("by_engine", "pricing.relaxation"):
                patch.setattr(f"pyomo_sched.solver.search.{module}.complete", lambda *_, **__: None)
        yield
