"""Solutions that need no relaxation."""

from collections.abc import Sequence
from dataclasses import replace

import networkx as nx
import numpy as np

from pyomo_sched.core.arrays import Floats
from pyomo_sched.engine.general.first_schedule import by_release_and_smiths_rule
from pyomo_sched.formulations.builder import Term
from pyomo_sched.formulations.program import TOLERANCE, Program
from pyomo_sched.formulations.timing_rows import follow_arcs, respect_dates
from pyomo_sched.solver.host.host import SHOPS
from pyomo_sched.solver.inner.request import Answer
from pyomo_sched.solver.search.cuts import Cuts
from pyomo_sched.solver.search.large_neighbourhood_search import complete, for_any_solution
from pyomo_sched.solver.search.placing import by_dispatching
from pyomo_sched.solver.search.sequencing import tie_measures
from pyomo_sched.solver.search.task import Task

#: The share of the time left for turning a solution without machines into a true one.
_COMPLETING = 0.5


def first_guess(task: Task) -> Floats:
    """Each block scheduled by a simple rule."""
    program = task.bounded
    resting = np.zeros(program.column_count).clip(program.low, program.high)
    schedules = [
        (by_release_and_smiths_rule if SHOPS.admits(ports.arrays) else by_dispatching)(
            ports.instance
        )
        for ports in task.host.blocks
    ]
    return task.host.with_schedules(resting, schedules)


def without_optional_jobs(task: Task, x: Floats) -> Floats | None:
    """``x`` with only the jobs that must run; None if that is all of them."""
    host, x = task.host, x.copy()
    optional = np.concatenate([ports.arrays.optional for ports in host.blocks])
    jobs = np.flatnonzero(optional & (task.bounded.low[host.present] < 0.5))
    x[np.isin(host.job_of_column, jobs)] = 0
    return x if len(jobs) else None


def one_after_another(task: Task, x: Floats) -> Floats:
    """``x`` with each order begun only when the one before has ended.

    Jobs count as one order if arcs, or rows on the times of two jobs, connect them.
    """
    host, program, bounded = task.host, task.host.program, task.bounded
    start, completion = host.columns("start"), host.columns("completion")
    job = np.full(program.column_count, -1)
    job[start] = job[completion] = np.arange(len(start))
    timed = job[program.column] >= 0
    firm = program.row_sums((program.integer & host.own)[program.column]) == 0
    pairs = job[program.column[timed & (firm & (program.row_sums(timed) == 2))[program.row]]]
    graph = nx.empty_graph(len(start))
    graph.add_edges_from(pairs.reshape(-1, 2).tolist())
    for ports in host.blocks:
        graph.add_edges_from(job[ports.start[ports.arrays.arcs]].tolist())
    order = np.zeros(len(start), dtype=np.int64)
    for number, jobs in enumerate(nx.connected_components(graph)):
        order[list(jobs)] = number
    # The latest end of an order's last job says how urgent it is.
    urgency = np.zeros(len(start))
    np.maximum.at(urgency, order, bounded.high[completion])
    ready = np.bincount(order, x[start]) / np.bincount(order)
    turn = np.lexsort((x[start], bounded.low[start], order, ready[order], urgency[order]))
    length, x = (x[completion] - x[start])[turn], x.copy()
    x[completion[turn]] = bounded.low[start].max(initial=0) + np.cumsum(length + 1)
    x[start[turn]] = x[completion[turn]] - length
    return x


def choose_jobs_and_machines(task: Task, seconds: float) -> None:
    """Look for any solution: first for choices that the host's rows allow, and then for times."""
    answer = task.solve(
        _without_machines(task, []).without_cost(), seconds, **for_any_solution(task)
    )
    _complete_overlapping(task, answer)


def solve_without_machines(task: Task, seconds: float) -> None:
    """Let jobs overlap, and keep only each machine's total work within the time that it has.

    That gives a bound, and the host's choice of jobs and machines. Where the host's own rows keep
    the jobs apart, as successor variables do, it gives the optimum.
    """
    incumbent = task.incumbent
    answer = task.solve(_without_machines(task, task.cuts), seconds, major=True)
    _complete_overlapping(task, answer)
    if answer.status == "infeasible" and incumbent.best is None:
        incumbent.prove(np.inf)
    incumbent.prove(answer.bound, exhausted=answer.status == "optimal")


def _complete_overlapping(task: Task, answer: Answer) -> None:
    if answer.x is not None and answer.status != "unbounded":
        x = answer.x[: task.host.program.column_count]
        task.seeds.append(x)
        complete(task, x, task.clock.share(_COMPLETING))
        if task.incumbent.best is None:
            x = one_after_another(task, x)
            complete(task, x, task.clock.share(_COMPLETING), first_only=True)


def _without_machines(task: Task, cuts: Sequence[Cuts]) -> Program:
    host, builder = task.host, task.host.builder()
    for each in cuts:
        each.add_spans(builder)
    for ports in host.blocks:
        arrays, machines = ports.arrays, np.arange(ports.arrays.machine_count)
        respect_dates(builder, ports)
        follow_arcs(builder, ports, arrays.arcs, "follows")
        tie_measures(builder, ports)
        work: Term = (machines, ports.assign, arrays.duration.clip(min=0) / arrays.scale)
        end = task.bounded.high[ports.completion].max(initial=0)
        builder.rows("work", len(machines), [work], high=end + TOLERANCE)
    program = builder.program()
    return replace(program, integer=program.integer | host.mask("assign"))
