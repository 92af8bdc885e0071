"""Shifts, and the hours that a workbook gives its machines."""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date
from typing import Any, NamedTuple


class Shift(NamedTuple):
    #: Days of the week such as "Mon-Fri", a date, or "" for whichever days ``times`` names.
    day: Any
    #: As the option ``hours`` takes them.
    times: str

    @property
    def is_dated(self) -> bool:
        return isinstance(self.day, date) or bool(re.search(r"\d", self.day))


def weekly_hours(shifts: Iterable[Shift]) -> str | None:
    """The shifts that repeat each week, as a text for the option ``hours``."""
    texts = [f"{it.day} {it.times}".strip() for it in shifts if not it.is_dated]
    return "; ".join(f"daily {it}" if it[0].isdigit() else it for it in texts) or None


@dataclass(frozen=True)
class ShopHours:
    """What the sheets of shifts and holidays say. Holidays are cells, or pairs of them."""

    #: For the machines that have no shifts of their own.
    shifts: Sequence[Shift] = ()
    #: For all machines.
    holidays: Sequence[Any] = ()
    own_shifts: Mapping[Any, Sequence[Shift]] = field(default_factory=dict)
    own_holidays: Mapping[Any, Sequence[Any]] = field(default_factory=dict)
    #: Shifts such as Early and Late, by the keys of their names.
    named: Mapping[str, Sequence[Shift]] = field(default_factory=dict)

    @property
    def need_clock_time(self) -> bool:
        """Whether one calendar cannot hold them, so that machines need closed times."""
        dated = any(it.is_dated for it in self.shifts)
        return bool(self.own_shifts or self.own_holidays or dated)
