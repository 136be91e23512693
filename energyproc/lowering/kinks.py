"""Costs that change slope where a gap changes sign: by cell, or in each interval."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np
from attrs import define, field, frozen

from energyproc._arrays import Array, flat
from energyproc.algebra.expr import Expr, stacked
from energyproc.algebra.uncertain import Uncertain, combination, varying_part
from energyproc.domain.intervals import trace
from energyproc.domain.intervals.quantities import Intervals
from energyproc.domain.intervals.trace import Trace

Extent = tuple[int, ...]

_SHIFTS = (-1.2, -0.6, -0.2, 0, 0.2, 0.6, 1.2)
"""Where tangents touch around a point, in standard deviations of the gap."""


@frozen(eq=False)
class Kink:
    """A cost in each cell that changes slope where an open position changes sign.

    It is `above * gap` where `gap` is positive and `below * gap` elsewhere. With `above >= below`
    it is convex.

    Args:
        gap: The open position in each cell, in MWh: usually demand less supply.
        above: The price per MWh of a positive position, on the scenario axes.
        below: The price per MWh of a negative position, on the scenario axes.
    """

    gap: Uncertain
    above: Array
    below: Array

    def slopes(self, values: Array) -> Array:
        """The price that applies in each scenario and cell at a solution.

        Args:
            values: The values of all variables.
        """
        return np.where(self.gap.on_axes(values) > 0, self.above, self.below)

    def weighted(self, weights: Array) -> "Kink":
        """The same with each cell's cost times a weight.

        Args:
            weights: Numbers of 0 or more, on the scenario axes.
        """
        return Kink(self.gap, weights * self.above, weights * self.below)


@frozen(eq=False)
class CellKink:
    """A `Kink`, with the methods that a cost asks of every kind."""

    kink: Kink

    @property
    def cells(self) -> Extent:
        return self.kink.gap.shape

    @property
    def extent(self) -> Extent:
        kink = self.kink
        return np.broadcast_shapes(kink.gap.extent, kink.above.shape[:2], kink.below.shape[:2])

    def at(self, values: Array) -> Array:
        """On the scenario axes."""
        return np.asarray(
            (self.kink.slopes(values) * self.kink.gap.on_axes(values)).sum(axis=(2, 3))
        )

    def tangent(self, weights: Array, values: Array) -> Expr:
        """In each cell, a tangent at `values` to the sum over scenarios with some weights."""
        return self.kink.gap.weighted(weights * self.kink.slopes(values))

    def tangents_around(self, weights: Array, values: Array) -> list[Expr]:
        """Likewise for gaps that are somewhat wider and narrower than at `values`."""
        kink, gap = self.kink, self.kink.gap.on_axes(values)
        spread = gap.std(axis=(0, 1))
        slopes = (np.where(gap > shift * spread, kink.above, kink.below) for shift in _SHIFTS)
        return [kink.gap.weighted(weights * each) for each in slopes]

    def gap_count(self, extent: Extent) -> float:
        return float(np.prod(extent + self.cells))

    def sides(self, weights: Array) -> list[Expr]:
        """The tangents far above and far below the kink."""
        return [
            self.kink.gap.weighted(weights * side) for side in (self.kink.above, self.kink.below)
        ]

    def below(self, extent: Extent) -> Expr:
        """For each scenario, the cost if all of the gap had the lower price."""
        return (self.kink.gap.rows(extent) * _full(self.kink.below, extent)).sum(axis=(1, 2))

    def written(self, extent: Extent) -> tuple[Expr, Array]:
        """Every gap by scenario, and how much more it costs where it is positive."""
        return self.kink.gap.rows(extent), _full(self.kink.above - self.kink.below, extent)


@define(eq=False)
class IntervalKink:
    """`base * gap + extra * max(gap, 0)` in each interval, where the gap is demand less supply.

    Supply is `even` over each cell, plus sizes times the traces of `flows`. At given sizes, the
    intervals of a cell collapse into one slope for each, so no row ever holds an interval.
    """

    intervals: Intervals
    demand: Trace
    even: Uncertain
    flows: Sequence[tuple[Trace, Expr]]
    base: Trace
    extra: Trace
    _latest: tuple[Array, Array] | None = field(default=None, init=False)

    @property
    def cells(self) -> Extent:
        return self.even.shape

    @property
    def extent(self) -> Extent:
        return self.even.axes.shape

    def at(self, values: Array) -> Array:
        return np.asarray(
            self._combined(self.base_sums + self.short_sums(values))
            .on_axes(values)
            .sum(axis=(2, 3))
        )

    def tangent(self, weights: Array, values: Array) -> Expr:
        return self._combined(self.base_sums + self.short_sums(values)).weighted(weights)

    def tangents_around(self, weights: Array, values: Array) -> list[Expr]:
        return [self.tangent(weights, values)]

    def gap_count(self, extent: Extent) -> float:
        return np.inf

    def sides(self, weights: Array) -> list[Expr]:
        return [side.weighted(weights) for side in (self._all_short, self.linear)]

    def below(self, extent: Extent) -> Expr:
        return self.linear.sum().rows(extent)

    def written(self, extent: Extent) -> tuple[Expr, Array]:
        steps, every = trace.steps_of(self.demand), np.arange(extent[0])
        assert steps is not None
        even = self.even.rows(extent).reshape(len(every), -1)[:, steps.cell]
        flows = Expr.total(trace.rows(flow, every) * size for flow, size in self.flows)
        gap = trace.rows(self.demand, every) - flows - even / steps.count.ravel()[steps.cell]
        return gap, trace.rows(self.extra, every)

    @cached_property
    def linear(self) -> Uncertain:
        """`base * gap` in each cell."""
        return self._combined(self.base_sums)

    def excess(self, values: Array) -> Uncertain:
        """In each cell, the tangent to `extra * max(gap, 0)` at `values`."""
        return self._combined(self.short_sums(values))

    def most_excess(self, lower: Array, upper: Array) -> Array:
        """For each scenario, a bound on `extra * max(gap, 0)`, given bounds on the variables."""
        even, ranges = (
            self.even.range(lower, upper)[0],
            [s.range(lower, upper) for _, s in self.flows],
        )
        if not (np.isfinite(even).all() and np.isfinite(ranges).all()):
            return np.full(self.extent[0], np.inf)
        gap = self._gap(even[:, None], [low for low, _ in ranges])
        for (flow, _), (low, high) in zip(self.flows, ranges, strict=True):
            gap = gap + (trace.positive(flow) - flow) * (high - low)
        return np.asarray((self.extra * gap).total(gap).sum(axis=(1, 2, 3)))

    def weighted(self, weights: Array) -> "IntervalKink":
        base, extra = weights * self.base, weights * self.extra
        fields = self.intervals, self.demand, self.even, self.flows, base, extra
        return _WeightedIntervalKink(*fields, whole=self, weights=weights[..., None])

    @cached_property
    def base_sums(self) -> Array:
        return self._stacked([(self.base * part).total() for part in self._parts])

    @cached_property
    def extra_sums(self) -> Array:
        return self._stacked([(self.extra * part).total() for part in self._parts])

    @cached_property
    def _all_short(self) -> Uncertain:
        return self._combined(self.base_sums + self.extra_sums)

    def short_sums(self, values: Array) -> Array:
        """`extra` times each part, summed over the intervals that are short at `values`."""
        values = values[: self._width]
        if self._latest is None or not np.array_equal(self._latest[0], values):
            gap = self._gap(self.even.on_axes(values), [size.at(values) for _, size in self.flows])
            sums = trace.totals_where(gap, [self.extra * part for part in self._parts])
            self._latest = values.copy(), self._stacked(sums)
        return self._latest[1]

    @cached_property
    def _width(self) -> int:
        """The variables that existed when the gap was stated, which are all that it can use."""
        used = [self.even.firm, *(t.factor for t in self.even.terms), *(s for _, s in self.flows)]
        return max(expr.matrix.shape[1] for expr in used)

    @cached_property
    def _parts(self) -> list[Trace]:
        return [self.demand, self.intervals.even(np.ones(self.cells)), *(f for f, _ in self.flows)]

    def _gap(self, even: Array, sizes: Sequence[Array]) -> Trace:
        gap = self.demand - self.intervals.even(even)
        for (flow, _), size in zip(self.flows, sizes, strict=True):
            gap = gap - flow * size
        return gap

    def _stacked(self, sums: Sequence[Array]) -> Array:
        return np.stack([np.broadcast_to(own, self.extent + self.cells) for own in sums], axis=-1)

    @cached_property
    def _factors(self) -> Expr:
        """What multiplies each of the `_parts` in the gap."""
        sizes = (-size.broadcast_to(self.cells) for _, size in self.flows)
        return stacked([Expr.of(np.ones(self.cells)), -self.even.firm, *sizes])

    def _combined(self, sums: Array) -> Uncertain:
        """The gap as an expression, from a priced sum for each of its `_parts`."""
        total = combination(self.even.axes, sums, self._factors)
        return total + varying_part(self.even, -sums[..., 1]) if self.even.terms else total


@define(eq=False)
class _WeightedIntervalKink(IntervalKink):
    """Takes its sums from the unweighted kink, so that many measures visit the intervals once."""

    whole: IntervalKink = field(kw_only=True)
    weights: Array = field(kw_only=True)

    @cached_property
    def base_sums(self) -> Array:
        return self.weights * self.whole.base_sums

    @cached_property
    def extra_sums(self) -> Array:
        return self.weights * self.whole.extra_sums

    def short_sums(self, values: Array) -> Array:
        return self.weights * self.whole.short_sums(values)


def _full(prices: Array, extent: Extent) -> Array:
    return flat(np.broadcast_to(prices, extent + prices.shape[2:]))
