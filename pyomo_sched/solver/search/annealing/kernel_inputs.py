"""A host's jobs and demands in the form that the kernels take."""

from collections import defaultdict
from collections.abc import Iterable, Sequence

import networkx as nx
import numpy as np

from pyomo_sched.core.arrays import FORBIDDEN, Floats, Ints
from pyomo_sched.formulations.program import Program
from pyomo_sched.solver.host.host import Host
from pyomo_sched.solver.search.annealing.annealer_kernel import Links
from pyomo_sched.solver.search.annealing.decoding_kernel import Columns, Lists, Operations, Rules
from pyomo_sched.solver.search.annealing.demands import Demand, Reading

#: More operations than this that wait for each other are not moved as one.
_LARGEST_FAMILY = 6
_LONGEST_LINKING_ROW = 400


def _ints(values: Iterable[int]) -> Ints:
    return np.fromiter(values, dtype=np.int64)


def _floats(values: Iterable[float]) -> Floats:
    return np.fromiter(values, dtype=np.float64)


def _lists(members: Sequence[Iterable[int]]) -> Lists:
    members = [list(group) for group in members]
    first = np.cumsum(_ints([0, *map(len, members)]))
    return Lists(first, _ints(member for group in members for member in group))


def operations_of(host: Host, bounded: Program) -> Operations:
    """Every block's jobs in one list, and every block's machines in another."""
    widest = max(ports.arrays.machine_count for ports in host.blocks)
    periods = max(ports.load.shape[1] for ports in host.blocks)
    counts = [len(ports.start) for ports in host.blocks]
    machines = np.cumsum([0, *(ports.arrays.machine_count for ports in host.blocks)])
    duration = np.full((host.job_count, widest), -1.0)
    assign = np.zeros(duration.shape, dtype=np.int64)
    load = np.full((machines[-1], periods), -1)
    for ports, first, machine in zip(host.blocks, np.cumsum([0, *counts]), machines, strict=False):
        arrays = ports.arrays
        cells = slice(first, first + arrays.job_count), slice(arrays.machine_count)
        able = (arrays.duration != FORBIDDEN) & (bounded.high[ports.assign] > 0.5)
        duration[cells] = np.where(able, arrays.duration / arrays.scale, -1.0)
        assign[cells] = ports.assign
        load[machine : machine + len(ports.load), : ports.load.shape[1]] = ports.load
    closed = np.where((load >= 0) & (bounded.high[load] == 0), np.arange(periods), 2**40)
    start, completion = host.columns("start"), host.columns("completion")
    return Operations(
        start,
        completion,
        assign,
        duration,
        first_machine=np.repeat(machines[:-1], counts),
        earliest_end=bounded.low[completion],
        latest_end=bounded.high[completion],
        tick=np.repeat([1 / ports.arrays.scale for ports in host.blocks], counts),
        load=load,
        next_closed=np.minimum.accumulate(closed[:, ::-1], axis=1)[:, ::-1].copy(),
    )


class Tables:
    def __init__(self, host: Host, bounded: Program) -> None:
        self.reading = reading = Reading(host, bounded)
        self.operations = operations = operations_of(host, bounded)
        self._operation = np.full(bounded.column_count, -1)
        self._operation[operations.start] = np.arange(host.job_count)
        self._loads = set(host.columns("load").tolist())
        #: The mean duration.
        self.typical = float(operations.duration[operations.duration >= 0].mean()) or 1.0
        self._choices = reading.choices()
        #: The own columns that some row pushes.
        self.pushed = sorted({c for d in reading.demands for c in d.targets} & reading.movable)
        self.rules = self._rules()
        self.columns = Columns(
            reading.low.copy(),
            reading.high.copy(),
            reading.integer.copy(),
            self._operation,
            _ints(self.pushed),
            _ints(self._choices),
            _ints(reading.cost),
            _floats(reading.cost.values()),
        )
        waits = bool(self._loads) or reading.rewards_waiting()
        self.links = Links(self._families(), *self._neighbours(), waits, self.typical)

    def _rules(self) -> Rules:
        """The rules that time the operations, and then those that price and check the result."""
        reading, graph = self.reading, nx.DiGraph()
        graph.add_nodes_from([*self.pushed, *sorted(reading.starts)])
        for demand in reading.demands:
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
        timing = [(d, t) for d, t in pushes if t in delaying and self._loads.isdisjoint(d.terms)]
        timed = {(id(demand), target) for demand, target in timing}
        pricing = [(d, t) for d, t in pushes if (id(d), t) not in timed and t in reading.movable]
        priced_at = {target: place for place, (_, target) in enumerate(pricing)}
        done_at = {id(demand): place for place, (demand, _) in enumerate(pricing)}

        def answers_for(demand: Demand) -> bool:
            """Whether its last push sees the final values, so that no check need follow."""
            if len(demand.targets) != 1:
                return False
            if demand.targets[0] in reading.starts:
                sure = (id(demand), demand.targets[0]) in timed
                return sure and reading.movable.intersection(demand.terms) <= set(self._choices)
            place = done_at.get(id(demand), -1)
            return place >= 0 and all(priced_at.get(c, -1) < place for c in demand.hurting)

        rules = [(demand, target, answers_for(demand)) for demand, target in timing + pricing]
        rules += [(demand, -1, True) for demand in reading.demands if not answers_for(demand)]
        woken: list[list[int]] = [[] for _ in self._operation]
        for number, (demand, _) in enumerate(timing):
            for column in demand.hurting:
                woken[column].append(number)
        return self._packed(rules, len(timing), _lists(woken))

    def _packed(self, rules: list[tuple[Demand, int, bool]], timing: int, woken: Lists) -> Rules:
        values: list[float] = []
        members, lows, weights = [], [], []
        for demand, target, counts in rules:
            pivot = demand.terms.get(target, 1.0)
            others = {column: v / pivot for column, v in demand.terms.items() if column != target}
            members.append(others)
            values.extend(others.values())
            lows.append(demand.low / pivot)
            weights.append(counts * pivot * self._time_per_unit(demand))
        return Rules(
            _lists(members),
            _floats(values),
            _floats(lows),
            _floats(weights),
            _ints(target for _, target, _ in rules),
            np.array([self._arc(demand) is not None for demand, _, _ in rules], dtype=bool),
            timing,
            woken,
        )

    def _time_per_unit(self, demand: Demand) -> float:
        """Puts every row's violation on the scale of time."""
        terms = demand.terms
        timed = [abs(v) for c, v in terms.items() if c in self.reading.starts or c in self._loads]
        if timed:
            return 1 / max(timed)
        return self.typical * len(terms) / sum(map(abs, terms.values())) if terms else 1.0

    def _arc(self, demand: Demand) -> tuple[int, int] | None:
        """(before, after) if the row makes one operation start after another, come what may."""
        starts = sorted(
            self.reading.starts.intersection(demand.terms), key=demand.terms.__getitem__
        )
        if len(starts) != 2 or demand.targets != starts[1:] or demand.terms[starts[0]] > 0:
            return None
        if demand.low < 0 or len(demand.hurting) < len(demand.terms) - 1:
            return None
        return int(self._operation[starts[0]]), int(self._operation[starts[1]])

    def _families(self) -> Ints:
        """By operation, the next in a ring of those on other blocks that rows tie it to."""
        graph, block = nx.Graph(), self.operations.first_machine
        for demand in self.reading.demands:
            if demand.targets and len(demand.terms) <= 2 * self.operations.assign.shape[1] + 4:
                tied = [c for c in demand.terms if self._operation[c] >= 0]
                tied += [c for c in demand.terms if c in self.reading.movable]
                nx.add_path(graph, [c for c in tied if not self.reading.integer[c]])
        sibling = np.arange(len(block))
        hubs = [column for column, degree in graph.degree if degree > _LARGEST_FAMILY]
        graph.remove_nodes_from(hubs)
        for component in nx.connected_components(graph):
            family = np.sort(self._operation[list(component)])
            family = family[family >= 0]
            if len(set(block[family])) == len(family) <= _LARGEST_FAMILY:
                sibling[family] = np.roll(family, -1)
        return sibling

    def _neighbours(self) -> tuple[Lists, Lists]:
        """The choices that share a row with each operation, and with each choice."""
        number = {column: index for index, column in enumerate(self._choices)}
        owner = self._operation.copy()
        able = self.operations.duration >= 0
        owner[self.operations.assign[able]] = np.nonzero(able)[0]
        of_operation: dict[int, set[int]] = defaultdict(set)
        of_choice: dict[int, set[int]] = defaultdict(set)
        for demand in self.reading.demands:
            choices = {number[column] for column in demand.terms if column in number}
            if 0 < len(choices) <= _LONGEST_LINKING_ROW:
                for column in demand.terms:
                    of_operation[int(owner[column])] |= choices
                for choice in choices:
                    of_choice[choice] |= choices - {choice}
        return (
            _lists([sorted(of_operation[index]) for index in range(len(able))]),
            _lists([sorted(of_choice[index]) for index in range(len(number))]),
        )
