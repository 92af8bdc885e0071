"""CP-SAT's parameters."""

from typing import Any

import numpy as np

from pyomo_sched.engine.cpsat.messages import HostQuestion, Question

#: Its searches of the whole problem, in the order in which they get a core, after the first two.
_FURTHER_SEARCHES = (
    "quick_restart_no_lp",
    "objective_shaving_no_lp",
    "max_lp",
    "pseudo_costs",
    "objective_lb_search_no_lp",
    "quick_restart",
    "reduced_costs",
    "probing_no_lp",
)
#: On a machine with more jobs than this, a literal for each pair costs more than it gains.
_MOST_ORDERED = 30
#: About what it does in a second, where the effort is counted.
_CONFLICTS, _DETERMINISTIC_TIME = 8_000, 0.3
#: In a host: the deterministic time for a neighbourhood, and the part of the model that the first
#: ones free. With the defaults of 0.1 and 0.5, CP-SAT gets through only three in a second.
_NEIGHBOURHOOD_TIME, _NEIGHBOURHOOD_SHARE = 0.007, 0.25


def configure(parameters: Any, request: Question | HostQuestion) -> None:
    parameters.num_workers, parameters.random_seed = request.cores, request.seed
    if isinstance(request, HostQuestion):
        _configure_for_host(parameters, request)
    else:
        _configure_for_plant(parameters, request)
    if request.effort is not None:
        parameters.max_number_of_conflicts = int(request.effort * _CONFLICTS)
        parameters.max_deterministic_time = request.effort * _DETERMINISTIC_TIME


def _configure_for_host(parameters: Any, request: HostQuestion) -> None:
    # The search starts again several times, and a full presolve of big-M rows takes a second.
    parameters.max_presolve_iterations = 1
    parameters.symmetry_level = parameters.cp_model_probing_level = 0
    parameters.lns_initial_deterministic_limit = _NEIGHBOURHOOD_TIME
    parameters.lns_initial_difficulty = _NEIGHBOURHOOD_SHARE
    # A single worker searches neighbourhoods only if its searches are interleaved.
    parameters.use_lns_only = parameters.interleave_search = request.stays_near
    # It reports a solution only at the end of a batch.
    parameters.interleave_batch_size = 1


def _configure_for_plant(parameters: Any, request: Question) -> None:
    # A literal for the order of each two jobs proves shops about five times as fast. So does
    # use_dynamic_precedence_in_disjunctive, but in OR-Tools 9.15 that can abort or spin.
    parameters.use_strong_propagation_in_disjunctive = request.arrays.machine_count > 0
    parameters.max_size_to_create_precedence_literals_in_disjunctive = _MOST_ORDERED
    with_lp = _gains_from_lp(request)
    if request.cores == 1:
        parameters.linearization_level = int(with_lp)
    else:
        # The cores that are left search near the best schedule.
        parameters.num_full_subsolvers = max(2, 3 * request.cores // 4)
        first_two = ("default_lp", "no_lp") if with_lp else ("no_lp", "default_lp")
        parameters.subsolvers.extend([*first_two, *_FURTHER_SEARCHES])


def _gains_from_lp(request: Question) -> bool:
    """An LP bounds what a choice of ways does to loads and costs. It knows nothing of sequences,
    and there it only slows the search down."""
    arrays, costs = request.arrays, request.costs
    has_choice = len(arrays.ways.job) > arrays.job_count or arrays.optional.any()
    prices_it = costs.makespan or np.any(costs.mode) or arrays.optional.any()
    return bool((has_choice and prices_it) or costs.setup_time)
