"""Scenarios in which the plants' output earns less, at the same mean price."""

import numpy as np

from energyproc._arrays import Array, Mask
from energyproc.domain.intervals.trace import Trace
from energyproc.domain.scenarios.scenario_set import (
    ScenarioSet,
    curves_of,
    from_traces,
    traces_of,
    weights_of,
)

_LEAST_VARIANCE = 0.05
"""Output whose relative variance within the months is below this earns about the mean price."""
_DISTINCT = 0.05
"""Plants whose shapes differ by less than this, as a share of the variance, fall together."""


def lower_capture(scenarios: ScenarioSet, ahead: Mask, fall: float) -> ScenarioSet | None:
    """With each series' capture price lower by a share, over the periods that are `ahead`.

    Prices fall in the hours of high output and rise in the others, so that each month's expected
    mean stays. `None` if no series has a shape within the month, or the set has no intervals.
    """
    found = scenarios.intervals
    if not found.is_dated:
        return None
    intervals = scenarios.horizon.hours / found.hours

    def expected(values: Trace) -> Array:
        """The sum in each period ahead, (periods, 1)."""
        by_scenario = scenarios.grid.axes.expand(values.total()).sum(axis=2)
        return np.asarray((scenarios.probability @ by_scenario * ahead)[:, None])

    outputs, levers = [], []
    for output in found.series.values():
        energy = expected(output)
        if energy.sum() <= 0:
            continue
        usual = energy / intervals.sum(axis=1, keepdims=True)
        surplus = (output - usual) * (ahead[:, None] * intervals[ahead].sum() / energy.sum())
        if expected(surplus * output).sum() / energy.sum() >= _LEAST_VARIANCE:
            outputs.append(output * (1 / energy.sum()))
            levers.append(surplus)
    if not levers:
        return None

    effects = [[expected(lever * output).sum() for lever in levers] for output in outputs]
    losses = [fall * abs(expected(found.buy_price * output).sum()) for output in outputs]
    weights = np.linalg.lstsq(effects, losses, rcond=_DISTINCT)[0]
    traces = traces_of(scenarios)
    for name in traces.keys() & {"buy_price", "sell_price"}:
        for weight, lever in zip(weights, levers, strict=True):
            traces[name] = traces[name] - weight * lever
    return from_traces(scenarios.horizon, traces, weights_of(scenarios), curves_of(scenarios))
