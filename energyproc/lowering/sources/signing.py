"""Volume only if signed, without handing a solver a huge coefficient.

Given a limit that means "no limit", such as a million times the demand, SCIP has lost the optimum
and still claimed a proof. Such a row waits until a first plan shows how much is worth taking.
"""

from collections.abc import Iterable

import numpy as np
from attrs import define

from energyproc._arrays import Array
from energyproc.algebra.expr import Expr, Relation
from energyproc.lowering.context import Context
from energyproc.lowering.refiner import Point, Probe, Refiner

_HUGE = 100
"""A limit of this many times the greatest demand."""


def only_if_signed(context: Context, volume: Expr, most: Array, signed: Expr, name: str) -> None:
    """Require `volume <= most * signed`, of a volume in MWh whose own bounds are 0 and `most`."""
    usual = float(np.abs(context.scenarios.grid.demand).max())
    if most.max() > _HUGE * usual and not context.exporting:
        context.refine_with(_Deferred(context, volume, most, signed, name, usual))
    else:
        context.model.require(volume <= most * signed, name=name)


@define(eq=False)
class _Deferred(Refiner):
    context: Context
    volume: Expr
    most: Array
    signed: Expr
    name: str
    usual: float
    written: bool = False

    def restrict(self, point: Point) -> Iterable[Relation]:
        ample = 2 * np.maximum(self.usual, self.volume.at(point.values))
        return [] if self.written else [self.volume <= np.minimum(self.most, ample) * self.signed]

    def tighten(self, point: Point, probe: Probe) -> None:
        if not self.written:
            useful = max(self.usual, float(probe.most(self.volume.sum())))
            limit = np.minimum(self.most, useful)
            self.context.model.require(self.volume <= limit * self.signed, name=self.name)
            self.written = True
