"""A week of planning again each morning, with one model. Times are working minutes.

Orders arrive and leave, what is running stays where it is, and on Wednesday a press breaks down.
"""

import random

import pyomo.environ as pyo

from pyomo_sched import SchedulingBlock

DAY = 480
draw = random.Random(4)
minutes, due, margin = {}, {}, {}


def take_orders(day, now):
    for order in (f"{day[:3]} {number}" for number in range(1, 6)):
        work = draw.randint(12, 30) * 10
        minutes[order] = {"old": work + 60, "new": work}
        due[order] = now + DAY * draw.randint(1, 2)
        margin[order] = draw.randint(2, 9) * 100


take_orders("Monday", 0)
model = pyo.ConcreteModel()
model.shop = shop = SchedulingBlock(
    duration=minutes,
    due=due,
    rejection_cost=margin,
    objective={"weighted_tardiness": 2, "weighted_flow_time": 0.1},
)
# These two are stated once, and hold for whichever orders the block has.
model.promise = pyo.Constraint(expr=shop.max_tardiness <= 180)
model.cost = pyo.Objective(expr=shop.total_cost)
solver = pyo.SolverFactory("sched", time_limit=10, gap=0.01)

for number, day in enumerate(["Monday", "Tuesday", "Wednesday", "Thursday", "Friday"]):
    now = number * DAY
    if plan := shop.schedule:
        running = {}
        for order in list(minutes):
            if order in plan.rejected or plan.completion[order] <= now:
                del minutes[order], due[order], margin[order]
            elif plan.start[order] < now:
                running[order] = plan.machine[order], plan.start[order]
        take_orders(day, now)
        # release= holds only for an order that runs. The row start >= now would force it to.
        waiting = [order for order in minutes if order not in running]
        shop.update(
            duration=minutes,
            due=due,
            fixed=running,
            release=dict.fromkeys(waiting, now),
            rejection_cost={order: margin[order] for order in waiting},
        )
        if day == "Wednesday":
            ends = [plan.completion[order] for order in running if plan.machine[order] == "old"]
            shop.update(breaks={"old": [(max([now, *ends]), now + DAY)]})

    solver.solve(model, warmstart=True)
    plan = shop.schedule
    today = sorted(
        (order for order in plan.start if now <= plan.start[order] < now + DAY), key=plan.start.get
    )
    print(f"{day}: start {', '.join(today)}. Decline {', '.join(plan.rejected) or 'nothing'}.")
