"""What ``solve`` returns, and what it reports on the way."""

from dataclasses import dataclass, field
from typing import Literal

from pyomo_sched.core.display import number_text
from pyomo_sched.core.schedule import Schedule, html_of


def relative_gap(objective: float, lower_bound: float) -> float:
    return (objective - lower_bound) / objective if objective else 0.0


@dataclass(frozen=True)
class Progress:
    """The best objective and lower bound known ``runtime`` seconds into a solve."""

    runtime: float
    objective: float
    lower_bound: float

    @property
    def gap(self) -> float:
        """(objective - lower_bound) / objective."""
        return relative_gap(self.objective, self.lower_bound)


@dataclass(frozen=True, repr=False)
class Result:
    """A feasible schedule, and a bound that no schedule beats."""

    #: The best schedule found.
    schedule: Schedule
    #: No schedule has a smaller objective.
    lower_bound: float
    #: ``"optimal"`` only when proved.
    status: Literal["optimal", "feasible"]
    #: In seconds.
    runtime: float
    #: Each better objective or bound, in order of time.
    history: tuple[Progress, ...] = field(default=(), compare=False)
    #: Whether Ctrl-C ended the search.
    interrupted: bool = False

    @property
    def objective(self) -> float:
        """The schedule's total weighted completion time."""
        return self.schedule.objective

    @property
    def gap(self) -> float:
        """(objective - lower_bound) / objective: the most that any schedule could save."""
        return relative_gap(self.objective, self.lower_bound)

    def summary(self) -> str:
        """The status, objective, bound, gap and runtime on one line."""
        return (
            f"{self.status}: objective {number_text(self.objective)}, "
            f"lower bound {number_text(self.lower_bound)}, "
            f"gap {100 * self.gap:.3g}%, {self.runtime:.2f} s"
        )

    def __str__(self) -> str:
        return self.summary()

    def __repr__(self) -> str:
        return f"<Result {self.summary()}>"

    def _repr_html_(self) -> str:
        return html_of(self.schedule, self.summary())
