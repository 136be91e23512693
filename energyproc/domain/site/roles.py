"""The role of each source in a problem. This is the only place where it is decided."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

from attrs import frozen

from energyproc.domain.site.plants import Plant
from energyproc.domain.sources.base import Source

if TYPE_CHECKING:
    from energyproc.domain.site.site import Site


@frozen(eq=False)
class Roles:
    """A problem's sources and plants by the one role that each has, signed or not.

    Attributes:
        suppliers: Those who offer to bill a site's meter, and so to deliver all that it imports.
        hedges: The other sources beside a supplier. Their energy is settled in money.
        deliveries: The sources whose energy covers demand. Without a supplier, that is all of them.
        plants: What stands behind a site's meter, or is offered for it.
    """

    suppliers: tuple[Source, ...] = ()
    hedges: tuple[Source, ...] = ()
    deliveries: tuple[Source, ...] = ()
    plants: tuple[Plant, ...] = ()

    @property
    def has_supplier(self) -> bool:
        """Whether a supplier bills the meter, so that all demand is covered."""
        return bool(self.suppliers)

    @property
    def supplier_names(self) -> tuple[str, ...]:
        """The names of the suppliers."""
        return tuple(supplier.name for supplier in self.suppliers)

    @property
    def hedge_names(self) -> tuple[str, ...]:
        """The names of the hedges."""
        return tuple(hedge.name for hedge in self.hedges)


def roles_of(sources: Sequence[Source], site: "Site | None") -> Roles:
    if site is None:
        return Roles(deliveries=tuple(sources))
    suppliers = tuple(source for source in sources if source.follows_demand)
    others = tuple(source for source in sources if not source.follows_demand)
    if suppliers:
        return Roles(suppliers, hedges=others, plants=site.every_plant)
    return Roles(deliveries=others, plants=site.every_plant)
