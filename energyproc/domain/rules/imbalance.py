"""Settlement of the difference between supply and the demand that comes."""

import logging

import numpy as np
from attrs import field, frozen

from energyproc._arrays import BLOCK, Array
from energyproc._pickles import public
from energyproc.domain import checks
from energyproc.domain.cache import Cache
from energyproc.domain.component import Component
from energyproc.domain.intervals import trace
from energyproc.domain.intervals.trace import Trace
from energyproc.domain.lines import MWH, Line
from energyproc.domain.scenarios.scenario_set import ScenarioSet
from energyproc.domain.value import overrides
from energyproc.errors import InputError

log = logging.getLogger(__name__)


_RATES: Cache[tuple[Trace, Trace]] = Cache()


@public
@frozen
class Imbalance(Component):
    """The settlement of the open position: a shortfall is bought, and a surplus is resold.

    Each interval is settled on its own. `Imbalance(0, 0)` leaves the rest on the spot market.

    Args:
        premium: A share of the price, such as 0.2 for 20%. A shortfall costs `buy_price + premium *
            abs(buy_price)`.
        discount: A share of the price. A surplus earns `sell_price - discount * abs(sell_price)`.

    Example:
        ```python
        horizon = ep.Horizon(["Jan"], ["base"])
        scenarios = ep.ScenarioSet(horizon, demand=[[[90]], [[110]]], buy_price=100)
        problem = ep.Problem(scenarios, [ep.Market()], imbalance=ep.Imbalance(0.5, 0.1))
        assert np.allclose(problem.solve().plan.supply, 110)  # being short costs more
        ```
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
        """The prices at which an open position is settled in each cell.

        Args:
            scenarios: The scenarios of demand and prices, with their horizon.

        Returns:
            The price of a shortfall and that of a surplus, each on the two scenario axes of `Grid`.
        """
        buy, sell = scenarios.grid.buy_price, scenarios.grid.sell_price
        return buy + self.premium * np.abs(buy), sell - self.discount * np.abs(sell)

    def charge(self, gap: Array, scenarios: ScenarioSet) -> Array:
        """The cost of settling an open position cell by cell.

        Args:
            gap: The open position, which is demand less supply in MWh, on the two scenario axes of
                `Grid`.
            scenarios: The scenarios of demand and prices, with their horizon.

        Returns:
            Money, on those axes.
        """
        short, surplus = self.prices(scenarios)
        return np.asarray((np.where(gap > 0, short, surplus) * gap).sum(axis=(2, 3)))


def rates(imbalance: Imbalance, scenarios: ScenarioSet) -> tuple[Trace, Trace]:
    """In each interval, the price of a surplus, and how much more that of a shortfall is."""
    intervals = scenarios.intervals
    if not intervals.is_dated:
        short, surplus = imbalance.prices(scenarios)
        return trace.constant(None, surplus), trace.constant(None, short - surplus)
    if overrides(imbalance, Imbalance, "prices", "charge"):
        raise InputError(
            f"{type(imbalance).__name__} has prices of its own by cell, which cannot settle "
            "intervals. Use Imbalance itself, or scenarios without intervals."
        )

    def make() -> tuple[Trace, Trace]:
        buy, sell = intervals.buy_price, intervals.sell_price
        premium, discount = imbalance.premium, imbalance.discount
        if buy is sell and not (premium or discount):
            return sell, 0 * sell
        surplus_price = sell
        if discount:
            surplus_price = trace.pointwise(lambda s: s - discount * abs(s), sell, degree=1)
        spread = trace.pointwise(
            lambda b, s: b - s + premium * abs(b) + discount * abs(s), buy, sell, degree=1
        )
        return surplus_price, spread

    return _RATES.get((imbalance, scenarios), make)


def settle(imbalance: Imbalance, open_position: Trace, scenarios: ScenarioSet) -> Array:
    """What settling demand less supply costs in each cell, on the scenario axes."""
    surplus_price, spread = rates(imbalance, scenarios)
    at_surplus_price = (surplus_price * open_position).total()
    # The spread is paid only where the position is short. A spread of 0 needs no such search.
    where_short = None if trace.is_zero(spread) else open_position
    return at_surplus_price + (spread * open_position).total(where=where_short)


def settlement_lines(
    imbalance: Imbalance, open_position: Trace, scenarios: ScenarioSet
) -> list[Line]:
    """The same by period, as the shortfall that is bought and the surplus that is resold."""
    surplus_price, spread = rates(imbalance, scenarios)

    def line(label: str, price: Trace, where: Trace) -> Line:
        cost, mwh = trace.totals_where(where, [price * open_position, open_position])
        return Line(label, cost.sum(axis=BLOCK), mwh.sum(axis=BLOCK), MWH)

    return [
        line("shortfall", surplus_price + spread, open_position),
        line("surplus", surplus_price, -open_position),
    ]
