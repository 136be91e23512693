"""What the studies share."""

from collections.abc import Callable, Mapping, Sequence
from numbers import Real
from typing import Any, Generic, Protocol, TypeVar, overload

import numpy as np
from attrs import frozen

from energyproc.domain import checks
from energyproc.domain.risk.base import RiskMeasure, WeightedSum
from energyproc.domain.risk.measures import CVaR, Expectation
from energyproc.domain.risk.scopes import terms_of, unscoped
from energyproc.domain.rules.base import ReliabilityRule
from energyproc.domain.rules.reliability import IndividualChance
from energyproc.domain.scenarios.scenario_set import ScenarioSet
from energyproc.errors import InputError
from energyproc.problem import Problem
from energyproc.solving.solution import Solution

T = TypeVar("T")
Sample = Callable[[int, np.random.Generator], ScenarioSet]


class Solver(Protocol):
    def solve(self, problem: Problem) -> Solution: ...


@frozen
class Settings:
    """The arguments of `Problem.solve` that a study passes on."""

    backend: str
    gap: float
    time_limit: float | None

    def solve(self, problem: Problem) -> Solution:
        return problem.solve(self.backend, self.gap, self.time_limit)


@frozen
class Points(Sequence[T], Generic[T]):
    """A study's result that is a sequence."""

    _points: tuple[T, ...]

    @overload
    def __getitem__(self, place: int) -> T: ...
    @overload
    def __getitem__(self, place: slice) -> Sequence[T]: ...
    def __getitem__(self, place: int | slice) -> T | Sequence[T]:
        return self._points[place]

    def __len__(self) -> int:
        return len(self._points)


def tail_measure(risk: RiskMeasure) -> RiskMeasure:
    """The part of an objective that is not the mean; `CVaR(0.95)` if there is none."""
    terms = [(w, term) for w, term in terms_of(risk) if not isinstance(unscoped(term), Expectation)]
    terms = [term for term in terms if term[0]] or terms
    if len(terms) <= 1:
        return terms[0][1] if terms else CVaR(0.95)
    total = sum(weight for weight, _ in terms)
    return WeightedSum((w / total if total else 1 / len(terms), measure) for w, measure in terms)


def summary(solution: Solution, measure: RiskMeasure) -> Mapping[str, Any]:
    """A solution as a row of a table."""
    plan = solution.plan
    return {
        "status": solution.status,
        "expected_cost": solution.expected_cost,
        "risk": solution.evaluation.risk(measure),
        "reliability": solution.reliability,
        "contracts": ", ".join(plan.contracts),
        **{f"MWh: {name}": float(plan[name].sum()) for name in plan.decisions},
        "MWh sold": float(plan.sold.sum()),
    }


def draw(problem: Problem, sample: Sample, n: int, rng: np.random.Generator) -> ScenarioSet:
    """`n` scenarios that can be counted as independent trials."""
    drawn = sample(n, rng)
    checks.instance(drawn, "What sample(n, rng) returns", ScenarioSet, "model(n, rng)")
    if len(drawn) != n or drawn.grid.axes.shape[1] > 1 or np.ptp(drawn.probability) > 1e-9 / n:
        raise InputError(
            f"sample({n}, rng) gave {drawn}. It must give that many independent, equally likely "
            "scenarios: no product, no reduction and no weights."
        )
    return drawn


def has_level(rule: ReliabilityRule) -> bool:
    return hasattr(rule, "level")


def is_joint(rule: ReliabilityRule) -> bool:
    """Whether a rule's level is taken as the probability of covering all cells at once."""
    is_of_all_cells = (
        not isinstance(rule, IndividualChance) and getattr(rule, "during", None) is None
    )
    return isinstance(getattr(rule, "level", None), Real) and is_of_all_cells


def joint_level(problem: Problem, who: str) -> float:
    levels = [float(rule.level) for rule in problem.rules if is_joint(rule)]  # type: ignore[attr-defined]
    if not levels:
        raise InputError(
            f"{who} needs a problem with a JointChance over all cells, or a plugin's rule that has "
            "a level. Add one to its reliability."
        )
    return max(levels)
