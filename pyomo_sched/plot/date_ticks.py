"""A ruler's ticks for Matplotlib. Importing this module imports Matplotlib."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import Formatter, Locator

from pyomo_sched.plot.ruler import Ruler

#: In inches, what a date needs.
_ROOM = 0.8


def show_dates(ax: Axes, ruler: Ruler) -> None:
    if len(ruler.closed):
        ax.set_xscale("function", functions=(ruler.narrowed, ruler.widened))
    # So that the user's own lines and limits can be datetimes.
    ax.xaxis_date()
    ax.xaxis.set_major_locator(_RoomyTicks(ax, ruler))
    ax.xaxis.set_major_formatter(_DateLabels(ruler))
    ax.tick_params(axis="x", labelsize="small")


class _RoomyTicks(Locator):
    def __init__(self, ax: Axes, ruler: Ruler) -> None:
        self._ax, self._ruler = ax, ruler

    def __call__(self) -> Sequence[float]:
        begin, end = sorted(self._ax.get_xlim())
        width = np.ptp(self._ruler.narrowed([begin, end]))
        needed = _ROOM * self._ax.figure.dpi / self._ax.bbox.width * width
        place, room, _ = self._ruler.ticks
        in_view = (begin <= place) & (place <= end)
        return place[in_view & (room >= needed)].tolist() or place[in_view][:1].tolist()


class _DateLabels(Formatter):
    def __init__(self, ruler: Ruler) -> None:
        self._ruler = ruler

    def __call__(self, x: float, pos: int | None = None) -> str:
        return f"{self._ruler.day_text(x)} {self._ruler.clock_text(x)}"

    def format_ticks(self, values: Any) -> list[str]:
        """Days alone, or times with the day below the first of each."""
        ruler, days = self._ruler, list(map(self._ruler.day_text, values))
        if np.isin(values, ruler.ticks.place[ruler.ticks.opens_day]).all():
            return days
        return [
            ruler.clock_text(place) + f"\n{day}" * (day != before)
            for place, day, before in zip(values, days, ["", *days], strict=False)
        ]
