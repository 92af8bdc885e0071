"""Time and memory to reach a target gap on very large instances, and on a tenth of each.

python -m benchmarks.scaling [--whole-limit]

The time includes making the Instance from NumPy arrays. "MB added" leaves out what the process
held before, which is Python, Pyomo and the loaded kernels.
"""

import argparse
import time

from benchmarks.instances import random_arcs, release_data, unrelated_data, warm_up
from benchmarks.processes import in_new_process, peak_megabytes
from pyomo_sched import Instance, solve

_NEAR = 50


def released(jobs: int) -> dict:
    return release_data(jobs, 0.5)


def any_arcs(jobs: int) -> dict:
    return {**release_data(jobs, 0.3), "precedence": random_arcs(jobs, 3 * jobs // 2)}


def near_arcs(jobs: int) -> dict:
    return {**release_data(jobs, 0.3), "precedence": random_arcs(jobs, 3 * jobs // 2, reach=_NEAR)}


def unrelated(jobs: int) -> dict:
    return unrelated_data(20, jobs, longest=100)


#: The generator, the full number of jobs and the target gap.
PROBLEMS = {
    "one machine, release dates": (released, 1_000_000, 0.0001),
    "release dates, 1.5 arcs a job, between any two": (any_arcs, 10_000, 0.015),
    f"release dates, 1.5 arcs a job, at most {_NEAR} apart": (near_arcs, 10_000, 0.015),
    "20 unrelated machines": (unrelated, 100_000, 0.001),
}


def measure(problem: str, jobs: int, limit: float, whole_limit: bool) -> str:
    generate, _, target = PROBLEMS[problem]
    warm_up()
    before = peak_megabytes()
    data = generate(jobs)
    began = time.perf_counter()
    instance = Instance(**data)
    left = max(0.0, limit - (time.perf_counter() - began))
    result = solve(instance, left, gap=0 if whole_limit else target)
    seconds, peak = time.perf_counter() - began, peak_megabytes()
    result.schedule.validate(preemption=False)
    return (
        f"| {problem} | {jobs:,} | {target:.2%} | {result.gap:.4%} | {seconds:.2f} "
        f"| {peak:.0f} | {peak - before:.0f} |"
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--limit", type=float, default=10, help="seconds for each")
    parser.add_argument("--whole-limit", action="store_true", help="go on past the target gap")
    arguments = parser.parse_args()

    in_new_process(warm_up)  # Compiling would count towards the first run's peak.
    print("| problem | jobs | gap asked for | gap | seconds | peak MB | MB added |")
    print("| --- |" + " ---: |" * 6)
    for problem, (_, most, _) in PROBLEMS.items():
        for jobs in (most // 10, most):
            row = in_new_process(measure, problem, jobs, arguments.limit, arguments.whole_limit)
            print(row, flush=True)


if __name__ == "__main__":
    main()
