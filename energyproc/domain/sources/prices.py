"""Prices of agreements: fixed, or indexed to the market."""

from functools import partial
from numbers import Real

import numpy as np
from attrs import evolve, field, frozen

from energyproc._arrays import Array
from energyproc._pickles import public
from energyproc.domain import checks
from energyproc.domain.cache import Cache
from energyproc.domain.intervals import trace
from energyproc.domain.intervals.trace import Trace
from energyproc.domain.scenarios.scenario_set import ScenarioSet
from energyproc.domain.time import cells
from energyproc.domain.time.cells import PerCell
from energyproc.domain.time.horizon import Horizon
from energyproc.domain.value import Term
from energyproc.errors import InputError

_COLLARED: Cache[Trace] = Cache()


@public
@frozen(eq=False, repr=False)
class Indexed(Term):
    """A price that follows the market: `buy_price + spread`, held between `floor` and `cap`.

    With `per="cell"` it follows each cell's mean price, and with `"interval"` each interval's.
    """

    spread: PerCell = field(default=0.0, converter=cells.freeze, validator=cells.is_price)
    cap: PerCell = field(default=None, converter=cells.freeze, validator=cells.is_optional_price)
    floor: PerCell = field(default=None, converter=cells.freeze, validator=cells.is_optional_price)
    per: str = field(default="cell", validator=checks.one_of("cell", "interval"))

    def __attrs_post_init__(self) -> None:
        if isinstance(self.floor, float) and isinstance(self.cap, float) and self.floor > self.cap:
            raise InputError(f"Indexed: floor {self.floor:g} exceeds cap {self.cap:g}.")


def _check(price: PerCell | Indexed, what: str) -> None:
    if not isinstance(price, Indexed):
        cells.check(price, what)


is_price = checks.validator(_check)


def price_on(price: PerCell | Indexed, scenarios: ScenarioSet, what: str) -> Array:
    """A price in every cell, on the scenario axes: what an even delivery pays."""
    if not isinstance(price, Indexed):
        return scenarios.horizon.cells(price, what)[None, None]
    spread, floor, cap = _terms(price, scenarios, what)
    if price.per == "interval" and scenarios.intervals.is_dated:
        return price_trace(price, scenarios, what).mean()
    return np.clip(scenarios.grid.buy_price + spread, floor, cap)


def price_trace(price: PerCell | Indexed, scenarios: ScenarioSet, what: str) -> Trace:
    """A price in every interval."""
    spot = scenarios.intervals.buy_price
    steps = trace.steps_of(spot)
    if not (isinstance(price, Indexed) and price.per == "interval" and steps):
        return trace.constant(steps, price_on(price, scenarios, what))
    spread, *limits = _terms(price, scenarios, what)
    if price.floor is None and price.cap is None:
        return spot + spread
    floor, cap = (steps.in_time(limit.ravel()[steps.cell]) for limit in limits)
    clip = partial(np.clip, a_min=floor, a_max=cap)
    return _COLLARED.get((price, scenarios), lambda: (spot + spread).map(clip))


def _terms(price: Indexed, scenarios: ScenarioSet, what: str) -> tuple[Array, Array, Array]:
    horizon = scenarios.horizon
    floor, cap = (
        np.full(horizon.shape, none) if limit is None else horizon.cells(limit, f"{what} {name}")
        for name, limit, none in (("floor", price.floor, -np.inf), ("cap", price.cap, np.inf))
    )
    if (crossed := floor > cap).any():
        raise InputError(f"{what}: floor exceeds cap in {horizon.label(crossed.argmax())}.")
    return horizon.cells(price.spread, f"{what} spread"), floor, cap


def bill(price: Array, volume: Array) -> Array:
    """Price times volume, summed over the cells. Either may lie on the scenario axes."""
    total: Array = np.einsum("...pb,...pb->...", price, volume)
    return total


def bill_by_period(price: Array, volume: Array) -> Array:
    """Price times volume, summed over the blocks of each period."""
    total: Array = np.einsum("...pb,...pb->...p", price, volume)
    return total


def follows_market(price: PerCell | Indexed) -> bool:
    return isinstance(price, Indexed)


def shifted(price: PerCell | Indexed, amount: float, horizon: Horizon) -> PerCell | Indexed:
    """A price with an amount added to it, and to any cap and floor."""
    if not isinstance(price, Indexed):
        return price + amount if isinstance(price, Real) else horizon.cells(price) + amount
    terms = {"spread": price.spread, "cap": price.cap, "floor": price.floor}
    moved: dict[str, PerCell] = {
        name: shifted(term, amount, horizon) for name, term in terms.items() if term is not None
    }
    return evolve(price, **moved)


def mean_prices(
    price: PerCell | Indexed, flow: Trace, scenarios: ScenarioSet, what: str
) -> tuple[float, float] | None:
    """What a MWh of a flow is expected to cost at a price, and to be worth on the market."""

    def expected(values: Trace) -> float:
        return float(scenarios.grid.axes.mean(values.total()).sum())

    if not (volume := expected(flow)):
        return None
    paid = expected(price_trace(price, scenarios, what) * flow)
    worth = expected(scenarios.intervals.buy_price * flow)
    return paid / volume, worth / volume
