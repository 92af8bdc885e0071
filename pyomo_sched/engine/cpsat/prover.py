"""When CP-SAT runs, on how many cores, and for how long."""

import math
import time
from collections.abc import Callable
from contextlib import closing

from pyomo_sched.engine.cpsat.child import Child
from pyomo_sched.engine.cpsat.dialogue import START_UP, WAIT, Dialogue, Proving, until_hung
from pyomo_sched.engine.cpsat.exchange import Exchange
from pyomo_sched.engine.result import relative_gap
from pyomo_sched.engine.running.cores import Cores
from pyomo_sched.engine.running.incumbent import Incumbent

#: Our own methods get a head start, in which they settle the easy instances. It is this part of
#: the time, or at most so many seconds; or on a machine shop, until our bounds are through.
_HEAD_START, _LONGEST_HEAD_START = 0.02, 1.0
_HEAD_START_ON_SHOPS = 0.25
#: On a single core CP-SAT has the time between these parts of it.
_SINGLE_CORE = 0.25, 0.8
#: CP-SAT gives its cores back after this part of the time without a better schedule or bound ...
_PATIENCE = 0.3
#: ... unless a proof may be near: the gap is this small, or there are so few jobs.
_NEAR, _FEW_JOBS = 0.03, 64
#: Without a time limit, the work that our methods do first, and CP-SAT's own in seconds' worth.
_HEAD_START_WORK, _EFFORT = 150_000_000, 2.0
#: The same for each of the many questions that explain why an instance is infeasible.
_BRIEF_EFFORT = 0.2


class Prover(Dialogue):
    """Its workers do no work themselves. They wait for the child, and pass its answers on."""

    def __init__(self, incumbent: Incumbent, seed: int) -> None:
        self._incumbent, self._exchange = incumbent, Exchange(incumbent)
        super().__init__(self._exchange, seed)

    def by_counted_work(self) -> Proving:
        """Waiting counts as no work, so the other workers wait too, and the clock has no say."""
        yield _HEAD_START_WORK
        yield from self._search(1, until_hung(), _EFFORT)

    def briefly(self, child: Child) -> Proving:
        """A little counted work, by a child that the caller keeps for further questions."""
        return self.ask(child, 1, until_hung(), _BRIEF_EFFORT)

    def at_once(self, cores: int, goes_on: Callable[[], bool]) -> Proving:
        return self._search(cores, goes_on)

    def on_lent_cores(self, cores: Cores) -> Proving:
        incumbent, began = self._incumbent, time.perf_counter()
        seconds = incumbent.deadline - began
        while time.perf_counter() - began < self._head_start(cores, seconds):
            time.sleep(WAIT)
            yield 0
        if incumbent.deadline - time.perf_counter() < 1.5 * START_UP:
            return
        until = began + _SINGLE_CORE[1] * seconds if cores.count == 1 else math.inf
        self.last_gain = time.perf_counter() + START_UP

        def is_of_use() -> bool:
            now = time.perf_counter()
            if not incumbent.found:
                return True
            is_recent = now - self.last_gain < _PATIENCE * seconds
            return now < until and (is_recent or self._may_prove())

        cores.lent = self._share(cores.count)
        try:
            yield from self._search(cores.lent, is_of_use)
        finally:
            cores.lent = 0

    def _head_start(self, cores: Cores, seconds: float) -> float:
        if cores.count == 1:
            return _SINGLE_CORE[0] * seconds
        if self._incumbent.normal.is_plant or cores.has_bounded or cores.count > 2:
            return min(_HEAD_START * seconds, _LONGEST_HEAD_START)
        return _HEAD_START_ON_SHOPS * seconds

    def _share(self, cores: int) -> int:
        """Our search soon has little left to find among few jobs."""
        is_small = self._incumbent.arrays.job_count <= _FEW_JOBS
        return max(1, 3 * cores // 4 if is_small else cores // 2)

    def _may_prove(self) -> bool:
        incumbent = self._incumbent
        gap = relative_gap(
            *map(incumbent.normal.user_cost, (incumbent.cost, max(incumbent.bound, 0)))
        )
        return self._exchange.is_exact and (incumbent.arrays.job_count <= _FEW_JOBS or gap <= _NEAR)

    def _search(
        self, cores: int, goes_on: Callable[[], bool], effort: float | None = None
    ) -> Proving:
        with closing(Child()) as child:
            yield from self.ask(child, cores, goes_on, effort)
