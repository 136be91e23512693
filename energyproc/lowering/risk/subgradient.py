"""Any convex risk measure, from its value and a subgradient, by rows added while violated."""

from collections import deque

import numpy as np
from attrs import frozen

from energyproc._arrays import Array
from energyproc.algebra.expr import Expr
from energyproc.domain.risk.base import RiskMeasure
from energyproc.domain.value import overrides
from energyproc.errors import PluginError
from energyproc.hookspecs import hookimpl
from energyproc.lowering.context import Context
from energyproc.lowering.cost import ConvexTerm, OuterApproximation, Weighted, tail_mean
from energyproc.lowering.descent.refiner import Descent
from energyproc.lowering.refiner import Point

_PATIENCE = 12
"""Rounds of tangents, after which they are plainly converging slowly."""
_MOST_WRITTEN = 20_000
"""Coefficients. More would slow every later solve by more than tangents do."""


@hookimpl(trylast=True)
def energyproc_lower_risk(measure: RiskMeasure, context: Context) -> Expr | None:
    if not overrides(measure, RiskMeasure, "subgradient"):
        return None
    if "convex" not in measure.axioms:
        raise PluginError(
            f"{measure} has a subgradient but does not claim to be convex, and cuts are exact "
            "only if it is. Add 'convex' to its axioms, or write a lowering for it."
        )
    return by_cuts(measure, context)


def by_cuts(measure: RiskMeasure, context: Context) -> Expr:
    """A variable that cuts hold at or above a convex measure of the cost."""
    cuts = _Cuts(measure, context)
    context.refine_with(cuts)
    has_descent = any(isinstance(refiner, Descent) for refiner in context.refiners)
    if context.cost.kinks and context.cuts and not has_descent:
        context.refine_with(Descent(context.model, context.refiners))
    return cuts.bound


@frozen(eq=False)
class _Cut:
    """A tangent to the measure, as a function of the costs."""

    slopes: Array
    intercept: float
    weighted: Weighted

    def at(self, costs: Array) -> float:
        return self.intercept + float(self.slopes @ costs)


class _Cuts(OuterApproximation):
    def __init__(self, measure: RiskMeasure, context: Context) -> None:
        self._measure, self._cost, self._model = measure, context.cost, context.model
        self._cuts: deque[_Cut] = deque(maxlen=4 if self._cost.is_linear else None)
        self._anchored: _Cut | None = None
        self._rounds = 0
        self.bound = self._model.continuous(name=type(measure).__name__, lower=-np.inf)
        nothing = np.zeros(len(self._cost.probability))
        self._cut(nothing, self._value(nothing))

    def separate(self, point: Point) -> None:
        costs, bound = self._cost.at(point.values), float(self.bound.at(point.values))
        value, size = self._value(costs), self._model.size
        tolerance = self._cost.unit * point.tolerance
        if value <= bound + tolerance:
            return
        self._rounds += 1
        if self._rounds == _PATIENCE and self._write_out():
            return
        # With kinks, earlier cuts are themselves approximate. Mending them is often enough.
        best = sorted(self._cuts, key=lambda cut: -cut.at(costs))[:3]
        to_mend = list(best)
        if self._anchored is not None and self._anchored not in best:
            to_mend.append(self._anchored)  # the descent's cut is the one that proves the bound
        for cut in to_mend:
            if cut.at(costs) > bound + tolerance:
                cut.weighted.separate(point)
        if self._model.size == size or value - best[0].at(costs) > (value - bound) / 2:
            self._cut(costs, value).touch(point.values)

    def _write_out(self) -> bool:
        """Give a mean over a tail its exact rows, if they are few."""
        cost, model = self._cost, self._model
        tail = self._measure.tail_mass(cost.probability)
        if tail is None or cost.row_entries > _MOST_WRITTEN:
            return False
        model.require(self.bound >= tail_mean(cost, tail), name="tail")
        return True

    def convex_term(self) -> ConvexTerm:
        own = [self.bound.variables, *(cut.weighted.variables for cut in self._cuts)]
        variables = np.concatenate(own)
        return ConvexTerm(self._measure, self._cost, variables, len(self._cuts), self._anchor)

    def _anchor(self, slopes: Array, intercept: float, values: Array) -> None:
        self._anchored = self._add(slopes, intercept)
        self._anchored.weighted.touch_around(values)

    def _value(self, costs: Array) -> float:
        value = self._measure.compute(costs, self._cost.probability)
        if not np.isfinite(value):
            raise PluginError(f"{self._measure}: compute gave {value} for finite costs.")
        for cut in self._cuts:
            scale = 1 + abs(cut.intercept) + np.abs(cut.slopes) @ np.abs(costs)
            if cut.at(costs) > value + 1e-7 * scale:
                raise PluginError(
                    f"{self._measure} falls below one of its own tangents, so it is not convex or "
                    "its subgradient is wrong. Check it with energyproc.testing.RiskMeasureSuite."
                )
        return value

    def _cut(self, costs: Array, value: float) -> Weighted:
        slopes = np.asarray(self._measure.subgradient(costs, self._cost.probability), dtype=float)
        if slopes.shape != costs.shape or not np.isfinite(slopes).all():
            raise PluginError(f"{self._measure}: subgradient must give a number for each scenario.")
        if not self._cost.is_linear and slopes.min() < -1e-12:
            raise PluginError(f"{self._measure} has a negative slope. Drop its claim 'monotone'.")
        return self._add(slopes, value - float(slopes @ costs)).weighted

    def _add(self, slopes: Array, intercept: float) -> _Cut:
        cut = _Cut(slopes, intercept, self._cost.weighted(slopes))
        self._cuts.append(cut)
        name = f"{type(self._measure).__name__} cut"
        self._model.require(self.bound >= cut.intercept + cut.weighted.expr, name=name)
        return cut
