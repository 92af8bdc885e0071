"""Decide for which orders it pays to have the material flown in."""

import pyomo.environ as pyo

from pyomo_sched import SingleMachineBlock

days = {"pump": 4, "valve": 2, "rotor": 5, "shaft": 3, "casing": 6}
by_sea = {"pump": 12, "valve": 9, "rotor": 14, "shaft": 0, "casing": 4}
by_air = {"pump": 2, "valve": 1, "rotor": 3, "shaft": 0, "casing": 2}
air_fare = {"pump": 60, "valve": 25, "rotor": 120, "shaft": 10, "casing": 40}

model = pyo.ConcreteModel()
model.lathe = SingleMachineBlock(
    duration=days, weight={"pump": 9, "valve": 6, "rotor": 5, "shaft": 2, "casing": 3}
)
model.flown = pyo.Var(model.lathe.jobs, domain=pyo.Binary)


@model.Constraint(model.lathe.jobs)
def material_is_there(m, job):
    return m.lathe.start[job] >= by_sea[job] - (by_sea[job] - by_air[job]) * m.flown[job]


fares = sum(air_fare[job] * model.flown[job] for job in days)
model.cost = pyo.Objective(expr=model.lathe.weighted_completion + fares)

pyo.assert_optimal_termination(pyo.SolverFactory("sched").solve(model))

print(model.lathe.schedule)
print("Flown in:", [job for job, flown in model.flown.items() if flown.value > 0.5])
print(f"The total cost is {pyo.value(model.cost):g}, of which {pyo.value(fares):g} is fares.")
