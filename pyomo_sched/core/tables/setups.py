"""Set-up times between neighbours on a machine."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

Ints = NDArray[np.int64]
#: Stands for the job ahead of a machine's first.
NO_JOB = -1
#: The set-up between two jobs that may not follow each other. It is ``NEVER`` of ``arrays``.
BARRED = 2**60
#: Looking for shortcuts takes the cube of the number of families, for each table.
_MOST_STEPS = 30_000_000


@dataclass(frozen=True, eq=False)
class Setups:
    """In ticks. Jobs that no table tells apart share a family."""

    #: By job.
    family: Ints
    #: By machine, family before and family after. A single table holds for all machines.
    tables: Ints
    #: By family, the least start of a machine's first job.
    initial: Ints
    #: By table and family, if that depends on the machine. ``initial`` is then the least.
    initial_by_table: Ints | None = None

    @cached_property
    def initials(self) -> Ints:
        """By table and family."""
        if self.initial_by_table is None:
            return np.broadcast_to(self.initial, self.tables.shape[:2])
        return self.initial_by_table

    def changed(self, tables: Ints, initials: Ints) -> "Setups":
        by_table = initials if (initials != initials[0]).any() else None
        return Setups(self.family, tables, initials.min(axis=0), by_table)

    def between(self, machine: Ints | int, before: Ints | int, after: Ints | int) -> Ints:
        """The set-up from job ``before``, which may be ``NO_JOB``, to job ``after``."""
        table = np.asarray(machine) % len(self.tables)
        changeover = self.tables[table, self.family[before], self.family[after]]
        return np.where(
            np.equal(before, NO_JOB), self.initials[table, self.family[after]], changeover
        )

    def of_pair(self, machine: int, before: int, after: int) -> int:
        """``between`` for single jobs, on which NumPy would be slow."""
        if before == NO_JOB:
            return self.initials.item(machine % len(self.tables), self.family.item(after))
        families = self.family.item(before), self.family.item(after)
        return self.tables.item(machine % len(self.tables), *families)

    @cached_property
    def longest(self) -> Ints:
        """By job, the longest set-up that can precede it, the initial one included."""
        tables = self.tables.max(axis=(0, 1), where=self.tables != BARRED, initial=0)
        initial = self.initials.max(axis=0, where=self.initials != BARRED, initial=0)
        return np.maximum(tables, initial)[self.family]

    @cached_property
    def shortest(self) -> Ints:
        """By job and table, the shortest set-up that can precede it, the initial one included."""
        alone = np.flatnonzero(np.bincount(self.family, minlength=len(self.initial)) == 1)
        tables = self.tables.copy()
        tables[:, alone, alone] = self.initials[:, alone]
        return np.minimum(tables.min(axis=1), self.initials).T[self.family]

    @cached_property
    def may_have_shortcuts(self) -> bool:
        """False only if no job ever needs less set-up with a further job ahead of it."""
        families = self.tables.shape[1]
        if self.tables.size * families > _MOST_STEPS:
            return True
        # The last row has the set-ups after no job at all.
        direct = np.concatenate((self.tables, self.initials[:, None]), axis=1)
        return any(
            (direct[:, :, via, None] + self.tables[:, None, via] < direct).any()
            for via in range(families)
        )

    def same_as(self, other: "Setups") -> bool:
        """Whether the two hold the same times, however their families are numbered."""
        pairs = np.column_stack((self.family, other.family))
        jobs = np.unique(pairs, axis=0, return_index=True)[1]
        machines = np.arange(max(len(self.tables), len(other.tables)))[:, None, None]
        before = np.append(jobs, NO_JOB)[:, None]
        ours, theirs = (setups.between(machines, before, jobs) for setups in (self, other))
        return np.array_equal(ours, theirs)
