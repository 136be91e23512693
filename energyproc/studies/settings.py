"""What the studies share."""

import logging
import time
from collections.abc import Callable, Mapping, Sequence
from numbers import Real
from typing import Any, Generic, Protocol, TypeVar, overload

import numpy as np
from attrs import evolve, frozen

from energyproc._text import ShownAsTable
from energyproc.domain import checks
from energyproc.domain.risk.base import RiskMeasure, WeightedSum
from energyproc.domain.risk.measures import CVaR, Expectation
from energyproc.domain.risk.scopes import terms_of, unscoped
from energyproc.domain.rules.base import ReliabilityRule
from energyproc.domain.rules.reliability import IndividualChance
from energyproc.domain.scenarios.scenario_set import ScenarioSet
from energyproc.errors import InputError, NoSolutionError
from energyproc.problem import Problem
from energyproc.solving.progress import Interrupted
from energyproc.solving.solution import Solution

log = logging.getLogger(__name__)

_LEAST_SECONDS = 1.0
"""A share of the time that is shorter than this is unlikely to give any plan."""

T = TypeVar("T")
Sample = Callable[[int, np.random.Generator], ScenarioSet]


class Solver(Protocol):
    def solve(self, problem: Problem) -> Solution: ...


@frozen
class Settings:
    """The arguments of `Problem.solve` that a study passes on, and the time that it has in all.

    Attributes:
        deadline: As `time.time` counts, so that it holds on a worker too.
        solves_left: How many solves share the time that remains, counting the next one.
    """

    backend: str
    gap: float
    deadline: float | None
    solves_left: int = 1

    @classmethod
    def starting_now(cls, backend: str, gap: float, time_limit: float | None) -> "Settings":
        if time_limit is None:
            return cls(backend, gap, None)
        return cls(backend, gap, time.time() + checks.number(time_limit, "time_limit", least=0))

    @property
    def is_out_of_time(self) -> bool:
        return self.deadline is not None and time.time() >= self.deadline

    def sharing(self, solves_left: int) -> "Settings":
        return evolve(self, solves_left=max(1, solves_left))

    def solve(self, problem: Problem) -> Solution:
        if self.is_out_of_time:
            raise NoSolutionError("The time_limit was reached. Allow more time.")
        try:
            return problem.solve(self.backend, self.gap, self._seconds())
        except Interrupted:  # its solution is not the result of the study
            raise KeyboardInterrupt from None

    def _seconds(self) -> float | None:
        if self.deadline is None:
            return None
        left = max(0.0, self.deadline - time.time())
        return min(left, max(left / self.solves_left, _LEAST_SECONDS))


def in_time(task: Callable[[], T]) -> T | None:
    """A task's result, or `None` if the time ran out first."""
    try:
        return task()
    except NoSolutionError:
        return None


def finished(results: Mapping[int, T | None], what: str) -> dict[int, T]:
    """The results that came in time, with a warning about the others."""
    done = {place: result for place, result in results.items() if result is not None}
    if missing := len(results) - len(done):
        log.warning("The time_limit left out %d of %d %s.", missing, len(results), what)
    return done


@frozen
class Points(ShownAsTable, Sequence[T], Generic[T]):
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
    if not terms:
        return CVaR(0.95)
    if any(weight for weight, _ in terms):
        terms = [(weight, term) for weight, term in terms if weight]
    if len(terms) == 1:
        ((_, only),) = terms
        return only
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
