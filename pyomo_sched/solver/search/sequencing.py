"""The compact model of a block, in which binary variables order pairs of jobs."""

from dataclasses import dataclass

import numpy as np

from pyomo_sched.core.arrays import Floats, Ints, JobArrays
from pyomo_sched.core.features import Scope
from pyomo_sched.core.schedule import Schedule
from pyomo_sched.formulations.builder import Builder
from pyomo_sched.formulations.exact import lay_out_choice
from pyomo_sched.formulations.formulation import Part, Prices
from pyomo_sched.formulations.gaps import Gaps
from pyomo_sched.formulations.linear_ordering import Ordering
from pyomo_sched.formulations.measure_rows import MeasureRows
from pyomo_sched.formulations.ports import Ports, choice_values
from pyomo_sched.formulations.successors import Successors
from pyomo_sched.formulations.timing_rows import follow_arcs, respect_dates
from pyomo_sched.formulations.ways import BLOCK_FEATURES

#: The solver's own MIPs: these rows, or those by starts, with due dates as rows of the host. They
#: also complete and check every solution, so the solver refuses a block that they cannot take.
MIP_SCOPE = Scope('SolverFactory("sched")', BLOCK_FEATURES)
NO_PAIRS: Ints = np.zeros((0, 2), dtype=np.int64)


@dataclass(frozen=True, eq=False)
class Sequencing:
    """The jobs along ``chains`` keep their order. The first of ``parts`` places the others."""

    chains: Ints
    parts: tuple[Part, ...]

    @classmethod
    def of(cls, arrays: JobArrays, ordering: Ordering, chains: Ints = NO_PAIRS) -> "Sequencing":
        parts: list[Part] = [ordering]
        if arrays.setups is not None:
            # A link of a chain has a set-up unless a free job comes between.
            settled = np.append(ordering.settled, np.ones(len(chains), dtype=bool))
            ordering = Ordering(ordering.windows, np.concatenate((ordering.pairs, chains)), settled)
            parts = [ordering, Successors(ordering)]
        if arrays.has_breaks:
            parts.append(Gaps.of(arrays, ordering.windows))
        return cls(chains, tuple(parts))

    def lay_out(self, builder: Builder, ports: Ports) -> Prices:
        respect_dates(builder, ports)
        follow_arcs(builder, ports, np.concatenate((self.chains, ports.arrays.arcs)), "follows")
        prices = [part.lay_out(builder, ports) for part in self.parts]
        lay_out_choice(builder, ports)
        return next((each for each in prices if each is not None), Prices())

    def values(self, schedule: Schedule) -> Floats:
        own = [part.values(schedule) for part in self.parts]
        return np.concatenate([*own, choice_values(schedule)])


def tie_measures(builder: Builder, ports: Ports, prices: Prices | None = None) -> None:
    """The set-up time exactly with the ``prices`` of a formulation that orders the jobs, and else
    from below, as the peaks always are."""
    names = [name for name in ("setup_time", "peak") if len(ports.measure(name))]
    MeasureRows(names, prices or Prices(), exact=False).lay_out(builder, ports)
