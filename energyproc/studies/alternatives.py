"""What the buyer could do instead of a plan, and what could go otherwise than expected."""

from collections.abc import Iterator
from functools import partial

import attrs
import numpy as np

from energyproc._arrays import Array
from energyproc.domain.plans.evaluation import Evaluation
from energyproc.domain.plans.plan import Plan
from energyproc.domain.rules.fixed_past import FixedPast
from energyproc.domain.rules.imbalance import Imbalance
from energyproc.domain.scenarios.forwards import changed
from energyproc.domain.scenarios.scenario_set import ScenarioSet, curves_of
from energyproc.domain.site.billing import whole_load
from energyproc.domain.site.site import arrangements_of
from energyproc.problem import Problem
from energyproc.solving.solution import Solution
from energyproc.studies.capture_stress import lower_capture
from energyproc.studies.settings import Solver

PLAN, RESOLD = "This plan", "This plan, with its surplus resold"
SPOT, BOOK = "Everything at spot prices", "What you hold, and no more"
PRICES_FALL, PRICES_DOUBLE, MORE_DEMAND = "Prices -40%", "Prices +100%", "Demand +20%"
_AT_SPOT = Imbalance(0, 0)


def choices(solution: Solution, book: Evaluation | None) -> dict[str, Evaluation]:
    """The plan first, on the problem's scenarios. All but the spot market keep what is held."""
    problem, own = solution.problem, solution.evaluation
    if problem.roles.has_supplier:
        return {PLAN: own, **_suppliers_alone(own, problem)}
    nothing = Evaluation(Plan(problem.scenarios.horizon, {}), problem.scenarios, ())
    found = {PLAN: own}
    if problem.imbalance is None:
        found[RESOLD] = attrs.evolve(own, imbalance=_AT_SPOT)
    found[SPOT] = attrs.evolve(nothing, imbalance=_AT_SPOT, site=problem.site)
    if book is not None:
        found[BOOK] = book
    base = book or attrs.evolve(nothing, imbalance=problem.imbalance or _AT_SPOT)
    if not any(source.follows_demand for source in base.sources):
        best = min(
            _suppliers(base, problem), key=lambda each: each.risk(problem.risk), default=None
        )
        if best is not None:
            found[f"Full supply from {best.sources[-1].name}"] = best
    return found


def book_of(solution: Solution, settings: Solver | None) -> Evaluation | None:
    """What is held, with the rest settled. Free volumes take a solve, or else stay as planned."""
    problem = solution.problem
    kept = [constraint for constraint in problem.constraints if isinstance(constraint, FixedPast)]
    held = [source for source in problem.sources if source.is_held]
    if not held or problem.roles.has_supplier:
        return None
    settlement, names = problem.imbalance or _AT_SPOT, [source.name for source in held]
    plan = Plan(solution.plan.horizon, {name: solution.plan.decisions[name] for name in names})
    is_settled = all(s.size_signed(plan.decisions[s.name]) is not None for s in held)
    if settings is None or is_settled:
        return attrs.evolve(
            solution.evaluation, plan=plan, sources=tuple(held), imbalance=settlement
        )
    past = [FixedPast({n: f for n, f in k.figures.items() if n in names}) for k in kept]
    site = problem.site and attrs.evolve(problem.site, offers=())
    book = Problem(problem.scenarios, held, past, None, problem.risk, settlement, site=site)
    return settings.solve(book).evaluation


def _suppliers_alone(own: Evaluation, problem: Problem) -> dict[str, Evaluation]:
    """A site with the plants and the agreements that it has, and no more than it must sign.

    That is each supplier who could serve it alone. If none could, it is the plan's own suppliers.
    """
    assert problem.site is not None
    scenarios = problem.scenarios
    held = [source for source in problem.sources if source.is_held]
    successions = [
        [supplier for supplier in each.suppliers if not supplier.is_held]
        for each in arrangements_of(problem.site, problem.roles, scenarios.horizon)
        if len(each.plants) == len(problem.site.plants)
    ]
    if min(map(len, successions)) > 1:
        successions = [[s for s in problem.roles.suppliers if s.name in own.plan.contracts]]
    else:
        successions = [suppliers for suppliers in successions if len(suppliers) <= 1]

    found = {}
    for suppliers in successions:
        decisions = {source.name: own.plan.decisions[source.name] for source in held}
        decisions |= {supplier.name: whole_load(supplier, scenarios) for supplier in suppliers}
        label = f"{' and '.join(s.name for s in suppliers)} alone" if suppliers else BOOK
        plan = Plan(scenarios.horizon, decisions)
        found[label] = attrs.evolve(own, plan=plan, sources=(*held, *suppliers))
    return found


def _suppliers(base: Evaluation, problem: Problem) -> Iterator[Evaluation]:
    """The base with each supplier in turn, at the greatest share that it offers."""
    for offer in problem.sources:
        share = offer.greatest_size if offer.follows_demand and offer.is_offer else None
        if share is not None and (decision := offer.decision_at(share, problem.scenarios)):
            plan = Plan(base.plan.horizon, {**base.plan.decisions, offer.name: decision})
            yield attrs.evolve(base, plan=plan, sources=(*base.sources, offer))


def shocks(scenarios: ScenarioSet, start: int) -> Iterator[tuple[str, ScenarioSet]]:
    """The scenarios as they would be if the forecast were wrong from a period on."""
    ahead = np.arange(len(scenarios.horizon.periods))[:, None] >= start

    def by(change: float) -> Array:
        return np.broadcast_to(1 + change * ahead, scenarios.horizon.shape)

    def with_prices(factor: Array) -> ScenarioSet:
        """Today's quotes are known, so only the later ones move."""
        curves = changed(curves_of(scenarios), partial(np.multiply, factor), first=1)
        return attrs.evolve(scenarios.scaled(price=factor), forwards=curves)

    yield PRICES_FALL, with_prices(by(-0.4))
    yield PRICES_DOUBLE, with_prices(by(1))
    yield "Demand -20%", scenarios.scaled(demand=by(-0.2))
    yield MORE_DEMAND, scenarios.scaled(demand=by(0.2))
    yield "Recession: prices -40%, demand -20%", with_prices(by(-0.4)).scaled(demand=by(-0.2))
    if plants := scenarios.grid.series:
        yield "Plant output -20%", scenarios.scaled(series=dict.fromkeys(plants, by(-0.2)))
    if (cheaper := lower_capture(scenarios, ahead[:, 0], 0.2)) is not None:
        yield "Capture rate -20%", cheaper
