"""Take three orders through a saw, a lathe and a drill, each by its own route."""

import pyomo.environ as pyo

from pyomo_sched import UnrelatedMachinesBlock

routes = {
    "axle": [("saw", 30), ("lathe", 80), ("drill", 20)],
    "flange": [("lathe", 40), ("drill", 60), ("saw", 15)],
    # The last step can be done on either machine.
    "bracket": [("drill", 35), ("saw", 45), {"drill": 25, "lathe": 50}],
}

model = pyo.ConcreteModel()
model.shop = UnrelatedMachinesBlock(
    routes=routes, due={"flange": 120}, objective={"makespan": 1, "weighted_tardiness": 2}
)
model.cost = pyo.Objective(expr=model.shop.total_cost)

pyo.assert_optimal_termination(pyo.SolverFactory("sched").solve(model))

print(model.shop.schedule)
print(f"All is done after {model.shop.makespan.value:g} minutes.")
