"""Quantiles and tails of weighted scenarios, along the first axis."""

import numpy as np
from numpy.typing import ArrayLike

from energyproc._arrays import Array
from energyproc.domain.checks import LEVEL_TOLERANCE


def quantile(values: Array, probability: Array, level: ArrayLike) -> Array:
    """The smallest value whose cumulative probability reaches `level`, within 1e-9."""
    is_possible = probability > 0
    values, probability = values[is_possible], probability[is_possible]
    falling = np.argsort(-values, axis=0)
    tail_mass = 1 - np.asarray(level) + LEVEL_TOLERANCE
    is_in_tail = np.cumsum(probability[falling], axis=0) <= tail_mass
    rank = np.minimum(is_in_tail.sum(axis=0, keepdims=True), len(values) - 1)
    scenario = np.take_along_axis(falling, rank, axis=0)
    return np.asarray(np.take_along_axis(values, scenario, axis=0)[0])


def tail_weights(values: Array, probability: Array, mass: float) -> Array:
    """Weights that average the greatest values, up to the probability `mass`."""
    order = np.argsort(-values, axis=0)
    ranked = probability[order]
    before = np.cumsum(ranked, axis=0) - ranked
    weights = np.empty_like(ranked)
    np.put_along_axis(weights, order, np.clip(mass - before, 0, ranked), 0)
    return np.asarray(weights / weights.sum(axis=0))
