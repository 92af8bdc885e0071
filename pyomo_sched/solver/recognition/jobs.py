"""What is known of each job of a host. Times are in the user's unit, from the block's origin."""

import math
from dataclasses import dataclass, field
from fractions import Fraction
from typing import Any, NamedTuple

from pyomo_sched.core.arrays import Ints
from pyomo_sched.formulations.program import ROUNDING
from pyomo_sched.solver.host.substitution import Row, Terms

#: Numbers that differ by this part of their size at most are the same.
SAME = 8 * ROUNDING


def same(one: float, other: float) -> bool:
    return math.isclose(one, other, rel_tol=SAME, abs_tol=1e-9)


class Line(NamedTuple):
    """``slope * time + constant``."""

    slope: float
    constant: float

    def at(self, time: float) -> float:
        return self.slope * time + self.constant

    def meets(self, other: "Line") -> float:
        return (other.constant - self.constant) / (self.slope - other.slope)


class Rise(NamedTuple):
    """A rise in a job's cost, or in its slope, for an end after ``date``."""

    date: float
    rise: float


@dataclass(eq=False)
class FoundResource:
    """A resource, a tool or a stock."""

    kind: int
    #: Rows (from, capacity), in the ticks of ``block``. With no block it never changes.
    steps: Ints
    block: int | None
    #: The user's, if it is one of the block's own.
    name: Any = None


class FoundWay(NamedTuple):
    """One of a job's modes, or one of its machines."""

    #: Its machine and its row of the modes, as the job's block numbers them.
    machine: int
    mode: int
    duration: float
    #: The longest that it can pause over closed time.
    pause: float
    #: The host's columns that are 1 if the job runs this way.
    columns: tuple[int, ...]
    demand: tuple[tuple[FoundResource, int], ...] = ()
    #: What it costs more than the job's cheapest way.
    cost: float = 0.0
    #: The machines of which it takes any one, if a tool in ``demand`` stands for those.
    pool: tuple[int, ...] = ()
    #: The jobs of other blocks that start and end with it, each with its way.
    twins: tuple[tuple["FoundJob", "FoundWay"], ...] = ()


@dataclass(eq=False)
class FoundJob:
    block: int
    number: int
    #: The user's time at which the block's begins, and in one unit of the block's columns.
    origin: Fraction
    unit: float
    #: Its columns. ``present`` is -1 if the host has none.
    start: int
    completion: int
    present: int
    #: Those that are still open to it.
    ways: list[FoundWay]
    optional: bool
    blocking: bool
    release: float
    horizon: float
    latest_start: float = math.inf
    deadline: float = math.inf
    #: The jobs that run only all together, itself included. They share this list.
    order: list["FoundJob"] = field(default_factory=list, repr=False)
    #: Its cost is this line in its completion, with these kinks and jumps; or else ``if_absent``.
    cost: Line = Line(0.0, 0.0)  # noqa: RUF009
    kinks: list[Rise] = field(default_factory=list)
    jumps: list[Rise] = field(default_factory=list)
    if_absent: float = 0.0

    @property
    def columns(self) -> list[int]:
        chosen = [column for way in self.ways for column in way.columns]
        return [c for c in (self.start, self.completion, *chosen, self.present) if c >= 0]

    @property
    def shortest(self) -> float:
        return min((way.duration for way in self.ways), default=math.inf)

    @property
    def earliest_end(self) -> float:
        return self.release + self.shortest

    @property
    def latest_end(self) -> float:
        return min(self.deadline, self.horizon)

    @property
    def has_fixed_start(self) -> bool:
        return same(self.release, self.latest_start)

    def lead_over(self, other: "FoundJob") -> float:
        """Added to a time of this job's block, it gives the same moment in the other's."""
        return 0.0 if self.block == other.block else float(self.origin - other.origin)

    def cost_at(self, end: float) -> float:
        kinks = sum(rise * (end - date) for date, rise in self.kinks if end > date)
        jumps = sum(rise for date, rise in self.jumps if end > date and not same(end, date))
        return self.cost.at(end) + kinks + jumps

    def add_cost(self, line: Line, factor: float = 1.0) -> None:
        slope = self.cost.slope + factor * line.slope
        slope = slope if abs(slope) > SAME * abs(self.cost.slope) else 0.0
        self.cost = Line(slope, self.cost.constant + factor * line.constant)

    # The job's part of a row is its ``slope`` times its completion, plus a constant that depends
    # on its way. With ``in_start``, its start takes the place of its completion.

    def slope(self, terms: Terms) -> float:
        """What ``terms`` gain if the job runs one unit of the user's time later."""
        on_start, on_end = terms.get(self.start, 0.0), terms.get(self.completion, 0.0)
        total = on_start + on_end
        return total / self.unit if abs(total) > SAME * abs(on_start) else 0.0

    def constants(self, terms: Terms, in_start: bool = False) -> list[float]:
        """By way, the greatest that the constant can be."""
        rate, present = self._per_length(terms, in_start), terms.get(self.present, 0.0)
        return [
            sum(terms.get(column, 0.0) for column in way.columns)
            + present
            + rate * (way.duration + way.pause * (rate > 0))
            for way in self.ways
        ]

    def ceiling(self, terms: Terms, in_start: bool = False) -> Line:
        """A line that its part never passes while it runs. In its place, it loosens the row."""
        return Line(self.slope(terms), max(self.constants(terms, in_start), default=0.0))

    def meets_ceiling(self, terms: Terms, in_start: bool = False) -> bool:
        """Whether its part is always just that line."""
        constants = self.constants(terms, in_start) or [0.0]
        return same(min(constants), max(constants)) and not self.pause_counts(terms, in_start)

    def pause_counts(self, terms: Terms, in_start: bool = False) -> bool:
        return bool(self._per_length(terms, in_start)) and any(way.pause for way in self.ways)

    def _per_length(self, terms: Terms, in_start: bool) -> float:
        """What the constant gains for each unit of time between the job's start and its end."""
        on_length = terms.get(self.completion, 0.0) if in_start else -terms.get(self.start, 0.0)
        return on_length / self.unit


class Arc(NamedTuple):
    """``after`` starts between ``least`` and ``most`` after ``before`` ends, if both run.

    As in a ``Lag``, each job's time counts from its own block's origin.
    """

    before: FoundJob
    after: FoundJob
    least: float
    most: float = math.inf


class Lag(NamedTuple):
    """``after`` starts at least so long after ``before`` starts, if both run."""

    before: FoundJob
    after: FoundJob
    least: float


class Maximum(NamedTuple):
    """A cost of ``rate`` times the largest of ``floor`` and each job's end less its date."""

    rate: float
    floor: float
    dates: dict[FoundJob, float]
    #: One of those that it comes from.
    row: Row | None = None

    def grows_along(self, arc: Arc) -> bool:
        """Whether the arc's second job is sure to count for as much here as its first."""
        shift = self.dates.get(arc.after, math.inf) - self.dates[arc.before]
        return shift <= arc.least + arc.after.shortest
