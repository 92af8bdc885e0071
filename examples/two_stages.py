"""Saw each order, and then finish it in one of two paint booths."""

import pyomo.environ as pyo

from pyomo_sched import SingleMachineBlock, UnrelatedMachinesBlock

sawing = {"table": 3, "bench": 2, "shelf": 1, "bed": 5, "stool": 1}
painting = {"table": 6, "bench": 5, "shelf": 4, "bed": 7, "stool": 2}

model = pyo.ConcreteModel()
model.saw = SingleMachineBlock(duration=sawing)
model.paint = UnrelatedMachinesBlock(
    duration=painting, weight={"table": 3, "bed": 4}, machines=["north", "south"]
)
model.sawn_first = pyo.Constraint(
    model.saw.jobs, rule=lambda m, order: m.paint.start[order] >= m.saw.completion[order]
)
model.delivery = pyo.Objective(expr=model.paint.weighted_completion)

pyo.assert_optimal_termination(pyo.SolverFactory("sched").solve(model))

print(model.saw.schedule)
print(model.paint.schedule)
