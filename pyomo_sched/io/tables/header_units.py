"""The units in headers, such as minutes, minutes per piece and pieces per hour."""

import re

from pyomo_sched.core.time.units import UNITS

_UNIT = "|".join(UNITS)
_PIECE = r"(?:pcs?|pieces?|units?|parts?|items?|ea|each|stk|kg|t|m|l|[a-z]{2,}s)"
_OUTPUT = "(?:rate|speed|output|capacity|throughput|production|qty|quantity)"
_WITH_UNIT = re.compile(rf"(.+?)[\s_]*(?:[(\[\s_/]|\sin\s)({_UNIT})[)\]]?", re.IGNORECASE)
_PER = r"(?:\s*/\s*|[\s_]per[\s_])"
_PER_PIECE = re.compile(
    rf"{_PER}(?:(10{{1,3}})\s*(?:pcs?|pieces|units|parts|stk)?|pcs?|piece|unit|part|item|ea|each|stk)\b"
)
_PER_TIME = re.compile(rf"(?:^|[(\[\s_])(?:{_PIECE}|{_OUTPUT}\W*){_PER}({_UNIT})[)\]]?$")
_NOT_OUTPUT = re.compile(r"[$€£¥]|cost|price|usd|eur|wage|labou?r|hours|shifts|times")
# In lower case only, since "Press (S)" and "Press (H)" are more likely names.
_UNIT_LAST = re.compile(rf"[(\[]({_UNIT})[)\]]$")
_WORD = re.compile(r"[A-Z]?[a-z]+|[^\W\d_a-z]+")
_BRACKETED = re.compile(r"[(\[]\s*(?:in )?([a-z]+)")


def unit_after(machine: str) -> str | None:
    """The unit in a header such as "duration:Laser (min)"."""
    match = _UNIT_LAST.search(machine)
    return UNITS[match[1]] if match else None


def unit_in(header: str, *, names_machine: bool = False) -> str | None:
    """The unit in a header of any wording, such as "Cycle (min/pc)" or "Hours needed"."""
    words = [word.lower() for word in _WORD.findall(header)]
    # "Min start" and "Day shift" have no unit, nor has a machine called "Press H".
    telling = [word for word in words if len(word) > 3 and word.endswith(("s", "en"))]
    telling += [word for word in words[1:] if word in ("min", "sec", "hrs", "hr")]
    if words and not names_machine and (len(words) > 1 or len(words[0]) > 1):
        telling.append(words[-1])
    found = [*_BRACKETED.findall(header if names_machine else header.lower()), *telling]
    return next((UNITS[word] for word in found if word in UNITS), None)


def is_per_piece(header: str) -> bool:
    return bool(_PER_PIECE.search(header.lower()))


def pieces_in(header: object) -> int:
    """How many pieces a cycle time is for, as in "Run time (h/100 pcs)"."""
    match = _PER_PIECE.search(str(header).lower())
    return int(match[1] or 1) if match else 1


def split_unit(header: str) -> tuple[str, str] | None:
    """The name and the unit as it is spelled, from a header such as "Setup (min)"."""
    match = _WITH_UNIT.fullmatch(header)
    return (match[1], match[2]) if match else None


def speed_in(header: str) -> tuple[str, str | None] | None:
    """The field, "cycle" or "rate", and the unit of a header such as "Pieces per hour"."""
    text = header.lower()
    if ":" in text or not ("/" in text or "per" in text):
        return None
    if (rate := _PER_TIME.search(text)) and not _NOT_OUTPUT.search(text):
        return "rate", UNITS[rate[1]]
    if is_per_piece(text) and "set" not in text:
        bare = _PER_PIECE.sub("", text)
        unit = UNITS.get(bare) or unit_in(bare)
        if unit or re.search("time|cycle|duration", bare):
            return "cycle", unit
    return None
