"""Planning on where the jobs need more than a file has, with as much of its limit as can hold."""

from fractions import Fraction
from typing import Any

from pyomo_sched.core.display import number_text
from pyomo_sched.io.building.remaining_work import job_text
from pyomo_sched.io.faults import ignore, listed, quoted

#: For each job, its demand by name on each machine's number, or under None on any machine.
Needs = dict[Any, dict[Any, dict[str, Any]]]


def topped_up(name: str, deliveries: list[tuple[Any, Any]], needs: Needs) -> list[tuple[Any, Any]]:
    """A stock's deliveries. What is missing comes with the last, so the earlier limits hold."""
    amounts = (max(own.get(name, 0) for own in it.values()) for it in needs.values())
    needed = sum(Fraction(str(amount)) for amount in amounts)
    missing = needed - sum(amount for _, amount in deliveries)
    if missing <= 0:
        return deliveries
    last = max(time for time, _ in deliveries)
    ignore(
        f"that {number_text(float(missing))} of {quoted(name)} is missing",
        f"the jobs that must run need {number_text(float(needed))}, and the rest is taken to "
        f"{'come with the last delivery' if last else 'be there at the start'}. Add a delivery "
        "with its date, or give some orders a rejection cost.",
    )
    return [*deliveries, (last, missing)]


def cap_demands(name: str, capacity: Any, needs: Needs) -> None:
    """A job that needs more of a crew or a tool than there ever is gets all that there is."""
    most = max((it for _, it in capacity), default=0) if isinstance(capacity, list) else capacity
    short = [
        job for job, it in needs.items() if all(own.get(name, 0) > most for own in it.values())
    ]
    for job in short:
        for own in needs[job].values():
            own[name] = most
    if short:
        ignore(
            f"that there is too little of {quoted(name)} for {listed(map(job_text, short))}",
            f"there is never more than {number_text(float(most))}, and such work is planned with "
            "that. Lower its demand, or raise the count.",
        )
