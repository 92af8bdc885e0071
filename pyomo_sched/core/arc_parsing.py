"""From the keywords ``precedence`` and ``delay`` to numbered arcs."""

from collections.abc import Iterable, Mapping, Set
from dataclasses import dataclass
from numbers import Number
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pyomo_sched.core.arrays import Ints
from pyomo_sched.core.errors import InstanceError
from pyomo_sched.core.graph import find_cycle, order_by
from pyomo_sched.core.names import Names, is_pandas, is_row, job_number
from pyomo_sched.core.numbers import checked


@dataclass(frozen=True)
class NumberedArcs:
    """Precedence from a reader, which has looked the jobs up: rows (before, after)."""

    pairs: Ints


def parse_arcs(precedence: Any, delay: Any, jobs: Names) -> tuple[Ints, NDArray[Any]]:
    """Distinct rows (before, after), and the delay of each. A delay makes its pair an arc."""
    arcs, count = _pairs(precedence, jobs), len(jobs.items)
    if delay is None or isinstance(delay, Number):
        return arcs, checked([delay or 0], lambda _: "The delay").repeat(len(arcs))
    if not isinstance(delay, Mapping) and not (is_pandas(delay) and delay.ndim == 1):
        raise InstanceError(
            f"delay is a {type(delay).__name__}. "
            "Give {(before, after): time}, or one number for all arcs."
        )
    given = dict(delay.items())
    pairs = list(given)
    codes = np.array([_code(pair, jobs, "delay") for pair in pairs], dtype=np.int64)
    times = checked(
        list(given.values()), lambda at: f"The delay from {pairs[at][0]!r} to {pairs[at][1]!r}"
    )
    arcs = _distinct_arcs(np.append(arcs @ (count, 1), codes), count)
    delays = np.zeros(len(arcs), dtype=times.dtype)
    delays[np.searchsorted(arcs @ (count, 1), codes)] = times
    return arcs, delays


def _pairs(precedence: Any, jobs: Names) -> Ints:
    count = len(jobs.items)
    if isinstance(precedence, NumberedArcs):
        return _distinct_arcs(precedence.pairs @ (count, 1), count)
    for node in precedence if hasattr(precedence, "is_directed") else ():
        job_number(node, jobs, "precedence")
    codes = [_code(pair, jobs, "precedence") for pair in given_pairs(precedence)]
    return _distinct_arcs(np.array(codes, dtype=np.int64), count)


def given_pairs(precedence: Any) -> Iterable[Any]:
    """The items of ``precedence`` in any of its forms, unchecked."""
    if precedence is None:
        return ()
    if hasattr(precedence, "is_directed"):
        if not precedence.is_directed():
            raise InstanceError("precedence is an undirected graph. Give a networkx.DiGraph.")
        return precedence.edges()
    if is_pandas(precedence) or isinstance(precedence, np.ndarray):
        return np.asarray(precedence).tolist()
    if isinstance(precedence, Mapping | str) or not isinstance(precedence, Iterable):
        raise InstanceError(
            f"precedence is a {type(precedence).__name__}. "
            "Give pairs (before, after), or a networkx.DiGraph."
        )
    return precedence


def _code(pair: Any, jobs: Names, field: str) -> int:
    if isinstance(pair, Mapping | Set) or not is_row(pair) or len(pair) != 2:
        raise InstanceError(f"{field} holds {pair!r}. Give pairs (before, after).")
    before, after = pair
    return job_number(before, jobs, field) * len(jobs.items) + job_number(after, jobs, field)


def _distinct_arcs(codes: Ints, job_count: int) -> Ints:
    return np.column_stack(np.divmod(np.unique(codes), max(job_count, 1)))


def topological_order(arcs: Ints, jobs: Names) -> Ints:
    numbers = np.arange(len(jobs.items))
    order = order_by(numbers, arcs, numbers)
    if len(order) < len(numbers):
        cycle = find_cycle(arcs[~np.isin(arcs[:, 0], order)])
        path = " -> ".join(repr(jobs.items[job]) for job in [*cycle, cycle[0]])
        raise InstanceError(f"precedence has a cycle: {path}. Remove one of these arcs.")
    return order
