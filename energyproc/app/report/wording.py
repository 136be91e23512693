"""A problem's components in a buyer's words, so that no report shows a Python name."""

import re
from collections.abc import Iterable, Sequence

import attrs
import numpy as np

from energyproc.domain import checks
from energyproc.domain.component import AtLimit
from energyproc.domain.plans.statement import limits_reached
from energyproc.domain.risk import measures
from energyproc.domain.risk.base import RiskMeasure
from energyproc.domain.risk.scopes import Discounted, During, PerMWh, Regret, terms_of, unscoped
from energyproc.domain.rules import constraints, policies, reliability
from energyproc.domain.rules.fixed_past import FixedPast
from energyproc.domain.time.cells import in_words
from energyproc.problem import Problem
from energyproc.solving.solution import Solution
from energyproc.studies.briefing import is_cautious

_KINDS = {"SelfProducer": "Own plant", "Commissioned": "Own plant"}
_LIMITS = {
    "max_volume": "greatest volume",
    "min_volume": "least volume",
    "max_total": "greatest total",
    "min_total": "least total",
    "max_mw": "greatest power",
    "min_mw": "least power",
    "max_share": "greatest share",
    "min_share": "least share",
    "buy_limit": "limit on purchases",
    "sell_limit": "limit on sales",
}


def kind(class_name: str) -> str:
    """A class's name as words: `FullSupply` gives "Full supply", and `PPA` stays."""
    if class_name in _KINDS:
        return _KINDS[class_name]
    first, *others = re.split(r"(?<=[a-z])(?=[A-Z])", class_name.strip("_"))
    return " ".join([first, *(word if word.isupper() else word.lower() for word in others)])


def agreement_kind(class_name: str, is_held: bool, decided_in: str | None) -> str:
    if decided_in:
        return f"{kind(class_name)}, decided in {decided_in}"
    return f"{kind(class_name)}, already held" if is_held else kind(class_name)


def listed(items: Iterable[str]) -> str:
    """Such as "A, B and C"."""
    *first, last = list(items) or [""]
    return f"{', '.join(first)} and {last}" if first else last


def span(periods: Sequence[str]) -> str:
    """Such as "2027-01 to 2027-12", or a list if they are not months in a row."""
    if len(periods) > 2 and all(re.fullmatch(r"\d{4}-\d\d", period) for period in periods):
        steps = np.diff(np.array(periods, "datetime64[M]")).astype(int)
        if (steps == 1).all():
            return f"{periods[0]} to {periods[-1]}"
    return listed(periods)


def share(fraction: float) -> str:
    return f"{100 * fraction:.4g}%"


def tail(confidence: float) -> str:
    return f"mean of the worst {share(1 - confidence)} (CVaR)"


def measure(risk: RiskMeasure) -> str:
    """Such as "85% of the expected cost plus 15% of the mean of the worst 5% (CVaR)"."""
    terms = list(terms_of(risk))
    scopes = [_scope(term) for _, term in terms]
    has_one_scope = len(set(scopes)) == 1
    parts = []
    for (factor, term), scope in zip(terms, scopes, strict=True):
        weight = "" if factor == 1 else f"{share(factor)} of "
        parts.append(weight + _plain_measure(unscoped(term)) + ("" if has_one_scope else scope))
    words = " plus ".join(parts)
    if has_one_scope and scopes[0] and len(parts) > 1:
        return f"{words}, both{scopes[0]}" if len(parts) == 2 else f"{words}, all{scopes[0]}"
    return words + scopes[0] if has_one_scope else words


def attitude(problem: Problem) -> str:
    """The attitude to risk that the plan was chosen with, in whole sentences."""
    limits = [each for each in problem.constraints if isinstance(each, constraints.RiskLimit)]
    stance = (
        "Risk-neutral: nothing is paid to make the cost more certain."
        if not is_cautious(problem)
        else "Cautious: a higher expected cost is accepted for less risk."
    )
    sentences = [stance, f"The plan minimises {measure(problem.risk)}."]
    sentences += [
        f"It keeps {measure(each.measure)} at or below {_number(each.limit)}." for each in limits
    ]
    return " ".join(sentences)


def assumptions(problem: Problem) -> list[tuple[str, str]]:
    horizon = problem.scenarios.horizon
    periods = f"{len(horizon.periods)} periods, {horizon.periods[0]} to {horizon.periods[-1]}"
    return [
        ("Horizon", f"{periods}; blocks {', '.join(horizon.blocks)}"),
        ("Scenarios", f"{len(problem.scenarios):,}"),
        ("Objective", f"Minimise {measure(problem.risk)}"),
        ("Reliability", "; ".join(map(_rule, problem.rules)) or "No rule"),
        ("Constraints", "; ".join(map(_constraint, problem.constraints)) or "None"),
        ("Imbalance", _imbalance(problem)),
    ]


def limits(solution: Solution) -> list[str]:
    """The sentences of `Solution.binding`, with words for the names of classes and arguments."""
    return [_limit(each) for each in limits_reached(solution.problem, solution.evaluation)]


def _limit(sentence: str) -> str:
    match sentence:
        case AtLimit(subject=RiskMeasure() as risk):
            return f"The risk, as {measure(risk)}, is at its limit {sentence.extent}."
        case AtLimit(subject=source, argument=argument):
            limit = _LIMITS.get(argument, argument)
            return f"{checks.name_of(source)} is at its {limit} {sentence.extent}."
    return sentence


def _scope(term: RiskMeasure) -> str:
    match term:
        case PerMWh():
            return f" per MWh{_scope(term.measure)}"
        case During():
            return f" during {in_words(term.delivery)}{_scope(term.measure)}"
        case Discounted():
            return f" discounted at {share(term.rate)} a year{_scope(term.measure)}"
        case Regret():
            benchmark = "the cost at spot prices" if term.benchmark == "spot" else "a benchmark"
            return f", counted beyond {benchmark}{_scope(term.measure)}"
    return ""


def _plain_measure(term: RiskMeasure) -> str:
    match term:
        case measures.Expectation():
            words = "the expected cost"
        case measures.CVaR():
            words = f"the {tail(term.confidence)}"
        case measures.VaR():
            words = f"the cost that {share(term.confidence)} of outcomes stay within (VaR)"
        case measures.WorstCase():
            words = "the cost in the worst case"
        case measures.ShortfallProbability():
            words = f"the chance of a cost above {_number(term.budget)}"
        case measures.ExpectedExcess():
            words = f"the expected excess over a budget of {_number(term.budget)}"
        case measures.StandardDeviation():
            words = "the standard deviation of the cost"
        case measures.MeanSemideviation():
            words = f"the expected cost with {share(term.weight)} of the mean excess over it"
        case _:
            words = f"the measure {_unknown(term)}"
    return words


def _rule(rule: object) -> str:
    match rule:
        case reliability.JointChance():
            where = "" if rule.during is None else f" during {in_words(rule.during)}"
            return f"All demand{where} is covered with a chance of at least {share(rule.level)}"
        case reliability.IndividualChance():
            levels = np.asarray(rule.level)
            is_one_level = levels.ndim == 0 and levels.dtype.kind in "fi"
            level = f"at least {share(float(levels))}" if is_one_level else "its own level"
            if rule.bonferroni:
                return f"The chance of a shortfall is split among the blocks, for cover of {level}"
            return f"Each block of each period is covered with a chance of {level}"
        case reliability.ExpectedDemand():
            return "The expected demand is covered in each block of each period"
        case reliability.UnservedEnergy():
            return f"The expected unserved energy is at most {_number(rule.limit)} MWh"
    return _unknown(rule)


def _constraint(constraint: object) -> str:
    names = listed(constraint.sources) if isinstance(constraint, constraints.OnSources) else ""
    match constraint:
        case constraints.MaxContracts():
            words = f"The number of agreements signed is at most {constraint.limit}"
        case constraints.Required():
            words = f"{names} must be signed"
        case constraints.Exclusive():
            words = f"At most one of {names} is signed"
        case policies.Requires():
            words = f"{constraint.source} is signed only with {' or '.join(constraint.needs)}"
        case policies.HedgeRatio():
            words = f"The hedge ratio is {corridor(constraint)}"
        case constraints.Share():
            total = "demand" if constraint.of == "demand" else "all that is procured"
            span = f"{share(constraint.at_least)} to {share(constraint.at_most)}"
            words = f"The share of {names} is {span} of {total}"
        case constraints.Matching():
            words = (
                f"At least {share(constraint.at_least)} of the load is matched in time by {names}"
            )
        case constraints.VolumeLimit():
            words = f"At most {_number(constraint.limit)} MWh come from {names}"
        case constraints.RiskLimit():
            words = f"A limit of {_number(constraint.limit)} on {measure(constraint.measure)}"
        case FixedPast():
            words = "The volumes of past periods stay as they were"
        case _:
            words = _unknown(constraint)
    return words


def corridor(rule: policies.HedgeRatio) -> str:
    """Such as "50% to 100% in each quarter"."""
    if rule.at_most is None:
        bounds = f"at least {share(rule.at_least)}"
    else:
        bounds = (
            f"{f'{share(rule.at_least)} to' if rule.at_least else 'at most'} {share(rule.at_most)}"
        )
    span = "" if rule.per == "horizon" else f" in each {rule.per}"
    return bounds + span + ("" if rule.during is None else f" during {in_words(rule.during)}")


def _imbalance(problem: Problem) -> str:
    if problem.imbalance is None:
        return "Borne by the supplier" if problem.roles.has_supplier else "Not in the costs"
    return (
        f"A shortfall is bought {share(problem.imbalance.premium)} above the market price, and a "
        f"surplus is resold {share(problem.imbalance.discount)} below it"
    )


def _unknown(component: object) -> str:
    """A plugin's component, by its kind and those of its terms that are one text or number."""
    cls = type(component)
    fields = [field.name for field in attrs.fields(cls)] if attrs.has(cls) else []
    values = {name.strip("_").replace("_", " "): getattr(component, name) for name in fields}
    terms = [
        f"{name} {value}" for name, value in values.items() if isinstance(value, str | float | int)
    ]
    return f"{kind(cls.__name__)} ({', '.join(terms)})" if terms else kind(cls.__name__)


def _number(value: float) -> str:
    return f"{value:,.10g}"
