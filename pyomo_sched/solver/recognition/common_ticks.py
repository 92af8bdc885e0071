"""One scale of whole ticks for several blocks and the host's dates."""

import math
from collections.abc import Sequence
from fractions import Fraction

import numpy as np

from pyomo_sched.core.arrays import NEVER, Bools, Floats, Ints
from pyomo_sched.solver.host.host import Host
from pyomo_sched.solver.recognition.jobs import FoundJob
from pyomo_sched.solver.recognition.omissions import Unsuitable

#: The blocks' common tick is cut into at most so many for the sake of the host's dates.
_FINEST = 10_000
MOST_TICKS = 2**50
#: In ticks.
NOISE = 1e-7


def is_whole(ticks: Floats) -> Bools:
    return np.abs(ticks - ticks.round()) <= NOISE + 1e-15 * np.abs(ticks)


class CommonTicks:
    """Its ``tick``, in the user's unit, makes the blocks' data whole, and ``times`` too if it can.

    Times that are not whole must be rounded so that the rules get looser.
    """

    def __init__(self, host: Host, blocks: Sequence[int], times: Sequence[float]) -> None:
        frames = {block: host.frame(block) for block in blocks}
        origin = min(frame.origin for frame in frames.values())
        lengths = [
            each for frame in frames.values() for each in (frame.origin - origin, frame.tick)
        ]
        denominator = math.lcm(*(length.denominator for length in lengths))
        tick = Fraction(math.gcd(*(int(each * denominator) for each in lengths)), denominator)
        tick /= _parts(np.array(times) / float(tick))
        self.tick = float(tick)
        ticks = np.array(times) / self.tick
        self.is_exact = bool(is_whole(ticks[np.isfinite(ticks)]).all())
        #: By block, the tick at which its time begins, and the ticks in one of its own.
        self.first = {block: int((f.origin - origin) / tick) for block, f in frames.items()}
        self.stride = {block: int(frame.tick / tick) for block, frame in frames.items()}
        if max(*self.first.values(), *self.stride.values()) > MOST_TICKS:
            raise Unsuitable("blocks that lie too many ticks apart")

    def ticks(self, jobs: Sequence[FoundJob], times: Sequence[float]) -> Floats:
        """For each job, a time of its block."""
        return np.array(times) / self.tick + [self.first[job.block] for job in jobs]

    def dates(self, jobs: Sequence[FoundJob], times: Sequence[float], *, up: bool) -> Ints:
        """The same in whole ticks."""
        return rounded(self.ticks(jobs, times), up=up)


def rounded(ticks: Floats, *, up: bool) -> Ints:
    """An infinite number becomes ``NEVER``."""
    given = ticks != math.inf
    ticks = np.where(given, ticks, 0)
    if (np.abs(ticks) > MOST_TICKS).any():
        raise Unsuitable("a time of too many ticks")
    whole = np.where(is_whole(ticks), ticks.round(), np.ceil(ticks) if up else np.floor(ticks))
    return np.where(given, whole.astype(np.int64), NEVER)


def _parts(ticks: Floats) -> int:
    ticks, parts = ticks[np.abs(ticks) < MOST_TICKS], 1
    while len(ticks := ticks[~is_whole(ticks * parts)]):
        finer = math.lcm(parts, Fraction(ticks[0]).limit_denominator(_FINEST).denominator)
        if finer == parts or finer > _FINEST or not is_whole(ticks[0] * finer):
            # No tick suits them all, and a fine one would only slow the engine down.
            return 1
        parts = finer
    return parts
