"""The solver's options: one ``CONFIG`` for both interfaces, and the classic names for it."""

from collections.abc import Mapping
from contextlib import suppress
from functools import partial
from os import PathLike
from pathlib import Path
from typing import Any

from pyomo.common.config import Bool, ConfigDict, ConfigValue
from pyomo.contrib.solver.common.config import BranchAndBoundConfig
from pyomo.opt.base.solvers import OptSolver

from pyomo_sched.core.errors import OptionError
from pyomo_sched.core.options import real_option, whole_option
from pyomo_sched.engine.running.cores import MOST_THREADS, checked_threads


def _logfile(value: Any) -> Path:
    if not isinstance(value, str | PathLike):
        raise OptionError(f"logfile={value!r} is not a path. Give the name of a file.")
    return Path(value)


CONFIG = BranchAndBoundConfig()
# Pyomo's own domains take what has no meaning here, such as no time or no threads.
CONFIG.get("time_limit").set_domain(partial(real_option, "time_limit", low=0, open_low=True))
CONFIG.get("rel_gap").set_domain(partial(real_option, "rel_gap", low=0))
CONFIG.get("abs_gap").set_domain(partial(real_option, "abs_gap", low=0))
CONFIG.get("threads").set_domain(checked_threads)
CONFIG.declare(
    "solver", ConfigValue("highs", None, "The LP and MIP solver inside, by name or as an object.")
)
CONFIG.declare("seed", ConfigValue(0, partial(whole_option, "seed", low=0), "For random choices."))
CONFIG.declare(
    "warmstart", ConfigValue(False, Bool, "Start from the values of the variables that have one.")
)
CONFIG.declare(
    "logfile", ConfigValue(None, _logfile, "A file for each better objective and bound.")
)
CONFIG.declare(
    "keepfiles", ConfigValue(False, Bool, "Keep the log and the model in a temporary folder.")
)

_NEVER_NONE = ("solver", "seed")
_CLASSIC_NAMES = {"timelimit": "time_limit", "gap": "rel_gap", "mipgap": "rel_gap"}
_ONLY_NEW = ("raise_exception_on_nonoptimal_result", "timer", "working_dir")
#: The classic interface takes any value for these, by its truth.
_FLAGS = ("tee", "load_solutions", "warmstart", "keepfiles", "symbolic_solver_labels")
#: Among ``options`` these are ours, because the ``pyomo`` command has no other way to give them.
_OURS = ("solver", "time_limit", "timelimit", "gap", "rel_gap", "abs_gap", "seed")
_FOR_INNER = ("options", "solver_options", "options_string")
#: Pyomo's tools pass these to every solver. They are about files that this solver does not write,
#: and about duals, which no solver gives for a model with integer decisions.
_IGNORED = ("file_determinism", "report_timing", "solver_io", "suffixes")
_CLASSIC_KEYWORDS = tuple(
    name for name in dict.fromkeys((*CONFIG, *_CLASSIC_NAMES, *_FOR_INNER)) if name not in _ONLY_NEW
)


def configured(base: ConfigDict, keywords: Mapping[str, Any]) -> ConfigDict:
    """A copy of ``base`` with these options."""
    config = base(preserve_implicit=True)
    _refuse_unknown(keywords, tuple(config), "solver_options")
    for name, value in keywords.items():
        try:
            config[name] = base[name] if value is None and name in _NEVER_NONE else value
        except ValueError as error:
            # ConfigDict wraps the domain's error in several lines of its own.
            raise OptionError(str(error.__context__ or error)) from None
    # A limit on the inner solver's threads is meant for the whole solve. Solvers have other
    # values, such as 0, for no limit.
    count = config.solver_options.value().get("threads")
    if config.threads is None and type(count) is int and 1 <= count <= MOST_THREADS:
        config.threads = count
    return config


def classic_config(*layers: Mapping[str, Any]) -> ConfigDict:
    """From several sets of the classic interface's keywords, of which the later ones win."""
    given: dict[str, Any] = {}
    inner: dict[str, Any] = {}
    for layer in layers:
        _refuse_unknown(layer.keys() - _IGNORED, _CLASSIC_KEYWORDS, "options")
        inner.update(_mapping(layer, "options"), **_mapping(layer, "solver_options"))
        inner.update(options_in(layer.get("options_string") or ""))
        given |= _renamed({name: inner.pop(name) for name in _OURS if name in inner})
        given |= _renamed({name: layer[name] for name in layer.keys() - {*_FOR_INNER, *_IGNORED}})
    # mpi-sppy gives its gap by this name. HiGHS has no such option, but other solvers do.
    if "mipgap" in inner and str(given.get("solver", "highs")).lower().endswith("highs"):
        given = _renamed({"mipgap": inner.pop("mipgap")}) | given
    return configured(CONFIG, {**given, "solver_options": inner})


def options_in(text: object) -> dict[str, Any]:
    """From text such as "solver=glpk gap=0.01", read as Pyomo's own interfaces read it."""
    if isinstance(text, str):
        with suppress(ValueError):
            return dict(OptSolver._options_string_to_dict(text))
    raise OptionError(f"The options {text!r} are not understood. Give text such as 'a=1 b=off'.")


def _refuse_unknown(names: Any, known: tuple[str, ...], for_inner: str) -> None:
    for name in set(names) - set(known):
        raise OptionError(
            f"The solver has no option {name!r}. It takes {', '.join(known)}. "
            f"Put those for the inner solver in {for_inner}={{...}}."
        )


def _renamed(keywords: Mapping[str, Any]) -> dict[str, Any]:
    """Those that are not None, under the names of ``CONFIG``."""
    stated = {name: value for name, value in keywords.items() if value is not None}
    for classic, name in _CLASSIC_NAMES.items():
        if classic in stated:
            value = stated.pop(classic)
            if stated.setdefault(name, value) is not value and stated[name] != value:
                raise OptionError(f"{name}= and {classic}= are the same option. Give one of them.")
    return {name: bool(value) if name in _FLAGS else value for name, value in stated.items()}


def _mapping(keywords: Mapping[str, Any], name: str) -> Mapping[str, Any]:
    options = keywords.get(name) or {}
    if not isinstance(options, Mapping):
        raise OptionError(f"{name}={options!r} is not a dict. Give {{name: value}}.")
    return options
