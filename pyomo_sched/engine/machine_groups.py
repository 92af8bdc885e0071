"""Which machines are interchangeable."""

import numpy as np

from pyomo_sched.core.arrays import Ints, JobArrays


def machine_groups(arrays: JobArrays) -> Ints:
    """By machine, the first machine that has the same durations, breaks and set-ups."""
    leaders: dict[tuple[bytes, bytes, bytes], int] = {}
    tables = [b""] if arrays.setups is None else [table.tobytes() for table in arrays.setups.tables]
    columns = [column.tobytes() for column in arrays.columns.T]
    keys = (
        (columns[i % len(columns)], arrays.breaks_of(i).tobytes(), tables[i % len(tables)])
        for i in range(arrays.machine_count)
    )
    return np.array([leaders.setdefault(key, i) for i, key in enumerate(keys)])
