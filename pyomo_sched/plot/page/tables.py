"""The page's summary and tables, as HTML that needs no script."""

from collections.abc import Iterable, Mapping, Sequence
from html import escape
from typing import NamedTuple

import numpy as np

from pyomo_sched.core.arrays import Floats, Ints
from pyomo_sched.plot.timeline import Timeline
from pyomo_sched.plot.wording import counted, job_text


class _Row(NamedTuple):
    order: int
    alert: bool
    #: By the column's head.
    cells: Mapping[str, str]


def summary(timeline: Timeline) -> str:
    """A few large figures."""
    times, axis, noun = timeline.times, timeline.axis, timeline.noun
    order = timeline.orders.of_job
    figures = [(f"{noun}s".title(), f"{len(np.unique(order[timeline.present])):,}", False)]
    if timeline.has_routes:
        figures.append(("Operations", f"{timeline.present.sum():,}", False))
    if not np.isnan(times.due).all():
        late = len(np.unique(order[timeline.late]))
        figures.append((f"Late {noun}s", f"{late:,}" if late else "None", late > 0))
    if timeline.late.any():
        figures.append(("Greatest lateness", axis.length_text(times.tardiness.max()), True))
    if not timeline.present.all():
        figures.append(("Rejected", f"{(~timeline.present).sum():,}", True))
    if times.setup.any():
        figures.append(("Set-up time", axis.length_text(times.setup.sum()), False))
    if timeline.present.any():
        end = timeline.work.end.max()
        text = axis.text(end, end=True) if axis.calendar else axis.length_text(end)
        figures.append(("All done at", text, False))
    return "".join(
        f'<div class="{"alert" if alert else ""}"><dt>{what}</dt><dd>{escape(value)}</dd></div>'
        for what, value, alert in figures
    )


def orders_table(timeline: Timeline) -> str:
    """The latest first, then the rejected ones, and the rest by their ends."""
    times, axis, orders = timeline.times, timeline.axis, timeline.orders
    start, end = _extreme(np.fmin, times.start, timeline), _extreme(np.fmax, times.end, timeline)
    tardiness = _extreme(np.fmax, times.tardiness, timeline)
    # The job that is latest, or else the last with a due date, gives its order's due date.
    by_order = np.lexsort((times.end, ~np.isnan(times.due), times.tardiness, orders.of_job))
    deciding_job = by_order[np.diff(orders.of_job[by_order], append=len(orders.names)) > 0]
    lacking = np.bincount(orders.of_job, ~timeline.present, len(orders.names)) > 0
    rows = []
    for order in np.lexsort((end, ~lacking, -tardiness)).tolist():
        job, runs = deciding_job[order], not np.isnan(end[order])
        first, last = axis.texts(start[order], end[order]) if runs else ("", "")
        due = "" if np.isnan(times.due[job]) else axis.text(times.due[job], end=True)
        status = "on time" if due else ""
        if lacking[order]:
            status = "partly rejected" if runs else "rejected"
        if tardiness[order]:
            status = f"late by {axis.length_text(tardiness[order])}"
        cells = {
            timeline.noun.title(): job_text(orders.names[order]),
            "Family": timeline.family_text(job),
            "Start": first,
            "End": last,
            "Due": due,
            "Status": status,
        }
        rows.append(_Row(order, bool(tardiness[order] or lacking[order]), cells))
    return _table(rows)


def machine_lists(timeline: Timeline) -> str:
    """For each machine, its jobs in turn, folded away."""
    times, axis = timeline.times, timeline.axis
    in_turn = np.lexsort((times.end, times.start, times.machine))
    edges = np.searchsorted(times.machine[in_turn], np.arange(len(timeline.machines) + 1))
    lists = []
    for machine, jobs in zip(timeline.machine_texts, np.split(in_turn, edges)[1:], strict=False):
        count = counted(len(jobs), "operation" if timeline.has_routes else "job")
        work = axis.length_text(times.duration[jobs].sum())
        lists.append(
            f"<details><summary><b>{escape(machine)}</b> <span>{count}, busy for {escape(work)}"
            f"</span></summary>{_table(_work_rows(timeline, jobs))}</details>"
        )
    return "".join(lists)


def _work_rows(timeline: Timeline, jobs: Ints) -> list[_Row]:
    times, axis, rows = timeline.times, timeline.axis, []
    for job in jobs.tolist():
        start, end = axis.texts(times.start[job], times.end[job])
        setup, tardiness = times.setup[job], times.tardiness[job]
        cells = {
            "Operation" if timeline.has_routes else "Job": job_text(timeline.jobs[job]),
            "Family": timeline.family_text(job),
            "Set-up": axis.length_text(setup) if setup else "",
            "Start": start,
            "End": end,
            "Duration": axis.length_text(times.duration[job]),
            "Late by": axis.length_text(tardiness) if tardiness else "",
        }
        rows.append(_Row(timeline.orders.of_job[job], bool(tardiness), cells))
    return rows


def _table(rows: Sequence[_Row]) -> str:
    """Columns that are empty throughout are left out."""
    if not rows:
        return ""
    heads = [head for head in rows[0].cells if any(row.cells[head] for row in rows)]
    body = "".join(
        f'<tr data-order="{row.order}" class="{"alert" if row.alert else ""}">'
        f"{_cells('td', (row.cells[head] for head in heads))}</tr>"
        for row in rows
    )
    return f"<table><thead><tr>{_cells('th', heads)}</tr></thead><tbody>{body}</tbody></table>"


def _cells(tag: str, texts: Iterable[str]) -> str:
    return "".join(f"<{tag}>{escape(text)}</{tag}>" for text in texts)


def _extreme(pick: np.ufunc, by_job: Floats, timeline: Timeline) -> Floats:
    by_order = np.full(len(timeline.orders.names), np.nan)
    pick.at(by_order, timeline.orders.of_job, by_job)
    return by_order
