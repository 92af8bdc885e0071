"""Give each repair to a mechanic today, before it is known how long the repairs take.

Each scenario has a block with its own order of work, and all share one assignment.
"""

import pyomo.environ as pyo

from pyomo_sched import UnrelatedMachinesBlock

chance = {"smooth": 0.5, "rusty": 0.3, "no parts": 0.2}
minutes = {
    "smooth": {"van": 60, "bus": 90, "taxi": 30, "truck": 80, "coupe": 40},
    "rusty": {"van": 110, "bus": 100, "taxi": 35, "truck": 170, "coupe": 45},
    "no parts": {"van": 60, "bus": 200, "taxi": 90, "truck": 80, "coupe": 120},
}
promised = {"van": 120, "bus": 180, "taxi": 60, "truck": 180, "coupe": 150}
mechanics = ["first", "second"]

model = pyo.ConcreteModel()
model.garage = UnrelatedMachinesBlock(
    list(chance), duration=lambda _, scenario: minutes[scenario], machines=mechanics, due=promised
)
model.gets = pyo.Var(list(promised), mechanics, domain=pyo.Binary)


@model.Constraint(list(chance), list(promised), mechanics)
def decided_today(m, scenario, car, mechanic):
    return m.garage[scenario].assign[car, mechanic] == m.gets[car, mechanic]


model.delay = pyo.Objective(
    expr=sum(p * model.garage[s].weighted_tardiness for s, p in chance.items())
)

pyo.assert_optimal_termination(pyo.SolverFactory("sched").solve(model))

for mechanic in mechanics:
    cars = [car for car in promised if model.gets[car, mechanic].value]
    print(f"The {mechanic} mechanic takes {', '.join(cars)}.")
print(f"Customers wait {model.delay():g} minutes past their promises, on average.")
