"""The built-in risk measures."""

from collections.abc import Set
from typing import ClassVar

import numpy as np
from attrs import field, frozen

from energyproc._arrays import Array
from energyproc._pickles import public
from energyproc.domain import checks
from energyproc.domain.risk.base import COHERENT, RiskMeasure
from energyproc.domain.risk.quantiles import quantile, tail_weights
from energyproc.domain.value import overrides


@public
@frozen
class Expectation(RiskMeasure):
    """The mean cost, for a buyer who is neutral to risk.

    Example:
        ```python
        assert ep.Expectation().value([100, 200], probability=[0.75, 0.25]) == 125
        ```
    """

    axioms: ClassVar[Set[str]] = COHERENT

    def compute(self, costs: Array, probability: Array) -> float:
        return float(probability @ costs)

    def subgradient(self, costs: Array, probability: Array) -> Array:
        return probability


@public
@frozen
class CVaR(RiskMeasure):
    """Conditional value at risk: the mean cost of the worst scenarios.

    The worst scenarios are those that make up `1 - confidence` of the probability, which may split
    a scenario.

    Args:
        confidence: From 0 to below 1. With 0.95 it is the mean of the worst 5%, and with 0 the mean
            of all.

    Example:
        ```python
        costs = np.arange(1, 101)
        assert np.isclose(ep.CVaR(0.95).value(costs), np.mean([96, 97, 98, 99, 100]))
        ```
    """

    confidence: float = field(validator=checks.validator(checks.fraction, one=False))

    axioms: ClassVar[Set[str]] = COHERENT

    def compute(self, costs: Array, probability: Array) -> float:
        return float(self.subgradient(costs, probability) @ costs)

    def subgradient(self, costs: Array, probability: Array) -> Array:
        return tail_weights(costs, probability, 1 - self.confidence)

    def tail_mass(self, probability: Array) -> float | None:
        is_plain = self.confidence > 0 and not overrides(self, CVaR, "compute", "subgradient")
        return 1 - self.confidence if is_plain else None


@public
@frozen
class VaR(RiskMeasure):
    """Value at risk: the smallest cost whose cumulative probability reaches `confidence`.

    It is not convex, so a problem with it is harder to solve than one with `CVaR`.

    Args:
        confidence: Above 0 and up to 1. With 0.95, the cost is at most the VaR in 95% of cases.

    Example:
        ```python
        assert ep.VaR(0.95).value(np.arange(1, 101)) == 95
        ```
    """

    confidence: float = field(validator=checks.validator(checks.fraction, zero=False))

    axioms: ClassVar[Set[str]] = COHERENT - {"convex"}

    def compute(self, costs: Array, probability: Array) -> float:
        return float(quantile(costs, probability, self.confidence))


@public
@frozen
class WorstCase(RiskMeasure):
    """The greatest cost of any scenario with a probability above zero."""

    axioms: ClassVar[Set[str]] = COHERENT

    def compute(self, costs: Array, probability: Array) -> float:
        return float(costs.max())

    def subgradient(self, costs: Array, probability: Array) -> Array:
        return np.where(np.arange(len(costs)) == costs.argmax(), 1.0, 0.0)

    def tail_mass(self, probability: Array) -> float | None:
        is_plain = not overrides(self, WorstCase, "compute", "subgradient")
        return float(probability.min()) if is_plain else None


@public
@frozen
class ShortfallProbability(RiskMeasure):
    """The probability that the cost exceeds `budget`, by more than rounding. Not convex.

    Args:
        budget: An amount of money for the whole horizon.

    Example:
        ```python
        assert ep.ShortfallProbability(budget=150).value([100, 120, 150, 200]) == 0.25
        ```
    """

    budget: float = field(validator=checks.is_number)

    axioms: ClassVar[Set[str]] = frozenset({"monotone"})

    def compute(self, costs: Array, probability: Array) -> float:
        return float(probability @ checks.exceeds(costs, self.budget))


@public
@frozen
class ExpectedExcess(RiskMeasure):
    """The mean amount by which the cost exceeds `budget`.

    Args:
        budget: An amount of money for the whole horizon.

    Example:
        ```python
        assert ep.ExpectedExcess(budget=150).value([100, 120, 150, 200]) == 50 / 4
        ```
    """

    budget: float = field(validator=checks.is_number)

    axioms: ClassVar[Set[str]] = frozenset({"monotone", "convex"})

    def compute(self, costs: Array, probability: Array) -> float:
        return float(probability @ np.maximum(costs - self.budget, 0))

    def subgradient(self, costs: Array, probability: Array) -> Array:
        return probability * (costs > self.budget)


@public
@frozen
class StandardDeviation(RiskMeasure):
    """The square root of the cost's variance. Not monotone: it dislikes cheap years too."""

    axioms: ClassVar[Set[str]] = frozenset({"convex", "positively_homogeneous"})

    def compute(self, costs: Array, probability: Array) -> float:
        return float(np.sqrt(probability @ _centred(costs, probability) ** 2))

    def subgradient(self, costs: Array, probability: Array) -> Array:
        spread = self.compute(costs, probability)
        return probability * _centred(costs, probability) / (spread or 1)


@public
@frozen
class MeanSemideviation(RiskMeasure):
    """The mean, plus `weight` times the mean excess over it. Monotone for a weight up to 1.

    Args:
        weight: The factor on the mean excess, 0 or more. With 0 it is the mean cost.
    """

    weight: float = field(default=1.0, validator=checks.is_amount)

    @property
    def axioms(self) -> Set[str]:
        return COHERENT if self.weight <= 1 else COHERENT - {"monotone"}

    def compute(self, costs: Array, probability: Array) -> float:
        return float(self.subgradient(costs, probability) @ costs)

    def subgradient(self, costs: Array, probability: Array) -> Array:
        above = _centred(costs, probability) > 0
        return np.asarray(probability * (1 + self.weight * (above - probability @ above)))


def _centred(costs: Array, probability: Array) -> Array:
    shifted = costs - costs[0]  # equal costs then give exactly zero
    return np.asarray(shifted - probability @ shifted)
