"""What every transformation does around its algorithm."""

from collections.abc import Callable, Iterable
from contextlib import ExitStack
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from pyomo.common.collections import ComponentSet
from pyomo.common.config import ConfigDict, ConfigValue
from pyomo.core.base.block import Block, BlockData
from pyomo.core.base.component import ComponentBase
from pyomo.core.base.transformation import (
    ReverseTransformationToken,
    Transformation,
    TransformationFactory,
)

from pyomo_sched.blocks.block import SchedulingBlockData, require, scheduling_blocks
from pyomo_sched.blocks.host_checks import check_host
from pyomo_sched.blocks.machines import PlantBlockData
from pyomo_sched.blocks.report import Report
from pyomo_sched.blocks.state import state_of
from pyomo_sched.blocks.values import trying
from pyomo_sched.core.errors import ModelError, OptionError
from pyomo_sched.core.features import Scope
from pyomo_sched.core.instance import arrays_of
from pyomo_sched.core.options import whole_option
from pyomo_sched.core.schedule import Schedule, schedule_from_table, table_of
from pyomo_sched.formulations.measures import measure_values
from pyomo_sched.formulations.ways import BLOCK_FEATURES
from pyomo_sched.rounding.following import Follower, Rank
from pyomo_sched.rounding.points import ROUNDING_SCOPE
from pyomo_sched.transformations.unused_costs import warn_of_unused_rejection_costs
from pyomo_sched.transformations.writing import undo, write_schedules


class Rounded(NamedTuple):
    schedule: Schedule
    report: Report
    #: By this the best of several draws is chosen. The default is by the schedule's objective.
    rank: Rank | None = None


#: Makes one schedule: by a random draw, or derandomized if there is no generator.
Attempt = Callable[[np.random.Generator | None], Rounded]


def optional(check: Callable[[Any], Any], description: str) -> ConfigValue:
    """An option that is None unless it is given and passes ``check``."""
    return ConfigValue(default=None, domain=check, description=description)


def _as_list(targets: Any) -> list[Any]:
    one = isinstance(targets, ComponentBase) or not isinstance(targets, Iterable)
    return [targets] if one or isinstance(targets, str) else list(targets)


class SchedulingTransformation(Transformation):
    """Subclasses give ``_round`` or ``_round_all``, and may narrow ``single_machine``."""

    CONFIG = ConfigDict()
    CONFIG.declare(
        "targets",
        optional(_as_list, "A block or a list of blocks to search. The default is the model."),
    )
    CONFIG.declare(
        "reverse", ConfigValue(description="A token from apply_to, to undo that call instead.")
    )

    #: The name after "sched.".
    method: str
    #: The kind of block that the algorithm is for, or None for both.
    single_machine: bool | None = None
    #: The features that it takes. A block with any other is refused.
    scope = Scope("Rounding", BLOCK_FEATURES)

    @property
    def _name(self) -> str:
        """What the user calls it: the name under which it is registered."""
        factory, kind = TransformationFactory, type(self)
        return next((name for name in factory if factory.get_class(name) is kind), kind.__name__)

    def _round(self, block: SchedulingBlockData, config: ConfigDict) -> Rounded:
        """The block's new schedule. This must not change the model."""
        raise NotImplementedError

    def _round_all(self, blocks: list[SchedulingBlockData], config: ConfigDict) -> list[Rounded]:
        outcomes = []
        with ExitStack() as trials:
            for block in blocks:
                outcomes.append(self._round(block, config))
                # The next blocks see which jobs this one has taken.
                if (present := state_of(block).measures.get("present")) is not None:
                    taken = measure_values("present", outcomes[-1][0]).tolist()
                    trials.enter_context(trying(list(zip(present.values(), taken, strict=True))))
        return outcomes

    def _apply_to(self, model: BlockData, **options: Any) -> ReverseTransformationToken | None:
        config = self._configure(options)
        if config.reverse is not None:
            self._reverse(model, config)
            return None
        blocks = self._blocks(model, config.targets)
        for block in blocks:
            require(replace(self.scope, name=self._name), block)
        check_host(model.model())
        warn_of_unused_rejection_costs(model.model(), blocks)
        # Every block is rounded before any is written, so a failure changes nothing.
        outcomes = zip(blocks, self._round_all(blocks, config), strict=True)
        rounded = [(block, outcome[0], outcome[1]) for block, outcome in outcomes]
        changes = write_schedules(model.model(), rounded)
        return ReverseTransformationToken(type(self), model, blocks, {"changes": changes})

    def _configure(self, options: dict[str, Any]) -> ConfigDict:
        config = self.CONFIG()
        for name, value in {**options.pop("options", {}), **options}.items():
            if name not in config:
                raise OptionError(
                    f"{self._name} has no option {name!r}. It takes {', '.join(config)}."
                )
            try:
                config[name] = value
            except ValueError as error:
                # ConfigDict wraps the domain's error in several lines of its own.
                cause = error.__context__
                raise cause if isinstance(cause, OptionError) else error from None
        return config

    def _blocks(self, model: BlockData, targets: list[Any] | None) -> list[SchedulingBlockData]:
        found = _find(model, targets)
        blocks = [b for b in found if self._is_for(b)]
        named = ComponentSet(targets or ())
        for block in found:
            asked_for = block in named or block.parent_component() in named
            if not self._is_for(block) and (asked_for or not blocks):
                kind = "SingleMachineBlock" if self.single_machine else "UnrelatedMachinesBlock"
                raise ModelError(
                    f"{self._name} is for the {kind}, and {block.name!r} is not one. "
                    "Use sched.round, which picks a method for each block."
                )
        return blocks

    def _is_for(self, block: SchedulingBlockData) -> bool:
        if isinstance(block, PlantBlockData) and not self.single_machine:
            return True
        # Every list of a plant goes through one placement step, whatever its machines.
        is_plant = not ROUNDING_SCOPE.admits(arrays_of(block.instance))
        return self.single_machine in (None, has_one_machine(block)) or (
            is_plant and isinstance(block, PlantBlockData)
        )

    def _reverse(self, model: BlockData, config: ConfigDict) -> None:
        token = config.reverse
        if not isinstance(token, ReverseTransformationToken):
            raise OptionError(f"reverse={token!r} is not a token. Give what apply_to returned.")
        if token.transformation is not type(self):
            raise OptionError(
                f"The token in reverse= is not from {self._name}. "
                "Give it to the transformation that returned it."
            )
        changes = token.reverse_dict["changes"]
        if any(change.block.model() is not model.model() for change in changes):
            raise OptionError("The token in reverse= is from another model. Apply it to that one.")
        if config.targets is not None:
            wanted = ComponentSet(_find(model, config.targets))
            changes = [change for change in changes if change.block in wanted]
        undo(changes)


def has_one_machine(block: SchedulingBlockData) -> bool:
    """By its class, or for a ``SchedulingBlock`` by its data."""
    by_data = isinstance(block, PlantBlockData) and len(block.machines) == 1
    return by_data or state_of(block).single_machine


def present_schedule(block: SchedulingBlockData) -> Schedule:
    """The block's rounded schedule if it has one, and else the solver's solution."""
    if block.schedule is None or block.relaxation.active:
        return block.fractional_schedule()
    return schedule_from_table(block.instance, table_of(block.schedule))


def _find(model: BlockData, targets: list[Any] | None) -> list[SchedulingBlockData]:
    if not model.parent_component().is_constructed():
        raise ModelError("The model is abstract. Call create_instance() and solve that first.")
    found = ComponentSet()
    for target in [model] if targets is None else targets:
        if not isinstance(target, Block | BlockData) or target.model() is not model.model():
            raise OptionError(f"targets= holds {target!s}. Give blocks of this model.")
        found.update(scheduling_blocks(target))
    if not found:
        where = "The model has" if targets is None else "targets= holds"
        raise ModelError(
            f"{where} no active scheduling block. "
            "Add or activate a SchedulingBlock, a SingleMachineBlock or an UnrelatedMachinesBlock."
        )
    return list(found)


class RandomizedTransformation(SchedulingTransformation):
    """Subclasses give ``_prepare``."""

    CONFIG = SchedulingTransformation.CONFIG()
    CONFIG.declare(
        "seed",
        optional(
            partial(whole_option, "seed", low=0),
            "Make the random draw from this seed. Without it the algorithm is derandomized.",
        ),
    )
    CONFIG.declare(
        "samples",
        optional(
            partial(whole_option, "samples", low=1),
            "With a seed, keep the best of this many draws. The default is 1.",
        ),
    )

    def _prepare(self, block: SchedulingBlockData, config: ConfigDict) -> Attempt:
        """Read the block once, for any number of attempts."""
        raise NotImplementedError

    def _round(self, block: SchedulingBlockData, config: ConfigDict) -> Rounded:
        if config.seed is None and (config.samples or 1) > 1:
            raise OptionError("samples= counts random draws. Give seed= too, or leave it out.")
        attempt = self._prepare(block, config)
        rng = None if config.seed is None else np.random.default_rng(config.seed)
        draws = (attempt(rng) for _ in range(config.samples or 1))
        return min(draws, key=_rank)


def _rank(rounded: Rounded) -> Rank:
    return rounded.rank or Follower(rounded.schedule).rank(rounded.schedule)
