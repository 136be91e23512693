"""A briefing as records: the answers to a board's questions, which every output shows."""

import datetime as dt
from collections.abc import Iterator, Sequence
from functools import reduce
from operator import add

import numpy as np
from attrs import asdict, fields_dict
from numpy.typing import NDArray

from energyproc._arrays import Array
from energyproc.app.report import facts, invoice, offers, remarks, wording
from energyproc.app.report.records import (
    Agreement,
    Answers,
    BandCheck,
    Capture,
    Caution,
    Cost,
    Matched,
    NextBest,
    RivalCost,
    UnguaranteedCost,
    YearCapture,
    YearCost,
)
from energyproc.domain import checks
from energyproc.domain.intervals import trace
from energyproc.domain.intervals.trace import Trace
from energyproc.domain.plans.billing import BAND
from energyproc.domain.plans.evaluation import Evaluation, account_of, ledger_of
from energyproc.domain.plans.hedge_ratio import Hedged
from energyproc.domain.risk.base import RiskMeasure
from energyproc.domain.risk.measures import CVaR, VaR
from energyproc.domain.scenarios.scenario_set import ScenarioSet
from energyproc.domain.site.plants import Plant
from energyproc.domain.sources.base import Source
from energyproc.domain.sources.decision import sizes
from energyproc.domain.sources.later import signed_by_scenario
from energyproc.domain.sources.prices import is_quoted
from energyproc.domain.sources.wrapper import layers
from energyproc.domain.value import arguments_of
from energyproc.solving.solution import Solution
from energyproc.studies.alternatives import PLAN, RESOLD
from energyproc.studies.briefing import Briefing

WHOLE = "In all"
_FAR_APART = 0.15
"""Sizes that differ by this share of the greater are worth a sentence."""
_MATCHED_ON = 50


def answers(briefing: Briefing) -> Answers:
    solution, outcome = briefing.solution, briefing.outcomes[PLAN]
    problem = solution.problem
    confidence, is_sampled = facts.tail_confidence(problem), briefing.sample is not None

    def cost(of: Evaluation) -> Cost:
        return _cost(of, of.costs, _demand(of).sum(axis=1), confidence, is_sampled)

    unquoted_years = getattr(briefing.sample, "unquoted_years", ())
    years = {
        year: YearCost(
            **asdict(_cost(outcome, costs, used, confidence, is_sampled)),
            beyond_last_quote=year in unquoted_years,
        )
        for year, costs, used in by_year(outcome)
    }
    hedged = Hedged.of(account_of(outcome))
    ratios = [None if np.isnan(ratio) else float(ratio) for ratio in hedged.ratio]
    undated = ledger_of(outcome).omissions.values()
    rival, free = briefing.runner_up, briefing.unguaranteed
    return Answers(
        date=dt.date.today().isoformat(),
        draws=len(outcome.scenarios),
        fresh=is_sampled,
        planned_for=len(problem.scenarios),
        suppliers=list(invoice.suppliers(outcome)),
        invoice=None if outcome.site is None else invoice.parts(outcome),
        meter=None if outcome.site is None else invoice.meter(outcome),
        agreements=list(_agreements(solution, outcome)),
        later=list(facts.branches(solution).values()),
        hedge_ratio=dict(zip(outcome.plan.horizon.periods, ratios, strict=True)),
        cost=cost(outcome),
        reliability=outcome.reliability if problem.rules else None,
        years=years,
        alternatives={name: cost(other) for name, other in briefing.outcomes.items()},
        without_guarantee=UnguaranteedCost(**asdict(cost(free)), reliability=free.reliability)
        if free
        else None,
        offers=list(offers.priced_per_mwh(briefing)),
        fee_offers=offers.priced_as_a_whole(briefing),
        stresses={shock: dict(row) for shock, row in briefing.stresses.items()},
        other_seeds=[list(contracts) for contracts in briefing.reruns],
        other_sizes=_other_sizes(briefing),
        caution=None
        if briefing.neutral is None
        else _caution(cost(outcome), cost(briefing.neutral)),
        matched=_matched(outcome),
        runner_up=RivalCost(**asdict(cost(rival)), contracts=list(rival.plan.contracts))
        if rival
        else None,
        next_best=_next_best(briefing, confidence),
        tail_confidence=confidence,
        risk_attitude=wording.attitude(problem),
        shortfall_is_priced=bool(problem.imbalance) or problem.roles.has_supplier,
        capture=list(_capture(solution)),
        checks=_checks(briefing),
        warnings=list(remarks.warnings(solution)),
        gaps=[
            *briefing.gaps,
            *hedged.omissions,
            *(f"Costs by period are left out. {reason}" for reason in undated),
        ],
    )


def by_year(outcome: Evaluation) -> Iterator[tuple[str, Array, Array]]:
    """Each calendar year with its cost and MWh by scenario. Periods that are no months make one."""
    labels, ledger = year_labels(outcome.plan.horizon.periods), ledger_of(outcome)
    costs, used = outcome.scenarios.grid.axes.expand(ledger.dated_total), _demand(outcome)
    if ledger.omissions:  # only the total is known
        yield WHOLE if len(set(labels)) > 1 else str(labels[0]), outcome.costs, used.sum(axis=1)
        return
    for year in dict.fromkeys(labels):
        yield str(year), costs[:, labels == year].sum(axis=1), used[:, labels == year].sum(axis=1)


def year_labels(periods: Sequence[str]) -> NDArray[np.str_]:
    return np.array([p[:4] if p[:4].isdigit() and p[4:5] == "-" else WHOLE for p in periods])


def _demand(outcome: Evaluation) -> Array:
    """(scenario, period)."""
    return outcome.scenarios.grid.axes.expand(outcome.scenarios.grid.demand.sum(axis=3))


def _cost(
    outcome: Evaluation, costs: Array, used: Array, confidence: float, is_sampled: bool
) -> Cost:
    weights = outcome.scenarios.probability
    expected = float(weights @ costs)
    bad = CVaR(confidence).value(costs, weights)
    mwh = float(weights @ used)
    has_use = used[weights > 0].min() > checks.COVER_TOLERANCE
    prices = costs / np.where(used > 0, used, 1)

    def per_mwh(measure: RiskMeasure) -> float | None:
        """Of each scenario's cost over its own use, so that a fixed price shows as fixed."""
        return measure.value(prices, weights) if has_use else None

    low, high = (VaR(level) for level in BAND)
    return Cost(
        expected=expected,
        bad=bad,
        mwh=mwh,
        expected_per_mwh=expected / mwh if mwh > 0 else None,
        bad_per_mwh=per_mwh(CVaR(confidence)),
        low_per_mwh=per_mwh(low),
        high_per_mwh=per_mwh(high),
        low=low.value(costs, weights),
        high=high.value(costs, weights),
        low_mwh=low.value(used, weights),
        high_mwh=high.value(used, weights),
        expected_step=_step(expected, costs) if is_sampled else 0.01,
        bad_step=_step(bad, _tail(costs, weights, confidence)) if is_sampled else 0.01,
    )


def _tail(costs: Array, weights: Array, confidence: float) -> Array:
    """The draws whose mean is the CVaR less the VaR. They give the CVaR's standard error."""
    return np.maximum(costs - VaR(confidence).value(costs, weights), 0) / (1 - confidence)


def _step(amount: float, draws: Array) -> float:
    """The power of ten below the standard error of a mean, but one that leaves three digits."""
    return _power_of_ten_below(min(_standard_error(draws), abs(amount) / 100))


def _standard_error(draws: Array) -> float:
    return float(np.std(draws) / np.sqrt(len(draws)))


def _power_of_ten_below(amount: float) -> float:
    return float(10.0 ** np.floor(np.log10(max(amount, 0.01))))


def _next_best(briefing: Briefing, confidence: float) -> NextBest | None:
    """What the plan saves against the runner-up, or without one against the best alternative.

    Both are on the same draws, so a saving is known more finely than either cost.
    """
    own, risk = briefing.outcomes[PLAN], briefing.solution.problem.risk
    others = {n: outcome for n, outcome in briefing.outcomes.items() if n not in (PLAN, RESOLD)}
    others = {n: o for n, o in others.items() if not np.allclose(o.costs, own.costs, rtol=1e-9)}
    if briefing.runner_up is not None:
        name, other = "The next best choice", briefing.runner_up
    elif others:
        name, other = min(others.items(), key=lambda item: item[1].risk(risk))
    else:
        return None

    def step(differences: Array) -> float:
        is_sampled = briefing.sample is not None
        return _power_of_ten_below(_standard_error(differences)) if is_sampled else 0.01

    weights, cvar = own.scenarios.probability, CVaR(confidence)
    own_tail, other_tail = (_tail(each.costs, weights, confidence) for each in (own, other))
    used = _demand(other).sum(axis=1)
    other_cost = _cost(other, other.costs, used, confidence, is_sampled=False)
    return NextBest(
        name=name,
        contracts=list(other.plan.contracts) if other is briefing.runner_up else None,
        saving=other.expected_cost - own.expected_cost,
        saving_step=step(other.costs - own.costs),
        bad_saving=other.risk(cvar) - own.risk(cvar),
        bad_saving_step=step(other_tail - own_tail),
        objective_margin=(other.risk(risk) - own.risk(risk)) / max(abs(own.risk(risk)), 1e-9),
        bad_per_mwh=other_cost.bad_per_mwh,
    )


def _other_sizes(briefing: Briefing) -> dict[str, list[dict[str, float]]]:
    """The least and the greatest size on any seed, for each agreement whose sizes lie far apart."""
    plans, ranges = [briefing.solution.plan, *briefing.rerun_plans], {}
    for name in briefing.solution.plan.contracts:
        for unit in sizes(plans[0].decisions[name]):
            taken = [float(plan.decisions[name].values[unit]) for plan in plans]
            if np.ptp(taken) > _FAR_APART * max(taken):
                ranges[name] = [{unit: min(taken)}, {unit: max(taken)}]
    return ranges


def _caution(own: Cost, cheapest: Cost) -> Caution | None:
    if own.bad_per_mwh is None or cheapest.bad_per_mwh is None:
        return None
    return Caution(
        (own.expected - cheapest.expected) / own.mwh, cheapest.bad_per_mwh - own.bad_per_mwh
    )


def _matched(outcome: Evaluation) -> Matched | None:
    """It is worked out on some of the draws, as every interval must be visited."""
    if len(outcome.scenarios) > _MATCHED_ON and not np.ptp(outcome.scenarios.probability):
        places = np.linspace(0, len(outcome.scenarios) - 1, _MATCHED_ON).astype(int)
        outcome = outcome.on(outcome.scenarios.take(places))
    parks = [source.name for source in outcome.sources if source.output_series]
    plants = [plant.name for plant in outcome.roles.plants]
    names = [name for name in (*parks, *plants) if name in outcome.in_force]
    scenarios, load = outcome.scenarios, outcome.scenarios.intervals.load

    def expected(flow: Trace) -> float:
        return float(scenarios.grid.axes.mean(flow.total()).sum())

    if not names or not scenarios.intervals.is_dated or not (use := expected(load)):
        return None
    output = sum(map(account_of(outcome).delivered, names), 0 * load)
    return Matched(expected(output) / use, 1 - expected(trace.positive(load - output)) / use)


def _agreements(solution: Solution, outcome: Evaluation) -> Iterator[Agreement]:
    """What is to be signed, what is held, and the plants that are to be added."""
    problem, plan = solution.problem, solution.plan
    signed = [source for source in problem.sources if source.name in plan.contracts]
    held = [source for source in problem.sources if source.is_held]
    signed.sort(key=lambda source: source.name not in problem.roles.supplier_names)
    for source in [*signed, *held]:
        yield _agreement(source, solution, outcome)
    for plant in problem.roles.plants:
        if plant.name in plan.contracts:
            yield _added_plant(plant, outcome)


def _expected_mwh(name: str, outcome: Evaluation) -> float:
    """On the draws that the bill is on, so that the two multiply out."""
    return float(
        outcome.scenarios.grid.axes.mean(account_of(outcome).delivered_by_cell(name)).sum()
    )


def _agreement(source: Source, solution: Solution, outcome: Evaluation) -> Agreement:
    scenarios, decision = outcome.scenarios, solution.plan.decisions[source.name]
    volume, cost = _expected_mwh(source.name, outcome), outcome.cost_by_source[source.name]
    if source.name in solution.problem.roles.hedge_names:  # before its energy is credited
        axes = scenarios.grid.axes
        cost = float(axes.mean(axes.lift(source.charge(decision, scenarios), 0)))
    fee = source.signing_fee * _chance_to_sign(source, outcome)
    price = (cost - fee) / volume if abs(volume) > 1e-6 else None
    quoted = offers.mean_prices(source, solution) if source.follows_demand else None
    return Agreement(
        name=source.name,
        kind=facts.class_name(source),
        held=source.is_held,
        size={key: float(value) for key, value in sizes(decision).items()},
        mwh=volume,
        price=price,
        contract_price=quoted[0] if quoted else price,
        fee=fee,
        indexed=_is_indexed(source, solution),
        decided_in=facts.decided_in(source),
    )


def _chance_to_sign(source: Source, outcome: Evaluation) -> float:
    probability = outcome.scenarios.probability
    is_signed = signed_by_scenario(outcome, [source.name])
    return 1.0 if is_signed.all() else float(probability[probability > 0] @ is_signed)


def _added_plant(plant: Plant, outcome: Evaluation) -> Agreement:
    volume = _expected_mwh(plant.name, outcome)
    running_cost = outcome.cost_by_source[plant.name] - plant.fixed_cost
    price = running_cost / volume if volume > 1e-6 else None
    return Agreement(
        name=plant.name,
        kind=type(plant).__name__,
        held=False,
        size={},
        mwh=volume,
        price=price,
        contract_price=price,
        fee=float(plant.fixed_cost),
        indexed=False,
    )


def _is_indexed(source: Source, solution: Solution) -> bool:
    """Whether the price shown for a source is only an expectation."""
    decision = solution.plan.decisions[source.name]
    fixed = source.fixed_price_volume(decision, solution.problem.scenarios)
    is_open = any(is_quoted(arguments_of(layer).get("price")) for layer in layers(source))
    return is_open or fixed is None or bool(decision.volume.any() and not np.any(fixed))


def _capture(solution: Solution) -> Iterator[Capture]:
    scenarios = solution.problem.scenarios
    prices, hours = scenarios.grid.axes.mean(scenarios.grid.buy_price), scenarios.horizon.hours
    mean = float(np.average(prices, weights=hours))
    for source in solution.problem.sources:
        if source.output_series and (both := source.mean_prices(scenarios)):
            yield Capture(
                name=source.name,
                price=both[0],
                capture=both[1],
                mean_price=mean,
                by_year=_capture_by_year(source.output_series, scenarios),
            )


def _capture_by_year(series: Sequence[str], scenarios: ScenarioSet) -> dict[str, YearCapture]:
    intervals, mean = scenarios.intervals, scenarios.grid.axes.mean
    output = reduce(add, (intervals.series[name] for name in series))
    mwh, worth = mean(output.total()), mean((output * intervals.buy_price).total())
    prices, hours = mean(scenarios.grid.buy_price), scenarios.horizon.hours
    labels, years = year_labels(scenarios.horizon.periods), {}
    for year in dict.fromkeys(labels):
        own = labels == year
        base_price = np.average(prices[own], weights=None if hours is None else hours[own])
        if mwh[own].sum() > 0 and base_price > 0:
            capture_price = worth[own].sum() / mwh[own].sum()
            years[str(year)] = YearCapture(
                price=float(capture_price),
                rate=float(capture_price / base_price),
            )
    return years


def _checks(briefing: Briefing) -> list[BandCheck]:
    if not hasattr(briefing.sample, "check"):
        return []
    table = briefing.sample.check().reset_index()  # type: ignore[union-attr]
    rows = table.astype(object).where(table.notna(), None).to_dict(orient="records")
    return [BandCheck(**{key: row.get(key) for key in fields_dict(BandCheck)}) for row in rows]
