"""Small instances of every problem class, rich in zeros, ties and decimals."""

from fractions import Fraction
from itertools import combinations

from hypothesis import strategies as st

from pyomo_sched import Instance, Schedule
from pyomo_sched.core.instance import arrays_of
from tests.brute_force import durations, exact

WEIGHTS = st.sampled_from([1, 2, 3, 0, 1, 7, 20, 0.5, 2.3])
_UNITS = st.sampled_from([1, 1, 1, Fraction(1, 2), Fraction(1, 10)])


@st.composite
def instances(
    draw,
    kind=None,
    *,
    release=None,
    precedence=None,
    min_jobs=1,
    max_jobs=6,
    longest=6,
    zero_durations=True,
    decimals=True,
):
    """``kind`` is "single", "identical" or "unrelated". Whatever is None is drawn."""
    kind = kind or draw(st.sampled_from(["single", "identical", "unrelated"]))
    jobs = [f"J{number}" for number in range(draw(st.integers(min_jobs, max_jobs)))]
    unit = draw(_UNITS) if decimals else 1

    def time(low, high):
        # Hypothesis favours the first entries, which should not be the zeros.
        steps = draw(st.integers(1, high + 1 - low)) % (high + 1)
        return steps if unit == 1 else float(steps * unit)

    def duration():
        return time(0 if zero_durations else 1, longest)

    def wanted(choice):
        return draw(st.booleans()) if choice is None else choice

    machines = None if kind == "single" else [f"M{i}" for i in range(draw(st.integers(2, 3)))]
    if kind == "unrelated":
        able = st.just(machines) | st.lists(st.sampled_from(machines), min_size=1, unique=True)
        times = {job: {machine: duration() for machine in draw(able)} for job in jobs}
    else:
        times = {job: duration() for job in jobs}
    dates = None
    if wanted(release):
        dates = {job: time(0, 2 * longest) for job in jobs if draw(st.integers(0, 3)) < 3}
    arcs = []
    if kind == "single" and len(jobs) > 1 and wanted(precedence):
        pairs = list(combinations(draw(st.permutations(jobs)), 2))
        arcs = draw(st.lists(st.sampled_from(pairs), min_size=1, max_size=len(jobs), unique=True))
    return Instance(times, {job: draw(WEIGHTS) for job in jobs}, dates, arcs, machines)


@st.composite
def schedules(draw, instance):
    """Any nonpreemptive schedule of ``instance``, with needless idle time here and there."""
    times, waiting = durations(instance), list(instance.jobs)
    step = Fraction(1, arrays_of(instance).scale)
    free, pieces = dict.fromkeys(instance.machines, 0), []
    while waiting:
        blocked = {after for before, after in instance.precedence if before in waiting}
        job = draw(st.sampled_from([job for job in waiting if job not in blocked]))
        machine = draw(st.sampled_from(list(times[job])))
        idle = step * draw(st.sampled_from([0, 0, 1, 3]))
        start = max(free[machine], exact(instance.release[job])) + idle
        free[machine] = start + times[job][machine]
        pieces.append((job, machine, float(start), float(free[machine])))
        waiting.remove(job)
    return Schedule(instance, pieces)
