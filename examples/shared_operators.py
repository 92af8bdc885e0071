"""Run four machines with two operators, one of whom must load each job as it starts.

The operators are a block of their own.
"""

import pyomo.environ as pyo

from pyomo_sched import UnrelatedMachinesBlock

running = {
    "gear": {"mill": 70, "lathe": 90},
    "shaft": {"lathe": 50, "grinder": 80},
    "plate": {"mill": 40, "drill": 35},
    "pin": {"lathe": 25, "grinder": 30},
    "hub": {"mill": 60, "drill": 95},
    "cam": {"grinder": 55, "drill": 45},
}
loading = {"gear": 30, "shaft": 20, "plate": 25, "pin": 15, "hub": 35, "cam": 20}

model = pyo.ConcreteModel()
model.machines = UnrelatedMachinesBlock(duration=running, weight={"gear": 3, "hub": 2})
model.operators = UnrelatedMachinesBlock(duration=loading, machines=2)
model.attended = pyo.Constraint(
    list(running), rule=lambda m, job: m.operators.start[job] == m.machines.start[job]
)
model.cost = pyo.Objective(expr=model.machines.weighted_completion)

pyo.assert_optimal_termination(pyo.SolverFactory("sched").solve(model))

print(model.machines.schedule)
print(model.operators.schedule)
