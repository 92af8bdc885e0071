"""The three blocks.

>>> import pyomo.environ as pyo
>>> m = pyo.ConcreteModel()
>>> m.press = SingleMachineBlock(duration={"A": 3, "B": 2}, weight={"B": 5})
>>> m.cost = pyo.Objective(expr=m.press.weighted_completion)
>>> _ = pyo.SolverFactory("highs").solve(m)
>>> _ = pyo.TransformationFactory("sched.round").apply_to(m)
>>> m.press.schedule.start
{'A': 2, 'B': 0}
"""

from typing import Any

from pyomo_sched.blocks.block import SchedulingBlockData
from pyomo_sched.blocks.declaration import scheduling_block

# Pyomo's decorator puts these classes, and their scalar and indexed forms, into this module.
SchedulingBlock: Any
SingleMachineBlock: Any
UnrelatedMachinesBlock: Any


@scheduling_block("SchedulingBlock")
class PlantBlockData(SchedulingBlockData):
    """Any scheduling problem: a shop, a plant or a project. It adds no objective.

    Plain arguments are index sets, as for any Pyomo block. Each keyword may also be a
    ``Param``, a ``Set``, or a function of the parent block and the index.

    Args:
        duration, weight, release, precedence, machines: As for ``Instance``.
        due, deadline, earliness_weight, rejection_cost, all_or_none, breaks: Likewise.
        family, setup, initial_setup, delay, max_delay, lags, blocking, fixed: Likewise.
        resources, tools, stocks, demand, modes, closed: Likewise.
        objective: Likewise. It defines ``total_cost``, and the cost of the block's schedules.
        routes: In place of ``duration``, as for ``Instance.from_routes``.
        instance: An ``Instance``, in place of those.
        horizon: The time by which every job must end. By default every order of the jobs
            fits, after the last release date and due date.
        formulation: ``"auto"``, ``"time_indexed"``, ``"interval_indexed"`` or ``"exact"``.
        epsilon: Periods of an interval grid grow by 1 + epsilon. The default fits the data.
        rule: A function of the block and the index that returns an ``Instance`` or a dict of
            these keywords. If the data is given already, it is an ordinary block rule.
    """

    _single_machine = False


@scheduling_block("SingleMachineBlock")
class SingleMachineBlockData(SchedulingBlockData):
    """Jobs on one machine, for the roundings that need that. It adds no objective.

    It takes the keywords of ``SchedulingBlock``.
    """

    _single_machine = True


@scheduling_block("UnrelatedMachinesBlock")
class UnrelatedMachinesBlockData(SchedulingBlockData):
    """Jobs on unrelated or identical machines, or on routes through them. It adds no objective.

    It takes the keywords of ``SchedulingBlock``. In both, ``duration`` may be a ``Param`` over
    (job, machine), in which a missing entry bars that machine, and ``setup`` one over
    (machine, family, family).
    """

    _single_machine = False
