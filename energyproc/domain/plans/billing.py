"""A plan's cost, period by period."""

import logging
from typing import TYPE_CHECKING

import numpy as np

from energyproc._arrays import BLOCK, flat
from energyproc.domain import checks
from energyproc.domain.plans.evaluation import Evaluation, ledger_of
from energyproc.domain.risk.quantiles import quantile

if TYPE_CHECKING:
    import pandas as pd

log = logging.getLogger(__name__)

BAND = (0.05, 0.95)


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
    ledger, bill = ledger_of(outcome), dated_bill(outcome)
    for name, reason in ledger.omissions.items():
        log.warning("The bill by period is incomplete. %s", reason)
        bill.loc[:, [("source", name), *(("bill", key) for key in ("cost", "low", "high"))]] = (
            np.nan
        )
    return bill


def dated_bill(outcome: Evaluation) -> "pd.DataFrame":
    """`monthly_bill`, in which a cost that cannot be dated counts as 0."""
    import pandas as pd

    ledger = ledger_of(outcome)
    axes, total = outcome.scenarios.grid.axes, ledger.dated_total
    probability = axes.probability(total.shape)
    low, high = (quantile(flat(total), probability, level) for level in BAND)
    demand = axes.mean(outcome.scenarios.grid.demand).sum(axis=BLOCK)

    costs = {name: ledger.dated.get(name, 0 * total[:1, :1]) for name in ledger.entries}
    by_source = {("source", name): axes.mean(cost) for name, cost in costs.items()}
    whole = {
        ("bill", "cost"): axes.mean(total),
        ("bill", "low"): low,
        ("bill", "high"): high,
        ("bill", "MWh"): demand,
    }
    return pd.DataFrame(by_source | whole, pd.Index(outcome.plan.horizon.periods, name="period"))
