"""Read-only mappings over arrays, so that a million jobs need no million objects."""

from collections.abc import Callable, Hashable, Iterator, Mapping
from itertools import islice
from typing import Any, TypeVar

from pyomo_sched.core.parsing import Names

Value = TypeVar("Value")
_SHOWN = 50


class ByJob(Mapping[Any, Value]):
    """Maps a job's name to ``value_of`` its number."""

    def __init__(self, jobs: Names, value_of: Callable[[int], Value]) -> None:
        self._jobs = jobs
        self._value_of = value_of

    def __getitem__(self, job: Hashable) -> Value:
        return self._value_of(self._jobs.number(job))

    def __iter__(self) -> Iterator[Any]:
        return iter(self._jobs.items)

    def __len__(self) -> int:
        return len(self._jobs.items)

    def __repr__(self) -> str:
        text = repr(dict(islice(self.items(), _SHOWN)))
        return text if len(self) <= _SHOWN else text[:-1] + ", ...}"

    def __reduce__(self) -> tuple[Any, ...]:
        return dict, (dict(self),)
