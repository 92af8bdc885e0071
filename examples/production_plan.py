"""Spread orders over three weeks of one line, and buy and store the steel that they need."""

import pyomo.environ as pyo

from pyomo_sched import SingleMachineBlock

hours = {"racks": 14, "bins": 9, "frames": 18, "carts": 12, "rails": 16, "hooks": 6, "posts": 20}
tonnes = {"racks": 4, "bins": 2, "frames": 7, "carts": 3, "rails": 6, "hooks": 1, "posts": 8}
wanted_in = {"racks": 1, "bins": 1, "frames": 1, "carts": 2, "rails": 2, "hooks": 3, "posts": 3}
steel_price = {1: 90, 2: 140, 3: 100}

model = pyo.ConcreteModel()
model.weeks = pyo.RangeSet(3)
# Every week may take any order, and has 40 hours.
model.line = SingleMachineBlock(model.weeks, duration=hours, rejection_cost=0, deadline=40)
model.bought = pyo.Var(model.weeks, bounds=(0, 15))
model.stock = pyo.Var(model.weeks, bounds=(0, 10))


@model.Constraint(list(hours))
def made_once(m, order):
    return sum(m.line[week].present[order] for week in m.weeks) == 1


@model.Constraint(model.weeks)
def steel(m, week):
    used = sum(tonnes[order] * m.line[week].present[order] for order in hours)
    return m.stock[week] == (m.stock[week - 1] if week > 1 else 0) + m.bought[week] - used


@model.Objective()
def cost(m):
    late = sum(
        200 * max(0, week - wanted_in[order]) * m.line[week].present[order]
        for week in m.weeks
        for order in hours
    )
    return late + sum(
        steel_price[week] * m.bought[week] + 10 * m.stock[week] + m.line[week].weighted_completion
        for week in m.weeks
    )


pyo.assert_optimal_termination(pyo.SolverFactory("sched").solve(model))

for week in model.weeks:
    orders = ", ".join(piece.job for piece in model.line[week].schedule.pieces)
    print(f"Week {week}: buy {model.bought[week].value:g} t and make {orders}.")
print(f"The plan costs {model.cost():g}.")
