"""What stands behind a block's interface variables."""

from dataclasses import dataclass
from typing import NamedTuple, Protocol

import numpy as np

from pyomo_sched.core.arrays import Floats, Ints
from pyomo_sched.core.schedule import Schedule
from pyomo_sched.formulations.builder import Builder
from pyomo_sched.formulations.ports import Ports


@dataclass(frozen=True)
class Relaxed:
    """A solver's solution of a block."""

    schedule: Schedule
    #: The value of the block's own objective.
    objective: float
    #: The factor by which long periods weaken a guarantee.
    stretch: float
    #: By job, in ticks, when it ends if it runs. None where ``schedule`` says it all.
    completion: Floats | None = None
    #: By job and place, where jobs may be present in part.
    assign: Floats | None = None
    #: The value of that measure, if the block has it.
    makespan: float | None = None


class Endings(NamedTuple):
    """Columns for the share of a job that ends at a tick. A job's add up to its presence."""

    job: Ints
    column: Ints
    tick: Ints
    #: The entries that have a column for ending some ticks later, and those columns.
    delayed: Ints = np.zeros(0, dtype=np.int64)
    delay: Ints = np.zeros(0, dtype=np.int64)


class Prices(NamedTuple):
    """The columns of a formulation through which the measures are priced, where it has such."""

    endings: Endings | None = None
    #: Columns, and the ticks of set-up that each stands for.
    setups: tuple[Ints, Ints] | None = None
    #: Columns that are no more than the greatest use of a resource or tool, and its number.
    uses: tuple[Ints, Ints] | None = None


class Part(Protocol):
    """Columns and rows. It holds no Pyomo component, so that cloning a model needs no care."""

    def lay_out(self, builder: Builder, ports: Ports) -> Prices | None:
        """Add the columns, and the rows that tie them to the ports."""

    def values(self, schedule: Schedule) -> Floats:
        """The values of those columns that stand for a nonpreemptive schedule."""


class Formulation(Part, Protocol):
    """A part that every nonpreemptive schedule within the horizon satisfies."""

    @property
    def name(self) -> str:
        """The value of ``formulation=`` that selects it."""

    @property
    def has_load(self) -> bool:
        """Whether a block with it has ``periods`` and ``load``."""

    def lay_out(self, builder: Builder, ports: Ports) -> Prices:
        """As for any part, with the columns by which ``MeasureRows`` can then price a job's end."""

    def read(self, ports: Ports, x: Floats, own: Floats) -> Relaxed:
        """The solution ``x`` as a schedule. ``own`` has the values of this part's columns."""
