"""Switching parts of the solver off, so that a benchmark or a test sees what the rest does."""

from collections.abc import Iterator
from contextlib import contextmanager

#: The parts that the solver can do without. Its results stay true, and may get weaker.
PARTS = (
    "engine",
    "narrowing",
    "eras",
    "one_sequence",
    "outright",
    "annealing",
    "cpsat",
    "without_machines",
    "column_generation",
    "cuts",
    "cases",
    "diving",
    "branching",
    "repair",
    "neighbourhoods",
    "bisection",
    "exact_mip",
    "polishing",
)
_off: set[str] = set()


@contextmanager
def switched_off(*parts: str) -> Iterator[None]:
    """For every solve of this process within the context."""
    for unknown in set(parts).difference(PARTS):
        raise ValueError(f"The solver has no part {unknown!r}. It has {', '.join(PARTS)}.")
    added = set(parts) - _off
    _off.update(added)
    try:
        yield
    finally:
        _off.difference_update(added)


def is_on(part: str) -> bool:
    return part not in _off
