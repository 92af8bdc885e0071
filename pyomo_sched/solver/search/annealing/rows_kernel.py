"""A host's rows beside the placement step: they hold jobs back, and give its own columns values.

A row is read as soon as the list has placed all of its jobs. If it is broken, it *pushes* its
target: one of the host's own columns, or the start of a job, to which decoding then goes back.
"""

import math
from typing import Annotated, NamedTuple

from pyomo_sched.core.arrays import NEVER, Floats, Ints
from pyomo_sched.engine.general.lists.decoding_kernel import Listing
from pyomo_sched.engine.general.lists.placement_kernel import NO_WAY, Plant, Timetable
from pyomo_sched.engine.general.lists.profile_kernel import AMOUNT
from pyomo_sched.engine.general.shop_kernel import setup_between
from pyomo_sched.engine.running.compiling import INFINITE, FloatTable, IntTable, Records, step

#: A smaller shortfall is rounding.
DUST = 1e-7
#: In place of a job, a column or a row.
NONE = -1


class Lists(NamedTuple):
    """List k is ``member[first[k]:first[k + 1]]``."""

    first: Ints
    member: Ints


class JobColumns(NamedTuple):
    """A column that the host lacks is ``NONE``, which is the spare one at the end."""

    start: int
    #: That of the completion holds the time from the start to the end.
    length: int
    present: int
    #: A tick, in the unit of those columns.
    tick: float
    #: The way that the columns show.
    shown: int
    #: Whether a row that holds the job back depends on its way.
    by_way: bool


class WayColumns(NamedTuple):
    """Those that are 1 if a job runs in this way."""

    place: int
    mode: int


class MachineColumns(NamedTuple):
    tick: float
    setup_time: int


class ColumnRecord(NamedTuple):
    #: Where it is unless a row pushes it, and how far it can be pushed.
    rest: float
    ceiling: float
    integer: bool
    #: The job that it describes.
    job: int


class RowRecord(NamedTuple):
    """The ``target`` column, or 0 if it is ``NONE``, must reach ``low`` less its terms."""

    first: int
    last: int
    low: float
    target: int
    #: What a shortfall adds to the violation.
    weight: float


class Entry(NamedTuple):
    column: int
    value: float
    job: int


class OrderingBinary(NamedTuple):
    """If the list has ``after`` ahead of ``before``, the binary column is held at ``value``."""

    column: int
    before: int
    after: int
    value: float


class Cap(NamedTuple):
    """A row of the capacities, which the column of a peak lowers."""

    row: int
    column: int
    full: int
    units: float


class HostAlgebra(NamedTuple):
    #: By column.
    x: Floats
    columns: Annotated[Records, ColumnRecord]
    high: Floats
    jobs: Annotated[Records, JobColumns]
    ways: Annotated[Records, WayColumns]
    machines: Annotated[Records, MachineColumns]
    #: By machine and period: the column of a load that some row needs; and what the load of all
    #: earlier periods would cost.
    load: IntTable
    bill: FloatTable
    #: Up to ``relaying`` they push own columns that can delay a job, and up to ``timing`` starts.
    #: The others are read once all jobs have their places.
    rows: Annotated[Records, RowRecord]
    relaying: int
    timing: int
    entries: Annotated[Records, Entry]
    costs: Annotated[Records, Entry]
    #: By job, the rows that hold it back.
    holding: Lists
    #: By column, the timing rows that may break when it rises. A start stands for its job.
    woken: Lists
    #: The own columns that change. So many of the first bear on the jobs' places.
    moving: Ints
    early: int
    orderings: Annotated[Records, OrderingBinary]
    caps: Annotated[Records, Cap]
    stack: Ints


@step
def show(host: HostAlgebra, job: int, way: int, start: int, end: int) -> None:
    """Write a job's placement into its columns."""
    own, x = host.jobs[job], host.x
    if own.shown != way:
        if own.shown != NO_WAY:
            x[host.ways[own.shown].place] = x[host.ways[own.shown].mode] = 0.0
        if way != NO_WAY:
            x[host.ways[way].place] = x[host.ways[way].mode] = 1.0
        x[own.present], own.shown = way != NO_WAY, way
    tick = own.tick if way != NO_WAY else 0.0
    x[own.start], x[own.length] = start * tick, (end - start) * tick


@step
def _need(host: HostAlgebra, place: Ints, row: RowRecord, here: int) -> float:
    """What the row asks of its target, which is nothing if it has a job beyond place ``here``."""
    need = row.low
    for number in range(row.first, row.last):
        entry = host.entries[number]
        if entry.job != NONE and place[entry.job] > here:
            return -INFINITE
        need -= entry.value * host.x[entry.column]
    return need


@step
def _lift(host: HostAlgebra, column: int, need: float) -> bool:
    """Raise an own column towards ``need``. Returns whether it moved."""
    if need <= host.x[column] + DUST:
        return False
    own = host.columns[column]
    before = host.x[column]
    need = min(need, own.ceiling)
    host.x[column] = max(before, math.ceil(need - DUST) if own.integer else need)
    return host.x[column] > before


@step
def _ticks(time: float, tick: float) -> int:
    return math.ceil(min(max(0.0, (time - DUST) / tick), NEVER / 8))


@step
def _turn(listing: Listing, job: int) -> int:
    """A job that is left out has the times 0, and so comes first."""
    return listing.place[job] if listing.wishes[job].way != NO_WAY else -1


@step
def begin(host: HostAlgebra, table: Timetable, listing: Listing, place: int) -> None:
    """Give the columns that bear on places the values that the list up to ``place`` calls for."""
    x = host.x
    for column in host.moving[: host.early]:
        x[column], host.columns[column].ceiling = host.columns[column].rest, host.high[column]
    for number in range(len(host.orderings)):
        pair = host.orderings[number]
        if _turn(listing, pair.after) < _turn(listing, pair.before):
            x[pair.column] = host.columns[pair.column].ceiling = pair.value
    for number in range(len(host.caps)):
        cap = host.caps[number]
        table.profiles.capacity[cap.row, AMOUNT] = min(
            cap.full, int(x[cap.column] * cap.units + 0.5)
        )
    for number in range(host.relaying):
        row = host.rows[number]
        _lift(host, row.target, _need(host, listing.place, row, place - 1))
    table.effort[0] += (host.early + len(host.orderings) + host.relaying) >> 4


@step
def hold_back(host: HostAlgebra, plant: Plant, listing: Listing, job: int) -> None:
    """Set the release date of each of the job's ways by the rows."""
    low, high, ready = host.holding.first[job], host.holding.first[job + 1], 0
    for way in range(plant.first_way[job], plant.first_way[job + 1]):
        if way == plant.first_way[job] or host.jobs[job].by_way:
            show(host, job, way, 0, plant.ways[way].duration)
            need = 0.0
            for row in host.holding.member[low:high]:
                need = max(need, _need(host, listing.place, host.rows[row], listing.place[job]))
            ready = _ticks(need, host.jobs[job].tick)
        plant.ways[way].release = ready


@step
def push_rows(host: HostAlgebra, table: Timetable, listing: Listing, job: int, may: bool) -> int:
    """Push what waits for the job that was just shown. Returns the first place to go back to."""
    here, back, size, budget = listing.place[job], NEVER, 1, len(host.stack) - 1
    host.stack[0] = host.jobs[job].start
    while size:
        size -= 1
        risen = host.stack[size]
        for number in host.woken.member[host.woken.first[risen] : host.woken.first[risen + 1]]:
            row = host.rows[number]
            other = host.columns[row.target].job
            if other != NONE and (listing.place[other] > here or not may):
                continue
            need = _need(host, listing.place, row, here)
            if other == NONE:
                if _lift(host, row.target, need) and budget:
                    host.stack[size] = row.target
                    size, budget = size + 1, budget - 1
            elif need > host.x[row.target] + DUST and host.jobs[other].shown != NO_WAY:
                push = listing.pushes[other]
                push.start = max(push.start, _ticks(need, host.jobs[other].tick))
                back = min(back, listing.place[other])
        table.effort[0] += (host.woken.first[risen + 1] - host.woken.first[risen]) >> 2
    return back


@step
def _billed(host: HostAlgebra, machine: int, time: float) -> float:
    period = min(int(time), host.bill.shape[1] - 2)
    before, after = host.bill[machine, period], host.bill[machine, period + 1]
    return before + (after - before) * (time - period)


@step
def _survey(host: HostAlgebra, plant: Plant, table: Timetable) -> float:
    """Fill in the set-up times and the load. Returns the cost of the load."""
    x, cost = host.x, 0.0
    for machine in range(len(host.machines)):
        x[host.machines[machine].setup_time] = 0.0
        for period in range(host.load.shape[1]):
            x[host.load[machine, period]] = 0.0
    for machine in range(len(host.machines)):
        own, last = host.machines[machine], -1
        if own.setup_time == NONE and host.bill.shape[1] == 1:
            continue
        for job in table.queue[table.first_slot[machine] : table.last_slot[machine]]:
            x[own.setup_time] += own.tick * setup_between(plant.shop, machine, last, job)
            start, end = own.tick * table.placed[job].start, own.tick * table.placed[job].end
            if host.bill.shape[1] > 1:
                cost += _billed(host, machine, end) - _billed(host, machine, start)
            for period in range(int(start), min(math.ceil(end), host.load.shape[1])):
                x[host.load[machine, period]] += min(end, period + 1.0) - max(start, float(period))
            last = job
    return cost


@step
def evaluate(
    host: HostAlgebra, plant: Plant, table: Timetable, listing: Listing
) -> tuple[float, float]:
    """Of a whole timetable: the cost, and by how much time the rows are missed."""
    x, cost, violation = host.x, _survey(host, plant, table), 0.0
    for column in host.moving[host.early :]:
        x[column] = host.columns[column].rest
    for number in range(host.timing, len(host.rows)):
        row = host.rows[number]
        need = _need(host, listing.place, row, NEVER)
        if row.target != NONE:
            _lift(host, row.target, need)
            need -= x[row.target]
        violation += row.weight * need if need > DUST else 0.0
    for number in range(len(host.costs)):
        cost += host.costs[number].value * x[host.costs[number].column]
    table.effort[0] += (len(host.entries) + 2 * len(host.rows) + host.load.size) >> 5
    return cost, violation
