"""The bill of a few scenarios under each arrangement, with the work that they share done once."""

from collections.abc import Mapping
from functools import cached_property

import numpy as np
from attrs import define, evolve, frozen
from numpy.typing import ArrayLike

from energyproc._arrays import Array, flat
from energyproc.domain import checks
from energyproc.domain.intervals.trace import Trace
from energyproc.domain.lines import MWH, Line, fee_line
from energyproc.domain.scenarios.scenario_set import ScenarioSet, with_demand
from energyproc.domain.site.arrangements import Arrangement, periods_of
from energyproc.domain.site.dispatch import Flows, by_interval, by_period
from energyproc.domain.site.meter import Batch, Meter
from energyproc.domain.site.plants import Plant
from energyproc.domain.site.site import EXPORT, Site
from energyproc.domain.sources.base import Source, dated_charge, itemised, undated
from energyproc.domain.sources.decision import Decision
from energyproc.domain.sources.prices import price_trace
from energyproc.errors import InputError, PluginError


@frozen(eq=False)
class Bill:
    """What an arrangement comes to. Every array starts with the scenarios.

    Attributes:
        costs: By period, for each of its suppliers and plants, each charge, and `"export"`.
        output: MWh by cell, for each of its plants.
        imported: MWh by cell.
        exported: MWh by cell.
    """

    costs: Mapping[str, Array]
    output: Mapping[str, Array]
    imported: Array
    exported: Array


# These classes are attrs classes with slots because those take no lock for a cached property.
# Before Python 3.12, any other class takes one for all its instances, so threads would wait.


@define(eq=False, init=False)
class Biller:
    """Bills one batch of scenarios. Arrangements with the same plants should follow each other."""

    site: Site
    batch: Batch
    _latest: "Run | None"

    def __init__(self, site: Site, scenarios: ScenarioSet) -> None:
        self.site = site
        self.batch = Batch(scenarios)
        self._latest = None

    def run(self, arrangement: Arrangement) -> "Run":
        """The site's flows. They serve the next supplier too, if nothing asked for the price."""
        latest = self._latest
        has_same_plants = latest is not None and latest.plant_names == arrangement.plant_names
        if latest is None or not has_same_plants or latest.depends_on_supplier:
            latest = self._latest = Run(self, arrangement)
        return latest

    def bill(self, arrangement: Arrangement) -> Bill:
        run = self.run(arrangement)
        own = run.bill_without_supplier
        supply = {s.name: _supplier_cost(s, run.as_imported) for s in arrangement.suppliers}
        return Bill({**supply, **own.costs}, own.output, own.imported, own.exported)

    def lines(self, arrangement: Arrangement) -> dict[str, list[Line]]:
        """The same costs as the lines of an invoice. Arrays broadcast to (scenario, period)."""
        run = self.run(arrangement)
        supply = {s.name: _supplier_lines(s, run.as_imported) for s in arrangement.suppliers}
        return supply | run.lines_without_supplier()

    @cached_property
    def export_price(self) -> Array:
        scenarios, price = self.batch.scenarios, self.site.export_price
        if price is None:
            return self.batch.written(scenarios.intervals.sell_price)
        return self.batch.written(price_trace(price, scenarios, "Site: export_price"))


@define(eq=False, init=False)
class Run:
    """One batch of scenarios with some plants, which run against some suppliers' price."""

    plant_names: tuple[str, ...]
    flows: Flows
    _site: Site
    _batch: Batch
    _plants: tuple[Plant, ...]
    _price: "_ImportPrice"

    def __init__(self, biller: Biller, arrangement: Arrangement) -> None:
        # The meter's prices refer to no run, so that a run's arrays are freed with it at once.
        self._site = biller.site
        self._batch = biller.batch
        self._plants = arrangement.plants
        self.plant_names = arrangement.plant_names
        self._price = _ImportPrice(biller.site, biller.batch, arrangement, biller.export_price)
        self.flows = biller.site.run(arrangement.plants, self._price.meter())

    @property
    def depends_on_supplier(self) -> bool:
        """Whether a plant or a charge has asked what an imported MWh costs."""
        return self._price.values is not None

    @cached_property
    def imported(self) -> Trace:
        return self._batch.traced(self.flows.meter.imported)

    @cached_property
    def as_imported(self) -> ScenarioSet:
        """The scenarios as a supplier sees them."""
        return with_demand(self._batch.scenarios, self.imported)

    @cached_property
    def bill_without_supplier(self) -> Bill:
        meter, by_cell = self.flows.meter, self._batch.by_cell
        costs = {plant.name: self._plant_cost(plant) for plant in self._plants}
        for charge in self._site.charges:
            costs[charge.name] = by_period(
                charge.bill(meter), meter, f"{checks.owner(charge)}: bill"
            )
        revenue = meter.total_by_period(meter.export_price * meter.exported)
        costs[EXPORT] = 0 - revenue  # `-revenue` would give -0.0 where there is none
        output = {name: by_cell(own) for name, own in self.flows.output.items()}
        return Bill(costs, output, flat(self.imported.total()), by_cell(meter.exported))

    def lines_without_supplier(self) -> dict[str, list[Line]]:
        meter, costs = self.flows.meter, self.bill_without_supplier.costs
        lines = {
            EXPORT: [Line("export", costs[EXPORT], -meter.total_by_period(meter.exported), MWH)]
        }
        for plant in self._plants:
            output, fee = meter.total_by_period(self.flows.output[plant.name]), self._fee(plant)
            running = Line("running cost", costs[plant.name] - np.asarray(fee.amount), output, MWH)
            lines[plant.name] = [running, fee]
        for charge in self._site.charges:
            if (quantity := charge.billed_quantity(meter)) is not None:
                quantity = by_period(quantity, meter, f"{checks.owner(charge)}: billed_quantity")
            lines[charge.name] = [Line("charge", costs[charge.name], quantity, charge.billed_unit)]
        return lines

    def _plant_cost(self, plant: Plant) -> Array:
        meter = self.flows.meter
        answer = plant.running_cost(self.flows.output[plant.name], meter)
        running_cost = by_interval(answer, meter, f"{checks.owner(plant)}: running_cost")
        fee: Array = np.asarray(self._fee(plant).amount)
        return meter.total_by_period(running_cost) + fee

    def _fee(self, plant: Plant) -> Line:
        horizon = self.flows.meter.horizon
        is_due = np.arange(len(horizon.periods)) == plant.first_period(horizon)
        return fee_line(plant.fixed_cost, is_due.astype(float))


@define(eq=False)
class _ImportPrice:
    """What an imported MWh costs under an arrangement. It is worked out only if it is asked for."""

    site: Site
    batch: Batch
    arrangement: Arrangement
    export_price: Array
    values: Array | None = None
    """`None` until a plant or a charge asks for them."""

    def meter(self) -> Meter:
        """The meter before any plant."""
        demand = self.batch.written(self.batch.scenarios.intervals.demand)
        return Meter(self.batch, demand, self.read, lambda: self.export_price)

    def read(self) -> Array:
        if self.values is None:
            self.values = self._worked_out()
        return self.values

    def _worked_out(self) -> Array:
        meter = self.meter()
        price = self._supplier_price() if self.arrangement.suppliers else meter.buy_price
        for charge in self.site.charges:
            what = f"{checks.owner(charge)}: price_per_mwh"
            added = charge.price_per_mwh(meter)
            adds_nothing = np.ndim(added) == 0 and not added
            if not adds_nothing:
                price = price + by_interval(added, meter, what)
        return np.broadcast_to(price, self.batch.shape)

    def _supplier_price(self) -> Array:
        scenarios = self.batch.scenarios
        parts = []
        for supplier in self.arrangement.suppliers:
            if (price := supplier.import_price(scenarios)) is None:
                raise InputError(
                    f"{checks.owner(supplier)} does not say what one more MWh costs, which the "
                    "site's plants run against. Give its class an import_price."
                )
            parts.append(price * supplier.delivery_cells(scenarios.horizon))
        return self.batch.rows(sum(parts[1:], parts[0]))


def whole_load(supplier: Source, scenarios: ScenarioSet) -> Decision:
    """The decision to sign a supplier for all the demand of some scenarios."""
    if (decision := supplier.decision_at(1, scenarios)) is None:
        raise InputError(
            f"{checks.owner(supplier)} cannot supply a site, as it does not say what signing it "
            "for the whole load means. Give its class a decision_at."
        )
    return decision


def _supplier_cost(supplier: Source, scenarios: ScenarioSet) -> Array:
    """What a supplier bills for all the demand of some scenarios, (scenario, period)."""
    if (cost := dated_charge(supplier, whole_load(supplier, scenarios), scenarios)) is None:
        raise InputError(undated(supplier))
    if cost[..., ~periods_of(supplier, scenarios.horizon)].any():
        raise PluginError(
            f"{checks.owner(supplier)} bills periods in which it does not deliver. Its "
            "charge_by_period must keep within its delivery_cells."
        )
    return np.broadcast_to(flat(cost), (len(scenarios), cost.shape[-1]))


def _supplier_lines(supplier: Source, scenarios: ScenarioSet) -> list[Line]:
    def by_scenario(values: ArrayLike | None) -> Array | None:
        return None if values is None else flat(np.asarray(values))

    lines = itemised(supplier, whole_load(supplier, scenarios), scenarios) or []
    return [
        evolve(line, amount=flat(np.asarray(line.amount)), quantity=by_scenario(line.quantity))
        for line in lines
    ]
