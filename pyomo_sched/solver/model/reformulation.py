"""A copy of a model in which arcs, logic, disjunctions and domains with gaps are plain algebra."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import pyomo.environ as pyo
from pyomo.common.collections import ComponentMap, ComponentSet
from pyomo.common.errors import PyomoException
from pyomo.common.modeling import unique_component_name
from pyomo.core.base.block import BlockData
from pyomo.core.base.component import ComponentBase
from pyomo.core.expr import identify_variables
from pyomo.gdp import Disjunct, Disjunction, GDP_Error
from pyomo.mpec import Complementarity
from pyomo.network import Arc

from pyomo_sched.blocks.block import scheduling_blocks
from pyomo_sched.blocks.interface import interface_variables
from pyomo_sched.blocks.magnitudes import checked_form
from pyomo_sched.blocks.refit import lengthen
from pyomo_sched.blocks.values import Values
from pyomo_sched.core.errors import ModelError
from pyomo_sched.solver.model.domains import has_gaps, restate_domain
from pyomo_sched.solver.model.supported_components import ALGEBRAIC, CONTAINERS, refuse_beyond

Horizons = Sequence[tuple[BlockData, float]]


class Reformulation:
    """``model`` is the copy of ``original``, in which some blocks have longer ``horizons``."""

    def __init__(self, original: BlockData, horizons: Horizons) -> None:
        # A sub-block may use variables from outside it, and transformations change those too.
        copies: dict[Any, Any] = {}
        self._root = original.model().clone(copies)
        self.model = copies[id(original)]
        for block, horizon in horizons:
            lengthen(copies[id(block)], horizon)
        self._originals = ComponentMap(
            (copies[id(component)], component)
            for kind in (pyo.Var, pyo.BooleanVar, pyo.Block)
            for component in original.model().component_data_objects(kind, descend_into=CONTAINERS)
            if id(component) in copies
        )
        self._originals[self.model] = original
        #: For the blocks and rows that are made here, the name of what they stand for.
        self._names = ComponentMap()
        #: Each variable whose domain has gaps, with its value in terms of integers.
        self._members: list[tuple[Any, Any]] = []
        self._bigm = pyo.TransformationFactory("gdp.bigm")

        self._expand(Arc, "network.expand_arcs")
        self._expand(Complementarity, "mpec.simple_disjunction")
        self._expand(pyo.Connector, "core.expand_connectors")
        self._restate_logic()
        used = self._used_variables()
        self._pair_lone_disjuncts(used)
        self._restate_domains(used)
        self.has_disjunctions = bool(self._active(Disjunction))
        self._relax_disjunctions()
        refuse_beyond(self.model, ALGEBRAIC | {pyo.Connector})

    def _active(self, *kinds: type) -> list[Any]:
        return list(self.model.component_data_objects(kinds, active=True, descend_into=CONTAINERS))

    def _new_block(self, parent: Any, name: str) -> Any:
        parent.add_component(unique_component_name(parent, "_restated"), block := pyo.Block())
        self._names[block] = name
        return block

    def _expand(self, kind: type, transformation: str) -> None:
        if found := self._active(kind):
            with _restating(found):
                pyo.TransformationFactory(transformation).apply_to(self.model)
        for each in found:
            self._names[each.expanded_block if kind is Arc else each] = each.name

    def _restate_logic(self) -> None:
        for boolean in self._root.component_data_objects(pyo.BooleanVar, descend_into=CONTAINERS):
            # Pyomo passes a fixed value on only to a binary that it has just made.
            if boolean.fixed and (binary := boolean.get_associated_binary()) is not None:
                binary.fix(int(pyo.value(boolean)))
        for statement in self._active(pyo.LogicalConstraint):
            for variable in identify_variables(statement.expr):
                if variable.model() is not self._root:
                    raise ModelError(
                        f"{statement.name} uses {variable.name}, which is not of this model. "
                        "Declare it there."
                    )
            block = self._new_block(statement.parent_block(), statement.name)
            block.statement = pyo.LogicalConstraint(expr=statement.expr)
            with _restating([statement]):
                _linearize(block)
            statement.deactivate()

    def _used_variables(self) -> ComponentSet:
        """Empty if the model has nothing for which that matters."""
        variables = self._root.component_data_objects(pyo.Var, descend_into=CONTAINERS)
        if not self._lone_disjuncts() and not any(map(has_gaps, variables)):
            return ComponentSet()
        rows = self._active(pyo.Constraint, pyo.Objective)
        used = ComponentSet(variable for row in rows for variable in identify_variables(row.expr))
        for block in scheduling_blocks(self.model):
            used.update(interface_variables(block) if block.relaxation.active else ())
        return used

    def _lone_disjuncts(self) -> list[Any]:
        paired = ComponentSet(d for each in self._active(Disjunction) for d in each.disjuncts)
        return [disjunct for disjunct in self._active(Disjunct) if disjunct not in paired]

    def _pair_lone_disjuncts(self, used: ComponentSet) -> None:
        """Such a Disjunct holds if its indicator is true, and else nothing need hold."""
        for disjunct in self._lone_disjuncts():
            if not disjunct.indicator_var.fixed and disjunct.binary_indicator_var not in used:
                raise ModelError(
                    f"The Disjunct {disjunct.name} is in no active Disjunction, and nothing "
                    "decides its indicator_var. Put it into one, fix that, or deactivate it."
                )
            block = self._new_block(disjunct.parent_block(), disjunct.name)
            block.otherwise = Disjunct()
            block.either = Disjunction(expr=[disjunct, block.otherwise])

    def _restate_domains(self, used: ComponentSet) -> None:
        for variable in used:
            if has_gaps(variable) and variable in self._originals:
                block = self._new_block(self.model, f"{variable.name} (its domain)")
                self._members.append((variable, restate_domain(variable, block)))

    def _relax_disjunctions(self) -> None:
        # Afterwards a row no longer has the user's name.
        for disjunct in self._active(Disjunct):
            for row in disjunct.component_data_objects(pyo.Constraint, active=True):
                checked_form(row, row.body)
        try:
            self._bigm.apply_to(self.model)
        except GDP_Error as error:
            raise ModelError(
                f"The model's disjunctions could not be reformulated: {error} "
                "Bound their variables, or apply a transformation such as gdp.bigm first."
            ) from error

    def original(self, component: ComponentBase) -> Any:
        """The user's variable or block; None for an auxiliary one."""
        return self._originals.get(component) if component.model() is self._root else component

    def implied_values(self, solved: ComponentSet) -> Values:
        """What the values of the ``solved`` variables mean for Booleans and domains with gaps."""
        values = [(variable, pyo.value(member)) for variable, member in self._members]
        for boolean in self._originals:
            binary = boolean.get_associated_binary() if boolean.ctype is pyo.BooleanVar else None
            if binary is not None and binary in solved:
                values.append((boolean, binary.value > 0.5))
        return values

    def name_of(self, row: Any) -> str:
        for lookup in (self._bigm.get_src_constraint, self._bigm.get_src_disjunction):
            try:
                row = lookup(row)
                break
            except GDP_Error:
                continue
        holder = row
        while holder is not None and holder not in self._names:
            holder = holder.parent_block()
        return str(row.name if holder is None else self._names[holder])


def _linearize(block: BlockData) -> None:
    try:
        pyo.TransformationFactory("core.logical_to_linear").apply_to(block)
    except AttributeError:
        # Its normal form is tighter, but fails on a formula that simplifies to a constant.
        pyo.TransformationFactory("contrib.logical_to_disjunctive").apply_to(block)


@contextmanager
def _restating(components: Sequence[Any]) -> Iterator[None]:
    """Pyomo's transformations fail in many ways, and seldom name the component."""
    try:
        yield
    except (
        PyomoException,
        AttributeError,
        LookupError,
        RuntimeError,
        TypeError,
        ValueError,
    ) as error:
        others = " or one of its kind" if len(components) > 1 else ""
        raise ModelError(
            f"{components[0].name}{others} could not be turned into constraints: {error} "
            "State it by constraints or disjunctions instead."
        ) from error
