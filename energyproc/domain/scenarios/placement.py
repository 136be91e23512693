"""What a scenario set is given, checked and laid onto its two axes."""

from collections.abc import Mapping
from typing import Any, TypeVar

import numpy as np
from attrs import field, frozen

from energyproc._arrays import Array, Axes, read_only
from energyproc._frames import as_cells
from energyproc.domain import checks
from energyproc.domain.intervals import frames, trace
from energyproc.domain.intervals.quantities import Intervals, spread
from energyproc.domain.intervals.trace import Trace
from energyproc.domain.time import labels
from energyproc.domain.time.horizon import Horizon, calendar_of
from energyproc.domain.value import FrozenMap, Value
from energyproc.errors import InputError

T = TypeVar("T")


@frozen(eq=False, repr=False)
class Placed(Value):
    """Checked data that is already on the two axes. `attrs.evolve` hands it back unchanged."""

    data: Array
    trace: Trace | None = None
    """The values by interval, if they differ within a cell."""

    def __attrs_post_init__(self) -> None:
        self.data.flags.writeable = False


@frozen(eq=False, repr=False)
class Marginals(Value):
    """The probabilities along each of the two scenario axes."""

    first: Array = field(converter=read_only)
    second: Array = field(converter=read_only)


def without_labels(
    horizon: Horizon, given: Mapping[str, Any]
) -> tuple[dict[str, Any], labels.Labels]:
    """Each DataArray as a plain array, with scenarios in the order of the first that has labels.

    Returns those labels too.
    """
    plain, scenarios = dict(given), labels.Labels()
    for name, value in given.items():
        if labels.is_data_array(value) and value.ndim:
            array, what = labels.LabelledArray.of(value), f"ScenarioSet: {name}"
            checks.no_flags(value, what)
            plain[name] = array.in_order(horizon.periods, horizon.blocks, what)
            if own := array.scenario_labels(horizon.periods, horizon.blocks, what):
                scenarios = scenarios or own
                plain[name] = plain[name][labels.scenario_order(own, scenarios, what)]
    return plain, scenarios


def on_axes(horizon: Horizon, value: Any, name: str) -> Array:
    """Checked data on the two axes, with its scenarios along the first."""
    what, value = f"ScenarioSet: {name}", as_cells(value)
    if isinstance(value, Placed):
        data = value.data
    elif isinstance(value, Value) or hasattr(value, "items"):
        data = horizon.cells(value, what)[None, None]
    elif (array := checks.numbers(value, what)).shape in ((), horizon.shape):
        data = horizon.cells(array, what)[None, None]
    else:
        data = array[:, None]
    if data.shape[2:] != horizon.shape or not data.size:
        raise InputError(
            f"{what} has shape {data.shape[:1] + data.shape[2:]}, but needs (scenarios, "
            f"{horizon.shape[0]}, {horizon.shape[1]}): at least one scenario, by period and block."
        )
    return data


def fitted(data: Array, axes: Axes, name: str, given: Any) -> Array:
    """Data in the shape of the axes. `given` is the argument that it was made from."""
    size = axes.shape[0] * axes.shape[1]
    have = data.shape[0] * data.shape[1]
    if have == size:
        return data.reshape(axes.shape + data.shape[2:])
    is_listed = not (isinstance(given, Value) or hasattr(given, "items")) and np.ndim(given) == 3
    fits = all(n in (1, full) for n, full in zip(data.shape, axes.shape, strict=False))
    if fits and not is_listed:
        return data
    raise InputError(
        f"ScenarioSet: {name} has shape {(have, *data.shape[2:])}, but the set has {size} "
        "scenarios. Give every array the same number, or use ScenarioSet.product."
    )


def intervals_of(horizon: Horizon, axes: Axes, placed: Mapping[str, Placed]) -> Intervals:
    """A quantity without a trace of its own is the same throughout each cell."""
    found = {trace.steps_of(item.trace) for item in placed.values() if item.trace}
    steps = found.pop() if found else None
    has_several_steps = bool(found)
    is_product = axes.shape[1] > 1
    if has_several_steps or (steps and (steps.calendar != calendar_of(horizon) or is_product)):
        raise InputError("ScenarioSet: the intervals are of another horizon. Use from_series anew.")

    def even(name: str, by_cell: Array) -> Trace:
        """A price holds in each interval of its cell, and an energy is shared among them."""
        return trace.constant(steps, by_cell) if frames.is_price(name) else spread(steps, by_cell)

    traces = {name: item.trace or even(name, item.data) for name, item in placed.items()}
    demand, buy = traces.pop("demand"), traces.pop("buy_price")
    sell = traces.pop("sell_price", buy)
    return Intervals(steps, demand, buy, sell, *series_and_indices(traces))


def series_and_indices(named: Mapping[str, T]) -> tuple[Mapping[str, T], Mapping[str, T]]:
    """Some quantities apart by kind, each under its own name."""
    series = {name: values for name, values in named.items() if not name.startswith(frames.INDEX)}
    indices = {
        n.removeprefix(frames.INDEX): values for n, values in named.items() if n not in series
    }
    return FrozenMap(series), FrozenMap(indices)
