"""A briefing as plain values: the answers to a board's questions, which every output shows."""

import datetime as dt
from collections.abc import Iterator, Mapping, Sequence
from functools import reduce
from operator import add
from typing import Any

import numpy as np
from numpy.typing import NDArray

from energyproc._arrays import Array
from energyproc.domain import checks
from energyproc.domain.plans.billing import BAND, Ledger
from energyproc.domain.plans.evaluation import Evaluation
from energyproc.domain.plans.hedge_ratio import HedgeRatio
from energyproc.domain.risk.base import RiskMeasure
from energyproc.domain.risk.measures import CVaR, VaR
from energyproc.domain.scenarios.scenario_set import ScenarioSet
from energyproc.domain.sources.base import Source
from energyproc.domain.sources.decision import sizes
from energyproc.domain.sources.positions import agreement
from energyproc.problem import Problem
from energyproc.report import facts, invoice, remarks
from energyproc.solving.solution import Solution
from energyproc.studies.alternatives import PLAN
from energyproc.studies.breakeven import offers_of
from energyproc.studies.briefing import Briefing

WHOLE = "In all"


def answers(briefing: Briefing) -> dict[str, Any]:
    solution, outcome = briefing.solution, briefing.outcomes[PLAN]
    confidence, is_sampled = facts.tail_confidence(solution.problem), briefing.sample is not None

    def cost(of: Evaluation) -> dict[str, Any]:
        return _cost(of, of.costs, _demand(of).sum(axis=1), confidence, is_sampled)

    hedge_ratio, ledger = HedgeRatio.of(outcome), Ledger.of(outcome)
    undated = [f"Costs by period are left out. {reason}" for reason in ledger.omissions.values()]
    unquoted_years = getattr(briefing.sample, "unquoted_years", ())
    rival, unguaranteed = briefing.runner_up, briefing.unguaranteed
    return {
        "date": dt.date.today().isoformat(),
        "draws": len(outcome.scenarios),
        "fresh": is_sampled,
        "suppliers": list(invoice.suppliers(outcome)),
        "invoice": outcome.site and invoice.parts(outcome),
        "meter": outcome.site and invoice.meter(outcome),
        "agreements": list(_agreements(solution)),
        "hedge_ratio": dict(hedge_ratio.by_period),
        "cost": cost(outcome),
        "reliability": outcome.reliability if solution.problem.rules else None,
        "years": {
            year: _cost(outcome, costs, used, confidence, is_sampled)
            | {"beyond_last_quote": year in unquoted_years}
            for year, costs, used in by_year(outcome, ledger)
        },
        "alternatives": {name: cost(other) for name, other in briefing.outcomes.items()},
        "without_guarantee": unguaranteed
        and cost(unguaranteed) | {"reliability": unguaranteed.reliability},
        "offers": list(_offers(briefing)),
        "fee_offers": fee_offers(
            solution.problem,
            briefing.break_even_fees,
            solution.plan.contracts,
            _for_a_fee(briefing),
        ),
        "stresses": {shock: dict(row) for shock, row in briefing.stresses.items()},
        "other_seeds": [list(contracts) for contracts in briefing.reruns],
        "runner_up": rival and cost(rival) | {"contracts": list(rival.plan.contracts)},
        "capture": list(_capture(solution)),
        "checks": _checks(briefing),
        "warnings": list(remarks.warnings(solution)),
        "gaps": [*briefing.gaps, *hedge_ratio.omissions, *undated],
    }


def by_year(outcome: Evaluation, ledger: Ledger) -> Iterator[tuple[str, Array, Array]]:
    """Each calendar year with its cost and MWh by scenario. Periods that are no months make one."""
    labels = _year_labels(outcome.plan.horizon.periods)
    costs, used = outcome.scenarios.grid.axes.expand(ledger.total), _demand(outcome)
    if ledger.omissions:  # only the total is known
        yield WHOLE if len(set(labels)) > 1 else str(labels[0]), outcome.costs, used.sum(axis=1)
        return
    for year in dict.fromkeys(labels):
        yield str(year), costs[:, labels == year].sum(axis=1), used[:, labels == year].sum(axis=1)


def _year_labels(periods: Sequence[str]) -> NDArray[np.str_]:
    return np.array([p[:4] if p[:4].isdigit() and p[4:5] == "-" else WHOLE for p in periods])


def _demand(outcome: Evaluation) -> Array:
    """(scenario, period)."""
    return outcome.scenarios.grid.axes.expand(outcome.scenarios.grid.demand.sum(axis=3))


def _cost(
    outcome: Evaluation, costs: Array, used: Array, confidence: float, is_sampled: bool
) -> dict[str, Any]:
    """Each amount has a `_step`, to round it to."""
    weights = outcome.scenarios.probability
    expected = float(weights @ costs)
    bad = CVaR(confidence).value(costs, weights)
    mwh = float(weights @ used)
    has_use = used[weights > 0].min() > checks.COVER_TOLERANCE
    prices = costs / np.where(used > 0, used, 1)

    def per_mwh(measure: RiskMeasure) -> float | None:
        """Of each scenario's cost over its own use, so that a fixed price shows as fixed."""
        return measure.value(prices, weights) if has_use else None

    tail = np.maximum(costs - VaR(confidence).value(costs, weights), 0) / (1 - confidence)
    return {
        "expected": expected,
        "bad": bad,
        "mwh": mwh,
        "expected_per_mwh": expected / mwh if mwh > 0 else None,
        "bad_per_mwh": per_mwh(CVaR(confidence)),
        "low_per_mwh": per_mwh(VaR(BAND[0])),
        "high_per_mwh": per_mwh(VaR(BAND[1])),
        "expected_step": _step(expected, costs) if is_sampled else 0.01,
        "bad_step": _step(bad, tail) if is_sampled else 0.01,
    }


def _step(amount: float, draws: Array) -> float:
    """The power of ten below the standard error of a mean, but one that leaves three digits."""
    error = min(np.std(draws) / np.sqrt(len(draws)), abs(amount) / 100)
    return float(10.0 ** np.floor(np.log10(max(error, 0.01))))


def _agreements(solution: Solution) -> Iterator[dict[str, Any]]:
    """What is to be signed, and then what is held."""
    problem, plan = solution.problem, solution.plan
    signed = [source for source in problem.sources if source.name in plan.contracts]
    held = [source for source in problem.sources if source.is_held]
    if problem.site is not None:
        signed.sort(key=lambda source: not source.follows_demand)
    for source in [*signed, *held]:
        volume = float(plan[source.name].sum())
        cost = solution.evaluation.cost_by_source[source.name]
        if source.name in solution.evaluation._account.hedges:  # before its energy is credited
            axes = problem.scenarios.grid.axes
            charge = source.charge(plan.decisions[source.name], problem.scenarios)
            cost = float(axes.mean(axes.lift(charge, 0)))
        fee = float(getattr(agreement(source), "fixed_cost", 0))
        yield {
            "name": source.name,
            "kind": type(agreement(source)).__name__,
            "held": source.is_held,
            "size": {
                key: float(value) for key, value in sizes(plan.decisions[source.name]).items()
            },
            "mwh": volume,
            "price": (cost - fee) / volume if abs(volume) > 1e-6 else None,
            "fee": fee,
            "indexed": _is_indexed(source, solution),
        }
    for plant in problem.site.offers if problem.site else ():
        if plant.name in plan.contracts:
            volume = float(plan[plant.name].sum())
            running = solution.evaluation.cost_by_source[plant.name] - plant.fixed_cost
            yield {
                "name": plant.name,
                "kind": type(plant).__name__,
                "held": False,
                "size": {},
                "mwh": volume,
                "price": running / volume if volume > 1e-6 else None,
                "fee": float(plant.fixed_cost),
                "indexed": False,
            }


def _is_indexed(source: Source, solution: Solution) -> bool:
    """Whether the price shown for a source is only an expectation."""
    decision = solution.plan.decisions[source.name]
    fixed = source.fixed_price_volume(decision, solution.problem.scenarios)
    return fixed is None or bool(decision.volume.any() and not np.any(fixed))


def _offers(briefing: Briefing) -> Iterator[dict[str, Any]]:
    problem = briefing.solution.problem
    names = set(offers_of(problem)) - briefing.break_even_fees.keys()
    for source in (source for source in problem.sources if source.name in names):
        price, market = source.mean_prices(problem.scenarios) or (None, None)
        amount = briefing.break_even.get(source.name)
        yield {
            "name": source.name,
            "signed": source.name in briefing.solution.plan.contracts,
            "price": price,
            "market": market,
            **break_even(amount),
        }


def _for_a_fee(briefing: Briefing) -> list[str]:
    site = briefing.solution.problem.site
    plants = [offer.name for offer in site.offers] if site else []
    return list(dict.fromkeys([*briefing.break_even_fees, *plants]))


def fee_offers(
    problem: Problem, amounts: Mapping[str, float], signed: Sequence[str], names: Sequence[str]
) -> list[dict[str, Any]]:
    """The offers whose break-even is an amount of money."""
    offers = [*problem.sources, *(problem.site.offers if problem.site else ())]
    fixed_costs = {offer.name: getattr(offer, "fixed_cost", None) for offer in offers}  # type: ignore[attr-defined]
    rows = []
    for name in names:
        flip = break_even(amounts.get(name))
        rows.append(
            {
                "name": name,
                "signed": name in signed,
                "fixed_cost": fixed_costs[name],
                "break_even_fee": flip["break_even"],
                "at_any_price": flip["at_any_price"],
            }
        )
    return rows


def break_even(amount: float | None) -> Mapping[str, Any]:
    """JSON has no infinity, so such an amount is null, and `at_any_price` is true."""
    is_endless = amount is not None and not np.isfinite(amount)
    return {"break_even": None if is_endless else amount, "at_any_price": is_endless}


def _capture(solution: Solution) -> Iterator[dict[str, Any]]:
    scenarios = solution.problem.scenarios
    prices, hours = scenarios.grid.axes.mean(scenarios.grid.buy_price), scenarios.horizon.hours
    mean = float(np.average(prices, weights=hours))
    for source in solution.problem.sources:
        if source.output_series and (both := source.mean_prices(scenarios)):
            yield {
                "name": source.name,
                "price": both[0],
                "capture": both[1],
                "mean_price": mean,
                "by_year": _capture_by_year(source.output_series, scenarios),
            }


def _capture_by_year(series: Sequence[str], scenarios: ScenarioSet) -> dict[str, dict[str, float]]:
    """The capture price of a plant's whole output, and its ratio to the year's mean price."""
    intervals, mean = scenarios.intervals, scenarios.grid.axes.mean
    output = reduce(add, (intervals.series[name] for name in series))
    mwh, worth = mean(output.total()), mean((output * intervals.buy_price).total())
    prices, hours = mean(scenarios.grid.buy_price), scenarios.horizon.hours
    labels, years = _year_labels(scenarios.horizon.periods), {}
    for year in dict.fromkeys(labels):
        own = labels == year
        base_price = np.average(prices[own], weights=None if hours is None else hours[own])
        if mwh[own].sum() > 0 and base_price > 0:
            capture_price = worth[own].sum() / mwh[own].sum()
            years[str(year)] = {
                "price": float(capture_price),
                "rate": float(capture_price / base_price),
            }
    return years


def _checks(briefing: Briefing) -> list[dict[str, Any]]:
    if not hasattr(briefing.sample, "check"):
        return []
    table = briefing.sample.check().reset_index()  # type: ignore[union-attr]
    return list(table.astype(object).where(table.notna(), None).to_dict(orient="records"))
