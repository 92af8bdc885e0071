"""Faults that only the user can settle, by saying what a column or a row means."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

from pyomo_sched.core.errors import SchedError
from pyomo_sched.io.faults import Fault, aside, option


class Offer(NamedTuple):
    """Options for which there is evidence, and when they are right."""

    condition: str
    options: Mapping[str, Any]


class OpenQuestion(Fault):
    """A fault, with what the user may answer. The offers are shown only once they are tried."""

    def __init__(self, problem: str, advice: str, offers: Sequence[Offer] = ()) -> None:
        super().__init__(f"{problem} {advice}")
        self.problem, self.advice, self.offers = problem, advice, offers

    def with_offers(self, read_with: Callable[[Mapping[str, Any]], object]) -> Fault:
        """The fault with the options under which the input can be read."""
        working: list[str] = []
        hindered: dict[str, str] = {}
        for condition, options in self.offers:
            try:
                with aside():
                    read_with(options)
            except SchedError as error:
                cause = error.problem if isinstance(error, OpenQuestion) else str(error)
                hindered.setdefault(cause, f"If {condition}, there is a further fault: {cause}")
            else:
                flags = " ".join(option(*pair) for pair in options.items())
                working.append(f"If {condition}, give {flags}.")
        gap = "\n" if "\n" in self.advice else " "
        return Fault(gap.join([str(self), *(working or hindered.values())]))
