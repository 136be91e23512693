"""Prices by cell: a random walk about the forward curve, at a pace that is itself uncertain."""

import numpy as np
from attrs import field, frozen

from energyproc._arrays import Array, read_only
from energyproc.domain.time.horizon import Horizon
from energyproc.domain.value import Value
from energyproc.forecasting.seasonal import hours_of, months_of
from energyproc.forecasting.swings import FLOOR, monthly_sizes

USUAL_STEP, USUAL_MONTHS = 0.17, 24
"""The monthly step of the logarithm is shrunk toward this, as if seen for so many more months."""
LASTING = 0.85
"""How much of a month's change stays. The rest is that month's weather."""
WEATHER, BLOCKS = 0.7, 0.5
"""What passes with the month, in steps: for all blocks, and for each on its own."""
PACES = (0.45, 0.75, 1.1, 2.0)
"""Equally likely multiples of the step. A calm past does not promise a calm year."""
_MEMORY = 12
_WIDEST = 1.4
"""The logarithm's spread levels off here: further out, the mean would rest on a few draws."""


@frozen(eq=False, repr=False)
class PriceForecast(Value):
    """Each cell's mean is the curve's. `known` is the curve's date, in months since 1970."""

    curve: Array = field(converter=read_only)
    known: float
    step: float

    @classmethod
    def fit(cls, past: Horizon, prices: Array, curve: Array, known: float) -> "PriceForecast":
        hours, months = hours_of(past, "prices"), months_of(past, "prices", gaps=True)
        _, size = monthly_sizes(prices, hours)
        changes = (np.diff(np.log(size)) ** 2 / np.diff(months))[-_MEMORY:]
        variance = (LASTING**2 * changes.sum() + USUAL_MONTHS * USUAL_STEP**2) / (
            len(changes) + USUAL_MONTHS
        )
        return cls(curve, known, float(np.sqrt(variance)))

    def paths(self, horizon: Horizon, n: int, rng: np.random.Generator) -> Array:
        """`n` draws of the prices, (n, periods, blocks)."""
        ahead = np.maximum(months_of(horizon, "prices") + 0.5 - self.known, 0)
        steps = np.sqrt(np.diff(ahead, prepend=0))[:, None] * rng.standard_normal(
            (n, len(ahead), 1)
        )
        weather = WEATHER * rng.standard_normal(steps.shape) + BLOCKS * rng.standard_normal(
            (n, *horizon.shape)
        )
        spread = np.sqrt(ahead + WEATHER**2 + BLOCKS**2)[:, None]
        standard = (steps.cumsum(axis=1) + weather) / spread
        width = _WIDEST * np.tanh(self.step * rng.choice(PACES, (n, 1, 1)) * spread / _WIDEST)
        change = np.expm1(width * standard - width**2 / 2)
        return np.asarray(
            self.curve + np.maximum(self.curve, FLOOR * np.abs(self.curve).mean()) * change
        )
