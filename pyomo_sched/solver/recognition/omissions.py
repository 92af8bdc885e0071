"""What recognition has left out of the engine's instances, and why."""

from typing import NamedTuple

from pyomo_sched.solver.host.substitution import Row


class Unsuitable(Exception):
    """No instance relaxes the host. The argument completes the words "the model has"."""


class Omission(NamedTuple):
    #: Completes the words "the engine cannot take".
    what: str
    #: The number of the host's row that it comes from, or None for the objective or a block.
    row: int | None
    #: A sentence on the keyword that says what such rows mostly mean, if there is one.
    advice: str


class Omissions(list[Omission]):
    """Whatever is left out only lowers the engine's bound. With none, that bound is the host's."""

    def add(self, what: str, row: Row | None = None, advice: str = "") -> None:
        self.append(Omission(what, None if row is None else row.number, advice))
