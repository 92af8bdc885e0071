"""What the page's script draws, as plain lists. Every text and position is worked out here."""

import math
from collections.abc import Sequence
from typing import Any, get_args

import numpy as np

from pyomo_sched.core.arrays import Floats
from pyomo_sched.core.schedules.profiles import Profile
from pyomo_sched.plot import colours
from pyomo_sched.plot.colours import ColorBy, colouring
from pyomo_sched.plot.lanes import ChartLanes, RowKind
from pyomo_sched.plot.page.own_columns import OwnColumns
from pyomo_sched.plot.page.tables import status_text
from pyomo_sched.plot.schedule_parts import Bars
from pyomo_sched.plot.timeline import ChartTimeline
from pyomo_sched.plot.usage_chart import edges_of, peak_text
from pyomo_sched.plot.wording import job_text, needs_text


def chart_data(
    timeline: ChartTimeline,
    lanes: ChartLanes,
    color_by: ColorBy | None,
    profiles: Sequence[Profile],
    own: OwnColumns,
) -> dict[str, Any]:
    """The data for the page's script. The page opens with these ``lanes`` and ``color_by``."""
    times, date_scale = timeline.times, timeline.date_scale

    def positions(places: Floats) -> list[float | None]:
        if date_scale is not None:
            places = (date_scale.narrowed(places) - date_scale.begin).round(8)
        return [None if math.isnan(place) else place for place in places.tolist()]

    def bars(stretches: Bars) -> list[tuple[Any, ...]]:
        job, machine, start, end = stretches
        columns = job.tolist(), machine.tolist(), positions(start), positions(end)
        return list(zip(*columns, strict=True))

    data = {
        "jobs": {
            "name": list(map(job_text, timeline.jobs)),
            "details": [_details(timeline, job) for job in range(len(timeline.jobs))],
            "order": timeline.orders.of_job.tolist(),
            "machine": times.machine.tolist(),
            "late": timeline.late.tolist(),
            "end": positions(times.end),
            "release": positions(times.release),
            "due": positions(times.due),
            "deadline": positions(times.deadline),
        },
        "orders": list(map(job_text, timeline.orders.names)),
        "outcomes": _outcomes(timeline),
        "noun": timeline.noun,
        # As pairs, since a script would sort headers such as "2026" to the front.
        "orderColumns": list(own.by_order.items()),
        "stepColumns": list(own.by_step.items()),
        "machines": timeline.machine_texts,
        "work": bars(timeline.work),
        "setups": bars(timeline.setups),
        "breaks": bars(timeline.breaks),
        "breakTimes": _period_times(timeline, timeline.breaks),
        "machineClosed": bars(timeline.closed),
        "machineClosedTimes": _period_times(timeline, timeline.closed),
        "pauses": bars(timeline.pauses),
        "blocked": bars(timeline.blocked),
        "profiles": [
            {
                "name": job_text(it.name),
                "kind": it.kind,
                "peak": peak_text(it),
                "edges": positions(edges_of(it, timeline)),
                "used": it.used,
                "capacity": it.capacity,
            }
            for it in profiles
        ],
        "span": positions(np.array(timeline.span)),
        "reach": positions(np.array(timeline.reach)),
        "axis": timeline.axis.name,
        "closed": [],
        "ticks": None,
        "views": [_view(timeline, each, color_by) for each in _all_lanes(timeline, lanes)],
        "ink": {
            name: getattr(colours, name.upper())
            for name in (
                "ink",
                "late",
                "setup",
                "break",
                "closed",
                "machine_closed",
                "used",
                "full",
            )
        },
    }
    if date_scale is not None:
        place, room, opens_day = date_scale.ticks
        data["closed"] = list(zip(*map(positions, date_scale.closed.T), strict=True))
        data["ticks"] = list(
            zip(
                positions(place),
                room.clip(max=1e9).round(8).tolist(),
                opens_day.tolist(),
                map(date_scale.day_text, place),
                map(date_scale.clock_text, place),
                strict=True,
            )
        )
    return data


def _all_lanes(timeline: ChartTimeline, first: ChartLanes) -> list[ChartLanes]:
    others: list[RowKind] = ["machine", "order" if timeline.has_routes else "job"]
    return [first, *(ChartLanes.of(timeline, kind) for kind in others if kind != first.kind)]


def _view(timeline: ChartTimeline, lanes: ChartLanes, color_by: ColorBy | None) -> dict[str, Any]:
    """One choice of rows, with the colours that go with it, the first being the default."""
    telling = {
        "order": timeline.has_routes,
        "family": timeline.has_families,
        "machine": len(timeline.machines) > 1 and lanes.kind != "machine",
    }
    first = color_by or colours.default_color_by(timeline, lanes)
    choices = [first, *(by for by in get_args(ColorBy) if telling[by] and by != first)]
    colourings = [colouring(timeline, lanes, by) for by in choices]
    names = list(map(job_text, lanes.names))
    return {
        "kind": lanes.kind,
        "names": lanes.spread(timeline.machine_texts, len(names))
        if lanes.job_row is None
        else names,
        "machineRow": lanes.machine_row.tolist(),
        "jobLane": lanes.job_lane.tolist(),
        "jobRow": None if lanes.job_row is None else lanes.job_row.tolist(),
        "colourings": [
            {
                "kind": by or "job",
                "colours": list(each.colours),
                "ofJob": each.of_job.tolist(),
                "legend": [(job_text(name), colour) for name, colour in each.legend],
            }
            for by, each in zip(choices, colourings, strict=True)
        ],
    }


def _period_times(timeline: ChartTimeline, periods: Bars) -> list[tuple[str, str]]:
    return list(map(timeline.period_texts, periods.start, periods.end))


def _outcomes(timeline: ChartTimeline) -> list[str]:
    """By order, its due date and whether it meets that."""
    axis, texts = timeline.axis, {}
    for it in timeline.deliveries:
        due = axis.moment_text(it.due, end=True)
        due = due and f"{job_text(it.job) if it.by_step else ''} due {due}".strip()
        texts[it.name] = ", ".join(filter(None, (due, status_text(it, axis))))
    return [texts[name] for name in timeline.orders.names]


def _details(timeline: ChartTimeline, job: int) -> list[tuple[str, str]]:
    """Pairs (what, value) for a job's hover label."""
    times, axis = timeline.times, timeline.axis
    if not timeline.present[job]:
        return []
    lines = []
    if len(timeline.machines) > 1:
        lines.append(("Machine", timeline.machine_texts[times.machine[job]]))
    if timeline.has_families:
        lines.append(("Family", timeline.family_text(job)))
    lines += zip(("Start", "End"), axis.texts(times.start[job], times.end[job]), strict=True)
    lines.append(("Duration", axis.length_text(times.duration[job])))
    waits = {"Set-up": times.setup, "Paused": times.paused, "Blocks its machine": times.blocked}
    lines += ((what, axis.length_text(it[job])) for what, it in waits.items() if it[job])
    if timeline.modes[job] is not None:
        lines.append(("Mode", str(timeline.modes[job])))
    if timeline.needs[job]:
        lines.append(("Needs", needs_text(timeline.needs[job])))
    if not np.isnan(times.release[job]):
        lines.append(("Release", axis.text(times.release[job])))
    for field, limits in timeline.limits.items():
        if limits[job] is not None:
            lines.append((field.title(), axis.moment_text(limits[job], end=True)))
    if times.tardiness[job]:
        lines.append(("Late by", axis.length_text(times.tardiness[job])))
    return lines
