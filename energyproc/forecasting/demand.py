"""Demand by cell, with bands as wide as real sites need."""

import numpy as np
from attrs import field, frozen
from numpy.typing import ArrayLike

from energyproc._arrays import Array, read_only
from energyproc._pickles import public
from energyproc.domain import checks
from energyproc.domain.time.calendar import mean_price
from energyproc.domain.time.cells import Volume
from energyproc.domain.time.horizon import Horizon
from energyproc.domain.value import Value
from energyproc.errors import InputError
from energyproc.forecasting import tails
from energyproc.forecasting.process import DOUBT, Process
from energyproc.forecasting.seasonal import LEAST_MONTHS, check_blocks, hours_of, months_of

USUAL_NOISE, USUAL_MONTHS = 0.02, 1
"""A site's noise is shrunk toward this, as if it had been seen for so many more months."""
WALKS = (0.45, 0.7, 1.1, 1.7)
"""The monthly steps of the level that are tried, in units of the noise."""
_DOUBT_ONCE_REPEATED = 2
"""The evidence that larger seasons need, once the history has every month twice."""
_CHOSEN = 1
"""The degrees of freedom that go into choosing the likeliest walk."""
_TYPICAL_NOISE, _RESTLESSNESS = 0.035, 0.1
"""Sites that are noisier than is typical surprise by more than their noise says, and calm ones by
less. The variance is multiplied by its ratio to the typical one, to this power."""
_TOGETHER = 0.8
"""The usual correlation of the noise between blocks."""
_NEAR_ZERO = 0.05
"""Where power falls to this part of its mean, errors are no longer in proportion to it."""


def _covariance(values: ArrayLike) -> Array:
    checks.no_flags(values, "DemandForecast: noise")
    return read_only(values)


@public
@frozen(eq=False, repr=False)
class DemandForecast(Value):
    """The model of demand by cell that `forecast` uses by default. Make one with `fit`.

    Mean power is a level that follows a random walk, plus seasons and noise, with Student-t tails.
    The model works in logarithms, unless net demand comes near zero or below.

    Args:
        blocks: The labels of the blocks.
        process: The fitted level and seasons.
        noise: The covariance of the monthly noise, (blocks, blocks).
        unit: The MW of one unit of the process, or `None` if it is in logarithms.
        least: The least power in MW: 0, or minus infinity for a site that has exported.

    Example:
        ```python
        past = ep.Horizon.monthly("2025-01", 24, tz="UTC")
        model = ep.DemandForecast.fit(past, ep.MW(2))
        horizon = ep.Horizon.monthly("2027-01", 12, tz="UTC")
        draws = model.paths(horizon, 1000, np.random.default_rng(0))
        assert np.isclose(draws.sum(axis=(1, 2)).mean(), 2 * 8760, rtol=0.01)
        ```
    """

    _blocks: tuple[str, ...]
    _process: Process
    _noise: Array = field(converter=_covariance)
    _unit: float | None = field(validator=checks.validator(checks.no_flags))
    _least: float = field(validator=checks.validator(checks.no_flags))

    @classmethod
    def fit(cls, past: Horizon, demand: Volume) -> "DemandForecast":
        """Fit the model to past demand.

        Args:
            past: The months of history, which span at least a year and may have gaps.
            demand: The MWh in each of their cells.

        Returns:
            The fitted model.
        """
        months = months_of(past, "DemandForecast", gaps=True)
        hours = hours_of(past, "DemandForecast")
        power = mean_price(past.cells(demand, "DemandForecast.fit: demand"), hours)
        check_enough(past, "DemandForecast")
        size = float(np.abs(power).mean())
        is_clear_of_zero = (power > _NEAR_ZERO * np.abs(power).mean(axis=0)).all()
        unit = None if is_clear_of_zero else size
        values = np.log(power) if unit is None else power / (unit or 1)
        doubt = _DOUBT_ONCE_REPEATED if len(months) >= 24 else DOUBT
        process = Process.fit(months, values, WALKS, doubt)
        scatter, freedom = process.scatter
        usual = USUAL_NOISE**2 * (_TOGETHER + (1 - _TOGETHER) * np.eye(len(past.blocks)))
        noise = (scatter + USUAL_MONTHS * usual) / (freedom - _CHOSEN + USUAL_MONTHS)
        noise *= (np.diag(noise).mean() / _TYPICAL_NOISE**2) ** _RESTLESSNESS
        least = -np.inf if power.min() < 0 else 0.0
        return cls(past.blocks, process, noise, unit, least)

    def paths(self, horizon: Horizon, n: int, rng: np.random.Generator) -> Array:
        """Draw the demand of later months.

        Args:
            horizon: Months after the history, with the same blocks.
            n: How many independent paths to draw.
            rng: The generator to draw from.

        Returns:
            MWh, (n, periods, blocks).
        """
        centre, covariance = self._predict(horizon)
        n = checks.count(n, "DemandForecast: n", least=1)
        normal = rng.standard_normal((n, *horizon.shape))
        correlated = np.linalg.cholesky(covariance) @ normal @ np.linalg.cholesky(self._noise).T
        error = tails.student_scale(n, rng) * correlated
        if self._unit is None:
            power = np.exp(centre) * tails.factor(error, self._scale(covariance))
        else:
            power = np.maximum(self._unit * (centre + error), self._least)
        return np.asarray(power * hours_of(horizon, "DemandForecast"))

    def expected(self, horizon: Horizon) -> Array:
        """The mean of its draws.

        Args:
            horizon: The months and blocks to forecast.

        Returns:
            MWh, (periods, blocks).
        """
        centre, covariance = self._predict(horizon)
        if self._unit is None:
            power = np.exp(centre)
        elif self._least == 0:
            power = self._unit * tails.positive_mean(centre, self._scale(covariance))
        else:
            power = self._unit * centre
        return np.asarray(power * hours_of(horizon, "DemandForecast"))

    def _scale(self, covariance: Array) -> Array:
        """The scale of the Student-t error in each cell."""
        return np.sqrt(np.outer(np.diag(covariance), np.diag(self._noise)))

    def _predict(self, horizon: Horizon) -> tuple[Array, Array]:
        check_blocks(horizon, self._blocks, "DemandForecast")
        months, last = months_of(horizon, "DemandForecast"), self._process.months[-1]
        if months[0] <= last:
            raise InputError(
                f"DemandForecast knows history up to {np.datetime64(int(last), 'M')}, so it cannot "
                f"forecast {horizon.periods[0]}. Fit it on earlier months, or start later."
            )
        return self._process.predict(months)


def check_enough(past: Horizon, who: str) -> None:
    """A year of history, of which a quarter may be missing."""
    months = months_of(past, who, gaps=True)
    if months[-1] - months[0] + 1 < LEAST_MONTHS or len(months) < 0.75 * LEAST_MONTHS:
        raise InputError(
            f"{who} needs {LEAST_MONTHS} whole months of history, and has {len(months)} from "
            f"{past.periods[0]} to {past.periods[-1]}. Give more."
        )
