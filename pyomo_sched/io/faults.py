"""What is wrong with a file, and what is worth knowing about one that was read."""

import shlex
import warnings
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from itertools import islice
from typing import NamedTuple

from pyomo_sched.core.display import name_text
from pyomo_sched.core.errors import SchedError

IF_A_HEADING = "If the row is a heading, delete it, and put what it says in a column."
_LONGEST_QUOTE = 60
_MOST_QUOTES = 12
_AS_FLAGS = ContextVar("as_flags", default=False)


class InputWarning(UserWarning):
    """Input was read, but part of it went unused, or something about it had to be assumed."""


class Fault(SchedError):
    """A fault in the input. ``reporting`` adds the file's name and gives it its public type."""


class Notes(NamedTuple):
    """What the readers have noticed in one file."""

    warnings: list[str]
    remarks: list[str]
    #: Those of the warnings that are about a rule which the plan will not obey.
    ignored: list[str]


_NOTES: ContextVar[Notes] = ContextVar("notes")


def warn(text: str) -> None:
    """Note that part of the input goes unused, or that something had to be assumed."""
    _NOTES.get().warnings.append(text)


def ignore(rule: str, cause: object) -> None:
    """Warn that a rule of the file is left out. Each form of the plan repeats that."""
    warn(text := f"The plan ignores {rule}: {cause}")
    _NOTES.get().ignored.append(text)


def remark(text: str) -> None:
    """Note how the input was understood. The command prints that, and nobody is warned."""
    _NOTES.get().remarks.append(text)


@contextmanager
def reporting(source: object, error: type[SchedError]) -> Iterator[Notes]:
    """Collect the block's notes, and issue its warnings at the end. Raise a fault as ``error``."""
    notes = Notes([], [], [])
    token = _NOTES.set(notes)
    try:
        yield notes
    except (Fault, error) as fault:
        raise error(f"{name_text(source)}: {fault}") from None
    finally:
        _NOTES.reset(token)
    for text in dict.fromkeys(notes.warnings):
        # The frames are this one, contextlib's, the public function's and its caller's.
        warnings.warn(f"{name_text(source)}: {text}", InputWarning, stacklevel=4)


def remarks_and_ignored() -> tuple[tuple[str, ...], tuple[str, ...]]:
    """Those so far, each once."""
    notes = _NOTES.get()
    return tuple(dict.fromkeys(notes.remarks)), tuple(dict.fromkeys(notes.ignored))


@contextmanager
def concerning(where: str) -> Iterator[None]:
    """Put a further file's name before the block's fault or warnings."""
    texts = _NOTES.get().warnings
    count = len(texts)
    try:
        yield
    except Fault as fault:
        raise Fault(f"{where}: {fault}") from None
    texts[count:] = [f"{where}: {text}" for text in texts[count:]]


@contextmanager
def attempt() -> Iterator[None]:
    """If the block fails, forget its notes, so that the file can be read in another way."""
    counts = list(map(len, _NOTES.get()))
    try:
        yield
    except SchedError:
        for texts, count in zip(_NOTES.get(), counts, strict=True):
            del texts[count:]
        raise


@contextmanager
def aside() -> Iterator[None]:
    """Drop the block's notes, since it only tries something."""
    token = _NOTES.set(Notes([], [], []))
    try:
        yield
    finally:
        _NOTES.reset(token)


@contextmanager
def options_as_flags() -> Iterator[None]:
    """Within this, messages spell options as the command does."""
    token = _AS_FLAGS.set(True)
    try:
        yield
    finally:
        _AS_FLAGS.reset(token)


def option(name: str, value: object) -> str:
    """What the user would type to give an option this value, as a keyword or as a flag."""
    if not _AS_FLAGS.get():
        return f"{name}={value!r}"
    if isinstance(value, Mapping):
        texts = [f"{header}={field or ''}" for header, field in value.items()]
    else:
        texts = [",".join(map(str, value)) if isinstance(value, list) else str(value)]
    flag = "with" if name == "sheets" else name.replace("_", "-")
    return " ".join(f"--{flag} {shlex.quote(name_text(it))}" for it in texts)


def mapping(header: object, field: str | None) -> str:
    """What the user would type to say what a column holds."""
    return option("columns", {header: field})


def quoted(value: object) -> str:
    """A user's value, short enough for a message."""
    text = repr(value) if isinstance(value, str) else name_text(value)
    return text if len(text) <= _LONGEST_QUOTE else text[: _LONGEST_QUOTE - 3] + "..."


def listed(values: Iterable[object]) -> str:
    first = list(map(quoted, islice(values, _MOST_QUOTES + 1)))
    return ", ".join(first if len(first) <= _MOST_QUOTES else [*first[:-1], "..."])


def not_used(noun: str, names: Sequence[object]) -> str:
    plural = "s" if len(names) > 1 else ""
    return (
        f"Not used, so without effect on the schedule: {noun}{plural} "
        f"{', '.join(map(quoted, names))}."
    )
