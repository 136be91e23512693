"""A plan's bill in plain numpy, as one chain of steps. `lowering/context.py` is its twin.

1. The site's meter is read (`metering.py`). That bills the supplier, the plants and the charges,
   and leaves some demand to be covered.
2. Each other source bills its own decision.
3. A hedge is credited with what its energy is worth on the market.
4. The deliveries cover what is left of the demand, and the open position is settled.

All arrays lie on the scenario axes.
"""

from collections.abc import Mapping
from functools import cached_property, partial

import numpy as np
from attrs import frozen

from energyproc._arrays import BLOCK, Array
from energyproc.domain.intervals.trace import Trace
from energyproc.domain.lines import MWH, Line
from energyproc.domain.plans.ledger import ENERGY, HEDGES, Entry, Ledger
from energyproc.domain.plans.metering import Metering, Unmetered
from energyproc.domain.rules.imbalance import Imbalance, settle, settlement_lines
from energyproc.domain.scenarios.scenario_set import ScenarioSet
from energyproc.domain.site.roles import Roles, roles_of
from energyproc.domain.site.site import Site
from energyproc.domain.sources.base import Source, dated_charge, itemised, undated
from energyproc.domain.sources.decision import Decision

IMBALANCE = "imbalance"


@frozen(eq=False)
class Account:
    scenarios: ScenarioSet
    sources: tuple[Source, ...]
    decisions: Mapping[str, Decision]
    imbalance: Imbalance | None
    site: Site | None

    @cached_property
    def roles(self) -> Roles:
        return roles_of(self.sources, self.site)

    @cached_property
    def meter(self) -> Metering | Unmetered:
        if self.site is None:
            return Unmetered(self.scenarios)
        return Metering(self.scenarios, self.site, self.roles, self.decisions)

    @cached_property
    def ledger(self) -> Ledger:
        entries = dict(self.meter.entries())
        for source in self.roles.deliveries:
            entries[source.name] = self._billed(source)
        for hedge in self.roles.hedges:
            entries[hedge.name] = self._credited(self._billed(hedge), self._flow(hedge))
        if self.imbalance is not None:
            name = IMBALANCE
            while name in entries:
                name += " settlement"
            entries[name] = self._settled(self.imbalance)
        sources_first = {source.name: entries[source.name] for source in self.sources}
        return Ledger(self.scenarios, sources_first | entries)

    @cached_property
    def open_position(self) -> Array:
        """What is left to cover, less the deliveries, in each cell."""
        supply = np.zeros(self.scenarios.horizon.shape)
        for source in self.roles.deliveries:
            decision = self.decisions[source.name]
            delivered = source.delivered(decision, self.scenarios)
            supply = supply + (self.scenarios.grid.axes.lift(delivered, 2) - decision.sold)
        return self.meter.to_cover.grid.demand - supply

    @cached_property
    def open_position_by_interval(self) -> Trace:
        nothing = self.scenarios.intervals.even(np.zeros(self.scenarios.horizon.shape))
        supply = sum(map(self._flow, self.roles.deliveries), nothing)
        return self.meter.to_cover.intervals.demand - supply

    def delivered(self, name: str) -> Trace:
        """What a source or a plant delivers in each interval, less what it sells."""
        if name in (by_meter := self.meter.delivered()):
            return by_meter[name]
        return self._flow(next(source for source in self.sources if source.name == name))

    def delivered_by_cell(self, name: str) -> Array:
        """The same in each cell, for which a site need not be simulated again."""
        if name in self.meter.output:
            return self.meter.output[name]
        source = next(source for source in self.sources if source.name == name)
        if name in self.roles.supplier_names:
            return self.meter.imported * source.delivery_cells(self.scenarios.horizon)
        delivered = source.delivered(self.decisions[name], self.scenarios)
        return self.scenarios.grid.axes.lift(delivered, 2) - self.decisions[name].sold

    def _flow(self, source: Source) -> Trace:
        decision = self.decisions[source.name]
        delivered = source.delivered_by_interval(decision, self.scenarios)
        if decision.sold.any():
            return delivered - self.scenarios.intervals.even(decision.sold)
        return delivered

    # An entry's functions hold no reference to the account, so its arrays are freed with it.

    def _billed(self, source: Source) -> Entry:
        decision, scenarios = self.decisions[source.name], self.scenarios
        return Entry(
            ENERGY,
            total=scenarios.grid.axes.lift(source.charge(decision, scenarios), 0),
            by_period=partial(dated_charge, source, decision, scenarios),
            lines=lambda: itemised(source, decision, scenarios) or (),
            why_undated=undated(source),
        )

    def _credited(self, paid: Entry, energy: Trace) -> Entry:
        """A hedge's energy never reaches the site, and earns the market's price instead."""
        worth = (self.scenarios.intervals.buy_price * energy).total().sum(axis=BLOCK)

        def by_period() -> Array | None:
            return None if (cost := paid.by_period()) is None else cost - worth

        def lines() -> list[Line]:
            return [*paid.lines(), Line("credit", -worth, -energy.total().sum(axis=BLOCK), MWH)]

        return Entry(HEDGES, paid.total - worth.sum(axis=-1), by_period, lines, paid.why_undated)

    def _settled(self, imbalance: Imbalance) -> Entry:
        scenarios, by_interval = self.scenarios, self.open_position_by_interval

        def by_period() -> Array:
            return np.asarray(settle(imbalance, by_interval, scenarios).sum(axis=BLOCK))

        lines = partial(settlement_lines, imbalance, by_interval, scenarios)
        if not scenarios.intervals.is_dated:  # a subclass may have its own charge by cell
            return Entry(ENERGY, imbalance.charge(self.open_position, scenarios), by_period, lines)
        cost = by_period()
        return Entry(ENERGY, cost.sum(axis=-1), lambda: cost, lines)
