"""Two batteries: one that trades at day-ahead prices, and one behind a site's meter."""

from collections.abc import Iterator
from functools import partial
from typing import ClassVar

import numpy as np
from attrs import field, frozen
from numpy.typing import NDArray

import energyproc as ep
from energyproc.extend import Meter, Plant, Shaped, Trace

Array = NDArray[np.float64]


@frozen(eq=False, repr=False)
class Battery(Shaped):
    """It starts and ends each day empty, and earns the most that it can in between.

    A day's prices are known the day before, so its schedule for each MW is fixed in a scenario.
    The problem's `Imbalance` settles what it draws and gives.

    Args:
        name: Unique within a problem.
        price: The lease of one MW for the whole horizon.
        max_mw: The most power on offer.
        duration: The whole hours that it takes to fill at that power.
        efficiency: The part of what it draws that it gives back.
    """

    price: float
    max_mw: float = field(kw_only=True)
    duration: int = field(default=2, kw_only=True)
    efficiency: float = field(default=0.88, kw_only=True)

    size_name: ClassVar[str] = "mw"

    def __attrs_post_init__(self) -> None:
        _check(
            self,
            ("price", np.isfinite(self.price), "a finite number"),
            ("max_mw", 0 <= self.max_mw < np.inf, "0 or more"),
            ("duration", self.duration in range(1, 13), "a whole number of hours from 1 to 12"),
            ("efficiency", 0 < self.efficiency <= 1, "in (0, 1], such as 0.88"),
        )

    def sizes(self) -> tuple[float, float, None]:
        return 0, self.max_mw, None

    def unit_cost_by_period(self, scenarios: ep.ScenarioSet) -> Array:
        """The lease is paid as time passes."""
        horizon = scenarios.horizon
        hours = (horizon.cells(ep.MW(1)) * self.delivery_cells(horizon)).sum(axis=1)
        return np.asarray(self.price * hours / hours.sum())

    def fixed_price_volume(self, decision: ep.Decision, scenarios: ep.ScenarioSet) -> Array:
        """It moves energy within a day, and fixes the price of none."""
        return np.zeros(scenarios.horizon.shape)

    def unit_output(self, scenarios: ep.ScenarioSet) -> Trace:
        intervals, cells = scenarios.intervals, scenarios.horizon.select(self.delivery)
        if (cells != cells[:, :1]).any():
            raise ep.InputError(f"Battery {self.name!r}: delivery must be whole periods.")
        lengths = np.unique(intervals.times.date, return_counts=True)[1]
        levels = round(self.duration / intervals.hours)
        run = partial(_run, lengths=lengths, levels=levels, efficiency=self.efficiency)
        return intervals.hours * intervals.buy_price.map(run)


def _run(prices: Array, lengths: NDArray[np.intp], levels: int, efficiency: float) -> Array:
    """The MW given in each interval, by dynamic programming over the state of charge."""
    power = np.empty_like(prices)
    for places in _days(lengths):
        days = prices[:, places]
        worth = np.full((levels + 3, *days.shape[:2]), -np.inf)  # with a wall at either end
        worth[1], moves = 0, []
        for price in np.moveaxis(days, 2, 0)[::-1]:
            options = np.stack([worth[1:-1], worth[2:] - price, worth[:-2] + efficiency * price])
            worth[1:-1] = options.max(axis=0)
            moves.append(np.array([0, 1, -1])[options.argmax(axis=0)])
        charge = np.zeros((1, *days.shape[:2]), dtype=np.intp)
        for interval, move in zip(places.T, moves[::-1], strict=True):
            step = np.take_along_axis(move, charge, 0)
            charge += step
            power[:, interval] = np.where(step < 0, efficiency, -step)[0]
    return power


def _days(lengths: NDArray[np.intp]) -> Iterator[NDArray[np.intp]]:
    """(day, interval) places, for the days of each length that daylight saving makes."""
    starts = np.cumsum(lengths) - lengths
    return (starts[lengths == length, None] + np.arange(length) for length in np.unique(lengths))


@frozen
class SiteBattery(Plant):
    """It stores the site's surplus, and gives it back as soon as the site would import.

    It starts empty, and knows only its own charge and the load of the present interval.

    Args:
        name: Unique within a problem.
        mw: The most power that it draws or gives.
        duration: The hours that it takes to fill at that power.
        efficiency: The part of what it draws that it gives back.
        shave_above: The import in MW that it tries not to pass.
        reserve: With `shave_above`, the part of its capacity that is kept for peaks alone, and is
            refilled from the grid.
        fixed_cost: Paid once, for the horizon.
    """

    name: str
    mw: float
    duration: float = field(default=2, kw_only=True)
    efficiency: float = field(default=0.88, kw_only=True)
    shave_above: float | None = field(default=None, kw_only=True)
    reserve: float = field(default=0.5, kw_only=True)
    fixed_cost: float = field(default=0.0, kw_only=True)

    def __attrs_post_init__(self) -> None:
        _check(
            self,
            ("mw", 0 <= self.mw < np.inf, "0 or more"),
            ("duration", 0 < self.duration < np.inf, "a number of hours above 0"),
            ("efficiency", 0 < self.efficiency <= 1, "in (0, 1], such as 0.88"),
            ("shave_above", self.shave_above is None or self.shave_above >= 0, "0 MW or more"),
            ("reserve", 0 <= self.reserve <= 1, "in [0, 1], such as 0.5"),
        )

    def check(self, scenarios: ep.ScenarioSet) -> None:
        if not scenarios.intervals.is_dated:
            raise ep.InputError(
                f"SiteBattery {self.name!r} needs hours or shorter intervals. Make the scenarios "
                "with ScenarioSet.from_series or with forecast."
            )

    def output(self, meter: Meter) -> Array:
        """`stored` counts the MWh as they were drawn, so the loss is taken on the way out."""
        power, capacity = self.mw * meter.hours, self.mw * self.duration
        limit = np.inf if self.shave_above is None else self.shave_above * meter.hours
        reserve = 0 if self.shave_above is None else self.reserve * capacity

        output, stored = np.empty(meter.net.shape[::-1]), np.zeros(len(meter.net))
        for interval, net in enumerate(np.ascontiguousarray(meter.net.T)):
            for_peak = np.minimum(net - limit, self.efficiency * stored)
            for_load = np.minimum(net, self.efficiency * (stored - reserve))
            given = np.minimum(np.maximum(np.maximum(for_peak, for_load), 0), power)

            surplus = np.minimum(-net, capacity - stored)
            refill = np.minimum(limit - net, reserve - stored)
            drawn = np.minimum(np.maximum(np.maximum(surplus, refill), 0), power)

            stored += drawn - given / self.efficiency
            output[interval] = given - drawn
        return output.T


def _check(battery: Battery | SiteBattery, *rules: tuple[str, bool, str]) -> None:
    for name, is_right, rule in rules:
        if not is_right:
            who = f"{type(battery).__name__} {battery.name!r}"
            raise ep.InputError(f"{who}: {name} must be {rule}, not {getattr(battery, name)}.")


@ep.hookimpl
def energyproc_components() -> dict[str, type]:
    return {"Battery": Battery, "SiteBattery": SiteBattery}
