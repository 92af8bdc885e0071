"""Read-only mappings over arrays, so that a million jobs need no million objects."""

from collections.abc import Callable, Hashable, Iterator, Mapping
from itertools import compress, islice
from typing import Any, TypeVar

import numpy as np

from pyomo_sched.core.arrays import Bools
from pyomo_sched.core.names import Names

Value = TypeVar("Value")
_SHOWN = 50


class ByJob(Mapping[Any, Value]):
    """Maps a job's name to ``value_of`` its number. It lacks the jobs that are not ``among``."""

    def __init__(
        self, jobs: Names, value_of: Callable[[int], Value], among: Bools | None = None
    ) -> None:
        self._jobs = jobs
        self._value_of = value_of
        self._among = np.broadcast_to(True, len(jobs.items)) if among is None else among

    def __getitem__(self, job: Hashable) -> Value:
        number = self._jobs.number(job)
        if not self._among[number]:
            raise KeyError(job)
        return self._value_of(number)

    def __iter__(self) -> Iterator[Any]:
        return compress(self._jobs.items, self._among)

    def __len__(self) -> int:
        return int(np.count_nonzero(self._among))

    def __repr__(self) -> str:
        text = repr(dict(islice(self.items(), _SHOWN)))
        return text if len(self) <= _SHOWN else text[:-1] + ", ...}"

    def __reduce__(self) -> tuple[Any, ...]:
        return dict, (dict(self),)
