"""Small models, made to take the ways through the solver that large ones take."""

from contextlib import contextmanager

import pytest

from pyomo_sched.solver import call
from pyomo_sched.solver.recognition.jobs import Unsuitable
from pyomo_sched.solver.search import steps
from pyomo_sched.solver.search.incumbent import Incumbent
from pyomo_sched.solver.search.pricing.relaxation import Relaxation

#: The compact MIP; the engine, for whatever part it can take; and the search of a large host.
ROUTES = ("outright", "engine", "search")


def _unsuitable(task):
    raise Unsuitable


def _only_prices(task):
    if task.host.bounded is None:
        task.incumbent.prove(float("inf"))
        return
    relaxation = Relaxation(task)
    relaxation.solve_whole(200, 10)
    relaxation.refine(10)
    with pytest.MonkeyPatch.context() as patch:
        # No solution is kept, so the cutoffs come from a cost that is made up.
        patch.setattr(Incumbent, "cost", 2 * abs(task.incumbent.bound) + 20)
        patch.setattr("pyomo_sched.solver.search.pricing.relaxation._LEAST_BARRED", 0)
        relaxation.bisect(10)
    relaxation.branch(1)


@contextmanager
def taking(route):
    """With the route "bounds" no solution is kept, so that none can hide a false bound."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(call.Call, "_remark", lambda _: "")
        if route != "outright":
            patch.setattr(steps, "FEW_JOBS", 0)
        if route in ("outright", "search"):
            patch.setattr(call, "Delegation", _unsuitable)
        else:
            patch.setattr(call.Delegation, "has_structure", True)
        if route == "bounds":
            patch.setattr(Incumbent, "offer", lambda *_: True)
            patch.setattr(call, "search", _only_prices)
            patch.setattr(call.Call, "_narrow", lambda _: None)
            patch.setattr(call, "bound_by_eras", lambda _: None)
            for module in ("by_engine", "pricing.relaxation"):
                patch.setattr(f"pyomo_sched.solver.search.{module}.complete", lambda *_: None)
        yield
