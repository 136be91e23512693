"""A site: the plants behind its meter, those on offer, and the charges on it."""

from collections.abc import Collection, Iterable, Sequence
from typing import Any

from attrs import field, frozen
from attrs.converters import optional

from energyproc._pickles import public
from energyproc.domain import checks
from energyproc.domain.component import Component
from energyproc.domain.scenarios.scenario_set import ScenarioSet
from energyproc.domain.site.arrangements import Arrangement, check_supplier, every_arrangement
from energyproc.domain.site.charges import Charge
from energyproc.domain.site.dispatch import Flows, dispatch
from energyproc.domain.site.meter import Meter
from energyproc.domain.site.plants import Plant
from energyproc.domain.site.roles import Roles, roles_of
from energyproc.domain.sources import prices
from energyproc.domain.sources.base import Source
from energyproc.domain.sources.later import later_in
from energyproc.domain.sources.positions import Held, Placeholder, agreement, holdings_among
from energyproc.domain.sources.prices import FrozenPrice
from energyproc.domain.sources.wrapper import layers
from energyproc.domain.time.horizon import Horizon
from energyproc.domain.value import Value
from energyproc.errors import InputError

EXPORT = "export"
"""The line of the bill that holds what exports earn."""


def _plants(plants: Plant | Held | Iterable[Plant | Held] | None) -> tuple[Plant, ...]:
    return checks.several(plants)


def _charges(charges: Charge | Iterable[Charge] | None) -> tuple[Charge, ...]:
    return checks.several(charges)


@public
@frozen(eq=False, repr=False)
class Site(Value, Component):
    """What stands between a buyer's use and its bill. With a site, demand is the use before plants.

    In each interval the plants cover some of the use, and the meter imports the rest or exports
    the surplus. If the problem has a `FullSupply`, one such supplier bills the import of each
    period, and every other source is a hedge that is settled in money. If not, the import is the
    demand that the sources must cover.

    Args:
        plants: The plants that are there.
        offers: Plants that may be added. Each is taken whole or left, and counts as an agreement.
        charges: Such as `EnergyCharge`, `DemandCharge` and `FixedCharge`.
        export_price: What an exported MWh earns: any price that a `FullSupply` takes. Defaults to
            the scenarios' `sell_price`.

    Example:
        ```python
        scenarios = ep.ScenarioSet(ep.Horizon(["Jan"], ["base"]), demand=100, buy_price=90)
        site = ep.Site(
            plants=[ep.SelfProducer("panels", capacity=30, cost=0, must_run=True)],
            charges=[ep.EnergyCharge("network", 40)],
        )
        solution = ep.Problem(scenarios, [ep.FullSupply("A", 100)], site=site).solve()
        assert round(solution.objective) == 70 * (100 + 40)
        ```
    """

    plants: tuple[Plant, ...] = field(default=(), converter=_plants)
    offers: tuple[Plant, ...] = field(default=(), converter=_plants)
    charges: tuple[Charge, ...] = field(default=(), converter=_charges)
    export_price: FrozenPrice | None = field(
        default=None, converter=optional(prices.freeze_price), validator=prices.is_optional_price
    )

    def __attrs_post_init__(self) -> None:
        self._install_held_plants()
        for plant in self.every_plant:
            checks.instance(plant, "Site: each plant", Plant, "SelfProducer('chp', MW(1), 110)")
            checks.number(plant.fixed_cost, f"{checks.owner(plant)}: fixed_cost")
        for charge in self.charges:
            checks.instance(charge, "Site: each charge", Charge, "EnergyCharge('network', 38)")
        for part in (*self.every_plant, *self.charges):
            checks.text(checks.name_of(part), f"Site: the name of a {type(part).__name__}")
        self._check_names(())

    @property
    def every_plant(self) -> tuple[Plant, ...]:
        """`plants` and `offers`."""
        return (*self.plants, *self.offers)

    @property
    def _names(self) -> list[str]:
        return [plant.name for plant in self.every_plant] + [each.name for each in self.charges]

    def validate(self, scenarios: ScenarioSet, sources: Sequence[Source]) -> None:
        self._check_names([source.name for source in sources])
        self.check(scenarios)
        roles = roles_of(sources, self)
        for source in (*roles.hedges, *roles.suppliers):
            _check_beside_supplier(source)
        for supplier in roles.suppliers:
            check_supplier(supplier, scenarios.horizon)
        arrangements_of(self, roles, scenarios.horizon)

    def check(self, scenarios: ScenarioSet) -> None:
        """Check that its plants, its charges and its export price fit some scenarios.

        Args:
            scenarios: The scenarios of demand and prices, with their horizon.

        Raises:
            InputError: One of them does not fit.
        """
        for plant in self.every_plant:
            plant.check(scenarios)
        for charge in self.charges:
            charge.check(scenarios)
        if self.export_price is not None:
            prices.price_trace(self.export_price, scenarios, "Site: export_price")

    def run(self, plants: Sequence[Plant], meter: Meter) -> Flows:
        """Run some of its plants in their merit order.

        Args:
            plants: The plants that are there.
            meter: The meter before any plant.

        Returns:
            Each plant's `output` by name, (scenario, interval), and the `meter` after them all.
        """
        return dispatch(plants, meter)

    def _check_names(self, of_sources: Collection[str]) -> None:
        names = [*of_sources, *self._names]
        if EXPORT in names:
            raise InputError(f"Site: the name {EXPORT!r} is kept for exports. Choose another.")
        checks.distinct([*names, EXPORT], "The site, together with the sources,")

    def _install_held_plants(self) -> None:
        """A plant that is `Held` is one that is there, whichever list it is in."""
        given: tuple[Any, ...] = self.offers
        held = holdings_among(given)
        plants = (agreement(plant) for plant in (*self.plants, *held))  # type: ignore[arg-type]
        object.__setattr__(self, "plants", tuple(plants))
        object.__setattr__(self, "offers", tuple(offer for offer in given if offer not in held))


def arrangements_of(site: Site, roles: Roles, horizon: Horizon) -> list[Arrangement]:
    """Every way to supply a site. The first takes none of the plants on offer."""
    return every_arrangement(roles.suppliers, site.plants, site.offers, horizon)


def plants_as_sources(site: Site | None) -> tuple[Source, ...]:
    """A placeholder for each plant, so that constraints can name it."""
    if site is None:
        return ()
    installed = (Placeholder(plant.name, is_installed=True) for plant in site.plants)
    return (*installed, *(Placeholder(offer.name, is_installed=False) for offer in site.offers))


def _check_beside_supplier(source: Source) -> None:
    if source.is_market:
        raise InputError(
            "A site with a supplier cannot also have a Market: the supplier delivers all that the "
            "meter imports. To buy at the spot price, add FullSupply('spot', Indexed(...))."
        )
    if source.follows_demand and later_in(source):
        raise InputError(
            f"{checks.owner(source)}: a site's supplier cannot wait, as the meter needs one in "
            "every branch. Offer the supplier itself, at a Quoted price if that is fixed later."
        )
    if any(isinstance(layer, Plant) for layer in layers(source)):
        raise InputError(
            f"{checks.owner(source)} stands behind the meter. Move it from the sources into "
            "Site(plants=[...]), so that the supplier bills only what it leaves."
        )
