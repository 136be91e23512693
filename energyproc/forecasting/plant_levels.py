"""How much more or less a plant yields than the weeks in the library show."""

import numpy as np

from energyproc._arrays import Array
from energyproc.domain.time.horizon import Horizon

_BY_YEAR, _BY_MONTH = 0.05, 0.08
"""The spread of a plant's output beyond what a few years of weeks show, by year and by month."""
VARIANCE = _BY_YEAR**2 + _BY_MONTH**2


def plant_surplus(n: int, horizon: Horizon, rng: np.random.Generator) -> Array:
    """The logarithm of a factor on a plant's output, (n, periods, 1)."""
    yearly = rng.normal(0, _BY_YEAR, (n, 1, 1))
    return np.asarray(yearly + rng.normal(0, _BY_MONTH, (n, len(horizon.periods), 1)))


def unit_factor(surplus: Array, power: float) -> Array:
    """A plant's factor to some power, scaled to a mean of 1."""
    return np.asarray(np.exp(power * surplus - power**2 * VARIANCE / 2))


def expected_factor(seen: Array, power: float) -> Array:
    """The mean of `unit_factor` in a later month, given the surplus of some, (n, 1, 1).

    Those tell how good the whole year is, by Bayes' rule for a normal mean.
    """
    variance_left = 1 / (1 / _BY_YEAR**2 + seen.shape[1] / _BY_MONTH**2)
    yearly = variance_left * seen.sum(axis=1, keepdims=True) / _BY_MONTH**2
    variance_gone = _BY_YEAR**2 - variance_left
    return np.asarray(np.exp(power * yearly - power**2 * variance_gone / 2))
