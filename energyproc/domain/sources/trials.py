"""Sources that break-evens and marginal costs add to a problem, to ask what would be otherwise."""

from collections.abc import Iterable
from typing import TYPE_CHECKING

import numpy as np
from attrs import frozen

from energyproc._arrays import BLOCK, Array
from energyproc.domain.scenarios.scenario_set import ScenarioSet
from energyproc.domain.sources.base import Source, dated_charge
from energyproc.domain.sources.decision import Decision
from energyproc.domain.sources.wrapper import Wrapper

if TYPE_CHECKING:
    from energyproc.domain.plans.evaluation import Evaluation


@frozen(eq=False)
class Surcharged(Wrapper):
    """A source that cannot reprice itself, with an amount added for each MWh that it delivers."""

    source: Source
    amount: float

    def charge(self, decision: Decision, scenarios: ScenarioSet) -> Array:
        own = scenarios.grid.axes.lift(self.source.charge(decision, scenarios), 0)
        return np.asarray(own + self._surcharge(decision, scenarios).sum(axis=-1))

    def charge_by_period(self, decision: Decision, scenarios: ScenarioSet) -> Array | None:
        if (own := dated_charge(self.source, decision, scenarios)) is None:
            return None
        return scenarios.grid.axes.listed(own + self._surcharge(decision, scenarios))

    def _surcharge(self, decision: Decision, scenarios: ScenarioSet) -> Array:
        """On the scenario axes by period."""
        delivered = scenarios.grid.axes.lift(self.delivered(decision, scenarios), 2)
        return np.asarray(self.amount * delivered.sum(axis=BLOCK))


@frozen(eq=False)
class Extra(Source):
    """Energy by cell and money by period that come in any case.

    If it `is_priced`, rows of its name hold its volume, and their duals are that energy's worth.
    """

    name: str
    volume: Array
    cost: Array
    is_priced: bool = False

    @property
    def is_offer(self) -> bool:
        return False

    def charge(self, decision: Decision, scenarios: ScenarioSet) -> float:
        return float(self.cost.sum())

    def charge_by_period(self, decision: Decision, scenarios: ScenarioSet) -> Array:
        return self.cost

    def violations(self, decision: Decision, outcome: "Evaluation") -> Iterable[str]:
        return ()
