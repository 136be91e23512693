"""A plan's cost, period by period."""

from collections.abc import Mapping
from typing import TYPE_CHECKING

import attrs
import numpy as np

from energyproc._arrays import Array, flat
from energyproc.domain.plans.evaluation import Evaluation, settlement
from energyproc.domain.risk.quantiles import quantile
from energyproc.domain.scenarios.scenario_set import ScenarioSet
from energyproc.domain.sources import prices
from energyproc.domain.sources.base import Source
from energyproc.domain.sources.contracts import Contract
from energyproc.domain.sources.decision import Decision
from energyproc.domain.sources.hedges import PPA, Forward, billed_flow
from energyproc.domain.sources.positions import Held, agreement, as_signed
from energyproc.domain.sources.shaped import Shaped, delivery_cells
from energyproc.domain.sources.supply import FullSupply

if TYPE_CHECKING:
    import pandas as pd

BAND = (0.05, 0.95)


def monthly_bill(outcome: Evaluation) -> "pd.DataFrame":
    """A row for each period: the expected cost of each source, and the whole bill.

    The columns are ("source", name), and ("bill", x) for `cost`, its 90% band from `low` to `high`,
    and the `MWh` of demand. A fee falls in an agreement's first period, and what is settled on the
    horizon's total, such as take-or-pay or a tolerance, in its last.
    """
    import pandas as pd

    axes, parts = outcome.scenarios.grid.axes, bills(outcome)
    total = sum(parts.values(), np.zeros((1, 1, len(outcome.plan.horizon.periods))))
    low, high = (quantile(flat(total), axes.probability(total.shape), level) for level in BAND)
    used = axes.mean(outcome.scenarios.grid.demand).sum(axis=1)
    whole = {"cost": axes.mean(total), "low": low, "high": high, "MWh": used}
    columns = {("source", name): axes.mean(part) for name, part in parts.items()}
    columns |= {("bill", name): values for name, values in whole.items()}
    return pd.DataFrame(columns, pd.Index(outcome.plan.horizon.periods, name="period"))


def bills(outcome: Evaluation) -> Mapping[str, Array]:
    """Each entry of `cost_by_source`, on the scenario axes by period."""
    decisions = outcome.plan.decisions
    parts = [
        _by_period(source, decisions[source.name], outcome.scenarios) for source in outcome.sources
    ]
    if outcome.imbalance is not None:
        parts.append(settlement(outcome).sum(axis=3))
    return dict(zip(outcome.cost_by_source, parts, strict=True))


def _by_period(source: Source, decision: Decision, scenarios: ScenarioSet) -> Array:
    decision = as_signed(decision) if isinstance(source, Held) else decision
    source, horizon = agreement(source), scenarios.horizon
    total = scenarios.grid.axes.lift(source.charge(decision, scenarios), 0)[..., None]
    if isinstance(source, Contract):
        energy = source.unit_price(scenarios) * decision.volume
        cells = horizon.select(source.delivery)
    elif isinstance(source, Forward | PPA | FullSupply):
        price = prices.price_trace(source.price, scenarios, source.name)
        energy = source.size(decision) * (price * billed_flow(source, scenarios)).total()
        cells = delivery_cells(source, scenarios)
    else:
        return _by_increments(source, decision, scenarios, total)
    periods = np.arange(len(cells))
    first, last = np.flatnonzero(cells.any(axis=1) | ~cells.any())[[0, -1]]
    known = energy.sum(axis=3) + source.fixed_cost * decision.signed * (periods == first)
    return np.asarray(known + (total - known.sum(axis=2, keepdims=True)) * (periods == last))


def _by_increments(
    source: Source, decision: Decision, scenarios: ScenarioSet, total: Array
) -> Array:
    """What each period's volume adds to the charge. The rest is spread over the hours."""
    horizon, charges = scenarios.horizon, []
    for count in range(len(horizon.periods)):
        so_far = (np.arange(len(horizon.periods)) < count)[:, None]
        part = attrs.evolve(
            decision,
            volume=so_far * decision.volume,
            sold=so_far * (decision.sold + 0 * decision.volume),
        )
        charges.append(scenarios.grid.axes.lift(source.charge(part, scenarios), 0)[..., None])
    running = np.concatenate(np.broadcast_arrays(*charges, total), axis=2)
    hours = np.ones(horizon.shape) if horizon.hours is None else horizon.hours + 1e-9
    cells = (
        delivery_cells(source, scenarios) if isinstance(source, Shaped) else decision.volume != 0
    )
    time = (hours * (cells | ~cells.any())).sum(axis=1)
    return np.asarray(np.diff(running, axis=2) + running[..., :1] * time / time.sum())
