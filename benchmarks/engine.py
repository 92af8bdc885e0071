"""The engine on every family of reference files, and on shapes of data that they lack.

python -m benchmarks.engine [--data DIR] [--every K] [--part families|shapes]

The summaries go to standard output, and a line for each instance to standard error.
"""

import argparse
import sys
from itertools import groupby
from pathlib import Path
from statistics import mean, median

from benchmarks.instances import Case, cases, shapes, warm_up
from pyomo_sched import Result, solve

#: The seconds for each instance of a family.
FAMILIES = {"unrelated, published optimum": 5, "unrelated, open": 10, "release": 5, "precedence": 5}
SHAPE_LIMIT = 5


def family_of(case: Case) -> str:
    if case.family != "unrelated":
        return case.family
    return "unrelated, published optimum" if case.status == "optimal" else "unrelated, open"


def measure(case: Case, limit: float) -> Result:
    result = solve(case.instance, limit)
    result.schedule.validate(preemption=False)
    print(f"{case.family}/{case.name}: {result}; reference {case.reference}", file=sys.stderr)
    if case.reference is not None and (
        result.lower_bound > case.reference
        or (case.status == "optimal" and result.objective < case.reference)
    ):
        raise AssertionError(f"The result contradicts the reference value of {case.name}.")
    return result


def family_row(family: str, members: list[Case], limit: float) -> str:
    results = [measure(case, limit) for case in members]
    excess = [
        result.objective / case.reference - 1
        for case, result in zip(members, results, strict=True)
        if case.reference
    ]
    found = share([value <= 0 for value in excess]) if excess else "-"
    worst = f"{max(excess):.4%}" if excess else "-"
    proved = share([result.status == "optimal" for result in results])
    gaps = [result.gap for result in results]
    return (
        f"| {family} | {len(members)} | {limit:g} s | {found} | {proved} | {worst} "
        f"| {mean(gaps):.4%} | {max(gaps):.4%} | {mean(result.runtime for result in results):.2f} |"
    )


def share(truths: list[bool]) -> str:
    return f"{sum(truths)} ({mean(truths):.0%})"


def print_families(everything: list[Case], every: int, limit: float | None) -> None:
    print(
        "| instances | files | limit | reference reached | proved optimal | worst excess "
        "| mean gap | worst gap | mean seconds |"
    )
    print("| --- |" + " ---: |" * 8)
    for family, usual_limit in FAMILIES.items():
        if members := [case for case in everything if family_of(case) == family][::every]:
            print(family_row(family, members, limit or usual_limit), flush=True)
    print()


def print_shapes(every: int, limit: float) -> None:
    print("| machines | shapes | proved optimal | median gap | worst gap | worst shape |")
    print("| --- | ---: | ---: | ---: | ---: | --- |")
    for family, members in groupby(list(shapes())[::every], key=lambda case: case.family):
        results = {case.name: measure(case, limit) for case in members}
        gaps = {name: result.gap for name, result in results.items()}
        proved = share([result.status == "optimal" for result in results.values()])
        worst = max(gaps, key=gaps.__getitem__)
        print(
            f"| {family} | {len(results)} | {proved} | {median(gaps.values()):.2%} "
            f"| {gaps[worst]:.2%} | {worst} |",
            flush=True,
        )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data", type=Path, help="a folder with reference.csv")
    parser.add_argument("--every", type=int, default=1, metavar="K", help="only each K-th case")
    parser.add_argument("--part", choices=["families", "shapes"], help="only this table")
    parser.add_argument("--limit", type=float, help="seconds for each, in place of the usual")
    arguments = parser.parse_args()

    warm_up()
    if arguments.part != "shapes":
        print_families(cases(arguments.data), arguments.every, arguments.limit)
    if arguments.part != "families":
        print_shapes(arguments.every, arguments.limit or SHAPE_LIMIT)


if __name__ == "__main__":
    main()
