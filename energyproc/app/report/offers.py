"""Every offer on one footing: its all-in price per MWh, and its break-even."""

from collections.abc import Callable, Iterator, Sequence

import numpy as np
from attrs import evolve

from energyproc.app.report import facts
from energyproc.app.report.records import FeeOffer, Offer
from energyproc.domain.intervals.trace import Trace
from energyproc.domain.site.arrangements import Arrangement
from energyproc.domain.site.billing import Bill
from energyproc.domain.site.simulation import Simulation
from energyproc.domain.site.site import arrangements_of
from energyproc.domain.sources.base import Source
from energyproc.problem import Problem
from energyproc.solving.solution import Solution
from energyproc.studies.breakeven import offers_of
from energyproc.studies.briefing import Briefing

_LEAST_MWH = 1e-6


def priced_per_mwh(briefing: Briefing) -> Iterator[Offer]:
    """The offers whose break-even is a price per MWh."""
    solution = briefing.solution
    names = set(offers_of(solution.problem)) - briefing.break_even_fees.keys()
    for source in (source for source in solution.problem.sources if source.name in names):
        prices, change = mean_prices(source, solution), briefing.break_even.get(source.name)
        row = offer(source, solution.plan.contracts, prices, change)
        yield evolve(
            row, all_in=_all_in(source, row.price, solution), decided_in=facts.decided_in(source)
        )


def priced_as_a_whole(briefing: Briefing) -> list[FeeOffer]:
    """The plants on offer, and the other offers whose break-even is an amount of money."""
    solution, site = briefing.solution, briefing.solution.problem.site
    plants = [offer.name for offer in site.offers] if site else []
    dates = {source.name: facts.decided_in(source) for source in solution.problem.sources}
    rows = []
    for name in dict.fromkeys([*briefing.break_even_fees, *plants]):
        change = briefing.break_even_fees.get(name)
        row = fee_offer(solution.problem, name, solution.plan.contracts, change)
        all_in = _plant_all_in(name, solution) if name in plants else None
        rows.append(evolve(row, all_in=all_in, decided_in=dates.get(name)))
    return rows


def offer(
    source: Source, signed: Sequence[str], prices: tuple[float, float] | None, change: float | None
) -> Offer:
    """`prices` are its own and the market's, and `change` is its break-even."""
    price, market = prices or (None, None)
    is_signed = source.name in signed
    return Offer(source.name, is_signed, price, market, *_finite(change), source.signing_fee, None)


def fee_offer(problem: Problem, name: str, signed: Sequence[str], change: float | None) -> FeeOffer:
    fees = {source.name: source.signing_fee for source in problem.sources}
    fees |= {plant.name: plant.fixed_cost for plant in problem.roles.plants}
    return FeeOffer(name, name in signed, fees[name], *_finite(change), None)


def _finite(change: float | None) -> tuple[float | None, bool]:
    """A break-even unless it is infinite, and whether it is."""
    is_infinite = change is not None and not np.isfinite(change)
    return None if is_infinite else change, is_infinite


def mean_prices(source: Source, solution: Solution) -> tuple[float, float] | None:
    """A source's price before fees, and the market's for the same energy.

    A site's supplier bills the import, so both are then weighted by the import under the plan.
    """
    scenarios, outcome = solution.problem.scenarios, solution.evaluation
    by_use = source.mean_prices(scenarios)
    if by_use is None or source.name not in outcome.roles.supplier_names:
        return by_use
    cells, imported = source.delivery_cells(scenarios.horizon), outcome.imported_by_interval
    mwh = outcome.expected_import[cells].sum()
    own_price = source.import_price(scenarios)
    if own_price is None or mwh < _LEAST_MWH:
        return by_use

    def weighted(price: Trace) -> float:
        return float(scenarios.grid.axes.mean((price * imported).total())[cells].sum() / mwh)

    return weighted(own_price), weighted(scenarios.intervals.buy_price)


def _all_in(source: Source, price: float | None, solution: Solution) -> float | None:
    """What a MWh costs with all fees: at the size that is signed, or else the greatest on offer."""
    scenarios, decision = solution.problem.scenarios, solution.plan.decisions[source.name]
    if source.name in solution.problem.roles.supplier_names:
        return _supplier_all_in(source, solution)
    if price is None:
        return None

    is_signed, axes = source.name in solution.plan.contracts, scenarios.grid.axes
    if (size := source.greatest_size) is not None:
        taken = decision if is_signed else source.decision_at(size, scenarios)
        if taken is not None and taken.volume.sum() > _LEAST_MWH:
            cost = axes.mean(axes.lift(source.charge(taken, scenarios), 0))
            return float(cost / taken.volume.sum())
    if not source.signing_fee:
        return price
    mwh = source.greatest_volume(scenarios.horizon) or 0  # which its price is weighted by, too
    return price + source.signing_fee / mwh if mwh > _LEAST_MWH else None


def _supplier_all_in(supplier: Source, solution: Solution) -> float | None:
    """Its bill, with its fee and its tolerance, for each MWh imported beside the plan's plants."""
    scenarios, plants = solution.problem.scenarios, _plants_in_force(solution)
    bill = _first_bill(solution, lambda a: supplier.name in a.names and {*a.plant_names} == plants)
    if bill is None:
        return None
    mean, cells = scenarios.grid.axes.mean, supplier.delivery_cells(scenarios.horizon)
    return _ratio(mean(bill.costs[supplier.name]).sum(), mean(bill.imported)[cells].sum())


def _plant_all_in(name: str, solution: Solution) -> float | None:
    """Its fixed and running cost for each MWh that it would put out beside the plan's plants."""
    suppliers = solution.evaluation.in_force.intersection(solution.problem.roles.supplier_names)
    names = {*suppliers, *_plants_in_force(solution), name}
    if (bill := _first_bill(solution, lambda each: {*each.names} == names)) is None:
        return None
    mean = solution.problem.scenarios.grid.axes.mean
    output = mean(bill.output[name])
    is_store = output.min() < 0  # which draws energy, and makes none
    return None if is_store else _ratio(mean(bill.costs[name]).sum(), output.sum())


def _plants_in_force(solution: Solution) -> set[str]:
    return {plant.name for plant in solution.problem.roles.plants} & solution.evaluation.in_force


def _first_bill(solution: Solution, is_wanted: Callable[[Arrangement], bool]) -> Bill | None:
    """Of some arrangement, on the problem's own scenarios, where the solve has simulated it."""
    problem, site = solution.problem, solution.problem.site
    assert site is not None
    wanted = filter(is_wanted, arrangements_of(site, problem.roles, problem.scenarios.horizon))
    return next(map(Simulation(site, problem.scenarios).bill, wanted), None)


def _ratio(cost: float, mwh: float) -> float | None:
    return float(cost / mwh) if mwh > _LEAST_MWH else None
