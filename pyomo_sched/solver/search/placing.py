"""A plant's schedule by the engine's placement step, where the times in a point break its rules."""

from pyomo_sched.core.arrays import Floats
from pyomo_sched.core.instance import Instance
from pyomo_sched.core.schedule import Schedule, modes_of, timing_of
from pyomo_sched.engine.general.first_schedule import first_of_plant
from pyomo_sched.engine.general.lists.priorities import PriorityList
from pyomo_sched.engine.running.normal_form import NormalForm
from pyomo_sched.solver.host.host import Host
from pyomo_sched.solver.search.incumbent import Solution, obeys_rules


def by_dispatching(instance: Instance) -> Schedule:
    """It may break rules, since no list can be sure to obey them all."""
    normal = NormalForm(instance)
    return normal.user_schedule(first_of_plant(normal))


def placed_near(host: Host, x: Floats) -> Solution:
    """``Solution.near``, with the jobs of a broken schedule placed anew in their order and ways."""
    near = Solution.near(host, x)
    if near.obeys_blocks:
        return near
    schedules = [each if obeys_rules(each) else _placed(each) for each in near.schedules]
    return Solution.near(host, host.with_schedules(near.x, schedules))


def _placed(schedule: Schedule) -> Schedule:
    normal, timing = NormalForm(schedule.instance), timing_of(schedule)
    listed = PriorityList(timing.start, timing.machine, modes_of(schedule))
    return normal.user_schedule(first_of_plant(normal, listed))
