"""Prices of agreements: fixed, or by a formula such as an index to the market."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from functools import partial
from typing import TypeAlias

import numpy as np
from attrs import evolve, field, frozen
from attrs.converters import optional

from energyproc._arrays import BLOCK, Array, Mask
from energyproc._pickles import public
from energyproc.domain import checks
from energyproc.domain.cache import Cache
from energyproc.domain.intervals import trace
from energyproc.domain.intervals.trace import Trace
from energyproc.domain.scenarios.scenario_set import ScenarioSet
from energyproc.domain.time import cells
from energyproc.domain.time.cells import Frozen, PerCell
from energyproc.domain.time.horizon import Horizon
from energyproc.domain.time.steps import Steps
from energyproc.domain.value import Term
from energyproc.errors import InputError, suggest

_INDEXED: Cache[Trace] = Cache()


class Formula(Term, ABC):
    """A price that is more than a number for each cell. `what` names it in errors."""

    __slots__ = ()

    @property
    def follows_market(self) -> bool:
        """Whether it moves with `buy_price`, so that forwards can hedge it."""
        return False

    @property
    def fixed_share(self) -> float:
        """The share of a delivery at this price that counts towards the hedge ratio."""
        return 1.0

    @property
    def is_quoted(self) -> bool:
        """Whether it is fixed only on a later day, at that day's quote."""
        return False

    def for_delivery(self, hours: Callable[[], Array]) -> "Formula":
        """The same price for a source with its own delivery and profile. Most prices ignore that.

        Args:
            hours: Gives the hours in which that source delivers, (periods, blocks).
        """
        return self

    @abstractmethod
    def by_interval(self, scenarios: ScenarioSet, what: str) -> Trace:
        """The price in every interval.

        Args:
            scenarios: The scenarios of demand and prices, with their horizon.
            what: How an error message names the value.

        Returns:
            Currency per MWh, as a `Trace`.
        """

    @abstractmethod
    def shifted(self, amount: float, horizon: Horizon) -> "Formula":
        """The same formula with an amount added to every price that it gives.

        Args:
            amount: Currency per MWh.
            horizon: The periods and blocks of the problem.

        Returns:
            A formula of the same kind.
        """


Price: TypeAlias = PerCell | Formula
"""Currency per MWh: a value for each cell, `Indexed`, `TimeOfUse`, `Quoted` or `Tranches`."""

FrozenPrice: TypeAlias = Frozen | Formula


def freeze_price(price: Price) -> FrozenPrice:
    return price if isinstance(price, Formula) else cells.freeze(price)


@public
@frozen(eq=False, repr=False)
class Indexed(Formula):
    """A price that follows the market: `factor * buy_price + spread`, between `floor` and `cap`.

    `spread`, `cap` and `floor` are in currency per MWh, each a number or a value for each cell.

    Args:
        spread: What is added to the market's price.
        cap: The highest price. By default there is none.
        floor: The lowest price. By default there is none.
        per: The mean of `buy_price` that it follows: that of each `"interval"`, clock `"hour"`,
            `"cell"` or `"period"`. Means are over time.
        factor: What the market's price is multiplied by.
        on: The name of one of the scenarios' `indices`, such as `"gas"`, which it follows instead
            of `buy_price`.

    Example:
        ```python
        horizon = ep.Horizon(["Jan"], ["base"])
        scenarios = ep.ScenarioSet(horizon, demand=100, buy_price=[[[70]], [[150]]])
        capped = ep.Contract("A", price=ep.Indexed(spread=4, cap=120), max_volume=100)
        assert capped.unit_price(scenarios).ravel().tolist() == [74, 120]
        ```
    """

    spread: Frozen = field(default=0.0, converter=cells.freeze, validator=cells.is_price)
    cap: Frozen | None = field(
        default=None, converter=optional(cells.freeze), validator=cells.is_optional_price
    )
    floor: Frozen | None = field(
        default=None, converter=optional(cells.freeze), validator=cells.is_optional_price
    )
    per: str = field(default="cell", validator=checks.one_of("cell", "interval", "hour", "period"))
    factor: float = field(default=1.0, validator=checks.validator(checks.positive))
    on: str | None = field(
        default=None, kw_only=True, validator=checks.validator(checks.text, optional=True)
    )

    def __attrs_post_init__(self) -> None:
        if isinstance(self.floor, float) and isinstance(self.cap, float) and self.floor > self.cap:
            raise InputError(f"Indexed: floor {self.floor:g} exceeds cap {self.cap:g}.")

    @property
    def follows_market(self) -> bool:
        """Whether it follows `buy_price`, so that forwards can hedge it."""
        return self.on is None

    @property
    def fixed_share(self) -> float:
        """None of it counts towards the hedge ratio, even with a cap."""
        return 0.0

    def by_interval(self, scenarios: ScenarioSet, what: str) -> Trace:
        """The price in every interval.

        Args:
            scenarios: The scenarios of demand and prices, with their horizon.
            what: How an error message names the value.

        Returns:
            Currency per MWh, as a `Trace`.
        """
        spot = self._followed(scenarios, what)
        steps = trace.steps_of(spot)
        spread, floor, cap = self._terms(scenarios.horizon, what)
        if steps is None or self.per in ("cell", "period"):
            market = self._market_by_cell(scenarios, what)
            return trace.constant(steps, np.clip(self.factor * market + spread, floor, cap))

        def formula() -> Trace:
            market = self.factor * spot
            if self.per == "hour" and steps.hours < 1:
                market = market.map(partial(_hourly_means, steps))
            if self.floor is None and self.cap is None:
                return market + spread
            low, high = (steps.in_time(limit.ravel()[steps.cell]) for limit in (floor, cap))
            return (market + spread).map(partial(np.clip, a_min=low, a_max=high))

        return _INDEXED.get((self, spot), formula)

    def shifted(self, amount: float, horizon: Horizon) -> "Indexed":
        """The same index with an amount added to its spread, its cap and its floor.

        Args:
            amount: Currency per MWh.
            horizon: The periods and blocks of the problem.

        Returns:
            A new `Indexed`.
        """
        spread = _plus(self.spread, amount, horizon)
        cap, floor = (
            None if term is None else _plus(term, amount, horizon)
            for term in (self.cap, self.floor)
        )
        return evolve(self, spread=spread, cap=cap, floor=floor)

    def _followed(self, scenarios: ScenarioSet, what: str) -> Trace:
        if self.on is None:
            return scenarios.intervals.buy_price
        if self.on not in (indices := scenarios.intervals.indices):
            raise InputError(
                f"{what} follows {self.on!r}, but the scenarios have no such index. Pass it in "
                f"indices=. {suggest(self.on, indices)}"
            )
        return indices[self.on]

    def _market_by_cell(self, scenarios: ScenarioSet, what: str) -> Array:
        grid, horizon = scenarios.grid, scenarios.horizon
        market = grid.buy_price if self.on is None else grid.indices[self.on]
        if self.per != "period" or len(horizon.blocks) == 1:
            return market
        if horizon.hours is None:
            raise InputError(
                f"{what} follows each period's mean over time, but the horizon does not know its "
                "hours. Use Horizon.monthly, or pass hours= to Horizon."
            )
        is_empty_period = horizon.hours.sum(axis=BLOCK, keepdims=True) == 0
        hours = np.where(is_empty_period, 1.0, horizon.hours)  # its blocks then count alike
        shares = hours / hours.sum(axis=BLOCK, keepdims=True)
        return np.asarray((market * shares).sum(axis=BLOCK, keepdims=True))

    def _terms(self, horizon: Horizon, what: str) -> tuple[Array, Array, Array]:
        """The spread, the floor and the cap in each cell."""
        floor = np.full(horizon.shape, -np.inf)
        if self.floor is not None:
            floor = horizon.cells(self.floor, f"{what} floor")
        cap = np.full(horizon.shape, np.inf)
        if self.cap is not None:
            cap = horizon.cells(self.cap, f"{what} cap")
        if (crossed := floor > cap).any():
            raise InputError(f"{what}: floor exceeds cap in {horizon.label(crossed.argmax())}.")
        return horizon.cells(self.spread, f"{what} spread"), floor, cap


def _hourly_means(steps: Steps, prices: Array) -> Array:
    """(scenario, interval) prices, each replaced by the mean of its clock hour."""
    is_first = (steps.times.minute == 0) & (steps.times.second == 0)
    starts = np.union1d([0], np.flatnonzero(is_first))
    lengths = np.diff(starts, append=len(steps))
    return np.repeat(np.add.reduceat(prices, starts, axis=1) / lengths, lengths, axis=1)


def _check(price: object, what: str) -> None:
    if not isinstance(price, Formula):
        cells.check(price, what)


is_price = checks.validator(_check)
is_optional_price = checks.validator(_check, optional=True)


def price_on(price: Price, scenarios: ScenarioSet, what: str) -> Array:
    """A price in every cell, on the scenario axes: what an even delivery pays."""
    return trace.level(price_trace(price, scenarios, what))


def price_trace(price: Price, scenarios: ScenarioSet, what: str) -> Trace:
    """A price in every interval."""
    if isinstance(price, Formula):
        return price.by_interval(scenarios, what)
    steps = trace.steps_of(scenarios.intervals.buy_price)
    return trace.constant(steps, scenarios.horizon.cells(price, what))


def for_delivery(price: FrozenPrice, hours: Callable[[], Array]) -> FrozenPrice:
    return price.for_delivery(hours) if isinstance(price, Formula) else price


def base_hours(horizon: Horizon, cells: Mask | bool = True) -> Array:
    """The hours of base load in some cells. Cells of unknown length count alike."""
    return np.asarray(cells * (np.ones(horizon.shape) if horizon.hours is None else horizon.hours))


def is_quoted(price: object) -> bool:
    return isinstance(price, Formula) and price.is_quoted


def follows_market(price: Price) -> bool:
    return isinstance(price, Formula) and price.follows_market


def fixed_share(price: Price) -> float:
    return price.fixed_share if isinstance(price, Formula) else 1.0


def shifted(price: FrozenPrice, amount: float, horizon: Horizon) -> FrozenPrice:
    """A price with an amount added to it, and to any cap and floor."""
    if isinstance(price, Formula):
        return price.shifted(amount, horizon)
    return _plus(price, amount, horizon)


def _plus(price: Frozen, amount: float, horizon: Horizon) -> Frozen:
    return price + amount if isinstance(price, float) else horizon.cells(price) + amount


def bill(price: Array, volume: Array) -> Array:
    """Price times volume, summed over the cells. Either may lie on the scenario axes."""
    total: Array = np.einsum("...pb,...pb->...", price, volume)
    return total


def bill_by_period(price: Array, volume: Array) -> Array:
    """Price times volume, summed over the blocks of each period."""
    total: Array = np.einsum("...pb,...pb->...p", price, volume)
    return total


def mean_prices(
    price: Price, flow: Trace, scenarios: ScenarioSet, what: str
) -> tuple[float, float] | None:
    """What a MWh of a flow is expected to cost at a price, and to be worth on the market."""

    def expected(values: Trace) -> float:
        return float(scenarios.grid.axes.mean(values.total()).sum())

    if not (volume := expected(flow)):
        return None
    paid = expected(price_trace(price, scenarios, what) * flow)
    worth = expected(scenarios.intervals.buy_price * flow)
    return paid / volume, worth / volume
