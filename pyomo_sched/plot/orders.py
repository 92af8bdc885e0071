"""Which jobs are steps of one order."""

import re
from collections.abc import Sequence
from itertools import takewhile
from typing import Any

import numpy as np

from pyomo_sched.core.instance import Instance, arrays_of


def orders_of(instance: Instance) -> Sequence[Any]:
    """By job, the name of its order. A job that is no step of a route is an order of its own.

    Steps are those of ``Instance.orders``, or else the jobs of a precedence on several machines
    that has only chains.
    """
    jobs, arrays = instance.jobs, arrays_of(instance)
    if instance.orders:
        return [job[0] for job in jobs]
    if arrays.machine_count == 1 or not len(arrays.arcs):
        return jobs
    if any(np.bincount(ends).max() > 1 for ends in arrays.arcs.T):
        return jobs
    ahead = {after: before for before, after in arrays.arcs.tolist()}
    first = list(range(len(jobs)))
    chains: dict[int, list[Any]] = {}
    for job in arrays.topological.tolist():
        first[job] = first[ahead.get(job, job)]
        chains.setdefault(first[job], []).append(jobs[job])
    names = {job: _shared_name(chain) for job, chain in chains.items()}
    if "" in names.values() or len(set(names.values())) < len(names):
        return [jobs[job] for job in first]
    return [names[job] for job in first]


def _shared_name(chain: list[Any]) -> Any:
    """``"J7"`` for the steps ``"J7_1"`` and ``"J7_2"``, or nothing if they share no whole word."""
    if len(chain) == 1:
        return chain[0]
    words = zip(*(re.findall(r"[^\W_]+|.", str(job)) for job in chain), strict=False)
    shared = takewhile(lambda column: len(set(column)) == 1, words)
    return "".join(column[0] for column in shared).rstrip(" _-./:#")
