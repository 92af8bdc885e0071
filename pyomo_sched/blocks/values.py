"""Putting values into a model's variables, for good or on trial."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

#: Variables with their values.
Values = list[tuple[Any, Any]]


def set_values(values: Values) -> None:
    for variable, value in values:
        variable.set_value(value, skip_validation=True)


@contextmanager
def trying(values: Values) -> Iterator[None]:
    """Put the values in. Afterwards these variables are as they were, whatever happens."""
    before = [(variable, variable.value, variable.stale, variable.fixed) for variable, _ in values]
    try:
        set_values(values)
        yield
    finally:
        for variable, value, stale, fixed in before:
            variable.set_value(value, skip_validation=True)
            variable.stale, variable.fixed = stale, fixed


@contextmanager
def unfixed(variables: Sequence[Any]) -> Iterator[None]:
    """Rounding fixes a block's variables, and Pyomo then reads them as constants."""
    with trying([(variable, variable.value) for variable in variables]):
        for variable in variables:
            variable.unfix()
        yield
