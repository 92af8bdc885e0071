"""PyJobShop on CP-SAT, as a child process of ``benchmarks.peers``, whose docstring has the format.

It imports nothing of this project, so it can run in an environment of its own.
"""

import json
import sys
import time
from itertools import permutations

from ortools.sat.python import cp_model
from pyjobshop import Model
from pyjobshop.solvers.ortools.CPModel import CPModel


def build(problem: dict) -> tuple[Model, list[int]]:
    """With the numbers of the tasks that have costs of their own, and so are PyJobShop's jobs."""
    model, terms = Model(), problem["objective"]
    machines = [model.add_machine(list(map(tuple, breaks))) for breaks in problem["breaks"]]
    tasks, costly = [], []
    for number, row in enumerate(problem["duration"]):
        job, due, deadline = None, problem["due"][number], problem["deadline"][number]
        if problem["weight"][number] and ("weighted_completion" in terms or due is not None):
            job = model.add_job(due_date=due)
            costly.append(number)
        rules = {} if deadline is None else {"latest_end": deadline}
        optional = problem["rejection_cost"][number] is not None
        tasks.append(model.add_task(job, problem["release"][number], optional=optional, **rules))
        for machine, duration in zip(machines, row, strict=True):
            if duration >= 0:
                model.add_mode(tasks[-1], machine, duration)
    for (before, after), delay in zip(problem["precedence"], problem["delay"], strict=True):
        model.add_end_before_start(tasks[before], tasks[after], delay)
    for at, machine in enumerate(machines if problem["setups"] else ()):
        family, tables, initial = (
            problem["setups"][key] for key in ("family", "tables", "initial")
        )
        able = [number for number, row in enumerate(problem["duration"]) if row[at] >= 0]
        for before, after in permutations(able, 2):
            setup = tables[at % len(tables)][family[before]][family[after]]
            model.add_setup_time(machine, tasks[before], tasks[after], setup)
        if any(initial):
            model.add_mode(opening := model.add_task(latest_end=0), machine, 0)
            for after in able:
                model.add_setup_time(machine, opening, tasks[after], initial[family[after]])
    return model, costly


def objective_of(problem: dict, variables, costly: list[int]):
    """From PyJobShop's own variables. Its objective has no rejection, and one weight a job."""
    terms = {
        "weighted_completion": lambda: ("weight", [job.end for job in variables.job_vars]),
        "weighted_tardiness": lambda: ("weight", variables.tardiness_vars),
        "weighted_late_jobs": lambda: ("weight", variables.is_tardy_vars),
        "weighted_earliness": lambda: ("early_weight", variables.earliness_vars),
    }
    costs = enumerate(problem["rejection_cost"])
    total = sum(cost * (1 - variables.task_vars[at].present) for at, cost in costs if cost)
    for term, factor in problem["objective"].items():
        if term == "makespan":
            total += factor * variables.makespan_var
        else:
            weights, amounts = terms[term]()
            by_job = zip(costly, amounts, strict=True)
            total += factor * sum(problem[weights][at] * amount for at, amount in by_job)
    return total


class Recorder(cp_model.CpSolverSolutionCallback):
    def __init__(self) -> None:
        super().__init__()
        self.events: list[tuple] = []
        self._began = time.perf_counter()

    def note(self, objective: float | None, bound: float) -> None:
        self.events.append((time.perf_counter() - self._began, objective, bound))

    def on_solution_callback(self) -> None:
        self.note(self.objective_value, self.best_objective_bound)


def run(problem: dict) -> list[tuple]:
    # This is what Model.solve does, which has no way to report progress.
    shop, costly = build(problem)
    built = CPModel(shop.data())
    model = built.model
    model.minimize(objective_of(problem, built.variables, costly))
    solver = cp_model.CpSolver()
    solver.parameters.max_time_in_seconds = problem["limit"]
    solver.parameters.num_workers = problem["workers"]
    recorder = Recorder()
    solver.best_bound_callback = lambda bound: recorder.note(None, bound)
    found = solver.solve(model, recorder) in (cp_model.OPTIMAL, cp_model.FEASIBLE)
    recorder.note(solver.objective_value if found else None, solver.best_objective_bound)
    return recorder.events


if __name__ == "__main__":
    print(json.dumps(run(json.load(sys.stdin))))
