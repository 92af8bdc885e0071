"""What a file of any format gives to the making of an instance."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pyomo_sched.core.arrays import Ints
from pyomo_sched.io.building.machine_durations import machine_cells
from pyomo_sched.io.building.routing import Routes
from pyomo_sched.io.cells.names import as_text
from pyomo_sched.io.cells.shifts import ShopHours
from pyomo_sched.io.cells.times import TimeReader
from pyomo_sched.io.sheets.machine_names import machines_by_key
from pyomo_sched.io.sheets.supplies import SupplySheet
from pyomo_sched.io.tables.fields import key
from pyomo_sched.io.tables.table import Column, Table


@dataclass(frozen=True)
class KnownJobs:
    """What the table of jobs has settled, and the rest of the file may refer to."""

    table: Table
    jobs: Sequence[Any]
    row_job: Ints
    machines: Sequence[Any]
    #: By job, if the table has any.
    families: Sequence[Any] | None
    arcs: Ints
    time_reader: TimeReader
    routes: Routes | None
    #: The durations, with a column for each machine or just one dimension.
    matrix: NDArray[Any]

    @cached_property
    def job_order(self) -> Ints:
        """Without routes, each job is an order of its own."""
        return self.routes.order if self.routes else np.arange(len(self.jobs))

    @cached_property
    def row_machines(self) -> list[list[int]]:
        """For each row, the numbers of the machines that its cell names."""
        by_row: list[list[int]] = [[] for _ in self.row_job]
        if column := self.table.fields.get("machine"):
            known = machines_by_key(self.machines)
            number = {name: at for at, name in enumerate(self.machines)}
            for row, name in zip(*machine_cells(column, self.machines), strict=True):
                by_row[row] += map(number.__getitem__, known.get(as_text(name)) or known[key(name)])
        return by_row

    def first_steps(self, column: Column, rows: Sequence[int]) -> list[int]:
        """Where several steps got their cell from one place, only the first step's rows."""
        jobs = self.row_job[list(rows)].tolist()
        orders = self.job_order[jobs].tolist()
        places = list(zip(orders, (column.source.rows[row] for row in rows), strict=True))
        first: dict[Any, int] = {}
        for place, job in zip(places, jobs, strict=True):
            first[place] = min(job, first.get(place, job))
        return [
            row for row, job, place in zip(rows, jobs, places, strict=True) if job == first[place]
        ]


@dataclass(frozen=True)
class ParsedFile:
    """A file's table of jobs, and what else in the file bears on the instance."""

    table: Table
    #: The file's own values for the options of ``read``.
    settings: dict[str, Any] = field(default_factory=dict)
    #: Gives the keywords of the instance that are not in the table.
    rules: Callable[[KnownJobs], dict[str, Any]] | None = None
    #: The columns beside the table that may hold dates.
    dated: Sequence[Column] = ()
    #: Gives the shifts and holidays of these machines, which count only in a plan with a start.
    hours: Callable[[Sequence[Any]], ShopHours] | None = None
    #: Whether a due date that cannot be read is a fault even where nothing needs it.
    strict: bool = False
    #: Whether a column that goes unused is a fault, since it may be a misspelt rule.
    refuses_unused: bool = False
    #: How many machines there are of each kind.
    machine_counts: Mapping[str, int] = field(default_factory=dict)
    #: The sheets of crews, tools and materials, and those of progress, by their titles.
    supplies: Mapping[str, SupplySheet] = field(default_factory=dict)
    progress: Mapping[str, Table] = field(default_factory=dict)
