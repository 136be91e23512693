"""A cost in each scenario: linear in the plan, or with kinks where a gap changes sign."""

from functools import cached_property
from typing import Protocol

import numpy as np
from attrs import frozen

from energyproc._arrays import Array, flat
from energyproc.algebra.expr import Expr
from energyproc.algebra.model import Model
from energyproc.algebra.uncertain import Uncertain
from energyproc.lowering.refiner import Point, Refiner


class Workspace(Protocol):
    """What a cost needs of the `Context` that holds it."""

    model: Model
    cuts: bool

    def refine_with(self, refiner: Refiner) -> None: ...


@frozen(eq=False)
class Kink:
    """`above * gap` where the gap is positive and `below * gap` elsewhere, in each cell.

    The prices lie on the scenario axes. With `above >= below` this is convex.
    """

    gap: Uncertain
    above: Array
    below: Array

    def slopes(self, values: Array) -> Array:
        return np.where(self.gap.on_axes(values) > 0, self.above, self.below)


@frozen(eq=False, repr=False)
class Cost:
    """A convex cost in each scenario. Arrays by scenario follow the order of `probability`."""

    context: Workspace
    linear: Uncertain
    kinks: tuple[Kink, ...] = ()

    @property
    def is_linear(self) -> bool:
        """If not, expressions of this cost can exceed it, and only monotone measures are exact."""
        return not self.kinks

    @cached_property
    def probability(self) -> Array:
        """Of each outcome that the cost depends on."""
        return self.linear.axes.probability(self._extent)

    def at(self, values: Array) -> Array:
        """The true cost in each scenario when the variables take `values`."""
        total = self.linear.on_axes(values)
        for kink in self.kinks:
            total = total + (kink.slopes(values) * kink.gap.on_axes(values)).sum(axis=(2, 3))
        return flat(np.broadcast_to(total, self._extent))

    def weighted(self, weights: Array) -> "Weighted":
        """`weights @ cost`. Where there are kinks, no weight may be negative."""
        return Weighted(self, weights.reshape(self._extent))

    def rows(self) -> Expr:
        """The cost in every scenario, with a variable for each kink in each scenario and cell."""
        return self._rows

    def linear_rows(self) -> Expr:
        """A linear expression for each scenario that never exceeds the cost."""
        kinks = (self._gaps(kink) * self._full(kink.below) for kink in self.kinks)
        return self.linear.rows(self._extent) + Expr.total(k.sum(axis=(1, 2)) for k in kinks)

    def mean(self) -> Expr:
        """The expectation."""
        return self._mean

    def __add__(self, other: "Cost") -> "Cost":
        return Cost(self.context, self.linear + other.linear, self.kinks + other.kinks)

    @cached_property
    def _extent(self) -> tuple[int, ...]:
        shapes = [s for k in self.kinks for s in (k.gap.extent, k.above.shape, k.below.shape)]
        return np.broadcast_shapes(self.linear.extent, *(shape[:2] for shape in shapes))

    @cached_property
    def _mean(self) -> Expr:
        if self.kinks and not self.context.cuts:
            return self.probability @ self.rows()
        mean = self.weighted(self.probability)
        if self.kinks:
            self.context.refine_with(mean)
        return mean.expr

    @cached_property
    def _rows(self) -> Expr:
        model, total = self.context.model, self.linear_rows()
        for kink in self.kinks:
            gap = self._gaps(kink)
            most = np.maximum(model.range(gap)[1], 0)
            short = model.continuous(gap.shape, name="shortfall", upper=most)
            model.require(short >= gap, name="shortfall")
            total = total + (self._full(kink.above - kink.below) * short).sum(axis=(1, 2))
        return total

    def _gaps(self, kink: Kink) -> Expr:
        return kink.gap.rows(self._extent)

    def _full(self, prices: Array) -> Array:
        return flat(np.broadcast_to(prices, self._extent + prices.shape[2:]))


class Weighted(Refiner):
    """A weighted sum of costs. `expr` is exact for a linear cost, and else once separated.

    Kinks are approached by tangents. Each cell has its own, as the cells are separable.
    """

    def __init__(self, cost: Cost, weights: Array) -> None:
        self._model, self._weights = cost.context.model, weights[..., None, None]
        self._kinks = [
            (kink, self._model.continuous(kink.gap.shape, name="settlement", lower=-np.inf))
            for kink in cost.kinks
        ]
        self.expr = cost.linear.weighted(weights) + Expr.total(v.sum() for _, v in self._kinks)
        for kink, bound in self._kinks:
            for slopes in (kink.above, kink.below):
                self._model.require(bound >= self._tangents(kink, slopes), name="settlement cut")

    def touch(self, values: Array) -> None:
        """Make `expr` exact at `values`."""
        for kink, bound in self._kinks:
            tangents = self._tangents(kink, kink.slopes(values))
            self._model.require(bound >= tangents, name="settlement cut")

    def separate(self, point: Point) -> None:
        for kink, bound in self._kinks:
            excess = self._tangents(kink, kink.slopes(point.values)) - bound
            missed = excess.at(point.values)
            if np.maximum(missed, 0).sum() > point.tolerance:
                worst = missed > point.tolerance / missed.size
                self._model.require(excess[worst] <= 0, name="settlement cut")

    def _tangents(self, kink: Kink, slopes: Array) -> Expr:
        return kink.gap.weighted(self._weights * slopes)
