"""CPU seconds to build a model with many small blocks, beside a big-M model of the same jobs.

python -m benchmarks.building [--blocks 100] [--jobs 10]

"First look" is what an LP solver or a writer adds, by making the formulations.
"""

import argparse
import gc
import random
import time
from collections.abc import Callable
from itertools import combinations

import pyomo.environ as pyo

from pyomo_sched import SingleMachineBlock, UnrelatedMachinesBlock

#: The number of machines, and whether the jobs have due dates.
KINDS = {
    "one machine": (1, False),
    "one machine, due dates": (1, True),
    "3 unrelated machines": (3, False),
    "3 unrelated machines, due dates": (3, True),
}


def job_data(seed: int, jobs: int, machines: int, dated: bool) -> dict:
    draw = random.Random(seed)
    data = {
        "duration": [[draw.randint(10, 120) for _ in range(machines)] for _ in range(jobs)],
        "weight": [draw.randint(1, 9) for _ in range(jobs)],
    }
    if dated:
        due = [draw.randint(60, 50 * jobs // machines + 60) for _ in range(jobs)]
        data |= {"due": due, "objective": "weighted_tardiness"}
    return data


def with_blocks(data: list[dict]) -> pyo.ConcreteModel:
    model = pyo.ConcreteModel()
    kind = SingleMachineBlock if len(data[0]["duration"][0]) == 1 else UnrelatedMachinesBlock
    model.shop = kind(range(len(data)), rule=lambda _, index: data[index])
    model.cost = pyo.Objective(expr=sum(shop.total_cost for shop in model.shop.values()))
    return model


def with_big_m(data: list[dict]) -> pyo.ConcreteModel:
    def shop(b, index):
        duration, weight = data[index]["duration"], data[index]["weight"]
        jobs, machines, big = range(len(duration)), range(len(duration[0])), sum(map(max, duration))
        due, pairs = data[index].get("due", [0] * len(jobs)), list(combinations(jobs, 2))
        b.start, b.late = pyo.Var(jobs, bounds=(0, big)), pyo.Var(jobs, bounds=(0, None))
        b.on = pyo.Var(jobs, machines, domain=pyo.Binary)
        b.first = pyo.Var(pairs, domain=pyo.Binary)
        end = [b.start[j] + sum(duration[j][i] * b.on[j, i] for i in machines) for j in jobs]
        b.rows = pyo.ConstraintList()
        for j in jobs:
            b.rows.add(sum(b.on[j, i] for i in machines) == 1)
            b.rows.add(b.late[j] >= end[j] - due[j])
        for j, k in pairs:
            for i in machines:
                apart = 2 - b.on[j, i] - b.on[k, i]
                b.rows.add(end[j] <= b.start[k] + big * (apart + 1 - b.first[j, k]))
                b.rows.add(end[k] <= b.start[j] + big * (apart + b.first[j, k]))
        b.cost = pyo.Expression(expr=sum(weight[j] * b.late[j] for j in jobs))

    model = pyo.ConcreteModel()
    model.shop = pyo.Block(range(len(data)), rule=shop)
    model.cost = pyo.Objective(expr=sum(each.cost for each in model.shop.values()))
    return model


def timed(work: Callable, *arguments) -> tuple[float, object]:
    gc.collect()
    began = time.process_time()
    result = work(*arguments)
    return time.process_time() - began, result


def measure(data: list[dict]) -> str:
    peer, _ = timed(with_big_m, data)
    building, model = timed(with_blocks, data)
    updating, _ = timed(lambda: [shop.update(release=5) for shop in model.shop.values()])
    looking, variables = timed(model.nvariables)
    return f"{building:.2f} | {updating:.2f} | {looking:.2f} | {variables:,} | {peer:.2f}"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--blocks", type=int, default=100)
    parser.add_argument("--jobs", type=int, default=10)
    options = parser.parse_args()
    print("| blocks | building | updating each | first look | variables then | big-M model |")
    print("| --- " * 6 + "|")
    for name, kind in KINDS.items():
        data = [job_data(seed, options.jobs, *kind) for seed in range(options.blocks)]
        print(f"| {name} | {measure(data)} |", flush=True)


if __name__ == "__main__":
    main()
