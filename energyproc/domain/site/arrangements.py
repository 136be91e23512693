"""The ways to supply a site: who bills the meter, and which plants stand behind it."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import combinations, islice

import numpy as np
from attrs import frozen

from energyproc._arrays import BLOCK, Mask
from energyproc.domain import checks
from energyproc.domain.site.plants import Plant
from energyproc.domain.sources.base import Source
from energyproc.domain.sources.decision import Decision, sizes
from energyproc.domain.sources.positions import greatest_share
from energyproc.domain.time.horizon import Horizon
from energyproc.errors import InputError

MOST_ARRANGEMENTS = 2_000

_Periods = frozenset[int]
"""The places of some periods in the horizon."""


@frozen(eq=False)
class Arrangement:
    """One supplier for each period, or none at all, and the plants that are there."""

    suppliers: tuple[Source, ...]
    plants: tuple[Plant, ...]

    @property
    def plant_names(self) -> tuple[str, ...]:
        return tuple(plant.name for plant in self.plants)

    @property
    def names(self) -> tuple[str, ...]:
        return (*(supplier.name for supplier in self.suppliers), *self.plant_names)

    def is_indexed_in(self, periods: Mask, horizon: Horizon) -> bool:
        """Whether the supplier's price follows the market in all of some periods."""
        fixed = (supplier for supplier in self.suppliers if not supplier.is_indexed)
        return not any((periods_of(supplier, horizon) & periods).any() for supplier in fixed)


def periods_of(source: Source, horizon: Horizon) -> Mask:
    """The periods in which a source delivers."""
    return np.asarray(source.delivery_cells(horizon).any(axis=BLOCK))


def every_arrangement(
    suppliers: Sequence[Source], plants: Sequence[Plant], offers: Sequence[Plant], horizon: Horizon
) -> list[Arrangement]:
    """Each succession of suppliers with each choice among the offers. The first takes no offer."""
    successions = _successions(suppliers, horizon) if suppliers else [()]
    if len(successions) * 2 ** len(offers) > MOST_ARRANGEMENTS:
        raise InputError(
            f"Site: {len(suppliers)} suppliers and {len(offers)} plants on offer make more than "
            f"{MOST_ARRANGEMENTS:,} arrangements, and each offer doubles their number. Leave out "
            "the dearest suppliers, or decide on some of the plants first."
        )
    choices = [taken for count in range(len(offers) + 1) for taken in combinations(offers, count)]
    return [Arrangement(some, (*plants, *taken)) for taken in choices for some in successions]


def signed_suppliers(
    suppliers: Sequence[Source], decisions: Mapping[str, Decision]
) -> tuple[Source, ...]:
    """The suppliers that a plan holds or signs."""
    return tuple(s for s in suppliers if s.is_held or decisions[s.name].signed)


def supply_fault(
    suppliers: Sequence[Source], decisions: Mapping[str, Decision], horizon: Horizon
) -> str | None:
    """Why a plan does not give the meter exactly one supplier in each period, if it does not."""
    if not suppliers:
        return None
    signed = signed_suppliers(suppliers, decisions)
    for supplier in signed:
        if not np.allclose(list(sizes(decisions[supplier.name]).values()), 1):
            return f"{checks.owner(supplier)} has only a share of the meter, and must have all."
    counts = sum((periods_of(s, horizon) for s in signed), np.zeros(len(horizon.periods), int))
    for period, count in zip(horizon.periods, counts, strict=True):
        if count != 1:
            return f"The site has {count} suppliers in {period}, and needs exactly one."
    return None


def check_supplier(supplier: Source, horizon: Horizon) -> None:
    """Refuse a supplier who would serve only a part of the meter."""
    who, cells = checks.owner(supplier), supplier.delivery_cells(horizon)
    if (share := greatest_share(supplier)) != 1:
        shown = "no one share" if share is None else f"a share of at most {share:g}"
        raise InputError(
            f"{who} has {shown}, but a site's meter has one supplier for all that it imports. "
            "Leave max_share out, or state the fixed part as a Forward."
        )
    if (partly := cells.any(axis=BLOCK) & ~cells.all(axis=BLOCK)).any():
        raise InputError(
            f"{who} delivers in only some blocks of {horizon.periods[partly.argmax()]}, but a "
            "site's meter has one supplier at all hours. Give it whole periods as its delivery."
        )


def _successions(suppliers: Sequence[Source], horizon: Horizon) -> list[tuple[Source, ...]]:
    """The sets of suppliers that deliver in each period exactly once. Held ones are in all.

    Of very many, only enough are found to show that they are too many.
    """
    periods = [frozenset(np.flatnonzero(periods_of(s, horizon)).tolist()) for s in suppliers]

    unfilled = frozenset(range(len(horizon.periods)))
    if without := unfilled.difference(*periods):
        raise InputError(
            f"Site: no supplier delivers in {horizon.periods[min(without)]}. Add an offer for that "
            "period, such as a FullSupply on the spot price, or shorten the horizon."
        )
    held = [place for place, supplier in enumerate(suppliers) if supplier.is_held]
    for place in held:
        if twice := periods[place] - unfilled:
            raise InputError(
                f"Site: {suppliers[place].name!r} and another held supplier both deliver in "
                f"{horizon.periods[min(twice)]}, but a meter has one. Correct their deliveries."
            )
        unfilled -= periods[place]
    if not (ways := list(islice(_ways_to_fill(unfilled, periods), MOST_ARRANGEMENTS + 1))):
        raise InputError(
            "Site: the suppliers' deliveries overlap, so that no choice of them gives each period "
            "exactly one. Add an offer for just the periods that another leaves open."
        )
    return [tuple(suppliers[place] for place in sorted([*held, *way])) for way in ways]


def _ways_to_fill(wanted: _Periods, deliveries: Sequence[_Periods]) -> Iterator[tuple[int, ...]]:
    """The places of some deliveries that hold each wanted period once, in every possible way.

    Each step fills the first period that is still open. There may be a step for each of 1,200
    months, which is too deep for recursion.
    """
    steps: dict[_Periods, dict[int, _Periods]] = {}  # what each possible next delivery leaves open
    waiting = [wanted]
    while waiting:
        if (unfilled := waiting.pop()) and unfilled not in steps:
            first = min(unfilled)
            steps[unfilled] = {
                place: unfilled - own
                for place, own in enumerate(deliveries)
                if first in own and own <= unfilled
            }
            waiting += steps[unfilled].values()

    # Dead ends are left out, or else the walk could try very many ways and find none.
    fillable: set[_Periods] = {frozenset()}
    for unfilled in sorted(steps, key=len):
        if not fillable.isdisjoint(steps[unfilled].values()):
            fillable.add(unfilled)

    begun: list[tuple[tuple[int, ...], _Periods]] = [((), wanted)]
    while begun:
        way, unfilled = begun.pop()
        if not unfilled:
            yield way
            continue
        for place, rest in reversed(steps[unfilled].items()):
            if rest in fillable:
                begun.append(((*way, place), rest))
