"""A `Later`: its source is lowered once for each branch, and each copy counts in its scenarios."""

from collections.abc import Sequence

import numpy as np

from energyproc.algebra.expr import Expr
from energyproc.algebra.uncertain import Random, Uncertain, times_data
from energyproc.domain.checks import owner
from energyproc.domain.sources.base import Source
from energyproc.domain.sources.later import Later, branch_on_axes, first_period, started
from energyproc.errors import InputError
from energyproc.hookspecs import hookimpl
from energyproc.lowering.context import Context
from energyproc.lowering.delivery import Delivery


@hookimpl
def energyproc_lower_source(source: Source, context: Context) -> Delivery | None:
    if not isinstance(source, Later):
        return None
    branch_of = branch_on_axes(source, context.scenarios)
    copies = [_copy(source, context) for _ in range(source.branches)]
    flags = [(branch_of == number).astype(float) for number in range(source.branches)]

    def in_its_scenarios(figures: Sequence[Random], shape: tuple[int, ...]) -> Uncertain:
        total = nothing = Uncertain(context.scenarios.grid.axes, Expr.of(np.zeros(shape)))
        for figure, flag in zip(figures, flags, strict=True):
            by_entry = flag.reshape(flag.shape + (1,) * len(shape))
            total = total + times_data((nothing + figure).reshape(*shape), by_entry)
        return total

    def by_period() -> Uncertain | None:
        costs = [cost for copy in copies if (cost := copy.cost_by_period()) is not None]
        return in_its_scenarios(costs, context.horizon.shape[:1]) if costs else None

    return Delivery(
        supply=in_its_scenarios(
            [-copy.sold + copy.supply for copy in copies], context.horizon.shape
        ),
        cost=in_its_scenarios([copy.cost for copy in copies], ()),
        signed=_signed_in_any(copies, source.name, context),
        flows=[
            (flow * flag[..., None, None], size)
            for copy, flag in zip(copies, flags, strict=True)
            for flow, size in copy.flows
        ],
        cost_by_period=by_period,
        branches=copies,
        branch_of=branch_of,
    )


def _copy(later: Later, context: Context) -> Delivery:
    """The source in one branch. Before `at`, it would act on what is not known yet."""
    who, horizon = owner(later), context.horizon
    source, first = started(later, horizon), first_period(later, horizon)
    copy = context.lower("source", source=source)
    if copy.flows and len(copy.sold.variables):
        raise InputError(f"{who} both sells and has a shape, so it cannot wait. Offer it as it is.")
    if source.delivery_cells(horizon)[:first].any():
        # A mean of 0 rules out a delivery only if the source never draws energy.
        least, _ = (context.uncertain(horizon.cells(0)) + copy.supply).range(
            *context.model.bounds()
        )
        is_firm = not (isinstance(copy.supply, Uncertain) and copy.supply.terms)
        if not len(copy.volume.variables) or not (is_firm or least.min() >= 0):
            raise InputError(
                f"{who} does not say how it would start in {later.at}. Give its class the method "
                "starting_at."
            )
        for energy in (copy.volume, copy.sold.broadcast_to(horizon.shape)):
            context.model.require(energy[:first] == 0, name=f"not before {later.at} {later.name}")
    return copy


def _signed_in_any(copies: Sequence[Delivery], name: str, context: Context) -> Expr | None:
    flags = [copy.signed for copy in copies if copy.signed is not None]
    if not flags:
        return None
    signed = context.model.binary(name=f"signed in any branch {name}")
    context.model.require(signed <= Expr.total(flags), name=f"signed in any branch {name}")
    for flag in flags:
        context.model.require(signed >= flag, name=f"signed in any branch {name}")
    return signed
