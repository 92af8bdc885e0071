"""Order the work of a laser cutter so that the penalties for late delivery are least."""

import pyomo.environ as pyo

from pyomo_sched import SingleMachineBlock

model = pyo.ConcreteModel()
model.laser = SingleMachineBlock(
    duration={"gates": 6, "signs": 2, "grilles": 4, "brackets": 3, "stairs": 7, "flanges": 2},
    due={"gates": 8, "signs": 5, "grilles": 12, "brackets": 6, "stairs": 15, "flanges": 20},
    weight={"gates": 50, "signs": 20, "grilles": 10, "brackets": 30, "stairs": 40, "flanges": 10},
    objective="weighted_tardiness",
)
model.penalties = pyo.Objective(expr=model.laser.total_cost)

pyo.assert_optimal_termination(pyo.SolverFactory("sched").solve(model))

print(model.laser.schedule)
print("Hours late:", {job: round(late.value) for job, late in model.laser.tardiness.items()})
print(f"The least penalty is {pyo.value(model.penalties):g}.")
