"""A dated horizon cut into intervals of one length."""

from functools import cached_property, lru_cache
from typing import TYPE_CHECKING, TypeVar

import numpy as np
from attrs import frozen
from numpy.typing import NDArray

from energyproc._arrays import Array, Index
from energyproc.domain.time.calendar import Calendar
from energyproc.domain.time.spans import HOUR, instants

if TYPE_CHECKING:
    import pandas as pd

Number = TypeVar("Number", bound=np.generic)


@frozen
class Steps:
    """Intervals of `step` nanoseconds. Arrays list them by cell, so that a cell is one slice."""

    calendar: Calendar
    step: int

    @staticmethod
    @lru_cache(maxsize=32)
    def of(calendar: Calendar, step: int = HOUR) -> "Steps":
        """The longest intervals that fit into `step`, into an hour and into every cell."""
        return Steps(calendar, int(np.gcd.reduce([step, HOUR, *np.diff(calendar.edges)])))

    def __len__(self) -> int:
        return int(self.calendar.edges[-1] - self.calendar.edges[0]) // self.step

    @property
    def hours(self) -> float:
        return self.step / HOUR

    @cached_property
    def order(self) -> Index:
        """Each interval's place in time."""
        in_time = self.calendar.edges[0] + self.step * np.arange(len(self))
        return np.argsort(self.calendar.cell_at(in_time), kind="stable")

    @cached_property
    def _place(self) -> Index:
        """In order of time, each interval's place in the list by cell."""
        return np.argsort(self.order)

    @cached_property
    def start(self) -> Index:
        """In UTC nanoseconds."""
        return np.asarray(self.calendar.edges[0] + self.step * self.order)

    @cached_property
    def cell(self) -> Index:
        return self.calendar.cell_at(self.start)

    @cached_property
    def count(self) -> Index:
        """The intervals in each cell, (periods, blocks)."""
        months, blocks = self.calendar.months, len(self.calendar.tariff.blocks)
        return np.bincount(self.cell, minlength=months * blocks).reshape(months, blocks)

    @cached_property
    def bounds(self) -> Index:
        """Where each cell starts, and where the last ends."""
        return np.append(0, np.cumsum(self.count))

    @cached_property
    def times(self) -> "pd.DatetimeIndex":
        """The starts in order of time, on the horizon's clock."""
        return instants(np.sort(self.start), self.calendar.tz)

    def in_time(self, values: NDArray[Number]) -> NDArray[Number]:
        """The last axis in order of time. `values[..., order]` undoes it."""
        return np.take(values, self._place, axis=-1)

    def by_cell(self, values: Array) -> Array:
        """The last axis summed within each cell, as (..., periods, blocks)."""
        filled = self.count.ravel() > 0
        sums = np.zeros((*values.shape[:-1], len(filled)))
        sums[..., filled] = np.add.reduceat(values, self.bounds[:-1][filled], axis=-1)
        return sums.reshape(values.shape[:-1] + self.count.shape)
