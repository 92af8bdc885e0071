"""Which presses to rent before the durations are known, with the scenarios spread by mpi-sppy.

It needs MPI, mpi4py and mpi-sppy:  mpiexec -n 2 python -m mpi4py scenarios.py
"""

import random

import pyomo.environ as pyo
from mpisppy.opt.ph import PH
from mpisppy.utils.sputils import attach_root_node

from pyomo_sched import UnrelatedMachinesBlock

RENT = {"small": 150, "medium": 300, "large": 450}
SPEED = {"small": 1, "medium": 1.5, "large": 2}
MINUTES = {"lids": 40, "cans": 70, "trays": 30, "pans": 90, "caps": 20, "tins": 60}
SCENARIOS = [f"scenario{number}" for number in range(6)]


def scenario(name):
    draw = random.Random(name)
    demand = draw.uniform(0.5, 2.5)
    work = {job: usual * demand * draw.uniform(0.8, 1.2) for job, usual in MINUTES.items()}
    model = pyo.ConcreteModel(name)
    model.rented = pyo.Var(list(RENT), domain=pyo.Binary)
    model.shop = shop = UnrelatedMachinesBlock(
        duration={job: {press: round(work[job] / SPEED[press]) for press in RENT} for job in work}
    )
    model.needs = pyo.Constraint(
        shop.jobs, shop.machines, rule=lambda m, j, i: shop.assign[j, i] <= m.rented[i]
    )
    model.rent = pyo.Expression(expr=sum(RENT[press] * model.rented[press] for press in RENT))
    model.cost = pyo.Objective(expr=model.rent + shop.weighted_completion)
    attach_root_node(model, model.rent, [model.rented])
    model._mpisppy_probability = 1 / len(SCENARIOS)
    return model


solver_options = {"mipgap": 0.01, "time_limit": 10, "threads": 1}
options = {
    "solver_name": "sched",
    "iter0_solver_options": solver_options,
    "iterk_solver_options": solver_options,
    # The solver takes linear models, and the square of a binary is the binary itself.
    "linearize_binary_proximal_terms": True,
    "defaultPHrho": 50,
    "PHIterLimit": 20,
    "convthresh": 1e-6,
    "verbose": False,
    "display_progress": False,
    "display_timing": False,
}
hedging = PH(options, SCENARIOS, scenario)
disagreement, expected_cost, bound = hedging.ph_main()
for name, model in hedging.local_scenarios.items():
    rented = [press for press in RENT if model.rented[press].value > 0.5]
    print(f"Rank {hedging.global_rank}, {name}: rent {rented}")
if hedging.global_rank == 0:
    print(f"Expected cost {expected_cost:.1f}, bound {bound:.1f}, disagreement {disagreement:g}")
