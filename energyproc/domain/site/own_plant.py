"""A plant that the buyer runs."""

from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, ClassVar

from attrs import field, frozen

from energyproc._arrays import Array
from energyproc._pickles import public
from energyproc.domain import checks
from energyproc.domain.scenarios.scenario_set import ScenarioSet
from energyproc.domain.sources.base import Source, outside, reached
from energyproc.domain.sources.decision import Decision
from energyproc.domain.sources.prices import bill, bill_by_period
from energyproc.domain.time import cells
from energyproc.domain.time.cells import PerCell
from energyproc.domain.time.horizon import Horizon
from energyproc.domain.value import Value

if TYPE_CHECKING:
    from energyproc.domain.plans.evaluation import Evaluation


@public
@frozen(eq=False, repr=False)
class SelfProducer(Value, Source):
    """A plant that the buyer runs.

    Args:
        name: Unique within a problem.
        capacity: The most MWh in each cell.
        cost: The cost of a MWh in each cell.
        max_total: The most MWh over the horizon, as for a fuel or emission limit.
    """

    name: str = field(validator=checks.is_name)
    capacity: PerCell = field(converter=cells.freeze, validator=cells.is_volume)
    cost: PerCell = field(converter=cells.freeze, validator=cells.is_price)
    max_total: float | None = field(default=None, kw_only=True, validator=checks.is_optional_amount)

    own_production: ClassVar[bool] = True

    @property
    def is_offer(self) -> bool:
        return False

    def terms(self, horizon: Horizon) -> tuple[Array, Array]:
        """The capacity and the unit cost in each cell."""
        who = checks.owner(self)
        capacity = horizon.cells(self.capacity, f"{who}: capacity")
        return capacity, horizon.cells(self.cost, f"{who}: cost")

    def validate(self, scenarios: ScenarioSet, sources: Sequence[Source]) -> None:
        self.terms(scenarios.horizon)

    def charge(self, decision: Decision, scenarios: ScenarioSet) -> Array:
        return bill(self.terms(scenarios.horizon)[1], decision.volume)

    def charge_by_period(self, decision: Decision, scenarios: ScenarioSet) -> Array:
        return bill_by_period(self.terms(scenarios.horizon)[1], decision.volume)

    def fixed_price_volume(self, decision: Decision, scenarios: ScenarioSet) -> Array:
        return decision.volume

    def violations(self, decision: Decision, outcome: "Evaluation") -> Iterator[str]:
        horizon, total = outcome.plan.horizon, decision.volume.sum()
        yield from outside(self, horizon, decision.volume, 0, self.terms(horizon)[0])
        if self.max_total is not None and checks.exceeds(total, self.max_total):
            yield f"{checks.owner(self)}: {total:.9g} MWh in all is above max_total."

    def binding(self, outcome: "Evaluation") -> Iterator[str]:
        volume = outcome.plan[self.name]
        yield from reached(self, volume, self.terms(outcome.plan.horizon)[0], "capacity")
        if self.max_total and checks.meets(volume.sum(), self.max_total):
            yield f"{checks.owner(self)} is at its max_total of {self.max_total:,g} MWh."
