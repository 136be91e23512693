"""What a problem says, and how a plan fares under it. No solver."""

from collections.abc import Iterable, Iterator
from types import EllipsisType
from typing import Any

from attrs import field, frozen

from energyproc.domain import checks
from energyproc.domain.component import Component
from energyproc.domain.plans.evaluation import Evaluation
from energyproc.domain.plans.plan import Plan
from energyproc.domain.plans.remaining_periods import outcome_ahead, rule_ahead
from energyproc.domain.plans.terms import billed_sources
from energyproc.domain.risk.base import RiskMeasure
from energyproc.domain.risk.measures import Expectation
from energyproc.domain.rules.base import Constraint, ReliabilityRule
from energyproc.domain.rules.imbalance import Imbalance
from energyproc.domain.scenarios.scenario_set import ScenarioSet
from energyproc.domain.sources.base import Source
from energyproc.domain.sources.decision import MARKET
from energyproc.domain.time.horizon import place_of
from energyproc.errors import InputError


def _several(parts: Any) -> tuple[Any, ...]:
    if parts is None:
        return ()
    return tuple(parts) if isinstance(parts, Iterable) and not isinstance(parts, str) else (parts,)


def _one_or_several(rules: Any) -> Any:
    return _several(rules) if isinstance(rules, Iterable) else rules


@frozen(repr=False)
class Statement:
    """The parts of a `Problem`, checked against each other."""

    scenarios: ScenarioSet
    sources: tuple[Source, ...] = field(converter=_several)
    constraints: tuple[Constraint, ...] = field(default=(), converter=_several)
    reliability: ReliabilityRule | tuple[ReliabilityRule, ...] | None = field(
        default=None, converter=_one_or_several
    )
    risk: RiskMeasure = field(factory=Expectation)
    imbalance: Imbalance | None = None
    start: str | None = field(default=None, kw_only=True)

    def __attrs_post_init__(self) -> None:
        for what, parts, kind, example in (
            ("scenarios", [self.scenarios], ScenarioSet, "ScenarioSet(horizon, demand, price)"),
            ("each source", self.sources, Source, "Market()"),
            ("each constraint", self.constraints, Constraint, "MaxContracts(8)"),
            ("reliability", self.rules, ReliabilityRule, "JointChance(0.95)"),
            ("risk", [self.risk], RiskMeasure, "CVaR(0.95)"),
            ("imbalance", _several(self.imbalance), Imbalance, "Imbalance(0.2, 0.2)"),
        ):
            for part in parts:
                checks.instance(part, f"Problem: {what}", kind, example)
        checks.distinct((source.name for source in self.sources), "Problem: the list of sources")
        if any(s.name == MARKET and not s.is_market for s in self.sources):
            raise InputError(f"Problem: the name {MARKET!r} is kept for Market. Rename the source.")
        first_period(self)
        for component in self.components:
            component.validate(self.scenarios, self.sources)

    @property
    def rules(self) -> tuple[ReliabilityRule, ...]:
        """`reliability`, always as a tuple."""
        return _several(self.reliability)

    @property
    def components(self) -> tuple[Component, ...]:
        """Every source, constraint and rule, the risk measure, and any imbalance."""
        return (*self.sources, *self.constraints, *self.rules, self.risk, *_several(self.imbalance))

    def evaluate(
        self,
        plan: Plan,
        scenarios: ScenarioSet | None = None,
        imbalance: Imbalance | EllipsisType | None = ...,
    ) -> Evaluation:
        """What a plan costs and covers. No solver runs.

        `scenarios` and `imbalance` default to the problem's own; `imbalance=None` settles nothing.
        A plan that was loaded from a file is billed on the terms that it holds.
        """
        checks.instance(plan, "The plan", Plan, "solution.plan")
        return Evaluation(
            plan,
            self.scenarios if scenarios is None else scenarios,
            billed_sources(plan, self.sources),
            self.imbalance if isinstance(imbalance, EllipsisType) else imbalance,
            start=first_period(self),
        )

    def violations(self, plan: Plan | Evaluation) -> list[str]:
        """A sentence for each term, constraint or rule that a plan breaks."""
        return list(self._violations(self.evaluate(plan) if isinstance(plan, Plan) else plan))

    def _violations(self, outcome: Evaluation) -> Iterator[str]:
        for source in outcome.sources:
            yield from source.violations(outcome.plan.decisions[source.name], outcome)
        for rule in rules_ahead(self):
            yield from rule.violations(outcome_ahead(outcome))
        for constraint in self.constraints:
            yield from constraint.violations(outcome)


def first_period(problem: Statement) -> int:
    """The place of the period from which on reliability is asked."""
    if problem.start is None:
        return 0
    return place_of(problem.scenarios.horizon, problem.start, "The start")


def rules_ahead(problem: Statement) -> list[ReliabilityRule]:
    """The rules, as they apply to those periods."""
    start, horizon = first_period(problem), problem.scenarios.horizon
    return [rule_ahead(rule, horizon, start) for rule in problem.rules]
