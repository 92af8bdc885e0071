"""The options that say what a file's cells mean."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

from pyomo_sched.core.errors import OptionError
from pyomo_sched.core.instance import Instance
from pyomo_sched.core.rules.objective import parse_objective
from pyomo_sched.core.time.units import parse_unit
from pyomo_sched.io.paths import PathLike

DATE_ORDERS = ("dmy", "mdy", "ymd")
ROUTINGS = ("choice", "sequence")
#: Gives the ``Place`` that the last plan had for each job of an instance.
LastPlaces = Callable[[Instance], Mapping[Any, Any]]


@dataclass(frozen=True)
class ReadOptions:
    """The options as ``read`` takes them. One that is not given is None."""

    machines: Any = None
    decimal: str | None = None
    objective: Any = None
    routing: str | None = None
    unit: str | None = None
    start: Any = None
    hours: str | None = None
    holidays: Any = None
    date_order: str | None = None
    columns: Mapping[Any, str | None] | None = None
    sheet: str | None = None
    sheets: Sequence[PathLike] | None = None
    encoding: str | None = None
    #: Only the command gives this.
    last_places: LastPlaces | None = None

    def __post_init__(self) -> None:
        known = {"decimal": (".", ","), "routing": ROUTINGS, "date_order": DATE_ORDERS}
        for name, choices in known.items():
            if (value := getattr(self, name)) not in (None, *choices):
                raise OptionError(
                    f"{name}={value!r} is unknown. Give {' or '.join(map(repr, choices))}."
                )
        if self.unit is not None:
            object.__setattr__(self, "unit", parse_unit(self.unit))
        parse_objective(self.objective)

    def adding(self, more: Mapping[str, Any]) -> "ReadOptions":
        """These options and some more. Further ``columns`` join those that are given."""
        columns = {**(self.columns or {}), **more.get("columns", {})}
        return replace(self, **{**more, "columns": columns})

    def over(self, in_file: Mapping[str, Any]) -> "ReadOptions":
        """These options, with the file's own value for each that is not given."""
        return replace(self, **{it: in_file[it] for it in in_file if getattr(self, it) is None})


def column_from_text(text: str) -> tuple[str, str | None]:
    """The header and the field in "Hours=duration". In "Hours=", the field is None."""
    header, equals, field = text.rpartition("=")
    if not equals or not header:
        raise OptionError(f"{text!r} is not HEADER=FIELD, such as Hours=duration")
    return header.strip(), field.strip() or None


def objective_from_text(text: str) -> dict[str, float]:
    """The factors in a sum such as "makespan + 0.5*setup_time" or "makespan=1,setup_time=2"."""
    factors: dict[str, float] = {}
    for part in text.replace(",", "+").split("+"):
        term, factor = part, "1"
        if "=" in part or "*" in part:
            term, factor = part.replace("=", "*").split("*", 1)
            if not term.strip()[:1].isalpha():
                term, factor = factor, term
        term = "_".join(term.lower().replace("-", " ").split())
        try:
            factors[term] = factors.get(term, 0) + float(factor)
        except ValueError:
            raise OptionError(
                f"The objective {text!r} has the factor {factor!r}, which is not a number. "
                "Give a sum such as makespan+0.5*weighted_tardiness."
            ) from None
    parse_objective(factors)
    return factors
