"""Scenario sets made from others, with their intervals kept."""

from functools import partial

import numpy as np

from energyproc._arrays import Array, Axes
from energyproc.domain.cache import Cache
from energyproc.domain.intervals import trace
from energyproc.domain.intervals.frames import is_price
from energyproc.domain.intervals.shapes import Library, batches
from energyproc.domain.intervals.trace import Trace
from energyproc.domain.scenarios.forwards import changed
from energyproc.domain.scenarios.scenario_set import (
    ScenarioSet,
    curves_of,
    from_traces,
    traces_of,
    weights_of,
)
from energyproc.domain.time.horizon import calendar_of, some_periods
from energyproc.domain.time.steps import Steps

_EXCERPTS: Cache[ScenarioSet] = Cache()


def mean_scenario(scenarios: ScenarioSet) -> ScenarioSet:
    """The one scenario in which every quantity is at its expectation."""

    def mean(values: Trace) -> Trace:
        if (steps := trace.steps_of(values)) is None:
            return trace.constant(None, scenarios.grid.axes.mean(values.total()))
        weights = scenarios.probability
        total = np.zeros((1, len(steps)))
        for some in batches(np.arange(len(scenarios)), len(steps)):
            total += weights[some] @ trace.rows(values, some)
        return trace.shaped(steps, Library(total))

    traces = {name: mean(values) for name, values in traces_of(scenarios).items()}
    curves = changed(curves_of(scenarios), partial(_mean_curve, scenarios.grid.axes))
    return from_traces(scenarios.horizon, traces, None, curves)


def _mean_curve(axes: Axes, curve: Array) -> Array:
    return axes.mean(curve)[None, None]


def during(scenarios: ScenarioSet, periods: slice) -> ScenarioSet:
    """The same scenarios over consecutive periods, without their forwards."""
    ends = periods.start, periods.stop
    return _EXCERPTS.get([scenarios], lambda: _during(scenarios, periods), variant=ends)


def _during(scenarios: ScenarioSet, periods: slice) -> ScenarioSet:
    horizon = some_periods(scenarios.horizon, periods)
    whole = trace.steps_of(scenarios.intervals.demand)
    steps = whole and Steps(calendar_of(horizon), whole.step)
    traces = {name: trace.during(t, periods, steps) for name, t in traces_of(scenarios).items()}
    return from_traces(horizon, traces, weights_of(scenarios))


def after(facts: ScenarioSet, scenarios: ScenarioSet, months: int) -> ScenarioSet:
    """The scenarios by cell, with their first `months` replaced by the one scenario `facts`.

    An index that the facts lack stays as it was drawn.
    """
    is_past = np.arange(len(scenarios.horizon.periods))[:, None] < months
    known = traces_of(facts)
    known.setdefault("sell_price", known["buy_price"])
    drawn = {**traces_of(scenarios), "sell_price": scenarios.intervals.sell_price}
    known = {name: values for name, values in drawn.items() if is_price(name)} | known
    traces = {
        name: trace.constant(None, np.where(is_past, known[name].total(), values.total()))
        for name, values in drawn.items()
        if name in known
    }
    return from_traces(scenarios.horizon, traces, weights_of(scenarios), curves_of(scenarios))
