"""Pictures with names in scripts that Matplotlib's default font lacks."""

import re
import warnings
from collections.abc import Callable

from pyomo_sched.cli.messages import say
from pyomo_sched.plot.canvas import matplotlib

_MISSING = re.compile(r"Glyph (\d+) ")


def with_fonts(draw: Callable[[], bytes]) -> bytes:
    """Draw, and if characters are missing, draw again with the installed fonts that have them."""
    picture, missing = _drawn(draw)
    if missing and (families := _families_with(missing)):
        style = {"font.family": ["sans-serif", *families]}
        with matplotlib("style").context(style):
            picture, missing = _drawn(draw)
    if missing:
        say(
            "warning",
            f"No installed font has {''.join(map(chr, sorted(missing)[:8]))!r}, so the picture "
            "shows boxes. Install one such as Noto Sans for that script, or give --plot plan.html.",
        )
    return picture


def _drawn(draw: Callable[[], bytes]) -> tuple[bytes, set[int]]:
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", UserWarning)
        picture = draw()
    missing = set()
    for warning in caught:
        if match := _MISSING.match(str(warning.message)):
            missing.add(int(match[1]))
        else:
            warnings.warn(warning.message, stacklevel=2)
    return picture, missing


def _families_with(characters: set[int]) -> list[str]:
    fonts, families = matplotlib("font_manager"), []
    for font in fonts.fontManager.ttflist:
        # Last Resort has a box for every character.
        if (
            not characters
            or font.style != "normal"
            or "lastresort" in font.name.replace(" ", "").lower()
        ):
            continue
        try:
            found = characters & fonts.get_font(font.fname).get_charmap().keys()
        except (OSError, RuntimeError):
            continue
        families += [font.name] * bool(found)
        characters = characters - found
    return families
