"""Paint orders in two booths, where a change of colour takes time and paint is short.

Needs the extra plot. Writes paint_line.png to the working directory.
"""

import pyomo.environ as pyo

from pyomo_sched import UnrelatedMachinesBlock, plot

colour = {"door": "white", "gate": "red", "shelf": "white", "bench": "red", "sign": "black"}
litres = {"door": 12, "gate": 30, "shelf": 8, "bench": 25, "sign": 10}

model = pyo.ConcreteModel()
model.line = UnrelatedMachinesBlock(
    duration={"door": 50, "gate": 90, "shelf": 30, "bench": 70, "sign": 40},
    machines=["booth 1", "booth 2"],
    due={"door": 60, "gate": 120, "shelf": 150, "bench": 180, "sign": 90},
    family=colour,
    # Cleaning out a dark colour takes longest.
    setup={
        "white": {"red": 10, "black": 10},
        "red": {"white": 45, "black": 15},
        "black": {"white": 60, "red": 30},
    },
    breaks={"booth 2": [(100, 130)]},
    rejection_cost={"bench": 200, "sign": 500},
    objective={"weighted_tardiness": 1, "setup_time": 1},
)
model.paint = pyo.Constraint(expr=sum(litres[j] * model.line.present[j] for j in litres) <= 80)
model.cost = pyo.Objective(expr=model.line.total_cost)

pyo.assert_optimal_termination(pyo.SolverFactory("sched").solve(model))

print(model.line.schedule)
print(f"Colour changes take {model.line.setup_time.value:g} minutes.")
plot.gantt(model.line, color_by="family").figure.savefig("paint_line.png")
