"""Blocks that nothing ties to the host go to the engine."""

import numpy as np

from pyomo_sched.core.errors import InstanceError
from pyomo_sched.core.instance import with_weights
from pyomo_sched.engine.solve import solve
from pyomo_sched.formulations.program import TOLERANCE
from pyomo_sched.solver.host.host import Host
from pyomo_sched.solver.search.incumbent import Solution
from pyomo_sched.solver.search.task import Task


def solve_uncoupled(task: Task, gap: float, seed: int) -> bool:
    """Returns whether that has settled the task, or a search of the whole host must follow."""
    host, program = task.host, task.host.program
    is_weighted = host.mask("completion") & (program.cost > 0)
    if (
        not task.linear
        or not host.blocks
        or not host.own[program.column].all()
        or (program.integer & host.mask("start", "completion")).any()
        or not (host.own | is_weighted | (program.cost == 0)).all()
    ):
        return False
    try:
        instances = [with_weights(p.instance, program.cost[p.completion]) for p in host.blocks]
    except InstanceError:
        return False
    own_part = task.variant(Host(program, ()), task.clock.share(0.3))
    rest = own_part.solve(program.fixed(np.flatnonzero(~host.own), 0.0), own_part.clock.left)
    if rest.status != "optimal" or rest.x is None:
        return False

    results = []
    for done, instance in enumerate(instances):
        # A short horizon may refuse the engine's schedule, and then the search needs time too.
        short = any(ports.horizon_ticks < ports.arrays.horizon for ports in host.blocks)
        seconds = max(task.clock.left, 0) / (len(instances) - done + short)
        results.append(solve(instance, None if task.clock.unlimited else seconds, gap, seed))
        if results[-1].interrupted:
            task.clock.limit = 0
    x = host.with_schedules(rest.x, [result.schedule for result in results if result.schedule])
    fits = task.incumbent.offer(Solution.near(host, x))
    optimal = fits and all(result.status == "optimal" for result in results)
    bound = rest.bound + sum(result.lower_bound for result in results)
    task.incumbent.prove(bound - 1e-6 * TOLERANCE * abs(bound), exhausted=optimal)
    if any(result.interrupted for result in results):
        raise KeyboardInterrupt
    task.seeds.append(x)
    return fits
