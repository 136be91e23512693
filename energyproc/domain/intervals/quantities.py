"""A scenario set's quantities interval by interval."""

from collections.abc import Mapping
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
from attrs import frozen
from numpy.typing import ArrayLike

from energyproc.domain.intervals import trace
from energyproc.domain.intervals.shapes import MOST_VALUES
from energyproc.domain.intervals.trace import Trace
from energyproc.domain.time.steps import Steps
from energyproc.domain.value import FrozenMap, extended
from energyproc.errors import InputError

if TYPE_CHECKING:
    import pandas as pd


@extended
@frozen(eq=False)
class Intervals:
    """A scenario set's quantities interval by interval, as `ScenarioSet.intervals` gives them.

    In a set without dates, each cell is one interval.

    Args:
        steps: The horizon's intervals, or `None` if the set has only cells.
        demand: The net demand, in MWh for each interval.
        buy_price: The price of a purchase, in currency per MWh.
        sell_price: The price of a sale, in currency per MWh.
        series: The named series, such as the MWh of a plant.
        indices: The prices other than the market's, by name.
    """

    _steps: Steps | None
    demand: Trace
    buy_price: Trace
    sell_price: Trace
    series: Mapping[str, Trace]
    indices: Mapping[str, Trace] = FrozenMap({})

    @property
    def is_dated(self) -> bool:
        """Whether the set has intervals of its own, and not just cells."""
        return self._steps is not None

    @property
    def hours(self) -> float:
        """The length of an interval."""
        return dated_steps(self).hours

    @property
    def times(self) -> "pd.DatetimeIndex":
        """The start of each interval, on the horizon's clock."""
        return dated_steps(self).times

    @cached_property
    def load(self) -> Trace:
        """Demand where it is positive, and else 0."""
        return trace.positive(self.demand)

    def even(self, volume: ArrayLike) -> Trace:
        """Spread a volume evenly over the intervals of each cell.

        Args:
            volume: MWh, (periods, blocks), perhaps on the two scenario axes of `Grid`.

        Returns:
            The MWh of each interval, as a `Trace`.
        """
        return spread(self._steps, volume)

    def to_frame(self, values: Trace) -> "pd.DataFrame":
        """Write out a trace as a table.

        Volumes are the MWh of an interval. Divide them by `hours` to get MW.

        Args:
            values: A trace of this set, such as `demand`.

        Returns:
            A row for each interval and a column for each scenario.
        """
        import pandas as pd

        steps = dated_steps(self)
        named = (*self.series.values(), *self.indices.values())
        traces = (values, self.demand, self.buy_price, self.sell_price, *named)
        count = max(map(trace.scenarios_in, traces))
        if count * len(steps) > MOST_VALUES:
            raise InputError(
                f"{count:,} scenarios of {len(steps):,} intervals are too many to write out. "
                "Choose some with ScenarioSet.take."
            )
        return pd.DataFrame(steps.in_time(trace.rows(values, np.arange(count))).T, steps.times)


def dated_steps(intervals: Intervals) -> Steps:
    if (steps := trace.steps_of(intervals.demand)) is None:
        raise InputError(
            "These scenarios have cells but no intervals. Make them with "
            "ScenarioSet.from_series or with forecast."
        )
    return steps


def spread(steps: Steps | None, volume: ArrayLike) -> Trace:
    return trace.constant(steps, volume if steps is None else volume / np.maximum(steps.count, 1))
