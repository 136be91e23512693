"""Values by scenario and interval, held without writing out every scenario."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from functools import cache, cached_property

import numpy as np
from attrs import field, frozen

from energyproc._arrays import Array, Index
from energyproc.domain.value import Value

MOST_VALUES = 40_000_000
"""Scenarios times intervals in one array, which is 320 MB."""
_CACHED = 250_000
"""Values to work on at a time, which the processor's cache holds."""


class Shape(Value, ABC):
    """A (scenario, interval) table whose rows are made on request. Intervals are listed by cell."""

    __slots__ = ()

    @property
    @abstractmethod
    def scenarios(self) -> int:
        """How many it has values for; 1 if they are the same in all."""

    @property
    def kinds(self) -> Index:
        """A number for each scenario that is equal only where the values are."""
        return np.arange(self.scenarios)

    @property
    def least(self) -> float:
        """A lower bound."""
        return -np.inf

    @abstractmethod
    def rows(self, scenarios: Index) -> Array:
        """(scenarios or 1, intervals)."""

    @abstractmethod
    def take(self, scenarios: Index) -> "Shape": ...


@frozen(eq=False, repr=False)
class Library(Shape):
    """A few rows of values, of which each scenario picks one."""

    data: Array
    pick: Index = field()

    @pick.default
    def _one_each(self) -> Index:
        return np.arange(len(self.data))

    def __attrs_post_init__(self) -> None:
        self.data.flags.writeable = False

    @property
    def scenarios(self) -> int:
        return len(self.pick)

    @property
    def kinds(self) -> Index:
        return self.pick

    @cached_property
    def least(self) -> float:
        return float(self.data.min())

    def rows(self, scenarios: Index) -> Array:
        if len(self.data) == 1:
            return self.data
        picks = self.pick[scenarios]
        if len(picks) and (np.diff(picks) == 1).all():  # a view, which spares a copy
            return self.data[picks[0] : picks[-1] + 1]
        return self.data[picks]

    def take(self, scenarios: Index) -> "Library":
        if self.scenarios == 1:
            return self
        used, pick = np.unique(self.pick[scenarios], return_inverse=True)
        return Library(self.data if len(used) == len(self.data) else self.data[used], pick)


@frozen(eq=False, repr=False)
class Excerpt(Shape):
    """Consecutive intervals of another shape."""

    whole: Shape
    first: int
    size: int

    @property
    def scenarios(self) -> int:
        return self.whole.scenarios

    def rows(self, scenarios: Index) -> Array:
        return self.whole.rows(scenarios)[:, self.first : self.first + self.size]

    def take(self, scenarios: Index) -> Shape:
        return Excerpt(self.whole.take(scenarios), self.first, self.size)


def batches(scenarios: Index, intervals: int, values: int = _CACHED) -> Iterator[Index]:
    """Scenarios in groups, each of which has about `values` values when it is written out."""
    _keep_freed_memory()
    size = max(1, values // intervals)
    return (scenarios[first : first + size] for first in range(0, len(scenarios), size))


@cache
def _keep_freed_memory() -> None:
    """Stop glibc from handing each batch's arrays back to the system, only to fetch them again.

    That took a third of a site's simulation. glibc keeps up to twice the largest block that it
    has seen freed, if that is under 32 MiB (`man mallopt`, on the dynamic mmap threshold).
    """
    np.empty(30 << 20, dtype=np.uint8)
