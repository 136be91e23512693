"""The built-in constraints."""

from collections.abc import Iterator, Sequence

from attrs import evolve

from energyproc.algebra.expr import Expr, stacked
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
from energyproc.domain.rules.policies import HedgeRatio, Requires
from energyproc.errors import InputError
from energyproc.hookspecs import hookimpl
from energyproc.lowering import hedge_ratio, linear
from energyproc.lowering.context import Context
from energyproc.lowering.delivery import combinations_of, has_choices
from energyproc.lowering.imbalance import gap_cost


@hookimpl
def energyproc_lower_constraint(constraint: Constraint, context: Context) -> bool | None:
    require, name = context.model.require, owner(constraint)
    match constraint:
        case MaxContracts(limit):  # equation 4
            offers = [each for each in context.sources if context.delivery(each).signed is not None]
            require(_signed(context, offers, name) <= limit, name=name)
        case Required(sources):
            require(_signed(context, sources, name) >= len(sources), name=name)
        case Exclusive(sources):
            require(_signed(context, sources, name) <= 1, name=name)
        case Requires(source, needs):
            if not context.sources[source].is_held:
                own, *others = _signatures(context, [source, *needs], name)
                require(own <= Expr.total(others), name=name)
        case HedgeRatio():
            hedge_ratio.lower(constraint, context)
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


def _signed(context: Context, names: Sequence[str], who: str) -> Expr:
    return Expr.total(_signatures(context, names, who))


def _signatures(context: Context, names: Sequence[str], who: str) -> Iterator[Expr]:
    """Whether each agreement is signed, in each combination of branches that occurs."""
    deliveries = [context.delivery(name) for name in names]
    combinations, _ = combinations_of(deliveries)
    for name, delivery, branch in zip(names, deliveries, combinations.T, strict=True):
        flags = [part.signed for part in delivery.branches or [delivery]]
        if context.sources[name].is_held:
            yield Expr.of(1)
        elif signed := [flag.reshape() for flag in flags if flag is not None]:
            yield stacked(signed)[branch]
        else:
            raise InputError(f"{who}: {name!r} is not an agreement to sign. Name only contracts.")


def _volume(context: Context, names: tuple[str, ...]) -> Expr:
    return Expr.total(_counted(context, name) for name in names)


def _counted(context: Context, name: str) -> Expr:
    """The MWh that a source delivers, or, if it delivers only money, those that it hedges."""
    source, delivery = context.sources[name], context.delivery(name)
    if mwh := notional(source, context.scenarios):
        (size,) = (value for value in delivery.values.values() if not value.shape)
        return mwh * size
    if (
        has_choices(delivery)
        and not len(delivery.volume.variables)
        and source.greatest_size is None
    ):
        raise InputError(uncounted(source))
    return delivery.volume.sum()
