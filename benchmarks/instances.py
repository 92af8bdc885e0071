"""Reference files, and generated instances of the same families."""

import csv
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from pyomo_sched import Instance, read, solve


@dataclass(frozen=True)
class Case:
    family: str
    name: str
    instance: Instance
    #: The best known value, where there is one.
    reference: float | None = None
    #: "optimal", "best_known" or "open".
    status: str = "open"

    @property
    def size(self) -> tuple[int, int]:
        return len(self.instance.machines), len(self.instance.jobs)


def reference_cases(folder: Path) -> Iterator[Case]:
    """The files that ``folder/reference.csv`` lists, with columns file, value and status."""
    with open(folder / "reference.csv", newline="") as table:
        for row in csv.DictReader(table):
            path = folder / row["file"]
            value = float(row["value"]) if row["value"] else None
            yield Case(path.parent.name, path.stem, read(path), value, row["status"])


def unrelated_data(machines: int, jobs: int, seed: int = 0, longest: int = 30) -> dict:
    rng = np.random.default_rng(seed)
    duration = rng.integers(1, longest + 1, (jobs, machines))
    return {"duration": duration, "weight": rng.integers(1, 101, jobs)}


def release_data(jobs: int, spread: float, seed: int = 0, longest: int = 100) -> dict:
    """Release dates lie within ``spread`` times the total work."""
    rng = np.random.default_rng(seed)
    duration = rng.integers(1, longest + 1, jobs)
    release = rng.integers(0, int(spread * duration.sum()) + 1, jobs)
    return {"duration": duration, "weight": rng.integers(1, 11, jobs), "release": release}


def random_arcs(jobs: int, count: int, seed: int = 0, reach: int | None = None) -> np.ndarray:
    """Arcs from lower to higher numbers, at most ``reach`` apart."""
    rng = np.random.default_rng([seed, 1])
    before = rng.integers(0, jobs - 1, count)
    return np.column_stack(
        (before, rng.integers(before + 1, np.minimum(before + (reach or jobs) + 1, jobs)))
    )


def precedence_data(jobs: int, spread: float, seed: int = 0, longest: int = 10) -> dict:
    data = release_data(jobs, spread, seed, longest)
    return {**data, "precedence": random_arcs(jobs, 3 * jobs // 2, seed)}


def generated_cases() -> Iterator[Case]:
    """One instance of each family and size, with no reference value."""
    for jobs in (30, 60, 120):
        yield Case("precedence", f"n{jobs:03}", Instance(**precedence_data(jobs, 0.3)))
    for jobs in (50, 100, 200):
        yield Case("release", f"n{jobs:03}", Instance(**release_data(jobs, 0.6)))
    for machines, jobs in ((4, 40), (8, 100), (20, 200)):
        instance = Instance(**unrelated_data(machines, jobs))
        yield Case("unrelated", f"m{machines:02}_n{jobs:03}", instance)


def cases(folder: Path | None) -> list[Case]:
    return list(reference_cases(folder) if folder else generated_cases())


def warm_up() -> None:
    """Compile or load the engine's kernels, so that no measurement includes that."""
    solve(Instance(**release_data(20, 0.5)), gap=0.01)
    solve(Instance(**release_data(20, 0.1), machines=2), gap=0.01)


def shapes() -> Iterator[Case]:
    """Kinds of data that the reference files lack."""
    rng = np.random.default_rng(0)

    def draw(low, high, *size):
        return rng.integers(low, high + 1, size)

    def spread(duration, part):
        return draw(0, int(part * duration.sum()), len(duration))

    size, heavy = draw(1, 100, 150), (5 * rng.pareto(1.1, 150) + 1).astype(int)
    seconds = draw(10**6, 10**7, 150)
    chains = [(job, job + 1) for job in range(149) if job % 25 != 24]
    weight, noise = draw(1, 10, 150), draw(0, 2, 150)
    matrix = draw(1, 100, 150, 8)
    one_machine = {
        "weights near proportional": (size, size + noise, spread(size, 0.5)),
        "many ties": (draw(1, 3, 150), draw(1, 2, 150), 20 * draw(0, 8, 150)),
        "heavy tails": (heavy, weight, spread(heavy, 0.5)),
        "times up to 10^9": (seconds, weight, spread(seconds, 0.8)),
        "long chains": (size, weight, spread(size, 0.3), chains),
        "dense graph": (size, weight, None, random_arcs(150, 2000)),
        "1,000 jobs, 1,500 arcs": (
            draw(1, 100, 1000),
            draw(1, 10, 1000),
            None,
            random_arcs(1000, 1500),
        ),
    }
    machines = {
        "correlated machines": (size[:, None] * draw(2, 6, 8) + draw(0, 10, 150, 8), weight),
        "correlated jobs": (size[:, None] + draw(0, 20, 150, 8), weight),
        "weights near proportional": (size[:, None] + draw(0, 2, 150, 8), size + noise),
        "many ties": (draw(1, 3, 150, 8), draw(1, 2, 150)),
        "equal weights": (draw(1, 100, 600, 8),),
        "heavy tails": (heavy[:, None] * draw(1, 4, 150, 8), weight),
        "times up to 10^9": (draw(10**7, 10**9, 150, 8), weight),
        "release dates": (matrix, weight, draw(0, 150, 150)),
        "2,000 jobs": (draw(1, 100, 2000, 8), draw(1, 100, 2000)),
        "2,000 jobs, release dates": (
            draw(1, 100, 2000, 8),
            draw(1, 100, 2000),
            draw(0, 1500, 2000),
        ),
        "identical": (size, weight, None, (), 8),
        "identical, weights near proportional": (size, size + noise, None, (), 8),
        "identical, release dates": (size, weight, spread(size, 0.06), (), 8),
    }
    for family, group in (("one machine", one_machine), ("8 machines", machines)):
        for name, data in group.items():
            yield Case(family, name, Instance(*data))
