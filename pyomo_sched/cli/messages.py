"""Errors, warnings and exit statuses."""

import sys
import warnings
from collections.abc import Iterator
from concurrent.futures import CancelledError
from contextlib import contextmanager
from enum import IntEnum

from pyomo_sched.core.display import name_text
from pyomo_sched.core.errors import SchedError
from pyomo_sched.io.faults import InputWarning

#: What a user can cause and mend. Anything else is a bug, and keeps its traceback.
EXPECTED = (SchedError, OSError, MemoryError)


class Exit(IntEnum):
    OK = 0
    FAILED = 1
    BAD_INPUT = 2
    INTERRUPTED = 130
    CLOSED_PIPE = 141


def describe(error: BaseException) -> str:
    if isinstance(error, OSError) and error.filename is not None:
        return f"{name_text(error.filename)}: {error.strerror}. Check the path."
    if isinstance(error, MemoryError):
        return "There is not enough memory. Use fewer jobs, or a larger machine."
    if isinstance(error, SchedError | CancelledError):
        return str(error)
    return f"{type(error).__name__}: {' '.join(str(error).split())}"


def say(kind: str, message: object) -> None:
    print(f"pyomo-sched: {kind}: {message}", file=sys.stderr)


def report(error: BaseException) -> None:
    say("error", describe(error))


@contextmanager
def plain_warnings() -> Iterator[None]:
    """Show warnings without the line of source that Python adds."""

    def show(message: Warning | str, *_: object, **__: object) -> None:
        say("warning", message)

    with warnings.catch_warnings():
        warnings.simplefilter("always", InputWarning)
        warnings.showwarning = show
        yield
