"""The row that limits the probability given up."""

import numpy as np

from energyproc._arrays import Array
from energyproc.algebra.expr import Expr
from energyproc.algebra.model import Model
from energyproc.domain.checks import LEVEL_TOLERANCE

_FINE_UNIT = 1e-5
"""Counted in this, a row that is met but for rounding gives up at most 1e-12 too much."""


def budget_for(level: float, probability: Array) -> float:
    """The probability that may be given up at a level. Some scenario always stays."""
    return min(1 - level + LEVEL_TOLERANCE, 1 - probability.min() / 2)


def require_within(model: Model, given_up: Expr, probability: Array, budget: float) -> None:
    """Require `probability @ given_up <= budget`, scaled clear of the solvers' tolerances."""
    if not len(probability):
        return
    unit = max(probability.min(), 1e-6 * probability.max())
    counts, allowed = probability / unit, budget / unit
    if np.allclose(counts, np.round(counts), rtol=1e-13, atol=0):
        counts, allowed = np.round(counts), np.floor(allowed)
    elif unit > _FINE_UNIT:
        counts, allowed = probability / _FINE_UNIT, budget / _FINE_UNIT
    model.require(counts @ given_up <= allowed, name="probability given up")
