"""Polyhedral risk measures, written out with a row for each scenario."""

import numpy as np

from energyproc.algebra.expr import Expr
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
from energyproc.lowering.cost import mean_excess, tail_mean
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
        case CVaR(confidence):
            return tail_mean(cost, 1 - confidence)
        case WorstCase():
            worst = model.continuous(name="worst cost", lower=-np.inf)
            model.require(worst >= cost.rows(), name="worst cost")
            return worst
        case MeanSemideviation(weight):
            mean = model.continuous(name="mean cost", lower=-np.inf)
            model.require(mean == cost.probability @ cost.rows(), name="mean cost")
            return mean + weight * mean_excess(cost, mean)
        case ExpectedExcess(budget) if not context.cuts:
            return mean_excess(cost, budget)
    return None
