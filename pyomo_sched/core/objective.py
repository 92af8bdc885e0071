"""The terms that an objective may add up."""

from typing import NamedTuple


class Objective(NamedTuple):
    """The factor of each term. Rejection costs are always added."""

    weighted_completion: float = 0
    weighted_flow_time: float = 0
    weighted_tardiness: float = 0
    weighted_earliness: float = 0
    weighted_late_jobs: float = 0
    makespan: float = 0
    max_tardiness: float = 0
    setup_time: float = 0

    @property
    def factors(self) -> dict[str, float]:
        """The terms that count."""
        return {term: factor for term, factor in self._asdict().items() if factor}


TERMS = Objective._fields
DUE_DATE_TERMS = ("weighted_tardiness", "weighted_earliness", "weighted_late_jobs", "max_tardiness")
WEIGHTED_COMPLETION = Objective(weighted_completion=1)
