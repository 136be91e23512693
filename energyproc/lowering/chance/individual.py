"""Individual chance constraints: a quantile in each cell."""

import numpy as np

from energyproc._arrays import Array
from energyproc.algebra.expr import Expr
from energyproc.domain.risk.quantiles import quantile
from energyproc.domain.rules.reliability import IndividualChance, JointChance
from energyproc.lowering.budget import budget_for
from energyproc.lowering.chance import joint, single
from energyproc.lowering.chance.boxes import Boxes
from energyproc.lowering.chance.branches import split_cells
from energyproc.lowering.chance.need import Cover, Need
from energyproc.lowering.context import Context
from energyproc.lowering.refiner import Point, Refiner


def lower(rule: IndividualChance, context: Context) -> None:
    levels = rule.levels(context.horizon).ravel()
    if (split := split_cells(context)) is not None:
        # A cell's level is for all its parts together, which makes it a joint one.
        for cell, level in enumerate(levels):
            joint.require_cover(JointChance(level), np.arange(len(levels)) == cell, split, context)
        return
    need = Need(context)
    cover = Cover(need, quantile(need.least, need.probability, levels))
    if need.is_firm:
        return
    budgets = np.array([budget_for(level, need.probability) for level in levels])
    if context.cuts:
        context.refine_with(Boxes(cover, budgets, lambda *box: _Quantiles(cover, levels, *box)))
    else:
        single.big_m(cover, budgets)


class _Quantiles(Refiner):
    def __init__(self, cover: Cover, levels: Array, least: Array, active: Expr) -> None:
        self._probability, self._levels = cover.need.probability, levels
        floor = quantile(least, self._probability, levels)
        cover.model.require(cover.level >= cover.when(active, floor), name="floor")

    def meet(self, point: Point, need: Array) -> Array:
        return quantile(need, self._probability, self._levels)
