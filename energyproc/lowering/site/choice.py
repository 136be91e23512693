"""The first step of the bill in the model: a site's meter, as a choice among arrangements.

A problem without a site passes through the same step, in which nothing then happens. A problem with
several sites would have a `Choice` for each. `domain/plans/metering.py` is its twin in numpy.
"""

from collections.abc import Callable, Sequence
from functools import cached_property

import numpy as np

from energyproc._arrays import Array
from energyproc.algebra.expr import Expr
from energyproc.algebra.model import Model
from energyproc.algebra.uncertain import Uncertain, combination
from energyproc.domain.checks import owner
from energyproc.domain.intervals.trace import Trace
from energyproc.domain.plans.hedge_ratio import fixed_by_supplier, own_use, unknown_share
from energyproc.domain.scenarios.scenario_set import ScenarioSet, with_demand
from energyproc.domain.site.arrangements import Arrangement, periods_of
from energyproc.domain.site.billing import Bill, whole_load
from energyproc.domain.site.roles import Roles
from energyproc.domain.site.simulation import Simulation
from energyproc.domain.site.site import Site, arrangements_of, plants_as_sources
from energyproc.domain.sources.base import Source
from energyproc.domain.sources.decision import sizes
from energyproc.errors import InputError
from energyproc.lowering.delivery import Delivery, has_choices
from energyproc.lowering.site.pieces import pieces_of


def meter_in(model: Model, scenarios: ScenarioSet, site: Site | None, roles: Roles) -> "Unmetered":
    return Unmetered(scenarios) if site is None else Choice(model, scenarios, site, roles)


class Unmetered:
    """No site: the sources face the demand as it is given."""

    def __init__(self, scenarios: ScenarioSet) -> None:
        self._scenarios = scenarios
        self._axes, self._horizon = scenarios.grid.axes, scenarios.horizon

    def deliveries(self) -> dict[str, Delivery]:
        """Of each supplier and each plant, which need no hook."""
        return {}

    def cost(self) -> Uncertain:
        """The site's whole bill, with its supplier's."""
        return Uncertain(self._axes, Expr.of(0))

    def cost_by_period(self) -> Uncertain:
        return Uncertain(self._axes, Expr.of(np.zeros(len(self._horizon.periods))))

    @property
    def to_cover(self) -> ScenarioSet:
        """The scenarios with the demand that is left, if no plant on offer is taken."""
        return self._scenarios

    @property
    def relief(self) -> Sequence[Delivery]:
        """What the plants on offer take off that demand."""
        return ()

    def own_supply(self) -> Sequence[Delivery]:
        """All that the site takes off the demand as it is given."""
        return ()

    def fixed_price_volume(self) -> Expr:
        """The expected MWh by cell whose price the plants and the supplier fix."""
        return Expr.of(np.zeros(self._horizon.shape))

    def forbid_bet(self, hedge: Source, delivery: Delivery) -> None:
        """Allow a hedge only beside suppliers whose price follows the market."""


class Choice(Unmetered):
    """The choice of exactly one arrangement. Whatever it decides is linear in its binaries.

    Attributes:
        arrangements: All that there are. The first takes none of the site's offers.
        chosen: A binary for each.
    """

    def __init__(self, model: Model, scenarios: ScenarioSet, site: Site, roles: Roles) -> None:
        super().__init__(scenarios)
        self._model, self._site, self._roles = model, site, roles
        self.arrangements = arrangements_of(site, roles, self._horizon)
        self.chosen = model.binary(len(self.arrangements), name="arrangement")
        model.require(self.chosen.sum() == 1, name="one arrangement")

        self.simulation = Simulation(site, scenarios)
        self._pieces = pieces_of(self.arrangements, site, self._horizon)
        examples = list(dict.fromkeys(piece.example for piece in self._pieces))
        self._bills = dict(zip(examples, self.simulation.bills(examples), strict=True))

        users = np.zeros((len(self._pieces), len(self.arrangements)))
        for place, piece in enumerate(self._pieces):
            users[place, list(piece.users)] = 1
        self._in_use = users @ self.chosen

    def deliveries(self) -> dict[str, Delivery]:
        plants = {plant.name: self._plant(plant) for plant in plants_as_sources(self._site)}
        return plants | {each.name: self._supplier(each) for each in self._roles.suppliers}

    def cost(self) -> Uncertain:
        return self._summed(_whole_cost, self._every_piece)

    def cost_by_period(self) -> Uncertain:
        return self._by_period(_whole_cost, self._every_piece)

    @cached_property
    def to_cover(self) -> ScenarioSet:
        if self._roles.has_supplier:  # who delivers all that the meter imports
            return with_demand(
                self._scenarios, self._scenarios.intervals.even(self._horizon.cells(0))
            )
        present = self.arrangements[0]
        imported = self.simulation.imported(present)
        return with_demand(self._scenarios, imported, self.simulation.bill(present).imported)

    @cached_property
    def relief(self) -> Sequence[Delivery]:
        if self._roles.has_supplier or not self._site.offers:
            return ()
        simulation, others, taken = self.simulation, self.arrangements[1:], self.chosen[1:]
        by_cell, by_interval = self.to_cover.grid.demand, self.to_cover.intervals.demand
        saved = np.stack([by_cell - simulation.bill(each).imported for each in others], axis=-1)
        flows = [(by_interval - simulation.imported(a), taken[i]) for i, a in enumerate(others)]
        supply = combination(self._axes, saved, taken.broadcast_to(saved.shape[2:]))
        return [Delivery(supply, cost=0, flows=flows)]

    def own_supply(self) -> Sequence[Delivery]:
        given, left = self._scenarios, self.to_cover
        supply = Uncertain.data(self._axes, given.grid.demand - left.grid.demand)
        flow = given.intervals.demand - left.intervals.demand
        return [Delivery(supply, cost=0, flows=[(flow, Expr.of(1))]), *self.relief]

    def fixed_price_volume(self) -> Expr:
        total = Expr.of(np.zeros(self._horizon.shape))
        for place, piece in enumerate(self._pieces):
            bill = self._bills[piece.example]
            fixed = own_use(self._scenarios, piece.example.plants, bill.output, bill.imported)
            for supplier in piece.example.suppliers:
                if (mwh := fixed_by_supplier(supplier, self._scenarios, bill.imported)) is None:
                    raise InputError(f"HedgeRatio: {unknown_share(supplier)}")
                fixed = fixed + mwh
            total = total + fixed * piece.periods[:, None] * self._in_use[place]
        return total

    def forbid_bet(self, hedge: Source, delivery: Delivery) -> None:
        periods = periods_of(hedge, self._horizon)
        is_indexed = [each.is_indexed_in(periods, self._horizon) for each in self.arrangements]
        if all(is_indexed):
            return
        if delivery.signed is not None:
            self._model.require(
                delivery.signed <= self._chosen(is_indexed), name=f"hedge {hedge.name}"
            )
        elif has_choices(delivery):
            raise InputError(
                f"{owner(hedge)} trades at the market's price and is always there, so beside a "
                "supplier at a fixed price it would be a bet. If that is meant, wrap it in Held."
            )

    def _chosen(self, among: Sequence[bool]) -> Expr:
        """1 if the chosen arrangement is among some, which have a flag each, and else 0."""
        return (self.chosen * np.array(among, dtype=float)).sum()

    def _supplier(self, source: Source) -> Delivery:
        cells = source.delivery_cells(self._horizon)
        return self._delivery(
            source,
            volume=lambda bill: bill.imported * cells,
            flow=lambda arrangement: self.simulation.imported(arrangement) * cells,
            size_names=list(sizes(whole_load(source, self._scenarios.take([0])))),
        )

    def _plant(self, source: Source) -> Delivery:
        return self._delivery(
            source,
            volume=lambda bill: bill.output[source.name],
            flow=lambda arrangement: self.simulation.output(arrangement, source.name),
            size_names=[],
        )

    def _delivery(
        self,
        source: Source,
        volume: Callable[[Bill], Array],
        flow: Callable[[Arrangement], Trace],
        size_names: Sequence[str],
    ) -> Delivery:
        name = source.name
        places = [place for place, piece in enumerate(self._pieces) if name in piece.example.names]
        is_there = self._chosen([name in each.names for each in self.arrangements])

        def cost(bill: Bill) -> Array:
            return bill.costs[name]

        flows = []
        for place in places:
            example, cells = self._pieces[place].example, self._pieces[place].periods[:, None]
            in_piece = flow(example) * np.broadcast_to(cells, self._horizon.shape)
            flows.append((in_piece, self._in_use[place]))
        return Delivery(
            supply=self._by_period(volume, places, self._horizon.shape),
            cost=self._summed(cost, places),
            signed=None if source.is_held else is_there,
            values=dict.fromkeys(size_names, is_there),
            flows=flows,
            cost_by_period=lambda: self._by_period(cost, places),
        )

    @property
    def _every_piece(self) -> range:
        return range(len(self._pieces))

    def _summed(self, cost: Callable[[Bill], Array], places: Sequence[int]) -> Uncertain:
        """A figure by period of the chosen arrangement, summed over the periods."""
        data = np.zeros((*self._axes.shape, len(places)))
        for column, piece in enumerate(self._pieces[place] for place in places):
            data[..., column] = cost(self._bills[piece.example]) @ piece.periods
        return self._combined(data, places)

    def _by_period(
        self,
        figure: Callable[[Bill], Array],
        places: Sequence[int],
        shape: tuple[int, ...] | None = None,
    ) -> Uncertain:
        """A figure by period of the chosen arrangement, or one by cell with that `shape`."""
        shape = shape or self._horizon.shape[:1]
        data = np.zeros((*self._axes.shape, *shape, len(places)))
        for column, piece in enumerate(self._pieces[place] for place in places):
            own = figure(self._bills[piece.example])
            data[..., column][:, :, piece.periods] = own[:, :, piece.periods]
        return self._combined(data, places)

    def _combined(self, data: Array, places: Sequence[int]) -> Uncertain:
        if not places:  # an offer for periods whose supplier is held
            return Uncertain(self._axes, Expr.of(np.zeros(data.shape[2:-1])))
        in_use = self._in_use[np.array(places)]
        return combination(self._axes, data, in_use.broadcast_to(data.shape[2:]))


def _whole_cost(bill: Bill) -> Array:
    return np.asarray(sum(bill.costs.values()))
