"""Components that studies add to a problem, to ask what would be otherwise."""

from collections.abc import Iterable, Iterator
from typing import Any

import attrs
import numpy as np
from attrs import frozen
from numpy.typing import ArrayLike

from energyproc.domain.intervals.trace import Trace
from energyproc.domain.plans.evaluation import Evaluation
from energyproc.domain.plans.plan import Decision
from energyproc.domain.rules.constraints import Required
from energyproc.domain.scenarios.scenario_set import ScenarioSet
from energyproc.domain.sources.base import Constraint, Source, Wrapper
from energyproc.domain.sources.contracts import Contract
from energyproc.domain.sources.hedges import PPA, Forward
from energyproc.domain.sources.prices import Indexed
from energyproc.domain.sources.supply import FullSupply


@frozen
class Forced(Required):
    """Signed for the sake of a question, so that it is no slip if it then delivers nothing."""


@frozen
class Unsigned(Constraint):
    names: tuple[str, ...]

    def violations(self, outcome: Evaluation) -> Iterator[str]:
        return (f"{name!r} is signed." for name in self.names if name in outcome.plan.contracts)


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

    def violations(self, decision: Decision, outcome: Evaluation) -> Iterable[str]:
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
