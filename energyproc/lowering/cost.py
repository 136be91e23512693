"""A cost in each scenario: linear in the plan, or with kinks where a gap changes sign."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from functools import cached_property
from typing import Protocol

import numpy as np
from attrs import evolve, field, frozen

from energyproc._arrays import Array, Index, flat
from energyproc.algebra.expr import Expr, Operand, stacked
from energyproc.algebra.model import Model
from energyproc.algebra.uncertain import Uncertain
from energyproc.domain.risk.base import RiskMeasure
from energyproc.domain.risk.measures import Expectation
from energyproc.lowering.kinks import CellKink, IntervalKink, Kink
from energyproc.lowering.refiner import Point, Refiner

MOST_WRITTEN = 1_000_000
"""Beyond this many scenarios times intervals, settlement is by cuts even where rows are asked."""
_ENTRIES_OF_A_KINK = 4


class Workspace(Protocol):
    """What a cost needs of the `Context` that holds it."""

    model: Model
    cuts: bool

    def refine_with(self, refiner: Refiner) -> None: ...


@frozen(eq=False, repr=False)
class Cost:
    """A convex cost in each scenario. Arrays by scenario follow the order of `probability`.

    Args:
        context: The context whose model the cost belongs to.
        linear: The part that is linear in the variables, one amount in each scenario.
        kinks: The parts that change slope, such as a settlement. By default there are none.
        linear_by_period: `linear` split by period, for measures with dates. Only a settlement whose
            `linear` is not zero needs it.
        unit: About how much of this cost makes 1 in the model's objective. Multiply a point's
            tolerance by it.
    """

    context: Workspace
    linear: Uncertain
    kinks: tuple[Kink | IntervalKink, ...] = ()
    linear_by_period: Uncertain | None = field(default=None, kw_only=True)
    unit: float = field(default=1.0, kw_only=True)

    @property
    def is_linear(self) -> bool:
        """If not, expressions of this cost can exceed it, and only monotone measures are exact."""
        return not self.kinks

    @cached_property
    def probability(self) -> Array:
        """Of each outcome that the cost depends on."""
        return self.linear.axes.probability(self.extent)

    def at(self, values: Array) -> Array:
        """The true cost in each scenario at a solution.

        Args:
            values: The values of all variables.
        """
        total = self.linear.on_axes(values)
        for kink in self._kinks:
            total = total + kink.at(values)
        return flat(np.broadcast_to(total, self.extent))

    def weighted(self, weights: Array) -> "Weighted":
        """The weighted sum `weights @ cost`.

        Args:
            weights: One for each entry of `probability`. If there are kinks, none may be negative.
        """
        return Weighted(self, weights.reshape(self.extent))

    def rows(self) -> Expr:
        """The cost in every scenario, with variables for its kinks."""
        return self._rows

    def linear_rows(self) -> Expr:
        """A linear expression for each scenario that never exceeds the cost."""
        return self.linear.rows(self.extent) + Expr.total(k.below(self.extent) for k in self._kinks)

    @property
    def gap_count(self) -> float:
        """Scenarios times kinks in cells. Kinks in intervals count as too many to write out."""
        return sum(kink.gap_count(self.extent) for kink in self._kinks)

    @property
    def row_entries(self) -> int:
        """About how many coefficients `rows` has."""
        in_kinks = sum(_ENTRIES_OF_A_KINK * int(np.prod(kink.cells)) for kink in self._kinks)
        return len(self.probability) * (len(self.linear.drivers()) + in_kinks)

    def written_gaps(self) -> tuple[Expr, Array]:
        """Each gap, and what it costs beyond `linear_rows` where positive: (scenario, gap)."""
        count = len(self.probability)
        written = [kink.written(self.extent) for kink in self._kinks]
        if not written:
            return Expr.of(np.zeros((count, 0))), np.zeros((count, 0))
        gaps = stacked([gap.reshape(count, -1) for gap, _ in written])
        extra = np.stack(
            [np.broadcast_to(extra, gap.shape).reshape(count, -1) for gap, extra in written],
            axis=-1,
        )
        return gaps.reshape(count, -1), extra.reshape(count, -1)

    def varying_with(self) -> Index:
        """The positions of the variables on which the cost's spread depends."""
        in_gaps = (kink.written(self.extent)[0].variables for kink in self._kinks)
        return np.unique(np.concatenate([self.linear.drivers(), *in_gaps]))

    def mean(self) -> Expr:
        """The expectation."""
        return self._mean

    def limited_mean(self, most: float) -> Expr:
        """The expectation, for use in a limit only.

        Args:
            most: The limit. The expression is made exact only where the expectation exceeds it.
        """
        if not (self.kinks and self.context.cuts):
            return self.mean()
        return self._mean_by_cuts(harmless=most)

    def __add__(self, other: "Cost") -> "Cost":
        linear, kinks = self.linear + other.linear, self.kinks + other.kinks
        return Cost(self.context, linear, kinks, unit=self.unit)

    @cached_property
    def extent(self) -> tuple[int, ...]:
        """The lengths of the two scenario axes, with 1 for one that it does not depend on."""
        return _extent_of(self)

    @cached_property
    def _kinks(self) -> list[CellKink | IntervalKink]:
        return [_of_any_kind(kink) for kink in self.kinks]

    @cached_property
    def _mean(self) -> Expr:
        if self.kinks and not self.context.cuts:
            return self.probability @ self.rows()
        if not self.kinks:
            return self.weighted(self.probability).expr
        return self._mean_by_cuts(harmless=-np.inf)

    def _mean_by_cuts(self, harmless: float) -> Expr:
        mean = _Mean(self, harmless)
        self.context.refine_with(mean)
        return mean.expr

    @cached_property
    def _rows(self) -> Expr:
        model, total = self.context.model, self.linear_rows()
        for kink in self._kinks:
            if isinstance(kink, IntervalKink) and (
                self.context.cuts or len(kink.intervals.times) * total.size > MOST_WRITTEN
            ):
                self.context.refine_with(excess := _Excess(model, kink, self.unit))
                total = total + excess.bound
                continue
            gap, extra = kink.written(self.extent)
            most = np.maximum(model.range(gap)[1], 0)
            short = model.continuous(gap.shape, name="shortfall", upper=most)
            model.require(short >= gap, name="shortfall")
            total = total + (extra * short).reshape(total.size, -1).sum(axis=1)
        return total


def mean_excess(cost: Cost, threshold: Operand) -> Expr:
    """The expected amount by which a cost passes a threshold, with a row for each scenario."""
    model = cost.context.model
    excess = model.continuous(len(cost.probability), name="excess cost")
    model.require(excess >= cost.rows() - threshold, name="excess cost")
    return cost.probability @ excess


def tail_mean(cost: Cost, tail: float) -> Expr:
    """The mean of the worst costs, which have the probability `tail`: the paper's equation 17."""
    # A cost can be negative, so the threshold is free.
    threshold = cost.context.model.continuous(name="value at risk", lower=-np.inf)
    return threshold + mean_excess(cost, threshold) / tail


def _of_any_kind(kink: Kink | IntervalKink) -> CellKink | IntervalKink:
    return CellKink(kink) if isinstance(kink, Kink) else kink


def _extent_of(cost: Cost) -> tuple[int, ...]:
    """The lengths of the scenario axes that a cost depends on."""
    extents = (_of_any_kind(kink).extent for kink in cost.kinks)
    return np.broadcast_shapes(cost.linear.extent, *extents)


class Weighted(Refiner):
    """A weighted sum of costs over the scenarios, as `Cost.weighted` returns it.

    Its attribute `expr` is exact for a linear cost. Kinks are approached by the tangents that
    `separate` adds. Each cell has its own, as the cells are separable.

    Args:
        cost: The cost in each scenario.
        weights: The weights, on the two scenario axes.
    """

    def __init__(self, cost: Cost, weights: Array) -> None:
        self._model, self._weights = cost.context.model, weights[..., None, None]
        self._unit = cost.unit
        self._kinks = [
            (kink, self._model.continuous(kink.cells, name="settlement", lower=-np.inf))
            for kink in map(_of_any_kind, cost.kinks)
        ]
        self.expr = cost.linear.weighted(weights) + Expr.total(v.sum() for _, v in self._kinks)
        for kink, bound in self._kinks:
            for side in kink.sides(self._weights):
                self._model.require(bound >= side, name="settlement cut")

    def touch(self, values: Array) -> None:
        """Add the tangents that make `expr` exact at a solution.

        Args:
            values: The values of all variables.
        """
        for kink, bound in self._kinks:
            self._model.require(bound >= kink.tangent(self._weights, values), name="settlement cut")

    def touch_around(self, values: Array) -> None:
        """Add tangents that make `expr` nearly exact at a solution, and on both sides of it.

        Args:
            values: The values of all variables.
        """
        for kink, bound in self._kinks:
            for tangent in kink.tangents_around(self._weights, values):
                self._model.require(bound >= tangent, name="settlement cut")

    @property
    def variables(self) -> Index:
        """The positions of the variables that its tangents hold up."""
        return np.concatenate([np.zeros(0, np.intp), *(v.variables for _, v in self._kinks)])

    def separate(self, point: Point) -> None:
        tolerance = self._unit * point.tolerance
        for kink, bound in self._kinks:
            excess = kink.tangent(self._weights, point.values) - bound
            missed = excess.at(point.values)
            if np.maximum(missed, 0).sum() > tolerance:
                worst = missed > tolerance / missed.size
                self._model.require(excess[worst] <= 0, name="settlement cut")


@frozen(eq=False)
class ConvexTerm:
    """A convex measure of a cost, which cuts hold a variable above.

    Attributes:
        variables: The position of that variable, and then of any others that only its cuts use.
        cuts: How many weightings of the scenarios have been tried.
        anchor: Adds the cut with some weights and an intercept, with tangents around a point.
    """

    measure: RiskMeasure
    cost: Cost
    variables: Index
    cuts: int
    anchor: Callable[[Array, float, Array], None]


class OuterApproximation(Refiner, ABC):
    """A refiner whose cuts approach a convex measure of a cost from below."""

    @abstractmethod
    def convex_term(self) -> ConvexTerm: ...


class _Mean(Weighted, OuterApproximation):
    """The expectation of a cost with kinks. Where that is at most `harmless`, no cut is needed."""

    def __init__(self, cost: Cost, harmless: float) -> None:
        super().__init__(cost, cost.probability.reshape(_extent_of(cost)))
        self._kinked = evolve(cost, linear=0 * cost.linear)
        self._cost, self._harmless = cost, harmless

    def separate(self, point: Point) -> None:
        if self._cost.probability @ self._cost.at(point.values) > self._harmless:
            super().separate(point)

    def convex_term(self) -> ConvexTerm:
        return ConvexTerm(Expectation(), self._kinked, self.variables, 1, self._anchor)

    def _anchor(self, weights: Array, intercept: float, values: Array) -> None:
        """A mean has only one weighting, so it takes only the tangents."""
        self.touch_around(values)


class _Excess(Refiner):
    """For each scenario, what the shortfalls of its intervals cost extra, held up by tangents."""

    def __init__(self, model: Model, kink: IntervalKink, unit: float) -> None:
        self._model, self._kink, self._unit = model, kink, unit
        most = kink.most_excess(*model.bounds()) * (1 + 1e-9)
        self.bound = model.continuous(kink.extent[0], name="settlement", upper=np.maximum(most, 0))

    def separate(self, point: Point) -> None:
        excess = self._kink.excess(point.values).sum().rows(self._kink.extent) - self.bound
        if (missed := excess.at(point.values) > self._unit * point.tolerance).any():
            self._model.require(excess[missed] <= 0, name="settlement cut")
