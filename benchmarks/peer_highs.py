"""HiGHS on a Pyomo model, as the peer of the benchmarks of hosts."""

import math
import time

import pyomo.environ as pyo


def run_highs(model: pyo.ConcreteModel, limit: float) -> tuple[float, float, float]:
    """Its objective and its bound, both as costs, and the seconds that it took."""
    # Not at the top, since a process that runs OR-Tools must not load HiGHS.
    from pyomo.contrib.solver.solvers.highs import Highs

    sign = int(next(model.component_data_objects(pyo.Objective)).sense)
    began = time.perf_counter()
    results = Highs().solve(
        model,
        time_limit=limit,
        rel_gap=0,
        load_solutions=False,
        raise_exception_on_nonoptimal_result=False,
    )
    found, bound = results.incumbent_objective, results.objective_bound
    return (
        math.inf if found is None else sign * found,
        -math.inf if bound is None else sign * bound,
        time.perf_counter() - began,
    )
