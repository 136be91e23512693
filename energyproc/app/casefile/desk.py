"""The book on any day: what is hedged and open, what it is worth, and which orders are due."""

from collections.abc import Iterator

import attrs
import numpy as np

from energyproc._arrays import BLOCK, Array
from energyproc._files import PathLike
from energyproc.app.casefile import parts, policy
from energyproc.app.casefile.opening import horizon_of, open_case
from energyproc.app.casefile.position import Position
from energyproc.app.casefile.scenarios import drawn
from energyproc.app.casefile.sections import Section
from energyproc.app.report import facts, wording
from energyproc.app.report.book import Book, OpenOrder, Quarter
from energyproc.domain import checks
from energyproc.domain.plans.evaluation import Evaluation, account_of
from energyproc.domain.plans.hedge_ratio import fixed_by, fixed_by_supplier
from energyproc.domain.plans.plan import Plan
from energyproc.domain.plans.terms import is_used
from energyproc.domain.rules.imbalance import Imbalance
from energyproc.domain.rules.policies import HedgeRatio, expected_use, spans_of
from energyproc.domain.scenarios.scenario_set import ScenarioSet
from energyproc.domain.site.site import Site
from energyproc.domain.sources import prices
from energyproc.domain.sources.base import Source
from energyproc.domain.sources.hedges import Forward
from energyproc.domain.sources.positions import Held, agreement
from energyproc.domain.sources.prices import Indexed
from energyproc.domain.sources.quoted import Quoted
from energyproc.domain.sources.supply import FullSupply
from energyproc.domain.sources.tranches import Tranches
from energyproc.domain.time import months
from energyproc.domain.value import arguments_of
from energyproc.problem import Problem
from energyproc.studies.ladder import Ladder

_AT_MARKET = Imbalance(0, 0)
_NO_SUPPLIER = "Open at the market's price"


def held_plan(case: PathLike) -> Plan:
    """The plan that signs nothing beyond what a case holds. The rest is bought at the market."""
    file = open_case(case)
    horizon, site = horizon_of(file), parts.site(file)
    sources = [_so_far(held) for held in (*parts.book(file, horizon), *parts.held_sources(file))]
    if not any(source.follows_demand for source in sources):
        sources.append(FullSupply(_NO_SUPPLIER, Indexed(per="interval")))
    site = attrs.evolve(site, offers=()) if site else Site()
    with file.blamed():
        problem = Problem(drawn(file).scenarios.take([0]), sources, site=site)
    return Plan.from_json(problem.solve().plan.to_json())


def book(position: Position) -> Book:
    year, file = position.year, position.year.file
    is_over = year.months == len(year.horizon.periods)
    found = year.outlook(year.months) if year.months and not is_over else None
    scenarios = year.facts() if is_over else (found or drawn(file)).scenarios
    as_fixed = attrs.evolve(
        position,
        sources=tuple(map(_so_far, position.sources)),
        later=tuple(map(_so_far, position.later)),  # type: ignore[arg-type]
    )
    outcome = as_fixed.evaluate(scenarios, None if position.has_supplier else _AT_MARKET)
    outcome = attrs.evolve(outcome, start=year.months if not is_over else 0)

    day, use = policy.today(file), float(expected_use(scenarios).sum())
    budget = policy.budget(file)
    allowed = None if budget is None else budget.price * (budget.volume or use)
    breaches = [] if is_over else list(_outside_corridor(file, outcome))
    if allowed is not None and checks.exceeds(outcome.expected_cost, allowed):
        over = facts.amount(outcome.expected_cost - allowed)
        breaches.insert(0, f"The cost if all were closed today is {over} over the budget.")
    quarters = list(_quarters(outcome, year.months))
    return Book(
        day=day,
        quarters=quarters,
        whole=Quarter.sum_of(quarters),
        budget=allowed,
        corridor=[wording.corridor(rule) for rule in _corridor(file)],
        orders=[_open_order(ladder, scenarios, day) for ladder in policy.orders(file)],
        breaches=breaches,
        notes=list(position.notes),
    )


def _so_far(source: Source) -> Source:
    """The same source, with whatever is still to be fixed of its price left to the market."""
    inner = agreement(source)
    price = arguments_of(inner).get("price")
    if isinstance(price, Quoted):
        price = Indexed(price.spread, per="period")
    elif isinstance(price, Tranches):
        made = [(share, paid) for share, paid in price.fixings if not prices.is_quoted(paid)]
        rest = Indexed(price.spread, per="period") if price.rest is None else price.rest
        price = attrs.evolve(price, fixings=made, rest=rest)
    else:
        return source
    open_terms = attrs.evolve(inner, price=price)  # type: ignore[misc]
    return Held(open_terms, arguments_of(source)["size"]) if source.is_held else open_terms


def _quarters(outcome: Evaluation, months_over: int) -> Iterator[Quarter]:
    scenarios, horizon = outcome.scenarios, outcome.plan.horizon
    use, hedged = (
        by_cell.sum(axis=BLOCK) for by_cell in (expected_use(scenarios), outcome.fixed_price_volume)
    )
    mwh, paid, worth = sum(_bought_ahead(outcome), np.zeros((3, len(horizon.periods))))
    is_ahead = np.arange(len(horizon.periods)) >= months_over
    bill = outcome.ledger().groupby("period").amount.sum().reindex(horizon.periods).fillna(0)
    labels = np.array(months.calendar_labels(horizon, "quarter"))
    for label in dict.fromkeys(labels):
        own = labels == label
        yield Quarter(
            quarter=str(label),
            use=float(use[own].sum()),
            hedged=float(hedged[own].sum()),
            bought=float(mwh[own].sum()),
            paid=float(paid[own].sum()),
            mark_to_market=float((worth - paid)[own & is_ahead].sum()),
            cost_if_closed=float(bill[own].sum()),
        )


def _bought_ahead(outcome: Evaluation) -> Iterator[Array]:
    """For each agreement, by period: the MWh at a fixed price, their cost, and their worth."""
    scenarios, account, horizon = outcome.scenarios, account_of(outcome), outcome.plan.horizon
    energy, mean = outcome.ledger().query("line == 'energy'"), scenarios.grid.axes.mean
    for source in outcome.sources:
        if not (source.is_held or is_used(outcome.plan, source.name)):
            continue
        if source.name in outcome.roles.supplier_names:
            fixed = fixed_by_supplier(source, scenarios, account.meter.imported)
        else:
            fixed = fixed_by(source, outcome.plan.decisions[source.name], scenarios)
        if fixed is None or not fixed.any():
            continue
        flow, mwh = account.delivered(source.name), fixed.sum(axis=BLOCK)
        delivered = mean(flow.total()).sum(axis=BLOCK)
        share = mwh / np.where(delivered != 0, delivered, np.inf)
        worth = mean((scenarios.intervals.buy_price * flow).total()).sum(axis=BLOCK)
        own = energy[energy["name"] == source.name].set_index("period").amount
        paid = own.reindex(horizon.periods).fillna(0).to_numpy()
        price = arguments_of(agreement(source)).get("price")
        if isinstance(price, Tranches) and price.fixed_share < 1:
            shares, fixings = np.array(price.fixings, dtype=float).T
            paid = mwh * (np.average(fixings, weights=shares) + price.spread)
        yield np.array([mwh, paid, share * worth])


def _corridor(file: Section) -> list[HedgeRatio]:
    return [rule for rule in parts.conditions(file)["constraints"] if isinstance(rule, HedgeRatio)]


def _outside_corridor(file: Section, outcome: Evaluation) -> Iterator[str]:
    fixed, use = outcome.fixed_price_volume, expected_use(outcome.scenarios)
    for rule in _corridor(file):
        for label, span in spans_of(rule, outcome.scenarios, outcome.start).items():
            ratio = round(float(fixed[span].sum() / use[span].sum()), 3)  # as finely as it is shown
            if ratio < rule.at_least or (rule.at_most is not None and ratio > rule.at_most):
                asked = wording.corridor(rule)
                yield f"In {label} the hedge ratio is {ratio:.1%}, and must be {asked}."


def quote_of(ladder: Ladder, scenarios: ScenarioSet) -> float:
    """Today's price of a ladder's delivery, which is the mean of the scenarios."""
    product = Forward("An order", 0, delivery=ladder.delivery, max_mw=1, profile=ladder.profile)
    _, market = product.mean_prices(scenarios) or (0, np.nan)
    return market


def _open_order(ladder: Ladder, scenarios: ScenarioSet, day: str) -> OpenOrder:
    (order,), quote = ladder.orders, quote_of(ladder, scenarios)
    horizon = scenarios.horizon
    delivers = horizon.select(ladder.delivery).any(axis=BLOCK)
    delivery = wording.span(np.array(horizon.periods)[delivers].tolist())
    is_due = bool(ladder.due(day, quote))
    return OpenOrder(delivery, ladder.profile, order.mw, order.by, order.above, quote, is_due)
