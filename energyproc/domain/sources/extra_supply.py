"""Energy for nothing, whose worth is the marginal cost of demand."""

from collections.abc import Iterable
from typing import TYPE_CHECKING

from attrs import frozen

from energyproc._arrays import Array
from energyproc.domain.scenarios.scenario_set import ScenarioSet
from energyproc.domain.sources.base import Source
from energyproc.domain.sources.decision import Decision

if TYPE_CHECKING:
    from energyproc.domain.plans.evaluation import Evaluation

EXTRA_SUPPLY = "the supply that finds the marginal cost"


@frozen(eq=False)
class ExtraSupply(Source):
    """Delivers `volume`. Rows of its name hold it at that, and their duals are its worth."""

    volume: Array
    name: str = EXTRA_SUPPLY

    def charge(self, decision: Decision, scenarios: ScenarioSet) -> float:
        return 0.0

    def violations(self, decision: Decision, outcome: "Evaluation") -> Iterable[str]:
        return ()
