"""SolverFactory("sched") on hosts with durations of 10 to 120, beside keywords and a plain MIP.

python -m benchmarks.hosts [rows] [gaps] [decisions] [large] [small] [--sample] [--seeds N]

rows       100 jobs, 10 s: a problem written as rows, beside the engine on its keywords
gaps       60 jobs, 20 s: the gap, beside the same host on a textbook big-M block
decisions  60 jobs, 20 s: the same, where the host's variables lie between the times and the cost
large      300 jobs, 60 s: as "gaps"
small      8, 15 and 40 jobs, 10 s: whether big-M finds more, or proves in 5 s what we do not

With --sample each table has one seed and a few kinds, and only "small" runs big-M. All five then
take about 20 minutes. Each clock starts after its model is built.

With --without PART, the peer is this solver with that part switched off.
"""

import argparse
import logging
import math
import statistics
import time
from collections.abc import Iterable, Sequence
from functools import partial
from itertools import product
from typing import Any, NamedTuple

import numpy as np
import pyomo.environ as pyo

from benchmarks.host_decisions import DECISIONS
from benchmarks.host_models import KINDS, MINUTES, ORDERED, PLANS, big_m_block, our_block
from benchmarks.host_rows import PROBLEMS, as_rows
from benchmarks.peer_highs import run_highs
from benchmarks.processes import in_new_process, peak_megabytes
from pyomo_sched import solve
from pyomo_sched.engine.running.precompile import compile_all
from pyomo_sched.solver.switches import PARTS, switched_off

HOSTS = KINDS | PLANS | ORDERED | DECISIONS
#: A big-M block with load has a binary for each job and minute, and is too large past this.
MOST_JOBS_WITH_LOAD = 8


class Table(NamedTuple):
    jobs: list[int]
    seconds: float
    kinds: list[str]
    sample: list[str]


TABLES = {
    "rows": Table([100], 10, [*PROBLEMS], [*PROBLEMS]),
    "gaps": Table([60], 20, [*KINDS, *PLANS], [*KINDS, *PLANS]),
    "decisions": Table([60], 20, [*DECISIONS], [*DECISIONS]),
    "large": Table([300], 60, [*KINDS, *PLANS], ["expediting", "rental", "weeks", "operators"]),
    "small": Table(
        [8, 15, 40],
        10,
        [*PROBLEMS, *KINDS, *PLANS, *ORDERED],
        ["job_shop", "expediting", "weeks", "operators", *ORDERED],
    ),
}


class Outcome(NamedTuple):
    """Both numbers are negated where the model maximizes."""

    objective: float
    bound: float
    seconds: float
    megabytes: float

    @property
    def gap(self) -> float:
        if self.objective == math.inf:
            return math.inf
        return (self.objective - self.bound) / abs(self.objective or 1)

    @property
    def proved(self) -> bool:
        return self.gap < 1e-6

    def __str__(self) -> str:
        if self.objective == math.inf:
            return "none found"
        return f"{abs(self.objective):,.0f} ({self.gap:.1%}, {self.seconds:.1f} s)"


def build(kind: str, jobs: int, seed: int, block: Any) -> Any:
    rng = np.random.default_rng(seed)
    if kind in PROBLEMS:
        return as_rows(PROBLEMS[kind](rng, jobs), block)
    return HOSTS[kind](rng, jobs, block, MINUTES)


def run_sched(kind: str, jobs: int, seed: int, limit: float, off: Sequence[str] = ()) -> Outcome:
    logging.getLogger("pyomo_sched").setLevel(logging.ERROR)
    model = build(kind, jobs, seed, our_block)
    began = time.perf_counter()
    with switched_off(*off):
        problem = pyo.SolverFactory("sched").solve(model, time_limit=limit).problem
    ends = (int(problem.sense) * end for end in (problem.lower_bound, problem.upper_bound))
    return Outcome(*sorted(ends, reverse=True), time.perf_counter() - began, peak_megabytes())


def run_keywords(kind: str, jobs: int, seed: int, limit: float) -> Outcome:
    result = solve(PROBLEMS[kind](np.random.default_rng(seed), jobs), limit)
    return Outcome(result.objective, result.lower_bound, result.runtime, peak_megabytes())


def run_big_m(kind: str, jobs: int, seed: int, limit: float) -> Outcome:
    return Outcome(*run_highs(build(kind, jobs, seed, big_m_block), limit), peak_megabytes())


def verdict(name: str, ours: Outcome, peer: Outcome) -> str:
    if name == "rows":
        size = peer.objective or 1
        behind = (ours.objective - peer.objective) / size, (peer.bound - ours.bound) / size
        return "schedule {:+.2%}, bound {:+.2%}".format(*behind)
    if ours.objective > peer.objective + 1e-6 * abs(peer.objective):
        return "behind"
    return "unproved" if peer.proved and peer.seconds <= 5 and not ours.proved else ""


def print_table(
    name: str,
    cases: Iterable[tuple[str, int, int]],
    with_peer: bool,
    off: Sequence[str],
    limit: float,
) -> None:
    gaps = []
    peer_name, run_peer = ("keywords", run_keywords) if name == "rows" else ("big-M", run_big_m)
    if off:
        peer_name, run_peer = f"without {', '.join(off)}", partial(run_sched, off=off)
    print(f"{name}, {limit} s. Each run shows its objective, its own gap and its time.\n")
    print(f"| host | jobs | seed | sched | MB | {peer_name} | how far behind |")
    print("| --- | ---: | ---: | ---: | ---: | ---: | --- |")
    for kind, jobs, seed in cases:
        ours = in_new_process(run_sched, kind, jobs, seed, limit)
        cells = [kind, jobs, seed, ours, f"{ours.megabytes:.0f}", "", ""]
        if off or (with_peer and (kind != "electricity" or jobs <= MOST_JOBS_WITH_LOAD)):
            peer = in_new_process(run_peer, kind, jobs, seed, limit)
            cells[-2:] = peer, verdict(name, ours, peer)
        print(f"| {' | '.join(map(str, cells))} |", flush=True)
        gaps.append(ours.gap)
    if gaps:
        print(f"\nMedian gap {statistics.median(gaps):.1%}, worst {max(gaps):.1%}.\n")


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("tables", nargs="*", choices=[*TABLES, []], help="all by default")
    parser.add_argument("--sample", action="store_true")
    parser.add_argument("--seeds", type=int, help="models of each kind and size; 3 by default")
    parser.add_argument("--kinds", nargs="+", choices=[*PROBLEMS, *HOSTS])
    parser.add_argument("--jobs", type=int, nargs="+", help="in place of the table's own")
    parser.add_argument("--alone", action="store_true", help="leave the peers out")
    parser.add_argument("--seconds", type=float, help="in place of the table's own")
    parser.add_argument(
        "--without", nargs="+", choices=PARTS, default=[], metavar="PART", help=", ".join(PARTS)
    )
    given = parser.parse_args()

    in_new_process(compile_all)
    for name in given.tables or TABLES:
        table, seeds = TABLES[name], range(given.seeds or (1 if given.sample else 3))
        kinds = given.kinds or (table.sample if given.sample else table.kinds)
        kinds = [kind for kind in kinds if name != "rows" or kind in PROBLEMS]
        with_peer = not given.alone and (not given.sample or name in ("rows", "small"))
        cases = product(kinds, given.jobs or table.jobs, seeds)
        print_table(name, cases, with_peer, given.without, given.seconds or table.seconds)


if __name__ == "__main__":
    main()
