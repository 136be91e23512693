"""A source made dearer, to find the price at which it breaks even."""

from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

import attrs
import numpy as np
from attrs import frozen
from numpy.typing import ArrayLike

from energyproc.domain.intervals.trace import Trace
from energyproc.domain.scenarios.scenario_set import ScenarioSet
from energyproc.domain.sources.base import Source, Wrapper
from energyproc.domain.sources.contracts import Contract
from energyproc.domain.sources.decision import Decision
from energyproc.domain.sources.hedges import PPA, Forward
from energyproc.domain.sources.prices import Indexed
from energyproc.domain.sources.supply import FullSupply

if TYPE_CHECKING:
    from energyproc.domain.plans.evaluation import Evaluation


@frozen(eq=False)
class Surcharged(Wrapper):
    """A plugin's source with an amount added for each MWh that it delivers."""

    source: Source
    amount: float

    def charge(self, decision: Decision, scenarios: ScenarioSet) -> ArrayLike:
        lift = scenarios.grid.axes.lift
        energy = lift(self.delivered(decision, scenarios), 2).sum(axis=(2, 3))
        return np.asarray(lift(self.source.charge(decision, scenarios), 0) + self.amount * energy)

    def delivered(self, decision: Decision, scenarios: ScenarioSet) -> ArrayLike:
        return self.source.delivered(decision, scenarios)

    def delivered_by_interval(self, decision: Decision, scenarios: ScenarioSet) -> Trace:
        return self.source.delivered_by_interval(decision, scenarios)

    def violations(self, decision: Decision, outcome: "Evaluation") -> Iterable[str]:
        return self.source.violations(decision, outcome)


def dearer(source: Source, amount: float, scenarios: ScenarioSet) -> Source:
    """A source with an amount added to its price per MWh, and to any cap and floor."""
    if not isinstance(source, Contract | Forward | PPA | FullSupply):
        return Surcharged(source, amount)
    price, cells = source.price, scenarios.horizon.cells
    if not isinstance(price, Indexed):
        return attrs.evolve(source, price=cells(price) + amount)
    parts = {name: getattr(price, name) for name in ("spread", "cap", "floor")}
    moved: dict[str, Any] = {
        name: cells(part) + amount for name, part in parts.items() if part is not None
    }
    return attrs.evolve(source, price=attrs.evolve(price, **moved))
