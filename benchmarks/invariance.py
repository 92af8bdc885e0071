"""Random hosts with time shifted and scaled, rows and costs scaled, and min turned into max.

python -m benchmarks.invariance [--count N] [--first-seed S] [--solvers highs glpk cbc]

The right answer is that of the plain host on a hand-written big-M block. The solvers take turns,
a host each. The exit status is 1 if any result is false.
"""

import argparse
import logging
import math
import sys
import time
from collections import Counter
from unittest.mock import patch

from tests.solver.disguises import VERDICTS, Disguise, judge


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--count", type=int, default=2100, help="hosts in all")
    parser.add_argument("--first-seed", type=int, default=0)
    parser.add_argument("--solvers", nargs="+", default=["highs", "glpk", "cbc"])
    parser.add_argument("--time-limit", type=float, default=10, help="seconds for one host")
    parser.add_argument("--seconds", type=float, default=math.inf, help="stop after so long")
    parser.add_argument(
        "--explain", action="store_true", help="also look for conflicts and short horizons"
    )
    arguments = parser.parse_args()
    if not arguments.explain:
        # That takes as long as the search, and changes only the message.
        patch("pyomo_sched.solver.call.Call._remark", return_value="").start()
    for name in ("pyomo_sched", "pyomo.core"):
        logging.getLogger(name).setLevel(logging.ERROR)

    counts: Counter[tuple[str, str]] = Counter()
    began = time.perf_counter()
    for seed in range(arguments.first_seed, arguments.first_seed + arguments.count):
        if time.perf_counter() - began > arguments.seconds:
            break
        solver, disguise = arguments.solvers[seed % len(arguments.solvers)], Disguise.drawn(seed)
        verdict, reason = judge(seed, disguise, solver=solver, time_limit=arguments.time_limit)
        counts[solver, verdict] += 1
        if verdict != "right":
            print(f"seed {seed}, {solver}, {verdict}: {reason}; {disguise}", flush=True)

    print(f"\n{counts.total()} hosts in {time.perf_counter() - began:.0f} s\n")
    print(f"| solver | {' | '.join(VERDICTS)} |\n| --- |{' ---: |' * len(VERDICTS)}")
    for solver in arguments.solvers:
        print(f"| {solver} | {' | '.join(str(counts[solver, each]) for each in VERDICTS)} |")
    sys.exit(any(verdict == "false" for _, verdict in counts))


if __name__ == "__main__":
    main()
