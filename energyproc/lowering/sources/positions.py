"""Held agreements, and the figures that a new plan keeps from an old one."""

import attrs

from energyproc.algebra.expr import Expr
from energyproc.domain.checks import owner
from energyproc.domain.component import lowers_itself
from energyproc.domain.rules.base import Constraint
from energyproc.domain.rules.fixed_past import FixedPast
from energyproc.domain.sources.base import Source
from energyproc.domain.sources.positions import Held
from energyproc.domain.sources.shaped import Shaped
from energyproc.errors import InputError
from energyproc.hookspecs import hookimpl
from energyproc.lowering.context import Context
from energyproc.lowering.delivery import Delivery
from energyproc.lowering.sources.builtin import sized


@hookimpl
def energyproc_lower_source(source: Source, context: Context) -> Delivery | None:
    if not isinstance(source, Held):
        return None
    if isinstance(source.source, Shaped) and not lowers_itself(source.source):
        delivery = sized(source.source, context, Expr.of(source.size or 0), Expr.of(1))
        return attrs.evolve(delivery, signed=None)
    delivery, name = context.lower("source", source=source.source), owner(source)
    if delivery.signed is not None:
        context.model.require(delivery.signed >= 1, name=name)
    if source.size is not None:
        sizes = [value for value in delivery.values.values() if not value.shape]
        if len(sizes) != 1:
            raise InputError(f"{name} has no one size to hold. Leave size out.")
        context.model.require(sizes[0] == source.size, name=name)
    return attrs.evolve(delivery, signed=None)


@hookimpl
def energyproc_lower_constraint(constraint: Constraint, context: Context) -> bool | None:
    if not isinstance(constraint, FixedPast):
        return None
    for name, kept in constraint.figures.items():
        delivery = context.delivery(name)
        if name in constraint.newcomers and not len(delivery.volume.variables):
            raise InputError(
                f"{owner(context.sources[name])} delivers only money, and does not say how it "
                "would start later. Give its class a starting_at."
            )
        sold = delivery.sold.broadcast_to(context.horizon.shape)
        figures = {**delivery.values, "volume": delivery.volume, "sold": sold}
        for key, old in kept.items():
            new = figures[key][: len(old)] if old.ndim else figures[key]
            context.model.require(new == old, name=f"kept {key} {name}")
    return True
