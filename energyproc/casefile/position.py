"""A saved plan followed through its case: settled so far, and planned again."""

import logging
from collections.abc import Iterator

import attrs
from attrs import frozen

from energyproc._files import PathLike
from energyproc.casefile import feeds, parts
from energyproc.casefile.loading import Case, case_of
from energyproc.casefile.opening import horizon_of, open_case
from energyproc.casefile.readings import EXPORT, IMPORT
from energyproc.casefile.sections import Section
from energyproc.casefile.year import NewFiles, Year
from energyproc.domain.plans.evaluation import Evaluation
from energyproc.domain.plans.plan import Plan
from energyproc.domain.plans.replanning import has_lapsed, still_applicable
from energyproc.domain.plans.statement import named_sources
from energyproc.domain.plans.terms import (
    as_signed,
    billed_site,
    billed_sources,
    differ,
    is_used,
    terms_of,
)
from energyproc.domain.rules.base import Constraint
from energyproc.domain.rules.constraints import OnSources, Required
from energyproc.domain.rules.imbalance import Imbalance
from energyproc.domain.scenarios.scenario_set import ScenarioSet
from energyproc.domain.site.arrangements import suppliers_among
from energyproc.domain.site.plants import Plant
from energyproc.domain.site.readings import MeteredSite
from energyproc.domain.site.site import Site, plants_as_sources
from energyproc.domain.sources.base import Source
from energyproc.domain.sources.positions import Held, settled_decision
from energyproc.domain.time.horizon import Horizon, check_same, place_of
from energyproc.errors import InputError
from energyproc.files.commercial.trades import trade_marks
from energyproc.lowering.sources.inquiry import is_offer
from energyproc.problem import Problem

log = logging.getLogger(__name__)


@frozen(eq=False)
class Position:
    """A plan with its terms, the trades that were made since, and the year so far."""

    plan: Plan
    sources: tuple[Source, ...]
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
        book = parts.book(file, horizon)
        stored = terms_of(plan).sources
        site = billed_site(plan, parts.site(file))
        site = site and as_signed(site, plan)
        known = {*stored, *(plant.name for plant in plants_as_sources(site))}
        lacking = [name for name in plan.decisions if name not in known and is_used(plan, name)]
        is_old = terms_of(plan).stored.get("version") == 1
        current = [*book, *parts.sources(file, horizon)] if lacking or is_old else []
        if missing := set(lacking) - {source.name for source in current}:
            raise file.error(f"the plan does not hold the terms of {min(missing)!r}. List it here.")
        sources = billed_sources(plan, current, site)
        later = tuple(_new_trades(book, plan, sources, horizon))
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
        return cls(plan, sources, later, Year.of(file, new, outputs, site), tuple(notes), site)

    @property
    def has_supplier(self) -> bool:
        """Whether a supplier bills the site's meter, and so bears the imbalance."""
        return self.site is not None and bool(suppliers_among(self.sources))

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
        conditions = parts.conditions(file)
        site = conditions["site"]
        offers: list[Source | Plant] = list(self._offers(found.scenarios, first))
        built = [plant.name for plant in plants_as_sources(self.site)]
        if site is not None:
            offers += [plant for plant in site.offers if plant.name not in built]
        plants = {plant.name for plant in plants_as_sources(site)}
        sources = [source for source in self.sources if source.name not in plants]
        constraints = conditions.pop("constraints")
        with file.blamed():
            problem = Problem(found.scenarios, sources, **conditions)
            problem = problem.replan(self.plan, start, offers=[*self.later, *offers])
            names = [source.name for source in named_sources(problem)]
            named = [c for rule in constraints for c in _renamed(rule, names)]
            problem = attrs.evolve(problem, constraints=[*named, *problem.constraints])
        return case_of(file, problem, attrs.evolve(found, notes=(*found.notes, *self.notes)))

    def _offers(self, scenarios: ScenarioSet, first: int) -> Iterator[Source]:
        """The offers still open. A signed one is offered again only if its terms have changed."""
        horizon = self.year.horizon
        old = {source.name: source for source in self.sources}
        for offer in parts.sources(self.year.file, horizon):
            before = old.get(offer.name)
            is_kept = before is not None and (
                offer.name in self.plan.contracts or not is_offer(before, scenarios)
            )
            if before and is_kept and (not differ(before, offer) or not is_offer(offer, scenarios)):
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
            name = f"{offer.name} from {horizon.periods[first]}"
            yield attrs.evolve(offer, name=name) if is_kept else offer  # type: ignore[misc]


def _renamed(constraint: Constraint, names: list[str]) -> list[Constraint]:
    """A constraint on an offer also holds for its new tranche, and lapses with the offer."""
    if isinstance(constraint, OnSources) and not isinstance(constraint, Required):
        tranches = [n for n in names for old in constraint.sources if n.startswith(f"{old} from ")]
        constraint = attrs.evolve(
            constraint, sources=dict.fromkeys([*constraint.sources, *tranches])
        )
    return still_applicable([constraint], names)


def _new_trades(
    book: list[Held], plan: Plan, sources: tuple[Source, ...], horizon: Horizon
) -> Iterator[Held]:
    """A trade that the plan has, under its name or as the same forward, is not counted twice."""
    used = (source for source in sources if is_used(plan, source.name) or source.is_held)
    unmatched = {
        source.name: trade_marks(source, source.size_signed(plan.decisions[source.name]), horizon)
        for source in used
    }
    new = []
    for held in book:
        mark = trade_marks(held, held.size, horizon)
        if (twin := next((name for name in unmatched if unmatched[name] == mark), None)) is None:
            new.append(held)
        else:
            del unmatched[twin]
    for held in new:
        if held.name in unmatched:
            raise InputError(
                f"{held.name!r} is held on other terms in the case than in the plan. Restore "
                "them, or solve the case anew."
            )
        renamed = attrs.evolve(held.source, name=f"{held.name}, held")  # type: ignore[misc]
        yield attrs.evolve(held, source=renamed) if held.name in plan else held


def _check_currency(plan: Plan, file: Section) -> None:
    planned, current = terms_of(plan).stored.get("currency"), file.get("currency", str, "")
    if planned and current and planned != current:
        raise file.error(
            f"the currency is {current}, but the plan's is {planned}. Use its own case."
        )
