"""Prices of agreements: fixed, or indexed to the market."""

import numpy as np
from attrs import field, frozen

from energyproc._arrays import Array
from energyproc.domain import cells, checks
from energyproc.domain.cells import PerCell
from energyproc.domain.scenarios import ScenarioSet
from energyproc.domain.value import Term
from energyproc.errors import InputError

_optional = checks.validator(cells.check, optional=True)


@frozen(eq=False, repr=False)
class Indexed(Term):
    """A price that follows the market: `buy_price + spread`, held between `floor` and `cap`."""

    spread: PerCell = field(default=0.0, converter=cells.freeze, validator=cells.is_price)
    cap: PerCell = field(default=None, converter=cells.freeze, validator=_optional)
    floor: PerCell = field(default=None, converter=cells.freeze, validator=_optional)

    def __attrs_post_init__(self) -> None:
        if isinstance(self.floor, float) and isinstance(self.cap, float) and self.floor > self.cap:
            raise InputError(f"Indexed: floor {self.floor:g} exceeds cap {self.cap:g}.")


def _check(price: PerCell | Indexed, what: str) -> None:
    if not isinstance(price, Indexed):
        cells.check(price, what)


is_price = checks.validator(_check)


def price_on(price: PerCell | Indexed, scenarios: ScenarioSet, what: str) -> Array:
    """A price in every cell, on the scenario axes."""
    horizon = scenarios.horizon
    if not isinstance(price, Indexed):
        return horizon.cells(price, what)[None, None]
    floor = -np.inf if price.floor is None else horizon.cells(price.floor, f"{what} floor")
    cap = np.inf if price.cap is None else horizon.cells(price.cap, f"{what} cap")
    if np.any(crossed := np.greater(floor, cap)):
        raise InputError(f"{what}: floor exceeds cap in {horizon.label(np.argmax(crossed))}.")
    spread = horizon.cells(price.spread, f"{what} spread")
    return np.clip(scenarios.grid.buy_price + spread, floor, cap)


def bill(price: Array, volume: Array) -> Array:
    """Price times volume, summed over the cells. Either may lie on the scenario axes."""
    total: Array = np.einsum("...pb,...pb->...", price, volume)
    return total
