"""Better and better points of a host, by annealing alone."""

from collections import deque
from collections.abc import Sequence
from contextlib import suppress
from itertools import count

import numpy as np

from pyomo_sched.core.arrays import Floats
from pyomo_sched.core.time.clock import Clock
from pyomo_sched.formulations.program import TOLERANCE
from pyomo_sched.solver.host.host import Host
from pyomo_sched.solver.search.annealing.annealer import Annealer

#: Without a time limit, so many runs share so much work.
_RUNS = 4
_WORK = 2_000_000_000
#: A small host needs no more work in a run than so much for each triple of jobs.
_WORK_PER_TRIPLE = 5_000
#: The caller may reject the best points, for rows that are not linear, so some others are kept.
_MOST_KEPT = 50


def descend(host: Host, x: Floats, rng: np.random.Generator, clock: Clock) -> Sequence[Floats]:
    """The latest improvements on ``x``, the best last. Ctrl-C ends the search early."""
    found: deque[Floats] = deque(maxlen=_MOST_KEPT)
    if host.bounded is None or not host.job_count:
        return found
    annealer, cost = Annealer(host, host.bounded, rng), host.program.objective(x)
    work = min(_WORK_PER_TRIPLE * (host.job_count + 5) ** 3, _WORK // _RUNS)
    start = min(annealer.starts_at(x), key=annealer.rate)
    with suppress(KeyboardInterrupt):
        for _ in range(_RUNS) if clock.unlimited else count():
            if (seconds := clock.left) <= 0:
                break
            for _ in annealer.cool(start, work, seconds):
                if annealer.best is not None and annealer.cost < cost - TOLERANCE:
                    cost, start = annealer.cost, annealer.best
                    found.append(annealer.best_point())
    return found
