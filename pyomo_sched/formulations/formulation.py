"""What stands behind a block's interface variables."""

from dataclasses import dataclass
from typing import Protocol

from pyomo_sched.core.arrays import Floats
from pyomo_sched.core.schedule import Schedule
from pyomo_sched.formulations.ports import Ports
from pyomo_sched.formulations.sheet import Sheet


@dataclass(frozen=True)
class Relaxed:
    """A solver's solution of a block."""

    schedule: Schedule
    #: The value of ``weighted_completion``.
    objective: float
    #: The factor by which long periods weaken a guarantee.
    stretch: float


class Part(Protocol):
    """Columns and rows. It holds no Pyomo component, so that cloning a model needs no care."""

    def lay_out(self, sheet: Sheet, ports: Ports) -> None:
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

    def read(self, ports: Ports, x: Floats, own: Floats) -> Relaxed:
        """A feasible solution, of which ``own`` is the values of the part's columns."""
