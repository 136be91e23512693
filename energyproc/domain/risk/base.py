"""What a risk measure is, and how measures add and scale."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Sequence, Set
from numbers import Real
from typing import TYPE_CHECKING

from attrs import field, frozen
from numpy.typing import ArrayLike

from energyproc._arrays import Array
from energyproc._pickles import public
from energyproc.domain import checks
from energyproc.domain.component import Component
from energyproc.domain.time.labels import by_scenario, labels_along
from energyproc.errors import InputError

if TYPE_CHECKING:
    from energyproc.domain.scenarios.scenario_set import ScenarioSet
    from energyproc.domain.sources.base import Source

COHERENT = frozenset({"monotone", "convex", "translation_invariant", "positively_homogeneous"})
"""The four axioms that a measure can claim."""


@public
class RiskMeasure(Component, ABC):
    """A function from a distribution of costs to a number, where less is better.

    Measures add, and scale by factors that are not negative. A subclass defines `compute` and
    lists its `axioms`. If it claims `"convex"` and defines `subgradient`, it needs no lowering.

    Example:
        ```python
        risk = 0.5 * ep.Expectation() + 0.5 * ep.CVaR(0.75)
        assert risk.value([100, 100, 100, 200]) == 0.5 * 125 + 0.5 * 200
        ```
    """

    __slots__ = ()

    if TYPE_CHECKING:

        @property
        def axioms(self) -> Set[str]: ...

    else:
        axioms = frozenset()

    def value(self, costs: ArrayLike, probability: ArrayLike | None = None) -> float:
        """Apply the measure to a distribution of costs.

        Args:
            costs: The cost in each scenario, as an array of one dimension.
            probability: One for each scenario, summing to 1. By default all are equal.

        Returns:
            The value of the measure.
        """
        what = f"{type(self).__name__}.value"
        array = checks.numbers(costs, f"{what}: costs", largest=1e300)
        if array.ndim != 1 or not array.size:
            raise InputError(f"{what}: costs has shape {array.shape}; give one for each scenario.")
        probability = by_scenario(probability, labels_along(costs), f"{what}: probability")
        weights = checks.probabilities(probability, len(array), f"{what}: probability")
        return float(self.compute(array[weights > 0], weights[weights > 0]))

    @abstractmethod
    def compute(self, costs: Array, probability: Array) -> float:
        """The formula of the measure, which `value` calls once it has checked the arrays.

        Args:
            costs: The cost in each scenario, as an array of one dimension.
            probability: The probability of each scenario. All are positive, and they sum to 1.

        Returns:
            The value of the measure.
        """

    def subgradient(self, costs: Array, probability: Array) -> Array:
        """How fast `compute` rises with each scenario's cost.

        Args:
            costs: The cost in each scenario, as an array of one dimension.
            probability: The probability of each scenario. All are positive, and they sum to 1.

        Returns:
            A subgradient at `costs`, with one entry for each scenario.
        """
        raise NotImplementedError

    def tail_mass(self, probability: Array) -> float | None:
        """Say whether it is the mean cost of the worst scenarios, which makes it quicker to solve.

        Args:
            probability: That of each scenario.

        Returns:
            The probability of those worst scenarios, or `None` if it is another kind of measure.
        """
        return None

    def __add__(self, other: "RiskMeasure") -> "WeightedSum":
        if not isinstance(other, RiskMeasure):
            return NotImplemented
        return WeightedSum(addends(self) + addends(other))

    def __radd__(self, other: int) -> "RiskMeasure":
        return self if other == 0 else NotImplemented  # sum() starts from 0

    def __mul__(self, factor: float) -> "WeightedSum":
        if not isinstance(factor, Real):
            return NotImplemented
        return WeightedSum((float(factor) * w, measure) for w, measure in addends(self))

    __rmul__ = __mul__

    def __truediv__(self, divisor: float) -> "WeightedSum":
        return self * (1 / divisor)

    def __neg__(self) -> "WeightedSum":
        return self * -1

    def __sub__(self, other: "RiskMeasure") -> "WeightedSum":
        return self + -other


Terms = tuple[tuple[float, RiskMeasure], ...]


def _terms(terms: Iterable[tuple[float, RiskMeasure]]) -> Terms:
    return tuple((weight, measure) for weight, measure in terms)


@frozen(repr=False)
class WeightedSum(RiskMeasure):
    """The result of adding and scaling measures. `terms` holds (weight, measure) pairs."""

    terms: Terms = field(converter=_terms)

    def __attrs_post_init__(self) -> None:
        for weight, measure in self.terms:
            if checks.number(weight, f"The weight of {measure}") < 0:
                raise InputError(
                    f"{measure} has the negative weight {weight:g}, which rewards risk and cannot "
                    "be solved exactly. Use weights of 0 or more."
                )

    @property
    def axioms(self) -> Set[str]:
        shared = COHERENT.intersection(*(m.axioms for weight, m in self.terms if weight))
        if abs(sum(weight for weight, _ in self.terms) - 1) > 1e-12:
            return shared - {"translation_invariant"}
        return shared

    @property
    def allows_cuts(self) -> bool:
        return all(measure.allows_cuts for _, measure in self.terms)

    def validate(self, scenarios: "ScenarioSet", sources: Sequence["Source"]) -> None:
        for _, measure in self.terms:
            measure.validate(scenarios, sources)

    def compute(self, costs: Array, probability: Array) -> float:
        return sum(w * measure.compute(costs, probability) for w, measure in self.terms if w)

    def __repr__(self) -> str:
        return " + ".join(f"{weight:g} * {measure!r}" for weight, measure in self.terms) or "0"


def addends(measure: RiskMeasure) -> Terms:
    """Any measure as (weight, measure) pairs."""
    return measure.terms if isinstance(measure, WeightedSum) else ((1.0, measure),)
