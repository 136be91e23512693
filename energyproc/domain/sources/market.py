"""Purchases and sales on the market."""

from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, ClassVar

import attrs
import numpy as np
from attrs import field, frozen
from attrs.converters import optional

from energyproc._arrays import BLOCK, Array
from energyproc._pickles import public
from energyproc.domain.lines import MWH, Line, total_of
from energyproc.domain.scenarios.scenario_set import ScenarioSet
from energyproc.domain.sources.base import Source
from energyproc.domain.sources.decision import MARKET, Decision
from energyproc.domain.sources.later import least_volume
from energyproc.domain.sources.limits import outside, reached
from energyproc.domain.sources.prices import bill, bill_by_period
from energyproc.domain.time import cells
from energyproc.domain.time.cells import FrozenVolume
from energyproc.domain.time.horizon import Horizon
from energyproc.domain.value import Value

if TYPE_CHECKING:
    from energyproc.domain.plans.evaluation import Evaluation


@public
@frozen(eq=False, repr=False)
class Market(Value, Source):
    """Purchases and sales at the scenarios' prices. Sales never exceed own production.

    The plan fixes the volumes in advance, and the price that they fetch depends on the scenario.
    Its name in a plan is `"market"`.

    Args:
        buy_limit: The most MWh bought in each cell, or a power in `MW`. The default is no limit.
        sell_limit: The most MWh sold in each cell, or a power in `MW`. By default all own
            production may be sold.

    Example:
        ```python
        horizon = ep.Horizon(["Jan"], ["base"])
        scenarios = ep.ScenarioSet(horizon, demand=100, buy_price=[[[70]], [[110]]])
        problem = ep.Problem(scenarios, [ep.Market()], reliability=ep.ExpectedDemand())
        plan = problem.solve().plan
        assert np.allclose(plan.bought, 100)
        assert np.allclose(problem.evaluate(plan).costs, [7_000, 11_000])
        ```
    """

    buy_limit: FrozenVolume | None = field(
        default=None, converter=optional(cells.freeze_volume), validator=cells.is_optional_volume
    )
    sell_limit: FrozenVolume | None = field(
        default=None, converter=optional(cells.freeze_volume), validator=cells.is_optional_volume
    )

    limit_name: ClassVar[str] = "buy_limit"

    @property
    def name(self) -> str:
        return MARKET

    @property
    def is_offer(self) -> bool:
        return False

    @property
    def is_market(self) -> bool:
        return True

    def limits(self, horizon: Horizon) -> tuple[Array, Array]:
        """The limits on trading, cell by cell.

        Args:
            horizon: The periods and blocks of the problem.

        Returns:
            The most MWh bought and the most sold, each (periods, blocks) and infinite where there
            is no limit.
        """

        def by_cell(limit: FrozenVolume | None, what: str) -> Array:
            return np.full(horizon.shape, np.inf) if limit is None else horizon.cells(limit, what)

        buy = by_cell(self.buy_limit, "Market: buy_limit")
        sell = by_cell(self.sell_limit, "Market: sell_limit")
        return buy, sell

    def validate(self, scenarios: ScenarioSet, sources: Sequence[Source]) -> None:
        self.limits(scenarios.horizon)

    def charge(self, decision: Decision, scenarios: ScenarioSet) -> Array:
        sold = np.broadcast_to(decision.sold, decision.volume.shape)
        grid = scenarios.grid
        return bill(grid.buy_price, decision.volume) - bill(grid.sell_price, sold)

    def charge_by_period(self, decision: Decision, scenarios: ScenarioSet) -> Array:
        axes = scenarios.grid.axes
        return axes.listed(total_of(self.ledger_lines(decision, scenarios), axes))

    def ledger_lines(self, decision: Decision, scenarios: ScenarioSet) -> list[Line]:
        grid, bought = scenarios.grid, decision.volume
        sold = np.broadcast_to(decision.sold, bought.shape)
        return [
            Line("purchases", bill_by_period(grid.buy_price, bought), bought.sum(axis=BLOCK), MWH),
            Line("sales", -bill_by_period(grid.sell_price, sold), -sold.sum(axis=BLOCK), MWH),
        ]

    def fixed_price_volume(self, decision: Decision, scenarios: ScenarioSet) -> Array:
        """Sales count against the hedge ratio, as own output that is sold hedges no demand."""
        return np.broadcast_to(-decision.sold, decision.volume.shape)

    def violations(self, decision: Decision, outcome: "Evaluation") -> Iterator[str]:
        plan = outcome.plan
        buy_limit, sell_limit = self.limits(plan.horizon)
        plants = (source.name for source in outcome.sources if source.own_production)
        produced = sum(least_volume(plan.decisions[name]) for name in plants)
        yield from outside(self, plan.horizon, decision.volume, 0, buy_limit)
        yield from outside(self, plan.horizon, plan.sold, 0, np.minimum(sell_limit, produced))

    def tidy(self, decision: Decision) -> Decision:
        both = np.minimum(decision.volume, decision.sold)
        return attrs.evolve(decision, volume=decision.volume - both, sold=decision.sold - both)

    def binding(self, outcome: "Evaluation") -> Iterator[str]:
        buy_limit, sell_limit = self.limits(outcome.plan.horizon)
        yield from reached(self, outcome.plan.bought, buy_limit, "buy_limit")
        yield from reached(self, outcome.plan.sold, sell_limit, "sell_limit")
