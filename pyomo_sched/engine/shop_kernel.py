"""An instance with every feature, in the form that the kernels take."""

from typing import NamedTuple

from pyomo_sched.core.arrays import Bools, Ints
from pyomo_sched.core.costs import Costs
from pyomo_sched.engine.running.compiling import IntCube, IntTable, step

#: Stands for an infinite cost, which no kernel may hold.
NEVER_PAYS = 1e300


class Links(NamedTuple):
    """Job j has the entries from ``first[j]`` up to ``first[j + 1]``: other jobs with the delays
    of their arcs, or machines with the job's durations there, the fastest first."""

    first: Ints
    to: Ints
    time: Ints


class Shop(NamedTuple):
    #: By job and machine.
    duration: IntTable
    choices: Links
    release: Ints
    deadline: Ints
    optional: Bools
    predecessors: Links
    successors: Links
    costs: Costs
    has_setups: bool
    family: Ints
    #: By table, family before and family after. The last row has the initial set-ups.
    setup: IntCube
    #: By machine: its table, and its rows of ``breaks``, from the one up to the other.
    table: Ints
    first_break: Ints
    last_break: Ints
    breaks: IntTable


@step
def setup_between(shop: Shop, machine: int, before: int, job: int) -> int:
    """``before`` is -1 for a machine's first job."""
    if not shop.has_setups:
        return 0
    row = shop.family[before] if before >= 0 else shop.setup.shape[2]
    return shop.setup[shop.table[machine], row, shop.family[job]]


@step
def setup_cost(shop: Shop, before: int, job: int, setup: int) -> float:
    return shop.costs.setup_time * setup if before >= 0 else shop.costs.opening[job]


@step
def next_break(shop: Shop, machine: int, time: int) -> int:
    """The row of the machine's first break that ends after ``time``, or ``last_break``."""
    low, high = shop.first_break[machine], shop.last_break[machine]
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
        while row < shop.last_break[machine] and shop.breaks[row, 0] < start + duration:
            start = shop.breaks[row, 1]
            row += 1
    return start


@step
def job_cost(costs: Costs, job: int, end: int) -> float:
    lateness = end - costs.due[job]
    if lateness > 0:
        return costs.rate[job] * end + costs.late[job] + costs.tardy[job] * lateness
    return costs.rate[job] * end - costs.early[job] * lateness
