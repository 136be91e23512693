"""The problem that is left once a plan has been signed and partly delivered."""

import logging
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import attrs
import numpy as np

from energyproc._arrays import Array
from energyproc.domain import checks
from energyproc.domain.plans.plan import Plan
from energyproc.domain.plans.statement import Statement
from energyproc.domain.plans.terms import PassedOver, is_used, terms_of
from energyproc.domain.rules.base import Constraint
from energyproc.domain.rules.constraints import Exclusive, OnSources
from energyproc.domain.rules.fixed_past import FixedPast
from energyproc.domain.scenarios.scenario_set import ScenarioSet
from energyproc.domain.sources.base import Source
from energyproc.domain.sources.contracts import Contract
from energyproc.domain.sources.decision import Decision
from energyproc.domain.sources.positions import Held, agreement, sizes
from energyproc.domain.sources.shaped import Shaped
from energyproc.domain.time.horizon import Horizon, check_same, place_of
from energyproc.errors import InputError
from energyproc.lowering.context import Context

log = logging.getLogger(__name__)


def remaining(
    problem: Statement, plan: Plan, start: str, scenarios: ScenarioSet, offers: Sequence[Source]
) -> dict[str, Any]:
    """The parts of `problem` that change."""
    checks.instance(plan, "replan: plan", Plan, "solution.plan")
    checks.instance(scenarios, "replan: scenarios", ScenarioSet, "sample(2000)")
    check_same(plan.horizon, horizon := scenarios.horizon, "the scenarios are")
    first, terms = place_of(horizon, start, "replan: the start"), terms_of(plan)
    if terms.start is not None and first < place_of(horizon, terms.start, "The plan's start"):
        raise InputError(
            f"replan: the plan was made from {terms.start}, so {start} is past. Start later."
        )

    sources = list(
        _carried(plan, {s.name: s for s in problem.sources} | dict(terms.sources), scenarios)
    )
    kept = {source.name: _past(source, plan.decisions[source.name], first) for source in sources}
    for offer in offers:
        checks.instance(offer, "replan: each offer", Source, "Forward(...)")
        if offer.name in kept:
            raise InputError(f"replan: the plan already has {offer.name!r}. Rename the new offer.")
        sources.append(later(offer, horizon, first))
        is_free = first and not isinstance(offer, Held | Shaped | Contract)
        kept[offer.name] = {"volume": np.zeros((first, horizon.shape[1]))} if is_free else {}
    constraints = list(applicable(problem.constraints, [source.name for source in sources]))
    figures = {name: figure for name, figure in kept.items() if figure}
    return {
        "scenarios": scenarios,
        "sources": sources,
        "constraints": [*constraints, FixedPast(figures)] if figures else constraints,
        "start": horizon.periods[first],
    }


def is_offer(source: Source, scenarios: ScenarioSet) -> bool:
    """Whether a source is signed or not, as opposed to always there. A plugin's lowering says."""
    if isinstance(source, Contract | Shaped | Held | PassedOver):
        return not isinstance(source, Held)
    return Context(scenarios.take([0]), [source]).delivery(source.name).signed is not None


def _carried(plan: Plan, known: dict[str, Source], scenarios: ScenarioSet) -> Iterator[Source]:
    for name, decision in plan.decisions.items():
        if (source := known.get(name)) is None:
            if is_used(plan, name):
                raise InputError(
                    f"replan: neither the plan nor the problem has the terms of {name!r}. Add it."
                )
        elif decision.signed:
            inner = agreement(source)
            yield Held(inner, inner.size(decision) if isinstance(inner, Shaped) else None)
        elif not is_offer(source, scenarios):
            yield source


def _past(source: Source, decision: Decision, first: int) -> dict[str, Array]:
    """The figures of a decision that cannot change any more."""
    if isinstance(agreement(source), Shaped):
        return {}
    kept = sizes(decision) if isinstance(source, Held) else {}
    if first:
        kept |= {
            k: v[:first] for k, v in decision.values.items() if v.shape == decision.volume.shape
        }
        # An expected volume moves with the scenarios, so there the figures behind it are kept.
        if type(agreement(source)).delivered is Source.delivered or not decision.values:
            kept["volume"] = decision.volume[:first]
        else:
            kept |= sizes(decision)
        kept["sold"] = np.broadcast_to(decision.sold, decision.volume.shape)[:first]
    return kept


def cells_from(offer: Contract | Shaped, horizon: Horizon, first: int) -> Array:
    cells = horizon.select(offer.delivery, f"{checks.owner(offer)}: delivery")
    return np.asarray(cells * (np.arange(len(cells)) >= first)[:, None], dtype=float)


def later(offer: Source, horizon: Horizon, first: int) -> Source:
    """An offer that delivers from a period on."""
    if not isinstance(offer, Contract | Shaped):
        return offer
    who, cells = checks.owner(offer), cells_from(offer, horizon, first)
    if np.array_equal(cells, cells_from(offer, horizon, 0)):
        return offer
    if not cells.any():
        raise InputError(
            f"{who} delivers only before the start, {horizon.periods[first]}. Leave it out."
        )
    if any(getattr(offer, term, None) for term in ("min_total", "max_total", "tolerance")):
        log.warning(
            "%s delivers from %s on, and its limits on the total apply to that part alone.",
            who,
            horizon.periods[first],
        )
    return attrs.evolve(offer, delivery=cells)


def applicable(constraints: Iterable[Constraint], names: list[str]) -> Iterator[Constraint]:
    """Without the names of offers that are gone."""
    for constraint in constraints:
        if isinstance(constraint, OnSources):
            left = [name for name in constraint.sources if name in names]
            if len(left) > isinstance(constraint, Exclusive):
                yield attrs.evolve(constraint, sources=left)
        elif not isinstance(constraint, FixedPast):
            yield constraint
