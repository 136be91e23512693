"""The problem that is left once a plan has been signed and partly delivered."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from typing import TypeVar

import attrs
import numpy as np

from energyproc._arrays import Array
from energyproc.domain import checks
from energyproc.domain.plans.holdings import fixed_orders, unplanned
from energyproc.domain.plans.plan import Plan
from energyproc.domain.plans.statement import Statement
from energyproc.domain.plans.terms import is_used, own_terms_first, terms_of
from energyproc.domain.rules.base import Constraint
from energyproc.domain.rules.fixed_past import FixedPast
from energyproc.domain.scenarios.scenario_set import ScenarioSet
from energyproc.domain.site.plants import Commissioned, Plant
from energyproc.domain.site.site import Site, plants_as_sources
from energyproc.domain.sources.base import Source
from energyproc.domain.sources.decision import Decision, sizes
from energyproc.domain.sources.later import first_period, later_in, started
from energyproc.domain.sources.positions import Held, holdings_among
from energyproc.domain.time.horizon import Horizon, check_same, place_of
from energyproc.errors import InputError

P = TypeVar("P", bound=Statement)
Figures = dict[str, Array]
"""Parts of a decision by name, as `FixedPast` holds them."""


def remaining(
    problem: P,
    plan: Plan,
    start: str,
    scenarios: ScenarioSet,
    offers: Sequence[Source | Plant],
    is_offer: Callable[[Source], bool],
) -> P:
    """What `Problem.replan` returns. `is_offer` also answers for sources that do not say."""
    checks.instance(plan, "replan: plan", Plan, "solution.plan")
    checks.instance(scenarios, "replan: scenarios", ScenarioSet, "sample(2000)")
    horizon = scenarios.horizon
    check_same(plan.horizon, horizon, "the scenarios are")
    first = _first_period(plan, start, horizon)

    # The plan's own terms count, since today's problem may list an offer at a newer price.
    terms = own_terms_first(plan, problem.sources)
    terms |= fixed_orders(plan, terms, holdings_among(problem.sources))
    plan = _as_it_came(plan, terms, scenarios, first)
    site = _site_ahead(problem.site, plan, offers, first)
    plants = [plant.name for plant in plants_as_sources(site)]
    sources = list(_still_in_force(plan, terms, is_offer, plants))
    past = {
        source.name: _delivered(source, plan.decisions[source.name], first, scenarios)
        for source in sources
    }

    offered = [checks.name_of(offer) for offer in offers]
    book = [held for held in holdings_among(problem.sources) if held.name not in offered]
    newcomers = []
    for offer in (*unplanned(book, plan, sources), *offers):
        if site is not None and isinstance(offer, Plant):
            continue
        checks.instance(offer, "replan: each offer", Source, "Forward(...)")
        assert isinstance(offer, Source)
        _check_offer(offer, [source.name for source in sources], horizon, first)
        later_offer = offer.starting_at(first, horizon)
        sources.append(later_offer or offer)
        if later_offer is None and first > 0:
            past[offer.name] = {"volume": np.zeros((first, len(horizon.blocks)))}
            newcomers.append(offer.name)

    constraints = still_applicable(problem.constraints, [*(s.name for s in sources), *plants])
    if fixed := {name: figures for name, figures in past.items() if figures}:
        constraints.append(FixedPast(fixed, tuple(newcomers)))
    return attrs.evolve(
        problem,
        scenarios=scenarios,
        sources=sources,
        constraints=constraints,
        start=horizon.periods[first],
        site=site,
    )


def _as_it_came(plan: Plan, terms: dict[str, Source], scenarios: ScenarioSet, first: int) -> Plan:
    """The plan with the branch that came, for each later decision that is due by now.

    The source of each then takes its place in `terms`.
    """
    horizon, decisions = scenarios.horizon, dict(plan.decisions)
    for name, source in terms.items():
        later = later_in(source)
        if later is None or name not in plan or first_period(later, horizon) > first:
            continue
        branches = decisions[name].branches or (decisions[name],)
        came = np.unique(later.branch_of(scenarios.possible())) if len(branches) > 1 else [0]
        if len(came) > 1:
            raise InputError(
                f"replan: {checks.owner(later)} was decided in {later.at}, but the scenarios do "
                "not agree on its branch. Give scenarios that hold what happened until then, or "
                "say which came with plan.in_branch."
            )
        decisions[name], terms[name] = branches[came[0]], started(later, horizon)
    return attrs.evolve(plan, decisions=decisions)


def _site_ahead(
    site: Site | None, plan: Plan, offers: Sequence[Source | Plant], first: int
) -> Site | None:
    """The site with the plants that the plan took, and with new ones on offer from `first` on."""
    planned = terms_of(plan).site or site
    site = site or planned
    if site is None or planned is None:
        return None
    # Today's charges count. A plant that was built keeps its terms, whatever is on offer today.
    built = [*planned.plants, *(offer for offer in planned.offers if offer.name in plan.contracts)]
    plants = {plant.name: plant for plant in (*site.plants, *built)}
    new = [offer for offer in offers if isinstance(offer, Plant)]
    if first > 0:
        new = [Commissioned(plant, plan.horizon.periods[first]) for plant in new]
    return attrs.evolve(site, plants=list(plants.values()), offers=new)


def still_applicable(constraints: Iterable[Constraint], names: Sequence[str]) -> list[Constraint]:
    """The constraints of a new plan, which has only the named sources."""
    carried = (constraint.carried_over(names) for constraint in constraints)
    return [constraint for constraint in carried if constraint is not None]


def _first_period(plan: Plan, start: str, horizon: Horizon) -> int:
    """The place of `start`, which may not lie before the plan's own."""
    first = place_of(horizon, start, "replan: the start")
    planned_from = terms_of(plan).start
    if planned_from is not None and first < place_of(horizon, planned_from, "The plan's start"):
        raise InputError(
            f"replan: the plan was made from {planned_from}, so {start} is past. Start later."
        )
    return first


def _still_in_force(
    plan: Plan,
    terms: Mapping[str, Source],
    is_offer: Callable[[Source], bool],
    plants: Sequence[str],
) -> Iterator[Source]:
    """What the plan signed, now held, and what is always there. Offers passed over are gone."""
    for name, decision in plan.decisions.items():
        source = terms.get(name)
        if source is None:
            if is_used(plan, name) and name not in plants:
                raise InputError(
                    f"replan: neither the plan nor the problem has the terms of {name!r}. Add it."
                )
        elif source.is_held or later_in(source):
            yield source
        elif decision.signed:
            yield Held(source, source.size_signed(decision))
        elif not is_offer(source):
            yield source


def _delivered(source: Source, decision: Decision, first: int, scenarios: ScenarioSet) -> Figures:
    """The figures of a decision that cannot change once the periods before `first` are over."""
    if source.size_signed(decision) is not None:
        return {}  # `Held` keeps the size, which settles every volume
    if later_in(source):
        return {}  # it is still to be decided
    figures = sizes(decision) if source.is_held else {}
    if first == 0:
        return figures

    cells = decision.volume.shape
    figures |= {
        key: value[:first] for key, value in decision.values.items() if value.shape == cells
    }
    figures["sold"] = np.broadcast_to(decision.sold, cells)[:first]
    delivered = scenarios.grid.axes.lift(source.delivered(decision, scenarios), 2)
    is_as_planned = source.delivers_as_planned or np.allclose(delivered, decision.volume, 1e-12, 0)
    if is_as_planned or not decision.values:
        figures["volume"] = decision.volume[:first]
    else:  # an expected volume moves with the scenarios, so the figures behind it are kept
        figures |= sizes(decision)
    return figures


def _check_offer(offer: Source, taken: Sequence[str], horizon: Horizon, first: int) -> None:
    if offer.name in taken:
        raise InputError(f"replan: the plan already has {offer.name!r}. Rename the new offer.")
    if not offer.is_held and has_lapsed(offer, horizon, first):
        raise InputError(
            f"{checks.owner(offer)} delivers only before the start, {horizon.periods[first]}. "
            "Leave it out."
        )


def has_lapsed(offer: Source, horizon: Horizon, first: int) -> bool:
    """Whether all that an offer delivers lies before a period."""
    cells = offer.delivery_cells(horizon)
    return bool(cells[:first].any() and not cells[first:].any())
