"""Prices by cell: a level that wanders about the forward curve, at a pace that is uncertain."""

import numpy as np
from attrs import evolve, field, frozen

from energyproc._arrays import Array, Index, read_only
from energyproc.domain.time.horizon import Horizon
from energyproc.domain.value import Value
from energyproc.forecasting.seasonal import hours_of, months_of
from energyproc.forecasting.swings import FLOOR, monthly_sizes

USUAL_STEP, USUAL_MONTHS = 0.17, 24
"""The monthly step of the logarithm is shrunk toward this, as if seen for so many more months."""
LASTING = 0.85
"""How much of a month's change stays. The rest is that month's weather."""
PERSISTENCE = 0.94
"""How much of a step is left after each further month, as crises pass."""
WALK = 1 / 3
"""The monthly step of what never reverts, in steps."""
RUN, RUN_MONTHS = 2.0, 6
"""Prices also run one way for months on end: by so many steps, mostly within so many months."""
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
    weather: float = WEATHER

    def less_weather(self, explained: float) -> "PriceForecast":
        """Without the weather that plants account for: a share of the monthly changes' variance."""
        of_changes = 1 + WALK**2 + 2 * self.weather**2
        left = self.weather**2 - explained * of_changes / 2
        return evolve(self, weather=float(np.sqrt(max(left, 0))))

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
        months = months_of(horizon, "prices")
        return self.prices(months, *self.shocks(months, len(horizon.blocks), n, rng))

    def shocks(
        self, months: Index, blocks: int, n: int, rng: np.random.Generator
    ) -> tuple[Array, Array]:
        """Normal shocks to the logarithm for a step of 1, (n, months, blocks), and each pace."""
        root = np.linalg.cholesky(self.covariance(months))
        common = rng.standard_normal((n, len(months))) @ root.T
        own = BLOCKS * rng.standard_normal((n, len(months), blocks))
        return common[..., None] + own, rng.choice(PACES, (n, 1, 1))

    def prices(self, months: Index, shocks: Array, pace: Array) -> Array:
        width = self.width(months, pace)
        return self.moved(np.expm1(width * (shocks / self.spread(months)) - width**2 / 2))

    def moved(self, change: Array) -> Array:
        """The curve after a relative change. One near zero moves as if it were further off."""
        size = np.maximum(self.curve, FLOOR * np.abs(self.curve).mean())
        return np.asarray(self.curve + size * change)

    def covariance(self, months: Index) -> Array:
        """Of the part of the shocks that all blocks share."""
        ahead = np.maximum(months + 0.5 - self.known, 0)
        return _level_covariance(ahead) + (self.weather**2 + 1e-9) * np.eye(len(ahead))

    def spread(self, months: Index) -> Array:
        """The standard deviation of a shock, (months, 1)."""
        return np.asarray(np.sqrt(np.diag(self.covariance(months)) + BLOCKS**2)[:, None])

    def width(self, months: Index, pace: Array | float) -> Array:
        """The standard deviation of the price's logarithm at some pace, (..., months, 1)."""
        return np.asarray(_WIDEST * np.tanh(self.step * pace * self.spread(months) / _WIDEST))


def _level_covariance(ahead: Array) -> Array:
    """Of the level between some times, in months from the curve's date, for a step of 1."""
    shared, apart = np.minimum.outer(ahead, ahead), np.abs(np.subtract.outer(ahead, ahead))
    reverting = PERSISTENCE**apart * (1 - PERSISTENCE ** (2 * shared)) / (1 - PERSISTENCE**2)
    run = RUN * (1 - np.exp(-ahead / RUN_MONTHS))
    return np.asarray(reverting + WALK**2 * shared + np.outer(run, run))
