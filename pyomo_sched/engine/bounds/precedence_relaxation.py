"""The LP in completion times, with the arcs priced out. It works at any size.

A price on C_k >= C_j + p_k moves weight from k to j, and what is left is solved by preemptive
WSPT. The best prices give the optimum of the LP.
"""

import numpy as np

from pyomo_sched.core.graph import adjacency
from pyomo_sched.engine.bounds.precedence_relaxation_kernel import shift_weights
from pyomo_sched.engine.bounds.preemptive_wspt import preemptive_wspt
from pyomo_sched.engine.running.kernel_inputs import Graph, OneMachine
from pyomo_sched.engine.running.search import Search

_MOMENTUM = 0.7
#: The first step of a price, in mean weights, and the rounds after which it has halved.
_FIRST_PACE = 0.3
_HALVED_AFTER = 20
#: The least part of a new subgradient in its mean size, and the most of the past in ``average``.
_LEAST_NEWS = 0.05
_MOST_MEMORY = 0.995


class PrecedenceRelaxation:
    """``flow`` has the price of each arc, and ``weight`` what those leave to each job."""

    def __init__(self, search: Search, machine: OneMachine) -> None:
        self._search, self._machine = search, machine
        arrays = search.arrays
        self.by_release = np.argsort(machine.release)
        self._tails, self._heads = arrays.arcs[:, 0].copy(), arrays.arcs[:, 1].copy()
        numbered = np.column_stack((self._heads, np.arange(len(self._heads))))
        self._into = Graph(*adjacency(arrays.job_count, numbered))
        self._topological = arrays.topological.copy()
        self.flow = np.zeros(len(self._heads))
        self.weight = machine.weight.copy()
        self._direction = np.zeros(len(self._heads))
        self._size = np.zeros(len(self._heads))
        self._rounds = 0
        self.work = 250 * arrays.job_count + 30 * len(self.flow) + 100_000
        self._evaluate()
        #: Completion times, averaged over recent prices.
        self.average = self._completion

    def _evaluate(self) -> None:
        machine = self._machine
        #: The preemptive schedule at the present prices.
        self.table = preemptive_wspt(
            machine.duration, self.weight, machine.release, self.by_release
        )
        self._completion = self.table.mean_busy_time(len(machine.duration)) + machine.duration / 2
        bound = (self.weight * self._completion).sum()
        bound += (self.flow * machine.duration[self._heads]).sum()
        magnitude = bound + self.flow.sum() * self._completion.max()
        self._search.prove(float(bound - self._search.margin(magnitude)))

    def step(self) -> None:
        """Move the prices along a smoothed subgradient, each at its own pace."""
        machine = self._machine
        self._rounds += 1
        late = self._completion[self._tails] + machine.duration[self._heads]
        slope = late - self._completion[self._heads]
        self._direction += (1 - _MOMENTUM) * (slope - self._direction)
        self._size += max(_LEAST_NEWS, 1 / self._rounds) * (np.abs(slope) - self._size)
        pace = _FIRST_PACE * machine.weight.mean() / (1 + self._rounds / _HALVED_AFTER)
        self.flow += pace * self._direction / (self._size + 1e-9)
        np.maximum(self.flow, 0, out=self.flow)
        shift_weights(
            machine.weight, self._into, self._tails, self._topological, self.flow, self.weight
        )
        self._evaluate()
        memory = min(self._rounds / (self._rounds + 5), _MOST_MEMORY)
        self.average = memory * self.average + (1 - memory) * self._completion
