"""What a host says of its jobs. That is at first what the blocks' own keywords say."""

import math
from collections.abc import Iterable, Iterator
from functools import cache

import numpy as np

from pyomo_sched.core.arrays import NEVER
from pyomo_sched.core.features import ALL_TERMS, PLANT_RULES, Scope
from pyomo_sched.core.tables.modes import NO_MACHINE, NO_MODE
from pyomo_sched.core.time.closed import after_open_time
from pyomo_sched.formulations.ports import Ports
from pyomo_sched.formulations.ways import renewables
from pyomo_sched.solver.host.host import Host
from pyomo_sched.solver.host.substitution import Terms
from pyomo_sched.solver.pacing import paced
from pyomo_sched.solver.recognition.jobs import Arc, FoundJob, FoundResource, FoundWay, Lag, Maximum
from pyomo_sched.solver.recognition.omissions import Unsuitable
from pyomo_sched.solver.recognition.sorted_rows import CHOICES, SortedRows

_ENDLESS = {"barred set-ups", "endless breaks", "endless closed time"}
#: The engine's instances are made from the findings, so they have only the rules that are read
#: here or in ``merging``. A block with any other stays off the engine.
RECOGNITION_SCOPE = Scope("Recognition", PLANT_RULES | _ENDLESS | ALL_TERMS)
Pair = tuple[FoundJob, FoundJob]


class Findings:
    """Whatever fits no pattern is left out, so their optimum is never above the host's.

    Raises:
        Unsuitable: If a block has a rule that is not read here.
    """

    def __init__(self, host: Host) -> None:
        for ports in host.blocks:
            if unknown := RECOGNITION_SCOPE.excluded_by(ports.arrays):
                raise Unsuitable(" and ".join(unknown))
        self.host, self.rows = host, SortedRows(host)
        self.omissions = self.rows.omissions
        #: The cost beside that of the jobs, the maxima, the set-ups and the ``rest`` of the rows.
        self.constant = self.rows.constant
        #: Whether they hold only for jobs that start at whole ticks of their blocks.
        self.needs_ticks = self.rows.needs_ticks
        self.jobs: list[FoundJob] = []
        self.arcs: dict[Pair, Arc] = {}
        self.lags: dict[Pair, Lag] = {}
        self.maxima: list[Maximum] = []
        #: By the column of a peak, its resource, and that resource's units in the user's 1.
        self.peaks: dict[int, tuple[FoundResource, int]] = {}
        for block in range(len(host.blocks)):
            self._add_block(block)
        self._owner = {column: job for job in self.jobs for column in job.columns}
        self._is_choice = host.mask(*CHOICES)

    def jobs_in(self, terms: Terms) -> list[FoundJob] | None:
        """The jobs that the terms are about, or None if a term belongs to no job, as a load does.

        The term of a machine that cannot run its job is always 0, and is passed over.
        """
        foreign = [column for column in terms if column not in self._owner]
        if foreign and not self._is_choice[foreign].all():
            return None
        jobs = dict.fromkeys(self._owner[c] for c in terms if c in self._owner)
        # So are all terms of a job that has no way left.
        return [job for job in jobs if job.ways]

    def setup_rate(self, block: int) -> float:
        """The cost of a unit of the user's time in set-ups."""
        ports, frame = self.host.blocks[block], self.host.frame(block)
        cost = sum(self.rows.cost.get(c, 0.0) for c in ports.measure("setup_time").tolist())
        return cost / float(frame.tick * ports.arrays.scale)

    def add_arc(self, arc: Arc) -> None:
        known = self.arcs.get(pair := (arc.before, arc.after), arc)
        self.arcs[pair] = Arc(*pair, max(arc.least, known.least), min(arc.most, known.most))

    def add_lag(self, lag: Lag) -> None:
        known = self.lags.get(pair := (lag.before, lag.after), lag)
        self.lags[pair] = Lag(*pair, max(lag.least, known.least))

    def _add_block(self, block: int) -> None:
        ports, tick = self.host.blocks[block], float(self.host.frame(block).tick)
        arrays, capacities = ports.arrays, list[FoundResource]()
        if (resources := arrays.resources) is not None:
            given = zip(resources.kind.tolist(), resources.steps, resources.names, strict=True)
            capacities = [FoundResource(kind, steps, block, name) for kind, steps, name in given]
            for column, number in zip(ports.measure("peak"), renewables(arrays), strict=False):
                self.peaks[int(column)] = capacities[number], resources.scale[number]
        jobs = list(_jobs(self.host, block, capacities))
        self.jobs += jobs
        for job, companion in zip(jobs, arrays.companion.tolist(), strict=True):
            job.order = job.order if companion < 0 else jobs[companion].order
            job.order.append(job)
        arcs = np.column_stack((arrays.arcs, arrays.delay, arrays.max_delay))
        for before, after, least, most in arcs.tolist():
            limit = math.inf if most == NEVER else most * tick
            self.add_arc(Arc(jobs[before], jobs[after], least * tick, limit))
        for before, after, least in arrays.lags.tolist():
            self.add_lag(Lag(jobs[before], jobs[after], least * tick))


def orders_of(jobs: Iterable[FoundJob]) -> list[list[FoundJob]]:
    """Each of their orders once."""
    return list({id(job.order): job.order for job in jobs}.values())


def _jobs(host: Host, block: int, capacities: list[FoundResource]) -> Iterator[FoundJob]:
    ports, (origin, exact_tick) = host.blocks[block], host.frame(block)
    arrays, tick = ports.arrays, float(exact_tick)
    present = ports.measure("present").tolist() or [-1] * arrays.job_count
    for number, ways in enumerate(_ways(ports, tick, capacities)):
        job = FoundJob(
            block,
            number,
            origin,
            unit=tick * arrays.scale,
            start=int(ports.start[number]),
            completion=int(ports.completion[number]),
            present=present[number],
            ways=ways,
            optional=bool(arrays.optional[number]),
            blocking=bool(arrays.blocking[number]),
            release=float(arrays.release[number]) * tick,
            horizon=ports.horizon * tick * arrays.scale,
        )
        if (fixed := int(arrays.fixed_start[number])) != NEVER:
            job.release, job.latest_start = max(job.release, fixed * tick), fixed * tick
        yield job


def _ways(ports: Ports, tick: float, capacities: list[FoundResource]) -> list[list[FoundWay]]:
    """By job, those in which it can run."""
    arrays, places, modes = ports.arrays, ports.presence.tolist(), ports.mode.tolist()
    demands: list[list[tuple[FoundResource, int]]] = [[] for _ in arrays.ways.job]
    if arrays.resources is not None:
        needs = np.column_stack(arrays.resources.needs(arrays.demand_of_ways))
        for way, resource, amount in needs.tolist():
            demands[way].append((capacities[resource], amount))

    @cache
    def longest_pause(machine: int, duration: int) -> float:
        """That is of a start just before the machine closes."""
        if machine == NO_MACHINE or not arrays.has_closed:
            return 0.0
        closed = arrays.closed_of(machine).clip(max=ports.horizon_ticks + 1)
        ends = after_open_time(closed, closed[:, 0], np.full(len(closed), duration))
        return float((ends - closed[:, 0] - duration).max(initial=0))

    ways: list[list[FoundWay]] = [[] for _ in range(arrays.job_count)]
    table = np.column_stack((*arrays.ways[1:], arrays.possible_ways)).tolist()
    for (job, machine, duration, mode, possible), demand in paced(zip(table, demands, strict=True)):
        place = places[job][-1 if machine == NO_MACHINE else machine]
        columns = (place,) if mode == NO_MODE else (place, modes[mode])
        times = duration * tick, longest_pause(machine, duration) * tick
        if possible:
            ways[job].append(FoundWay(machine, mode, *times, columns, tuple(demand)))
    return ways
