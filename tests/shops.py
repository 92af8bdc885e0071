"""Small shops with any mix of rules and terms, and their exact optimum by enumeration.

The enumeration uses an instance's public data and none of the algorithms.
"""

import copy
import math
import random
from fractions import Fraction
from itertools import combinations, product

from hypothesis import strategies as st

from pyomo_sched import Instance
from tests.brute_force import durations, exact

TERMS = (
    "weighted_completion",
    "weighted_flow_time",
    "weighted_tardiness",
    "weighted_earliness",
    "weighted_late_jobs",
    "makespan",
    "max_tardiness",
    "setup_time",
)


def shop_keywords(seed, most_jobs=5, *, zeros=True, unit=None, origin=0, machines=None):
    """The keywords of a random ``Instance``. Set-ups break the triangle inequality."""
    rng = random.Random(seed)
    unit = unit or rng.choice([1, 1, 1, Fraction(1, 2), Fraction(1, 10)])
    jobs = [f"J{number}" for number in range(rng.randint(max(1, most_jobs - 3), most_jobs))]
    names = [f"M{number}" for number in range(machines or rng.choice([1, 1, 2, 2, 3]))]
    shortest = 0 if zeros and rng.random() < 0.3 else 1
    span = 3 * len(jobs) // len(names) + 2

    def time(low, high, since=0):
        value = rng.randint(low, high) * unit + since
        return int(value) if value % 1 == 0 else float(value)

    def some(share=0.6):
        return [job for job in jobs if rng.random() < share] or jobs[:1]

    def chance(share):
        return rng.random() < share

    duration = {job: time(shortest, 5) for job in jobs}
    if len(names) > 1 and chance(0.6):
        able = {job: rng.sample(names, rng.randint(1, len(names))) for job in jobs}
        duration = {job: {name: time(shortest, 5) for name in able[job]} for job in jobs}
    terms = rng.sample(TERMS, rng.choice([1, 1, 2, 3]))
    latest = span // 2 if chance(0.5) else 0
    keywords = {
        "duration": duration,
        "machines": names,
        "weight": {job: rng.choice([1, 2, 3, 0, 7, 0.5]) for job in jobs},
        "release": {job: time(0, latest, origin) for job in jobs},
        "due": {job: time(-2, span + 2, origin) for job in some(0.85)},
        "objective": {term: rng.choice([1, 1, 2, 0.5]) for term in terms},
    }
    if chance(0.5):
        keywords["earliness_weight"] = {job: rng.choice([0, 1, 4, 2.5]) for job in some()}
    if chance(0.3):
        keywords["deadline"] = {job: time(latest + 5, latest + 4 + span, origin) for job in some()}
    if chance(0.3):
        keywords["rejection_cost"] = {job: rng.choice([0, 2, 5, 12.5, 30]) for job in some()}
    if chance(0.35):
        begins = {name: [time(-1, span + 3) for _ in range(rng.randint(0, 3))] for name in names}
        breaks = {
            name: [(time(0, 0, origin + exact(at)), time(1, 3, origin + exact(at))) for at in each]
            for name, each in begins.items()
        }
        keywords["breaks"] = breaks if chance(0.5) else breaks[names[0]]
    if chance(0.9 if "setup_time" in terms else 0.25):
        families = jobs
        if chance(0.6):
            keywords["family"] = {job: rng.choice(["red", "white", "blue"]) for job in jobs}
            families = sorted(set(keywords["family"].values()))
        tables = {
            name: {pair: time(0, rng.choice([0, 1, 5])) for pair in product(families, repeat=2)}
            for name in names
        }
        keywords["setup"] = tables if chance(0.4) else tables[names[0]]
        if chance(0.5) and not origin:
            keywords["initial_setup"] = {family: time(0, 4) for family in families}
    if chance(0.4) and len(jobs) > 1:
        pairs = list(combinations(rng.sample(jobs, len(jobs)), 2))
        keywords["precedence"] = rng.sample(pairs, rng.randint(1, min(len(pairs), len(jobs))))
        if chance(0.5):
            keywords["delay"] = {arc: time(0, 3) for arc in keywords["precedence"]}
    return keywords


def with_huge_numbers(keywords, rng):
    """With the numbers that users give for "never" and "must", and a job far from the others."""
    keywords, jobs = copy.deepcopy(keywords), list(keywords["duration"])

    def huge(most=14):
        return 10 ** rng.randint(6, most)

    # The enumeration tries every start up to a due date.
    keywords["objective"].pop("weighted_earliness", None)
    keywords["objective"] = keywords["objective"] or {"weighted_flow_time": 1}
    for kind in rng.sample(["weight", "rejection_cost", "setup", "breaks", "far"], 2):
        job = rng.choice(jobs)
        if kind in ("weight", "rejection_cost"):
            keywords.setdefault(kind, {})[job] = huge()
        elif kind == "setup":
            names = keywords.get("family", dict(zip(jobs, jobs, strict=True)))
            keywords["setup"] = {(names[job], names[rng.choice(jobs)]): huge(13)}
        elif kind == "breaks":
            keywords["breaks"] = [(rng.randint(1, 9), huge(13))]
        else:
            far = huge(13)
            for name, whole in ("release", int), ("due", int), ("deadline", math.ceil):
                dates = keywords.get(name, {})
                dates |= {other: whole(at) + far for other, at in dates.items() if other != job}
    return keywords


#: The keywords that give an instance each feature.
_KEYWORDS = {
    "release dates": ["release"],
    "due dates": ["due", "earliness_weight"],
    "deadlines": ["deadline"],
    "optional jobs": ["rejection_cost"],
    "breaks": ["breaks"],
    "set-ups": ["family", "setup", "initial_setup"],
    "precedence": ["precedence", "delay"],
    "delays": ["delay"],
}


def within(keywords, features, rng):
    """The same shop without whatever is not among ``features``."""
    unwanted = {name for feature in _KEYWORDS.keys() - features for name in _KEYWORDS[feature]}
    keywords = {name: value for name, value in keywords.items() if name not in unwanted}
    terms = {term: factor for term, factor in keywords["objective"].items() if term in features}
    keywords["objective"] = terms or {rng.choice([term for term in TERMS if term in features]): 1}
    joined = "precedence" in keywords and "precedence on several machines" not in features
    if joined or "several machines" not in features:
        rows, machine = keywords["duration"], keywords["machines"][0]
        keywords["machines"] = [machine]
        keywords["duration"] = {
            job: min(row.values()) if isinstance(row, dict) else row for job, row in rows.items()
        }
        for name in ("breaks", "setup"):
            if isinstance(keywords.get(name), dict) and machine in keywords[name]:
                keywords[name] = keywords[name][machine]
    return keywords


def shops(most_jobs=5, **options):
    return st.integers(0, 10**9).map(
        lambda seed: Instance(**shop_keywords(seed, most_jobs, **options))
    )


class ExactShop:
    def __init__(self, instance):
        def exactly(mapping):
            return {key: exact(value) for key, value in mapping.items()}

        self.instance, self.duration = instance, durations(instance)
        self.weight, self.early = exactly(instance.weight), exactly(instance.earliness_weight)
        self.release, self.due = exactly(instance.release), exactly(instance.due)
        self.deadline, self.delay = exactly(instance.deadline), exactly(instance.delay)
        self.rejection, self.initial = (
            exactly(instance.rejection_cost),
            exactly(instance.initial_setup),
        )
        self.factor = dict.fromkeys(TERMS, 0) | exactly(instance.objective)
        setup = instance.setup
        by_machine = any(isinstance(table, dict) for table in setup.values())
        self.setup = {
            name: exactly(setup[name] if by_machine else setup) for name in instance.machines
        }
        self.breaks = {
            name: [(exact(a), exact(b)) for a, b in instance.breaks.get(name, ())]
            for name in instance.machines
        }
        tables = [self.release, self.due, self.deadline, self.delay, self.initial]
        tables += [*self.duration.values(), *self.setup.values()]
        times = [time for table in tables for time in table.values()]
        times += [time for pairs in self.breaks.values() for pair in pairs for time in pair]
        self.step = Fraction(1, math.lcm(*(time.denominator for time in times)))

    def changeover(self, machine, family, job):
        mine = self.instance.family[job]
        return (
            self.initial.get(mine, 0)
            if family is None
            else self.setup[machine].get((family, mine), 0)
        )

    def starts(self, job, machine, ready):
        """The earliest start; and where earliness costs, all up to the first that is not early."""
        length, start = self.duration[job][machine], ready
        waits = self.factor["weighted_earliness"] and job in self.due
        while True:
            hit = [
                end for begin, end in self.breaks[machine] if start < end and start + length > begin
            ]
            if not hit:
                yield start
                if not waits or start + length >= self.due[job]:
                    return
            start = max(hit, default=start + self.step)

    def cost(self, job, end, setup):
        factor, weight, lateness = self.factor, self.weight[job], end - self.due.get(job, end)
        return (
            factor["weighted_completion"] * weight * end
            + factor["weighted_flow_time"] * weight * (end - self.release[job])
            + factor["weighted_tardiness"] * weight * max(0, lateness)
            + factor["weighted_earliness"] * self.early[job] * max(0, -lateness)
            + factor["weighted_late_jobs"] * weight * (lateness > 0)
            + factor["setup_time"] * setup
        )


def best_cost(instance):
    """The least cost as a Fraction, or None if there is no schedule. Quick up to about 5 jobs."""
    shop, jobs, machines = ExactShop(instance), instance.jobs, instance.machines
    arcs, factor = instance.precedence, shop.factor
    # A state: the jobs left with their earliest starts, each machine's end and family, tardiness.
    states = {(tuple(shop.release.items()), ((0, None),) * len(machines), 0): Fraction(0)}
    for _ in jobs:
        following = {}
        for (left, lanes, worst), paid in states.items():
            waiting = dict(left)
            blocked = {after for before, after in arcs if before in waiting}
            for job in waiting:
                rest = {other: time for other, time in left if other != job}
                moves = (
                    [((tuple(rest.items()), lanes, worst), shop.rejection[job])]
                    if job in shop.rejection
                    else []
                )
                for machine, length in () if job in blocked else shop.duration[job].items():
                    at = machines.index(machine)
                    setup = shop.changeover(machine, lanes[at][1], job)
                    for start in shop.starts(job, machine, max(waiting[job], lanes[at][0] + setup)):
                        end = start + length
                        if end <= shop.deadline.get(job, end):
                            pushed = rest | {
                                b: max(rest[b], end + shop.delay.get((a, b), 0))
                                for a, b in arcs
                                if a == job and b in rest
                            }
                            lane = end, instance.family[job] if shop.setup[machine] else ""
                            late = max(worst, end - shop.due.get(job, end)) * bool(
                                factor["max_tardiness"]
                            )
                            state = (
                                tuple(pushed.items()),
                                (*lanes[:at], lane, *lanes[at + 1 :]),
                                late,
                            )
                            moves.append((state, shop.cost(job, end, setup)))
                for state, cost in moves:
                    following[state] = min(paid + cost, following.get(state, paid + cost))
        states = following
    totals = (
        paid + factor["makespan"] * max(end for end, _ in lanes) + factor["max_tardiness"] * worst
        for (_, lanes, worst), paid in states.items()
    )
    return min(totals, default=None)
