"""What the plants and the charges of a site are shown: a few scenarios, interval by interval."""

from collections.abc import Callable
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
from attrs import evolve, field, frozen
from numpy.typing import ArrayLike
from scipy.sparse import csr_array

from energyproc._arrays import Array, Index, Mask, flat
from energyproc.domain.intervals import trace
from energyproc.domain.intervals.shapes import Library
from energyproc.domain.intervals.trace import Trace
from energyproc.domain.scenarios.scenario_set import ScenarioSet, output_of
from energyproc.domain.sources.prices import Price, price_trace
from energyproc.domain.time.cells import Selection, Volume
from energyproc.domain.time.horizon import Horizon

if TYPE_CHECKING:
    import pandas as pd


class Batch:
    """So few scenarios that they can be written out as (scenario, interval), in order of time.

    In a set without intervals, each cell is one.
    """

    def __init__(self, scenarios: ScenarioSet) -> None:
        self.scenarios = scenarios
        self.steps = trace.steps_of(scenarios.intervals.demand)
        self._written: dict[int, tuple[Trace, Array]] = {}

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.scenarios), len(self.cell)

    @cached_property
    def cell(self) -> Index:
        """The cell of each interval."""
        if self.steps is None:
            return np.arange(np.prod(self.scenarios.horizon.shape))
        return self.steps.in_time(self.steps.cell)

    @cached_property
    def period(self) -> Index:
        """The period of each interval."""
        return self.cell // len(self.scenarios.horizon.blocks)

    @cached_property
    def period_starts(self) -> Index:
        """The first interval of each period."""
        return np.flatnonzero(np.diff(self.period, prepend=-1))

    def written(self, values: Trace) -> Array:
        """A trace as a read-only (scenario, interval) array. Each is written out only once."""
        if id(values) not in self._written:
            self._written[id(values)] = values, np.broadcast_to(self.rows(values), self.shape)
        return self._written[id(values)][1]

    def traced(self, values: Array) -> Trace:
        """The reverse of `written`."""
        if self.steps is None:
            return trace.constant(None, values.reshape(-1, 1, *self.scenarios.horizon.shape))
        return trace.shaped(self.steps, Library(np.take(values, self.steps.order, axis=1)))

    def by_cell(self, values: Array) -> Array:
        """(scenario, interval) values summed into (scenario, period, block)."""
        cells = self.scenarios.horizon.shape
        starts, cell_of_run = self._runs
        by_run = np.add.reduceat(values, starts, axis=1)
        return np.asarray(by_run @ cell_of_run).reshape(len(values), *cells)

    @cached_property
    def _runs(self) -> tuple[Index, "csr_array[np.float64]"]:
        """Where each run of intervals in one cell starts, and a (run, cell) table of its cell."""
        starts = np.flatnonzero(np.diff(self.cell, prepend=-1))
        runs, cells = len(starts), int(np.prod(self.scenarios.horizon.shape))
        places = np.arange(runs), self.cell[starts]
        return starts, csr_array((np.ones(runs), places), shape=(runs, cells))

    def rows(self, values: Trace) -> Array:
        """A trace as (scenario or 1, interval)."""
        if self.steps is not None and not trace.is_even(values):
            return self.steps.in_time(trace.rows(values, np.arange(trace.scenarios_in(values))))
        cells = self.scenarios.horizon.shape
        by_cell = flat(trace.level(values))
        by_cell = np.broadcast_to(by_cell, (len(by_cell), *cells))
        return np.take(by_cell.reshape(len(by_cell), -1), self.cell, axis=1)


def _unwritable(values: Array) -> Array:
    return np.broadcast_to(values, values.shape)


@frozen(eq=False, repr=False)
class Meter:
    """The site's meter in some of the scenarios, which a `Plant` or a `Charge` is given.

    Its arrays are read-only and have the shape (scenario, interval), in order of time. Energy is in
    MWh for the interval. In a set without intervals, each cell is one. The scenarios come a few at
    a time, so each must be treated on its own. The simulation makes meters, and a plugin only reads
    them.

    Args:
        batch: The scenarios that it covers.
        net: The site's use less the output of its plants. A plant sees it before its own output and
            that of the plants after it; a charge sees it after all.
        import_price: A function that works out the property of that name.
        export_price: A function that works out the property of that name.
        readings: The metered import and export. By default both follow from `net`.
    """

    _batch: Batch
    net: Array = field(converter=_unwritable)
    _import_price: Callable[[], Array]
    _export_price: Callable[[], Array]
    _readings: tuple[Array, Array] | None = None

    @cached_property
    def imported(self) -> Array:
        """What the site draws from the grid: `net` where it is positive."""
        imported = np.maximum(self.net, 0) if self._readings is None else self._readings[0]
        return np.broadcast_to(imported, self.net.shape)

    @cached_property
    def exported(self) -> Array:
        """What the site feeds in: `-net` where that is positive."""
        exported = self.imported - self.net if self._readings is None else self._readings[1]
        return np.broadcast_to(exported, self.net.shape)

    @property
    def demand(self) -> Array:
        """The site's use before its plants."""
        return self._batch.written(self._batch.scenarios.intervals.demand)

    @property
    def buy_price(self) -> Array:
        """The market's price."""
        return self._batch.written(self._batch.scenarios.intervals.buy_price)

    @property
    def import_price(self) -> Array:
        """What one more imported MWh costs: the supplier's price and the charges for each MWh."""
        return self._import_price()

    @property
    def export_price(self) -> Array:
        """What an exported MWh earns."""
        return self._export_price()

    @property
    def horizon(self) -> Horizon:
        """The periods and blocks."""
        return self._batch.scenarios.horizon

    @property
    def hours(self) -> float:
        """The length of an interval. MW times this are MWh. It needs intervals."""
        return self._batch.scenarios.intervals.hours

    @property
    def times(self) -> "pd.DatetimeIndex":
        """The start of each interval, on the horizon's clock. It needs intervals."""
        return self._batch.scenarios.intervals.times

    @property
    def period(self) -> Index:
        """The place of each interval's period in the horizon, (interval,)."""
        return self._batch.period

    @property
    def cell(self) -> Index:
        """The place of each interval's cell among the flattened cells, (interval,)."""
        return self._batch.cell

    def series(self, name: str) -> Array:
        """A series of the scenarios that holds energy, such as the output of panels.

        Args:
            name: Its name in the scenario set.

        Returns:
            MWh, (scenario, interval).
        """
        return self._batch.written(output_of(self._batch.scenarios, name, "A part of the site"))

    def price(self, price: Price) -> Array:
        """Write out a price for each interval.

        Args:
            price: Currency per MWh: a number, a value for each cell as for `Horizon.cells`,
                `Indexed` or `TimeOfUse`.

        Returns:
            Currency per MWh, (scenario, interval).
        """
        values = price_trace(price, self._batch.scenarios, "A price of the site")
        return np.broadcast_to(self._batch.rows(values), self.net.shape)

    def energy(self, volume: Volume) -> Array:
        """Spread a volume evenly over the intervals of each cell.

        Args:
            volume: The MWh in each cell, or a power in `MW`.

        Returns:
            MWh, (scenario, interval).
        """
        values = self._batch.scenarios.intervals.even(self.horizon.cells(volume, "A site's volume"))
        return np.broadcast_to(self._batch.rows(values), self.net.shape)

    def during(self, delivery: Selection | None) -> Mask:
        """Find the intervals that lie in some cells.

        Args:
            delivery: The cells, named as for `Horizon.select`.

        Returns:
            A flag for each interval, (interval,).
        """
        return np.asarray(self.horizon.select(delivery).ravel()[self._batch.cell])

    def total_by_period(self, values: ArrayLike) -> Array:
        """Sum over the intervals of each period.

        Args:
            values: A (scenario, interval) array, or one that broadcasts to it.

        Returns:
            The sums, (scenario, period).
        """
        return self._by_period(np.add, values)

    def highest_by_period(self, values: ArrayLike) -> Array:
        """Find the greatest value among the intervals of each period.

        Args:
            values: A (scenario, interval) array, or one that broadcasts to it.

        Returns:
            The greatest values, (scenario, period).
        """
        return self._by_period(np.maximum, values)

    def _by_period(self, operation: np.ufunc, values: ArrayLike) -> Array:
        full = np.broadcast_to(np.asarray(values, dtype=float), self.net.shape)
        return operation.reduceat(full, self._batch.period_starts, axis=1)

    def __repr__(self) -> str:
        return f"Meter({len(self.net)} scenarios, {self.net.shape[1]} intervals)"


def with_net(meter: Meter, net: Array) -> Meter:
    """The same meter with another net load."""
    return evolve(meter, net=net)
