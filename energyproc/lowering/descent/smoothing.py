"""Costs and measures with their kinks rounded off, so that they have gradients."""

from functools import cached_property

import numpy as np
from attrs import frozen

from energyproc._arrays import Array
from energyproc.algebra.expr import Expr, Sparse, widen
from energyproc.domain.risk.base import RiskMeasure
from energyproc.lowering.cost import Cost


@frozen(eq=False)
class AffineMap:
    """`matrix @ x + constant`."""

    matrix: Sparse
    constant: Array

    @classmethod
    def of(cls, expr: Expr, variables: int) -> "AffineMap":
        return cls(widen(expr.matrix, variables), expr.constant.ravel())

    def at(self, values: Array) -> Array:
        return np.asarray(self.matrix @ values + self.constant)

    def pulled_back(self, weights: Array) -> Array:
        """The gradient of `weights @ self.at(x)`."""
        return np.asarray(self._transposed @ weights)

    @cached_property
    def _transposed(self) -> Sparse:
        return self.matrix.T.tocsr()

    def after(self, inner: "AffineMap") -> "AffineMap":
        """The same as a function of what `inner` is a function of."""
        return AffineMap((self.matrix @ inner.matrix).tocsr(), self.at(inner.constant))


@frozen(eq=False)
class SmoothCost:
    """In each scenario, `linear` plus the sum over its cells of `extra * max(gap, 0)`.

    Attributes:
        linear: (scenario,).
        gaps: (scenario * cell,).
        extra: What a MWh costs more where the gap is positive, (scenario, cell).
        spread: About how much each cell's gap varies, (cell,).
    """

    linear: AffineMap
    gaps: AffineMap
    extra: Array
    spread: Array

    @classmethod
    def of(cls, cost: Cost, variables: AffineMap, near: Array) -> "SmoothCost":
        """As a function of what `variables` is a function of. `near` are usual values of that."""
        count = len(variables.constant)
        gap, extra = cost.written_gaps()
        gaps = AffineMap.of(gap, count).after(variables)
        spread = gaps.at(near).reshape(extra.shape).std(axis=0)
        spread = np.maximum(spread, 0.01 * spread.mean() if spread.any() else 1.0)
        return cls(AffineMap.of(cost.linear_rows(), count).after(variables), gaps, extra, spread)

    def at(self, values: Array, width: float) -> tuple[Array, Array]:
        """The cost by scenario, and its slope in each gap. `width` is a share of the spread."""
        gap = self.gaps.at(values).reshape(self.extra.shape)
        shortfall, slope = _ramp(gap, width * self.spread)
        costs = self.linear.at(values) + np.einsum("sc,sc->s", self.extra, shortfall)
        return costs, self.extra * slope

    def gradient(self, weights: Array, slopes: Array) -> Array:
        """Of `weights @ costs`, from the slopes that `at` gave."""
        by_gap = (weights[:, None] * slopes).ravel()
        return self.linear.pulled_back(weights) + self.gaps.pulled_back(by_gap)


def smooth_measure(
    measure: RiskMeasure, costs: Array, probability: Array, width: float
) -> tuple[float, Array, float]:
    """A value near the measure's, and the slopes and intercept of a plane beneath the measure.

    Only a mean over a tail is rounded off, over `width` in money. Any other keeps its own slopes.
    """
    if (tail := measure.tail_mass(probability)) is not None:
        threshold = _threshold(costs, probability, tail, width)
        excess, share = _ramp(costs - threshold, width)
        weights = probability * share
        if abs(weights.sum() / tail - 1) < 1e-9:  # or else rounding has spoilt them
            return threshold + float(probability @ excess) / tail, weights / weights.sum(), 0.0
    value = measure.compute(costs, probability)
    slopes = np.asarray(measure.subgradient(costs, probability), dtype=float)
    return value, slopes, value - float(slopes @ costs)


def _ramp(values: Array, width: Array | float) -> tuple[Array, Array]:
    """`max(values, 0)` with a parabola within `width` of the kink, and its slope."""
    slope = np.clip(0.5 + values / (2 * width), 0, 1)
    return slope * (values + width * (1 - slope)), slope


def _threshold(costs: Array, probability: Array, tail: float, width: float) -> float:
    """The cost at which the ramp's slopes, weighted by probability, add up to the tail's."""
    corners = np.concatenate([costs - width, costs + width])
    order = np.argsort(corners)
    steepness = np.cumsum(np.concatenate([probability, -probability])[order]) / (2 * width)
    left_behind = np.append(0, np.cumsum(steepness[:-1] * np.diff(corners[order])))
    return float(np.interp(1 - tail, np.maximum.accumulate(left_behind), corners[order]))
