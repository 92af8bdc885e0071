"""Pieces as bars, in a row for each job or each machine."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from pyomo_sched.core.arrays import Floats, Ints, inverse_permutation
from pyomo_sched.core.instance import arrays_of
from pyomo_sched.core.schedule import (
    Schedule,
    table_of,
    timing_of,
)
from pyomo_sched.plot.canvas import INK, VERBATIM, label, matplotlib

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# Light enough for dark text on top.
_PALETTE = np.array(
    [
        *("#8fb8de", "#f5b971", "#9bd1a0", "#ee9b9b", "#c3aede"),
        *("#d2b49c", "#f2b8d8", "#c4c4c4", "#dcdc8a", "#8fd6df"),
    ]
)
_SOLID = "#3b74a8"
#: Past this many rows, bars are too thin for outlines and light colours.
_MOST_COLOURED_ROWS = 50
_MOST_BAR_LABELS = 1000
#: Past this many, bars get no outline, and a vector file holds them as an image.
_MOST_OUTLINED = 2000
_MOST_FULL_MARKERS = 60


@dataclass(frozen=True)
class Lanes:
    """The rows of a chart, from the top."""

    names: Sequence[Any]
    #: Each job's row, or None where the rows are the machines.
    job_row: Ints | None = None

    @classmethod
    def of_jobs(cls, schedule: Schedule, key: Floats) -> "Lanes":
        """A row for each job, by rising ``key``."""
        order = np.lexsort((timing_of(schedule).completion, key))
        jobs = schedule.instance.jobs
        return cls([jobs[job] for job in order.tolist()], inverse_permutation(order))

    @property
    def inches(self) -> float:
        """A good height for the axes."""
        return min(max(len(self.names), 2) * (0.55 if self.job_row is None else 0.27), 8.5)

    @property
    def bar_height(self) -> float:
        return 0.56 if self.job_row is None else 0.7

    def rows(self, job: Ints, machine: Ints) -> Ints:
        return machine if self.job_row is None else self.job_row[job]

    def frame(self, ax: "Axes", end: float) -> None:
        """Name the rows, and show the time from 0 to ``end``."""
        count = max(len(self.names), 1)
        kind = "machine" if self.job_row is None else "job"
        # A line of small text needs about a seventh of an inch.
        room = max(2, int(ax.bbox.height / ax.figure.dpi * 7))
        if count <= room:
            rows = range(len(self.names))
            ax.set_yticks(rows, list(map(label, self.names)), size="small", **VERBATIM)
            ax.tick_params(axis="y", length=0)
            ax.set_ylabel(kind)
        else:
            # These ticks follow the zoom, until every row in view has its name.
            ticker = matplotlib("ticker")
            ax.yaxis.set_major_locator(ticker.MaxNLocator(max(2, 2 * room // 3), integer=True))
            ax.yaxis.set_major_formatter(ticker.FuncFormatter(self._tick_label))
            ax.tick_params(axis="y", labelsize="small")
            ax.set_ylabel(f"{kind} (some of the {count:,} are named)")
        margin = max(0.6, count / 100)
        ax.set_ylim(count - 1 + margin, -margin)
        ax.set_xlim(-0.012 * (end or 1), 1.012 * (end or 1))
        ax.set_xlabel("time")
        ax.grid(axis="x", color="#e6e6e6")

    def _tick_label(self, row: float, _: object) -> str:
        if row % 1 or not 0 <= row < len(self.names):
            return ""
        # Matplotlib makes these labels itself, and would take dollar signs for mathematics.
        return label(self.names[int(row)]).replace("$", r"\$")

    def draw(self, ax: "Axes", schedule: Schedule, stretch: float = 1, **style: Any) -> None:
        """A bar for each piece, with its times multiplied by ``stretch``."""
        table = table_of(schedule)
        unit = stretch / arrays_of(schedule.instance).scale
        start, end = table.start * unit, table.end * unit
        row, half = self.rows(table.job, table.machine), self.bar_height / 2
        corners = [(start, row - half), (end, row - half), (end, row + half), (start, row + half)]
        colours = self._colours(schedule)
        hairlines = len(self.names) > _MOST_COLOURED_ROWS
        outlined = not (table.fractional or hairlines or len(row) > _MOST_OUTLINED)
        look = {
            "facecolors": colours,
            "edgecolors": INK if outlined else colours,
            "linewidths": 1.5 if hairlines else 0.5,
        }
        bars = matplotlib("collections").PolyCollection(
            np.array(corners).transpose(2, 0, 1),
            zorder=2,
            rasterized=len(row) > _MOST_OUTLINED,
            **(look | style),
        )
        ax.add_collection(bars, autolim=False)

    def _colours(self, schedule: Schedule) -> Any:
        table = table_of(schedule)
        if self.job_row is None:
            # By order on the machine, so that neighbours differ.
            timing = timing_of(schedule)
            turn = inverse_permutation(np.lexsort((timing.start, timing.machine)))[table.job]
        elif arrays_of(schedule.instance).machine_count > 1:
            turn = table.machine
        elif len(self.names) > _MOST_COLOURED_ROWS:
            return _SOLID
        else:
            turn = self.job_row[table.job]
        return matplotlib("colors").to_rgba_array(_PALETTE)[turn % len(_PALETTE)]

    def name_bars(self, ax: "Axes", schedule: Schedule) -> None:
        """Write in the longest bars what their row does not tell."""
        from pyomo_sched.plot.bar_label import BarLabel

        table, instance = table_of(schedule), schedule.instance
        names, numbers = (
            (instance.jobs, table.job)
            if self.job_row is None
            else (instance.machines, table.machine)
        )
        start, end = table.start / arrays_of(instance).scale, table.end / arrays_of(instance).scale
        rows = self.rows(table.job, table.machine)
        for piece in np.argsort(start - end, kind="stable")[:_MOST_BAR_LABELS].tolist():
            text = label(names[numbers[piece]])
            ax.add_artist(BarLabel(text, start[piece], end[piece], rows[piece], self.bar_height))

    def mark_releases(self, ax: "Axes", schedule: Schedule, *, legend: bool = True) -> None:
        """A mark at each release date, and a line along the wait until the job starts."""
        arrays = arrays_of(schedule.instance)
        if not arrays.has_release:
            return
        job = np.flatnonzero(arrays.release)
        timing = timing_of(schedule)
        release, start = arrays.release[job] / arrays.scale, timing.start[job] / arrays.scale
        row = self.rows(job, timing.machine[job]).astype(float)
        tail, head = row, row
        if self.job_row is None:
            tail, head = row - 0.53, row - self.bar_height / 2
        if len(job) <= _MOST_OUTLINED:
            waits = matplotlib("collections").LineCollection(
                np.array([(release, tail), (start, head)]).transpose(2, 0, 1),
                colors="#777777",
                linewidths=0.7 if len(job) <= _MOST_FULL_MARKERS else 0.2,
                zorder=1,
            )
            ax.add_collection(waits, autolim=False)
        marker = "v" if self.job_row is None else ">"
        mark(ax, release, tail, marker, INK, "release date" if legend else None)


def mark(
    ax: "Axes", times: Floats, rows: NDArray[Any], marker: str, colour: str, legend: str | None
) -> None:
    """Points whose size suits their number."""
    ax.plot(
        times,
        rows,
        linestyle="none",
        marker=marker,
        markersize=5 if len(times) <= _MOST_FULL_MARKERS else 2,
        markeredgewidth=0,
        color=colour,
        label=legend,
        zorder=3,
        rasterized=len(times) > _MOST_OUTLINED,
    )


def makespan(schedule: Schedule) -> float:
    return float(timing_of(schedule).completion.max(initial=0)) / arrays_of(schedule.instance).scale
