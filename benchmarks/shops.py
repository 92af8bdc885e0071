"""The engine on shops with due dates, breaks, set-ups and routes, beside PyJobShop.

python -m benchmarks.shops [--shops DIR] [--peer-python PATH] [--part files|generated|large]

PyJobShop runs with 2 and with 8 workers, and the better schedule and the better bound count. The
summaries go to standard output, and a line for each instance to standard error.
"""

import argparse
import math
import re
import sys
from collections.abc import Iterable
from itertools import groupby
from pathlib import Path
from statistics import mean, median

import numpy as np

from benchmarks.dispatching_rules import best_rule
from benchmarks.engine import measure
from benchmarks.instances import Case, reference_cases
from benchmarks.peers import gap_of, run_peer
from benchmarks.processes import in_new_process, peak_megabytes
from benchmarks.shop_instances import factory, generated_shops, tardiness
from pyomo_sched import Progress, Result, solve
from pyomo_sched.engine.running.precompile import compile_all

LARGE = {
    "tardiness, 1,000 jobs, 1 machine": (tardiness, 1_000, 1),
    "tardiness, 1,000 jobs, 10 machines": (tardiness, 1_000, 10),
    "tardiness, 10,000 jobs, 1 machine": (tardiness, 10_000, 1),
    "tardiness, 10,000 jobs, 10 machines": (tardiness, 10_000, 10),
    "flexible shop, 5,000 operations": (factory, 500),
}


def run_pyjobshop(python: str, case: Case, result: Result, limit: float) -> Progress:
    ends = [run_peer(python, "peer_pyjobshop.py", case, limit, count)[-1] for count in (2, 8)]
    end = Progress(limit, min(end.objective for end in ends), max(end.lower_bound for end in ends))
    print(f"{case.family}/{case.name}, PyJobShop: {end}", file=sys.stderr)
    if end.objective < result.lower_bound or end.lower_bound > result.objective + 1e-6:
        raise AssertionError(f"The engine and PyJobShop contradict each other on {case.name}.")
    return end


def peer_cells(pairs: list[tuple[Result, Progress]]) -> str:
    """How much dearer its schedules are, how often they are better, and the two median gaps."""
    if not pairs:
        return "- | - | - | -"
    over = [peer.objective / ours.objective - 1 for ours, peer in pairs if ours.objective]
    found = [value for value in over if math.isfinite(value)]
    dearer = f"{mean(found):+.2%}" if found else "-"
    if len(found) < len(over):
        dearer += f", none for {len(over) - len(found)}"
    better = sum(peer.objective < ours.objective for ours, peer in pairs)
    gaps = median(ours.gap for ours, _ in pairs), median(gap_of(peer) for _, peer in pairs)
    return f"{len(pairs)} | {dearer} | {better} | {gaps[0]:.1%} / {gaps[1]:.1%}"


def print_families(cases: Iterable[Case], arguments: argparse.Namespace) -> None:
    print(
        "| instances | count | mean excess | worst excess | proved | median gap | sample "
        "| PyJobShop's cost | PyJobShop better | gaps, ours / its |"
    )
    print("| --- |" + " ---: |" * 9)
    for family, group in groupby(cases, key=lambda case: case.family):
        members = [case for case in group if re.search(arguments.only, f"{family}/{case.name}")]
        count = min(arguments.sample, len(members)) if arguments.peer_python else 0
        sample = {int((number + 0.5) * len(members) / count) for number in range(count)}
        results, pairs, excess = [], [], []
        for number, case in enumerate(members):
            results.append(result := measure(case, arguments.limit))
            if case.reference:
                excess.append(result.objective / case.reference - 1)
            if number in sample:
                peer = run_pyjobshop(arguments.peer_python, case, result, arguments.limit)
                pairs.append((result, peer))
        if results:
            over = f"{mean(excess):.3%} | {max(excess):.3%}" if excess else "- | -"
            proved = sum(result.status == "optimal" for result in results)
            gap = median(result.gap for result in results)
            cells = f"{len(results)} | {over} | {proved} | {gap:.2%} | {peer_cells(pairs)}"
            print(f"| {family} | {cells} |", flush=True)
    print()


def large_row(name: str, limit: float) -> str:
    generate, *sizes = LARGE[name]
    instance = generate(np.random.default_rng(0), *sizes)
    result = solve(instance, limit)
    peak = peak_megabytes()
    result.schedule.validate(preemption=False)
    return (
        f"| {name} | {result.history[0].runtime:.2f} | {result.runtime:.1f} | {result.gap:.2%} "
        f"| {best_rule(instance) / result.objective - 1:+.2%} | {peak:.0f} |"
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--shops", type=Path, help="a folder with reference.csv")
    parser.add_argument("--peer-python", help="a Python with pyjobshop")
    parser.add_argument("--part", choices=["files", "generated", "large"], help="only this table")
    parser.add_argument("--only", default="", help="a pattern for family/name")
    parser.add_argument("--sample", type=int, default=3, help="the peer's cases in each family")
    parser.add_argument("--seeds", type=int, default=3, help="generated cases of each kind")
    parser.add_argument("--limit", type=float, default=10, help="seconds for each")
    arguments = parser.parse_args()

    in_new_process(compile_all)
    if arguments.part in (None, "large"):
        print("| problem | first schedule, s | seconds | gap | the best rule's cost | peak MB |")
        print("| --- |" + " ---: |" * 5)
        for name in filter(re.compile(arguments.only).search, LARGE):
            print(in_new_process(large_row, name, arguments.limit), flush=True)
        print()
    compile_all()
    if arguments.shops and arguments.part in (None, "files"):
        print_families(reference_cases(arguments.shops), arguments)
    if arguments.part in (None, "generated"):
        print_families(generated_shops(arguments.seeds), arguments)


if __name__ == "__main__":
    main()
