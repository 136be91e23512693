"""A monthly process that reverts to a seasonal mean, with correlated blocks."""

import logging
import re

import numpy as np
from attrs import field, frozen
from numpy.typing import ArrayLike

from energyproc._arrays import Array, Index, read_only
from energyproc._pickles import public
from energyproc.domain import checks
from energyproc.domain.time.horizon import Horizon
from energyproc.domain.value import Value
from energyproc.errors import InputError

log = logging.getLogger(__name__)

LEAST_MONTHS = 12
_MOST_PERSISTENCE = 0.99


def months_of(horizon: Horizon, who: str, gaps: bool = False) -> Index:
    """The periods as rising months since January 1970; consecutive ones, unless `gaps`."""
    if all(re.fullmatch(r"\d{4}-(0[1-9]|1[0-2])", period) for period in horizon.periods):
        months = np.array(horizon.periods, dtype="datetime64[M]").astype(np.intp)
        if (np.diff(months) >= 1 if gaps else np.diff(months) == 1).all():
            return months
    raise InputError(f"{who} needs consecutive months like '2024-01'. Use Horizon.monthly.")


def check_blocks(horizon: Horizon, blocks: tuple[str, ...], who: str) -> None:
    if horizon.blocks != blocks:
        raise InputError(f"{who} is for the blocks {blocks}, not {horizon.blocks}. Use one tariff.")


def hours_of(horizon: Horizon, who: str) -> Array:
    if horizon.hours is None:
        raise InputError(f"{who} needs the hours in each cell. Use Horizon.monthly.")
    return np.asarray(horizon.hours)


def power(horizon: Horizon, energy: Array, who: str) -> Array:
    """Mean MW in each cell, which unlike MWh does not depend on how the weekends fall."""
    hours = hours_of(horizon, who)
    return np.divide(energy, hours, out=np.zeros(horizon.shape), where=hours > 0)


def _figures(values: ArrayLike) -> Array:
    checks.no_flags(values, "SeasonalProcess")
    return read_only(values)


@public
@frozen(eq=False, repr=False)
class SeasonalProcess(Value):
    """A monthly series that reverts to a seasonal mean, as in `FittedDemand`.

    It is `x[t] = mean[month of t] + e[t]`, where `e[t] = persistence * e[t - 1] + shock[t]`.

    Attributes:
        blocks: The labels of the blocks.
        mean: The seasonal mean, (12, blocks), from January.
        persistence: The share of a deviation that is left after a month.
        covariance: The covariance of the normal shocks, (blocks, blocks).
        last_month: The last month observed, such as "2023-12".
        last_deviation: `e` in that month, for each block.
    """

    blocks: tuple[str, ...] = field(converter=checks.names)
    mean: Array = field(converter=_figures)
    persistence: float = field(validator=checks.validator(checks.fraction, one=False))
    covariance: Array = field(converter=_figures)
    last_month: str
    last_deviation: Array = field(converter=_figures)

    def __attrs_post_init__(self) -> None:
        size = len(self.blocks)
        for name, shape in (
            ("mean", (12, size)),
            ("covariance", (size, size)),
            ("last_deviation", (size,)),
        ):
            if checks.numbers(getattr(self, name), f"SeasonalProcess: {name}").shape != shape:
                raise InputError(f"SeasonalProcess: {name} must have the shape {shape}.")

    @classmethod
    def fit(cls, past: Horizon, values: Array, who: str) -> "SeasonalProcess":
        """Fit the process by least squares.

        Args:
            past: At least 12 months of history, which may have gaps. Seasons are fitted only if
                each month of the year is there twice.
            values: The series, (months, blocks).
            who: The name that errors and warnings begin with.

        Returns:
            The fitted process.
        """
        months = months_of(past, who, gaps=True)
        follows = np.diff(months) == 1
        season = months % 12
        if follows.sum() < LEAST_MONTHS - 1:
            raise InputError(f"{who} needs {LEAST_MONTHS} months of history in a row. Give more.")
        has_every_month_twice = np.bincount(season, minlength=12).min() >= 2
        if has_every_month_twice:
            mean = np.array([values[season == month].mean(axis=0) for month in range(12)])
        else:
            log.warning("%s: with under two years of history, seasons count as chance.", who)
            mean = np.tile(values.mean(axis=0), (12, 1))
        deviation = values - mean[season]
        before, after = deviation[:-1][follows], deviation[1:][follows]
        slope = (before * after).sum() / ((before**2).sum() or 1)
        persistence = float(np.clip(slope, 0, _MOST_PERSISTENCE))
        shock = after - persistence * before
        fitted_means = 12 if has_every_month_twice else 1
        covariance = shock.T @ shock / max(1, len(shock) - fitted_means)
        return cls(past.blocks, mean, persistence, covariance, past.periods[-1], deviation[-1])

    def moments(self, horizon: Horizon, who: str) -> tuple[Array, Array]:
        """The mean and the variance in each cell, both (periods, blocks).

        Args:
            horizon: Months after the history, with the same blocks.
            who: The name that errors begin with.
        """
        months, ahead = self._ahead(horizon, who)
        mean = self.mean[months % 12] + np.outer(self.persistence**ahead, self.last_deviation)
        return mean, np.outer(self._growth(ahead), np.diag(self.covariance))

    def noise(self, horizon: Horizon, n: int, rng: np.random.Generator, who: str) -> Array:
        """Draw differences from the mean, (n, periods, blocks).

        Args:
            horizon: Months after the history, with the same blocks.
            n: How many independent paths to draw.
            rng: The generator to draw from.
            who: The name that errors begin with.
        """
        _, ahead = self._ahead(horizon, who)
        size = (checks.count(n, f"{who}: n", least=1), len(ahead))
        noise = rng.multivariate_normal(
            0 * self.last_deviation, self.covariance, size, method="eigh"
        )
        noise[:, 0] *= np.sqrt(self._growth(ahead)[0])
        for month in range(1, len(ahead)):
            noise[:, month] += self.persistence * noise[:, month - 1]
        return noise

    def _growth(self, ahead: Index) -> Array:
        """The variance some months ahead, as a multiple of one shock's."""
        return np.asarray((1 - self.persistence ** (2.0 * ahead)) / (1 - self.persistence**2))

    def _ahead(self, horizon: Horizon, who: str) -> tuple[Index, Index]:
        check_blocks(horizon, self.blocks, who)
        months = months_of(horizon, who)
        ahead = months - np.datetime64(self.last_month, "M").astype(np.intp)
        if ahead[0] < 1:
            raise InputError(
                f"{who} knows history up to {self.last_month}, so it cannot forecast "
                f"{horizon.periods[0]}. Fit it on earlier months, or start the horizon later."
            )
        return months, ahead
