"""What a host sees of a block, in the variables of its plant."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from pyomo_sched.core.costs import Costs
from pyomo_sched.core.objective import Objective
from pyomo_sched.core.tables.modes import NO_MACHINE
from pyomo_sched.core.tables.resources import STOCK
from pyomo_sched.core.time.breaks import overlapped
from pyomo_sched.engine.cpsat.messages import HostedPlant
from pyomo_sched.engine.cpsat.model.jobs import CpModel, Expression, Variable
from pyomo_sched.engine.cpsat.model.plant import PlantModel
from pyomo_sched.engine.cpsat.model.resources import Capacity, needs_by_resource

#: For each column of a port: a value, and how much of that makes 1 in the column's unit.
Values = list[tuple[Expression, int]]


class PortValues:
    """Each public method but ``all`` is named for a kind of port."""

    def __init__(self, model: CpModel, block: HostedPlant) -> None:
        self._model, self._block, self._arrays = model, block, block.arrays
        # The host has the cost. The plant's own only counts the ticks of set-up, if anything.
        counted = Objective(setup_time=len(block.ports.get("setup_time", ())))
        costs = Costs.of(replace(block.arrays, scale=1), counted)
        costs = costs._replace(rejection=0 * costs.rejection, mode=0 * costs.mode)
        self.plant = PlantModel(model, block.arrays, costs, block.latest_end)
        self._jobs = self.plant.jobs

    def all(self) -> Iterator[tuple[int, Expression, int]]:
        """Each column, before its entry of ``Values``."""
        for kind, columns in self._block.ports.items():
            if columns.size:
                values = zip(columns.ravel().tolist(), getattr(self, kind)(), strict=True)
                yield from ((column, value, unit) for column, (value, unit) in values)

    def start(self) -> Values:
        return self._zero_if_absent(self._jobs.start)

    def completion(self) -> Values:
        return self._zero_if_absent(self._jobs.end)

    def _zero_if_absent(self, times: list[Variable]) -> Values:
        jobs = zip(times, self._jobs.earliest, self._jobs.present, strict=True)
        return [(time - rest * (1 - runs), self._arrays.scale) for time, rest, runs in jobs]

    def present(self) -> Values:
        return [(runs, 1) for runs in self._jobs.present]

    def assign(self) -> Values:
        ways = [self.plant.machines.ways.get(at, {}) for at in range(self._arrays.machine_count)]
        jobs = range(self._arrays.job_count)
        return [(self._jobs.any_of(it[job]) if job in it else 0, 1) for job in jobs for it in ways]

    def mode(self) -> Values:
        modes = self._arrays.ways.mode
        chosen = {int(modes[way]): self._jobs.chosen(way) for way in self._jobs.usable}
        return [(chosen.get(row, 0), 1) for row in range(len(self._block.ports["mode"]))]

    def without_machine(self) -> Values:
        jobs = self._jobs
        ways = jobs.by_job(way for way in jobs.usable if jobs.machine_of[way] == NO_MACHINE)
        return [(jobs.any_of(ways[j]) if j in ways else 0, 1) for j in range(len(jobs.ways))]

    def peak(self) -> Values:
        """It is only held from below. So a host that gains from a high one is relaxed."""
        resources, values = self._arrays.resources, []
        if resources is None:
            return [(0, 1)] * len(self._block.ports["peak"])
        needs = needs_by_resource(self._jobs, resources)
        for number in np.flatnonzero(resources.kind != STOCK).tolist():
            most = min(int(resources.greatest[number]), sum(needs.get(number, {}).values()))
            peak = self._model.new_int_var(0, most, "")
            if number in needs:
                Capacity(self._jobs, resources, number, needs[number], peak)
            values.append((peak, resources.scale[number]))
        return values

    def setup_time(self) -> Values:
        return [(self.plant.objective.total, self._arrays.scale)]

    def load(self) -> Values:
        scale, (machines, periods) = self._arrays.scale, self._block.ports["load"].shape
        busy = [self._busy(machine) for machine in range(machines)]
        firsts = [(self._block.first_period + period) * scale for period in range(periods)]
        return [(sum(ticks[at : at + scale]), scale) for ticks in busy for at in firsts]

    def _busy(self, machine: int) -> list[Expression]:
        """By tick, whether the machine works. No job is in an idle tick, and the others are just
        as many as the work needs."""
        jobs, model = self._jobs, self._model
        ways, ticks = self.plant.machines.ways.get(machine, {}), np.arange(jobs.horizon)
        is_open = overlapped(self._arrays.closed_of(machine), ticks, ticks + 1) < 0
        busy = {tick: model.new_bool_var("") for tick in ticks[is_open].tolist()}
        idle = [model.new_optional_fixed_size_interval_var(t, 1, ~b, "") for t, b in busy.items()]
        work = {way: jobs.duration_of[way] for own in ways.values() for way in own}
        spans = [jobs.span(own) for own in jobs.by_job(filter(work.get, work)).values()]
        model.add_no_overlap([*idle, *spans])
        model.add(sum(busy.values()) == jobs.total(work))
        return [busy.get(tick, 0) for tick in range(jobs.horizon)]
