"""Numba, with signatures read from the type annotations."""

import logging
import time
from collections.abc import Callable
from typing import Annotated, Any, TypeVar, cast, get_args, get_origin, get_type_hints

import numba
import numpy as np
from numba.core import event
from numpy.typing import NDArray

Function = TypeVar("Function", bound=Callable[..., Any])
logger = logging.getLogger("pyomo_sched.engine")

IntTable = Annotated[NDArray[np.int64], 2]
FloatTable = Annotated[NDArray[np.float64], 2]
BoolTable = Annotated[NDArray[np.bool_], 2]
IntCube = Annotated[NDArray[np.int64], 3]
FloatCube = Annotated[NDArray[np.float64], 3]
SmallInts = NDArray[np.int32]


class _CompileWatch(event.Listener):
    """Says once that Numba is compiling, and adds up how long that takes."""

    def __init__(self) -> None:
        self.seconds = 0.0
        self.compiled = False

    def on_start(self, _: event.Event) -> None:
        if not self.compiled and not self.seconds:
            logger.warning("Compiling the scheduling engine. This takes up to 30 s, once.")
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


def _numba_type(hint: Any) -> Any:
    if hint in (int, float, bool):
        return numba.typeof(hint())
    if hasattr(hint, "_fields"):
        fields = get_type_hints(hint, include_extras=True).values()
        return numba.types.BaseTuple.from_types([_numba_type(field) for field in fields], hint)
    array, dimensions = get_args(hint) if get_origin(hint) is Annotated else (hint, 1)
    # NDArray[x] holds x itself since NumPy 2.5, and dtype[x] before.
    element = get_args(array)[-1]
    (scalar,) = get_args(element) or (element,)
    return numba.types.Array(numba.from_dtype(np.dtype(scalar)), dimensions, "C")
