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
    """The mean cost."""

    axioms: ClassVar[Set[str]] = COHERENT

    def compute(self, costs: Array, probability: Array) -> float:
        return float(probability @ costs)

    def subgradient(self, costs: Array, probability: Array) -> Array:
        return probability


@public
@frozen
class CVaR(RiskMeasure):
    """The mean of the worst `1 - confidence` of the probability, which may split a scenario."""

    confidence: float = field(validator=checks.validator(checks.fraction, one=False))

    axioms: ClassVar[Set[str]] = COHERENT

    def compute(self, costs: Array, probability: Array) -> float:
        return float(self.subgradient(costs, probability) @ costs)

    def subgradient(self, costs: Array, probability: Array) -> Array:
        return tail_weights(costs, probability, 1 - self.confidence)

    def _tail(self, probability: Array) -> float | None:
        is_plain = self.confidence > 0 and not overrides(self, CVaR, "compute", "subgradient")
        return 1 - self.confidence if is_plain else None


@public
@frozen
class VaR(RiskMeasure):
    """The smallest cost whose cumulative probability reaches `confidence`. Not convex."""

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

    def _tail(self, probability: Array) -> float | None:
        is_plain = not overrides(self, WorstCase, "compute", "subgradient")
        return float(probability.min()) if is_plain else None


@public
@frozen
class ShortfallProbability(RiskMeasure):
    """The probability that the cost exceeds `budget`, by more than rounding. Not convex."""

    budget: float = field(validator=checks.is_number)

    axioms: ClassVar[Set[str]] = frozenset({"monotone"})

    def compute(self, costs: Array, probability: Array) -> float:
        return float(probability @ checks.exceeds(costs, self.budget))


@public
@frozen
class ExpectedExcess(RiskMeasure):
    """The mean amount by which the cost exceeds `budget`."""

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
    """The mean, plus `weight` times the mean excess over it. Monotone for a weight up to 1."""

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
