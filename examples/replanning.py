"""Plan again when a press breaks down. What has started stays, and the rest moves little."""

import pyomo.environ as pyo

from pyomo_sched import UnrelatedMachinesBlock

minutes = {"lids": 40, "cans": 70, "trays": 30, "pans": 90, "caps": 20, "tins": 60, "bowls": 50}
due = {"lids": 60, "cans": 120, "trays": 90, "pans": 200, "caps": 150, "tins": 180, "bowls": 170}

model = pyo.ConcreteModel()
model.shop = shop = UnrelatedMachinesBlock(duration=minutes, machines=["old", "new"], due=due)
model.cost = pyo.Objective(expr=10 * shop.weighted_tardiness + shop.weighted_completion)
solver = pyo.SolverFactory("sched")
pyo.assert_optimal_termination(solver.solve(model))
plan = shop.schedule
print(plan)

# At minute 45 the old press can finish its job, and then needs repair until minute 240.
now, repaired = 45, 240
model.rules = pyo.ConstraintList()
for job in minutes:
    if plan.start[job] < now:
        shop.start[job].fix()
        shop.assign[job, plan.machine[job]].fix()
    else:
        model.rules.add(shop.start[job] >= now + (repaired - now) * shop.assign[job, "old"])
model.cost.expr += 50 * sum(1 - shop.assign[job, plan.machine[job]] for job in minutes)

pyo.assert_optimal_termination(solver.solve(model, warmstart=True))
print(shop.schedule)
print("Moved:", [job for job in minutes if shop.schedule.machine[job] != plan.machine[job]])
