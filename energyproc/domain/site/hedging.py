"""When a source beside a site's supplier is a hedge, and when it would be a bet."""

from collections.abc import Collection, Iterator, Mapping, Sequence

from energyproc.domain import checks
from energyproc.domain.site.arrangements import (
    Arrangement,
    periods_of,
    signed_suppliers,
)
from energyproc.domain.site.plants import Plant
from energyproc.domain.site.roles import Roles
from energyproc.domain.sources.base import Source
from energyproc.domain.sources.decision import Decision
from energyproc.domain.sources.positions import agreement
from energyproc.domain.time.horizon import Horizon


def needs_indexed_supplier(hedge: Source, required: Collection[str]) -> bool:
    """Whether a hedge may be signed only where the supplier's price follows the market."""
    return not (hedge.is_held or hedge.name in required)


def bets(
    roles: Roles, decisions: Mapping[str, Decision], required: Collection[str], horizon: Horizon
) -> Iterator[str]:
    """A sentence for each hedge that a plan signs beside a fixed price."""
    supply = Arrangement(signed_suppliers(roles.suppliers, decisions), ())
    for hedge in roles.hedges:
        is_bound = decisions[hedge.name].signed and needs_indexed_supplier(hedge, required)
        if is_bound and not supply.is_indexed_in(periods_of(hedge, horizon), horizon):
            yield f"{checks.owner(hedge)} is signed beside a fixed price, so it hedges nothing."


def missing_site(sources: Sequence[Source]) -> str | None:
    """A warning for the sources of a problem without a site, if they seem to need one."""
    suppliers = [source for source in sources if source.follows_demand]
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
