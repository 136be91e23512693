"""A problem as a model, with the way back from numbers to a plan."""

import numpy as np

from energyproc._arrays import Array
from energyproc.domain.plans.plan import Plan
from energyproc.domain.plans.statement import Statement, first_period, required_sources, rules_ahead
from energyproc.domain.risk.scopes import parts_of
from energyproc.domain.sources.decision import Decision
from energyproc.lowering.context import Context
from energyproc.lowering.delivery import Delivery


class Lowered:
    def __init__(self, problem: Statement, cuts: bool, exporting: bool = False) -> None:
        cuts = cuts and all(component.allows_cuts for component in problem.components)
        context = Context(
            problem.scenarios,
            problem.sources,
            problem.imbalance,
            cuts,
            exporting,
            site=problem.site,
            required=required_sources(problem),
            first_period=first_period(problem),
        )
        self._decisions = {name: _Undecided(context.delivery(name)) for name in context.sources}
        self.source_variables = context.model.size[1]
        context.model.magnitudes.greatest = _greatest_figure(context)
        self.ahead = context.covering(first_period(problem))
        for rule in rules_ahead(problem):
            self.ahead.lower("reliability", rule=rule)
        for constraint in problem.constraints:
            context.lower("constraint", constraint=constraint)
        self.scale = 1.0 if exporting else _money_scale(problem) / context.usual.money
        """The model's objective is the problem's times this."""
        context.model.minimise(self.scale * context.risk(problem.risk))
        self.context, self.model, self.refiners = context, context.model, context.refiners

    def plan(self, values: Array) -> Plan:
        """The plan that the variables describe, cleared of a solver's dust."""
        values = np.clip(values, *(bound[: len(values)] for bound in self.model.bounds()))
        values = np.where(np.abs(values) < 1e-9, 0.0, values)
        decisions = {name: each.at(values) for name, each in self._decisions.items()}
        return Plan(self.context.horizon, decisions)


class _Undecided:
    """A source's decision, as expressions of the variables."""

    def __init__(self, delivery: Delivery) -> None:
        self._delivery, self._volume = delivery, delivery.volume
        self._branches = [_Undecided(branch) for branch in delivery.branches]

    def at(self, values: Array) -> Decision:
        delivery = self._delivery
        return Decision(
            volume=self._volume.at(values),
            signed=delivery.signed is not None and bool(delivery.signed.at(values) > 0.5),
            sold=delivery.sold.at(values),
            values={key: expr.at(values) for key, expr in delivery.values.items()},
            branches=[branch.at(values) for branch in self._branches],
        )


def _greatest_figure(context: Context) -> float:
    """A generous guess at the bill, or at all MWh or one price if those are greater numbers.

    It rests on the median of the sources' prices, as any one may be prohibitive or near to 0.
    """
    size_of, usual = context.model.magnitudes.of, context.usual
    has_market = any(source.is_market for source in context.sources.values())
    prices = [] if has_market else [usual.price]
    for name in context.sources:
        cost, volume = (
            size_of(context.expected_cost(name)),
            size_of(context.delivery(name).volume.sum()),
        )
        if cost and volume:
            prices.append(cost / volume)
    price = float(np.exp(np.median(np.log(prices or [usual.price]))))
    demand = usual.bill / usual.price
    return 16 * max(price * demand, price, demand)


def _money_scale(problem: Statement) -> float:
    """The factor that turns an objective for each MWh into money, for which tolerances are set."""
    parts = parts_of(problem.risk, problem.scenarios.horizon)
    demands = (float(part.basis.divisor(problem.scenarios).mean()) for part in parts)
    return max(1.0, min(demands, default=1.0))
