"""How a block's schedule was made."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Report:
    """How a block's schedule was made, and what is proved about it."""

    #: The algorithm: the name of its transformation, without "sched.", or "solver".
    method: str
    #: The value that ``guarantee`` multiplies: the relaxation's ``total_cost`` or, for
    #: ``alpha_point``, the objective of the schedule that it converted. None if there is none.
    relaxed_objective: float | None
    #: The schedule costs at most this times ``relaxed_objective``; for ``random_kk``, times the
    #: optimum. With a seed it bounds the expected cost. None where no theorem applies.
    guarantee: float | None
    alpha: float | None = None
    beta: float | None = None
    #: The names of the host's constraints, bounds and fixed variables that the schedule breaks,
    #: and ``<block>.deadline[<job>]`` for each deadline that it misses.
    violations: tuple[str, ...] = ()
