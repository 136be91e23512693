"""What a plan remembers of the problem that it was made for."""

import logging
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, cast

from attrs import evolve, frozen

from energyproc._pickles import former_classes
from energyproc.domain.plans.holdings import fixed_orders, held_otherwise, paired
from energyproc.domain.plans.plan import Plan, record_of
from energyproc.domain.rules.imbalance import Imbalance
from energyproc.domain.scenarios.scenario_set import ScenarioSet
from energyproc.domain.site.site import Site, plants_as_sources
from energyproc.domain.sources.base import Source
from energyproc.domain.sources.decision import takes_something
from energyproc.domain.sources.later import later_in, started, with_function_of
from energyproc.domain.sources.positions import Placeholder, agreement, holdings_among
from energyproc.domain.time.horizon import Horizon
from energyproc.domain.value import FrozenMap, Value
from energyproc.errors import InputError

log = logging.getLogger(__name__)

__getattr__ = former_classes(__name__)  # released pickles look for PassedOver here


@frozen(eq=False, repr=False)
class Terms(Value):
    """The terms and the setting of a plan.

    Attributes:
        sources: By name. A loaded plan lacks those that it passed over or could not store.
        imbalance: The settlement that it was made for.
        start: The period that it was planned from, if not the first.
        scenarios: Those that it was made on; `None` once it has been through a file.
        offers: The names of the sources that could be signed or not.
        stored: That file's entries, for those that only a file has.
        site: The site that it was made for. A loaded plan's lacks the offers that it passed over.
        hedges: The names of the sources whose energy is settled in money.
    """

    sources: Mapping[str, Source]
    imbalance: Imbalance | None = None
    start: str | None = None
    scenarios: ScenarioSet | None = None
    offers: tuple[str, ...] = ()
    stored: Mapping[str, Any] = FrozenMap({})
    site: Site | None = None
    hedges: tuple[str, ...] = ()

    def once_decided(self, name: str, horizon: Horizon) -> "Terms":
        """With a source in place of the `Later` around it."""
        if name not in self.sources or not (later := later_in(self.sources[name])):
            return self
        return evolve(self, sources=FrozenMap({**self.sources, name: started(later, horizon)}))


def terms_of(plan: Plan) -> Terms:
    return cast("Terms | None", record_of(plan)) or Terms(FrozenMap({}))


def with_sources(plan: Plan, sources: Iterable[Source]) -> Plan:
    """The same plan, with newer terms for some of the sources that it holds."""
    terms = terms_of(plan)
    newer = {source.name: source for source in sources if source.name in terms.sources}
    return evolve(plan, record=evolve(terms, sources=FrozenMap({**terms.sources, **newer})))


def own_terms_first(plan: Plan, current: Iterable[Source]) -> dict[str, Source]:
    """By name, the sources that a plan was made on, and today's where it has none."""
    today = {source.name: source for source in current}
    own = terms_of(plan).sources
    return today | {name: with_function_of(today.get(name), own[name]) for name in own}


def is_used(plan: Plan, name: str) -> bool:
    """Whether a plan signs a source, or takes anything from it."""
    decision = plan.decisions[name]
    return decision.signed or takes_something(decision)


def billed_site(plan: Plan, current: Site | None) -> Site | None:
    """The site to bill a plan on: a file's own where the plan was loaded, else today's."""
    terms = terms_of(plan)
    if not terms.stored:
        return current
    if terms.site is None and terms.stored.get("site"):  # a plugin's part could not be stored
        if current is None:
            raise InputError(
                "The plan was made for a site whose terms its file does not hold. Evaluate it "
                "with a problem that has that site."
            )
        return current
    if terms.site is None:
        if current is not None:
            log.warning("The plan was made without a site, and is billed without one. Solve anew.")
        return None
    if current is not None and as_signed(current, plan) != as_signed(terms.site, plan):
        log.warning(
            "The site has changed since the plan was made. It is billed on the terms in its file."
        )
    return terms.site


def as_signed(site: Site, plan: Plan) -> Site:
    """The site without the offers that a plan passed over."""
    return evolve(site, offers=[offer for offer in site.offers if offer.name in plan.contracts])


def billed_sources(
    plan: Plan, current: Sequence[Source], site: Site | None = None
) -> tuple[Source, ...]:
    """The sources to bill a plan on: a file's own terms where it has them, else today's."""
    terms = terms_of(plan)
    _warn_of_changes(plan, current)
    if not terms.stored:
        return tuple(current)
    known = own_terms_first(plan, current)
    known |= fixed_orders(plan, known, holdings_among(current))
    plants = {plant.name for plant in plants_as_sources(site)}
    return tuple(
        known[name] if name in known else Placeholder(name)
        for name in plan.decisions
        if name not in plants and (name in known or not is_used(plan, name))
    )


def _warn_of_changes(plan: Plan, current: Sequence[Source]) -> None:
    """Say where today's sources are not those that a plan is billed on, or was made for."""
    terms = terms_of(plan)
    whose = "the terms in its file" if terms.stored else "this problem's terms, at the plan's size"
    changed = []
    for new in current:
        old = terms.sources.get(new.name, new)
        is_in_force = new.name in plan.contracts or old.is_held
        if new is not old and is_in_force and not new.is_held and _differ(old, new, plan.horizon):
            changed.append(new.name)

    book = holdings_among(current)
    planned_terms = {**terms.sources, **fixed_orders(plan, terms.sources, book)}
    pairs, others = paired(book, plan, planned_terms.values())
    changed += [held.name for held, planned in pairs if held_otherwise(held, planned, plan)]
    for name in changed:
        log.warning(
            "The terms of %r have changed since the plan was made. It is billed on %s.", name, whose
        )
    for held in others:
        # A plan file may lack the terms of what it uses, and then takes today's.
        is_in_plan = held.name in plan and is_used(plan, held.name)
        if not is_in_plan and (terms.stored or held.name in terms.offers):
            log.warning(
                "%r is held, but the plan lacks it, so the bill leaves out its energy. To count "
                "it, replan or solve anew.",
                held.name,
            )


def _differ(old: Source, new: Source, horizon: Horizon) -> bool:
    def bare(source: Source) -> Source:
        later = later_in(source)
        return started(later, horizon) if later else agreement(source)

    try:
        return bool(bare(old) != bare(new))
    except ValueError:  # a plugin's class may compare arrays with ==
        return repr(old) != repr(new)
