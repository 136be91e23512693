"""The built-in reliability rules."""

import numpy as np

from energyproc.domain.rules.base import ReliabilityRule
from energyproc.domain.rules.reliability import (
    ExpectedDemand,
    IndividualChance,
    JointChance,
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
            unserved = Cost(context, context.uncertain(0, per_cell=False), (shortfall,))
            context.limit(unserved.mean(), limit, name="unserved energy")
        case _:
            return None
    return True
