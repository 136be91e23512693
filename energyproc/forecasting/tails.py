"""Errors of demand with Student-t tails, as factors whose mean is 1."""

from functools import cache

import numpy as np
from scipy import special

from energyproc._arrays import Array

FREEDOM = 4
"""The degrees of freedom of the tails. Most years are calm, and a few bring a large change."""
_WILDEST = 8
"""No year's noise is more than this many times the usual, which keeps a sample's mean steady."""
_NODES = 500


def student_scale(n: int, rng: np.random.Generator) -> Array:
    """The random factor that turns each scenario's normal errors into Student-t ones, (n, 1, 1)."""
    return _capped(rng.chisquare(FREEDOM, (n, 1, 1)))


def factor(error: Array, scale: Array | float) -> Array:
    """The factor for an error that is `scale` times `student_scale` times a standard normal.

    It falls exponentially and rises in a straight line, as the exponential of a t has no mean.
    """
    bent = np.exp(np.minimum(error, 0)) * (1 + np.maximum(error, 0))
    return np.asarray(bent / _bent_mean(np.asarray(scale)))


def scale_for(half_width: float) -> float:
    """The scale at which the factor's 90% band has a given half width, of up to 1."""
    scales = np.linspace(0, 2, 401)
    edge = scales * special.stdtrit(FREEDOM, 0.95)
    half_widths = (factor(edge, scales) - factor(-edge, scales)) / 2
    return float(np.interp(half_width, half_widths, scales))


def positive_mean(centre: Array, scale: Array) -> Array:
    """The mean of `max(centre + error, 0)`, for an error like that of `factor`."""
    spread = scale[..., None] * _nodes()
    distance = centre[..., None] / spread
    density = np.exp(-(distance**2) / 2) / np.sqrt(2 * np.pi)
    return np.asarray((spread * (distance * special.ndtr(distance) + density)).mean(axis=-1))


def _bent_mean(scale: Array) -> Array:
    """The mean of `bent` in `factor`: exact over the normal, and by quadrature over `_nodes`."""
    spread = scale[..., None] * _nodes()
    falls = special.erfcx(spread / np.sqrt(2)) / 2
    rises = 1 / 2 + spread / np.sqrt(2 * np.pi)
    return np.asarray((falls + rises).mean(axis=-1))


@cache
def _nodes() -> Array:
    """Equally likely values of `student_scale`."""
    return _capped(special.chdtri(FREEDOM, (np.arange(_NODES) + 0.5) / _NODES))


def _capped(chi_square: Array) -> Array:
    return np.asarray(np.minimum(np.sqrt(FREEDOM / chi_square), _WILDEST))
