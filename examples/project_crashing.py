"""Choose which jobs of a project to speed up, from a budget that could also rent a van."""

import pyomo.environ as pyo

from pyomo_sched import SchedulingBlock

# For each job: its usual days, its days when rushed, the fee for that, and the vans that it needs.
jobs = {
    "trenches": (8, 5, 4200, 2),
    "masts": (7, 4, 3000, 1),
    "cabinets": (5, 3, 1500, 1),
    "cabling": (6, 4, 2600, 1),
    "testing": (3, 2, 2500, 1),
}
budget, van_rent, cost_of_a_day = 9000, 3500, 2000
RUSHED = 1

model = pyo.ConcreteModel()
model.project = project = SchedulingBlock(
    machines=0,
    modes={
        job: [{"duration": usual}, {"duration": fast}] for job, (usual, fast, *_) in jobs.items()
    },
    precedence=[
        ("trenches", "cabling"),
        *((job, "testing") for job in ("masts", "cabinets", "cabling")),
    ],
    resources={"vans": 3},
    demand={job: {"vans": vans} for job, (*_, vans) in jobs.items()},
)
model.third_van = pyo.Var(domain=pyo.Binary)
model.fleet = pyo.Constraint(expr=project.peak["vans"] <= 2 + model.third_van)
rushing = sum(fee * project.mode[job, RUSHED] for job, (_, _, fee, _) in jobs.items())
model.spent = pyo.Expression(expr=rushing + van_rent * model.third_van)
model.within_budget = pyo.Constraint(expr=model.spent <= budget)
model.cost = pyo.Objective(expr=cost_of_a_day * project.makespan + model.spent)

pyo.assert_optimal_termination(pyo.SolverFactory("sched").solve(model))

print(project.schedule)
print("Rush:", ", ".join(job for job, mode in project.schedule.mode.items() if mode == RUSHED))
print("Rent the third van." if model.third_van.value else "Two vans are enough.")
print(f"That takes {project.makespan.value:g} days, and {model.spent():g} of the budget.")
