"""A host's demands and choices in the form that the kernels take."""

import math
from collections import defaultdict
from collections.abc import Iterable, Sequence
from typing import Any

import networkx as nx
import numpy as np

from pyomo_sched.core.arrays import Ints
from pyomo_sched.core.tables.resources import STOCK
from pyomo_sched.engine.general.lists.placement_kernel import NO_WAY
from pyomo_sched.engine.general.lists.profile_kernel import AMOUNT, Profiles
from pyomo_sched.engine.running.compiling import Records, records
from pyomo_sched.solver.host.host import WIDE, Host
from pyomo_sched.solver.pacing import paced
from pyomo_sched.solver.search.annealing.demands import Demand, Reading
from pyomo_sched.solver.search.annealing.joint_plant import JointPlant
from pyomo_sched.solver.search.annealing.moves_kernel import ChosenColumn, HostLinks, JobLinks
from pyomo_sched.solver.search.annealing.rows_kernel import (
    NONE,
    Cap,
    ColumnRecord,
    Entry,
    HostAlgebra,
    JobColumns,
    Lists,
    MachineColumns,
    OrderingBinary,
    RowRecord,
    WayColumns,
)
from pyomo_sched.solver.search.annealing.ties import Ties

#: A row with more integer variables than this does not make them neighbours.
_LONGEST_LINKING_ROW = 400
#: The greatest share of the moves that change only choices.
_MOST_CHOOSING = 0.1
#: Where rows limit which jobs run, how often one is brought in only in exchange for another.
_EXCHANGING = 0.4


def _ints(values: Iterable[int]) -> Ints:
    return np.fromiter(values, dtype=np.int64)


def _lists(members: Sequence[Iterable[int]]) -> Lists:
    members = [list(group) for group in members]
    first = np.cumsum(_ints([0, *map(len, members)]))
    return Lists(first, _ints(member for group in members for member in group))


def _table(kind: Any, rows: Sequence[Sequence[float]]) -> Records:
    columns = list(zip(*rows, strict=True)) or [()] * len(kind._fields)
    return records(kind, **dict(zip(kind._fields, columns, strict=True)))


class Tables:
    """``ways`` has the joint plant's mode for each way of the placement step."""

    def __init__(self, host: Host, reading: Reading, joint: JointPlant, ways: Ints) -> None:
        self._host, self._reading, self._joint, self._ways = host, reading, joint, ways
        self._loads = set(host.columns("load").tolist())
        #: The mean duration.
        self.typical = float(np.mean([p.mean_duration for p in host.blocks if len(p.start)]))
        self._pushed = {c for d in reading.demands for c in d.targets} & reading.movable
        self._timing, self._pricing = self._pushes()
        self._peaks = self._peak_steps()
        #: The columns whose values at rest are part of a solution, and the step of each.
        self._choices = dict.fromkeys(reading.choices(), 1.0)
        self._choices |= dict.fromkeys(reading.restless, float(joint.ticks.min()))
        used = set(reading.cost).union(*(demand.terms for demand in reading.demands))
        self._choices |= {
            column: step for column, (_, step) in self._peaks.items() if column in used
        }
        named = {column for demand, _ in self._timing for column in demand.terms}
        self._early = (named & reading.movable) | self._peaks.keys() | reading.orderings.keys()

    def _peak_steps(self) -> dict[int, tuple[int, float]]:
        """By column of a peak: the plant's resource, and the step of which it is a multiple."""
        resources, peaks = self._joint.arrays.resources, {}
        for ports, first in zip(self._host.blocks, self._joint.first_resource, strict=False):
            if resources is not None and ports.arrays.resources is not None:
                own = first + np.flatnonzero(ports.arrays.resources.kind != STOCK)
                for resource, column in zip(own, ports.measure("peak").tolist(), strict=False):
                    step = np.gcd.reduce(resources.amount[resources.resource == resource]) or 1
                    most = resources.greatest[resource] / resources.scale[resource]
                    self._reading.high[column] = min(self._reading.high[column], most)
                    peaks[column] = int(resource), step / resources.scale[resource]
        return peaks

    def _pushes(self) -> tuple[list[tuple[Demand, int]], list[tuple[Demand, int]]]:
        """Each demand with each of its targets: those that can delay a job, and the others."""
        reading, graph = self._reading, nx.DiGraph()
        graph.add_nodes_from([-1, *sorted(self._pushed), *sorted(reading.starts)])
        for demand in paced(reading.demands):
            for tier, target in enumerate(demand.targets):
                sources = [*demand.hurting, *demand.targets[:tier]]
                graph.add_edges_from((target, c) for c in sources if c in reading.movable)
        graph.add_edges_from((-1, start) for start in sorted(reading.starts))
        delaying = nx.descendants(graph, -1)
        rank = {column: place for place, column in enumerate(nx.dfs_postorder_nodes(graph))}
        pushes = sorted(
            ((demand, target) for demand in reading.demands for target in demand.targets),
            key=lambda push: (push[1] in reading.starts, rank[push[1]]),
        )
        # These are known only once every job has its place.
        surveyed = self._loads | set(self._host.columns("setup_time").tolist())
        timing, pricing = [], []
        for demand, target in pushes:
            if target in delaying and surveyed.isdisjoint(demand.terms):
                timing.append((demand, target))
            elif target in reading.movable:
                pricing.append((demand, target))
        return timing, pricing

    def _row_table(self) -> tuple[Records, Records]:
        """The rows that time the jobs, and then those that price and check the result."""
        reading = self._reading
        priced_at = {target: place for place, (_, target) in enumerate(self._pricing)}
        # A push that sees the final values needs no check after it.
        final = {
            id(demand)
            for place, (demand, _) in enumerate(self._pricing)
            if len(demand.targets) == 1
            and all(priced_at.get(c, -1) < place for c in demand.hurting)
        }
        checks = [(demand, NONE) for demand in reading.demands if id(demand) not in final]
        rows, entries = [], list[tuple[int, float, int]]()
        for demand, target in paced([*self._timing, *self._pricing, *checks]):
            first, pivot = len(entries), demand.terms.get(target, 1.0)
            if (
                target != NONE
                and reading.integer[target]
                and (reading.low[target], reading.high[target]) == (0, 1)
            ):
                # Beside a greater big-M, a tick would count as rounding.
                pivot = min(pivot, WIDE)
            own = ((c, v / pivot, reading.job[c]) for c, v in demand.terms.items() if c != target)
            entries += sorted(own, key=lambda entry: entry[2] == NONE)
            counts = target == NONE or id(demand) in final
            weight = counts * pivot * self._time_per_unit(demand)
            rows.append((first, len(entries), demand.low / pivot, target, weight))
        return _table(RowRecord, rows), _table(Entry, entries)

    def _time_per_unit(self, demand: Demand) -> float:
        """Puts every row's violation on the scale of time."""
        terms = demand.terms
        timed = [abs(v) for c, v in terms.items() if c in self._reading.starts or c in self._loads]
        if timed:
            return 1 / max(timed)
        return self.typical * len(terms) / sum(map(abs, terms.values())) if terms else 1.0

    def rows(self, profiles: Profiles) -> HostAlgebra:
        host, reading, joint = self._host, self._reading, self._joint
        start, job = host.columns("start"), _ints([*reading.job, NONE])
        holding: list[list[int]] = [[] for _ in start]
        woken: list[list[int]] = [[] for _ in job]
        by_way, present = np.zeros(len(start), dtype=bool), host.present
        for number, (demand, target) in enumerate(paced(self._timing)):
            for source in reading.movable.intersection(demand.hurting):
                woken[source].append(number)
            for other in reading.jobs_in(demand) - {job[target]}:
                woken[start[other]].append(number)
            if (held := job[target]) != NONE:
                holding[held].append(number)
                own = {c for c in demand.terms if reading.job[c] == held}
                by_way[held] |= bool(own - {target, present[held]})
        rest, high = np.append(reading.low * host.own, 0.0), np.append(reading.high, 0.0)
        rest[list(self._peaks)] = high[list(self._peaks)]
        moving = sorted(self._early) + sorted((self._pushed | self._choices.keys()) - self._early)
        orderings = [
            (column, *pair, value)
            for column, pairs in reading.orderings.items()
            for pair, value in pairs.items()
        ]
        costs = [(c, value, NONE) for c, value in reading.cost.items() if c not in self._loads]
        setup_time = _ints(p.measure("setup_time").max(initial=NONE) for p in host.blocks)
        (place, mode), (rows, entries) = joint.columns[:, self._ways], self._row_table()
        return HostAlgebra(
            rest.copy(),
            records(
                ColumnRecord, rest=rest, ceiling=high, integer=[*reading.integer, False], job=job
            ),
            high,
            records(
                JobColumns,
                start=start,
                length=host.columns("completion"),
                present=present,
                tick=joint.ticks[joint.block],
                shown=np.full(len(start), NO_WAY),
                by_way=by_way,
            ),
            records(WayColumns, place=place, mode=mode),
            records(
                MachineColumns,
                tick=joint.ticks[joint.machine_block],
                setup_time=setup_time[joint.machine_block],
            ),
            *self._load_tables(),
            rows=rows,
            relaying=sum(target not in reading.starts for _, target in self._timing),
            timing=len(self._timing),
            entries=entries,
            costs=_table(Entry, costs),
            holding=_lists(holding),
            woken=_lists(woken),
            moving=_ints(moving),
            early=len(self._early),
            orderings=_table(OrderingBinary, orderings),
            caps=self._caps(profiles),
            stack=np.zeros(2 + 2 * len(self._early), dtype=np.int64),
        )

    def _load_tables(self) -> tuple[Any, Any]:
        blocks, reading = self._host.blocks, self._reading
        periods = max(ports.load.shape[1] for ports in blocks)
        padding = [((0, 0), (0, periods - ports.load.shape[1])) for ports in blocks]
        load = np.concatenate(
            [
                np.pad(p.load, pad, constant_values=NONE)
                for p, pad in zip(blocks, padding, strict=True)
            ]
        )
        prices = np.zeros(len(reading.job) + 1)
        prices[list(reading.cost)] = list(reading.cost.values())
        bill = np.pad(prices[load].cumsum(axis=1), ((0, 0), (1, 0)))
        is_named = any(not self._loads.isdisjoint(demand.terms) for demand in reading.demands)
        return load if is_named else load[:, :0].copy(), bill

    def _caps(self, profiles: Profiles) -> Records:
        """Not the last row of a resource, which is past the horizon and has enough for any job."""
        caps, resources = [], self._joint.arrays.resources
        for column, (resource, _) in self._peaks.items():
            assert resources is not None
            own, units = profiles.resources[resource], resources.scale[resource]
            for row in range(own.first_step, own.last_step - 1):
                caps.append((row, column, profiles.capacity[row, AMOUNT], units))
        return _table(Cap, caps)

    def links(self, ties: Ties, waiting_pays: bool) -> HostLinks:
        reading, joint, count = self._reading, self._joint, self._host.job_count
        number = {column: index for index, column in enumerate(self._choices)}
        of_job: dict[int, set[int]] = defaultdict(set)
        of_choice: dict[int, set[int]] = defaultdict(set)
        firm, ways = ties.mirror != np.arange(count), set(joint.columns.ravel().tolist())
        exchanging, present = np.zeros(count), set(self._host.present.tolist())
        for demand in paced(reading.demands):
            if len(together := present.intersection(demand.terms)) > 1:
                exchanging[[reading.job[column] for column in together]] = _EXCHANGING
            firm[[reading.job[column] for column in ways.intersection(demand.terms)]] = True
            choices = {number[column] for column in demand.terms if column in number}
            if 0 < len(choices) <= _LONGEST_LINKING_ROW:
                for job in reading.jobs_in(demand):
                    of_job[job] |= choices
                for choice in choices:
                    of_choice[choice] |= choices - {choice}
        table, held, far_reaching = [], list[set[int]](set() for _ in number), set(self._peaks)
        for demand, target in paced(self._timing):
            for column in number.keys() & demand.terms.keys():
                if target in reading.starts:
                    held[number[column]].add(reading.job[target])
                else:
                    far_reaching.add(column)
        for column, step in self._choices.items():
            low = step * math.ceil(reading.low[column] / step - 1e-6)
            high = step * math.floor(reading.high[column] / step + 1e-6)
            table.append(
                (column, low, high, step, reading.cost.get(column, 0.0), column in far_reaching)
            )
        return HostLinks(
            records(
                JobLinks,
                block=joint.block,
                rival=ties.rival,
                mirror=ties.mirror,
                exchanging=exchanging,
                firm=firm,
            ),
            joint.label[self._ways],
            _table(ChosenColumn, table),
            _lists([sorted(of_job[index]) for index in range(count)]),
            _lists([sorted(of_choice[index]) for index in range(len(number))]),
            _lists(list(map(sorted, held))),
            choosing=min(_MOST_CHOOSING, len(number) / count),
            kept_holds=np.zeros(count * waiting_pays, dtype=np.int64),
            flipped=np.full(2, NONE),
            old_values=np.zeros(2),
        )
