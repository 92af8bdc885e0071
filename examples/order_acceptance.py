"""Decide which orders to accept, and on which days to buy the steel for them."""

import pyomo.environ as pyo

from pyomo_sched import SchedulingBlock

# Times are working hours, eight to a day. Steel arrives in the morning.
DAY, days = 8, range(3)
price_of_a_ton, most_tons_a_day, storage = [700, 950, 600], 6, 40
revenue = {"gate": 3100, "stairs": 5200, "frame": 4300, "railing": 1500, "tank": 4600}
tons = {"gate": 2, "stairs": 3.5, "frame": 4, "railing": 1.5, "tank": 3}

model = pyo.ConcreteModel()
model.shop = shop = SchedulingBlock(
    duration={"gate": 5, "stairs": 7, "frame": 6, "railing": 3, "tank": 8},
    due={"gate": 8, "stairs": 14, "frame": 16, "railing": 10, "tank": 24},
    weight=150,
    rejection_cost=0,
)
model.drawn = pyo.Var(shop.jobs, days, domain=pyo.Binary)
model.bought = pyo.Var(days, bounds=(0, most_tons_a_day))
model.stock = pyo.Var(days, domain=pyo.NonNegativeReals)


@model.Constraint(shop.jobs)
def draws_steel_if_accepted(m, order):
    return sum(m.drawn[order, day] for day in days) == shop.present[order]


@model.Constraint(shop.jobs)
def waits_for_its_steel(m, order):
    return shop.start[order] >= sum(DAY * day * m.drawn[order, day] for day in days)


@model.Constraint(days)
def balance(m, day):
    used = sum(tons[order] * m.drawn[order, day] for order in shop.jobs)
    return m.stock[day] == (m.stock[day - 1] if day else 0) + m.bought[day] - used


income = sum(revenue[order] * shop.present[order] for order in shop.jobs)
steel = sum(price_of_a_ton[day] * model.bought[day] + storage * model.stock[day] for day in days)
model.profit = pyo.Objective(expr=income - steel - shop.weighted_tardiness, sense=pyo.maximize)

pyo.assert_optimal_termination(pyo.SolverFactory("sched").solve(model))

print(shop.schedule)
print("Declined:", [order for order in shop.jobs if not shop.present[order].value])
print("Tons to buy each day:", [model.bought[day].value for day in days])
print(f"The profit is {pyo.value(model.profit):g}.")
