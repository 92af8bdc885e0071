"""The process in which CP-SAT runs, as its parent sees it."""

import os
import pickle
import queue
import subprocess
import sys
import threading
from contextlib import suppress
from functools import cache
from importlib.util import find_spec
from pathlib import Path

from pyomo_sched.engine.cpsat.messages import Answer, Asked, Done, Failed, Ready

_PACKAGE = __name__.partition(".")[0]
#: It enters the package without running its ``__init__``, which would import Pyomo.
_PROGRAM = f"""
import sys, types
sys.modules["{_PACKAGE}"] = package = types.ModuleType("{_PACKAGE}")
parent, package.__path__, sys.path[:] = int(sys.argv[1]), sys.argv[2:3], sys.argv[3:]
from {_PACKAGE}.engine.cpsat.server import serve
serve(parent)
"""


@cache
def is_installed() -> bool:
    return find_spec("ortools") is not None


def is_available() -> bool:
    """In a frozen program, or one that embeds Python, the executable is that program."""
    is_python = Path(sys.executable or "").name.lower().startswith("python")
    return is_installed() and is_python and not getattr(sys, "frozen", False)


class Child:
    """No call waits for the process, unless it says so. However the process ends, or fails to
    start, the last answer is ``Failed``."""

    def __init__(self) -> None:
        self._answers: queue.SimpleQueue[Answer] = queue.SimpleQueue()
        self._requests: queue.SimpleQueue[bytes] = queue.SimpleQueue()
        #: Whether it has loaded OR-Tools, as far as its answers have been read.
        self.is_ready = False
        self._unanswered = 0
        self._threads: list[threading.Thread] = []
        self.process: subprocess.Popen[bytes] | None = None
        folder = next(iter(sys.modules[_PACKAGE].__path__))
        paths = [path for path in sys.path if isinstance(path, str)]
        try:
            self.process = subprocess.Popen(
                [sys.executable, "-c", _PROGRAM, str(os.getpid()), folder, *paths],
                # NumPy would start a thread for each core, and has nothing to do with them.
                env={**os.environ, "OPENBLAS_NUM_THREADS": "1"},
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=subprocess.DEVNULL,
                creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),
            )
        except OSError as error:
            self._answers.put(Failed(f"Its process did not start: {error}"))
            return
        for task in (self._read, self._write):
            thread = threading.Thread(target=task, name="pyomo_sched-cpsat", daemon=True)
            thread.start()
            self._threads.append(thread)

    def ask(self, request: Asked) -> None:
        """The answers to earlier requests are dropped from now on."""
        self._unanswered += 1
        self._requests.put(pickle.dumps(request))

    def answer(self, seconds: float | None) -> Answer | None:
        """The next one, if it comes within that time."""
        try:
            while True:
                answer = self._answers.get(timeout=seconds)
                is_stale = self._unanswered > 1 and not isinstance(answer, Failed)
                self.is_ready |= isinstance(answer, Ready)
                self._unanswered -= isinstance(answer, Done)
                if not is_stale:
                    return answer
        except queue.Empty:
            return None

    def close(self) -> None:
        """Ends the process, and waits until it is gone."""
        if self.process is not None:
            self.process.kill()
            self._requests.put(b"")
            self.process.wait()
        for thread in self._threads:
            thread.join()

    def _read(self) -> None:
        assert self.process and self.process.stdout
        # An answer that was cut short can fail to load in many ways.
        with suppress(Exception), self.process.stdout as stream:
            while True:
                self._answers.put(pickle.load(stream))
        self._answers.put(Failed("Its process ended."))

    def _write(self) -> None:
        assert self.process and self.process.stdin
        with suppress(OSError), self.process.stdin as stream:
            while request := self._requests.get():
                stream.write(request)
                stream.flush()
