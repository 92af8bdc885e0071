"""Blocks of any plant, and random schedules of them."""

import random
from fractions import Fraction
from itertools import count

import pyomo.environ as pyo
import pytest

from pyomo_sched import Instance, InstanceError, Schedule, ScheduleError, SchedulingBlock
from pyomo_sched.blocks.solution import all_values
from tests.plants import Plant, in_unit, plant_keywords
from tests.shop_models import MEMBERS, assert_true_members

PLANT_MEMBERS = (*MEMBERS, "peak", "consumed")


def plant_model(instance, members=(), **options):
    """It minimizes the block's own objective, and has made these members."""
    model = pyo.ConcreteModel()
    model.shop = SchedulingBlock(instance=instance, **options)
    model.cost = pyo.Objective(expr=model.shop.total_cost)
    for name in members:
        getattr(model.shop, name)
    return model


def scheduled_plants(first_seed=0, rules=None):
    """Endless schedules with needless waits. Some are in tenths, and some start between ticks."""
    for seed in count(first_seed):
        keywords, unit = plant_keywords(seed, 4, rules), Fraction(1, 10 if seed % 3 == 0 else 1)
        try:
            instance = Instance(**in_unit(keywords, unit))
        except InstanceError:
            continue
        rng = random.Random(seed)
        waits_pay = "max_delay" in keywords or "weighted_earliness" in keywords["objective"]
        parts = 1 if seed % 2 or (waits_pay and "closed" in keywords) else 4
        plant = Plant(in_whole_parts(keywords, parts))
        for _ in range(20):
            runs = random_runs(plant, rng, parts)
            times = ((float(time * unit / parts) for time in run[3:]) for run in runs)
            pieces = [(*run[:2], *own) for run, own in zip(runs, times, strict=True)]
            modes = {run.job: run.mode for run in runs if run.mode is not None}
            schedule = Schedule(instance, pieces, mode=modes)
            try:
                schedule.validate()
            except ScheduleError:
                continue
            yield schedule
            break


def in_whole_parts(value, parts):
    """The keywords with so many ticks for each one, and ints where the brute force counts."""

    def whole(item):
        if isinstance(item, dict):
            return {key: whole(each) for key, each in item.items()}
        if isinstance(item, list | tuple):
            return type(item)(map(whole, item))
        return int(item) if isinstance(item, float) and item.is_integer() else item

    return whole(in_unit(value, parts))


def random_runs(plant, rng, parts):
    """Each job takes one of its first places that fit. The result may break a rule."""
    runs, horizon = [], plant.horizon() + 4 * parts
    for job in rng.sample(plant.jobs, len(plant.jobs)):
        if job in plant.get("rejection_cost") and rng.random() < 0.3:
            continue
        way = rng.choice(plant.ways(job))
        for start in range(rng.choice([0, 0, 3 * parts]), horizon):
            run = plant.run(job, *way, start, horizon)
            fixed = job in plant.get("fixed")
            if run and (fixed or rng.random() < 0.6) and plant.fits(run, runs, horizon):
                runs.append(run)
                break
    return runs


def assert_is_point(model, schedule):
    """With the schedule's values, every row and bound holds and every member is true."""
    block = model.shop
    for variable, value in all_values(block, schedule):
        variable.set_value(value, skip_validation=True)
    for row in model.component_data_objects(pyo.Constraint):
        assert min(row.lslack(), row.uslack()) > -1e-7, row.name
    for variable in block.component_data_objects(pyo.Var):
        assert variable.value >= variable.lb - 1e-7, variable.name
        assert variable.ub is None or variable.value <= variable.ub + 1e-7, variable.name
        assert variable.is_continuous() or variable.value % 1 == 0, variable.name
    assert_true_plant_members(block, schedule)


def assert_true_plant_members(block, schedule):
    assert_true_members(block, schedule)
    instance = schedule.instance
    for name in (*instance.resources, *instance.tools, *instance.stocks):
        member = block.consumed if name in instance.stocks else block.peak
        most = max((amount for _, amount in schedule.usage(name)), default=0)
        assert pyo.value(member[name]) == pytest.approx(most), name
    for job, modes in instance.modes.items():
        found = [block.mode[job, number].value for number in range(len(modes))]
        assert found == [schedule.mode.get(job) == number for number in range(len(modes))]
