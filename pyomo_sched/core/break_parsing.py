"""From the keyword ``breaks`` to checked times."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pyomo_sched.core.breaks import merged
from pyomo_sched.core.errors import InstanceError
from pyomo_sched.core.names import Names, is_pandas, is_row
from pyomo_sched.core.numbers import checked


def parse_breaks(breaks: Any, machines: Names) -> list[NDArray[Any]]:
    """The begins and ends in turn: of all machines, or of each."""
    if breaks is None:
        return []
    if not isinstance(breaks, Mapping):
        return [_break_times(breaks, "")]
    for machine in breaks:
        if machine not in machines:
            raise InstanceError(
                f"breaks names the unknown machine {machine!r}. "
                f"The machines are {machines.listed()}."
            )
    return [_break_times(breaks.get(name, ()), f" of machine {name!r}") for name in machines.items]


def _break_times(pairs: Any, whose: str) -> NDArray[Any]:
    if isinstance(pairs, str) or not hasattr(pairs, "__iter__"):
        raise InstanceError(f"The breaks{whose} are {pairs!r}. Give a list of pairs (start, end).")
    pairs = np.asarray(pairs).tolist() if is_pandas(pairs) else list(pairs)
    for pair in pairs:
        if not is_row(pair) or isinstance(pair, Mapping) or len(pair) != 2:
            raise InstanceError(
                f"The breaks{whose} hold {pair!r}. Give a list of pairs (start, end)."
            )
    times = checked(
        [time for pair in pairs for time in pair],
        lambda at: f"The {('start', 'end')[at % 2]} of break {tuple(pairs[at // 2])}{whose}",
        signed=True,
    )
    for at in np.flatnonzero(times[1::2] < times[::2])[:1].tolist():
        raise InstanceError(
            f"The break {tuple(np.asarray(pairs[at]).tolist())}{whose} ends before it starts. "
            "Give (start, end)."
        )
    # Merged here too, so that times which drop out do not set the tick.
    times = merged(times.reshape(-1, 2)).ravel()
    return times if len(times) else np.zeros(0, dtype=np.int64)
