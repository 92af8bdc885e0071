"""A solution for a host whose own binary variables keep orders from overtaking each other."""

import numpy as np

from pyomo_sched.core.arrays import Floats
from pyomo_sched.core.time.clock import Clock
from pyomo_sched.solver.search.first_solutions import one_after_another
from pyomo_sched.solver.search.incumbent import Solution
from pyomo_sched.solver.search.mip_neighbourhoods import MipNeighbourhood
from pyomo_sched.solver.search.task import Task
from pyomo_sched.solver.switches import is_on


def in_one_sequence(task: Task, x: Floats, seconds: float) -> bool:
    """Let the orders pass every machine in one sequence, that of their mean starts in ``x``.

    A MIP solver takes seconds to see that such a sequence settles the binary variables. So the
    times are found without the rows that have any, and then the other values for those times.
    Returns whether that gave a solution.
    """
    host, clock = task.host, Clock(seconds)
    if not (host.orders_jobs and is_on("one_sequence")) or host.has_plant:
        return False
    in_turn = Solution.near(host, one_after_another(task, x))
    program = MipNeighbourhood(task, in_turn, size=0).program
    is_choice = np.isin(program.column, np.flatnonzero(host.own & host.program.integer))
    timed = task.solve(program.with_rows(program.row_sums(is_choice) == 0), clock.left)
    if timed.x is None or timed.status == "unbounded":
        return False
    ports, x = host.columns("columns"), Solution.near(host, timed.x).x
    rest = task.solve(host.program.fixed(ports, x[ports]), clock.left, first_only=True)
    return rest.x is not None and task.incumbent.offer(Solution.near(host, rest.x))
