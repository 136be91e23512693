"""What a lowering hook works with."""

import copy
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from functools import cached_property, partial
from typing import Any, Literal, overload

import numpy as np
from attrs import evolve, field, frozen
from numpy.typing import ArrayLike

from energyproc._registry import registry
from energyproc.algebra.expr import Expr, Relation
from energyproc.algebra.model import Block, Model
from energyproc.algebra.uncertain import Random, Uncertain, times_data
from energyproc.domain.checks import owner
from energyproc.domain.component import Component
from energyproc.domain.intervals.trace import Trace
from energyproc.domain.risk.base import RiskMeasure
from energyproc.domain.risk.scopes import Basis, parts_of
from energyproc.domain.rules.imbalance import Imbalance
from energyproc.domain.scenarios.excerpts import during
from energyproc.domain.scenarios.scenario_set import ScenarioSet
from energyproc.domain.sources.base import Source, undated
from energyproc.domain.sources.delivery import empty_cells
from energyproc.errors import InputError, PluginError
from energyproc.lowering.cost import Cost
from energyproc.lowering.refiner import Point, Refiner
from energyproc.lowering.usual import Usual


@frozen(eq=False)
class Delivery:
    """A lowered source. Its solved values become the source's `Decision`.

    Attributes:
        supply: MWh in each cell; `Uncertain` if it differs by scenario.
        cost: One amount; `Uncertain` if it differs by scenario.
        signed: A binary, for an agreement that is signed or not.
        sold: MWh given back in each cell.
        values: Further figures to keep in the plan.
        flows: If the supply has a shape within the cell: (trace, size) pairs that add up to it.
        cost_by_period: Gives the cost in each period, of the shape (periods,), or `None` if that is
            not known. It is called only for a problem in which dates matter.
    """

    supply: Random
    cost: Random
    signed: Expr | None = None
    sold: Expr = field(default=Expr.of(0))
    values: Mapping[str, Expr] = field(factory=dict)
    flows: Sequence[tuple[Trace, Expr]] = ()
    cost_by_period: "Callable[[], Random | None]" = field(
        default=lambda: None, kw_only=True, repr=False
    )

    @property
    def volume(self) -> Expr:
        """The expected supply."""
        return self.supply.mean() if isinstance(self.supply, Uncertain) else Expr.of(self.supply)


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
    """

    def __init__(
        self,
        scenarios: ScenarioSet,
        sources: Iterable[Source],
        imbalance: Imbalance | None = None,
        cuts: bool = True,
        exporting: bool = False,
    ) -> None:
        self.model = Model()
        self.scenarios = scenarios.possible()
        self.horizon = scenarios.horizon
        self.sources = {source.name: source for source in sources}
        self.cuts, self.exporting = cuts, exporting
        self.usual = Usual.of(self.scenarios)
        self.refiners: list[Refiner] = []
        self._imbalance = imbalance
        self._deliveries: dict[str, Delivery] = {}
        self._views: dict[Basis, Context] = {}
        self.exact_costs: list[Callable[[], None]] = []
        """Each adds rows that keep a cost from being overstated, if a measure would gain by it."""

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
            self.model.magnitudes.expect(delivery.volume, self.usual.demand)
            self._keep_within_time(name, delivery)
            self._deliveries[name] = delivery
        return self._deliveries[name]

    @cached_property
    def supply(self) -> Uncertain:
        """What all sources deliver in each cell, less sales."""
        total = self.uncertain(self.horizon.cells(0))
        for delivery in map(self.delivery, self.sources):
            total = total + delivery.supply - delivery.sold
        return total

    @cached_property
    def cost(self) -> Cost:
        """The total cost in each scenario. Within `PerMWh` and the like, it is weighted so."""
        total = Cost(self, self.named(self._linear_cost(), "firm cost"), unit=self.usual.money)
        return total if self._settlement is None else total + self._settlement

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
        if not _has_shape(cost, (periods,)):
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
            part.factor * self._view(part.basis).lower("risk", measure=part.measure)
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
        result = registry.first(f"energyproc_lower_{kind}", fault, context=self, **component)
        if result is None:
            (unknown,) = component.values()
            raise PluginError(
                f"No plugin lowers {owner(unknown)}. Give its class a method lower, or install a "
                f"plugin that implements energyproc_lower_{kind} for it.{registry.failures()}"
            )
        return result

    def _keep_within_time(self, name: str, delivery: Delivery) -> None:
        """No source delivers in a cell without hours, whatever its own limits allow."""
        if (is_empty := empty_cells(self.scenarios)).any():
            for energy in (delivery.volume, delivery.sold.broadcast_to(is_empty.shape)):
                self.model.require(energy[is_empty] == 0, name=f"no hours {name}")

    @cached_property
    def _covering(self) -> "Context":
        """The context whose demand the sources must cover. A site's is its import."""
        return self

    @property
    def _hedges(self) -> Collection[str]:
        """The sources whose energy never reaches the site, and is settled in money."""
        return ()

    @cached_property
    def _settlement(self) -> Cost | None:
        if self._imbalance is None:
            return None
        settlement: Cost = self._covering.lower("imbalance", imbalance=self._imbalance)
        return settlement

    def _view(self, basis: Basis) -> "Context":
        """This context, on the same model, but with the cost on some basis as its `cost`."""
        if not (basis.needs_dates or basis.is_per_mwh):
            return self
        if basis not in self._views:
            cost, view = self._weighted_cost(basis), copy.copy(self)
            view.cost = cost
            self._views[basis] = view
        return self._views[basis]

    def _weighted_cost(self, basis: Basis) -> Cost:
        linear, by_period = self.cost.linear, np.array(basis.weights)
        if basis.needs_dates:
            counted = np.flatnonzero(by_period)
            span = slice(counted.min(), counted.max() + 1) if len(counted) else slice(0, 1)
            linear = self.named((self._dated_cost[span] * by_period[span]).sum(), "firm cost")
        divisor = basis.divisor(self.scenarios)
        if basis.is_per_mwh:
            linear = times_data(linear, 1 / divisor)
        weights = by_period[:, None] / divisor[..., None, None]
        kinks = tuple(kink._weighted(weights) for kink in self.cost.kinks)
        return Cost(self, linear, kinks, unit=self.usual.money / float(divisor.mean()))

    @cached_property
    def _dated_cost(self) -> Uncertain:
        """The linear part of `cost` by period."""
        total, settlement = self._linear_cost_by_period(), self._settlement
        if settlement is None:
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

    def _linear_cost(self) -> Uncertain:
        """The cost before any imbalance is settled."""
        total = self.uncertain(0, per_cell=False)
        for delivery in map(self.delivery, self.sources):
            total = total + delivery.cost
        return total

    def _linear_cost_by_period(self) -> Uncertain:
        nothing = self.uncertain_by_period(np.zeros(len(self.horizon.periods)))
        return sum(map(self.cost_by_period, self.sources), nothing)


class Ahead(Context):
    """The later periods of a context, on the same model: those that reliability is asked of."""

    def __init__(self, whole: Context, start: int) -> None:
        scenarios = during(whole.scenarios, slice(start, None))
        super().__init__(scenarios, whole.sources.values(), None, whole.cuts, whole.exporting)
        self.model, self.refiners, self._whole = whole.model, whole.refiners, whole
        for name in whole.sources:
            delivery = whole.delivery(name)
            supply = delivery.supply if isinstance(delivery.supply, Uncertain) else delivery.volume
            sold = delivery.sold.broadcast_to(whole.horizon.shape)
            self._deliveries[name] = evolve(
                delivery, supply=supply[start:], sold=sold[start:], flows=()
            )

    @cached_property
    def cost(self) -> Cost:
        return self._whole.cost


def wrong_answer(kind: str, cells: tuple[int, int], answer: object) -> str | None:
    """What a lowering hook should have returned, if it did not."""
    if kind == "imbalance":
        return None if isinstance(answer, Cost) else "a Cost"
    if kind == "risk":
        is_one = not isinstance(answer, Uncertain) and _has_shape(answer, (), (1,))
        return None if is_one else "one expression"
    if kind != "source":
        return None if answer is True or answer is np.True_ else "True, after adding its rows"
    if not isinstance(answer, Delivery):
        return "a Delivery"
    for is_right, rule in (
        (_has_shape(answer.supply, cells), f"supply has the shape {cells}"),
        (_has_shape(answer.cost, (), (1,)), "cost is one amount, summed over the cells"),
        (answer.signed is None or _is_expr(answer.signed, (), (1,)), "signed is one binary"),
        (_is_expr(answer.sold, (), cells), f"sold is an expression of the shape {cells}"),
        (all(isinstance(v, Expr) for v in answer.values.values()), "values are expressions"),
    ):
        if not is_right:
            return f"a Delivery whose {rule}"
    return None


def _is_expr(value: object, *shapes: tuple[int, ...]) -> bool:
    return isinstance(value, Expr) and value.shape in shapes


def _has_shape(value: Any, *shapes: tuple[int, ...]) -> bool:
    if isinstance(value, Expr | Uncertain):
        return value.shape in shapes
    array = np.asarray(value)
    return array.dtype.kind in "iuf" and array.shape in shapes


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
