"""What a lowering hook works with, and the bill in the model as one chain of steps.

The steps are those of `domain/plans/account.py`, stated again without its help:

1. The site's meter (`site/choice.py`) bills the supplier, the plants and the charges, and leaves
   some demand to be covered.
2. Each other source is lowered by its hook.
3. A hedge is credited with what its energy is worth on the market (`site/hedges.py`).
4. The deliveries cover what is left of the demand, and the open position is settled.
"""

import copy
from collections.abc import Callable, Collection, Iterable, Sequence
from functools import cache, cached_property, partial
from typing import Literal, overload

import numpy as np
from attrs import frozen
from numpy.typing import ArrayLike

from energyproc._registry import registry
from energyproc.algebra.expr import Expr, Relation
from energyproc.algebra.model import Block, Model
from energyproc.algebra.uncertain import Uncertain, times_data
from energyproc.domain.checks import owner
from energyproc.domain.component import Component
from energyproc.domain.risk.base import RiskMeasure
from energyproc.domain.risk.scopes import Basis, parts_of
from energyproc.domain.rules.imbalance import Imbalance
from energyproc.domain.scenarios.excerpts import during
from energyproc.domain.scenarios.scenario_set import ScenarioSet
from energyproc.domain.site.hedging import needs_indexed_supplier
from energyproc.domain.site.roles import roles_of
from energyproc.domain.site.site import Site, plants_as_sources
from energyproc.domain.sources.base import Source, undated
from energyproc.domain.sources.delivery import empty_cells
from energyproc.errors import InputError, PluginError
from energyproc.lowering.cost import Cost
from energyproc.lowering.delivery import Delivery, from_period, has_shape, wrong_delivery
from energyproc.lowering.refiner import Point, Refiner
from energyproc.lowering.site.choice import meter_in
from energyproc.lowering.site.hedges import credited
from energyproc.lowering.usual import Usual


class Context:
    """What a lowering hook works with: the model so far, and the problem's data.

    Add variables and rows to its attribute `model`, in the shape of its attribute `horizon`.
    Sources are lowered on first use, so the order of the hooks does not matter.

    Args:
        scenarios: The problem's scenarios. The attribute leaves out those of probability zero.
        sources: The problem's sources. The attribute maps their names to them.
        imbalance: How shortfall and surplus are settled. By default they are not.
        cuts: Whether rows should be held back where that is faster. If not, write them all.
        exporting: Whether the model goes to a file, so that a refiner would never be consulted.
        site: The problem's site. Its plants are then among `sources`, so that they can be named.
        required: The names of the sources that must be signed.
        first_period: The place of the first period that is not over. It is kept as an attribute.
    """

    def __init__(
        self,
        scenarios: ScenarioSet,
        sources: Iterable[Source],
        imbalance: Imbalance | None = None,
        cuts: bool = True,
        exporting: bool = False,
        *,
        site: Site | None = None,
        required: Collection[str] = (),
        first_period: int = 0,
    ) -> None:
        sources = tuple(sources)
        self.model = Model()
        self.scenarios = scenarios.possible()
        self.horizon = scenarios.horizon
        self.sources = {source.name: source for source in (*sources, *plants_as_sources(site))}
        self.roles = roles_of(sources, site)
        """Which sources are suppliers, hedges and deliveries, and which plants there may be."""
        self.cuts, self.exporting, self.first_period = cuts, exporting, first_period
        self.usual = Usual.of(self.scenarios)
        self.refiners: list[Refiner] = []
        self.exact_costs: list[Callable[[], None]] = []
        """Each adds rows that keep a cost from being overstated, if a measure would gain by it."""
        self._imbalance, self._required = imbalance, required
        with self.model.owned_by("site"):
            self._meter = meter_in(self.model, self.scenarios, site, self.roles)
        self._deliveries = self._meter.deliveries()
        self._from_site: Callable[[], Sequence[Delivery]] = self._meter.own_supply
        self._cost = cache(self._total_cost)
        self._on_basis: dict[Basis, Context] = {}

    def uncertain(self, data: ArrayLike, *, per_cell: bool = True) -> Uncertain:
        """Numbers that may differ by scenario, to multiply with expressions.

        Args:
            data: An array that has one entry for each scenario, or lies on the axes of
                `scenarios.grid`, or is the same in all scenarios.
            per_cell: Whether a scenario has a number for each cell. If not, it has one number.
        """
        axes = self.scenarios.grid.axes
        return Uncertain.data(axes, axes.lift(data, 2 if per_cell else 0))

    def uncertain_by_period(self, data: ArrayLike) -> Uncertain:
        """Numbers by period that may differ by scenario, to multiply with expressions.

        Args:
            data: An array of the shape (periods,) or (scenario, periods).
        """
        axes = self.scenarios.grid.axes
        return Uncertain.data(axes, axes.lift(data, 1))

    @property
    def demand(self) -> Uncertain:
        """Net demand in each cell."""
        return self.uncertain(self.scenarios.grid.demand)

    def delivery(self, name: str) -> Delivery:
        """A source's supply and cost in the model. The source is lowered if it has not been yet.

        Args:
            name: The name of the source.
        """
        if name not in self._deliveries:
            delivery = self.lower("source", source=self.sources[name])
            for part in delivery.branches or [delivery]:
                self.model.magnitudes.expect(part.volume, self.usual.demand)
                self._keep_within_time(name, part)
            if name in self.roles.hedge_names:
                if needs_indexed_supplier(self.sources[name], self._required):
                    self._meter.forbid_bet(self.sources[name], delivery)
                delivery = credited(delivery, self.scenarios)
            self._deliveries[name] = delivery
        return self._deliveries[name]

    @property
    def deliveries(self) -> list[Delivery]:
        """All that covers `demand`: what a site gives, and each source that delivers energy."""
        return [*self._from_site(), *(self.delivery(s.name) for s in self.roles.deliveries)]

    @property
    def supply(self) -> Uncertain:
        """What those deliver together in each cell, less sales."""
        total = self.uncertain(self.horizon.cells(0))
        for delivery in self.deliveries:
            total = total + delivery.supply - delivery.sold
        return total

    @property
    def fixed_at_the_meter(self) -> Expr:
        """The expected MWh in each cell whose price a site's plants and its supplier fix."""
        return self._meter.fixed_price_volume()

    @property
    def cost(self) -> Cost:
        """The total cost in each scenario. Within `PerMWh` and the like, it is weighted so."""
        return self._cost()

    def covering(self, start: int = 0) -> "Context":
        """This context as a reliability rule and the imbalance see it.

        Its demand is what a site leaves for the sources to cover. It has the same model and cost.

        Args:
            start: The index of its first period. Earlier ones are over.
        """
        scenarios, relief = self._meter.to_cover, self._meter.relief
        sources = {source.name: source for source in self.roles.deliveries}
        deliveries = {name: self.delivery(name) for name in sources}
        if start:
            scenarios = during(scenarios, slice(start, None))
            relief = [from_period(each, start) for each in relief]
            deliveries = {name: from_period(each, start) for name, each in deliveries.items()}
        return self._view(
            scenarios=scenarios,
            horizon=scenarios.horizon,
            sources=sources,
            _deliveries=deliveries,
            _from_site=lambda: relief,
        )

    def by_scenario(self, value: Uncertain | Cost) -> Expr:
        """Write out what differs by scenario, with an entry for each of `scenarios`.

        Weigh the entries with `scenarios.probability`. That is right for any set of scenarios.

        Args:
            value: Such as `demand - supply`, or `cost`.
        """
        rows = value.rows()
        by_axes = rows.reshape(*value.extent, *rows.shape[1:])
        every = by_axes.broadcast_to((*self.scenarios.grid.axes.shape, *rows.shape[1:]))
        return every.reshape(len(self.scenarios), *rows.shape[1:])

    def expected_cost(self, name: str) -> Expr:
        """What one source is expected to cost.

        Args:
            name: The name of the source.
        """
        return (self.uncertain(0, per_cell=False) + self.delivery(name).cost).mean().reshape()

    def cost_by_period(self, name: str) -> Uncertain:
        """What one source costs in each period.

        Args:
            name: The name of the source.

        Raises:
            InputError: The source's lowering does not say in which periods its cost falls.
        """
        delivery, periods = self.delivery(name), len(self.horizon.periods)
        nothing = self.uncertain_by_period(np.zeros(periods))
        if periods == 1:
            return (self.uncertain(0, per_cell=False) + delivery.cost).reshape(1)
        if (cost := delivery.cost_by_period()) is None:
            raise InputError(
                f"{undated(self.sources[name])} If it has a lowering, give its Delivery a "
                "cost_by_period too."
            )
        if not has_shape(cost, (periods,)):
            raise PluginError(
                f"{owner(self.sources[name])}: cost_by_period must have the shape ({periods},)."
            )
        return nothing + cost

    def named(self, value: Uncertain, name: str) -> Uncertain:
        """The same value with variables for its firm part, which keeps rows by scenario short.

        Args:
            value: The uncertain expression.
            name: A label for the new variables.
        """
        return Uncertain(value.axes, self.model.define(value.firm, name=name), value.terms)

    def risk(self, measure: RiskMeasure) -> Expr:
        """An expression whose least value is a measure of `cost`: minimise it, or `limit` it.

        Args:
            measure: The risk measure. It must be monotone if the cost has kinks.
        """
        parts = list(parts_of(measure, self.horizon))
        for term in (part.measure for part in parts):
            if not self.cost.is_linear and "monotone" not in term.axioms:
                raise InputError(
                    f"{term} is not monotone, so with an Imbalance it would gain from settlements "
                    "that never happen, and cannot be solved exactly. Use a monotone measure such "
                    "as CVaR, or apply the Imbalance in evaluate only."
                )
        while self.exact_costs and any("monotone" not in part.measure.axioms for part in parts):
            self.exact_costs.pop()()
        return Expr.total(
            part.factor * self._measuring(part.basis).lower("risk", measure=part.measure)
            for part in parts
        )

    def refine_with(self, refiner: Refiner) -> None:
        """Have the search consult a refiner between solves.

        Args:
            refiner: It holds the rows that are left out of the model at first.
        """
        self.refiners.append(refiner)

    def limit(self, expr: Expr, most: float, *, name: str) -> None:
        """Require `expr <= most` of an expression that cuts approach from below.

        Args:
            expr: An expression with one entry, such as `risk` gives.
            most: The limit, in the unit of `expr`.
            name: A label for the row.
        """
        row = self.model.require(expr <= most, name=name)
        if self.refiners:
            self.refine_with(_Margin(expr, most, row))

    @overload
    def lower(self, kind: Literal["source"], **component: Component) -> Delivery: ...

    @overload
    def lower(self, kind: Literal["risk"], **component: Component) -> Expr: ...

    @overload
    def lower(self, kind: Literal["imbalance"], **component: Component) -> Cost: ...

    @overload
    def lower(self, kind: Literal["constraint", "reliability"], **component: Component) -> bool: ...

    def lower(self, kind: str, **component: Component) -> object:
        """Lower a component by calling the hook `energyproc_lower_<kind>`, and return its answer.

        Args:
            kind: `"source"`, `"constraint"`, `"reliability"`, `"risk"` or `"imbalance"`.
            **component: The component, under the hook's name for it, such as `measure=CVaR(0.95)`.

        Raises:
            PluginError: No plugin knows the component, or one gave a malformed answer.
        """
        fault = partial(wrong_answer, kind, self.horizon.shape)
        (part,) = component.values()
        with self.model.owned_by(getattr(part, "name", None) or type(part).__name__):
            result = registry.first(f"energyproc_lower_{kind}", fault, context=self, **component)
        if result is None:
            raise PluginError(
                f"No plugin lowers {owner(part)}. Give its class a method lower, or install a "
                f"plugin that implements energyproc_lower_{kind} for it.{registry.failures()}"
            )
        return result

    def _keep_within_time(self, name: str, delivery: Delivery) -> None:
        """No source delivers in a cell without hours, whatever its own limits allow."""
        if (is_empty := empty_cells(self.scenarios)).any():
            with self.model.owned_by(name):
                for energy in (delivery.volume, delivery.sold.broadcast_to(is_empty.shape)):
                    self.model.require(energy[is_empty] == 0, name="no hours")

    def _view(self, **changes: object) -> "Context":
        """This context, on the same model, with some attributes changed."""
        view = copy.copy(self)
        vars(view).update(changes)
        return view

    def _measuring(self, basis: Basis) -> "Context":
        """The view whose `cost` is that on some basis."""
        if basis == Basis.whole(self.horizon):
            return self
        if basis not in self._on_basis:
            cost = self._weighted_cost(basis)
            self._on_basis[basis] = self._view(_cost=lambda: cost)
        return self._on_basis[basis]

    @property
    def _billing_alone(self) -> list[str]:
        """The sources whose cost is not in the meter's bill."""
        return [source.name for source in (*self.roles.hedges, *self.roles.deliveries)]

    def _total_cost(self) -> Cost:
        linear = self._meter.cost()
        for name in self._billing_alone:
            linear = linear + self.delivery(name).cost
        with self.model.owned_by("bill"):
            total = Cost(self, self.named(linear, "firm cost"), unit=self.usual.money)
        return total if self._settlement is None else total + self._settlement

    @cached_property
    def _settlement(self) -> Cost | None:
        if self._imbalance is None:
            return None
        return self.covering().lower("imbalance", imbalance=self._imbalance)

    def _weighted_cost(self, basis: Basis) -> Cost:
        linear, by_period = self.cost.linear, np.array(basis.weights)
        if basis.needs_dates:
            counted = np.flatnonzero(by_period)
            span = slice(counted.min(), counted.max() + 1) if len(counted) else slice(0, 1)
            linear = self.named((self._dated_cost[span] * by_period[span]).sum(), "firm cost")
        linear = linear - self.uncertain(basis.benchmark(self.scenarios), per_cell=False)
        divisor = basis.divisor(self.scenarios)
        if basis.is_per_mwh:
            linear = times_data(linear, 1 / divisor)
        weights = by_period[:, None] / divisor[..., None, None]
        kinks = tuple(kink.weighted(weights) for kink in self.cost.kinks)
        return Cost(self, linear, kinks, unit=self.usual.money / float(divisor.mean()))

    @cached_property
    def _dated_cost(self) -> Uncertain:
        """The linear part of `cost` by period."""
        total = sum(map(self.cost_by_period, self._billing_alone), self._meter.cost_by_period())
        if (settlement := self._settlement) is None:
            return total
        if settlement.linear_by_period is not None:
            return total + settlement.linear_by_period
        linear = settlement.linear
        if linear.terms or linear.firm.matrix.nnz or linear.firm.constant.any():
            raise PluginError(
                f"The lowering of {self._imbalance} does not say in which periods its cost falls. "
                "Give its Cost a linear_by_period."
            )
        return total


def wrong_answer(kind: str, cells: tuple[int, int], answer: object) -> str | None:
    """What a lowering hook should have returned, if it did not."""
    if kind == "imbalance":
        return None if isinstance(answer, Cost) else "a Cost"
    if kind == "risk":
        is_one = not isinstance(answer, Uncertain) and has_shape(answer, (), (1,))
        return None if is_one else "one expression"
    if kind != "source":
        return None if answer is True or answer is np.True_ else "True, after adding its rows"
    return wrong_delivery(answer, cells)


@frozen(eq=False)
class _Margin(Refiner):
    """Trial solves stay a little inside a limit, so that they meet it before the cuts converge."""

    expr: Expr
    most: float
    row: Block

    def restrict(self, point: Point) -> Iterable[Relation]:
        dual = point.dual(self.row)
        price = 1.0 if dual is None else max(1.0, abs(float(dual)))
        return [self.expr <= self.most - min(point.tolerance / price, 1e-3 * abs(self.most))]
