"""A program in which some columns are the ports of scheduling problems."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from pyomo_sched.core.arrays import Bools, Floats, Ints
from pyomo_sched.core.schedule import Schedule
from pyomo_sched.formulations.ports import Ports
from pyomo_sched.formulations.program import Program
from pyomo_sched.formulations.sheet import Sheet
from pyomo_sched.solver.host.bound_tightening import tightened

#: From this ``Host.width`` on, an integer that is off by a solver's tolerance is worth a tick.
WIDE = 1e6


@dataclass(frozen=True, eq=False)
class Host:
    """A solution satisfies ``program``, with a nonpreemptive schedule in each block's ports."""

    program: Program
    blocks: tuple[Ports, ...]

    def sheet(self) -> Sheet:
        """The program with the rows among the ports, ready for a formulation of each block."""
        sheet = Sheet(self.program)
        for ports in self.blocks:
            ports.join(sheet)
        return sheet

    @cached_property
    def bounded(self) -> Program | None:
        """The program with the bounds that its rows imply; None if they contradict each other."""
        joined = self.sheet().program()
        low, integer = joined.low.copy(), joined.integer.copy()
        for ports in self.blocks:
            low[ports.start] = ports.arrays.earliest_start / ports.arrays.scale
            low[ports.completion] = low[ports.start] + ports.arrays.shortest / ports.arrays.scale
            integer[ports.assign] = True
        bounds = tightened(replace(joined, low=low, integer=integer))
        return None if bounds is None else replace(self.program, low=bounds[0], high=bounds[1])

    @cached_property
    def width(self) -> float:
        """The longest horizon or largest coefficient. It multiplies an integer's error."""
        horizons = [ports.horizon for ports in self.blocks]
        return float(max([np.abs(self.program.value).max(initial=0), *horizons]))

    @property
    def job_count(self) -> int:
        return sum(len(ports.start) for ports in self.blocks)

    def columns(self, *kinds: str) -> Ints:
        """Every block's columns of these kinds, such as "start"."""
        parts = [getattr(ports, kind).ravel() for kind in kinds for ports in self.blocks]
        return np.concatenate([np.zeros(0, dtype=np.int64), *parts])

    def mask(self, *kinds: str) -> Bools:
        """By column, whether it is a port of one of these kinds."""
        mask = np.zeros(self.program.column_count, dtype=bool)
        mask[self.columns(*kinds)] = True
        return mask

    @cached_property
    def own(self) -> Bools:
        """By column, whether it is the host's own and not a port."""
        return ~self.mask("columns")

    def with_schedules(self, x: Floats, schedules: Sequence[Schedule]) -> Floats:
        """``x`` with the true values of the schedules in the ports."""
        x = x[: self.program.column_count].copy()
        for ports, schedule in zip(self.blocks, schedules, strict=True):
            x[ports.columns] = ports.values(schedule)
        return x
