"""A planner's own columns, such as Customer, which no rule reads and plans show again.

A label is text, a number or a date, and ``""`` where the job has none. The headers are text, in the
order of the file.
"""

from collections.abc import Mapping, Sequence
from typing import Any

from pyomo_sched.core.instance import Instance, arrays_of, with_arrays


def with_labels(instance: Instance, labels: Mapping[str, Sequence[Any]]) -> Instance:
    """The same instance with these labels, by header and in the order of its jobs."""
    other = with_arrays(instance, arrays_of(instance))
    vars(other)["_labels"] = labels
    return other


def label_headers(instance: Instance) -> list[str]:
    return list(vars(instance).get("_labels", ()))


def job_labels(instance: Instance) -> dict[str, dict[Any, Any]]:
    """``{header: {job: label}}``. A step without a label of its own has its order's."""
    labels = _as_given(instance)
    for header, by_job in labels.items():
        if instance.orders and (by_order := _by_order(instance, by_job)):
            labels[header] = {job: by_order[job[0]] for job in by_job}
    return labels


def order_labels(instance: Instance) -> dict[str, dict[Any, Any]]:
    """``{header: {order: label}}`` for the columns that describe whole orders.

    Without routes, each job is an order of its own.
    """
    labels = _as_given(instance)
    if not instance.orders:
        return labels
    shared = {header: _by_order(instance, by_job) for header, by_job in labels.items()}
    return {header: by_order for header, by_order in shared.items() if by_order}


def _as_given(instance: Instance) -> dict[str, dict[Any, Any]]:
    labels = vars(instance).get("_labels", {})
    return {header: dict(zip(instance.jobs, it, strict=True)) for header, it in labels.items()}


def _by_order(instance: Instance, by_job: Mapping[Any, Any]) -> dict[Any, Any] | None:
    """Each order's label, if its later steps only repeat that of its first or have none."""
    by_order = {order: by_job[steps[0]] for order, steps in instance.orders.items()}
    agree = all(label in ("", by_order[job[0]]) for job, label in by_job.items())
    return by_order if agree else None
