"""The columns that tie jobs together: least and greatest waits, and groups that run as a whole."""

from functools import partial
from typing import Any

import numpy as np

from pyomo_sched.io.building.job_values import per_job
from pyomo_sched.io.building.parsed_file import KnownJobs
from pyomo_sched.io.building.plant_columns import leniently, readable, stem, take
from pyomo_sched.io.cells.names import as_text
from pyomo_sched.io.cells.numerals import is_empty
from pyomo_sched.io.faults import quoted, remark
from pyomo_sched.io.tables.table import Column

_WAIT = "(wait(ing)?|delay|queue|hold(ing)?|gap|lag)(time)?"
_SIDE = "((before|after|to|until)(this|next|previous)?(step|op|operation)?)?"
_HEADERS = {
    "delay": f"(min|minimum|least){_WAIT}{_SIDE}",
    "max_delay": f"((max|maximum|longest){_WAIT}|{_WAIT}limit){_SIDE}",
}


def wait_keywords(known: KnownJobs) -> dict[str, Any]:
    """The keywords ``delay`` and ``max_delay``, by arc."""
    keywords = {}
    for field, pattern in _HEADERS.items():
        # The option columns may have given the delays, which are then read with the other times.
        is_read = field == "delay" and field in known.table.fields
        if not is_read and (column := take(known.table, field, pattern)):
            with leniently("column", column.header):
                keywords[field] = _by_arc(column, known)
    return keywords


def _by_arc(column: Column, known: KnownJobs) -> dict[tuple[Any, Any], Any]:
    reader, arcs, jobs = known.time_reader, known.arcs, known.jobs
    lengths = partial(reader.lengths, of_work=False)
    by_row = reader.exact(lengths(readable(column, lengths)))
    times = per_job(column, by_row, known.row_job, len(jobs), np.nan)
    is_after = _is_after(column, np.flatnonzero(~is_empty(times)), arcs)
    remark(f"{quoted(column.header)} is the wait {'after' if is_after else 'before'} its step.")
    pairs = zip(arcs.tolist(), times[arcs[:, 0 if is_after else 1]].tolist(), strict=True)
    return {(jobs[before], jobs[after]): time for (before, after), time in pairs if time == time}


def _is_after(column: Column, given: Any, arcs: Any) -> bool:
    """Whether the wait follows its row's step: if the header says so, or nothing else can be."""
    header = stem(column.header)
    if "previous" in header or ("before" in header and "next" not in header):
        return False
    if "after" in header or "next" in header:
        return True
    return bool(np.isin(given, arcs[:, 0]).all() and not np.isin(given, arcs[:, 1]).all())


def group_keywords(known: KnownJobs) -> dict[str, Any]:
    """The keyword ``all_or_none``: the jobs that share a name under that header."""
    if known.routes or not (column := take(known.table, "all_or_none", "allornone")):
        return {}
    groups: dict[str, dict[Any, None]] = {}
    for job, text in zip(known.row_job.tolist(), map(as_text, column.cells), strict=True):
        groups.setdefault(text, {})[known.jobs[job]] = None
    return {"all_or_none": [list(jobs) for text, jobs in groups.items() if text]}
