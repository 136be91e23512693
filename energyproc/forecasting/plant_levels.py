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
