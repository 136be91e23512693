"""A monthly series as a level that walks, plus seasons, plus noise.

The three are jointly normal given one covariance across blocks, so fitting is a linear solve
(Gaussian process regression). The seasons and the level are never taken as known: what the history
leaves open of them is part of the forecast's spread.
"""

from collections.abc import Sequence
from itertools import product

import numpy as np
from attrs import evolve, field, frozen

from energyproc._arrays import Array, Index, read_only
from energyproc.domain.value import Value

WALK = 0.65
"""The level's usual monthly step, in units of the noise."""
WALK_SPREAD = 0.6
"""How much that differs between series, as the spread of its logarithm."""
SEASON_SIZES = (1.0, 2.0, 4.0, 16.0)
"""The sizes of the seasons that are tried, likewise."""
DOUBT = 8
"""The evidence that larger seasons need: in one year, any wandering looks like a season."""
MONTHS_OWN = 0.6
"""The size of each month's own season, beyond two harmonics."""
MEMORY = 60
"""Older months than these say little more, and slow the fit."""
_UNKNOWN = 1e4
"""The variance of what nothing is assumed about: the first level, and a jump."""
_JUMP, _MOST_JUMPS = 0.5, 2
"""A step in the level is a jump if it explains this much of all that is left unexplained."""


@frozen(eq=False, repr=False)
class Process(Value):
    """Fitted to `values`, which are (months, blocks). Months count from January 1970."""

    months: Index = field(converter=np.array)
    values: Array = field(converter=read_only)
    season_size: float = SEASON_SIZES[0]
    jumps: tuple[int, ...] = ()
    walk: float = WALK

    @classmethod
    def fit(
        cls, months: Index, values: Array, walks: Sequence[float] = (WALK,), doubt: float = DOUBT
    ) -> "Process":
        """The likeliest size of seasons and of the walk, with jumps such as a new wing apart."""
        plain = cls(months[-MEMORY:], values[-MEMORY:])
        tried = (
            evolve(plain, season_size=size, walk=walk).with_jumps()
            for size, walk in product(SEASON_SIZES, walks)
        )
        return min(tried, key=lambda process: process.deviance(doubt))

    @property
    def scatter(self) -> tuple[Array, int]:
        """The sums of products of the noise across blocks, and the months that they stand for."""
        centred = self._centred
        freedom = len(self.months) - 1 - len(self.jumps)
        return centred.T @ np.linalg.solve(self._kernel(self.months), centred), freedom

    def predict(self, months: Index) -> tuple[Array, Array]:
        """The mean, (months, blocks), and the covariance over months for a noise of 1."""
        across = self._kernel(self.months, months)
        weights = np.linalg.solve(self._kernel(self.months), across).T
        mean = self.values.mean(axis=0) + weights @ self._centred
        return mean, self._kernel(months) - weights @ across

    def seasons(self) -> Array:
        """(12, blocks), from January."""
        weights = np.linalg.solve(self._kernel(self.months), self._centred)
        return np.asarray(self._seasonal(np.arange(12)[:, None] - self.months) @ weights)

    @property
    def _centred(self) -> Array:
        return np.asarray(self.values - self.values.mean(axis=0))

    def _kernel(self, rows: Index, columns: Index | None = None) -> Array:
        """The covariance between two lists of months, or of one list with itself."""
        one = rows[:, None]
        other = rows if columns is None else columns
        since = np.minimum(one, other)
        unknown = 1 + sum(since >= jump for jump in self.jumps)
        level = _UNKNOWN * unknown + self.walk**2 * (since - self.months[0])
        return np.asarray(level + self._seasonal(one - other) + (one == other))

    def _seasonal(self, lag: Index) -> Array:
        harmonics = np.cos(lag * np.pi / 6) + np.cos(lag * np.pi / 3) / 2
        return np.asarray(self.season_size**2 * harmonics + MONTHS_OWN**2 * (lag % 12 == 0))

    def with_jumps(self) -> "Process":
        """A jump must last two months: a single odd one is noise."""
        starts = self.months[2:-1]
        if len(self.jumps) == _MOST_JUMPS or not len(starts):
            return self
        common = self._centred.mean(axis=1)
        steps = (self.months[:, None] >= starts).astype(float)
        whitened = np.linalg.solve(self._kernel(self.months), np.column_stack([common, steps]))
        explained = (common @ whitened[:, 1:]) ** 2 / (steps * whitened[:, 1:]).sum(axis=0)
        if explained.max() <= _JUMP * (common @ whitened[:, 0]) + 1e-12:
            return self
        return evolve(self, jumps=(*self.jumps, int(starts[explained.argmax()]))).with_jumps()

    def deviance(self, doubt: float) -> float:
        """Twice the negative log-likelihood of the blocks' mean, at the best size of noise."""
        scatter, freedom = self.scatter
        log_determinant = np.linalg.slogdet(self._kernel(self.months))[1]
        return float(
            doubt * np.log(self.season_size)
            + (np.log(self.walk / WALK) / WALK_SPREAD) ** 2
            + log_determinant
            + (len(self.months) - 1) * np.log(scatter.mean() + 1e-6 * freedom + 1e-12)
        )
