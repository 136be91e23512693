"""A saved plan followed through its case: settled so far, and planned again."""

import logging
import re
from collections.abc import Collection, Iterator
from itertools import chain, count

import attrs
from attrs import frozen

from energyproc._files import PathLike
from energyproc.app.casefile import feeds, parts
from energyproc.app.casefile.loading import Case, case_of
from energyproc.app.casefile.opening import horizon_of, open_case
from energyproc.app.casefile.readings import EXPORT, IMPORT
from energyproc.app.casefile.sections import Section
from energyproc.app.casefile.year import NewFiles, Year
from energyproc.domain.plans.evaluation import Evaluation
from energyproc.domain.plans.holdings import (
    fixed_orders,
    is_same_offer,
    signed_terms_changed,
    unplanned,
)
from energyproc.domain.plans.plan import Plan
from energyproc.domain.plans.replanning import has_lapsed, still_applicable
from energyproc.domain.plans.statement import named_sources
from energyproc.domain.plans.terms import (
    as_signed,
    billed_site,
    billed_sources,
    is_used,
    terms_of,
    with_sources,
)
from energyproc.domain.rules.base import Constraint
from energyproc.domain.rules.constraints import OnSources, Required
from energyproc.domain.rules.imbalance import Imbalance
from energyproc.domain.rules.policies import Requires
from energyproc.domain.scenarios.scenario_set import ScenarioSet
from energyproc.domain.site.plants import Plant
from energyproc.domain.site.readings import MeteredSite
from energyproc.domain.site.roles import roles_of
from energyproc.domain.site.site import Site, plants_as_sources
from energyproc.domain.sources.base import Source
from energyproc.domain.sources.positions import Held, settled_decision
from energyproc.domain.time.horizon import Horizon, check_same, place_of
from energyproc.errors import InputError
from energyproc.lowering.sources.inquiry import is_offer
from energyproc.problem import Problem

log = logging.getLogger(__name__)


@frozen(eq=False)
class Position:
    """A plan with its terms, the trades that were made since, and the year so far.

    Attributes:
        book: All that the case holds.
        later: Those of the book that the plan lacks.
    """

    plan: Plan
    sources: tuple[Source, ...]
    book: tuple[Held, ...]
    later: tuple[Held, ...]
    year: Year
    notes: tuple[str, ...]
    site: Site | None

    @classmethod
    def of(cls, case: PathLike, plan: Plan, new: NewFiles) -> "Position":
        file = open_case(case)
        horizon = horizon_of(file)
        check_same(plan.horizon, horizon, f"{file.path} is")
        _check_currency(plan, file)
        book = (*parts.book(file, horizon), *parts.held_sources(file))
        stored = terms_of(plan).sources
        site = billed_site(plan, parts.site(file))
        site = site and as_signed(site, plan)
        known = {*stored, *(plant.name for plant in plants_as_sources(site))}
        lacking = [name for name in plan.decisions if name not in known and is_used(plan, name)]
        is_old = terms_of(plan).stored.get("version") == 1
        current = [*book, *parts.sources(file, horizon)] if lacking or is_old else []
        if missing := set(lacking) - {source.name for source in current}:
            raise file.error(f"the plan does not hold the terms of {min(missing)!r}. List it here.")
        filled = fixed_orders(plan, stored, book)
        sources = tuple(filled.get(each.name, each) for each in billed_sources(plan, current, site))
        with file.blamed():
            later = tuple(unplanned(book, plan, sources))
        notes = [
            f"{held.name!r} is held in the case but not in the plan, and counts too."
            for held in later
        ]
        if lacking:
            notes.append(
                f"The plan file does not hold the terms of {', '.join(lacking)}, so the case's "
                "current terms are used. Check that they are the ones that were signed."
            )
        used = [*later, *(source for source in sources if is_used(plan, source.name))]
        outputs = [name for source in used for name in source.output_series]
        if site is not None:
            outputs += [name for plant in site.every_plant for name in plant.output_series]
        if site is None and (new.imports or feeds.is_metered(file)):
            raise file.error(
                "the plan was made without a site, so it cannot be billed on a meter's import and "
                "export. Give it the case that it was made for, and its load with --load."
            )
        year = Year.of(file, new, outputs, site)
        return cls(plan, sources, book, later, year, tuple(notes), site)

    @property
    def has_supplier(self) -> bool:
        """Whether a supplier bills the site's meter, and so bears the imbalance."""
        return roles_of(self.sources, self.site).has_supplier

    def imbalance(self) -> Imbalance | None:
        return terms_of(self.plan).imbalance or parts.imbalance(self.year.file)

    def evaluate(self, scenarios: ScenarioSet, imbalance: Imbalance | None) -> Evaluation:
        decisions = dict(self.plan.decisions)
        for held in self.later:
            if (decision := settled_decision(held, scenarios)) is None:
                raise InputError(f"The plan has no volumes for {held.name!r}. Run replan first.")
            decisions[held.name] = decision
        return Evaluation(
            Plan(self.plan.horizon, decisions),
            scenarios,
            (*self.sources, *self.later),
            imbalance,
            site=self.site,
        )

    def settled(self, imbalance: Imbalance | None) -> tuple[Evaluation, list[str]]:
        """The months so far, on the meter's readings if there are any; and what that leaves out."""
        facts = self.year.facts()
        outcome = self.evaluate(facts, imbalance)
        if self.site is None:
            return outcome, []
        if self.year.histories.readings is None:
            return outcome, ["Import and export are simulated. To bill the meter's, pass --import."]
        metered = MeteredSite.of(self.site, facts, IMPORT, EXPORT)
        return attrs.evolve(outcome, site=metered), metered.omissions(self.site.every_plant)

    def replanned(self, start: str) -> Case:
        """The case from a period on, with its current quotes and offers."""
        file, horizon = self.year.file, self.year.horizon
        first = place_of(horizon, start, "--from")
        found = self.year.outlook(first)
        offers: list[Source | Plant] = list(self._offers(found.scenarios, first))
        conditions = parts.conditions(file)
        site = conditions["site"]
        built = [plant.name for plant in plants_as_sources(self.site)]
        if site is not None:
            offers += [plant for plant in site.offers if plant.name not in built]
        plants = {plant.name for plant in plants_as_sources(site)}
        sources = [source for source in self.sources if source.name not in plants]
        plan = with_sources(self.plan, sources)
        constraints = conditions.pop("constraints")
        with file.blamed():
            problem = Problem(found.scenarios, sources, **conditions)
            problem = problem.replan(plan, start, offers=[*self.later, *offers])
            names = [source.name for source in named_sources(problem)]
            named = [c for rule in constraints for c in _renamed(rule, names, horizon)]
            problem = attrs.evolve(problem, constraints=[*named, *problem.constraints])
        return case_of(file, problem, attrs.evolve(found, notes=(*found.notes, *self.notes)))

    def _offers(self, scenarios: ScenarioSet, first: int) -> Iterator[Source]:
        """The offers still open. A signed one is offered again only if its terms have changed."""
        horizon = self.year.horizon
        kept = [
            source
            for source in (*self.sources, *self.later)
            if source.name in self.plan.contracts or not is_offer(source, scenarios)
        ]
        for offer in parts.sources(self.year.file, horizon):
            tranches = [source for source in kept if _is_tranche(source.name, offer.name, horizon)]
            if offer.is_held or (tranches and not is_offer(offer, scenarios)):
                continue
            if self._is_signed(offer, tranches, first):
                continue
            if has_lapsed(offer, horizon, first) or (offer.follows_demand and self.has_supplier):
                continue
            if missing := set(offer.output_series) - scenarios.grid.series.keys():
                log.warning(
                    "%r is left out: there is no output %r for the months so far.",
                    offer.name,
                    min(missing),
                )
                continue
            name = _free_name(offer.name, horizon.periods[first], {s.name for s in kept})
            yield offer if name == offer.name else attrs.evolve(offer, name=name)  # type: ignore[misc]

    def _is_signed(self, offer: Source, tranches: list[Source], first: int) -> bool:
        """Whether the plan or the case holds an offer on the terms that it has from `first` on."""
        horizon = self.year.horizon
        for held in self.book:
            if held.name == offer.name and not signed_terms_changed(held, offer, horizon, first):
                return True
        return any(is_same_offer(tranche, offer, horizon, first) for tranche in tranches)


def _free_name(offer: str, period: str, taken: Collection[str]) -> str:
    """The name of an offer's next tranche."""
    dated = f"{offer} from {period}"
    names = chain([offer, dated], (f"{dated} ({number})" for number in count(2)))
    return next(name for name in names if name not in taken)


def _is_tranche(name: str, offer: str, horizon: Horizon) -> bool:
    """Whether a name is one that `_free_name` gives to an offer."""
    dated = re.fullmatch(rf"{re.escape(offer)} from (.+?)(?: \(\d+\))?", name)
    return name == offer or (dated is not None and dated[1] in horizon.periods)


def _renamed(constraint: Constraint, names: list[str], horizon: Horizon) -> list[Constraint]:
    """A constraint on an offer also holds for its new tranche, and lapses with the offer."""
    if isinstance(constraint, OnSources) and not isinstance(constraint, Required):
        tranches = [n for n in names for old in constraint.sources if _is_tranche(n, old, horizon)]
        constraint = attrs.evolve(
            constraint, sources=dict.fromkeys([*constraint.sources, *tranches])
        )
    if isinstance(constraint, Requires):
        tranches = [name for name in names if _is_tranche(name, constraint.source, horizon)]
        return still_applicable([attrs.evolve(constraint, source=name) for name in tranches], names)
    return still_applicable([constraint], names)


def _check_currency(plan: Plan, file: Section) -> None:
    planned, current = terms_of(plan).stored.get("currency"), file.get("currency", str, "")
    if planned and current and planned != current:
        raise file.error(
            f"the currency is {current}, but the plan's is {planned}. Use its own case."
        )
