"""A quick import of SciPy's top level, which Numba imports too."""

import sys
from importlib.machinery import PathFinder
from importlib.util import module_from_spec


def preload_scipy() -> None:
    """Import ``scipy`` past any import hook.

    Pyomo's hook would load ``scipy.stats`` with it, which takes a second of the caller's time
    limit. Pyomo still does that when it first needs SciPy itself.
    """
    spec = None if "scipy" in sys.modules else PathFinder.find_spec("scipy")
    if spec is None or spec.loader is None:
        return
    sys.modules["scipy"] = module = module_from_spec(spec)
    try:
        spec.loader.exec_module(module)
    except BaseException:
        del sys.modules["scipy"]
        raise
