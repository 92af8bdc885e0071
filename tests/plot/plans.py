"""Schedules whose pictures are known."""

from pyomo_sched import Calendar, Instance, Schedule

WEEKDAYS = Calendar("2026-03-06 08:00", "hours", hours="Mon-Fri 08:00-16:00")
#: Each would be obeyed by HTML, Plotly, Matplotlib or a template, if it were not kept as text.
ODD_NAMES = [
    "</script><script>window.obeyed=1</script>",
    "<img src=x onerror=window.obeyed=1>",
    "<!--<script>",
    "<b>a</b><br>&amp;&lt;i&gt;",
    "%{x} %{meta}<extra>b</extra>",
    "$plotly ${data} $x^2$",
    "_\"'`\\u003c\u00e4",
]


def paint_line(**keywords):
    """B is late, C is rejected, and A runs across the time 8, a weekend on ``WEEKDAYS``."""
    instance = Instance(
        {"A": 4, "B": 2, "C": 5, "D": 3},
        release={"A": 1},
        due={"A": 11, "B": 8},
        deadline={"D": 4},
        rejection_cost={"C": 1},
        family={"A": "matt", "B": "gloss", "C": "matt", "D": "gloss"},
        setup={("gloss", "matt"): 1, ("matt", "gloss"): 2},
        breaks=[(3, 4)],
        **keywords,
    )
    return Schedule(instance, [("D", 0, 0, 3), ("A", 0, 6, 10), ("B", 0, 12, 14)])


def flow_shop(orders, machines, families=None, scale=1, **keywords):
    """Each step takes 2, and each order starts 3 after the one before. Every third is late.

    All those times are multiplied by ``scale``.
    """
    families = families or ["steel", "brass"]
    instance = Instance.from_routes(
        {order: [(machine, 2 * scale) for machine in machines] for order in orders},
        due={
            order: scale * (3 * n + 2 * len(machines) - (n % 3 == 0))
            for n, order in enumerate(orders)
        },
        family={order: families[n % len(families)] for n, order in enumerate(orders)},
        setup={(a, b): scale for a in families for b in families if a != b},
        **keywords,
    )
    pieces = [
        ((order, step), machine, scale * (3 * n + 2 * step), scale * (3 * n + 2 * step + 2))
        for n, order in enumerate(orders)
        for step, machine in enumerate(machines)
    ]
    return Schedule(instance, pieces)


def small_plant(**keywords):
    """A pauses over the night and then blocks the press. B's set-up spans the second night."""
    instance = Instance(
        {"A": {"press": 4}, "B": {"press": 2}},
        modes={
            "check": [{"duration": 2, "demand": {"crew": 2}}, {"duration": 3}],
            "file": [{"duration": 3}],
            "ship": [{"duration": 1}],
        },
        precedence=[("A", "check"), ("check", "ship")],
        blocking=["A"],
        closed={"press": [(2, 5), (10, 12)]},
        setup={("A", "B"): 2},
        resources={"crew": [(0, 2), (14, 3)]},
        tools={"mould": 1},
        stocks={"resin": [(0, 5), (12, 5)]},
        demand={"A": {"crew": 1, "mould": 1, "resin": 4}, "B": {"resin": 3.5}},
        **keywords,
    )
    pieces = [("A", "press", 0, 7), ("B", "press", 13, 15)]
    pieces += [("file", None, 8, 11), ("check", None, 9, 11), ("ship", None, 11, 12)]
    return Schedule(instance, pieces)


def crowded_project(jobs, resources):
    """Ten jobs at a time, which are more than the first resource allows."""
    names = [f"R{number}" for number in range(resources)]
    instance = Instance(
        [1] * jobs,
        machines=0,
        resources=dict.fromkeys(names, 10) | {"R0": 9},
        demand={job: {"R0": 1, names[job % resources]: 1} for job in range(jobs)},
    )
    return Schedule(instance, [(job, None, job // 10, job // 10 + 1) for job in range(jobs)])
