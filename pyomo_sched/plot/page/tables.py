"""The page's summary, orders and resources, as HTML that needs no script."""

from html import escape
from typing import Any

import numpy as np

from pyomo_sched.core.schedules.lateness import Delivery
from pyomo_sched.plot.page.markup import PageRow, table
from pyomo_sched.plot.page.own_columns import OwnColumns, with_own_cells
from pyomo_sched.plot.time_axis import TimeAxis
from pyomo_sched.plot.timeline import ChartTimeline
from pyomo_sched.plot.wording import amount_text, counted, job_text


def summary(timeline: ChartTimeline) -> str:
    """The few large figures at the top of the page."""
    times, axis, noun = timeline.times, timeline.axis, timeline.noun
    order = timeline.orders.of_job
    figures = [(f"{noun}s".title(), f"{len(np.unique(order[timeline.present])):,}", False)]
    if timeline.has_routes:
        figures.append(("Operations", f"{timeline.present.sum():,}", False))
    if not np.isnan(times.due).all():
        late = timeline.late_order_count
        figures.append((f"Late {noun}s", f"{late:,}" if late else "None", late > 0))
    if timeline.late.any():
        figures.append(("Greatest lateness", axis.length_text(times.tardiness.max()), True))
    if timeline.rejected:
        figures.append(("Rejected", f"{len(timeline.rejected):,}", True))
    if times.setup.any():
        figures.append(("Set-up time", axis.length_text(times.setup.sum()), False))
    if times.blocked.any():
        figures.append(("Blocked time", axis.length_text(times.blocked.sum()), False))
    if timeline.present.any():
        end = timeline.work.end.max()
        text = axis.text(end, end=True) if axis.calendar else axis.length_text(end)
        figures.append(("All done at", text, False))
    return "".join(
        f'<div class="{"alert" if alert else ""}"><dt>{what}</dt><dd>{escape(value)}</dd></div>'
        for what, value, alert in figures
    )


def orders_table(timeline: ChartTimeline, own: OwnColumns) -> str:
    """The latest first, then the rejected ones, and the rest by their ends."""
    axis, rows = timeline.axis, []
    order_number = {name: number for number, name in enumerate(timeline.orders.names)}
    job_number = {job: number for number, job in enumerate(timeline.jobs)}
    for it in sorted(timeline.deliveries, key=_urgency):
        lasts = it.end != it.start
        name = {timeline.noun.title(): job_text(it.name)}
        cells = {
            "Family": own.family[job_number[it.job]],
            "Start": axis.moment_text(it.start),
            "End": axis.moment_text(it.end, end=lasts),
            "Due operation": job_text(it.job) if it.by_step else "",
            "Operation ends": axis.moment_text(it.job_end, end=lasts) if it.by_step else "",
            "Due": axis.moment_text(it.due, end=True),
            "Status": status_text(it, axis),
        }
        order, style = order_number[it.name], "" if it.status in ("on time", "") else "alert"
        rows.append(PageRow(with_own_cells(name, own.by_order, order, cells), style, order))
    count = counted(len(rows), timeline.noun)
    caption = f'<span><mark class="part"></mark>{count}</span> <mark class="filter"></mark>'
    return table(rows, ("End", "Status"), caption)


def status_text(order: Delivery, axis: TimeAxis) -> str:
    return f"late by {axis.length_text(order.tardiness)}" if order.tardiness else order.status


def _urgency(delivery: Delivery) -> tuple[Any, ...]:
    runs_in_full = "rejected" not in delivery.status
    return -delivery.tardiness, runs_in_full, delivery.end is None, delivery.end or 0


def resources_section(timeline: ChartTimeline) -> str:
    """Each resource, tool and stock, the busiest first."""
    rows = []
    for it in sorted(timeline.profiles, key=lambda it: -it.load):
        cells = {
            "Name": job_text(it.name),
            "Kind": it.kind,
            "Greatest capacity": amount_text(max(it.capacity)),
            "Greatest use": amount_text(max(it.used)),
            "Load": f"{it.load:.0%}",
        }
        rows.append(PageRow(cells, "alert" if np.greater(it.used, it.capacity).any() else ""))
    listed = f'<div id="resources">{table(rows, ("Kind", "Load"))}</div>'
    return f'<section class="long"><h2>Resources</h2>{listed}</section>' if rows else ""
