"""Decide how many operators to hire, when too few leave machines idle and orders late."""

import pyomo.environ as pyo

from pyomo_sched import SchedulingBlock

hours = {"crates": 4, "lids": 2, "bins": 5, "trays": 3, "pallets": 4}
operators = {"crates": 2, "lids": 1, "bins": 2, "trays": 1, "pallets": 3}
wage = 250

model = pyo.ConcreteModel()
model.presses = SchedulingBlock(
    duration=hours,
    machines=3,
    due={"crates": 4, "lids": 3, "bins": 8, "trays": 5, "pallets": 9},
    weight={"crates": 90, "lids": 40, "bins": 70, "trays": 50, "pallets": 120},
    # At most seven can be hired. The peak is the most that the schedule needs at once.
    resources={"operators": 7},
    demand={job: {"operators": count} for job, count in operators.items()},
    objective="weighted_tardiness",
)
model.hired = pyo.Var(domain=pyo.NonNegativeIntegers)
model.enough = pyo.Constraint(expr=model.presses.peak["operators"] <= model.hired)
model.cost = pyo.Objective(expr=wage * model.hired + model.presses.weighted_tardiness)

pyo.assert_optimal_termination(pyo.SolverFactory("sched").solve(model))

print(model.presses.schedule)
print(f"Hire {model.hired.value:g} operators, for {wage * model.hired.value:g} in wages.")
print(f"Late orders then cost {pyo.value(model.presses.weighted_tardiness):g}.")
