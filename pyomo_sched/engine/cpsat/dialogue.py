"""Asking the child, and passing its answers on. The engine and the solver both do it so."""

import logging
import math
import time
from collections.abc import Callable, Generator
from typing import Any, Protocol

from pyomo_sched.core.errors import ScheduleError
from pyomo_sched.engine.cpsat.child import Child
from pyomo_sched.engine.cpsat.messages import Asked, Bound, Done, Failed, FoundStarts, FoundValues

logger = logging.getLogger("pyomo_sched.engine")

#: A ``Worker`` whose ``close`` ends the child process, if it has started one.
Proving = Generator[int, None, None]

#: In seconds: the wait for an answer, and about the time that the child takes to start.
WAIT, START_UP = 0.01, 0.8
#: The least seconds before a search starts again from a better schedule. They double each time.
_FIRST_RESTART = 0.15
#: If a counted effort has taken so many seconds, the child has hung.
_HUNG = 120.0


class Asker(Protocol):
    """One who keeps the best solution of a problem, and states that problem for the child."""

    @property
    def has_news(self) -> bool:
        """Whether a solution has been found that beats all those that the child knows."""

    @property
    def seconds_left(self) -> float: ...

    def request(self, cores: int, seed: int, effort: float | None) -> Asked: ...

    def take(self, answer: Any) -> bool:
        """Whether this solution or bound is a gain. A wrong schedule raises ``ScheduleError``."""


class Dialogue:
    def __init__(self, asker: Asker, seed: int) -> None:
        self._asker, self._seed = asker, seed
        self.has_failed = False
        #: By ``time.perf_counter``.
        self.last_gain = -math.inf

    def ask(
        self, child: Child, cores: int, goes_on: Callable[[], bool], effort: float | None
    ) -> Proving:
        """A search cannot be told of a better schedule. It can only start again and lose what it
        has learned, so it does that ever more rarely, and not after half of its time."""
        asker, asked, pause = self._asker, math.inf, _FIRST_RESTART / 2
        while not self.has_failed and goes_on():
            now = time.perf_counter()
            restarts = pause <= now - asked < asker.seconds_left and asker.has_news
            if (child.is_ready and asked == math.inf) or (restarts and effort is None):
                child.ask(asker.request(cores, self._seed, effort))
                asked, pause = now, 2 * pause
            answer = child.answer(WAIT)
            if isinstance(answer, FoundStarts | FoundValues | Bound):
                self._take(answer)
            elif isinstance(answer, Failed):
                self._give_up(answer.reason)
            elif isinstance(answer, Done):
                return
            yield 0

    def _take(self, answer: FoundStarts | FoundValues | Bound) -> None:
        try:
            if self._asker.take(answer):
                self.last_gain = time.perf_counter()
        except ScheduleError as error:
            self._give_up(f"Its schedule breaks a rule. {error}")

    def _give_up(self, reason: str) -> None:
        self.has_failed = True
        logger.warning("CP-SAT has failed, and the search goes on without it. %s", reason)


def until_hung() -> Callable[[], bool]:
    until = time.perf_counter() + _HUNG
    return lambda: time.perf_counter() < until
