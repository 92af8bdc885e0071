"""Numba, with signatures read from the type annotations."""

import inspect
import logging
import sys
import time
import zlib
from collections.abc import Callable
from typing import Annotated, Any, TypeVar, cast, get_args, get_origin, get_type_hints

import numba
import numpy as np
from numba.core import event
from numpy.typing import ArrayLike, NDArray

from pyomo_sched.engine.running.precompile import is_observed

Function = TypeVar("Function", bound=Callable[..., Any])
logger = logging.getLogger("pyomo_sched.engine")

#: Stands for an infinite cost, which no kernel may hold.
INFINITE = 1e300

IntTable = Annotated[NDArray[np.int64], 2]
FloatTable = Annotated[NDArray[np.float64], 2]
BoolTable = Annotated[NDArray[np.bool_], 2]
IntCube = Annotated[NDArray[np.int64], 3]
FloatCube = Annotated[NDArray[np.float64], 3]
SmallInts = NDArray[np.int32]
#: Annotated with a NamedTuple of numbers: an array of records with those fields.
Records = np.recarray[Any, Any]


class _CompileWatch(event.Listener):
    """Says once that Numba is compiling, and adds up how long that takes."""

    def __init__(self) -> None:
        self.seconds = 0.0
        self.compiled = False
        self.on_compile: Callable[[], None] | None = None

    def on_start(self, _: event.Event) -> None:
        if not self.compiled and not self.seconds and not (self.on_compile and is_observed()):
            logger.warning("Compiling the scheduling engine. This takes about 25 s, once.")
        if not self.compiled and self.on_compile:
            self.on_compile()
        self.compiled = True

    def on_end(self, _: event.Event) -> None:
        pass


watch = _CompileWatch()


def kernel(function: Function) -> Function:
    """Compile now, for writable C-ordered arrays of the annotated types."""
    hints = get_type_hints(function, include_extras=True)
    signature = tuple(_numba_type(hint) for name, hint in hints.items() if name != "return")
    # These flags let sums and minima use vector instructions. No kernel holds NaN or infinity.
    options = {"nogil": True, "error_model": "numpy", "fastmath": {"reassoc", "nnan", "nsz"}}
    options["no_cfunc_wrapper"] = True
    # Numba's cache watches only the kernel's own file, but its steps may lie in others.
    function.__qualname__ += f"_{_digest_of_steps(function.__module__):08x}"
    try:
        compiled = numba.njit(cache=True, **options)(function)
    except RuntimeError:  # No folder is writable, not even the user's cache.
        compiled = numba.njit(**options)(function)
    began, watch.compiled = time.perf_counter(), False
    with event.install_listener("numba:compile", watch):
        compiled.compile(signature)
    if watch.compiled:
        watch.seconds += time.perf_counter() - began
    compiled.disable_compile()
    return cast(Function, compiled)


def step(function: Function) -> Function:
    """A part of a kernel, compiled with it and not callable from Python."""
    options = {"_nrt": False, "forceinline": True, "no_cfunc_wrapper": True}
    return cast(Function, numba.extending.register_jitable(**options)(function))


def _digest_of_steps(module: str) -> int:
    """Of the source of the other kernel modules that this one draws on."""
    owners = {
        getattr(value, "__module__", None) or "" for value in vars(sys.modules[module]).values()
    }
    digest = 0
    for owner in sorted(name for name in owners - {module} if name.endswith("_kernel")):
        source = inspect.getsource(sys.modules[owner]).encode()
        digest = zlib.crc32(source, digest ^ _digest_of_steps(owner))
    return digest


def records(kind: Any, **columns: ArrayLike) -> Records:
    """An array of records with the fields of the NamedTuple ``kind``."""
    return np.rec.fromarrays([columns[name] for name in kind._fields], dtype=_record_type(kind))


def _record_type(kind: Any) -> np.dtype[Any]:
    return np.dtype(list(get_type_hints(kind).items()), align=True)


def _numba_type(hint: Any) -> Any:
    if hint in (int, float, bool):
        return numba.typeof(hint())
    if hasattr(hint, "_fields"):
        fields = get_type_hints(hint, include_extras=True).values()
        return numba.types.BaseTuple.from_types([_numba_type(field) for field in fields], hint)
    array, dimensions = get_args(hint) if get_origin(hint) is Annotated else (hint, 1)
    if hasattr(dimensions, "_fields"):
        return numba.types.Array(
            numba.from_dtype(np.dtype((np.record, _record_type(dimensions)))), 1, "C"
        )
    # NDArray[x] holds x itself since NumPy 2.5, and dtype[x] before.
    element = get_args(array)[-1]
    (scalar,) = get_args(element) or (element,)
    return numba.types.Array(numba.from_dtype(np.dtype(scalar)), dimensions, "C")
