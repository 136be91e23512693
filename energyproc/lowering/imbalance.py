"""Settlement of shortfall and surplus: the recourse of the two-stage model."""

import numpy as np

from energyproc.domain.imbalance import Imbalance
from energyproc.errors import InputError
from energyproc.hookspecs import hookimpl
from energyproc.lowering.context import Context
from energyproc.lowering.cost import Cost, Kink


@hookimpl
def energyproc_lower_imbalance(imbalance: Imbalance, context: Context) -> Cost:
    short, surplus = imbalance.prices(context.scenarios)
    if (inverted := (surplus > short).any(axis=(0, 1))).any():
        raise InputError(
            f"Imbalance: in {context.horizon.label(np.argmax(inverted))} a surplus can earn more "
            "than a shortfall costs, which cannot be solved exactly. Lower sell_price, or raise "
            "the premium or the discount."
        )
    gap = context.demand - context.named(context.supply, "firm supply")
    return Cost(context, context.uncertain(0, per_cell=False), (Kink(gap, short, surplus),))
