"""One binary for each arrangement of a site, and what follows from it."""

from collections.abc import Callable, Sequence

import numpy as np

from energyproc._arrays import Array
from energyproc.algebra.expr import Expr
from energyproc.algebra.uncertain import Uncertain, combination
from energyproc.domain.site.arrangements import Arrangement
from energyproc.domain.site.billing import Bill
from energyproc.domain.site.simulation import Simulation
from energyproc.domain.site.site import Site
from energyproc.domain.sources.base import Source
from energyproc.lowering.context import Context, Delivery
from energyproc.lowering.site.pieces import pieces_of


class Choice:
    """The choice of exactly one arrangement. Whatever it decides is linear in its binaries.

    Attributes:
        arrangements: All that there are. The first takes none of the site's offers.
        chosen: A binary for each.
    """

    def __init__(self, context: Context, site: Site, sources: Sequence[Source]) -> None:
        self._axes, self._horizon = context.scenarios.grid.axes, context.horizon
        self.arrangements = site._arrangements(sources, context.horizon)
        self.chosen = context.model.binary(len(self.arrangements), name="arrangement")
        context.model.require(self.chosen.sum() == 1, name="one arrangement")

        self.simulation = Simulation(site, context.scenarios)
        self._pieces = pieces_of(self.arrangements, site, context.horizon)
        examples = list(dict.fromkeys(piece.example for piece in self._pieces))
        self._bills = dict(zip(examples, self.simulation.bills(examples), strict=True))

        users = np.zeros((len(self._pieces), len(self.arrangements)))
        for place, piece in enumerate(self._pieces):
            users[place, list(piece.users)] = 1
        self._in_use = users @ self.chosen

    def is_one_that(self, has_quality: Callable[[Arrangement], bool]) -> Expr:
        """1 if the chosen arrangement has some quality, and else 0."""
        return (self.chosen * [float(has_quality(each)) for each in self.arrangements]).sum()

    def cost(self) -> Uncertain:
        """The site's whole bill, with its supplier's."""
        return self._summed(_whole_cost, self._every_piece)

    def cost_by_period(self) -> Uncertain:
        return self._by_period(_whole_cost, self._every_piece)

    def supplier(self, source: Source) -> Delivery:
        cells = source.delivery_cells(self._horizon)
        return self._delivery(source, lambda bill: bill.imported * cells, sizes=["share"])

    def plant(self, source: Source) -> Delivery:
        return self._delivery(source, lambda bill: bill.output[source.name], sizes=[])

    def _delivery(
        self, source: Source, volume: Callable[[Bill], Array], sizes: Sequence[str]
    ) -> Delivery:
        name = source.name
        places = [place for place, piece in enumerate(self._pieces) if name in piece.example.names]
        is_there = self.is_one_that(lambda arrangement: name in arrangement.names)

        def cost(bill: Bill) -> Array:
            return bill.costs[name]

        flows = []
        for place in places:
            example, cells = self._pieces[place].example, self._pieces[place].periods[:, None]
            if source.follows_demand:
                flow = self.simulation.imported(example) * source.delivery_cells(self._horizon)
            else:
                flow = self.simulation.output(example, name)
            flows.append((flow * np.broadcast_to(cells, self._horizon.shape), self._in_use[place]))
        return Delivery(
            supply=self._by_period(volume, places, self._horizon.shape),
            cost=self._summed(cost, places),
            signed=None if source.is_held else is_there,
            values=dict.fromkeys(sizes, is_there),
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
