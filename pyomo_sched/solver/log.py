"""What one call prints and keeps: its log, and the model if that is asked for."""

import os
import tempfile
from contextlib import ExitStack
from pathlib import Path
from typing import TextIO

from pyomo.common.config import ConfigDict
from pyomo.core.base.block import BlockData
from pyomo.opt import WriterFactory

from pyomo_sched.core.errors import OptionError


class Log(ExitStack):
    """A context. The file is opened with the first line, so a refused model leaves it as it was."""

    def __init__(self, config: ConfigDict) -> None:
        super().__init__()
        self._config = config
        self._path = path = config.logfile
        self._file: TextIO | None = None
        if path is not None and (
            path.is_dir() or not os.access(path if path.exists() else path.parent, os.W_OK)
        ):
            raise OptionError(
                f"logfile={str(path)!r} cannot be written. Name a file in a folder that exists."
            )

    @property
    def is_kept(self) -> bool:
        return self._path is not None or bool(self._config.tee)

    def say(self, line: str) -> None:
        """To the streams of ``tee``, and to the file."""
        for stream in self._config.tee or ():
            print(line, file=stream, flush=True)
        self.write(line)

    def write(self, line: str) -> None:
        if self._file is None and self._path is not None:
            self._file = self.enter_context(self._path.open("w", encoding="utf-8"))
        if self._file is not None and not self._file.closed:
            print(line, file=self._file, flush=True)

    def keep_model(self, model: BlockData, nonlinear: bool) -> None:
        """Write it to a file if that is asked for, and name the files as Pyomo's solvers do."""
        config, kind = self._config, "nl" if nonlinear else "lp"
        if not (config.keepfiles or config.working_dir):
            return
        folder = Path(config.working_dir or tempfile.mkdtemp(prefix="pyomo_sched_"))
        folder.mkdir(parents=True, exist_ok=True)
        self._path, problem = self._path or folder / "sched.log", folder / f"model.{kind}"
        options = {"symbolic_solver_labels": config.symbolic_solver_labels}
        WriterFactory(kind)(model, str(problem), lambda _: True, options)
        print(f"Solver log file: {str(self._path)!r}\nSolver problem files: ({str(problem)!r},)")
