"""What makes an offer dearer, to find the price or the fee at which it breaks even."""

from collections.abc import Iterable
from typing import TYPE_CHECKING

import numpy as np
from attrs import frozen

from energyproc._arrays import BLOCK, Array
from energyproc.domain.scenarios.scenario_set import ScenarioSet
from energyproc.domain.sources.base import Source, Wrapper, dated_charge
from energyproc.domain.sources.decision import Decision
from energyproc.domain.time.horizon import Horizon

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


@frozen
class LumpSum(Source):
    """Money that is paid in any case, in the period at the place `period`."""

    name: str
    amount: float
    period: int

    @property
    def is_offer(self) -> bool:
        return False

    def charge(self, decision: Decision, scenarios: ScenarioSet) -> float:
        return self.amount

    def charge_by_period(self, decision: Decision, scenarios: ScenarioSet) -> Array:
        return self.by_period(scenarios.horizon)

    def by_period(self, horizon: Horizon) -> Array:
        return np.where(np.arange(len(horizon.periods)) == self.period, self.amount, 0.0)

    def violations(self, decision: Decision, outcome: "Evaluation") -> Iterable[str]:
        return ()
