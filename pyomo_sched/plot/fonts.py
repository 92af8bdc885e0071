"""Fonts for names in scripts that Matplotlib's default font lacks."""

import warnings
from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING

from pyomo_sched.plot.canvas import matplotlib

if TYPE_CHECKING:
    from matplotlib.axes import Axes

#: Matplotlib's font of boxes, which warns of each one unless it is asked for by name.
_LAST_RESORT = "Last Resort"


def set_fonts(panels: Sequence["Axes"], row_labels: Iterable[str]) -> None:
    """Let the texts on these axes fall back on installed fonts for the characters that they lack.

    The fonts are set on each text, so they hold whenever it is drawn and ``rcParams`` stay as they
    are. ``row_labels`` includes those that only zooming in will show.
    """
    texts = [text for ax in panels for text in ax.findobj(matplotlib("text").Text)]
    characters = set("".join([*row_labels, *(text.get_text() for text in texts)]))
    families = list(texts[0].get_fontfamily())
    missing = {ord(it) for it in characters if it.isprintable() and not it.isascii()}
    if missing and (fallbacks := _fallbacks(families, missing)):
        for text in texts:
            text.set_fontfamily([*text.get_fontfamily(), *fallbacks])
        for ax in panels:
            ax.tick_params(axis="y", labelfontfamily=families + fallbacks)


def _fallbacks(families: list[str], missing: set[int]) -> list[str]:
    """The further families that these code points need. Warns once if some are in none."""
    fonts = matplotlib("font_manager")
    for family in families:
        missing = missing - _code_points(fonts.findfont(fonts.FontProperties(family=[family])))
    upright = [font for font in fonts.fontManager.ttflist if font.style == "normal"]
    boxes = [font.name for font in upright if font.name.startswith(_LAST_RESORT)]
    fallbacks = []
    # Sans-serif fonts of regular weight go best with the default one.
    for font in sorted(upright, key=lambda it: (it.weight != 400, "Sans" not in it.name, it.name)):
        if missing and font.name not in boxes and (found := missing & _code_points(font.fname)):
            fallbacks.append(font.name)
            missing = missing - found
    if not missing:
        return fallbacks
    warnings.warn(
        f"No installed font has {''.join(map(chr, sorted(missing)[:8]))!r}, so the picture shows "
        "boxes. Install one such as Noto Sans for that script, or draw to an .html file.",
        stacklevel=4,
    )
    return fallbacks + boxes


def _code_points(file: str) -> set[int]:
    try:
        return set(matplotlib("font_manager").get_font(file).get_charmap())
    except (OSError, RuntimeError):
        return set()
