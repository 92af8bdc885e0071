"""Run a lab's samples through one analyser, where some must be done before they spoil."""

import pyomo.environ as pyo

from pyomo_sched import SingleMachineBlock

model = pyo.ConcreteModel()
model.analyser = SingleMachineBlock(
    duration={"plasma": 5, "culture": 6, "water": 2, "soil": 4, "swab": 1, "milk": 3},
    weight={"water": 5, "soil": 3, "swab": 4, "milk": 6},
    release={"swab": 3, "culture": 2},
    deadline={"plasma": 9, "culture": 16},
)
model.waiting = pyo.Objective(expr=model.analyser.weighted_completion)

solver = pyo.SolverFactory("sched")
pyo.assert_optimal_termination(solver.solve(model))
print(model.analyser.schedule)

# A rush order is one too many. The solver's warning names the ones that clash.
model.rush = pyo.Constraint(expr=model.analyser.completion["culture"] <= 10)
print("With a rush order:", solver.solve(model).solver.termination_condition)
