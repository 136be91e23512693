"""Every offer as plain values, on one footing: its all-in price per MWh, and its break-even."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from energyproc.domain.intervals.trace import Trace
from energyproc.domain.plans.accounts import SiteAccount
from energyproc.domain.site.arrangements import Arrangement
from energyproc.domain.site.billing import Bill
from energyproc.domain.site.simulation import Simulation
from energyproc.domain.sources.base import Source
from energyproc.problem import Problem
from energyproc.solving.solution import Solution
from energyproc.studies.breakeven import offers_of
from energyproc.studies.briefing import Briefing

_LEAST_MWH = 1e-6


def priced_per_mwh(briefing: Briefing) -> Iterator[dict[str, Any]]:
    """The offers whose break-even is a price per MWh."""
    solution = briefing.solution
    names = set(offers_of(solution.problem)) - briefing.break_even_fees.keys()
    for source in (source for source in solution.problem.sources if source.name in names):
        price, market = mean_prices(source, solution) or (None, None)
        yield {
            "name": source.name,
            "signed": source.name in solution.plan.contracts,
            "price": price,
            "market": market,
            **break_even(briefing.break_even.get(source.name)),
            "fixed_cost": _fee(source),
            "all_in": _all_in(source, price, solution),
        }


def priced_as_a_whole(briefing: Briefing) -> list[dict[str, Any]]:
    """The plants on offer, and the other offers whose break-even is an amount of money."""
    solution, site = briefing.solution, briefing.solution.problem.site
    plants = [offer.name for offer in site.offers] if site else []
    names = list(dict.fromkeys([*briefing.break_even_fees, *plants]))
    rows = fee_offers(solution.problem, briefing.break_even_fees, solution.plan.contracts, names)
    return [
        row | {"all_in": _plant_all_in(row["name"], solution) if row["name"] in plants else None}
        for row in rows
    ]


def fee_offers(
    problem: Problem, amounts: Mapping[str, float], signed: Sequence[str], names: Sequence[str]
) -> list[dict[str, Any]]:
    """A row for each of `names`, with its break-even fee from `amounts`."""
    offers = [*problem.sources, *(problem.site.offers if problem.site else ())]
    fixed_costs = {offer.name: getattr(offer, "fixed_cost", None) for offer in offers}  # type: ignore[attr-defined]
    rows = []
    for name in names:
        found = break_even(amounts.get(name))
        rows.append(
            {
                "name": name,
                "signed": name in signed,
                "fixed_cost": fixed_costs[name],
                "break_even_fee": found["break_even"],
                "at_any_price": found["at_any_price"],
            }
        )
    return rows


def break_even(amount: float | None) -> Mapping[str, Any]:
    """JSON has no infinity, so such an amount is null, and `at_any_price` is true."""
    is_infinite = amount is not None and not np.isfinite(amount)
    return {"break_even": None if is_infinite else amount, "at_any_price": is_infinite}


def mean_prices(source: Source, solution: Solution) -> tuple[float, float] | None:
    """A source's price before fees, and the market's for the same energy.

    A site's supplier bills the import, so both are then weighted by the import under the plan.
    """
    scenarios, account = solution.problem.scenarios, solution.evaluation._account
    by_use = source.mean_prices(scenarios)
    if by_use is None or not (isinstance(account, SiteAccount) and source.follows_demand):
        return by_use
    cells, imported = source.delivery_cells(scenarios.horizon), account.imported_by_interval
    mwh = scenarios.grid.axes.mean(account.imported)[cells].sum()
    own_price = source.import_price(scenarios)
    if own_price is None or mwh < _LEAST_MWH:
        return by_use

    def weighted(price: Trace) -> float:
        return float(scenarios.grid.axes.mean((price * imported).total())[cells].sum() / mwh)

    return weighted(own_price), weighted(scenarios.intervals.buy_price)


def _fee(source: Source) -> float:
    return float(getattr(source, "fixed_cost", 0))


def _all_in(source: Source, price: float | None, solution: Solution) -> float | None:
    """What a MWh costs with all fees: at the size that is signed, or else the greatest on offer."""
    scenarios, decision = solution.problem.scenarios, solution.plan.decisions[source.name]
    if solution.problem.site is not None and source.follows_demand:
        return _supplier_all_in(source, solution)
    if price is None:
        return None

    is_signed, axes = source.name in solution.plan.contracts, scenarios.grid.axes
    if (size := source.greatest_size) is not None:
        taken = decision if is_signed else source.decision_at(size, scenarios)
        if taken is not None and taken.volume.sum() > _LEAST_MWH:
            cost = axes.mean(axes.lift(source.charge(taken, scenarios), 0))
            return float(cost / taken.volume.sum())
    if not _fee(source):
        return price
    mwh = _greatest_volume(source, solution.problem)  # which its price is weighted by, too
    return price + _fee(source) / mwh if mwh > _LEAST_MWH else None


def _greatest_volume(source: Source, problem: Problem) -> float:
    """Of an offer whose volumes are chosen within a band. It is 0 if that is not known."""
    if not hasattr(source, "band"):
        return 0.0
    _, most = source.band(problem.scenarios.horizon)
    return float(min(most.sum(), getattr(source, "max_total", None) or np.inf))


def _supplier_all_in(supplier: Source, solution: Solution) -> float | None:
    """Its bill, with its fee and its tolerance, for each MWh imported beside the plan's plants."""
    plants = set(_planned(solution).plant_names)
    for arrangement in _arrangements(solution.problem):
        if supplier.name in arrangement.names and set(arrangement.plant_names) == plants:
            bill, scenarios = _bill(arrangement, solution.problem), solution.problem.scenarios
            mean, cells = scenarios.grid.axes.mean, supplier.delivery_cells(scenarios.horizon)
            return _ratio(mean(bill.costs[supplier.name]).sum(), mean(bill.imported)[cells].sum())
    return None


def _plant_all_in(name: str, solution: Solution) -> float | None:
    """Its fixed and running cost for each MWh that it would put out beside the plan's plants."""
    planned = _planned(solution)
    names = {*planned.names, name}
    for arrangement in _arrangements(solution.problem):
        if {*arrangement.names} == names:
            bill, mean = (
                _bill(arrangement, solution.problem),
                solution.problem.scenarios.grid.axes.mean,
            )
            output = mean(bill.output[name])
            if output.min() < 0:  # a store, which draws energy and makes none
                return None
            return _ratio(mean(bill.costs[name]).sum(), output.sum())
    return None


def _planned(solution: Solution) -> Arrangement:
    account = solution.evaluation._account
    assert isinstance(account, SiteAccount)
    return account.arrangement


def _arrangements(problem: Problem) -> list[Arrangement]:
    assert problem.site is not None
    return problem.site._arrangements(problem.sources, problem.scenarios.horizon)


def _bill(arrangement: Arrangement, problem: Problem) -> Bill:
    """On the problem's own scenarios, where the solve has simulated it already."""
    assert problem.site is not None
    return Simulation(problem.site, problem.scenarios).bill(arrangement)


def _ratio(cost: float, mwh: float) -> float | None:
    return float(cost / mwh) if mwh > _LEAST_MWH else None
