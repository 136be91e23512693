"""The sources and constraints that break-evens and marginal costs add to a problem."""

import attrs
import numpy as np

from energyproc._arrays import BLOCK
from energyproc.algebra.expr import Expr
from energyproc.algebra.uncertain import Uncertain
from energyproc.domain.rules.base import Constraint
from energyproc.domain.rules.trials import Forced, Unsigned
from energyproc.domain.sources.base import Source
from energyproc.domain.sources.trials import Extra, Surcharged
from energyproc.hookspecs import hookimpl
from energyproc.lowering.context import Context
from energyproc.lowering.delivery import Delivery


@hookimpl(specname="energyproc_lower_source")
def lower_extra(source: Source, context: Context) -> Delivery | None:
    if not isinstance(source, Extra):
        return None
    volume = Expr.of(source.volume)
    if source.is_priced:
        # Its bounds have room, so that no formulation takes the volume for a constant.
        room = 2 * np.abs(source.volume) + 1
        volume = context.model.continuous(room.shape, name=source.name, lower=-room, upper=room)
        context.model.require(volume == source.volume, name=source.name)
    return Delivery(volume, float(source.cost.sum()), cost_by_period=lambda: source.cost)


@hookimpl(specname="energyproc_lower_source")
def lower_surcharged(source: Source, context: Context) -> Delivery | None:
    if not isinstance(source, Surcharged):
        return None
    delivery: Delivery = context.lower("source", source=source.source)
    surcharge = source.amount * (context.uncertain(context.horizon.cells(0)) + delivery.supply)

    def by_period() -> Uncertain | None:
        own = delivery.cost_by_period()
        return None if own is None else surcharge.sum(axis=BLOCK) + own

    return attrs.evolve(delivery, cost=surcharge.sum() + delivery.cost, cost_by_period=by_period)


@hookimpl
def energyproc_lower_constraint(constraint: Constraint, context: Context) -> bool | None:
    if isinstance(constraint, Forced):
        for name in constraint.sources:
            if (flag := context.delivery(name).signed) is not None:
                context.model.require(flag >= 1, name="forced")
        return True
    if not isinstance(constraint, Unsigned):
        return None
    signed = (context.delivery(name).signed for name in constraint.names)
    context.model.require(Expr.total(s for s in signed if s is not None) <= 0, name="unsigned")
    return True
