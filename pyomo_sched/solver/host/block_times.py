"""The times in a block's data, from another origin and in longer ticks."""

from dataclasses import replace

import numpy as np

from pyomo_sched.core.arrays import FORBIDDEN, NEVER, Ints, JobArrays
from pyomo_sched.core.errors import ModelError
from pyomo_sched.core.setups import Setups
from pyomo_sched.formulations.ports import Ports


def latest_origin(ports: Ports) -> int:
    """An initial set-up is a date, and where ``setup_time`` counts it a length too. It can be both
    from another origin only if it ends by the job's release."""
    setups = ports.arrays.setups
    if setups is None or not (setups.initial.any() and len(ports.measure("setup_time"))):
        return NEVER
    return max(0, int((ports.arrays.release - setups.initial[setups.family]).min()))


def since(ports: Ports, first: int, horizon: float) -> JobArrays:
    """With time counted from the tick ``first``, and without the breaks that no job can meet."""
    arrays, setups = ports.arrays, ports.arrays.setups
    if first > latest_origin(ports):
        raise ModelError(
            "A block whose periods begin after time 0 cannot have load, initial_setup and "
            "setup_time together in this solver. Count time from its first release date."
        )
    if setups is not None and latest_origin(ports) == NEVER:
        setups = replace(setups, initial=(setups.initial - first).clip(min=0))
    breaks = (pairs - first for pairs in arrays.breaks)
    return replace(
        arrays,
        release=(arrays.release - first).clip(min=0),
        breaks=tuple(
            pairs[(pairs[:, 1] > 0) & (pairs[:, 0] <= horizon * arrays.scale)] for pairs in breaks
        ),
        setups=setups,
    )


def other_times(arrays: JobArrays) -> Ints:
    """All but the durations."""
    setups = [] if arrays.setups is None else [arrays.setups.tables, arrays.setups.initial]
    breaks = (pairs.clip(min=0) for pairs in arrays.breaks)
    return np.concatenate(
        [each.ravel() for each in (arrays.release, arrays.delay, *breaks, *setups)]
    )


def in_strides(arrays: JobArrays, stride: int, per_unit: int) -> JobArrays:
    """With ``stride`` ticks as one, and ``per_unit`` times as many of those to the unit."""
    setups = arrays.setups
    return replace(
        arrays,
        columns=np.where(arrays.columns == FORBIDDEN, FORBIDDEN, arrays.columns // stride),
        release=arrays.release // stride,
        delay=arrays.delay // stride,
        breaks=tuple(pairs // stride for pairs in arrays.breaks),
        setups=setups and Setups(setups.family, setups.tables // stride, setups.initial // stride),
        scale=arrays.scale * per_unit,
        tolerance=arrays.tolerance / stride,
    )
