from itertools import permutations

import numpy as np

from benchmarks.small_host_blocks import flow_line
from benchmarks.small_host_data import FlowLine
from pyomo_sched.solver import call
from pyomo_sched.solver.search.one_sequence import in_one_sequence
from pyomo_sched.solver.switches import switched_off
from tests.models import assert_solution, sched


def test_the_orders_follow_their_mean_starts_without_idle_time(monkeypatch):
    data = FlowLine.drawn_for_makespan(np.random.default_rng(0), 3)
    for sequence in permutations(range(3)):

        def search(task, sequence=sequence):
            host, x = task.host, np.zeros(task.host.program.column_count)
            # The last stage has the opposite sequence, and is outvoted.
            starts = 1000 * np.outer(np.argsort(sequence), [1, 1, 1, 1, -1]) + 2000 * np.arange(5)
            x[host.columns("start")] = starts.ravel()
            x[host.columns("completion")] = (starts + data.duration).ravel()
            x[host.blocks[0].assign] = np.tile(np.eye(5), (3, 1))
            assert in_one_sequence(task, x, 60)

        monkeypatch.setattr(call, "search", search)
        with switched_off("engine"):
            results = sched(model := flow_line(data))
        assert_solution(model, results)
        free = [0] * 6
        for job in sequence:
            for stage, time in enumerate(data.duration[job], 1):
                free[stage] = max(free[stage], free[stage - 1]) + time
        assert model.cost() == free[-1]
