"""Demand by cell, with bands as wide as real sites need."""

import numpy as np
from attrs import field, frozen

from energyproc._arrays import Array, read_only
from energyproc._pickles import public
from energyproc.domain import checks
from energyproc.domain.time.calendar import mean_price
from energyproc.domain.time.cells import PerCell
from energyproc.domain.time.horizon import Horizon
from energyproc.domain.value import Value
from energyproc.errors import InputError
from energyproc.forecasting.process import Process
from energyproc.forecasting.seasonal import LEAST_MONTHS, check_blocks, hours_of, months_of

USUAL_NOISE, USUAL_MONTHS = 0.05, 6
"""A site's noise is shrunk toward this, as if it had been seen for so many more months."""
FREEDOM = 4
"""Of the Student-t tails. Most years are calm, and a few bring a new wing or a closure."""
_TOGETHER = 0.8
"""The usual correlation of the noise between blocks."""
_WILDEST = 8
"""No year's noise is more than this many times the usual, which keeps a sample's mean steady."""
_NEAR_ZERO = 0.05
"""Where power falls to this part of its mean, errors are no longer in proportion to it."""


@public
@frozen(eq=False, repr=False)
class DemandForecast(Value):
    """Mean power as a level that walks, plus seasons and noise, with Student-t tails.

    It works in logarithms, unless net demand comes near zero or below.
    """

    _blocks: tuple[str, ...]
    _process: Process
    _noise: Array = field(converter=read_only)
    _unit: float | None
    """The MW of one unit, if errors are not in proportion to the level."""
    _least: float

    @classmethod
    def fit(cls, past: Horizon, demand: PerCell) -> "DemandForecast":
        """Fit to the MWh of past months, which span at least a year and may have gaps."""
        months = months_of(past, "DemandForecast", gaps=True)
        hours = hours_of(past, "DemandForecast")
        power = mean_price(past.cells(demand, "DemandForecast.fit: demand"), hours)
        check_enough(past, "DemandForecast")
        size = float(np.abs(power).mean())
        unit = None if (power > _NEAR_ZERO * np.abs(power).mean(axis=0)).all() else size
        process = Process.fit(months, np.log(power) if unit is None else power / (unit or 1))
        scatter, freedom = process.scatter
        usual = USUAL_NOISE**2 * (_TOGETHER + (1 - _TOGETHER) * np.eye(len(past.blocks)))
        noise = (scatter + USUAL_MONTHS * usual) / (freedom + USUAL_MONTHS)
        return cls(past.blocks, process, noise, unit, -np.inf if power.min() < 0 else 0.0)

    def paths(self, horizon: Horizon, n: int, rng: np.random.Generator) -> Array:
        """`n` draws of the MWh, (n, periods, blocks)."""
        check_blocks(horizon, self._blocks, "DemandForecast")
        months, last = months_of(horizon, "DemandForecast"), self._process.months[-1]
        if months[0] <= last:
            raise InputError(
                f"DemandForecast knows history up to {np.datetime64(int(last), 'M')}, so it cannot "
                f"forecast {horizon.periods[0]}. Fit it on earlier months, or start later."
            )
        centre, covariance = self._process.predict(months)
        normal = rng.standard_normal(
            (checks.count(n, "DemandForecast: n", least=1), *horizon.shape)
        )
        wildness = np.minimum(np.sqrt(FREEDOM / rng.chisquare(FREEDOM, (n, 1, 1))), _WILDEST)
        error = wildness * (
            np.linalg.cholesky(covariance) @ normal @ np.linalg.cholesky(self._noise).T
        )
        if self._unit is None:  # upward in a straight line: the exponential of a t has no mean
            power = np.exp(centre + np.minimum(error, 0)) * (1 + np.maximum(error, 0))
        else:
            power = np.maximum(self._unit * (centre + error), self._least)
        return np.asarray(power * hours_of(horizon, "DemandForecast"))


def check_enough(past: Horizon, who: str) -> None:
    """A year of history, of which a quarter may be missing."""
    months = months_of(past, who, gaps=True)
    if months[-1] - months[0] + 1 < LEAST_MONTHS or len(months) < 0.75 * LEAST_MONTHS:
        raise InputError(
            f"{who} needs {LEAST_MONTHS} whole months of history, and has {len(months)} from "
            f"{past.periods[0]} to {past.periods[-1]}. Give more."
        )
