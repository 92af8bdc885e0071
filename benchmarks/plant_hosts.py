"""SolverFactory("sched") on plants with a few rows that the engine cannot take, beside the engine.

python -m benchmarks.plant_hosts DIR [--orders 40 120] [--kinds ...] [--plants ...] [--seeds N]

DIR holds plants in JSON, named as crews_40.json, whose jobs are named as o7.2 for a step of an
order. Plants of 40 orders get 20 s, and those of 120 get 60 s.

The engine and the dispatching rules get the keywords that say the same, where there are any.
Otherwise they get the plant alone. Their schedule pays the host's fees, and may break its rows.
"""

import argparse
import json
import logging
import math
import statistics
import tempfile
import time
from collections import defaultdict
from collections.abc import Callable
from itertools import combinations, product
from pathlib import Path
from typing import Any, NamedTuple

import pyomo.environ as pyo

from benchmarks.processes import in_new_process, peak_megabytes
from pyomo_sched import Instance, Schedule, SchedulingBlock, read, solve
from pyomo_sched.engine.methods import selecting
from pyomo_sched.engine.running.precompile import compile_all

SECONDS = {15: 10, 40: 20, 120: 60}
Document = dict[str, Any]


class Case(NamedTuple):
    model: Any
    #: For the engine, and what the host adds to the cost of its schedule.
    keywords: Instance
    fees: Callable[[Schedule], float] = lambda _: 0


def _instance(plant: Document) -> Instance:
    with tempfile.TemporaryDirectory() as folder:
        (path := Path(folder, "plant.json")).write_text(json.dumps(plant))
        return read(path)


def _orders(plant: Document) -> list[list[Document]]:
    steps = defaultdict(list)
    for job in plant["jobs"]:
        steps[job["job"].partition(".")[0]].append(job)
    return list(steps.values())


def _around(plant: Document) -> Any:
    m = pyo.ConcreteModel()
    m.shop, m.rows = SchedulingBlock(instance=_instance(plant)), pyo.ConstraintList()
    m.cost = pyo.Objective(expr=m.shop.total_cost)
    return m


def budget(plant: Document) -> Case:
    """Orders may be turned down, and there is cash for four fifths of their material. A loan comes
    in lots, and is too dear to pay."""
    orders = _orders(plant)
    cash = {steps[0]["job"]: min(steps[0]["duration"].values()) for steps in orders}
    for steps in orders:
        for job in steps:
            job["rejection_cost"] = 400 * job["weight"]
    plant["all_or_none"] = [[job["job"] for job in steps] for steps in orders]
    m, limit = _around(plant), 4 * sum(cash.values()) // 5
    m.lots = pyo.Var(domain=pyo.NonNegativeIntegers)
    spent = sum(amount * m.shop.present[job] for job, amount in cash.items())
    m.rows.add(spent <= limit + 100 * m.lots)
    m.cost.expr += 5_000 * m.lots
    plant.setdefault("stocks", {})["cash"] = limit
    for first, *_ in orders:
        first.setdefault("demand", {})["cash"] = cash[first["job"]]
    return Case(m, _instance(plant))


def starts(plant: Document) -> Case:
    """Two sets of three orders must each begin, on average, by half of their mean due date."""
    m, orders = _around(plant), _orders(plant)
    for chosen in (orders[:3], orders[3:6]):
        limit = sum(steps[-1]["due"] for steps in chosen) // 2
        m.rows.add(sum(m.shop.start[steps[0]["job"]] for steps in chosen) <= limit)
    return Case(m, m.shop.instance)


def peak(plant: Document) -> Case:
    """Each of the crew that is ever needed has a price."""
    if "resources" not in plant:
        plant["resources"] = {"crew": 4}
        for job in (job for steps in _orders(plant) for job in steps[1:]):
            job.setdefault("demand", {})["crew"] = 1
    m, price = _around(plant), 15 * len(_orders(plant))
    m.cost.expr += price * m.shop.peak["crew"]
    return Case(m, m.shop.instance, lambda s: price * max(used for _, used in s.usage("crew")))


def moulds(plant: Document) -> Case:
    """Two orders of a family share a mould, so a binary variable says which is pressed first."""
    firsts = [steps[0] for steps in _orders(plant)]
    plant["tools"] = {f"mould_{job['family']}": 1 for job in firsts}
    for job in firsts:
        job.setdefault("demand", {})[f"mould_{job['family']}"] = 1
    keywords = _instance(plant)
    del plant["tools"]
    for job in firsts:
        del job["demand"][f"mould_{job['family']}"]
    m = _around(plant)
    pairs = [(a["job"], b["job"]) for a, b in combinations(firsts, 2) if a["family"] == b["family"]]
    m.first, start, end = pyo.Var(pairs, domain=pyo.Binary), m.shop.start, m.shop.completion
    for a, b in pairs:
        m.rows.add(start[b] >= end[a] - 100_000 * (1 - m.first[a, b]))
        m.rows.add(start[a] >= end[b] - 100_000 * m.first[a, b])
    return Case(m, keywords)


def customers(plant: Document) -> Case:
    """Each customer has four orders, and is paid a fee if any of them is late."""
    m, lasts = _around(plant), [steps[-1] for steps in _orders(plant)]
    groups = [lasts[first : first + 4] for first in range(0, len(lasts), 4)]
    m.late = pyo.Var(range(len(groups)), domain=pyo.Binary)
    for customer, jobs in enumerate(groups):
        for job in jobs:
            m.rows.add(m.shop.completion[job["job"]] <= job["due"] + 100_000 * m.late[customer])
    m.cost.expr += 300 * sum(m.late.values())

    def fees(schedule: Schedule) -> float:
        end = schedule.completion
        return 300 * sum(any(end[job["job"]] > job["due"] for job in jobs) for jobs in groups)

    return Case(m, m.shop.instance, fees)


KINDS = {kind.__name__: kind for kind in (budget, starts, peak, moulds, customers)}


def build(path: Path, kind: str) -> Case:
    return KINDS[kind](json.loads(path.read_text()))


def run_sched(
    path: Path, kind: str, seconds: float, seed: int
) -> tuple[float, float, float, float]:
    """The cost, the bound, the seconds and the megabytes."""
    logging.getLogger("pyomo_sched").setLevel(logging.ERROR)
    model, began = build(path, kind).model, time.perf_counter()
    problem = pyo.SolverFactory("sched").solve(model, time_limit=seconds, seed=seed).problem
    return problem.upper_bound, problem.lower_bound, time.perf_counter() - began, peak_megabytes()


def run_engine(path: Path, kind: str, seconds: float, seed: int) -> list[float]:
    """The costs of the engine and of the dispatching rules."""
    case = build(path, kind)
    results = [solve(case.keywords, seconds, seed=seed)]
    with selecting(only=["priority lists"]):
        results.append(solve(case.keywords, seconds, seed=seed))
    return [it.objective + case.fees(it.schedule) if it.schedule else math.inf for it in results]


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("folder", type=Path, metavar="DIR")
    parser.add_argument("--orders", type=int, nargs="+", choices=SECONDS, default=[40, 120])
    parser.add_argument("--kinds", nargs="+", choices=KINDS, default=[*KINDS])
    parser.add_argument("--plants", nargs="+", default=["crews", "shifts", "all"])
    parser.add_argument("--seeds", type=int, default=3)
    parser.add_argument("--seconds", type=float, help="in place of the size's own")
    given = parser.parse_args()

    in_new_process(compile_all)
    for orders in given.orders:
        seconds, excesses = given.seconds or SECONDS[orders], []
        print(f"{orders} orders, {seconds} s.\n")
        print(
            "| plant | rows | seed | sched | bound | s | MB | engine | excess | dispatching rules |"
        )
        print("| --- | --- | ---: | ---: | ---: | ---: | ---: | ---: | ---: | ---: |")
        for name, kind, seed in product(given.plants, given.kinds, range(given.seeds)):
            run = given.folder / f"{name}_{orders}.json", kind, seconds, seed
            cost, bound, taken, megabytes = in_new_process(run_sched, *run)
            engine, rules = in_new_process(run_engine, *run)
            excesses.append(cost / engine - 1)
            print(
                f"| {name} | {kind} | {seed} | {cost:,.0f} | {bound:,.0f} | {taken:.1f} "
                f"| {megabytes:.0f} | {engine:,.0f} | {excesses[-1]:+.1%} | {rules:,.0f} |",
                flush=True,
            )
        print(f"\nMean excess {statistics.mean(excesses):+.1%}, worst {max(excesses):+.1%}.\n")


if __name__ == "__main__":
    main()
