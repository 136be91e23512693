"""The figures that every form of output shows."""

from collections.abc import Iterable, Mapping
from typing import SupportsFloat

import numpy as np
from attrs import frozen

from energyproc.app.report import wording
from energyproc.app.report.records import Headline, Standing
from energyproc.domain.plans.evaluation import Evaluation
from energyproc.domain.plans.remaining_periods import outcome_ahead
from energyproc.domain.plans.statement import rules_ahead
from energyproc.domain.risk.measures import CVaR, VaR
from energyproc.domain.risk.scopes import terms_of, unscoped
from energyproc.domain.rules.reliability import rounded_down
from energyproc.domain.site.site import EXPORT
from energyproc.domain.sources.base import Source
from energyproc.domain.sources.decision import Decision, sizes, takes_something
from energyproc.domain.sources.later import later_in
from energyproc.domain.sources.positions import agreement
from energyproc.problem import Problem
from energyproc.solving.solution import Solution


@frozen
class SourceRow:
    name: str
    kind: str
    signed: bool
    volume: float
    cost: float


def tail_confidence(problem: Problem) -> float:
    """The confidence of the problem's own CVaR or VaR, or else 0.95."""
    measures = (unscoped(term) for _, term in terms_of(problem.risk))
    own = (measure.confidence for measure in measures if isinstance(measure, CVaR | VaR))
    return next((confidence for confidence in own if 0 < confidence < 1), 0.95)


def headline(solution: Solution) -> Headline:
    confidence, certificate = tail_confidence(solution.problem), solution.certificate
    return Headline(
        status=solution.status,
        objective=solution.objective,
        bound=_if_finite(solution.bound),
        gap=_if_finite(solution.gap),
        expected_cost=solution.expected_cost,
        tail_confidence=confidence,
        var=solution.evaluation.risk(VaR(confidence)),
        cvar=solution.evaluation.risk(CVaR(confidence)),
        reliability=solution.reliability,
        certified_reliability=certificate.lower_bound if certificate else None,
        certificate_confidence=certificate.confidence if certificate else None,
        cost_gap=_if_finite(certificate.cost_gap) if certificate else None,
        surplus=solution.evaluation.expected_surplus,
        surplus_revenue=solution.evaluation.surplus_revenue,
        contracts=list(solution.plan.contracts),
        scenarios=len(solution.problem.scenarios),
        backend=solution.backend,
    )


def _if_finite(value: float | None) -> float | None:
    return value if value is not None and np.isfinite(value) else None


def standing(outcome: Evaluation, problem: Problem) -> Standing:
    cvar = outcome.risk(CVaR(tail_confidence(problem)))
    return Standing(outcome.expected_cost, cvar, outcome.reliability)


def sources(solution: Solution) -> list[SourceRow]:
    """A row for each line of the bill. The market's volume is net of sales."""
    outcome, site = solution.evaluation, solution.problem.site
    kinds = {source.name: _kind(source) for source in solution.problem.sources}
    if site is not None:
        kinds |= {plant.name: wording.kind(type(plant).__name__) for plant in site.every_plant}
        kinds |= {charge.name: wording.kind(type(charge).__name__) for charge in site.charges}

    def row(name: str, cost: float) -> SourceRow:
        if site is not None and name == EXPORT:
            return SourceRow(name, "Export", False, -float(outcome.expected_export.sum()), cost)
        if name not in kinds:
            return SourceRow(
                name, "Imbalance", False, float(outcome.expected_open_position.sum()), cost
            )
        if (decision := solution.plan.decisions.get(name)) is None:
            return SourceRow(name, kinds[name], False, 0.0, cost)
        net = float((decision.volume - decision.sold).sum())
        described = ", ".join(filter(None, [kinds[name], size(sizes(decision))]))
        return SourceRow(name, described, decision.signed, net, cost)

    return [row(name, cost) for name, cost in outcome.cost_by_source.items()]


def _kind(source: Source) -> str:
    return wording.agreement_kind(class_name(source), source.is_held, decided_in(source))


def class_name(source: Source) -> str:
    """That of the agreement itself, even if it is held or decided later."""
    later = later_in(source)
    return type(later.source if later else agreement(source)).__name__


def decided_in(source: Source) -> str | None:
    """The period in which a source is decided, unless that is today."""
    later = later_in(source)
    return later.at if later else None


def branches(solution: Solution) -> dict[str, str]:
    """For each source that is decided later and ever used, what to do in each branch."""
    scenarios, words = solution.problem.scenarios, {}
    for source in solution.problem.sources:
        decision, later = solution.plan.decisions[source.name], later_in(source)
        if later is None or not (decision.signed or takes_something(decision)):
            continue
        chances = np.bincount(later.branch_of(scenarios), scenarios.probability, later.branches)
        parts = [
            f"{_taken(own)} in the branch {number} ({chances[number]:.0%} likely)"
            for number, own in enumerate(decision.branches)
        ]
        words[source.name] = f"{source.name} in {later.at}: {wording.listed(parts)}"
    return words


def _taken(decision: Decision) -> str:
    if not (decision.signed or takes_something(decision)):
        return "nothing"
    return size(sizes(decision)) or f"{decision.volume.sum():z,.0f} MWh"


def size(by_name: Mapping[str, SupportsFloat]) -> str:
    """Such as "1.2 MW" or "25%"."""

    def one(name: str, value: float) -> str:
        if name == "mw":
            return f"{value:.4g} MW"
        return wording.share(round(value, 3)) if name == "share" else f"{name} {value:.4g}"

    return ", ".join(one(name, float(value)) for name, value in by_name.items())


def used(solutions: Iterable[Solution]) -> list[str]:
    """The sources that deliver in any of some plans."""
    plans = [solution.plan for solution in solutions]
    return [name for name in plans[0].decisions if any(plan[name].any() for plan in plans)]


def amount(value: float) -> str:
    """Whole units for large amounts, and cents for small ones."""
    return f"{value:z,.0f}" if abs(value) >= 1000 else f"{value:z,.2f}"


def per_mwh(cost: float, used: float) -> str:
    return f"{cost / used:z,.2f}" if used > 0 else ""


def percent(value: float) -> str:
    """Rounded down, so that a reliability is never overstated."""
    return f"{rounded_down(value):.2%}"


def reliability(solution: Solution) -> tuple[str, str]:
    """The figure to rely on, and what kind of figure it is."""
    if (certificate := solution.certificate) is None:
        size = len(solution.problem.scenarios)
        return percent(solution.reliability), f"in-sample, on the {size:,} scenarios planned for"
    return percent(certificate.lower_bound), (
        f"or more, certified with {100 * certificate.confidence:g}% confidence "
        f"on {certificate.draws:,} fresh draws"
    )


def partial_guarantees(solution: Solution) -> list[str]:
    """The reliability reached under each rule that counts only some cells."""
    outcome = outcome_ahead(solution.evaluation)
    achieved = (rule.achieved_in_words(outcome) for rule in rules_ahead(solution.problem))
    return [words for words in achieved if words]


def left_open(solution: Solution) -> str:
    """Without a reliability rule, a shortfall is only a purchase at the prices that come."""
    outcome = solution.evaluation
    short = outcome.expected_open_position.sum() + outcome.expected_surplus
    return f"{short:z,.1f} MWh expected, bought at the prices that come"


def proof(solution: Solution) -> str:
    if not np.isfinite(solution.gap):
        return f"{solution.status}, with no bound proved ({solution.backend})"
    return f"{solution.status}, within {solution.gap:.3%} of the best possible ({solution.backend})"
