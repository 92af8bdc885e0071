"""Work in small steps that can be interleaved, counted and stopped."""

from collections.abc import Iterator

#: A part of a method. It yields every few milliseconds, with the work that it has done since,
#: counted in simple operations of about a nanosecond.
Worker = Iterator[int]


def in_turns(*workers: Worker) -> Worker:
    """The workers as one, each with the same share of the work."""
    spent = dict.fromkeys(workers, 0)
    while spent:
        worker = min(spent, key=spent.__getitem__)
        work = next(worker, None)
        if work is None:
            del spent[worker]
        else:
            spent[worker] += work
            yield work


def up_to(most: float, worker: Worker) -> Worker:
    """A worker that ends once it has done so much work."""
    for work in worker:
        yield work
        if (most := most - work) <= 0:
            return
