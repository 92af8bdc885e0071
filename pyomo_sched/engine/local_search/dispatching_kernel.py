"""Building a schedule job by job, each time with the ready job of the highest priority."""

from typing import NamedTuple

from pyomo_sched.core.arrays import Floats, Ints
from pyomo_sched.engine.running.compiling import kernel, step
from pyomo_sched.engine.shop_kernel import Shop, earliest_fit, job_cost, setup_between


class Rule(NamedTuple):
    """A job's priority is its ``worth``, less a price on its slack and on its start."""

    worth: Floats
    due: Ints
    slack_price: float
    start_price: float
    #: Whether any machine serves any job alike, so that only the first free one matters.
    pooled: bool


class Progress(NamedTuple):
    #: How many jobs are done, and how many are ready.
    counts: Ints
    done: Ints
    ready: Ints
    #: By job: its predecessors that are not done, its earliest start by them, and its result.
    #: A machine that is set beforehand is kept, and -2 leaves it open.
    blockers: Ints
    arrival: Ints
    machine: Ints
    start: Ints
    #: By machine.
    last: Ints
    free: Ints


@step
def _start_on(shop: Shop, progress: Progress, job: int, machine: int) -> int:
    ready = progress.free[machine] + setup_between(shop, machine, progress.last[machine], job)
    return earliest_fit(
        shop, machine, max(ready, progress.arrival[job]), shop.duration[job, machine]
    )


@step
def _best_machine(shop: Shop, progress: Progress, job: int) -> int:
    """Where the job ends first."""
    best, soonest = -1, 2**62
    for choice in range(shop.choices.first[job], shop.choices.first[job + 1]):
        machine = shop.choices.to[choice]
        end = _start_on(shop, progress, job, machine) + shop.choices.time[choice]
        if end < soonest:
            best, soonest = machine, end
    return best


@step
def _finish(shop: Shop, progress: Progress, job: int, machine: int, start: int) -> None:
    """Run the job, unless it is optional and too late or too dear."""
    end = start + shop.duration[job, machine]
    dear = end > shop.jobs[job].deadline or (
        job_cost(shop.jobs[job], end) > shop.jobs[job].rejection and end >= shop.jobs[job].due
    )
    runs = progress.machine[job] != -1 and not (shop.jobs[job].optional and dear)
    progress.machine[job], progress.start[job] = machine if runs else -1, start
    if runs:
        progress.last[machine], progress.free[machine] = job, end
    progress.done[progress.counts[0]] = job
    progress.counts[0] += 1
    arcs = shop.successors
    for arc in range(arcs.first[job], arcs.first[job + 1]):
        other = arcs.to[arc]
        if runs:
            progress.arrival[other] = max(progress.arrival[other], end + arcs.time[arc])
        progress.blockers[other] -= 1
        if not progress.blockers[other]:
            progress.ready[progress.counts[0] + progress.counts[1] - 1] = other
            progress.counts[1] += 1
    progress.counts[1] -= 1


@kernel
def dispatch_some(shop: Shop, rule: Rule, progress: Progress, widest: int, work: int) -> None:
    """Go on for about so much ``work``. Only the first ``widest`` ready jobs compete.

    The ready jobs lie in ``progress.ready`` behind as many places as there are jobs done.
    """
    while progress.counts[1] and work > 0:
        first, pool = progress.counts[0], 0
        for machine in range(len(progress.free) if rule.pooled else 0):
            pool = machine if progress.free[machine] < progress.free[pool] else pool
        best, highest, where, when = first, -1e300, 0, 0
        for place in range(first, first + min(widest, progress.counts[1])):
            job = progress.ready[place]
            machine = progress.machine[job]
            if machine < 0:
                machine = pool if rule.pooled else _best_machine(shop, progress, job)
            start = _start_on(shop, progress, job, machine)
            slack = max(0, rule.due[job] - start - shop.duration[job, machine])
            priority = rule.worth[job] - rule.slack_price * slack - rule.start_price * start
            if priority > highest:
                best, highest, where, when = place, priority, machine, start
            work -= (
                4 if rule.pooled else 6 * (shop.choices.first[job + 1] - shop.choices.first[job])
            )
        job, progress.ready[best] = progress.ready[best], progress.ready[first]
        _finish(shop, progress, job, where, when)
        work -= 20 + len(progress.free)
