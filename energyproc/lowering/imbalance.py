"""Settlement of shortfall and surplus: the recourse of the two-stage model."""

from collections.abc import Iterable

import numpy as np

from energyproc._arrays import BLOCK
from energyproc.algebra.expr import Expr
from energyproc.domain.intervals import trace
from energyproc.domain.intervals.trace import Trace
from energyproc.domain.rules.imbalance import Imbalance, rates
from energyproc.errors import InputError
from energyproc.hookspecs import hookimpl
from energyproc.lowering.context import Context
from energyproc.lowering.cost import Cost
from energyproc.lowering.delivery import Delivery
from energyproc.lowering.kinks import IntervalKink, Kink


@hookimpl
def energyproc_lower_imbalance(imbalance: Imbalance, context: Context) -> Cost:
    surplus, extra = rates(imbalance, context.scenarios)
    if (cell := trace.negative_cell(extra)) is not None:
        raise InputError(
            f"Imbalance: in {context.horizon.label(cell)} a surplus can earn more "
            "than a shortfall costs, which cannot be solved exactly. Lower sell_price, or raise "
            "the premium or the discount."
        )
    return gap_cost(context, context.scenarios.intervals.demand, context.deliveries, surplus, extra)


def gap_cost(
    context: Context, demand: Trace, deliveries: Iterable[Delivery], base: Trace, extra: Trace
) -> Cost:
    """`base * gap + extra * max(gap, 0)`, of the gap between `demand` and some sources' supply."""
    intervals, nothing = context.scenarios.intervals, context.uncertain(0, per_cell=False)
    even = context.uncertain(np.zeros(context.horizon.shape))
    flows: list[tuple[Trace, Expr]] = []
    for delivery in deliveries:
        is_shaped = intervals.is_dated and delivery.flows
        even = (even if is_shaped else even + delivery.supply) - delivery.sold
        flows += delivery.flows if is_shaped else []
    even = context.named(even, "firm supply")
    if not intervals.is_dated:
        gap = context.uncertain(demand.total()) - even
        return Cost(context, nothing, (Kink(gap, (base + extra).total(), base.total()),))
    kink = IntervalKink(intervals, demand, even, flows, base, extra)
    if trace.is_zero(extra):
        return Cost(context, kink.linear.sum(), linear_by_period=kink.linear.sum(axis=BLOCK))
    return Cost(context, nothing, (kink,))
