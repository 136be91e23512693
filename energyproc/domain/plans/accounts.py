"""Who bills what, and what is left to cover: without a site, with one, and with a supplier."""

from collections.abc import Mapping, Sequence
from functools import cached_property

import numpy as np
from attrs import frozen

from energyproc._arrays import BLOCK, Array
from energyproc.domain.intervals.trace import Trace
from energyproc.domain.scenarios.scenario_set import ScenarioSet, with_demand
from energyproc.domain.site import arrangements
from energyproc.domain.site.arrangements import Arrangement
from energyproc.domain.site.billing import Bill
from energyproc.domain.site.simulation import Simulation
from energyproc.domain.site.site import EXPORT, Site
from energyproc.domain.sources.base import Source, dated_charge
from energyproc.domain.sources.decision import Decision
from energyproc.errors import InputError


@frozen(eq=False)
class Account:
    """A plan without a site: every source bills its own decision, and covers demand.

    All arrays lie on the scenario axes.
    """

    scenarios: ScenarioSet
    sources: tuple[Source, ...]
    decisions: Mapping[str, Decision]

    @property
    def to_cover(self) -> ScenarioSet:
        """The scenarios with the demand that the sources face."""
        return self.scenarios

    @property
    def hedges(self) -> tuple[str, ...]:
        """The sources whose energy never reaches the site, and is settled in money."""
        return ()

    @cached_property
    def imported(self) -> Array:
        return self.scenarios.intervals.load.total()

    @cached_property
    def exported(self) -> Array:
        return np.maximum(self.imported - self.scenarios.grid.demand, 0)

    def costs(self) -> dict[str, Array]:
        """Each line of the bill."""
        return {source.name: self._charge(source) for source in self.sources}

    def costs_by_period(self) -> dict[str, Array | None]:
        """The same lines by period; `None` for a source that cannot date its cost."""
        return {source.name: self._dated_charge(source) for source in self.sources}

    def open_position(self) -> Array:
        """Demand less supply in each cell."""
        supply = np.zeros(self.scenarios.horizon.shape)
        for source in self.sources:
            decision = self.decisions[source.name]
            delivered = source.delivered(decision, self.scenarios)
            supply = supply + (self.scenarios.grid.axes.lift(delivered, 2) - decision.sold)
        return self.to_cover.grid.demand - supply

    def open_position_by_interval(self) -> Trace:
        supply = (self.delivered(source.name) for source in self.sources)
        return self.to_cover.intervals.demand - sum(supply, self._nothing)

    def delivered(self, name: str) -> Trace:
        """What a source delivers in each interval, less what it sells."""
        source = next(source for source in self.sources if source.name == name)
        decision = self.decisions[name]
        delivered = source.delivered_by_interval(decision, self.scenarios)
        if decision.sold.any():
            return delivered - self.scenarios.intervals.even(decision.sold)
        return delivered

    @property
    def _nothing(self) -> Trace:
        return self.scenarios.intervals.even(np.zeros(self.scenarios.horizon.shape))

    def _charge(self, source: Source) -> Array:
        charge = source.charge(self.decisions[source.name], self.scenarios)
        return self.scenarios.grid.axes.lift(charge, 0)

    def _dated_charge(self, source: Source) -> Array | None:
        return dated_charge(source, self.decisions[source.name], self.scenarios)


@frozen(eq=False)
class SiteAccount(Account):
    """A site without a supplier: the plants run first, and the sources cover the import."""

    site: Site

    @cached_property
    def arrangement(self) -> Arrangement:
        horizon = self.scenarios.horizon
        if fault := arrangements.supply_fault(self.sources, self.decisions, horizon):
            raise InputError(f"The plan cannot be billed. {fault}")
        signed = {name for name, decision in self.decisions.items() if decision.signed}
        taken = (offer for offer in self.site.offers if offer.name in signed)
        suppliers = arrangements.signed_suppliers(self.sources, self.decisions)
        return Arrangement(suppliers, (*self.site.plants, *taken))

    @cached_property
    def bill(self) -> Bill:
        self.site._check_terms(self.scenarios)
        return self._simulation.bill(self.arrangement)

    @cached_property
    def to_cover(self) -> ScenarioSet:
        return with_demand(self.scenarios, self.imported_by_interval, self.imported)

    @cached_property
    def imported(self) -> Array:
        return self.bill.imported

    @cached_property
    def exported(self) -> Array:
        return self.bill.exported

    @cached_property
    def imported_by_interval(self) -> Trace:
        return self._simulation.imported(self.arrangement)

    def costs(self) -> dict[str, Array]:
        own = {name: self._billed(name).sum(axis=-1) for name in self._own_lines}
        return {**Account.costs(self), **own}

    def costs_by_period(self) -> dict[str, Array | None]:
        own = {name: self._billed(name) for name in self._own_lines}
        return {**Account.costs_by_period(self), **own}

    def delivered(self, name: str) -> Trace:
        if name in self.arrangement.plant_names:
            return self._simulation.output(self.arrangement, name)
        if any(offer.name == name for offer in self.site.offers):
            return self._nothing
        return Account.delivered(self, name)

    @property
    def _simulation(self) -> Simulation:
        return Simulation(self.site, self.scenarios)

    @property
    def _own_lines(self) -> list[str]:
        return [*self.site._names, EXPORT]

    def _billed(self, name: str) -> Array:
        """A line of the site's bill by period, which is 0 for an offer that is not taken."""
        return self.bill.costs.get(name, np.zeros((1, 1, len(self.scenarios.horizon.periods))))


@frozen(eq=False)
class SupplierAccount(SiteAccount):
    """A site with a supplier, who delivers all of the import. The other sources are hedges."""

    @property
    def hedges(self) -> tuple[str, ...]:
        return tuple(source.name for source in self.sources if not source.follows_demand)

    def open_position(self) -> Array:
        return np.zeros((1, 1, *self.scenarios.horizon.shape))

    def open_position_by_interval(self) -> Trace:
        return self._nothing

    def delivered(self, name: str) -> Trace:
        for supplier in arrangements.suppliers_among(self.sources):
            if supplier.name == name:
                cells = supplier.delivery_cells(self.scenarios.horizon)
                return self.imported_by_interval * (cells & (name in self.arrangement.names))
        return SiteAccount.delivered(self, name)

    def _charge(self, source: Source) -> Array:
        if source.follows_demand:
            return np.asarray(self._billed(source.name).sum(axis=-1))
        return np.asarray(Account._charge(self, source) - self._credit(source).sum(axis=-1))

    def _dated_charge(self, source: Source) -> Array | None:
        if source.follows_demand:
            return self._billed(source.name)
        cost = Account._dated_charge(self, source)
        return None if cost is None else cost - self._credit(source)

    def _credit(self, hedge: Source) -> Array:
        """What a hedge's energy is worth on the market, by period."""
        worth = self.scenarios.intervals.buy_price * self.delivered(hedge.name)
        return np.asarray(worth.total().sum(axis=BLOCK))


def bill_together(accounts: Sequence[Account]) -> None:
    """Simulate in one pass the accounts that have the first one's site and scenarios."""
    first, *others = accounts
    if not isinstance(first, SiteAccount):
        return
    alike = [
        other
        for other in others
        if isinstance(other, SiteAccount)
        and other.site is first.site
        and other.scenarios is first.scenarios
    ]
    first.site._check_terms(first.scenarios)
    by_plants = sorted((each.arrangement for each in (first, *alike)), key=lambda a: a.plant_names)
    first._simulation.bills(by_plants)


def open_account(
    scenarios: ScenarioSet,
    sources: tuple[Source, ...],
    decisions: Mapping[str, Decision],
    site: Site | None,
) -> Account:
    if site is None:
        return Account(scenarios, sources, decisions)
    if arrangements.suppliers_among(sources):
        return SupplierAccount(scenarios, sources, decisions, site)
    return SiteAccount(scenarios, sources, decisions, site)
