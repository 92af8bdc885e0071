"""The page, put together."""

import json
from html import escape
from importlib.resources import files
from string import Template
from types import ModuleType

from pyomo_sched.core.errors import OptionError
from pyomo_sched.core.extras import require
from pyomo_sched.core.instance import ignored_rules
from pyomo_sched.core.schedule import headline_of
from pyomo_sched.engine.result import Result
from pyomo_sched.plot.colours import ColorBy
from pyomo_sched.plot.lanes import ChartLanes, RowKind
from pyomo_sched.plot.outcomes import Drawables, as_timeline
from pyomo_sched.plot.page import tables
from pyomo_sched.plot.page.chart_data import chart_data
from pyomo_sched.plot.page.own_columns import OwnColumns
from pyomo_sched.plot.page.work_lists import day_options, work_lists
from pyomo_sched.plot.timeline import ChartTimeline
from pyomo_sched.plot.usage_chart import ResourceChoice, chosen_profiles
from pyomo_sched.plot.wording import job_text

#: The files in ``script``, which run as one, in this order.
_SCRIPTS = "figure usage chart legend search lists steps choices touch paper controls"
MOST_JOBS = 20_000
#: The chart has the busiest so many resources, and the table has them all.
MOST_PROFILES = 200


def plotly() -> ModuleType:
    return require("plotly.offline", "plot", "An HTML page")


def check_size(job_count: int) -> None:
    if job_count > MOST_JOBS:
        raise OptionError(
            f"A page holds up to {MOST_JOBS:,} jobs, and these are {job_count:,}. "
            "Draw to a .png or .pdf file instead."
        )


def page(
    outcomes: Drawables,
    rows: RowKind | None,
    color_by: ColorBy | None,
    title: str | None,
    resources: ResourceChoice = None,
) -> str:
    timeline = as_timeline(outcomes)
    check_size(len(timeline.jobs))
    profiles = chosen_profiles(timeline, resources, MOST_PROFILES)
    own, heading = OwnColumns.of(timeline), "Plan" if title is None else job_text(title)
    data = chart_data(timeline, ChartLanes.of(timeline, rows), color_by, profiles, own)
    return template().substitute(
        title=escape(heading),
        subtitle=escape(_subtitle(timeline)),
        caution=_caution(timeline),
        summary=tables.summary(timeline),
        noun=timeline.noun,
        nouns=f"{timeline.noun}s".title(),
        orders=tables.orders_table(timeline, own),
        resources=tables.resources_section(timeline),
        days=day_options(timeline),
        machines=work_lists(timeline, own, heading),
        footer=escape(_footer(timeline, outcomes)),
        # With no "<" in it, no name can end the script element or open a comment in it.
        data=json.dumps(data, separators=(",", ":"), allow_nan=False).replace("<", r"\u003c"),
        plotly=plotly().get_plotlyjs(),
    )


def _subtitle(timeline: ChartTimeline) -> str:
    calendar = timeline.axis.calendar
    if calendar is None:
        return f"Times are in {timeline.axis.unit}." if timeline.axis.unit else ""
    if not calendar.hours:
        return timeline.period_text
    hours = f"Open {calendar.hours}. Durations and lateness count working time only."
    return f"{timeline.period_text}. {hours}"


def _caution(timeline: ChartTimeline) -> str:
    rules = (text for it in timeline.schedules.values() for text in ignored_rules(it.instance))
    items = "".join(f"<li>{escape(text)}</li>" for text in dict.fromkeys(rules))
    heading = "<b>Caution: not all that the file says was used.</b>"
    return f'<div class="caution" role="alert">{heading}<ul>{items}</ul></div>' if items else ""


def _footer(timeline: ChartTimeline, outcomes: Drawables) -> str:
    headlines = [
        headline_of(schedule) if name is None else f"{job_text(name)}: {headline_of(schedule)}"
        for name, schedule in timeline.schedules.items()
    ]
    if isinstance(outcomes, Result) and outcomes.status == "optimal":
        headlines.append("It is proved optimal")
    elif isinstance(outcomes, Result) and outcomes.lower_bound > 0:
        headlines.append(f"No schedule is more than {100 * outcomes.gap:.3g}% better")
    return ". ".join(headlines) + "."


def template() -> Template:
    """The page with its own style and scripts, whose dollar signs are no placeholders."""

    def read(name: str) -> str:
        return (files("pyomo_sched.plot.page") / name).read_text(encoding="utf-8")

    script = "".join(read(f"script/{name}.js") for name in _SCRIPTS.split())
    own = {"style": read("page.css"), "script": script}
    escaped = {name: text.replace("$", "$$") for name, text in own.items()}
    return Template(Template(read("page.html")).safe_substitute(escaped))
