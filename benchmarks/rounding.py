"""Block, LP solver and sched.round with default options, on one instance of each size.

python -m benchmarks.rounding [--data DIR] [--all] [--only PATTERN]

DIR may hold plants and projects too.
"""

import argparse
import re
import sys
import time
from pathlib import Path
from statistics import mean
from typing import NamedTuple

import pyomo.environ as pyo

from benchmarks.instances import Case, cases
from benchmarks.processes import in_new_process, peak_megabytes
from pyomo_sched import SchedulingBlock, SingleMachineBlock


class Run(NamedTuple):
    #: The schedule's cost and the LP's value over the reference value, less 1.
    excess: float
    relaxed: float
    guarantee: float | None
    seconds: float
    megabytes: float


def measure(case: Case, solver: str) -> Run:
    began = time.perf_counter()
    model = pyo.ConcreteModel()
    kind = SingleMachineBlock if case.size[0] == 1 else SchedulingBlock
    model.shop = kind(instance=case.instance)
    model.cost = pyo.Objective(expr=model.shop.total_cost)
    pyo.assert_optimal_termination(pyo.SolverFactory(solver).solve(model))
    pyo.TransformationFactory("sched.round").apply_to(model)
    model.shop.schedule.validate(preemption=False)
    seconds = time.perf_counter() - began

    objective, report = model.shop.schedule.objective, model.shop.report
    # Without a reference value, the LP's stands in, which overstates the excess.
    reference = case.reference or report.relaxed_objective
    excess, relaxed = objective / reference - 1, report.relaxed_objective / reference - 1
    return Run(excess, relaxed, report.guarantee, seconds, peak_megabytes())


def summary(family: str, solver: str, runs: list[Run]) -> str:
    excess, relaxed, guarantee, seconds, megabytes = zip(*runs, strict=True)
    ratio = "none" if None in guarantee else f"{max(guarantee):.2f}"
    return (
        f"| {family} | {solver} | {len(runs)} | {mean(excess):.2%} | {max(excess):.2%} "
        f"| {mean(relaxed):.2%} | {ratio} | {max(seconds):.1f} "
        f"| {max(megabytes):.0f} |"
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data", type=Path, help="a folder with reference.csv")
    parser.add_argument("--all", action="store_true", help="every file, not one of each size")
    parser.add_argument("--only", default="", help="only folder/name with this pattern")
    arguments = parser.parse_args()

    chosen: dict[object, Case] = {}
    for case in sorted(cases(arguments.data), key=lambda case: (case.family, case.size)):
        is_named = re.search(arguments.only, f"{case.family}/{case.name}")
        if is_named and (case.reference or not arguments.data):
            chosen.setdefault((case.family, case.name if arguments.all else case.size), case)
    smallest = {case.family: case for case in reversed(chosen.values())}
    runs = [(case, "highs") for case in chosen.values()]
    runs += [(case, "glpk") for case in smallest.values()]

    groups: dict[tuple[str, str], list[Run]] = {}
    for case, solver in runs:
        run = in_new_process(measure, case, solver)
        print(f"{case.family}/{case.name}, {solver}: {run}", file=sys.stderr)
        groups.setdefault((case.family, solver), []).append(run)
    print(
        "| instances | solver | files | mean excess | worst excess | mean LP | worst guarantee "
        "| most seconds | most MB |"
    )
    print("| --- | --- |" + " ---: |" * 7)
    for (family, solver), members in groups.items():
        print(summary(family, solver, members))


if __name__ == "__main__":
    main()
