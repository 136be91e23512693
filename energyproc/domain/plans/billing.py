"""A plan's cost, period by period."""

import logging
from collections.abc import Mapping
from typing import TYPE_CHECKING

import numpy as np
from attrs import frozen

from energyproc._arrays import BLOCK, Array, flat
from energyproc.domain import checks
from energyproc.domain.plans.evaluation import Evaluation
from energyproc.domain.risk.quantiles import quantile
from energyproc.domain.sources.base import undated

if TYPE_CHECKING:
    import pandas as pd

log = logging.getLogger(__name__)

BAND = (0.05, 0.95)


@frozen(eq=False)
class Ledger:
    """The entries of `cost_by_source`, each on the scenario axes by period.

    Attributes:
        entries: An entry is NaN throughout if its source cannot date its cost.
        omissions: The reason for each such entry.
    """

    entries: Mapping[str, Array]
    omissions: Mapping[str, str]
    periods: int

    @classmethod
    def of(cls, outcome: Evaluation) -> "Ledger":
        periods = len(outcome.plan.horizon.periods)
        unknown = np.full((1, 1, periods), np.nan)
        dated = outcome._charges_by_period
        omissions = {s.name: undated(s) for s in outcome.sources if dated[s.name] is None}
        entries = {name: unknown if cost is None else cost for name, cost in dated.items()}
        return cls(entries, omissions, periods)

    @property
    def total(self) -> Array:
        """The whole bill, on the scenario axes by period."""
        return sum(self.entries.values(), np.zeros((1, 1, self.periods)))

    def without_omissions(self) -> "Ledger":
        """The entries that are known."""
        known = {name: cost for name, cost in self.entries.items() if name not in self.omissions}
        return Ledger(known, {}, self.periods)


def monthly_bill(outcome: Evaluation) -> "pd.DataFrame":
    """The expected bill of a plan, period by period and source by source.

    A fee falls in an agreement's first period. What is settled on the horizon's total, such as
    take-or-pay or a tolerance, falls in its last. If a plugin's source cannot date its cost, its
    column and the whole bill are NaN, and a warning gives the reason.

    Args:
        outcome: A plan's evaluation, from `Problem.evaluate`.

    Returns:
        A row for each period. The columns `("source", name)` hold each source's expected cost.
        Under `"bill"` are the whole `cost`, its 90% band from `low` to `high`, and the `MWh` of
        demand.

    Example:
        ```python
        horizon = ep.Horizon(["Jan", "Feb"], ["base"])
        scenarios = ep.ScenarioSet(horizon, demand=100, buy_price=90)
        offer = ep.Contract("A", price=80, max_volume=100, fixed_cost=500)
        problem = ep.Problem(scenarios, [offer], reliability=ep.ExpectedDemand())
        bill = ep.monthly_bill(problem.evaluate(problem.solve().plan))
        assert np.allclose(bill["bill", "cost"], [8_500, 8_000])
        ```
    """
    checks.instance(outcome, "monthly_bill: outcome", Evaluation, "solution.evaluation")
    ledger = Ledger.of(outcome)
    for reason in ledger.omissions.values():
        log.warning("The bill by period is incomplete. %s", reason)
    return bill_table(outcome, ledger)


def bill_table(outcome: Evaluation, ledger: Ledger) -> "pd.DataFrame":
    """`monthly_bill`, of a ledger that is already drawn up."""
    import pandas as pd

    axes, total = outcome.scenarios.grid.axes, ledger.total
    probability = axes.probability(total.shape)
    low, high = (quantile(flat(total), probability, level) for level in BAND)
    demand = axes.mean(outcome.scenarios.grid.demand).sum(axis=BLOCK)

    by_source = {("source", name): axes.mean(cost) for name, cost in ledger.entries.items()}
    whole = {
        ("bill", "cost"): axes.mean(total),
        ("bill", "low"): low,
        ("bill", "high"): high,
        ("bill", "MWh"): demand,
    }
    return pd.DataFrame(by_source | whole, pd.Index(outcome.plan.horizon.periods, name="period"))
