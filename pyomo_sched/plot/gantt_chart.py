"""The Gantt chart."""

from typing import TYPE_CHECKING, Literal

import numpy as np

from pyomo_sched.core.errors import OptionError
from pyomo_sched.core.schedule import (
    Schedule,
    headline_of,
    table_of,
    timing_of,
)
from pyomo_sched.engine.result import Result
from pyomo_sched.plot.canvas import WIDTH, as_schedule, axes, finish, label
from pyomo_sched.plot.lanes import Lanes, makespan

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# In inches: a letter of the smallest text, a bar with room for it upright, the largest figure.
_LETTER = 0.06
_BAR = 0.24
_MOST_WIDTH, _MOST_HEIGHT = 20.0, 10.0
_MOST_UPRIGHT_LETTERS = 16


def gantt(
    schedule: Schedule | Result,
    ax: "Axes | None" = None,
    *,
    rows: Literal["job", "machine"] | None = None,
) -> "Axes":
    """Draw a schedule, with a mark at each release date after 0.

    A bar shows its name wherever that fits, so zooming in reveals more.

    Args:
        schedule: A schedule of any kind, or a result.
        ax: Where to draw. The default is a new figure of a fitting size.
        rows: What a row stands for. The default is a job on one machine, and else a machine.
    """
    schedule = as_schedule(schedule)
    machines = schedule.instance.machines
    if rows not in (None, "job", "machine"):
        raise OptionError(f"rows={rows!r} is unknown. Give 'job' or 'machine'.")
    by_job = rows == "job" if rows else len(machines) == 1
    lanes = Lanes.of_jobs(schedule, timing_of(schedule).start) if by_job else Lanes(machines)
    height, width = (lanes.inches, WIDTH) if by_job else _room_for_names(schedule, lanes)
    ax = axes(ax, height + 1.1, width)
    lanes.draw(ax, schedule)
    if not by_job or len(machines) > 1:
        lanes.name_bars(ax, schedule)
    lanes.mark_releases(ax, schedule)
    lanes.frame(ax, makespan(schedule))
    finish(ax, headline_of(schedule))
    return ax


def _room_for_names(schedule: Schedule, lanes: Lanes) -> tuple[float, float]:
    """A height and width at which most bars in the machines' rows can hold an upright name."""
    width = _BAR * np.bincount(table_of(schedule).machine, minlength=1).max()
    if width > 4 * _MOST_WIDTH:
        # No figure of a handy size would show them.
        return lanes.inches, WIDTH
    letters = max((len(label(job)) for job in schedule.instance.jobs), default=0)
    row = _LETTER * (min(letters, _MOST_UPRIGHT_LETTERS) + 1) / lanes.bar_height
    height = min(row * len(lanes.names), _MOST_HEIGHT)
    return max(height, lanes.inches), min(max(width, WIDTH), _MOST_WIDTH)
