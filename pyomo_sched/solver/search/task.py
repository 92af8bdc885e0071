"""What the steps of one search share."""

import math
from collections import deque
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from pyomo_sched.core.arrays import Floats
from pyomo_sched.core.time.clock import Clock
from pyomo_sched.formulations.formulation import Part
from pyomo_sched.formulations.program import Program
from pyomo_sched.solver.host.host import Host
from pyomo_sched.solver.host.integrality import cost_is_whole, starts_are_whole
from pyomo_sched.solver.inner.request import Answer, Inner, Request
from pyomo_sched.solver.search.cuts import Cuts
from pyomo_sched.solver.search.incumbent import HostIncumbent, Solution

#: Past this ``Host.width``, solvers have been seen to cut off true solutions.
_WIDEST_TRUSTED = 1e8
#: A solver's bound may be too high by this part of the terms of the cost.
_SOLVER_ERROR = 1e-11


@dataclass
class Task:
    host: Host
    inner: Inner
    incumbent: HostIncumbent
    clock: Clock
    rng: np.random.Generator
    #: Whether the host's program has all its rows.
    linear: bool
    #: The most cores to use, if the user has said.
    threads: int | None = None
    #: Promising points, feasible or not: for the annealing, and for a solver to complete.
    seeds: deque[Floats] = field(default_factory=lambda: deque(maxlen=3))
    hints: deque[Floats] = field(default_factory=lambda: deque(maxlen=2))
    #: Whether the search ends with its first solution.
    wants_any: bool = False

    @property
    def bounded(self) -> Program:
        """The host's program with tightened bounds. A search begins only if there is one."""
        assert self.host.bounded is not None
        return self.host.bounded

    @cached_property
    def whole_starts(self) -> bool:
        """Whether it is proved that some best solution starts every job at a whole tick."""
        return self.linear and starts_are_whole(self.host)

    @cached_property
    def cuts(self) -> list[Cuts]:
        """By block."""
        return [Cuts(self.host, self.bounded, ports) for ports in self.host.blocks]

    @property
    def provable(self) -> bool:
        """Whether the host's numbers are close enough together to take a solver's proof."""
        return self.host.width <= _WIDEST_TRUSTED

    @property
    def open(self) -> bool:
        """Whether there is reason and time to go on."""
        content = self.wants_any and self.incumbent.best is not None
        return not (self.incumbent.finished or content) and self.clock.left > 0

    def take_seeds(self) -> list[Floats]:
        """The latest last. Several threads may ask."""
        taken = []
        with suppress(IndexError):
            while True:
                taken.append(self.seeds.popleft())
        return taken

    def prove_by_bounds(self) -> None:
        """Give the incumbent what is known before any search. The host must have ``bounded``."""
        self.incumbent.whole_cost = self.whole_starts and cost_is_whole(self.host)
        self.incumbent.prove(self.bounded.least_cost())

    def solve(self, program: Program, seconds: float, **details: Any) -> Answer:
        if self.provable:
            enough = details.pop("enough", lambda _: False)
            details["enough"] = lambda bound: enough(bound - _SOLVER_ERROR * abs(bound))
            answer = self.inner.solve(Request(program, seconds, self.clock, **details))
            terms = 0.0 if answer.x is None else float(np.abs(program.cost * answer.x).sum())
            size = max(terms, abs(answer.bound)) if math.isfinite(answer.bound) else 0.0
            return replace(answer, bound=answer.bound - _SOLVER_ERROR * size)
        # Solvers cut off true solutions here. Their points can be checked, their proofs cannot.
        details.pop("enough", None)
        answer = self.inner.solve(Request(program, seconds, self.clock, **details))
        return Answer("unbounded" if answer.status == "unbounded" else "stopped", answer.x)

    def variant(self, host: Host, seconds: float) -> "Task":
        """A search of its own on another host with the same first columns."""
        incumbent = HostIncumbent(host, self.inner.precision, self.incumbent.also_holds)
        clock = self.clock.within(seconds)
        return Task(host, self.inner, incumbent, clock, self.rng, self.linear, self.threads)


def lifted(solution: Solution, parts: Sequence[Part]) -> Floats:
    """A solution as a point of the program that has one of ``parts`` for each block."""
    own = (part.values(each) for part, each in zip(parts, solution.schedules, strict=True))
    return np.concatenate([solution.x, *own])
