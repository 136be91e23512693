"""Polyhedral risk measures, written out with a row for each scenario."""

import numpy as np

from energyproc.algebra.expr import Expr, Operand
from energyproc.domain.risk.base import RiskMeasure
from energyproc.domain.risk.measures import (
    CVaR,
    Expectation,
    ExpectedExcess,
    MeanSemideviation,
    WorstCase,
)
from energyproc.hookspecs import hookimpl
from energyproc.lowering.context import Context
from energyproc.lowering.risk.subgradient import by_cuts


@hookimpl
def energyproc_lower_risk(measure: RiskMeasure, context: Context) -> Expr | None:
    model, cost = context.model, context.cost
    match measure:
        case Expectation():
            return cost.mean()
        case CVaR() | WorstCase() | MeanSemideviation() if context.cuts:
            bound = by_cuts(measure, context)
            model.require(bound >= cost.mean(), name="risk above mean")
            return bound
        case CVaR(confidence):  # equation 17; a cost can be negative, so the threshold is free
            threshold = model.continuous(name="value at risk", lower=-np.inf)
            return threshold + _mean_excess(context, threshold) / (1 - confidence)
        case WorstCase():
            worst = model.continuous(name="worst cost", lower=-np.inf)
            model.require(worst >= cost.rows(), name="worst cost")
            return worst
        case MeanSemideviation(weight):
            mean = model.continuous(name="mean cost", lower=-np.inf)
            model.require(mean == cost.probability @ cost.rows(), name="mean cost")
            return mean + weight * _mean_excess(context, mean)
        case ExpectedExcess(budget) if not context.cuts:
            return _mean_excess(context, budget)
    return None


def _mean_excess(context: Context, threshold: Operand) -> Expr:
    probability = context.cost.probability
    excess = context.model.continuous(len(probability), name="excess cost")
    context.model.require(excess >= context.cost.rows() - threshold, name="excess cost")
    return probability @ excess
