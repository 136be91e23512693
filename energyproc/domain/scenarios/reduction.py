"""Scenario reduction by fast forward selection (Heitsch and Roemisch, 2003)."""

import numpy as np

from energyproc._arrays import Array, Index
from energyproc.domain.scenarios.forwards import Curves
from energyproc.domain.scenarios.grid import Grid
from energyproc.errors import InputError

POOL = 4_000
"""Selection needs the distances between all candidates, so a larger set is sampled first."""
MOST = 3_000
"""The most scenarios that can be selected."""
_CHUNK = 2_000_000
"""About this many distances are held at a time when probabilities are handed over."""


def representatives(grid: Grid, curves: Curves | None, size: int) -> tuple[Index, Array]:
    """At most `size` scenarios, and the probability that each stands for."""
    from scipy.spatial.distance import cdist

    if size > MOST:
        raise InputError(f"ScenarioSet.reduce: size must be at most {MOST}. Solve the whole set.")
    probability = grid.axes.probability(grid.axes.shape)
    scales = _scales(grid, curves)
    pool, weights = np.arange(len(probability)), probability
    if len(pool) > (most := max(POOL, 2 * size)):
        draws = np.random.default_rng(0).choice(pool, most, p=probability)
        pool, counts = np.unique(draws, return_counts=True)
        weights = counts / most
    points = _points(grid, pool, scales)
    chosen = np.sort(_select(cdist(points, points), weights, size))

    # Every scenario, in the pool or not, gives its probability to the nearest one kept.
    kept = points[chosen]
    mass = np.zeros(len(chosen))
    parts = 1 + len(probability) * max(kept.shape) // _CHUNK
    for part in np.array_split(np.arange(len(probability)), min(parts, len(probability))):
        closeness = _points(grid, part, scales) @ kept.T - (kept**2).sum(axis=1) / 2
        mass += np.bincount(closeness.argmax(axis=1), probability[part], len(chosen))
    return pool[chosen], mass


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


def _scales(grid: Grid, curves: Curves | None) -> list[tuple[Array, Array, float]]:
    """Each array with its mean and a unit. Demand, the prices and each series vary alike in it."""
    groups = [[grid.demand], [grid.buy_price, grid.sell_price]]
    groups += [[named] for named in (*grid.series.values(), *grid.indices.values())]
    if curves is not None and curves.are_given:
        groups.append([curves.on(place) for place in range(len(curves.dates))])
    scaled = []
    for group in groups:
        varying = [
            (data, grid.axes.mean(data)) for data in group if np.ptp(data, axis=(0, 1)).any()
        ]
        variance = sum(grid.axes.mean((data - mean) ** 2).sum() for data, mean in varying)
        scaled += [(data, mean, float(np.sqrt(variance))) for data, mean in varying]
    return scaled


def _points(grid: Grid, which: Index, scales: list[tuple[Array, Array, float]]) -> Array:
    """Some scenarios as (scenario, coordinate), between which distances are measured."""
    rows, columns = np.unravel_index(which, grid.axes.shape)
    coordinates = [np.zeros((len(which), 1))]  # so that there is one even if nothing varies
    for data, mean, unit in scales:
        values = data[rows % data.shape[0], columns % data.shape[1]]
        coordinates.append(((values - mean) / unit).reshape(len(which), -1))
    return np.hstack(coordinates)
