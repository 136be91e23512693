"""Values by cell, summed or averaged by period for plots and sheets."""

from collections.abc import Iterable

import numpy as np

from energyproc._arrays import Array, flat
from energyproc.domain.plans.billing import BAND
from energyproc.domain.risk.quantiles import quantile
from energyproc.domain.scenarios.scenario_set import ScenarioSet
from energyproc.domain.time.horizon import Horizon
from energyproc.errors import InputError, suggest


def cell_weights(horizon: Horizon, is_price: bool, block: str | None = None) -> Array:
    """How each cell counts towards its period: energy is summed, and prices averaged by hours."""
    if block is not None and block not in horizon.blocks:
        raise InputError(f"There is no block {block!r}. {suggest(block, horizon.blocks)}")
    if block is not None:
        return np.ones(horizon.shape) * [name == block for name in horizon.blocks]
    if not is_price:
        return np.ones(horizon.shape)
    hours = np.ones(horizon.shape) if horizon.hours is None else horizon.hours + 1e-12
    return np.asarray(hours / hours.sum(axis=1, keepdims=True))


def quantiles(
    scenarios: ScenarioSet, data: Array, weights: Array, levels: Iterable[float]
) -> list[Array]:
    """Of data on the scenario axes, by period."""
    by_period = (flat(data) * weights).sum(axis=2)
    probability = scenarios.grid.axes.probability(data.shape)
    return [quantile(by_period, probability, level) for level in levels]


def mean_and_band(scenarios: ScenarioSet, is_price: bool) -> list[Array]:
    """Of the purchase price or the demand, by period: the mean, and the 5% and 95% quantiles."""
    grid, weights = scenarios.grid, cell_weights(scenarios.horizon, is_price)
    data = grid.buy_price if is_price else grid.demand
    mean = (grid.axes.mean(data) * weights).sum(axis=1)
    return [mean, *quantiles(scenarios, data, weights, BAND)]
