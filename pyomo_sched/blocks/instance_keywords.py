"""From an instance back to its keywords, so that some of them can be replaced."""

from collections.abc import Mapping
from itertools import compress
from typing import Any

import numpy as np

from pyomo_sched.core.errors import OptionError
from pyomo_sched.core.instance import Instance, arrays_of
from pyomo_sched.core.rules import RULES


def keywords_of(instance: Instance, changes: Mapping[str, Any]) -> dict[str, Any]:
    """Those that make ``instance``, with ``changes`` in their places."""
    if changes.get("routes") is not None:
        raise OptionError(
            "This block was given an Instance, in which the steps are jobs. In place of routes=, "
            "give instance=Instance.from_routes(...)."
        )
    names = (*(name for rule in RULES for name in rule.keywords), "unit", "calendar")
    views = {name: getattr(instance, name) for name in names}
    keywords = {name: dict(it) if isinstance(it, Mapping) else it for name, it in views.items()}
    # These two views show a default as if it had been given.
    has_own = ~np.isnan(arrays_of(instance).earliness_weight)
    early = keywords["earliness_weight"]
    keywords["earliness_weight"] = {job: early[job] for job in compress(instance.jobs, has_own)}
    if all(job == family for job, family in keywords["family"].items()):
        del keywords["family"]
    keywords = {name: it for name, it in keywords.items() if it}
    # A job with modes keeps its place among the others.
    modes, durations = changes.get("modes", instance.modes) or (), instance.duration
    jobs = (job for job in instance.jobs if job in durations or job in modes)
    keywords["duration"] = {job: durations.get(job) for job in jobs}
    keywords["machines"] = list(instance.machines) or 0
    return keywords | dict(changes)
