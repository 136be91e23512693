"""The built-in reliability rules."""

import numpy as np

from energyproc._arrays import Mask, flat
from energyproc.domain.rules.base import ReliabilityRule
from energyproc.domain.rules.reliability import (
    ExpectedDemand,
    IndividualChance,
    JointChance,
    KeptCover,
    UnservedEnergy,
)
from energyproc.hookspecs import hookimpl
from energyproc.lowering.chance import individual, joint
from energyproc.lowering.context import Context
from energyproc.lowering.cost import Cost
from energyproc.lowering.kinks import Kink


@hookimpl
def energyproc_lower_reliability(rule: ReliabilityRule, context: Context) -> bool | None:
    match rule:
        case JointChance():
            joint.lower(rule, context)
        case IndividualChance():
            individual.lower(rule, context)
        case ExpectedDemand():
            gap = context.demand - context.supply
            context.model.require(gap.mean() <= 0, name="expected demand")
        case UnservedEnergy(limit):
            gap = context.demand - context.named(context.supply, "firm supply")
            shortfall = Kink(gap, np.ones((1, 1, 1, 1)), np.zeros((1, 1, 1, 1)))
            nothing = context.uncertain(0, per_cell=False)
            unserved = Cost(context, nothing, (shortfall,), unit=context.usual.energy)
            context.limit(unserved.limited_mean(limit), limit, name="unserved energy")
        case KeptCover(kept):
            _keep_covered(kept, context)
        case _:
            return None
    return True


def _keep_covered(kept: Mask, context: Context) -> None:
    need = context.demand - context.supply.deviation()
    extent = np.broadcast_shapes(need.extent, kept.shape[:2])
    kept, supply = flat(np.broadcast_to(kept, extent + need.shape)), context.supply.mean()
    if len(need.drivers()):
        context.model.require((need.rows(extent) - supply)[kept] <= 0, name="kept cover")
        return
    by_scenario = np.broadcast_to(
        need.on_axes(np.zeros(context.model.size[1])), extent + need.shape
    )
    highest = np.where(kept, flat(by_scenario), -np.inf).max(axis=0)
    cells = np.isfinite(highest)
    context.model.require(supply[cells] >= highest[cells], name="kept cover")
