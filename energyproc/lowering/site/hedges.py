"""A source beside a site's supplier, whose energy is settled in money."""

import attrs

from energyproc._arrays import BLOCK
from energyproc.algebra.uncertain import Uncertain, times_data
from energyproc.domain.scenarios.scenario_set import ScenarioSet
from energyproc.lowering.delivery import Delivery


def credited(delivery: Delivery, scenarios: ScenarioSet) -> Delivery:
    """A hedge's delivery, with what its energy is worth on the market taken off its cost."""
    intervals, axes = scenarios.intervals, scenarios.grid.axes
    flows = delivery.flows if intervals.is_dated else ()
    even = Uncertain.data(axes, axes.lift(scenarios.horizon.cells(0), 2)) - delivery.sold
    if not flows:
        even = even + delivery.supply
    worth = times_data(even, scenarios.grid.buy_price)
    for flow, size in flows:
        worth = worth + Uncertain.data(axes, (intervals.buy_price * flow).total()) * size

    def by_period() -> Uncertain | None:
        own = delivery.cost_by_period()
        return None if own is None else -worth.sum(axis=BLOCK) + own

    return attrs.evolve(delivery, cost=-worth.sum() + delivery.cost, cost_by_period=by_period)
