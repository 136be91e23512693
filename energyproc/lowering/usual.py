"""The sizes of a problem's numbers, by which the model is put into units of its own."""

import numpy as np
from attrs import frozen

from energyproc._arrays import Array
from energyproc.domain.scenarios.scenario_set import ScenarioSet

_LEAST_BILL = 1000
"""Gaps are absolute below an objective of 1, which must be little beside the bill."""


@frozen
class Usual:
    """The mean absolute MWh of a cell and price of a MWh, and the bill that those make."""

    demand: float
    price: float
    bill: float

    @classmethod
    def of(cls, scenarios: ScenarioSet) -> "Usual":
        def size(values: Array) -> float:
            return float(scenarios.grid.axes.mean(np.abs(values)).mean()) or 1.0

        demand, price = size(scenarios.grid.demand), size(scenarios.grid.buy_price)
        return cls(demand, price, demand * price * float(np.prod(scenarios.horizon.shape)))

    @property
    def money(self) -> float:
        """The amount that is 1 in the model's objective: less than 1 only if the bill is small."""
        return float(min(1, 2 ** np.floor(np.log2(self.bill / _LEAST_BILL))))

    @property
    def energy(self) -> float:
        """The MWh that are worth about that amount."""
        return self.money / self.price
