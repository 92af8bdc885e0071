"""The planner's own columns, such as Customer, as the page shows them."""

import re
from collections.abc import Mapping
from datetime import date, datetime, time
from itertools import islice
from typing import Any, NamedTuple

from pyomo_sched.core.display import name_text, number_text
from pyomo_sched.core.labels import job_labels, order_labels
from pyomo_sched.plot.time_axis import clock_text, day_text
from pyomo_sched.plot.timeline import ChartTimeline

#: An export may have dozens. The search looks in them all.
_MOST_IN_A_TABLE = 4
#: The headers that those who get the plan are likeliest to need.
_TELLING = re.compile(
    r"customer|client|kunde|product|produkt|article|artikel|item|\bpart\b|descr|quantity|qty|menge",
    re.IGNORECASE,
)

#: By header, a text for each job or order.
_Texts = dict[str, list[str]]


class OwnColumns(NamedTuple):
    """The most telling come first."""

    by_job: _Texts
    #: Those of them that describe whole orders.
    by_order: _Texts
    #: By job, its family, or "" if that says no more than the columns in a table.
    family: list[str]

    @classmethod
    def of(cls, timeline: ChartTimeline) -> "OwnColumns":
        by_job: _Texts = {}
        by_order: dict[str, dict[Any, str]] = {}
        first, count = 0, len(timeline.jobs)
        for instance in (it.instance for it in timeline.schedules.values()):
            for header, labels in job_labels(instance).items():
                texts = by_job.setdefault(_text(header), [""] * count)
                texts[first : first + len(labels)] = map(_text, labels.values())
            for header, labels in order_labels(instance).items():
                known = by_order.setdefault(_text(header), {})
                known.update((order, _text(it)) for order, it in labels.items() if it != "")
            first += len(instance.jobs)
        ranked = sorted(by_job, key=lambda it: (not _TELLING.search(it), len(set(by_job[it])) < 2))
        family, names = list(map(timeline.family_text, range(count))), timeline.orders.names
        repeated = family in (by_job[header] for header in ranked[:_MOST_IN_A_TABLE])
        return cls(
            {it: by_job[it] for it in ranked},
            {it: [by_order[it].get(name, "") for name in names] for it in ranked if it in by_order},
            [""] * count if repeated else family,
        )

    @property
    def by_step(self) -> _Texts:
        return {header: it for header, it in self.by_job.items() if header not in self.by_order}


def with_own_cells(
    before: Mapping[str, str], columns: _Texts, number: int, after: Mapping[str, str]
) -> dict[str, str]:
    """A row's cells, with those of the planner's first few columns in between."""
    own = {
        f"{header} (as given)" if header in before or header in after else header: texts[number]
        for header, texts in islice(columns.items(), _MOST_IN_A_TABLE)
    }
    return {**before, **own, **after}


def _text(label: Any) -> str:
    if isinstance(label, datetime) and label.time() != time():
        return f"{day_text(label, year=True)} {clock_text(label)}"
    if isinstance(label, date):
        return day_text(label, year=True)
    return name_text(" ".join(label.split())) if isinstance(label, str) else number_text(label)
