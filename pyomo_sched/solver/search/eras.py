"""A bound for a host whose jobs lie ages apart, as when some are released at 0 and some today.

No one origin suits them. But jobs whose windows do not meet cannot overlap, so each era of a block
can be a block of its own, with its own origin. Jobs that may be in any era take up no machine.
"""

import math
from dataclasses import replace

import numpy as np

from pyomo_sched.core.arrays import Ints
from pyomo_sched.core.features import ALL_TERMS, CLASSIC_RULES, Scope
from pyomo_sched.core.instance import Instance, with_arrays
from pyomo_sched.core.rules import subset
from pyomo_sched.formulations.builder import Builder
from pyomo_sched.formulations.ports import Ports
from pyomo_sched.formulations.program import Program
from pyomo_sched.formulations.timing_rows import follow_arcs
from pyomo_sched.solver.host.host import WIDE, Host
from pyomo_sched.solver.host.scaling import Scaling, implied_bounds
from pyomo_sched.solver.search.large_neighbourhood_search import complete
from pyomo_sched.solver.search.steps import search
from pyomo_sched.solver.search.task import Task

#: Other rules link a job to its neighbours in another era, or let it leave its own.
_SCOPE = Scope("The bound by eras", CLASSIC_RULES | ALL_TERMS)
#: The shares of the time left for the search by eras, and for completing its solution.
_SEARCHING, _COMPLETING = 0.6, 0.3


def bound_by_eras(task: Task) -> None:
    """Search that relaxation, without any row whose big-M is still too large."""
    incumbent = task.incumbent
    scaling = Scaling(_in_eras(task.host, implied_bounds(task.host, incumbent.cutoff)))
    program = scaling.host.program
    modest = program.row_sums(np.abs(program.value) > WIDE) == 0
    relaxed = replace(scaling.host, program=program.with_rows(modest))
    trial = task.variant(
        relaxed, math.inf if task.clock.unlimited else task.clock.share(_SEARCHING)
    )
    if not trial.provable:
        return
    search(trial)
    if (best := trial.incumbent.best) is not None:
        x = scaling.user_point(best.x, scaling.user_schedules(best.schedules))
        complete(task, x, task.clock.share(_COMPLETING))
    # With a solution in hand, a relaxation that has none is a solver's mistake.
    if not trial.incumbent.unbounded and not (trial.incumbent.infeasible and incumbent.best):
        incumbent.prove(scaling.user_cost(trial.incumbent.bound), trial.incumbent.optimal)


def _in_eras(host: Host, bounded: Program) -> Host:
    builder, blocks = Builder(host.program), []
    for ports in host.blocks:
        plain = _SCOPE.admits(ports.arrays) and not (ports.load.size or ports.measures)
        if ports.horizon <= WIDE or not plain:
            blocks.append(ports)
            continue
        # A unit wider, so that the bounds' allowance for rounding does not show.
        first, last = (
            bounded.low[ports.start].round() - 1,
            bounded.high[ports.completion].round() + 1,
        )
        jobs, loose = np.arange(len(first)), last - first > WIDE
        first = np.maximum(first, ports.arrays.release / ports.arrays.scale)
        builder.rows("after", len(jobs), [(jobs, ports.start, 1)], low=first)
        builder.rows("before", len(jobs), [(jobs, ports.completion, 1)], high=last)
        follow_arcs(builder, ports, ports.arrays.arcs, "follows")
        _part(ports, jobs[loose]).join(builder)
        placed = jobs[~loose][np.argsort(first[~loose])]
        gaps = first[placed[1:]] - np.maximum.accumulate(last[placed])[:-1]
        eras = np.split(placed, 1 + np.flatnonzero(gaps > WIDE / 100))
        blocks += (_part(ports, era) for era in eras if len(era))
    return Host(builder.program(), tuple(blocks))


def _part(ports: Ports, jobs: Ints) -> Ports:
    """The block with only these jobs, and without the arcs that are rows by now."""
    arrays = subset(ports.arrays, jobs).with_plain_arcs(ports.arrays.arcs[:0])
    instance = with_arrays(Instance([0] * len(jobs), machines=arrays.machine_count), arrays)
    columns = ports.start[jobs], ports.completion[jobs], ports.assign[jobs]
    return Ports(instance, ports.horizon, *columns, ports.mode, ports.without_machine, ports.load)
