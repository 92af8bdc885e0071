"""The ranges of starts in which a job meets no break, and pauses for the same time."""

from dataclasses import dataclass, fields, replace
from typing import Any

import numpy as np

from pyomo_sched.core.arrays import NEVER, Bools, Floats, Ints, JobArrays
from pyomo_sched.core.errors import OptionError
from pyomo_sched.core.instance import arrays_of
from pyomo_sched.core.schedule import Schedule, modes_of, timing_of
from pyomo_sched.core.tables.modes import NO_MODE
from pyomo_sched.core.time.breaks import NO_BREAKS, Breaks
from pyomo_sched.formulations.builder import Builder, Term
from pyomo_sched.formulations.grid import SIZE_LIMIT
from pyomo_sched.formulations.ports import Ports
from pyomo_sched.formulations.ways import may_pause, places
from pyomo_sched.formulations.windows import Windows, spread

#: The ticks that a job works at least before and after a pause. No row can say "more than 0".
_LEAST_WORK = 0.01


@dataclass(frozen=True, eq=False)
class Gaps:
    """Each job's unbroken ranges of starts, by job, machine and time. Times are in ticks.

    As a part it has a binary variable for each, which keeps the jobs out of breaks and closed time,
    and gives their pauses.
    """

    job: Ints
    machine: Ints
    first: Ints
    last: Ints
    #: The row of the modes, and the closed time between the job's start and its end.
    mode: Ints
    pause: Ints
    #: Whether the range only comes as close as one likes to ``first``, and to ``last``.
    lacks_first: Bools
    lacks_last: Bools

    @classmethod
    def of(cls, arrays: JobArrays, windows: Windows, horizon: int = NEVER) -> "Gaps":
        ways, widths, parts, room = arrays.ways, windows.widths, [], SIZE_LIMIT
        for place, machine in enumerate(places(arrays).tolist()):
            way = np.flatnonzero((ways.machine == machine) & arrays.possible_ways)
            way = way[widths[ways.job[way], place] > 0]
            job, work = ways.job[way], ways.duration[way]
            closed = arrays.closed_of(machine) if machine >= 0 else NO_BREAKS
            breaks = arrays.breaks_of(machine) if machine >= 0 else NO_BREAKS
            halves = 2 * windows.first[job, place], 2 * windows.last[job, place]
            at, first, last, pause = _by_pauses(closed, *halves, work, room)
            length = work[at] + pause
            last = np.minimum(last, 2 * (np.minimum(arrays.deadline[job[at]], horizon) - length))
            piece, first, last = _between_breaks(breaks, first, last, length, room)
            parts.append(np.stack((way[at[piece]], first, last, pause[piece]))[:, first <= last])
            room -= parts[-1].shape[1]
        table = np.concatenate(parts, axis=1)
        way, first, last, pause = table[:, np.argsort(ways.job[table[0]], kind="stable")]
        ticks, lacking = (first // 2, (last + 1) // 2), (first % 2 == 1, last % 2 == 1)
        return cls(ways.job[way], ways.machine[way], *ticks, ways.mode[way], pause, *lacking)

    @classmethod
    def with_open_tail(cls, arrays: JobArrays, windows: Windows, horizon: int, tail: int) -> "Gaps":
        """From the tick ``tail`` on, one range for each way, as if no machine ever stopped."""
        head = cls.of(arrays, replace(windows, last=np.minimum(windows.last, tail)), horizon)
        if tail >= horizon:
            return head
        later = replace(windows, first=np.maximum(windows.first, tail))
        rest = cls.of(replace(arrays, closed=(), breaks=()), later, horizon)
        return cls(*(np.append(getattr(head, f.name), getattr(rest, f.name)) for f in fields(cls)))

    def __setstate__(self, state: dict[str, Any]) -> None:
        # Release 0.2 had neither modes nor closed time.
        none = np.zeros_like(state["job"])
        vars(self).update(mode=none + NO_MODE, pause=none, lacks_first=none, lacks_last=none)
        vars(self).update(state)

    def work(self, arrays: JobArrays) -> Ints:
        return arrays.duration_on(self.job, self.machine, self.mode)

    def lay_out(self, builder: Builder, ports: Ports) -> None:
        within = builder.columns("within", len(self.job), integer=True)
        ports.sum_to_ways(builder, "fits", self.job, self.machine, self.mode, within)
        arrays, least = ports.arrays, _least_work(ports)
        jobs, scale = np.arange(arrays.job_count), arrays.scale
        origin = [(jobs, jobs, -ports.origin / scale)]
        for name, tick, low, high in (
            ("opened", self.first - ports.origin + least * self.lacks_first, 0, np.inf),
            ("unclosed", self.last - ports.origin - least * self.lacks_last, -np.inf, 0),
        ):
            terms: list[Term] = [(jobs, ports.start, 1), (self.job, within, -tick / scale)]
            ports.rows(builder, name, len(jobs), terms, low, high, present=origin)
        if len(job := np.flatnonzero(may_pause(arrays))):
            row, own = np.arange(len(job)), np.isin(self.job, job)
            length = (self.work(arrays) + self.pause)[own] / scale
            terms = [(row, ports.start[job], 1), (row, ports.completion[job], -1)]
            terms.append((job.searchsorted(self.job[own]), within[own], length))
            builder.rows("pauses", len(row), terms, 0, 0)

    def values(self, schedule: Schedule) -> Floats:
        timing = timing_of(schedule)
        start, length = timing.start[self.job], (timing.completion - timing.start)[self.job]
        inside = (self.first <= np.rint(start)) & (np.rint(start) <= self.last)
        inside &= np.abs(self.work(arrays_of(schedule.instance)) + self.pause - length) < 0.5
        return (inside & self.has_way_of(schedule)).astype(np.float64)

    def has_way_of(self, schedule: Schedule) -> Bools:
        on_machine = timing_of(schedule).machine[self.job] == self.machine
        return on_machine & (modes_of(schedule)[self.job] == self.mode)


def _least_work(ports: Ports) -> float:
    """A job ends a whole pause later for starting a moment later. Where that can pay, no schedule
    would be the best, so a job then works for a whole tick, as it does in the engine."""
    arrays = ports.arrays
    return 1.0 if arrays.has_max_delay or arrays.objective.weighted_earliness else _LEAST_WORK


# These count in half ticks, so that an odd number stands for "just after" or "just before".


def _by_pauses(
    closed: Breaks, first: Ints, last: Ints, work: Ints, room: int
) -> tuple[Ints, Ints, Ints, Ints]:
    """Ranges of starts, cut by the open stretches in which a job starts and ends.

    Returns whose each part is, its first and its last start, and the ticks of its pause.
    """
    opens, closes = _stretches(closed)
    lost = np.append(0, np.cumsum(2 * np.diff(closed)))[: len(opens)]
    at, begins_in = _spread(
        closes.searchsorted(first, "right"), opens.searchsorted(last, "right"), room
    )
    first, last = (
        np.maximum(first[at], opens[begins_in]),
        np.minimum(last[at], closes[begins_in] - 1),
    )
    # From a start to its end in open time.
    shift = 2 * work[at] - lost[begins_in]
    low, high = ((closes - lost).searchsorted(start + shift) for start in (first, last))
    low = np.maximum(low, begins_in)
    part, ends_in = _spread(low, np.minimum(np.maximum(high, low) + 1, len(opens)), room)
    resumed = np.where(ends_in > begins_in[part], (opens - lost)[ends_in] + 1 - shift[part], 0)
    last = np.minimum(last[part], (closes - lost)[ends_in] - shift[part])
    pause = (lost[ends_in] - lost[begins_in[part]]) // 2
    return at[part], np.maximum(first[part], resumed), last, pause


def _between_breaks(
    breaks: Breaks, first: Ints, last: Ints, length: Ints, room: int
) -> tuple[Ints, Ints, Ints]:
    opens, closes = _stretches(breaks)
    at, gap = _spread(closes.searchsorted(first), opens.searchsorted(last, "right"), room)
    return at, np.maximum(first[at], opens[gap]), np.minimum(last[at], closes[gap] - 2 * length[at])


def _stretches(intervals: Breaks) -> tuple[Ints, Ints]:
    """When the stretches between them begin and end."""
    opens, closes = np.append(-NEVER, intervals[:, 1]), np.append(intervals[:, 0], NEVER)
    return 2 * opens[opens != NEVER], 2 * closes[opens != NEVER]


def _spread(low: Ints, high: Ints, room: int) -> tuple[Ints, Ints]:
    if np.maximum(high - low, 0).sum() > room:
        raise OptionError(
            f"The jobs times the breaks or closed periods within the horizon pass the limit of "
            f"{SIZE_LIMIT:,}. Give a shorter horizon=, or use pyomo_sched.solve."
        )
    return spread(low, high)
