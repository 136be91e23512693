"""The part of the demand whose price a plan fixes."""

from collections.abc import Mapping
from typing import cast

import numpy as np
from attrs import frozen

from energyproc._arrays import BLOCK
from energyproc.domain import checks
from energyproc.domain.plans.evaluation import Evaluation
from energyproc.domain.plans.terms import is_used
from energyproc.domain.time.cells import Volume


@frozen
class HedgeRatio:
    """The MWh at a fixed price over the expected demand.

    Attributes:
        by_period: `None` for a period without demand, and for all if there are omissions.
        omissions: A sentence for each source that does not say what it fixes.
    """

    by_period: Mapping[str, float | None]
    omissions: tuple[str, ...]

    @classmethod
    def of(cls, outcome: Evaluation) -> "HedgeRatio":
        plan, scenarios = outcome.plan, outcome.scenarios
        fixed = np.zeros(plan.horizon.shape)
        omissions = []
        for source in outcome.sources:
            if not is_used(plan, source.name):
                continue
            volume = source.fixed_price_volume(plan.decisions[source.name], scenarios)
            if volume is None:
                omissions.append(
                    f"The hedge ratio is left out, as {checks.owner(source)} does not say how much "
                    "of the price it fixes. Give its class a fixed_price_volume."
                )
            else:
                what = f"{source.name}: fixed_price_volume"
                fixed = fixed + plan.horizon.cells(cast(Volume, volume), what)

        if outcome.site is not None:  # what the site uses of its own output has no market price
            output = sum(plan[p.name] for p in outcome.site.every_plant if p.name in plan)
            exported = scenarios.grid.axes.mean(outcome._account.exported)
            fixed = fixed + np.maximum(output - exported, 0)

        demand = scenarios.grid.axes.mean(scenarios.grid.demand).sum(axis=BLOCK)
        rows = zip(plan.horizon.periods, fixed.sum(axis=BLOCK), demand, strict=True)
        by_period = {
            period: float(hedged / used) if used > 0 and not omissions else None
            for period, hedged, used in rows
        }
        return cls(by_period, tuple(omissions))
