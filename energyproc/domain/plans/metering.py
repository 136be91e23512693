"""The first step of a bill: what a site's meter shows, bills, and leaves to be covered.

A problem without a site passes through the same step, in which nothing then happens. A problem with
several sites would have a `Metering` for each. `lowering/site/choice.py` is its twin in the model.
"""

from collections.abc import Mapping, Sequence
from functools import cache, cached_property, partial

import numpy as np
from attrs import frozen

from energyproc._arrays import Array
from energyproc.domain.intervals.trace import Trace
from energyproc.domain.lines import Line
from energyproc.domain.plans.ledger import ENERGY, EXPORTS, OWN_PLANT, Entry
from energyproc.domain.scenarios.scenario_set import ScenarioSet, with_demand
from energyproc.domain.site.arrangements import Arrangement, signed_suppliers, supply_fault
from energyproc.domain.site.billing import Bill
from energyproc.domain.site.roles import Roles
from energyproc.domain.site.simulation import Simulation
from energyproc.domain.site.site import EXPORT, Site
from energyproc.domain.sources.decision import Decision
from energyproc.errors import InputError


@frozen(eq=False)
class Unmetered:
    """No site: the sources face the demand as it is given. Arrays lie on the scenario axes."""

    scenarios: ScenarioSet

    @property
    def imported_by_interval(self) -> Trace:
        return self.scenarios.intervals.load

    @cached_property
    def imported(self) -> Array:
        return self.imported_by_interval.total()

    @cached_property
    def exported(self) -> Array:
        return np.maximum(self.imported - self.scenarios.grid.demand, 0)

    @property
    def output(self) -> Mapping[str, Array]:
        return {}

    @property
    def to_cover(self) -> ScenarioSet:
        return self.scenarios

    def delivered(self) -> Mapping[str, Trace]:
        return {}

    def entries(self) -> Mapping[str, Entry]:
        return {}


@frozen(eq=False)
class Metering:
    """A site under a plan: its plants run, and its supplier and its charges bill the meter."""

    scenarios: ScenarioSet
    site: Site
    roles: Roles
    decisions: Mapping[str, Decision]

    @cached_property
    def arrangement(self) -> Arrangement:
        if fault := supply_fault(self.roles.suppliers, self.decisions, self.scenarios.horizon):
            raise InputError(f"The plan cannot be billed. {fault}")
        signed = {name for name, decision in self.decisions.items() if decision.signed}
        taken = (offer for offer in self.site.offers if offer.name in signed)
        suppliers = signed_suppliers(self.roles.suppliers, self.decisions)
        return Arrangement(suppliers, (*self.site.plants, *taken))

    @cached_property
    def imported_by_interval(self) -> Trace:
        return self._simulation.imported(self.arrangement)

    @property
    def imported(self) -> Array:
        return self._bill.imported

    @property
    def exported(self) -> Array:
        return self._bill.exported

    @property
    def output(self) -> Mapping[str, Array]:
        """Of each plant that is there, by cell."""
        return self._bill.output

    @cached_property
    def to_cover(self) -> ScenarioSet:
        """The scenarios with the import as their demand, or with none if a supplier delivers it."""
        if self.arrangement.suppliers:
            return with_demand(self.scenarios, self._nothing)
        return with_demand(self.scenarios, self.imported_by_interval, self.imported)

    def delivered(self) -> Mapping[str, Trace]:
        """What each supplier and each plant gives the site, which is nothing unless it is taken."""
        names = [*self.roles.supplier_names, *(plant.name for plant in self.roles.plants)]
        flows = dict.fromkeys(names, self._nothing)
        for supplier in self.arrangement.suppliers:
            cells = supplier.delivery_cells(self.scenarios.horizon)
            flows[supplier.name] = self.imported_by_interval * cells
        for name in self.arrangement.plant_names:
            flows[name] = self._simulation.output(self.arrangement, name)
        return flows

    def entries(self) -> Mapping[str, Entry]:
        """For the suppliers, the plants, the charges and the exports. What is not taken costs 0."""
        parts = dict.fromkeys(self.roles.supplier_names, ENERGY)
        parts |= {plant.name: OWN_PLANT for plant in self.roles.plants}
        parts |= {charge.name: charge.heading for charge in self.site.charges} | {EXPORT: EXPORTS}
        nothing = np.zeros((1, 1, len(self.scenarios.horizon.periods)))
        every_line = cache(partial(self._simulation.lines, self.arrangement))

        def entry(name: str, cost: Array) -> Entry:
            def lines() -> Sequence[Line]:
                return every_line().get(name, ())

            return Entry(parts[name], cost.sum(axis=-1), lambda: cost, lines)

        return {name: entry(name, self._bill.costs.get(name, nothing)) for name in parts}

    @cached_property
    def _bill(self) -> Bill:
        self.site.check(self.scenarios)
        return self._simulation.bill(self.arrangement)

    @property
    def _simulation(self) -> Simulation:
        return Simulation(self.site, self.scenarios)

    @property
    def _nothing(self) -> Trace:
        return self.scenarios.intervals.even(np.zeros(self.scenarios.horizon.shape))


def simulate_together(meterings: Sequence[Metering]) -> None:
    """Simulate in one pass all that have the first one's site and scenarios, which is quicker."""
    site, scenarios = meterings[0].site, meterings[0].scenarios
    alike = [each for each in meterings if each.site is site and each.scenarios is scenarios]
    site.check(scenarios)
    by_plants = sorted((each.arrangement for each in alike), key=lambda each: each.plant_names)
    Simulation(site, scenarios).bills(by_plants)
