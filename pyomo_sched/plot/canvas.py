"""What all pictures share: their arguments, a place to draw, and one style."""

from collections.abc import Hashable
from types import ModuleType
from typing import TYPE_CHECKING, Any

from pyomo_sched.core.display import name_text
from pyomo_sched.core.errors import OptionError
from pyomo_sched.core.extras import require
from pyomo_sched.core.schedule import Schedule
from pyomo_sched.engine.result import Result

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

#: In inches.
WIDTH = 9.0
INK = "#2b2b2b"
#: Text properties under which a user's name is neither mathematics nor TeX.
VERBATIM: dict[str, Any] = {"parse_math": False, "usetex": False}
_LONGEST_LABEL = 48


def matplotlib(module: str) -> ModuleType:
    return require(f"matplotlib.{module}", "plot", "Plotting")


def as_schedule(outcome: Schedule | Result) -> Schedule:
    schedule = outcome.schedule if isinstance(outcome, Result) else outcome
    if not isinstance(schedule, Schedule):
        raise OptionError(
            f"Cannot draw a {type(outcome).__name__}. Give a Result or a Schedule, such as "
            "block.schedule or block.fractional_schedule()."
        )
    return schedule


def new_figure(height: float, width: float = WIDTH) -> "Figure":
    return matplotlib("pyplot").figure(figsize=(width, height), layout="constrained")


def axes(ax: "Axes | None", height: float, width: float = WIDTH) -> "Axes":
    """The user's axes, or new ones of this size in inches."""
    if ax is None:
        return new_figure(height, width).add_subplot()
    if not isinstance(ax, matplotlib("axes").Axes):
        raise OptionError(f"ax is a {type(ax).__name__}. Give one Matplotlib Axes, or None.")
    return ax


def label(name: Hashable) -> str:
    text = name_text(name)
    half = _LONGEST_LABEL // 2
    return text if len(text) <= _LONGEST_LABEL else f"{text[:half]}\u2026{text[-half:]}"


def finish(ax: "Axes", title: str) -> None:
    """Add the title, a light frame, and a legend below for whatever has a label."""
    ax.set_title(title, loc="left", fontsize="medium", **VERBATIM)
    ax.spines[["top", "right"]].set_visible(False)
    ax.set_axisbelow(True)
    handles, labels = ax.get_legend_handles_labels()
    if handles:
        # The shift is in inches, so the legend clears the ticks at any height of the axes.
        below = matplotlib("transforms").ScaledTranslation(0, -0.25, ax.figure.dpi_scale_trans)
        legend = ax.legend(
            handles,
            labels,
            loc="upper right",
            bbox_to_anchor=(1, 0),
            bbox_transform=ax.transAxes + below,
            ncols=len(handles),
            borderaxespad=0,
            frameon=False,
            fontsize="small",
        )
        for handle in legend.get_lines():
            # A crowded chart's markers would be specks here.
            handle.set_markersize(max(handle.get_markersize(), 5))
