"""What is wrong with a file, and what is worth knowing about one that was read."""

import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from itertools import islice

from pyomo_sched.core.display import name_text
from pyomo_sched.core.errors import SchedError

_LONGEST_QUOTE = 60
_MOST_QUOTES = 12


class InputWarning(UserWarning):
    """Input was read, but part of it went unused or its encoding was assumed."""


class Fault(SchedError):
    """A fault in the input. ``reporting`` adds the file's name and gives it its public type."""


@contextmanager
def reporting(source: object, error: type[SchedError]) -> Iterator[list[str]]:
    """Raise faults as ``error``, and warn of the notes that the body adds to the list."""
    notes: list[str] = []
    try:
        yield notes
    except (Fault, error) as fault:
        raise error(f"{name_text(source)}: {fault}") from None
    for note in notes:
        # The frames are this one, contextlib's, the public function's and its caller's.
        warnings.warn(f"{name_text(source)}: {note}", InputWarning, stacklevel=4)


def quoted(value: object) -> str:
    """A user's value, short enough for a message."""
    text = repr(value) if isinstance(value, str) else name_text(value)
    return text if len(text) <= _LONGEST_QUOTE else text[: _LONGEST_QUOTE - 3] + "..."


def listed(values: Iterable[object]) -> str:
    first = list(map(quoted, islice(values, _MOST_QUOTES + 1)))
    return ", ".join(first if len(first) <= _MOST_QUOTES else [*first[:-1], "..."])
