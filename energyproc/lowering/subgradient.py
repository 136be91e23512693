"""Any convex risk measure, from its value and a subgradient, by rows added while violated."""

from collections import deque

import numpy as np

from energyproc._arrays import Array
from energyproc.algebra.expr import Expr
from energyproc.domain.risk import RiskMeasure
from energyproc.errors import PluginError
from energyproc.hookspecs import hookimpl
from energyproc.lowering.context import Context
from energyproc.lowering.refiner import Point, Refiner


@hookimpl(trylast=True)
def energyproc_lower_risk(measure: RiskMeasure, context: Context) -> Expr | None:
    if type(measure).subgradient is RiskMeasure.subgradient:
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
    return cuts.bound


class _Cuts(Refiner):
    def __init__(self, measure: RiskMeasure, context: Context) -> None:
        self._measure, self._cost, self._model = measure, context.cost, context.model
        self._recent: deque[tuple[Array, float]] = deque(maxlen=4)
        self.bound = self._model.continuous(name=type(measure).__name__, lower=-np.inf)
        nothing = np.zeros(len(self._cost.probability))
        self._cut(nothing, self._value(nothing), np.zeros(self._model.size[1]))

    def separate(self, point: Point) -> None:
        costs = self._cost.at(point.values)
        value = self._value(costs)
        if value > self.bound.at(point.values) + point.tolerance:
            self._cut(costs, value, point.values)

    def _value(self, costs: Array) -> float:
        value = self._measure.compute(costs, self._cost.probability)
        if not np.isfinite(value):
            raise PluginError(f"{self._measure}: compute gave {value} for finite costs.")
        for slopes, intercept in self._recent:
            scale = 1 + abs(intercept) + np.abs(slopes) @ np.abs(costs)
            if slopes @ costs + intercept > value + 1e-7 * scale:
                raise PluginError(
                    f"{self._measure} falls below one of its own tangents, so it is not convex or "
                    "its subgradient is wrong. Check it with energyproc.testing.RiskMeasureSuite."
                )
        return value

    def _cut(self, costs: Array, value: float, values: Array) -> None:
        slopes = np.asarray(self._measure.subgradient(costs, self._cost.probability), dtype=float)
        if slopes.shape != costs.shape or not np.isfinite(slopes).all():
            raise PluginError(f"{self._measure}: subgradient must give a number for each scenario.")
        intercept = value - float(slopes @ costs)
        self._recent.append((slopes, intercept))
        tangent = intercept + self._cost.tangent(slopes, values)
        self._model.require(self.bound >= tangent, name=f"{type(self._measure).__name__} cut")
