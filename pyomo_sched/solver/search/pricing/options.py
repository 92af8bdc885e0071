"""Where and when each job of a block may run, whatever the grid of periods."""

from collections import defaultdict

import numpy as np

from pyomo_sched.core.arrays import Floats, Ints
from pyomo_sched.core.piece_table import PieceTable
from pyomo_sched.core.tables.modes import NO_MODE
from pyomo_sched.formulations.ports import Ports
from pyomo_sched.formulations.ways import finite_setups, place_of
from pyomo_sched.formulations.windows import Windows, spread
from pyomo_sched.solver.pacing import paced
from pyomo_sched.solver.search.cuts import Cuts
from pyomo_sched.solver.search.pricing.cases import cases_of
from pyomo_sched.solver.search.task import Task
from pyomo_sched.solver.switches import is_on

#: In ticks. A start that was worked out from the host's rows may be off by so much.
NOISE = 1e-4
#: A date is common if the windows of this part of the jobs begin or end there.
_COMMON = 0.2


class BlockOptions:
    """A lane is a machine, or all of them if none stands out. Jobs without a machine have one more.
    An option is a way to run a job in a lane, in one of its cases if it has any."""

    def __init__(self, task: Task, ports: Ports, cuts: Cuts) -> None:
        self.ports, self.cuts, arrays, program = ports, cuts, ports.arrays, task.host.program
        self.load_cost = program.cost[ports.load]
        self.load_in_rows = bool(np.isin(ports.load, program.column).any())
        self.pooled = not task.host.has_plant and task.host.pools(ports)
        self.count = 1 if self.pooled else ports.presence.shape[1]
        windows, ways = Windows.of(ports, task.bounded), arrays.ways
        self.cases = (
            cases_of(task.host, task.bounded, ports, windows, self.count) if is_on("cases") else {}
        )
        counts = np.ones(arrays.job_count, dtype=np.int64)
        counts[list(self.cases)] = [len(cases.values) for cases in self.cases.values()]
        place = place_of(arrays, ways.machine)
        is_open = (place < self.count) & arrays.possible_ways & (task.bounded.high[ports.way] > 0.5)
        way, case = spread(0 * place, counts[ways.job] * is_open)
        job, lane = ways.job[way], place[way]
        first, last = windows.first[job, lane] * 1.0, windows.last[job, lane] * 1.0
        for number, cases in self.cases.items():
            own = job == number
            first[own], last[own] = (ends[case[own], lane[own]] for ends in cases[-2:])
        last = np.minimum(last, ports.horizon_ticks - ways.duration[way])
        kept = first <= last
        #: By option, in order of job. Times are in ticks.
        self.job, self.case, self.lane, self.first, self.last = (
            each[kept] for each in (job, case, lane, first, last)
        )
        self.machine, self.mode = ways.machine[way[kept]], ways.mode[way[kept]]
        self.duration = ways.duration[way[kept]] * 1.0
        self.lead = _least_setups(ports)[self.job] * 1.0
        #: Whether its machine has closed time.
        self.pauses = np.zeros(len(self.job), dtype=bool)
        for _, options in arrays.by_calendar(arrays.closed, self.machine):
            self.pauses[options] = True
        #: Its number among its job's modes, or else its lane. A ``PushCut`` goes by that.
        self.variant = self.lane
        if arrays.modes is not None:
            number = self.mode - arrays.modes.first[self.job]
            self.variant = np.where(self.mode == NO_MODE, self.lane, number)
        self._by_job = np.searchsorted(self.job, np.arange(arrays.job_count + 1))
        #: With the options of its job, each push that the cases do not account for.
        self.pushes = [
            (push, self.options_of(push.job))
            for push in cuts.pushes
            if push.job not in self.cases or push.column not in self.cases[push.job].columns
        ]

    def options_of(self, job: int) -> Ints:
        return np.arange(self._by_job[job], self._by_job[job + 1])

    def holding(self, table: PieceTable) -> tuple[Ints, Floats]:
        """The options in which these pieces can start as they do, each with that start."""
        piece, option = spread(self._by_job[table.job], self._by_job[table.job + 1])
        start = table.start[piece]
        holds = (self.first[option] - 1 < start) & (start < self.last[option] + 1)
        holds &= self.mode[option] == table.mode_rows[piece]
        holds &= self.pooled | (self.machine[option] == table.machine[piece])
        return option[holds], start[holds]

    def common_dates(self) -> Floats:
        """Those at which many jobs' windows begin or end, as at the start and end of a shift."""
        ends = np.append(self.first, self.last + self.duration).round()
        dates, jobs = np.unique(
            np.unique([ends, np.tile(self.job, 2)], axis=1)[0], return_counts=True
        )
        return dates[jobs > max(1, _COMMON * len(self.ports.start))]

    def kinks(self) -> Floats:
        """By option, the starts at which a push bends, filled up with its first."""
        found, scale = defaultdict(set), self.ports.arrays.scale
        for push, options in paced(self.pushes):
            for option in options.tolist():
                found[option].update(push.kinks(self.variant[option]))
        kinks = np.repeat(self.first[:, None], max(map(len, found.values()), default=0), axis=1)
        for option, starts in found.items():
            kinks[option, : len(starts)] = np.array(list(starts)) * scale
        return kinks


def _least_setups(ports: Ports) -> Ints:
    """By job, the time ahead of it in which its machine runs nothing else."""
    setups = finite_setups(ports.arrays)
    if setups is None:
        return np.zeros(ports.arrays.job_count, dtype=np.int64)
    table, sizes = setups.tables.min(axis=0), np.bincount(setups.family)
    alone = np.flatnonzero(sizes == 1)
    table[alone, alone] = table.max()
    return table.min(axis=0)[setups.family]
