"""The contexts of a problem with a site, in which plants and suppliers need no hook."""

from collections.abc import Collection
from functools import cached_property

import attrs
import numpy as np

from energyproc._arrays import BLOCK
from energyproc.algebra.uncertain import Uncertain, combination, times_data
from energyproc.domain.checks import owner
from energyproc.domain.plans.statement import (
    Statement,
    has_supplier,
    named_sources,
    required_sources,
)
from energyproc.domain.scenarios.scenario_set import with_demand
from energyproc.domain.site.arrangements import periods_of
from energyproc.domain.site.hedging import needs_indexed_supplier
from energyproc.domain.site.plants import OnSite
from energyproc.domain.site.site import EXPORT, plants_as_sources
from energyproc.domain.sources.base import Source
from energyproc.errors import InputError
from energyproc.lowering.context import Context, Delivery
from energyproc.lowering.cost import Cost
from energyproc.lowering.site.choice import Choice


def context_for(problem: Statement, cuts: bool, exporting: bool) -> Context:
    if problem.site is None:
        return Context(problem.scenarios, problem.sources, problem.imbalance, cuts, exporting)
    kind = SupplierContext if has_supplier(problem) else SiteContext
    return kind(problem, cuts, exporting)


class SiteContext(Context):
    """A site without a supplier, whose sources cover what the meter imports."""

    def __init__(self, problem: Statement, cuts: bool, exporting: bool) -> None:
        assert problem.site is not None
        sources = named_sources(problem)
        super().__init__(problem.scenarios, sources, problem.imbalance, cuts, exporting)
        self.choice = Choice(self, problem.site, problem.sources)
        self.outside = [source for source in problem.sources if not source.follows_demand]
        for plant in plants_as_sources(problem.site):
            self._deliveries[plant.name] = self.choice.plant(plant)

    @cached_property
    def supply(self) -> Uncertain:
        """What the plants and the sources deliver in each cell, less exports and sales."""
        return self.demand - self._covering.demand + self._covering.supply

    @cached_property
    def _covering(self) -> Context:
        return _AtMeter(self)

    def _linear_cost(self) -> Uncertain:
        total = self.choice.cost()
        for source in self.outside:
            total = total + self.delivery(source.name).cost
        return total

    def _linear_cost_by_period(self) -> Uncertain:
        by_source = (self.cost_by_period(source.name) for source in self.outside)
        return sum(by_source, self.choice.cost_by_period())


class _AtMeter(Context):
    """The sources of a site without a supplier, facing its import.

    Demand is the import with the plants that are there. What an offer takes off it is one more
    delivery.
    """

    def __init__(self, whole: SiteContext) -> None:
        choice = whole.choice
        simulation, (present, *others) = choice.simulation, choice.arrangements
        imported, totals = simulation.imported(present), simulation.bill(present).imported
        relief = [OnSite(EXPORT, is_installed=True)] if others else []  # no source has this name
        scenarios = with_demand(whole.scenarios, imported, totals)
        super().__init__(scenarios, [*whole.outside, *relief], None, whole.cuts, whole.exporting)
        self.model, self.refiners, self._whole = whole.model, whole.refiners, whole
        self._deliveries = {source.name: whole.delivery(source.name) for source in whole.outside}
        if others:
            taken = choice.chosen[1:]
            saved = np.stack([totals - simulation.bill(each).imported for each in others], axis=-1)
            self._deliveries[EXPORT] = Delivery(
                supply=combination(scenarios.grid.axes, saved, taken.broadcast_to(saved.shape[2:])),
                cost=0,
                flows=[
                    (imported - simulation.imported(each), taken[place])
                    for place, each in enumerate(others)
                ],
            )

    @cached_property
    def cost(self) -> Cost:
        return self._whole.cost


class SupplierContext(SiteContext):
    """A site with a supplier. The other sources are hedges, credited at the market's price."""

    def __init__(self, problem: Statement, cuts: bool, exporting: bool) -> None:
        super().__init__(problem, cuts, exporting)
        self._required = required_sources(problem)
        for supplier in (source for source in problem.sources if source.follows_demand):
            self._deliveries[supplier.name] = self.choice.supplier(supplier)

    def delivery(self, name: str) -> Delivery:
        if name not in self._deliveries:
            delivery = super().delivery(name)
            if needs_indexed_supplier(self.sources[name], self._required):
                self._forbid_bet(self.sources[name], delivery)
            self._deliveries[name] = self._credited(delivery)
        return self._deliveries[name]

    @cached_property
    def supply(self) -> Uncertain:
        """What the site is supplied with, which is all that it uses."""
        return self.demand

    @property
    def _hedges(self) -> Collection[str]:
        return [source.name for source in self.outside]

    @cached_property
    def _covering(self) -> Context:
        return self

    def _forbid_bet(self, hedge: Source, delivery: Delivery) -> None:
        periods = periods_of(hedge, self.horizon)
        if all(each.is_indexed_in(periods, self.horizon) for each in self.choice.arrangements):
            return
        if delivery.signed is not None:
            is_indexed = self.choice.is_one_that(lambda a: a.is_indexed_in(periods, self.horizon))
            self.model.require(delivery.signed <= is_indexed, name=f"hedge {hedge.name}")
        elif _has_variables(delivery):
            raise InputError(
                f"{owner(hedge)} trades at the market's price and is always there, so beside a "
                "supplier at a fixed price it would be a bet. If that is meant, wrap it in Held."
            )

    def _credited(self, delivery: Delivery) -> Delivery:
        """A hedge's delivery, with what its energy is worth taken off its cost."""
        intervals, price = self.scenarios.intervals, self.scenarios.grid.buy_price
        even = self.uncertain(self.horizon.cells(0)) - delivery.sold
        flows = delivery.flows if intervals.is_dated else ()
        if not flows:
            even = even + delivery.supply
        worth = times_data(even, price)
        for flow, size in flows:
            worth = worth + self.uncertain((intervals.buy_price * flow).total()) * size

        def by_period() -> Uncertain | None:
            own = delivery.cost_by_period()
            return None if own is None else -worth.sum(axis=BLOCK) + own

        return attrs.evolve(delivery, cost=-worth.sum() + delivery.cost, cost_by_period=by_period)


def _has_variables(delivery: Delivery) -> bool:
    figures = (delivery.volume, delivery.sold, *delivery.values.values())
    return any(len(figure.variables) for figure in figures)
