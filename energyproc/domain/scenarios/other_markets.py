"""Scenarios at very different prices, which show what a plugin's cost depends on."""

from collections.abc import Callable, Iterator

import numpy as np
from numpy.typing import ArrayLike

from energyproc.domain.intervals.frames import is_price
from energyproc.domain.scenarios.scenario_set import (
    ScenarioSet,
    curves_of,
    from_traces,
    traces_of,
    weights_of,
)

Figure = Callable[[ScenarioSet], ArrayLike]

_FAR = 100
"""A price of this many times the greatest in the scenarios is beyond any cap or strike."""


def far_markets(scenarios: ScenarioSet) -> Iterator[ScenarioSet]:
    """The same scenarios with all prices and indices far higher, and then far lower."""
    traces = traces_of(scenarios)
    for side in (1, -1):
        moved = {
            # The factor changes the differences between prices too.
            name: 3 * price + side * _FAR * (np.abs(price.mean()).max() or 1)
            for name, price in traces.items()
            if is_price(name)
        }
        yield from_traces(
            scenarios.horizon, traces | moved, weights_of(scenarios), curves_of(scenarios)
        )


def has_fixed_price(cost: Figure, delivered: Figure, scenarios: ScenarioSet) -> bool:
    """Whether a cost changes only where the delivery does, whatever the prices and the series."""
    lift = scenarios.grid.axes.lift
    own_cost, own_delivery = lift(cost(scenarios), 0), lift(delivered(scenarios), 2)

    if not _is_same(lift(cost(scenarios.scaled(price=2)), 0), own_cost):
        return False
    delivery_is_certain = _is_same(own_delivery, own_delivery[:1, :1])
    if delivery_is_certain and not _is_same(own_cost, own_cost[:1, :1]):
        return False
    doubled_series = (scenarios.scaled(series={name: 2}) for name in scenarios.grid.series)
    return all(
        _is_same(lift(cost(other), 0), own_cost)
        for other in (*far_markets(scenarios), *doubled_series)
        if _is_same(lift(delivered(other), 2), own_delivery)
    )


def _is_same(one: ArrayLike, other: ArrayLike) -> bool:
    return np.allclose(one, other, rtol=1e-12, atol=1e-9)
