"""When a source beside a site's supplier is a hedge, and when it would be a bet."""

from collections.abc import Collection, Iterator, Mapping, Sequence

from energyproc.domain import checks
from energyproc.domain.site.arrangements import (
    Arrangement,
    periods_of,
    signed_suppliers,
    suppliers_among,
)
from energyproc.domain.site.plants import Plant
from energyproc.domain.sources.base import Source
from energyproc.domain.sources.decision import Decision
from energyproc.domain.sources.positions import agreement
from energyproc.domain.time.horizon import Horizon


def needs_indexed_supplier(source: Source, required: Collection[str]) -> bool:
    """Whether a source may be signed only where the supplier's price follows the market."""
    return not (source.follows_demand or source.is_held or source.name in required)


def bets(
    sources: Sequence[Source],
    decisions: Mapping[str, Decision],
    required: Collection[str],
    horizon: Horizon,
) -> Iterator[str]:
    """A sentence for each hedge that a plan signs beside a fixed price."""
    supply = Arrangement(signed_suppliers(sources, decisions), ())
    for source in sources:
        is_bound = decisions[source.name].signed and needs_indexed_supplier(source, required)
        if is_bound and not supply.is_indexed_in(periods_of(source, horizon), horizon):
            yield f"{checks.owner(source)} is signed beside a fixed price, so it hedges nothing."


def missing_site(sources: Sequence[Source]) -> str | None:
    """A warning for the sources of a problem without a site, if they seem to need one."""
    suppliers = suppliers_among(sources)
    others = [s for s in sources if not s.follows_demand and not s.is_market]
    plants = [source for source in others if isinstance(agreement(source), Plant)]
    if suppliers and plants:
        return (
            f"The supplier {suppliers[0].name!r} bills the whole load, even what "
            f"{plants[0].name!r} produces. If the plant stands behind the meter, put it in a Site."
        )
    indexed = [supplier for supplier in suppliers if supplier.is_indexed]
    if indexed and others:
        return (
            f"{others[0].name!r} counts as a second delivery beside the supplier "
            f"{indexed[0].name!r}. If it is a hedge of that price, give the problem a Site."
        )
    return None
