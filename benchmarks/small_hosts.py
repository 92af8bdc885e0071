"""SolverFactory("sched") on small hosts, beside a big-M model and a CP-SAT model of each.

python -m benchmarks.small_hosts [--kinds KIND ...] [--jobs 15 40] [--seeds 3] [--seconds 10]

The peers are modelled apart, from the same data. Big-M runs on HiGHS. CP-SAT runs once with each
number of --workers, and its best run counts. Each clock starts after its model is built. The whole
table takes about 25 minutes.
"""

import argparse
import logging
import math
import time
from importlib import import_module
from itertools import product
from typing import Any, NamedTuple

import numpy as np
import pyomo.environ as pyo

from benchmarks.peer_highs import run_highs
from benchmarks.processes import in_new_process
from benchmarks.small_host_data import KINDS
from pyomo_sched.engine.running.precompile import compile_all
from pyomo_sched.solver.switches import PARTS, switched_off

PEERS = ("big-M", "CP-SAT")


class Case(NamedTuple):
    kind: str
    jobs: int
    seed: int

    def model(self, library: str) -> Any:
        """OR-Tools and HiGHS cannot share a process, so a module is imported only for its run."""
        name, draw = KINDS[self.kind]
        build = getattr(import_module(f"benchmarks.small_host_{library}"), name)
        return build(draw(np.random.default_rng(self.seed), self.jobs))


class Run(NamedTuple):
    cost: float
    bound: float
    seconds: float

    def __str__(self) -> str:
        if self.cost == math.inf:
            return "none found"
        gap = (self.cost - self.bound) / abs(self.cost or 1)
        return f"{self.cost:,.0f} ({gap:.1%}, {self.seconds:.1f} s)"


def run_sched(case: Case, seconds: float, off: list[str]) -> Run:
    logging.getLogger("pyomo_sched").setLevel(logging.WARNING)
    model, began = case.model("blocks"), time.perf_counter()
    with switched_off(*off):
        problem = pyo.SolverFactory("sched").solve(model, time_limit=seconds).problem
    return Run(problem.upper_bound, problem.lower_bound, time.perf_counter() - began)


def run_big_m(case: Case, seconds: float) -> Run:
    return Run(*run_highs(case.model("big_m"), seconds))


def run_cpsat(case: Case, seconds: float, workers: int) -> Run:
    from ortools.sat.python import cp_model

    solver = cp_model.CpSolver()
    solver.parameters.max_time_in_seconds, solver.parameters.num_workers = seconds, workers
    found = solver.solve(case.model("cpsat")) in (cp_model.OPTIMAL, cp_model.FEASIBLE)
    cost = solver.objective_value if found else math.inf
    return Run(cost, solver.best_objective_bound, solver.wall_time)


def verdict(ours: Run, peers: list[Run]) -> str:
    """A bound above another's cost means that one of the models, or one solver, is wrong."""
    runs = [ours, *peers]
    least = min(run.cost for run in runs)
    noise = 1e-5 * abs(least)
    if max(run.bound for run in runs) > least + noise:
        return "CONTRADICTION"
    return f"behind by {ours.cost / least - 1:.1%}" if ours.cost > least + noise else ""


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("--kinds", nargs="+", choices=KINDS, default=list(KINDS))
    parser.add_argument("--jobs", type=int, nargs="+", default=[15, 40])
    parser.add_argument("--seeds", type=int, default=3, help="models of each kind and size")
    parser.add_argument("--seconds", type=float, default=10)
    parser.add_argument("--peers", nargs="*", choices=PEERS, default=PEERS)
    parser.add_argument("--workers", type=int, nargs="+", default=[2, 8])
    parser.add_argument("--without", nargs="+", choices=PARTS, default=[], metavar="PART")
    given = parser.parse_args()

    in_new_process(compile_all)
    print(f"{given.seconds:g} s. Each run shows its cost, its own gap and its time.\n")
    print(f"| {' | '.join(['host', 'jobs', 'seed', 'sched', *given.peers, 'verdict'])} |")
    print(f"| --- |{' ---: |' * (3 + len(given.peers))} --- |")
    verdicts = []
    for case in map(Case._make, product(given.kinds, given.jobs, range(given.seeds))):
        ours, peers = in_new_process(run_sched, case, given.seconds, given.without), []
        for peer in given.peers:
            if peer == "big-M":
                peers.append(in_new_process(run_big_m, case, given.seconds))
            else:
                runs = [in_new_process(run_cpsat, case, given.seconds, n) for n in given.workers]
                peers.append(min(runs, key=lambda run: (run.cost, -run.bound, run.seconds)))
        verdicts.append(verdict(ours, peers))
        print(f"| {' | '.join(map(str, [*case, ours, *peers, verdicts[-1]]))} |", flush=True)
    print(f"\nNever behind in {verdicts.count('')} of {len(verdicts)} hosts.")


if __name__ == "__main__":
    main()
