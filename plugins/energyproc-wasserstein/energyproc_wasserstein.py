"""A joint chance constraint that holds for every distribution near the scenarios' own.

The formulation is that of Chen, Kuhn and Wiesemann, as strengthened by Ho-Nguyen, Kilinc-Karzan,
Kucukyavuz and Lee.
"""

from collections.abc import Iterator

import numpy as np
from attrs import frozen

import energyproc as ep
from energyproc.extend import Context


@frozen
class WassersteinChance(ep.ReliabilityRule):
    """All cells are covered with probability `level`, even if demand is moved by `radius`.

    `radius` is the mean MWh by which scenarios may be moved, each measured in its worst cell.
    """

    level: float
    radius: float

    def __attrs_post_init__(self) -> None:
        if not 0 < self.level < 1:
            raise ep.InputError(f"WassersteinChance: level must be in (0, 1), not {self.level}.")
        if not 0 < self.radius < np.inf:
            raise ep.InputError(
                f"WassersteinChance: radius must be above 0, not {self.radius}. "
                "For none, use JointChance."
            )

    def violations(self, outcome: ep.Evaluation) -> Iterator[str]:
        slack = np.maximum(-outcome.open_position.max(axis=(1, 2)), 0)
        order = np.argsort(slack)
        mass = np.minimum(np.cumsum(outcome.scenarios.probability[order]), 1 - self.level)
        effort = slack[order] @ np.diff(mass, prepend=0)
        if effort < self.radius * (1 - 1e-9) - 1e-7 * (1 - self.level):
            yield f"{self}: moving demand by {effort:.9g} MWh on average breaks the level."


@ep.hookimpl
def energyproc_lower_reliability(rule: ep.ReliabilityRule, context: Context) -> bool | None:
    if not isinstance(rule, WassersteinChance):
        return None
    if context.supply.terms:
        raise ep.InputError(f"{rule} needs firm supply. Remove any PPA, or use JointChance.")
    model, risk, probability = context.model, 1 - rule.level, context.demand.probability
    demand = context.demand.rows().constant.reshape(len(probability), -1)
    floor = np.array([ep.VaR(rule.level).value(cell, probability) for cell in demand.T])
    widest = np.ptp(demand, axis=0).max() + rule.radius / risk

    # `margin` is the slack of the safe scenarios, and `lack` what each other one lacks of it.
    cover = model.continuous(len(floor), name="robust cover", lower=-np.inf)
    margin = model.continuous(name="margin", upper=widest)
    exposed = (demand > floor).any(axis=1)
    demand, probability = demand[exposed], probability[exposed]
    lack = model.continuous(len(demand), name="lack")
    given_up = model.binary(len(demand), name="given up")
    scenario, cell = np.nonzero(demand > floor)
    height = (demand - floor)[scenario, cell]

    model.require(context.supply.firm.reshape(-1) >= cover, name="balance")
    model.require(cover >= floor + margin, name="quantile")
    model.require(margin - (probability * lack).sum() / risk >= rule.radius / risk, name="radius")
    model.require(margin - lack <= widest * (1 - given_up), name="no slack")
    slack = (cover - floor)[cell] - height * (1 - given_up[scenario])
    model.require(slack >= margin - lack[scenario], name="slack")
    model.require((probability * given_up).sum() <= risk, name="probability given up")
    return True


@ep.hookimpl
def energyproc_components() -> dict[str, type]:
    return {"WassersteinChance": WassersteinChance}
