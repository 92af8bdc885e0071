"""The choice between the two relaxations on a grid."""

from pyomo_sched.core.arrays import Ints, JobArrays
from pyomo_sched.formulations.grid import Grid, needs_runs
from pyomo_sched.formulations.run_lp import RunLP
from pyomo_sched.formulations.time_indexed_lp import PeriodLP


def relaxation(
    arrays: JobArrays, grid: Grid, arcs: Ints, single_machine: bool = False
) -> PeriodLP | RunLP:
    """The paper's LP for the paper's data, which solves faster, and else the mix of runs."""
    if needs_runs(arrays):
        return RunLP.of(arrays, grid, arcs)
    return PeriodLP(grid, arcs, single_machine)
