"""What a further unit of each machine and resource is worth, from the duals of a block's LP."""

from collections.abc import Sequence
from itertools import chain
from typing import Any

import numpy as np
import pyomo.environ as pyo
from pyomo.core.base.block import BlockData
from pyomo.core.base.var import VarData
from pyomo.repn import generate_standard_repn

from pyomo_sched.blocks.checking import constraints_on
from pyomo_sched.blocks.solution import relaxed_solution
from pyomo_sched.blocks.state import state_of
from pyomo_sched.blocks.values import unfixed
from pyomo_sched.core.arrays import Floats, JobArrays, plain_number
from pyomo_sched.core.errors import ModelError
from pyomo_sched.formulations.capacity import rooms
from pyomo_sched.formulations.grid import GridLP
from pyomo_sched.formulations.ways import renewables

#: By machine, resource or tool: (begin, end, price).
CapacityPrices = dict[Any, list[tuple[float, float, float]]]
#: Prices that differ by less than this part of the greatest are the same.
_NOISE = 1e-9


def capacity_prices(block: BlockData) -> CapacityPrices:
    state = state_of(block)
    lp, instance, arrays = state.plan.formulation, block.instance, state.ports.arrays
    if not isinstance(lp, GridLP):
        raise ModelError(
            f"Block {block.name!r} is a MIP, which has no prices. Leave out formulation='exact'."
        )
    names = [*instance.machines, *instance.resources, *instance.tools]
    for name in (name for name in instance.machines if names.count(name) > 1):
        raise ModelError(f"Block {block.name!r} has a machine and a resource {name!r}. Rename one.")
    relaxed = relaxed_solution(block)
    duals, edges = _Duals(block), lp.grid.edges
    room = rooms(arrays, edges)
    # By unit of the mean capacity in a period, and then by unit of time too.
    if (busy := block.relaxation.component("busy")) is not None:
        price = duals.of_upper_bounds(list(busy.values())).reshape(room.shape)
    else:
        price = -duals.of_rows("capacity", room.size).reshape(room.shape)
    price = price * arrays.scale / np.diff(edges)
    if state.ports.load.size:
        # The bound on ``load`` limits a machine too, so a solver may put the price on either.
        load = list(block.load.values())
        saved = duals.of_upper_bounds(load) * [variable.ub == 1 for variable in load]
        period = edges[:-1] // arrays.scale - state.ports.first_period
        by_machine = saved.reshape(state.ports.load.shape)
        price[: arrays.machine_count] += by_machine.take(period, axis=1, mode="clip")
    # No job could use a machine that is stopped for a whole period, whatever its capacity.
    price[: arrays.machine_count] *= room[: arrays.machine_count] > 0
    price, cuts = price[:, 1:].clip(min=0), edges[1:].astype(np.float64)
    if relaxed.makespan is not None:
        price, cuts = _with_makespan(price, cuts, relaxed.makespan, duals, arrays)
    price[price < _NOISE * price.max(initial=0)] = 0
    return {name: _stretches(row, cuts, arrays) for name, row in zip(names, price, strict=True)}


class _Duals:
    """The solver's duals, with the signs that they would have if the model minimized."""

    def __init__(self, block: BlockData) -> None:
        self._block, self._model = block, block.model()
        holder, self._dual = block, None
        while holder is not None and self._dual is None:
            self._dual, holder = holder.component("dual"), holder.parent_block()
        goals = list(self._model.component_data_objects(pyo.Objective, active=True))
        first = next(iter(block.relaxation.runs_once.values()), None) if len(block.jobs) else None
        has_duals = isinstance(self._dual, pyo.Suffix) and (first is None or first in self._dual)
        if not has_duals or len(goals) != 1:
            raise ModelError(
                f"The model has no duals for block {block.name!r}. Add m.dual = "
                "Suffix(direction=Suffix.IMPORT), and solve it as an LP with one objective, for "
                "example with SolverFactory('highs'). Fix or relax any integer variables first."
            )
        self._goal = goals[0]

    def _of(self, row: Any) -> float:
        assert self._dual is not None
        return self._goal.sense * self._dual.get(row, 0.0)

    def of_rows(self, group: str, count: int) -> Floats:
        """Those of a group of the formulation's rows, which may lack some or all."""
        duals = np.zeros(count)
        for index, row in getattr(self._block.relaxation, group, {}).items():
            duals[index] = self._of(row)
        return duals

    def of_upper_bounds(self, variables: Sequence[VarData]) -> Floats:
        """What raising each would save. Not every solver reports reduced costs."""
        relaxation, place = self._block.relaxation, {id(it): at for at, it in enumerate(variables)}
        groups = relaxation.component_objects(pyo.Constraint)
        rows = chain(
            *(it.values() for it in groups), constraints_on(self._model, variables, [relaxation])
        )
        parts = [(self._goal.expr, -self._goal.sense)]
        parts += ((row.body, dual) for row in rows if (dual := self._of(row)))
        saved = np.zeros(len(variables))
        with unfixed(variables):
            for expression, factor in parts:
                form = generate_standard_repn(expression, quadratic=False)
                for variable, slope in zip(form.linear_vars, form.linear_coefs, strict=True):
                    if id(variable) in place:
                        saved[place[id(variable)]] += factor * slope
        return saved.clip(min=0)


def _with_makespan(
    price: Floats, edges: Floats, makespan: float, duals: _Duals, arrays: JobArrays
) -> tuple[Floats, Floats]:
    """The rows that fit all work ahead of the makespan price each moment up to it alike."""
    machines, kinds = arrays.machine_count, len(arrays.resources.kind) if arrays.resources else 0
    on_machines = duals.of_rows("makespan_load", machines) + duals.of_rows(
        "makespan_set_up", machines
    )
    even = np.append(on_machines, duals.of_rows("makespan_energy", kinds)[renewables(arrays)])
    end = np.clip(round(makespan * arrays.scale, 6), edges[0], edges[-1])
    cuts = np.union1d(edges, end)
    price = price[:, edges.searchsorted(cuts[:-1], "right") - 1]
    return price + np.outer(even.clip(min=0), cuts[:-1] < end), cuts


def _stretches(price: Floats, edges: Floats, arrays: JobArrays) -> list[tuple[float, float, float]]:
    """Neighbouring periods with one price become one."""
    first = np.flatnonzero(np.abs(np.diff(price, prepend=-np.inf)) > _NOISE * price.max(initial=0))
    times = list(map(arrays.in_user_unit, np.append(edges[first], edges[-1]).tolist()))
    prices = (plain_number(float(f"{each:.10g}")) for each in price[first].tolist())
    return list(zip(times[:-1], times[1:], prices, strict=True))
