"""Compiling kernels on two cores, and telling how far that is."""

import importlib
import os
import re
import subprocess
import sys
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path

_PACKAGE = Path(__file__).parents[2]
#: These are about half of the work for any instance, and a second process compiles them.
_SLOW_FOLDERS = (".local_search.", ".annealing.")
_ENGINE_IMPORT = re.compile(rf"^from {_PACKAGE.name}\.(engine\.\S+) import", re.MULTILINE)

#: Takes the number of kernel files that are done, and the number that are needed.
Observer = Callable[[int, int], object]
_observers: list[Observer] = []


@contextmanager
def observing(observer: Observer) -> Iterator[None]:
    """Whenever kernels must be compiled, tell ``observer`` and not the log."""
    _observers.append(observer)
    try:
        yield
    finally:
        _observers.remove(observer)


def is_observed() -> bool:
    return bool(_observers)


def compile_all() -> None:
    """Fill Numba's cache with every kernel of the package."""
    paths = sorted(path.relative_to(_PACKAGE) for path in _PACKAGE.rglob("*_kernel.py"))
    load_kernels([".".join(path.with_suffix("").parts) for path in paths])


def load_kernels_of(*modules: str) -> None:
    """``load_kernels`` for all that importing these modules of the engine would compile.

    The imports are read from the source, since running them would compile one file at a time.
    """
    reached = [f"engine.{module}" for module in modules]
    for module in reached:
        source = _PACKAGE.joinpath(*module.split(".")).with_suffix(".py").read_text("utf-8")
        reached += [name for name in _ENGINE_IMPORT.findall(source) if name not in reached]
    load_kernels([module for module in dict.fromkeys(reached) if module.endswith("_kernel")])


def load_kernels(names: Sequence[str]) -> None:
    """Import these modules of the package, which compiles those that are not in the cache."""
    from pyomo_sched.engine.running.compiling import watch

    modules = [f"{_PACKAGE.name}.{name}" for name in names]
    slow = [module for module in modules if any(folder in module for folder in _SLOW_FOLDERS)]
    quick = [module for module in modules if module not in slow]
    helper: subprocess.Popen[bytes] | None = None
    compiling, done = False, 0

    def on_compile() -> None:
        nonlocal helper, compiling
        if not compiling and done < len(quick):
            helper = _start_helper([module for module in slow if module not in sys.modules])
        compiling = True
        for observer in _observers:
            observer(done, len(modules))

    watch.on_compile = on_compile
    try:
        for module in quick + slow:
            if helper is not None and done == len(quick):
                began = time.perf_counter()
                helper.wait()
                watch.seconds += time.perf_counter() - began
            importlib.import_module(module)
            done += 1
            if compiling:
                on_compile()
    finally:
        watch.on_compile = None
        if helper is not None:
            helper.kill()
            helper.wait()


def _start_helper(modules: list[str]) -> subprocess.Popen[bytes] | None:
    """It only fills the cache. Whatever it fails to do is then done in this process."""
    is_python = Path(sys.executable or "").name.lower().startswith("python")
    if modules and is_python and (os.cpu_count() or 1) > 1:
        with suppress(OSError):
            return subprocess.Popen(
                [sys.executable, "-c", f"import {', '.join(modules)}"],
                cwd=_PACKAGE.parent,
                stdin=subprocess.DEVNULL,
                stdout=subprocess.DEVNULL,
                stderr=subprocess.DEVNULL,
            )
    return None
