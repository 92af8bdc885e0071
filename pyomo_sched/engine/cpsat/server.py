"""The program of the child process: it answers one request after another."""

import math
import os
import pickle
import queue
import signal
import sys
import threading
import time
import traceback
from collections.abc import Callable
from contextlib import suppress
from typing import Any, BinaryIO

from pyomo_sched.engine.cpsat.messages import (
    Answer,
    Asked,
    Bound,
    Done,
    Failed,
    HostQuestion,
    Question,
    Ready,
)
from pyomo_sched.engine.cpsat.model.host import HostModel
from pyomo_sched.engine.cpsat.model.jobs import CpModel
from pyomo_sched.engine.cpsat.model.plant import PlantModel
from pyomo_sched.engine.cpsat.settings import configure

#: The seconds between two looks at whether the parent lives, and whether it has asked anew.
_PAUSE = 0.02
#: The most of its deterministic time that CP-SAT spends on completing a hint.
_COMPLETING = 0.2


def serve(parent: int) -> None:
    # Ctrl-C reaches both processes, and the parent decides.
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    answers = os.fdopen(os.dup(sys.stdout.fileno()), "wb")
    # What a library prints must not get in among the answers.
    os.dup2(sys.stderr.fileno(), sys.stdout.fileno())
    lock = threading.Lock()

    def send(answer: Answer) -> None:
        with lock:
            answers.write(pickle.dumps(answer))
            answers.flush()

    try:
        # On Windows, loading a library can hang while another thread waits for standard input.
        from ortools.sat.python import cp_model

        server = _Server(cp_model, send)
        threading.Thread(target=server.listen, args=[sys.stdin.buffer], daemon=True).start()
        threading.Thread(target=server.watch, args=[parent], daemon=True).start()
        send(Ready())
        while True:
            if (request := server.requests.get()) is not None:
                server.answer(request)
            send(Done())
    except Exception:
        send(Failed(traceback.format_exc()))
    finally:
        os._exit(1)


class _Server:
    def __init__(self, cp_model: Any, send: Callable[[Answer], None]) -> None:
        self._cp_model, self._send = cp_model, send
        self.requests: queue.SimpleQueue[Asked] = queue.SimpleQueue()
        self._solver = cp_model.CpSolver()

    def listen(self, stream: BinaryIO) -> None:
        """The system closes the pipe when the parent ends, however it does."""
        with suppress(Exception):
            while True:
                self.requests.put(pickle.load(stream))
        os._exit(0)

    def watch(self, parent: int) -> None:
        """A fork of the parent would keep the pipe open. Windows has no forks, and there the
        parent of this process may be a launcher."""
        while os.name == "nt" or os.getppid() == parent:
            solver = self._solver
            if not self.requests.empty():
                solver.stop_search()
            time.sleep(_PAUSE)
        os._exit(0)

    def answer(self, request: Question | HostQuestion) -> None:
        cp_model, send = self._cp_model, self._send
        model = cp_model.CpModel()
        if isinstance(request, HostQuestion):
            placement: Callable[[Any], Answer] = HostModel(model, request).placement
        else:
            placement = _state_plant(model, request)
        if fault := model.validate():
            raise ValueError(fault)
        has_solution = request.hint is not None and self._complete_hint(model)

        class Sender(cp_model.CpSolverSolutionCallback):  # type: ignore[name-defined]
            def on_solution_callback(self) -> None:
                send(placement(self))

        solver = self._new_solver()
        configure(solver.parameters, request)
        solver.best_bound_callback = lambda bound: send(Bound(round(bound)))
        status = solver.solve(model, Sender())
        if status == cp_model.OPTIMAL:
            send(Bound(round(solver.objective_value)))
        elif status == cp_model.INFEASIBLE and not has_solution:
            send(Bound(math.inf))
        elif status in (cp_model.INFEASIBLE, cp_model.MODEL_INVALID):
            raise ValueError(f"CP-SAT says {solver.status_name(status)}: {solver.solution_info()}")

    def _complete_hint(self, model: CpModel) -> bool:
        """CP-SAT takes a hint as its first solution only if every variable has a value. One that
        cannot be completed stays, and still guides the first search."""
        solver = self._new_solver()
        solver.parameters.fix_variables_to_their_hinted_value = True
        solver.parameters.max_deterministic_time = _COMPLETING
        if solver.solve(model) not in (self._cp_model.OPTIMAL, self._cp_model.FEASIBLE):
            return False
        model.clear_hints()
        for index, value in enumerate(solver.response_proto.solution):
            model.add_hint(model.get_int_var_from_proto_index(index), value)
        return True

    def _new_solver(self) -> Any:
        self._solver = solver = self._cp_model.CpSolver()
        solver.parameters.num_workers = 1
        solver.parameters.catch_sigint_signal = False
        return solver


def _state_plant(model: CpModel, request: Question) -> Callable[[Any], Answer]:
    """Returns what reads a solution."""
    plant = PlantModel(model, request.arrays, request.costs, request.latest_end)
    model.minimize(plant.objective.total)
    if request.most_cost is not None:
        model.add(plant.objective.total <= request.most_cost)
    if request.hint is not None:
        plant.hint(request.hint)
    return plant.placement
