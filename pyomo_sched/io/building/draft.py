"""The data of an instance while it is being read."""

from collections.abc import Container, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import compress
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pyomo_sched.core.arrays import Bools, Ints
from pyomo_sched.core.instance import Instance
from pyomo_sched.core.rules.keywords.duration_table import NamedRows
from pyomo_sched.core.rules.objective import parse_objective
from pyomo_sched.core.rules.precedence import NumberedArcs
from pyomo_sched.io.cells.numerals import is_empty

_BY_ARC = ("delay", "max_delay")


@dataclass(frozen=True)
class InstanceDraft:
    jobs: Sequence[Any]
    #: The keyword ``machines``.
    machines: Any
    #: The durations: a column for each machine with NaN where it has none, or one for all.
    matrix: NDArray[Any]
    arcs: Ints
    #: The other keywords of ``Instance``. An array, or the list of families, goes by job.
    keywords: Mapping[str, Any]

    def with_keywords(self, **more: Any) -> "InstanceDraft":
        return replace(self, keywords={**self.keywords, **more})

    def instance(self) -> Instance:
        # Instance takes checked rows and arcs too, though its signature does not show users.
        duration: Any = NamedRows(self.jobs, self.matrix)
        arcs: Any = NumberedArcs(self.arcs)
        if modes := self.keywords.get("modes"):
            duration = self._durations_beside(modes)
        keywords = {"machines": self.machines, **self.keywords}
        return Instance(duration, precedence=arcs, **keywords)

    def _durations_beside(self, modes: Container[Any]) -> dict[Any, Any]:
        """The keyword ``duration``, in which the jobs with modes only keep their places."""
        rows = self.matrix.tolist()
        if self.matrix.ndim == 2:
            cells = zip(rows, (~is_empty(self.matrix)).tolist(), strict=True)
            rows = [dict(compress(zip(self.machines, it, strict=True), has)) for it, has in cells]
        return {job: None if job in modes else it for job, it in zip(self.jobs, rows, strict=True)}

    def optional_jobs(self) -> set[Any]:
        """Those with a rejection cost, and the others of their groups."""
        if (costs := self.keywords.get("rejection_cost")) is None:
            return set()
        priced = set(compress(self.jobs, (~is_empty(costs)).tolist()))
        groups = self.keywords.get("all_or_none") or ()
        return priced.union(*(group for group in groups if not priced.isdisjoint(group)))

    def serial_time(self) -> float:
        """The most time that all jobs take one after the other, with set-ups and delays."""
        durations = np.nan_to_num(self.matrix.astype(np.float64)).reshape(len(self.jobs), -1)
        setups = [it for table in _tables(self.keywords.get("setup")) for it in table.values()]
        delays = sum(self.keywords.get("delay", {}).values())
        return float(durations.max(axis=1).sum() + len(self.jobs) * max(setups, default=0) + delays)

    def last_date(self) -> float:
        """The last moment that a job may have reason to wait for."""
        keywords = self.keywords
        early = "weighted_earliness" in parse_objective(keywords["objective"]).factors
        dates = [keywords.get(name, [0]) for name in ("release", *["due"] * early)]
        for name in ("breaks", "closed"):
            dates += (np.ravel(periods) for periods in (keywords.get(name) or {}).values())
        times = np.concatenate(dates).astype(np.float64)
        return float(times[np.isfinite(times)].max(initial=0))

    def only(self, kept: Bools, arcs: Ints) -> "InstanceDraft":
        """Just these jobs, with these arcs between them. Both go by the present numbers."""
        jobs = list(compress(self.jobs, kept.tolist()))
        keywords, names = dict(self.keywords), set(jobs)
        for name, value in self.keywords.items():
            if isinstance(value, np.ndarray):
                keywords[name] = value[kept]
            elif name in _BY_ARC:
                keywords[name] = {arc: it for arc, it in value.items() if names.issuperset(arc)}
            elif name == "all_or_none":
                keywords[name] = [[job for job in group if job in names] for group in value]
        if "family" in keywords:
            keywords["family"] = list(compress(keywords["family"], kept.tolist()))
            keywords |= _setups_among(keywords, set(keywords["family"]))
        number = np.cumsum(kept) - 1
        return InstanceDraft(jobs, self.machines, self.matrix[kept], number[arcs], keywords)


def _tables(setup: Any) -> list[Mapping[Any, Any]]:
    """Each machine's table of set-ups by pair, or the one for all."""
    tables = list(setup.values()) if setup else []
    return [setup] if tables and not isinstance(tables[0], Mapping) else tables


def _setups_among(keywords: Mapping[str, Any], families: set[Any]) -> dict[str, Any]:
    """``Instance`` would take a family that no job has for a misspelt one."""
    setup, initial = keywords.get("setup"), keywords.get("initial_setup") or {}
    tables = [
        {pair: time for pair, time in table.items() if families.issuperset(pair)}
        for table in _tables(setup)
    ]
    if setup and _tables(setup)[0] is not setup:
        setup = {machine: it for machine, it in zip(setup, tables, strict=True) if it}
    elif setup:
        setup = tables[0]
    initial = {family: time for family, time in initial.items() if family in families}
    return {"setup": setup or None, "initial_setup": initial or None}
