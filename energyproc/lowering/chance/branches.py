"""Cells split by the branches of later decisions, so that supply is firm again.

A top-up makes supply differ by scenario, which is slow to prove. But within one cell and one
combination of branches it is the same in every scenario. So each such pair becomes a cell of its
own, in which the scenarios of other combinations need nothing. A scenario is covered in the new
cells exactly if it is in the old ones.
"""

from collections.abc import Sequence

import numpy as np
from attrs import frozen

from energyproc._arrays import Index
from energyproc.algebra.expr import Expr, stacked
from energyproc.algebra.uncertain import Uncertain, times_data
from energyproc.lowering.context import Context
from energyproc.lowering.delivery import Delivery, combinations_of


@frozen(eq=False)
class Split:
    """The expected `supply` and the `need` in some new cells, and the `cell` that each is of."""

    supply: Expr
    need: Uncertain
    cell: Index


def split_cells(context: Context) -> Split | None:
    """`None` if no later decision has a firm and bounded supply in each of its branches."""
    waiting, rest = [], context.uncertain(context.horizon.cells(0))
    for delivery in context.deliveries:
        if (by_branch := _firm_supplies(delivery, context)) is not None:
            waiting.append((delivery, by_branch))
        else:
            rest = rest + delivery.supply - delivery.sold
    if not waiting:
        return None

    deliveries, supplies = zip(*waiting, strict=True)
    can_deliver = np.array([np.any(context.model.range(each), axis=(0, 1)) for each in supplies])
    patterns, pattern_of_cell = np.unique(can_deliver.T, axis=0, return_inverse=True)
    mean, parts = rest.mean().reshape(-1), []
    for number, pattern in enumerate(patterns):
        cells, present = np.flatnonzero(pattern_of_cell == number), np.flatnonzero(pattern)
        combinations, combination_of = combinations_of([deliveries[place] for place in present])
        for combination, branches in enumerate(combinations):
            later = (
                supplies[place][own, cells] for place, own in zip(present, branches, strict=True)
            )
            parts.append((cells, mean[cells] + Expr.total(later), combination_of == combination))

    cell = np.concatenate([cells for cells, _, _ in parts])
    supply: Expr = np.concatenate([supply for _, supply, _ in parts])  # type: ignore[assignment]
    flags = np.broadcast_arrays(*(is_own for _, _, is_own in parts))
    is_own = np.repeat(np.stack(flags, axis=-1), [len(cells) for cells, _, _ in parts], axis=-1)
    # "Nothing" is the least that the supply can be, which every plan reaches.
    nothing, _ = context.model.range(supply)
    if not np.isfinite(nothing).all():
        return None
    need = (context.demand - rest.deviation()).reshape(mean.size)[cell]
    elsewhere = Uncertain.data(need.axes, np.where(is_own, 0, nothing))
    return Split(supply, times_data(need, is_own.astype(float)) + elsewhere, cell)


def _firm_supplies(delivery: Delivery, context: Context) -> Expr | None:
    """(branch, cell), if it has branches, and the supply in each is the same in all scenarios."""
    nothing = context.uncertain(context.horizon.cells(0))
    supplies: Sequence[Uncertain] = [
        nothing + each.supply - each.sold for each in delivery.branches
    ]
    if not supplies or any(supply.terms for supply in supplies):
        return None
    return stacked([supply.firm.reshape(-1) for supply in supplies], axis=0)
