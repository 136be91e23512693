"""Settlement of the difference between supply and the demand that comes."""

import logging

import numpy as np
from attrs import field, frozen

from energyproc._arrays import Array
from energyproc.domain import checks
from energyproc.domain.components import Component
from energyproc.domain.scenarios import ScenarioSet

log = logging.getLogger(__name__)


@frozen
class Imbalance(Component):
    """A shortfall is bought above the market price, and a surplus is resold below it.

    Args:
        premium: A shortfall costs `buy_price + premium * abs(buy_price)`.
        discount: A surplus earns `sell_price - discount * abs(sell_price)`.
    """

    premium: float = field(validator=checks.is_amount)
    discount: float = field(validator=checks.is_amount)

    def __attrs_post_init__(self) -> None:
        for name, part in (("premium", self.premium), ("discount", self.discount)):
            if part > 1:
                log.warning(
                    "Imbalance: a %s of %g is %g%% of the price. For %g%%, write %g.",
                    *(name, part, 100 * part, part, part / 100),
                )

    def prices(self, scenarios: ScenarioSet) -> tuple[Array, Array]:
        """The price of a shortfall and of a surplus, on the scenario axes."""
        buy, sell = scenarios.grid.buy_price, scenarios.grid.sell_price
        return buy + self.premium * np.abs(buy), sell - self.discount * np.abs(sell)

    def charge(self, gap: Array, scenarios: ScenarioSet) -> Array:
        """The cost of settling `gap`, which is demand less supply on the scenario axes."""
        short, surplus = self.prices(scenarios)
        return np.asarray((np.where(gap > 0, short, surplus) * gap).sum(axis=(2, 3)))
