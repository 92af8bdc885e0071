"""What ``solve`` returns, and what it reports on the way."""

import math
from dataclasses import dataclass, field
from typing import Any, Literal

from pyomo_sched.core.display import html_table, number_text
from pyomo_sched.core.names import Names
from pyomo_sched.core.schedule import Schedule, html_of


def relative_gap(objective: float, lower_bound: float) -> float:
    if objective == math.inf:
        return math.inf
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
    """A feasible schedule, and a bound that no schedule beats.

    Only deadlines can leave it without a schedule. The objective and the gap are then infinite.
    """

    #: The best schedule found.
    schedule: Schedule | None
    #: No schedule has a smaller objective.
    lower_bound: float
    #: ``"optimal"`` and ``"infeasible"`` only when proved; ``"unknown"`` if no schedule was found.
    status: Literal["optimal", "feasible", "infeasible", "unknown"]
    #: In seconds.
    runtime: float
    #: Each better objective or bound, in order of time.
    history: tuple[Progress, ...] = field(default=(), compare=False)
    #: Whether Ctrl-C ended the search.
    interrupted: bool = False
    #: If it is infeasible, jobs whose deadlines cannot all be met, even with no other deadline.
    conflict: tuple[Any, ...] = field(default=(), kw_only=True)

    @property
    def objective(self) -> float:
        """The schedule's cost."""
        return math.inf if self.schedule is None else self.schedule.objective

    @property
    def gap(self) -> float:
        """(objective - lower_bound) / objective: the most that any schedule could save."""
        return relative_gap(self.objective, self.lower_bound)

    def summary(self) -> str:
        """The status, objective, bound, gap and runtime on one line."""
        if self.status == "infeasible":
            jobs = Names(self.conflict).listed()
            count = f"{len(self.conflict):,} job{'s' * (len(self.conflict) != 1)}"
            return (
                f"infeasible: no schedule meets the deadlines of {count}: {jobs}; "
                f"{self.runtime:.2f} s"
            )
        if self.schedule is None:
            return (
                "unknown: no schedule that meets all deadlines was found, and none is ruled out; "
                f"{self.runtime:.2f} s"
            )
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
        if self.schedule is None:
            return html_table([[]], self.summary())
        return html_of(self.schedule, self.summary())
