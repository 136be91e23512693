"""The sources and constraints that break-evens and marginal costs add to a problem."""

import attrs
import numpy as np

from energyproc._arrays import BLOCK
from energyproc.algebra.expr import Expr
from energyproc.algebra.uncertain import Uncertain
from energyproc.domain.rules.base import Constraint
from energyproc.domain.rules.trials import Unsigned
from energyproc.domain.sources.base import Source
from energyproc.domain.sources.extra_supply import ExtraSupply
from energyproc.domain.sources.surcharges import LumpSum, Surcharged
from energyproc.hookspecs import hookimpl
from energyproc.lowering.context import Context, Delivery


@hookimpl(specname="energyproc_lower_source")
def lower_extra_supply(source: Source, context: Context) -> Delivery | None:
    if not isinstance(source, ExtraSupply):
        return None
    # Its bounds have room, so that no formulation takes the volume for a constant.
    room = 2 * np.abs(source.volume) + 1
    volume = context.model.continuous(room.shape, name=source.name, lower=-room, upper=room)
    context.model.require(volume == source.volume, name=source.name)
    return Delivery(volume, 0, cost_by_period=lambda: np.zeros(len(room)))


@hookimpl(specname="energyproc_lower_source")
def lower_lump_sum(source: Source, context: Context) -> Delivery | None:
    if not isinstance(source, LumpSum):
        return None
    by_period = source.by_period(context.horizon)
    return Delivery(context.horizon.cells(0), source.amount, cost_by_period=lambda: by_period)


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
    if not isinstance(constraint, Unsigned):
        return None
    signed = (context.delivery(name).signed for name in constraint.names)
    context.model.require(Expr.total(s for s in signed if s is not None) <= 0, name="unsigned")
    return True
