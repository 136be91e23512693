"""What a problem says, and how a plan fares under it. No solver."""

import logging
from collections.abc import Iterable, Iterator
from types import EllipsisType

import numpy as np
from attrs import field, frozen

from energyproc.domain import checks
from energyproc.domain.component import Component
from energyproc.domain.plans.evaluation import Evaluation
from energyproc.domain.plans.plan import Plan
from energyproc.domain.plans.remaining_periods import outcome_ahead, rule_ahead
from energyproc.domain.plans.terms import billed_site, billed_sources
from energyproc.domain.risk.base import RiskMeasure
from energyproc.domain.risk.measures import Expectation
from energyproc.domain.rules.base import Constraint, ReliabilityRule
from energyproc.domain.rules.imbalance import Imbalance
from energyproc.domain.scenarios.scenario_set import ScenarioSet
from energyproc.domain.site import arrangements, hedging
from energyproc.domain.site.readings import MeteredSite
from energyproc.domain.site.roles import Roles, roles_of
from energyproc.domain.site.site import Site, plants_as_sources
from energyproc.domain.sources.base import Source
from energyproc.domain.sources.decision import MARKET
from energyproc.domain.sources.delivery import outside_of_time
from energyproc.domain.time.horizon import place_of
from energyproc.errors import InputError

log = logging.getLogger(__name__)


def _sources(sources: Source | Iterable[Source] | None) -> tuple[Source, ...]:
    return checks.several(sources)


def _constraints(constraints: Constraint | Iterable[Constraint] | None) -> tuple[Constraint, ...]:
    return checks.several(constraints)


def _one_or_several(
    rules: ReliabilityRule | Iterable[ReliabilityRule] | None,
) -> ReliabilityRule | tuple[ReliabilityRule, ...] | None:
    return checks.several(rules) if isinstance(rules, Iterable) else rules


@frozen(repr=False)
class Statement:
    """The parts of a `Problem`, checked against each other."""

    scenarios: ScenarioSet
    sources: tuple[Source, ...] = field(converter=_sources)
    constraints: tuple[Constraint, ...] = field(default=(), converter=_constraints)
    reliability: ReliabilityRule | tuple[ReliabilityRule, ...] | None = field(
        default=None, converter=_one_or_several
    )
    risk: RiskMeasure = field(factory=Expectation)
    imbalance: Imbalance | None = None
    start: str | None = field(default=None, kw_only=True)
    site: Site | None = field(default=None, kw_only=True)

    def __attrs_post_init__(self) -> None:
        self._check_types()
        if self.sources or self.site is None:
            checks.distinct((s.name for s in self.sources), "Problem: the list of sources")
        if any(s.name == MARKET and not s.is_market for s in named_sources(self)):
            raise InputError(f"Problem: the name {MARKET!r} is kept for Market. Rename the source.")
        first_period(self)  # refuses a start that is not in the horizon
        if self.imbalance is not None and self.roles.has_supplier:
            raise InputError(
                "Problem: a site's supplier bears the imbalance, so the buyer has none. Leave "
                "imbalance out."
            )
        for component in self.components:
            # A constraint may name a site's plants too.
            sources = named_sources(self) if isinstance(component, Constraint) else self.sources
            component.validate(self.scenarios, sources)

    def _check_types(self) -> None:
        for what, parts, kind, example in (
            ("scenarios", [self.scenarios], ScenarioSet, "ScenarioSet(horizon, demand, price)"),
            ("each source", self.sources, Source, "Market()"),
            ("each constraint", self.constraints, Constraint, "MaxContracts(8)"),
            ("reliability", self.rules, ReliabilityRule, "JointChance(0.95)"),
            ("risk", [self.risk], RiskMeasure, "CVaR(0.95)"),
            ("imbalance", checks.several(self.imbalance), Imbalance, "Imbalance(0.2, 0.2)"),
            ("site", [] if self.site is None else [self.site], Site, "Site(plants=[...])"),
        ):
            for part in parts:
                checks.instance(part, f"Problem: {what}", kind, example)

    @property
    def rules(self) -> tuple[ReliabilityRule, ...]:
        """`reliability`, always as a tuple."""
        return checks.several(self.reliability)

    @property
    def roles(self) -> Roles:
        """Which sources are suppliers, hedges and deliveries, and which plants there may be."""
        return roles_of(self.sources, self.site)

    @property
    def components(self) -> tuple[Component, ...]:
        """Every source, constraint and rule, the risk measure, and any imbalance and site."""
        optional = (part for part in (self.imbalance, self.site) if part is not None)
        return (*self.sources, *self.constraints, *self.rules, self.risk, *optional)

    def evaluate(
        self,
        plan: Plan,
        scenarios: ScenarioSet | None = None,
        imbalance: Imbalance | EllipsisType | None = ...,
        *,
        imported: str | None = None,
        exported: str | None = None,
    ) -> Evaluation:
        """Work out what a plan costs and covers. No solver runs.

        A plan that was loaded from a file is billed on the terms that it holds.

        Args:
            plan: From `solve`, or from `Plan.load`.
            scenarios: The scenarios to set it against, such as fresh draws. The default is the
                problem's own.
            imbalance: How the open position is settled. The default is the problem's own, and
                `None` settles nothing.
            imported: For a site, the name of a series of the scenarios that holds the metered
                import in MWh. The readings are then billed in place of a simulation. A plant's
                output is the series of its own name; without one, the output of a plant that need
                not run is left out.
            exported: The name of the series of the metered export, which needs `imported`. Without
                it, a metered site exports nothing.

        Returns:
            The plan's costs, cover and risk in those scenarios.
        """
        checks.instance(plan, "The plan", Plan, "solution.plan")
        scenarios = self.scenarios if scenarios is None else scenarios
        site = billed_site(plan, self.site)
        if imported is not None or exported is not None:
            site = _metered(site, plan, scenarios, imported, exported)
        return Evaluation(
            plan,
            scenarios,
            billed_sources(plan, self.sources, site),
            self.imbalance if isinstance(imbalance, EllipsisType) else imbalance,
            start=first_period(self),
            site=site,
        )

    def violations(self, plan: Plan | Evaluation) -> list[str]:
        """Check a plan against the problem.

        Args:
            plan: A plan, or its evaluation on any scenarios.

        Returns:
            A sentence for each term, constraint or rule that it breaks. The list is empty if the
            plan is feasible.
        """
        outcome = plan if isinstance(plan, Evaluation) else self.evaluate(plan)
        return [sentence for _, sentence in breaches(self, outcome)]


def breaches(problem: Statement, outcome: Evaluation) -> Iterator[tuple[Component, str]]:
    """Each sentence of `violations`, with the component that it comes from."""

    def of(component: Component, sentences: Iterable[str]) -> Iterator[tuple[Component, str]]:
        return ((component, sentence) for sentence in sentences)

    sources, decisions, horizon = outcome.sources, outcome.plan.decisions, outcome.plan.horizon
    if (site := outcome.site) is not None:
        if fault := arrangements.supply_fault(outcome.roles.suppliers, decisions, horizon):
            yield site, fault
            return  # such a plan has no bill to judge the rest by
        required = required_sources(problem)
        yield from of(site, hedging.bets(outcome.roles, decisions, required, horizon))
    for source in sources:
        decision = decisions[source.name]
        yield from of(source, source.violations(decision, outcome))
        yield from of(source, outside_of_time(source, decision, outcome.scenarios))
    for rule in rules_ahead(problem):
        yield from of(rule, rule.violations(outcome_ahead(outcome)))
    for constraint in problem.constraints:
        yield from of(constraint, constraint.violations(outcome))


def limits_reached(problem: Statement, outcome: Evaluation) -> Iterator[str]:
    """The sentences of each component's `binding`."""
    for component in problem.components:
        if not isinstance(component, ReliabilityRule):
            yield from component.binding(outcome)
    for rule in rules_ahead(problem):
        yield from rule.binding(outcome_ahead(outcome))


def _metered(
    site: Site | None,
    plan: Plan,
    scenarios: ScenarioSet,
    imported: str | None,
    exported: str | None,
) -> Site:
    if site is None or imported is None:
        raise InputError(
            "evaluate: readings are billed only for a problem with a site, and need imported=, "
            "the name of the series that holds the import."
        )
    checks.instance(scenarios, "The scenarios", ScenarioSet, "problem.scenarios")
    metered = MeteredSite.of(site, scenarios, imported, exported)
    taken = [offer for offer in site.offers if offer.name in plan.contracts]
    for omission in metered.omissions([*site.plants, *taken]):
        log.warning("%s", omission)
    return metered


def unasked_cover(problem: Statement) -> str | None:
    """A warning, if the demand of some cells need be neither covered nor paid for."""
    if problem.imbalance is not None or problem.roles.has_supplier or not problem.rules:
        return None
    horizon = problem.scenarios.horizon
    unasked = ~np.any([rule.asked_cells(horizon) for rule in problem.rules], axis=0)
    if not unasked.any():
        return None
    return (
        f"No rule asks for cover in {unasked.sum()} of {unasked.size} cells, such as "
        f"{horizon.label(unasked.argmax())}, so the cost leaves out their demand. Add "
        "ExpectedDemand() to the rules, or an Imbalance."
    )


def named_sources(problem: Statement) -> tuple[Source, ...]:
    """All that a plan has a decision for: the sources, and a placeholder for each site's plant."""
    return (*problem.sources, *plants_as_sources(problem.site))


def required_sources(problem: Statement) -> set[str]:
    return {name for constraint in problem.constraints for name in constraint.required_sources}


def first_period(problem: Statement) -> int:
    """The place of the period from which on reliability is asked."""
    if problem.start is None:
        return 0
    return place_of(problem.scenarios.horizon, problem.start, "The start")


def rules_ahead(problem: Statement) -> list[ReliabilityRule]:
    """The rules as they apply from the problem's start on. A site's supplier makes all hold."""
    if problem.roles.has_supplier:
        return []
    start, horizon = first_period(problem), problem.scenarios.horizon
    ahead = (rule_ahead(rule, horizon, start) for rule in problem.rules)
    return [rule for rule in ahead if rule is not None]
