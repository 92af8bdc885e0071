"""What the samples hold, in the terms of release 0.1."""

from fractions import Fraction

import pyomo.environ as pyo

from pyomo_sched import Instance, SingleMachineBlock, UnrelatedMachinesBlock

KINDS = ("single", "unrelated", "indexed", "mutable")
FORMULATIONS = ("time_indexed", "interval_indexed", "exact", "large_exact")
STAGES = ("unsolved", "solved", "rounded", "sched")
MODELS = [
    (kind, formulation, stage)
    for kind in KINDS
    for formulation in (FORMULATIONS if kind in KINDS[:2] else ["auto"])
    for stage in STAGES
    if stage != "sched" or formulation in ("time_indexed", "auto")
]


def instances():
    return {
        "single": Instance(
            {"A": 3, "=B": 1.5, "Säge": 2},
            weight={"=B": 5, "Säge": 0.5},
            release={"=B": 1},
            precedence=[("Säge", "A")],
        ),
        "identical": Instance([2, 3, 1], weight=[1, 4, 1], machines=2),
        "unrelated": Instance(
            {("A", 1): {"Press": 2, 7: 3}, "B": {"Press": 1}, "C": {7: 2}}, release={"B": 1}
        ),
        "thirds": Instance({"A": Fraction(1, 3), "B": Fraction(5, 6)}),
    }


def model(kind, formulation):
    # Long jobs give an exact block order variables in place of one for each start.
    unit = 1001 if formulation == "large_exact" else 1
    options = {"formulation": formulation.removeprefix("large_")}
    if formulation == "interval_indexed":
        options["epsilon"] = 0.5
    duration = {"A": 3 * unit, "B": 2 * unit, "C": 1}
    data = {"duration": duration, "weight": {"B": 5}, "release": {"B": 1}}
    m = pyo.ConcreteModel()
    if kind == "single":
        m.shop = SingleMachineBlock(**data, precedence=[("A", "C")], **options)
    elif kind == "unrelated":
        by_machine = {job: {"X": time, "Y": time + 1} for job, time in duration.items()}
        del by_machine["C"]["Y"]
        m.shop = UnrelatedMachinesBlock(**data | {"duration": by_machine}, **options)
    elif kind == "indexed":
        m.shop = SingleMachineBlock(["early", "late"], **data, horizon=9)
    else:
        m.p = pyo.Param(list(duration), initialize=duration, mutable=True)
        m.w = pyo.Param(list(duration), initialize={"A": 1, "B": 5, "C": 1}, mutable=True)
        m.shop = SingleMachineBlock(duration=m.p, weight=m.w)
    m.cost = pyo.Objective(expr=sum(block.weighted_completion for block in m.shop.values()))
    return m


def advance(m, stage):
    """Take an unsolved model to a stage."""
    if stage == "sched":
        pyo.SolverFactory("sched").solve(m)
    elif stage != "unsolved":
        pyo.SolverFactory("highs").solve(m)
    if stage == "rounded":
        pyo.TransformationFactory("sched.round").apply_to(m)
    return m
