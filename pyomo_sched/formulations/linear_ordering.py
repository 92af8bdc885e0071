"""Binary variables that say which of two jobs on a machine comes first."""

from dataclasses import dataclass

import numpy as np

from pyomo_sched.core.arrays import Bools, Floats, Ints, inverse_permutation
from pyomo_sched.core.schedule import (
    Schedule,
    timing_of,
)
from pyomo_sched.formulations.ports import Ports
from pyomo_sched.formulations.sheet import Sheet, Term
from pyomo_sched.formulations.windows import Windows
from pyomo_sched.rounding.list_scheduling import order_of


@dataclass(frozen=True, eq=False)
class Ordering:
    """Keeps the two jobs of each pair apart. Its size does not depend on the horizon."""

    windows: Windows
    #: A row of two jobs for each pair.
    pairs: Ints
    #: The pairs whose second job may not come first.
    settled: Bools

    @classmethod
    def of(cls, windows: Windows, jobs: Bools) -> "Ordering":
        """Every pair that has one of ``jobs``, and may share a machine."""
        able = windows.widths > 0
        chosen, everyone = np.flatnonzero(jobs), np.arange(len(jobs))
        wanted = (able[chosen] @ able.T) & (~jobs | (chosen[:, None] < everyone))
        one, other = np.nonzero(wanted)
        return cls(windows, np.column_stack((chosen[one], other)), np.zeros(len(one), dtype=bool))

    def lay_out(self, sheet: Sheet, ports: Ports) -> None:
        first, second = self._both_ways
        possible = np.append(np.ones_like(self.settled), ~self.settled)
        ahead = sheet.columns("ahead", len(first), high=possible, integer=True)
        self._choose(sheet, ports, ahead.reshape(2, -1))

        arrays, able = ports.arrays, self.windows.widths > 0
        last_end = np.where(able, self.windows.last + arrays.duration, 0).max(axis=1, initial=0)
        first_start = self.windows.first.min(axis=1)
        overlap = np.maximum(last_end[first] - first_start[second], 0) / arrays.scale
        row = np.arange(len(ahead))
        terms: list[Term] = [(row, ports.completion[first], 1), (row, ports.start[second], -1)]
        sheet.rows("apart", len(row), [*terms, (row, ahead, overlap)], high=overlap)

        # A job waits for all that are ahead of it. On one machine this alone gives Smith's rule.
        jobs, work = np.arange(arrays.job_count), arrays.shortest[first] / arrays.scale
        if len(row):
            terms = [(jobs, ports.start, 1), (second, ahead, -work)]
            sheet.rows("queues", len(jobs), terms, low=first_start.min() / arrays.scale)

    def values(self, schedule: Schedule) -> Floats:
        first, second = self._both_ways
        place, machine = inverse_permutation(order_of(schedule)), timing_of(schedule).machine
        return ((place[first] < place[second]) & (machine[first] == machine[second])) * 1.0

    @property
    def _both_ways(self) -> tuple[Ints, Ints]:
        return self.pairs.T.ravel(), self.pairs.T[::-1].ravel()

    def _choose(self, sheet: Sheet, ports: Ports, ahead: Ints) -> None:
        """Of two jobs on the same machine, one is ahead."""
        one_machine = ports.arrays.machine_count == 1
        terms: list[Term] = [(np.arange(len(self.pairs)), ahead, 1)]
        sheet.rows("one_way", len(self.pairs), terms, 1 if one_machine else -np.inf, 1)
        if not one_machine:
            pair, machine = np.nonzero((self.windows.widths > 0)[self.pairs].all(axis=1))
            row = np.arange(len(pair))
            terms = [(row, ports.assign[self.pairs[pair].T, machine], 1), (row, ahead[:, pair], -1)]
            sheet.rows("shared", len(row), terms, high=1)
