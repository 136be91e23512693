"""What a buyer says that they hold, set against what a plan signed."""

import logging
from collections.abc import Iterable, Mapping

import attrs
import numpy as np

from energyproc._arrays import Mask
from energyproc.domain.plans.plan import Plan
from energyproc.domain.sources.base import Source
from energyproc.domain.sources.decision import takes_something
from energyproc.domain.sources.positions import Held, agreement
from energyproc.domain.sources.prices import is_quoted
from energyproc.domain.time.horizon import Horizon
from energyproc.domain.value import arguments_of, same
from energyproc.errors import InputError

log = logging.getLogger(__name__)

_FEE = "fixed_cost"
_RENAMED = ", held"
"""Ends the name of a held agreement whose own name the plan already has."""

_SIZE_ROUNDING = 5e-4
"""A size that is written down to three decimals is the plan's."""


def changed_terms(old: Source, new: Source, horizon: Horizon, first: int = 0) -> list[str]:
    """The arguments in which two agreements differ, but for their names.

    Only what they come to counts, from the period `first` on: a delivery of "2027-Q1" is one of
    its three months, and a price does not matter where nothing is delivered.
    """
    old, new = agreement(old), agreement(new)
    if type(old) is not type(new):
        return ["type"]
    is_ahead = np.arange(len(horizon.periods))[:, None] >= first
    cells = old.delivery_cells(horizon) & is_ahead
    is_delivered_alike = np.array_equal(cells, new.delivery_cells(horizon) & is_ahead)
    before, now = _arguments(old), _arguments(new)
    changed = [
        key
        for key in {**before, **now}
        if key not in ("name", "delivery")
        and not _agree(before.get(key), now.get(key), cells, horizon)
    ]
    return changed if is_delivered_alike else ["delivery", *changed]


def is_same_offer(old: Source, new: Source, horizon: Horizon, first: int) -> bool:
    """Whether two agreements have the same terms from the period `first` on."""

    def ahead(source: Source) -> Source:
        """`changed_terms` passes over the past of a `delivery`, but not of a plugin's start."""
        if "delivery" in _arguments(source):
            return source
        return source.starting_at(first, horizon) or source

    return not changed_terms(ahead(agreement(old)), ahead(new), horizon, first)


def signed_terms_changed(old: Source, new: Source, horizon: Horizon, first: int = 0) -> list[str]:
    """As `changed_terms`, but for the sizes on offer, which no longer matter once one is signed."""
    size = old.size_name
    on_offer = (f"min_{size}", f"max_{size}", "lot") if size else ()
    return [key for key in changed_terms(old, new, horizon, first) if key not in on_offer]


def held_otherwise(held: Held, planned: Source, plan: Plan) -> list[str]:
    """The terms, and the size, in which a held agreement differs from one of a plan."""
    if held is planned:
        return []
    changed = signed_terms_changed(planned, held, plan.horizon)
    size = planned.size_signed(plan.decisions[planned.name])
    if size is not None and held.size is not None and abs(held.size - size) > _SIZE_ROUNDING:
        changed.append(f"{planned.size_name or 'size'} ({held.size:g}, not {size:g})")
    return changed


def unplanned(book: Iterable[Held], plan: Plan, sources: Iterable[Source]) -> list[Held]:
    """The held agreements that a plan lacks. `sources` are the plan's own.

    One that the plan has, under whatever name, is not counted twice.

    Raises:
        InputError: If one is the plan's, but on other terms.
    """
    pairs, others = paired(book, plan, sources)
    for held, planned in pairs:
        changed = held_otherwise(held, planned, plan)
        if changed == [_FEE] and not held.signing_fee:  # a broker's list has no fees
            log.warning(
                "%r is held without the %s that the plan has for %r, which is still billed. If it "
                "was waived, solve anew.",
                *(held.name, _FEE, planned.name),
            )
        elif changed:
            raise InputError(
                f"{held.name!r} is held on other terms than the plan's {planned.name!r}: they "
                f"differ in {', '.join(changed)}. If the plan's were signed, restore them. If "
                "these were, solve anew."
            )
    return [_renamed(held) if held.name in plan else held for held in others]


def fixed_orders(
    plan: Plan, terms: Mapping[str, Source], book: Iterable[Held]
) -> dict[str, Source]:
    """By name, a plan's agreements at a `Quoted` price, with the price at which they are held."""
    fixed: dict[str, Source] = {}
    for held in book:
        if (planned := terms.get(held.name)) is None or not _is_in_force(planned, plan):
            continue
        order, price = agreement(planned), arguments_of(held.source).get("price")
        if is_quoted(arguments_of(order).get("price")) and price is not None:
            filled = attrs.evolve(order, price=price)  # type: ignore[misc]
            fixed[held.name] = attrs.evolve(planned, source=filled) if planned.is_held else filled  # type: ignore[misc]
    return fixed


def paired(
    book: Iterable[Held], plan: Plan, sources: Iterable[Source]
) -> tuple[list[tuple[Held, Source]], list[Held]]:
    """Each held agreement with the one of a plan that it stands for; and those that have none."""

    def by_name(held: Held, planned: Source) -> bool:
        return planned.name in (held.name, held.name + _RENAMED)

    def by_terms(held: Held, planned: Source) -> bool:
        return set(held_otherwise(held, planned, plan)) <= {_FEE}

    def by_both(held: Held, planned: Source) -> bool:
        return by_name(held, planned) and by_terms(held, planned)

    pairs, others = [], list(book)
    free = {source.name: source for source in sources if _is_in_force(source, plan)}
    # Terms come before names, since a broker's list has names of its own, or numbers its rows.
    for is_same in (by_both, by_terms, by_name):
        waiting, others = others, []
        for held in waiting:
            twin = next((name for name in free if is_same(held, free[name])), None)
            if twin is None:
                others.append(held)
            else:
                pairs.append((held, free.pop(twin)))
    return pairs, others


def _is_in_force(source: Source, plan: Plan) -> bool:
    decision = plan.decisions.get(source.name)
    return decision is not None and (source.is_held or decision.signed or takes_something(decision))


def _renamed(held: Held) -> Held:
    source = attrs.evolve(held.source, name=held.name + _RENAMED)  # type: ignore[misc]
    return attrs.evolve(held, source=source)


def _arguments(source: Source) -> Mapping[str, object]:
    kind: type = type(source)
    if not attrs.has(kind):
        return vars(source)
    compared = {field.alias for field in attrs.fields(kind) if field.eq}
    return {name: value for name, value in arguments_of(source).items() if name in compared}


def _agree(old: object, new: object, cells: Mask, horizon: Horizon) -> bool:
    """Whether two arguments are equal, or give the same value in each of some cells."""
    if same(old, new):
        return True
    try:
        before, now = (horizon.cells(value) for value in (old, new))  # type: ignore[arg-type]
    except InputError:  # they are no values by cell
        return False
    return bool(cells.any()) and np.allclose(before[cells], now[cells], rtol=1e-12, atol=0)
