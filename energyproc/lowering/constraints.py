"""The built-in constraints."""

from attrs import evolve

from energyproc.algebra.expr import Expr
from energyproc.domain.checks import owner
from energyproc.domain.rules.base import Constraint
from energyproc.domain.rules.constraints import (
    Exclusive,
    Matching,
    MaxContracts,
    Required,
    RiskLimit,
    Share,
    VolumeLimit,
    notional,
    uncounted,
)
from energyproc.domain.rules.linear import Linear
from energyproc.errors import InputError
from energyproc.hookspecs import hookimpl
from energyproc.lowering import linear
from energyproc.lowering.context import Context
from energyproc.lowering.imbalance import gap_cost


@hookimpl
def energyproc_lower_constraint(constraint: Constraint, context: Context) -> bool | None:
    require, name = context.model.require, owner(constraint)
    match constraint:
        case MaxContracts(limit):  # equation 4
            signed = (context.delivery(source).signed for source in context.sources)
            require(Expr.total(s for s in signed if s is not None) <= limit, name=name)
        case Required(sources):
            require(_signed(context, sources, name) >= len(sources), name=name)
        case Exclusive(sources):
            require(_signed(context, sources, name) <= 1, name=name)
        case Share(sources):
            physical = tuple(
                name for name in context.sources if name not in context.roles.hedge_names
            )
            named = _volume(context, sources)
            procured = Expr.total(context.delivery(name).volume.sum() for name in physical)
            total = context.demand.mean().sum() if constraint.of == "demand" else procured
            require(named >= constraint.at_least * total, name=name)
            require(named <= constraint.at_most * total, name=name)
        case Matching(sources, at_least):
            load = context.scenarios.intervals.load
            unmatched = gap_cost(
                context, load, map(context.delivery, sources), 0 * load, 0 * load + 1
            )
            unmatched = evolve(unmatched, unit=context.usual.energy)
            whole = float(context.scenarios.grid.axes.mean(load.total()).sum())
            if whole:
                most = (1 - at_least) * whole
                context.limit(unmatched.limited_mean(most), most, name=name)
        case VolumeLimit(sources, limit):
            require(_volume(context, sources) <= limit, name=name)
        case RiskLimit(measure, limit):
            context.limit(context.risk(measure), limit, name=name)
        case Linear():
            linear.lower(constraint, context)
        case _:
            return None
    return True


def _signed(context: Context, names: tuple[str, ...], who: str) -> Expr:
    total = Expr.of(0)
    for name in names:
        is_held = context.sources[name].is_held
        if (signed := Expr.of(1) if is_held else context.delivery(name).signed) is None:
            raise InputError(f"{who}: {name!r} is not an agreement to sign. Name only contracts.")
        total = total + signed
    return total


def _volume(context: Context, names: tuple[str, ...]) -> Expr:
    return Expr.total(_counted(context, name) for name in names)


def _counted(context: Context, name: str) -> Expr:
    """The MWh that a source delivers, or, if it delivers only money, those that it hedges."""
    source, delivery = context.sources[name], context.delivery(name)
    if mwh := notional(source, context.scenarios):
        (size,) = (value for value in delivery.values.values() if not value.shape)
        return mwh * size
    has_choices = any(len(value.variables) for value in delivery.values.values())
    if has_choices and not len(delivery.volume.variables) and source.greatest_size is None:
        raise InputError(uncounted(source))
    return delivery.volume.sum()
