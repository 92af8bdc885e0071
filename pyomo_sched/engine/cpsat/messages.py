"""What the two processes tell each other, as pickles."""

from typing import NamedTuple

from pyomo_sched.core.arrays import Ints, JobArrays
from pyomo_sched.core.costs import Costs
from pyomo_sched.formulations.program import Program


class FoundStarts(NamedTuple):
    """A schedule, in the arguments of ``schedule_from_starts``."""

    machine: Ints
    start: Ints
    order: Ints
    mode: Ints


class Question(NamedTuple):
    """Asks for the best schedule of a normal form. It ends the search for an earlier request."""

    arrays: JobArrays
    #: In whole numbers.
    costs: Costs
    #: By job. The search may leave out any schedule that passes these ...
    latest_end: Ints
    #: ... or that costs more than this.
    most_cost: int | None
    hint: FoundStarts | None
    cores: int
    seed: int
    #: If given, the search ends after about so many seconds' worth of counted work.
    effort: float | None = None


class HostedPlant(NamedTuple):
    """A block of a larger model."""

    arrays: JobArrays
    #: By job.
    latest_end: Ints
    #: By kind of port, such as "start", its columns in the program.
    ports: dict[str, Ints]
    #: The time at which the first period of "load" begins.
    first_period: int


class FoundValues(NamedTuple):
    """A solution of a larger model: a schedule for each block, and a value for each column."""

    schedules: tuple[FoundStarts, ...]
    values: Ints


class HostQuestion(NamedTuple):
    """Asks for the best solution of a program in which some columns are the ports of blocks."""

    #: All its numbers are whole, and each column is an integer with finite bounds.
    program: Program
    #: By column, how many of its steps make 1.
    steps: Ints
    blocks: tuple[HostedPlant, ...]
    #: Of its values, only those of the columns that ``program`` marks as integer are suggested.
    hint: FoundValues | None
    #: Whether to search only near the best solution, which proves nothing.
    stays_near: bool
    cores: int
    seed: int
    effort: float | None = None


class Ready(NamedTuple):
    """The child has loaded OR-Tools."""


class Bound(NamedTuple):
    """No schedule that the request allows costs less. Infinity says that it allows none."""

    cost: float


class Done(NamedTuple):
    """Each request's last answer."""


class Failed(NamedTuple):
    """The child is of no further use."""

    reason: str


#: ``None`` only ends the search for an earlier request.
Asked = Question | HostQuestion | None
Answer = Ready | FoundStarts | FoundValues | Bound | Done | Failed
