"""An instance with every feature, in the form that the kernels take."""

from typing import Annotated, NamedTuple

from pyomo_sched.core.arrays import Ints
from pyomo_sched.engine.running.compiling import IntCube, IntTable, Records, step


class Links(NamedTuple):
    """Job j has the entries from ``first[j]`` up to ``first[j + 1]``: other jobs with the delays
    of their arcs, or machines with the job's durations there, the fastest first."""

    first: Ints
    to: Ints
    time: Ints


class Job(NamedTuple):
    """Its rules, and its part of ``Costs``."""

    release: int
    deadline: int
    due: int
    rate: float
    early: float
    tardy: float
    late: float
    rejection: float
    opening: float
    family: int
    optional: bool


class Machine(NamedTuple):
    """Its table of set-ups, and its rows of the breaks, from the one up to the other."""

    table: int
    first_break: int
    last_break: int


class Shop(NamedTuple):
    """Records keep the number of arrays small, which the time to compile grows with."""

    jobs: Annotated[Records, Job]
    machines: Annotated[Records, Machine]
    #: By job and machine.
    duration: IntTable
    choices: Links
    predecessors: Links
    successors: Links
    has_setups: bool
    #: By table, family before and family after. The last row has the initial set-ups.
    setup: IntCube
    breaks: IntTable
    #: The prices of a tick of makespan, of the greatest tardiness, and of set-up.
    makespan_rate: float
    tardiness_rate: float
    setup_rate: float


@step
def setup_between(shop: Shop, machine: int, before: int, job: int) -> int:
    """``before`` is -1 for a machine's first job."""
    if not shop.has_setups:
        return 0
    row = shop.jobs[before].family if before >= 0 else shop.setup.shape[2]
    return shop.setup[shop.machines[machine].table, row, shop.jobs[job].family]


@step
def setup_cost(shop: Shop, before: int, job: int, setup: int) -> float:
    return shop.setup_rate * setup if before >= 0 else shop.jobs[job].opening


@step
def next_break(shop: Shop, machine: int, time: int) -> int:
    """The row of the machine's first break that ends after ``time``, or ``last_break``."""
    low, high = shop.machines[machine].first_break, shop.machines[machine].last_break
    while low < high:
        middle = (low + high) // 2
        if shop.breaks[middle, 1] > time:
            high = middle
        else:
            low = middle + 1
    return low


@step
def earliest_fit(shop: Shop, machine: int, start: int, duration: int) -> int:
    """The first start, from ``start`` on, at which a job overlaps no break."""
    if len(shop.breaks):
        row = next_break(shop, machine, start)
        while row < shop.machines[machine].last_break and shop.breaks[row, 0] < start + duration:
            start = shop.breaks[row, 1]
            row += 1
    return start


@step
def job_cost(job: Job, end: int) -> float:
    lateness = end - job.due
    if lateness > 0:
        return job.rate * end + job.late + job.tardy * lateness
    return job.rate * end - job.early * lateness


@step
def least_job_cost(job: Job, first_end: int, last_end: int) -> float:
    """Of any end in this range: the first, or the one nearest to the due date."""
    punctual = max(first_end, min(job.due, last_end))
    return min(job_cost(job, first_end), job_cost(job, punctual))
