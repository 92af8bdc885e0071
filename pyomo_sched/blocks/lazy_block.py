"""A Pyomo block that makes its components when someone first looks for them.

A formulation has thousands of variables even for ten jobs, and the solver "sched" reads none.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any

from pyomo.core.base.block import ScalarBlock

_may_fill = ContextVar("may_fill", default=True)


@contextmanager
def left_unfilled(leave: bool = True) -> Iterator[None]:
    """Meanwhile a walk through a model sees only what its lazy blocks have made so far."""
    token = _may_fill.set(not leave)
    try:
        yield
    finally:
        _may_fill.reset(token)


def _filled_on_reading(table: str) -> Any:
    def read(block: "LazyBlock") -> Any:
        if not block.is_filled and _may_fill.get():
            block.fill()
        return vars(block)[table]

    def write(block: "LazyBlock", value: Any) -> None:
        block.__dict__[table] = value

    return property(read, write)


class LazyBlock(ScalarBlock):
    """Subclasses give ``_make`` and ``_unmake``."""

    is_filled = True
    # Pyomo finds a block's components only through these three tables.
    _ctypes = _filled_on_reading("_ctypes")
    _decl = _filled_on_reading("_decl")
    _decl_order = _filled_on_reading("_decl_order")

    def _make(self) -> None:
        raise NotImplementedError

    def _unmake(self) -> None:
        """Delete whatever ``_make`` has made, also if it did not finish."""
        raise NotImplementedError

    def fill(self) -> None:
        if not self.is_filled:
            self.__dict__["is_filled"] = True
            try:
                self._make()
            except BaseException:
                # After Ctrl-C, a solver must not get half of the rows.
                self.postpone()
                raise

    def postpone(self) -> None:
        """Delete its components until the next look. Those that a user has added stay."""
        with left_unfilled():
            self._unmake()
        self.__dict__["is_filled"] = False

    def __getattr__(self, name: str) -> Any:
        if self.is_filled or name.startswith("_") or not _may_fill.get():
            return super().__getattr__(name)
        self.fill()
        return getattr(self, name)

    def is_constructed(self) -> bool:
        with left_unfilled():
            return super().is_constructed()

    def _create_objects_for_deepcopy(self, memo: Any, component_list: Any) -> Any:
        with left_unfilled():
            return super()._create_objects_for_deepcopy(memo, component_list)
