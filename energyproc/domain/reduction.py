"""Scenario reduction by fast forward selection (Heitsch and Roemisch, 2003)."""

import numpy as np
from scipy.spatial.distance import cdist

from energyproc._arrays import Array, Index
from energyproc.domain import checks
from energyproc.domain.scenarios import ScenarioSet
from energyproc.errors import InputError

POOL = 4_000
"""Selection needs the distances between all candidates, so a larger set is sampled first."""
MOST = 3_000
_CHUNK = 2_000_000


def reduce(scenarios: ScenarioSet, size: int) -> ScenarioSet:
    if checks.count(size, "ScenarioSet.reduce: size", least=1) >= len(scenarios):
        return scenarios
    if size > MOST:
        raise InputError(f"ScenarioSet.reduce: size must be at most {MOST}. Solve the whole set.")
    scenarios = scenarios.possible()
    probability, scales = scenarios.probability, _scales(scenarios)
    pool, weights = np.arange(len(scenarios)), probability
    if len(pool) > (most := max(POOL, 2 * size)):
        draws = np.random.default_rng(0).choice(pool, most, p=probability)
        pool, counts = np.unique(draws, return_counts=True)
        weights = counts / most
    points = _points(scenarios, pool, scales)
    chosen = np.sort(_select(cdist(points, points), weights, size))

    # Every scenario, in the pool or not, gives its probability to the nearest one kept.
    kept, mass = points[chosen], np.zeros(len(chosen))
    parts = 1 + len(scenarios) * max(kept.shape) // _CHUNK
    for part in np.array_split(np.arange(len(scenarios)), min(parts, len(scenarios))):
        closeness = _points(scenarios, part, scales) @ kept.T - (kept**2).sum(axis=1) / 2
        mass += np.bincount(closeness.argmax(axis=1), probability[part], len(chosen))
    return scenarios.take(pool[chosen], mass)


def _select(distance: Array, weights: Array, size: int) -> Index:
    """Add the scenario that brings the kept set nearest to the whole, one at a time."""
    chosen = [int((weights @ distance).argmin())]
    nearest = distance[chosen[0]].copy()
    gain = np.zeros(len(weights))
    for rows in np.array_split(np.arange(len(weights)), 16):
        gain += weights[rows] @ np.maximum(nearest[rows, None] - distance[rows], 0)
    while len(chosen) < size and nearest.any():
        chosen.append(int(np.where(nearest > 0, gain, -np.inf).argmax()))
        moved = np.flatnonzero(distance[chosen[-1]] < nearest)
        old, new = nearest[moved, None], distance[chosen[-1], moved, None]
        gain -= weights[moved] @ (old - np.clip(distance[moved], new, old))
        nearest[moved] = new[:, 0]
    return np.array(chosen)


def _scales(scenarios: ScenarioSet) -> list[tuple[Array, Array, float]]:
    """Each array with its mean and a unit. Demand, the prices and each series vary alike in it."""
    grid, scaled = scenarios.grid, []
    for group in (
        [grid.demand],
        [grid.buy_price, grid.sell_price],
        *([s] for s in grid.series.values()),
    ):
        varying = [
            (data, grid.axes.mean(data)) for data in group if np.ptp(data, axis=(0, 1)).any()
        ]
        variance = sum(grid.axes.mean((data - mean) ** 2).sum() for data, mean in varying)
        scaled += [(data, mean, float(np.sqrt(variance))) for data, mean in varying]
    return scaled


def _points(
    scenarios: ScenarioSet, which: Index, scales: list[tuple[Array, Array, float]]
) -> Array:
    rows, columns = np.unravel_index(which, scenarios.grid.axes.shape)
    parts = [
        ((data[rows % data.shape[0], columns % data.shape[1]] - mean) / unit).reshape(
            len(which), -1
        )
        for data, mean, unit in scales
    ]
    return np.hstack([np.zeros((len(which), 1)), *parts])
