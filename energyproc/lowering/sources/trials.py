"""The components that studies add."""

import attrs

from energyproc.algebra.expr import Expr
from energyproc.domain.rules.base import Constraint
from energyproc.domain.rules.trials import Unsigned
from energyproc.domain.sources.base import Source
from energyproc.domain.sources.surcharges import Surcharged
from energyproc.hookspecs import hookimpl
from energyproc.lowering.context import Context, Delivery


@hookimpl
def energyproc_lower_source(source: Source, context: Context) -> Delivery | None:
    if not isinstance(source, Surcharged):
        return None
    delivery: Delivery = context.lower("source", source=source.source)
    energy = (context.uncertain(context.horizon.cells(0)) + delivery.supply).sum()
    return attrs.evolve(delivery, cost=source.amount * energy + delivery.cost)


@hookimpl
def energyproc_lower_constraint(constraint: Constraint, context: Context) -> bool | None:
    if not isinstance(constraint, Unsigned):
        return None
    signed = (context.delivery(name).signed for name in constraint.names)
    context.model.require(Expr.total(s for s in signed if s is not None) <= 0, name="unsigned")
    return True
