"""A project's arcs and ways, as its searches number them: only the possible ways count."""

import numpy as np

from pyomo_sched.core.arrays import Ints
from pyomo_sched.core.graph import adjacency
from pyomo_sched.core.schedule import Schedule, modes_of, schedule_from_starts, timing_of
from pyomo_sched.engine.running.compiling import IntTable
from pyomo_sched.engine.running.problem import Problem


def network_of(problem: Problem) -> tuple[IntTable, IntTable, Ints, Ints]:
    """To the predecessors and then to the successors, each job's first arc and where the arcs
    lead; each job's first way; and the ways' durations."""
    arrays = problem.arrays
    ways, count = np.flatnonzero(arrays.possible_ways), arrays.job_count
    sides = adjacency(count, arrays.arcs[:, ::-1]), adjacency(count, arrays.arcs)
    return (
        np.array([first for first, _ in sides]),
        np.array([jobs for _, jobs in sides]),
        np.searchsorted(arrays.ways.job[ways], np.arange(count + 1)),
        arrays.ways.duration[ways],
    )


def ways_of(problem: Problem, schedule: Schedule) -> Ints:
    table, ways = problem.arrays.ways, np.flatnonzero(problem.arrays.possible_ways)
    job = table.job[ways]
    has_machine = table.machine[ways] == timing_of(schedule).machine[job]
    return np.flatnonzero(has_machine & (table.mode[ways] == modes_of(schedule)[job]))


def schedule_of(problem: Problem, ways: Ints, start: Ints, order: Ints) -> Schedule:
    table, way = problem.arrays.ways, np.flatnonzero(problem.arrays.possible_ways)[ways]
    instance = problem.incumbent.instance
    return schedule_from_starts(instance, table.machine[way], start, order, table.mode[way])
