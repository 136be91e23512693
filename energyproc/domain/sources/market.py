"""Own production and the market."""

from collections.abc import Iterator, Sequence
from typing import ClassVar

import attrs
import numpy as np
from attrs import field, frozen

from energyproc._arrays import Array
from energyproc.domain import checks
from energyproc.domain.plans.evaluation import Evaluation
from energyproc.domain.plans.plan import MARKET, Decision
from energyproc.domain.scenarios.scenario_set import ScenarioSet
from energyproc.domain.sources.base import Source, outside, reached
from energyproc.domain.sources.prices import bill
from energyproc.domain.time import cells
from energyproc.domain.time.cells import PerCell
from energyproc.domain.time.horizon import Horizon
from energyproc.domain.value import Value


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

    def terms(self, horizon: Horizon) -> tuple[Array, Array]:
        """The capacity and the unit cost in each cell."""
        who = checks.owner(self)
        capacity = horizon.cells(self.capacity, f"{who}: capacity")
        return capacity, horizon.cells(self.cost, f"{who}: cost")

    def validate(self, scenarios: ScenarioSet, sources: Sequence[Source]) -> None:
        self.terms(scenarios.horizon)

    def charge(self, decision: Decision, scenarios: ScenarioSet) -> Array:
        return bill(self.terms(scenarios.horizon)[1], decision.volume)

    def violations(self, decision: Decision, outcome: Evaluation) -> Iterator[str]:
        horizon, total = outcome.plan.horizon, decision.volume.sum()
        yield from outside(self, horizon, decision.volume, 0, self.terms(horizon)[0])
        if self.max_total is not None and checks.exceeds(total, self.max_total):
            yield f"{checks.owner(self)}: {total:.9g} MWh in all is above max_total."

    def binding(self, outcome: Evaluation) -> Iterator[str]:
        volume = outcome.plan[self.name]
        yield from reached(self, volume, self.terms(outcome.plan.horizon)[0], "capacity")
        if self.max_total and checks.meets(volume.sum(), self.max_total):
            yield f"{checks.owner(self)} is at its max_total of {self.max_total:,g} MWh."


@frozen(eq=False, repr=False)
class Market(Value, Source):
    """Purchases and sales at the scenarios' prices. Sales never exceed own production.

    Its name in a plan is `"market"`.

    Args:
        buy_limit: The most MWh bought in each cell.
        sell_limit: The most MWh sold in each cell.
    """

    buy_limit: PerCell = field(
        default=None, converter=cells.freeze, validator=cells.is_optional_volume
    )
    sell_limit: PerCell = field(
        default=None, converter=cells.freeze, validator=cells.is_optional_volume
    )

    limit_name: ClassVar[str] = "buy_limit"

    @property
    def name(self) -> str:
        return MARKET

    def limits(self, horizon: Horizon) -> tuple[Array, Array]:
        """The most bought and the most sold in each cell; infinite where there is no limit."""
        buy, sell = (
            np.full(horizon.shape, np.inf) if limit is None else horizon.cells(limit, what)
            for what, limit in (
                ("Market: buy_limit", self.buy_limit),
                ("Market: sell_limit", self.sell_limit),
            )
        )
        return buy, sell

    def validate(self, scenarios: ScenarioSet, sources: Sequence[Source]) -> None:
        self.limits(scenarios.horizon)

    def charge(self, decision: Decision, scenarios: ScenarioSet) -> Array:
        sold = np.broadcast_to(decision.sold, decision.volume.shape)
        grid = scenarios.grid
        return bill(grid.buy_price, decision.volume) - bill(grid.sell_price, sold)

    def violations(self, decision: Decision, outcome: Evaluation) -> Iterator[str]:
        plan = outcome.plan
        buy_limit, sell_limit = self.limits(plan.horizon)
        produced = sum(plan[source.name] for source in outcome.sources if source.own_production)
        yield from outside(self, plan.horizon, decision.volume, 0, buy_limit)
        yield from outside(self, plan.horizon, plan.sold, 0, np.minimum(sell_limit, produced))

    def tidy(self, decision: Decision) -> Decision:
        both = np.minimum(decision.volume, decision.sold)
        return attrs.evolve(decision, volume=decision.volume - both, sold=decision.sold - both)

    def binding(self, outcome: Evaluation) -> Iterator[str]:
        buy_limit, sell_limit = self.limits(outcome.plan.horizon)
        yield from reached(self, outcome.plan.bought, buy_limit, "buy_limit")
        yield from reached(self, outcome.plan.sold, sell_limit, "sell_limit")
