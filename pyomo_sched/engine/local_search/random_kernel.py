"""Random numbers whose state is an array, so that each search has a stream of its own."""

import math

from pyomo_sched.core.arrays import Ints
from pyomo_sched.engine.running.compiling import step


@step
def uniform(state: Ints) -> float:
    """A number in [0, 1), from the high bits of Knuth's linear congruential generator."""
    state[0] = state[0] * 6364136223846793005 + 1442695040888963407
    return ((state[0] >> 24) & (2**40 - 1)) / 2**40


@step
def below(state: Ints, count: int) -> int:
    return int(uniform(state) * count)


@step
def tolerated(state: Ints, temperature: float) -> float:
    """The largest rise in cost that the Metropolis rule accepts this time."""
    return -temperature * math.log(1 - uniform(state))
