"""The whole model, and the way from a schedule to its variables and back."""

from typing import Any

import numpy as np

from pyomo_sched.core.arrays import NEVER, REJECTED, Ints, JobArrays
from pyomo_sched.core.costs import Costs
from pyomo_sched.core.tables.modes import NO_MODE
from pyomo_sched.core.tables.resources import STOCK, TOOL
from pyomo_sched.engine.cpsat.messages import FoundStarts
from pyomo_sched.engine.cpsat.model.jobs import CpModel, Jobs
from pyomo_sched.engine.cpsat.model.machines import MachineRules
from pyomo_sched.engine.cpsat.model.objective import CostExpression, prices_setups
from pyomo_sched.engine.cpsat.model.open_time import OpenTime
from pyomo_sched.engine.cpsat.model.redundant import add_energy, add_pools
from pyomo_sched.engine.cpsat.model.resources import Capacity, is_exclusive, needs_by_resource
from pyomo_sched.engine.cpsat.model.setups import Circuits


class PlantModel:
    """Adds to ``model`` the schedules in which no job passes its ``latest_end``.

    It sets no objective, and the model may hold other plants and rows. They can use the variables
    in ``jobs``, and the cost in ``objective.total``.
    """

    def __init__(self, model: CpModel, arrays: JobArrays, costs: Costs, latest_end: Ints) -> None:
        self._model, self._arrays = model, arrays
        self.jobs = jobs = Jobs(model, arrays, latest_end)
        clock = OpenTime(jobs)
        self.machines = machines = MachineRules(jobs, clock)
        self._sequences = Circuits(jobs, clock, machines, prices_setups(costs))
        self.objective = CostExpression(jobs, self._sequences, costs)
        self._add_precedence()
        self._add_lags()
        self._add_fixed_starts()
        self._add_optional_orders()
        self._add_machine_loads(machines, bool(costs.makespan))
        self._add_resources(bool(costs.makespan))

    def _add_precedence(self) -> None:
        arrays, jobs = self._arrays, self.jobs
        rows = np.column_stack((arrays.arcs, arrays.delay, arrays.max_delay))
        for before, after, least, most in rows.tolist():
            wait = jobs.start[after] - jobs.end[before]
            both = jobs.present[before], jobs.present[after]
            self._model.add(wait >= least).only_enforce_if(both)
            if most != NEVER:
                self._model.add(wait <= most).only_enforce_if(both)

    def _add_lags(self) -> None:
        jobs = self.jobs
        for first, second, lag in self._arrays.lags.tolist():
            both = jobs.present[first], jobs.present[second]
            self._model.add(jobs.start[second] >= jobs.start[first] + lag).only_enforce_if(both)

    def _add_fixed_starts(self) -> None:
        jobs = self.jobs
        for job, start in enumerate(self._arrays.fixed_start.tolist()):
            if start != NEVER:
                self._model.add(jobs.start[job] == start).only_enforce_if(jobs.present[job])

    def _add_optional_orders(self) -> None:
        for job, companion in enumerate(self._arrays.companion.tolist()):
            if companion not in (-1, job):
                self._model.add(self.jobs.present[job] == self.jobs.present[companion])

    def _add_machine_loads(self, machines: MachineRules, has_makespan: bool) -> None:
        servers = [[way for own in it.values() for way in own] for it in machines.ways.values()]
        add_pools(self.jobs, servers)
        for ways in servers if has_makespan else ():
            add_energy(self.jobs, dict.fromkeys(ways, 1), 1, self.objective.makespan)

    def _add_resources(self, has_makespan: bool) -> None:
        jobs, resources, servers = self.jobs, self._arrays.resources, []
        if resources is None:
            return
        for number, needs in needs_by_resource(jobs, resources).items():
            Capacity(jobs, resources, number, needs)
            kind, capacity = resources.kind[number], int(resources.greatest[number])
            if kind == STOCK:
                continue
            if has_makespan:
                add_energy(jobs, needs, capacity, self.objective.makespan)
            if is_exclusive(needs, capacity) and (kind == TOOL or not jobs.may_pause(needs)):
                servers.append(needs)
        add_pools(jobs, servers)

    def hint(self, schedule: FoundStarts) -> None:
        """Suggest its starts and ways, from which all other variables follow."""
        jobs, table = self.jobs, self._arrays.ways
        taken = table.machine == schedule.machine[table.job]
        taken &= table.mode == schedule.mode[table.job]
        for job, ways in enumerate(jobs.ways):
            if schedule.machine[job] != REJECTED:
                self._model.add_hint(jobs.start[job], int(schedule.start[job]))
            for way in ways:
                if jobs.chosen(way) is not jobs.true:
                    self._model.add_hint(jobs.chosen(way), bool(taken[way]))

    def placement(self, solution: Any) -> FoundStarts:
        """That of a solver, or of a solution callback."""
        jobs, table, count = self.jobs, self._arrays.ways, self._arrays.job_count
        taken = [way for way in jobs.usable if solution.boolean_value(jobs.chosen(way))]
        machine, mode = np.full(count, REJECTED), np.full(count, NO_MODE)
        machine[table.job[taken]], mode[table.job[taken]] = table.machine[taken], table.mode[taken]
        start = np.array([solution.value(variable) for variable in jobs.start], dtype=np.int64)
        place = self._sequences.places(solution.boolean_value)
        return FoundStarts(machine, start, np.lexsort((self._arrays.rank, place, start)), mode)
