"""Each machine's work and downtime in turn and by day, as HTML that needs no script."""

import math
from collections.abc import Iterator
from functools import lru_cache
from html import escape

import numpy as np

from pyomo_sched.core.arrays import Floats
from pyomo_sched.core.display import natural_key
from pyomo_sched.core.time.working_hours import DAY
from pyomo_sched.plot.page.markup import PageRow, table
from pyomo_sched.plot.page.own_columns import OwnColumns, with_own_cells
from pyomo_sched.plot.time_axis import TimeAxis, day_text, moment_at
from pyomo_sched.plot.timeline import ChartTimeline
from pyomo_sched.plot.wording import counted, job_text, needs_text

#: A machine's number, the place on the axis at which a row of its list begins, and that row.
_Entry = tuple[int, float, PageRow]


def work_lists(timeline: ChartTimeline, own: OwnColumns, title: str) -> str:
    """A folded list for each machine, in natural order."""
    names, times = timeline.machine_texts, timeline.times
    rows: list[list[PageRow]] = [[] for _ in names]
    entries = [*_work(timeline, own), *_downtime(timeline)]
    for machine, _, row in sorted(entries, key=lambda entry: entry[1]):
        rows[machine].append(row)
    machines, durations = times.machine[timeline.present], times.duration[timeline.present]
    counts, busy = (np.bincount(machines, it, len(names)).tolist() for it in (None, durations))
    shared, lists = timeline.shared_rows.tolist(), []
    for machine in sorted(range(len(names)), key=lambda at: (at in shared, natural_key(names[at]))):
        name, work = escape(names[machine]), escape(timeline.axis.length_text(busy[machine]))
        count = counted(counts[machine], _name_head(timeline).lower())
        load = f'<mark class="part"></mark>{count}<span class="busy">, busy for {work}</span>'
        facts = f"<b>{name}</b> <span>{load}</span>"
        caption = f'{facts} <span>{escape(title)}</span> <mark class="filter"></mark>'
        lists.append(
            f'<details><summary>{facts}</summary><button class="print">Print this list</button>'
            f"{table(rows[machine], ('Start', 'End'), caption)}</details>"
        )
    return "".join(lists)


def day_options(timeline: ChartTimeline) -> str:
    """The days with work or set-ups, for a reader to pick from."""
    if timeline.axis.calendar is None:
        return ""
    days: set[int] = set()
    for bars in (timeline.work, timeline.setups):
        for first, last in set(map(_days, bars.start.tolist(), bars.end.tolist())):
            days.update(range(first, last + 1))
    return "".join(f'<option value="{day}">{_heading(day)}</option>' for day in sorted(days))


def _name_head(timeline: ChartTimeline) -> str:
    return "Operation" if timeline.has_routes else "Job"


def _days(start: float, end: float) -> tuple[int, int]:
    """Work that ends at midnight does not touch the next day."""
    first = round(start * DAY) // DAY
    return first, max(first, (round(end * DAY) - 1) // DAY)


@lru_cache(maxsize=64)
def _heading(day: int) -> str:
    return day_text(moment_at(day), year=True)


def _under_its_day(axis: TimeAxis, row: PageRow, begin: float, end: float) -> PageRow:
    """The row under the day on which it begins. Only its times on other days name theirs."""
    if axis.calendar is None:
        return row
    days = _days(begin, end)
    heading, cells = _heading(days[0]), dict(row.cells)
    # Within a few days, the weekday says enough.
    near = {it: it.split()[0] for it in map(_heading, range(days[0] + 1, days[0] + 6))}
    for head in cells.keys() & {"Set-up from", "Start", "End"}:
        day, _, clock = cells[head].rpartition(" ")
        cells[head] = clock if day == heading else f"{near.get(day, day)} {clock}".strip()
    return row._replace(cells=cells, days=days, heading=heading)


def _work(timeline: ChartTimeline, own: OwnColumns) -> Iterator[_Entry]:
    times, axis, order = timeline.times, timeline.axis, timeline.orders.of_job
    begins, lateness = times.start.copy(), np.zeros(len(timeline.orders.names))
    np.minimum.at(begins, timeline.setups.job, timeline.setups.start)
    np.maximum.at(lateness, order, times.tardiness)

    # Paper is narrow, and a column that is the same for all work tells nothing about any.
    columns = {header: it for header, it in own.by_job.items() if len(set(it)) > 1}

    def length(lengths: Floats, at: int) -> str:
        return axis.length_text(lengths[at]) if lengths[at] else ""

    def setup_text(job: int) -> str:
        own = breaks.machine == times.machine[job]
        overlaps = own & (breaks.start < times.start[job]) & (begins[job] < breaks.end)
        return length(times.setup, job) + ", during downtime" * bool(overlaps.any())

    breaks = timeline.whole_breaks
    in_turn = np.lexsort((times.end, times.start))
    for job in in_turn[timeline.present[in_turn]].tolist():
        start, end = axis.texts(times.start[job], times.end[job])
        when = {
            _name_head(timeline): job_text(timeline.jobs[job]),
            "Set-up from": axis.text(begins[job]) if times.setup[job] else "",
            "Start": start,
            "End": end,
            "Duration": axis.length_text(times.duration[job]),
        }
        how = {
            "Family": own.family[job],
            "Set-up": setup_text(job) if times.setup[job] else "",
            "Paused": length(times.paused, job),
            "Blocks for": length(times.blocked, job),
            "Mode": "" if timeline.modes[job] is None else str(timeline.modes[job]),
            "Needs": needs_text(timeline.needs[job]),
            "Order late by" if timeline.has_routes else "Late by": length(lateness, order[job]),
        }
        style = "alert" if lateness[order[job]] else ""
        row = PageRow(with_own_cells(when, columns, job, how), style, order[job])
        yield (
            times.machine[job],
            begins[job],
            _under_its_day(axis, row, begins[job], times.end[job]),
        )


def _downtime(timeline: ChartTimeline) -> Iterator[_Entry]:
    """The breaks that begin within the plan."""
    breaks, last = timeline.whole_breaks, timeline.work.end.max(initial=-math.inf)
    for machine, start, end in zip(breaks.machine, breaks.start, breaks.end, strict=True):
        if start < last:
            begins, ends = timeline.period_texts(start, end)
            cells = {_name_head(timeline): "Downtime", "Start": begins, "End": ends}
            row = PageRow(cells, "downtime")
            yield machine, start, _under_its_day(timeline.axis, row, start, end)
