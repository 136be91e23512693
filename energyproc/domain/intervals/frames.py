"""Series and frames with time stamps, laid onto the intervals of a horizon."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from energyproc._arrays import Array, Index
from energyproc._frames import as_indexed
from energyproc.domain import checks
from energyproc.domain.intervals import trace
from energyproc.domain.intervals.shapes import MOST_VALUES, Library
from energyproc.domain.intervals.trace import Trace
from energyproc.domain.time import labels
from energyproc.domain.time.calendar import Calendar
from energyproc.domain.time.spans import Spans
from energyproc.domain.time.steps import Steps
from energyproc.errors import InputError, blamed

if TYPE_CHECKING:
    import pandas as pd

PRICES = ("buy_price", "sell_price")
INDEX = "index:"
"""Among a set's quantities by name, and in a table's header, this starts the name of an index."""


def is_price(name: str) -> bool:
    """Whether a quantity is averaged over time. The others are energy, and are summed."""
    return name in PRICES or name.startswith(INDEX)


def traces(calendar: Calendar, given: Mapping[str, Any], who: str) -> dict[str, Trace]:
    """Each Series or frame on the finest of their steps."""
    frames = _frames(given, who)
    spans = {}
    for name, frame in frames.items():
        with blamed(f"{who}: {name}"):
            spans[name] = _places(frame, calendar)
    edges = np.concatenate([edge for r in spans.values() for edge in (r.start, r.end)])
    inside = np.clip(edges, calendar.edges[0], calendar.edges[-1]) - calendar.edges[0]
    steps = Steps.of(calendar, int(np.gcd.reduce(inside)))
    size = max(frame.shape[1] for frame in frames.values())
    if size * len(steps) > MOST_VALUES:
        raise InputError(
            f"{who}: {size:,} scenarios of {len(steps):,} intervals of {60 * steps.hours:g} "
            f"minutes pass the limit of {MOST_VALUES:,} values in a series. Give fewer scenarios "
            "or longer intervals, or draw them with forecast."
        )
    found = {}
    for name, frame in frames.items():
        with blamed(f"{who}: {name}"):
            data = _values(frame, spans[name], steps, is_energy=not is_price(name))
        found[name] = trace.shaped(steps, Library(data))
    return found


def scenario_labels(given: Mapping[str, Any]) -> labels.Labels:
    """The columns of the first frame that has several. The others follow their order."""
    frames = (_as_frame(value, name) for name, value in given.items())
    return next((labels.as_text(f.columns) for f in frames if f.shape[1] > 1), ())


def _frames(given: Mapping[str, Any], who: str) -> dict[str, "pd.DataFrame"]:
    """Each quantity as a frame, with the scenarios of all in one order."""
    frames = {name: _as_frame(value, f"{who}: {name}") for name, value in given.items()}
    scenarios = scenario_labels(frames)
    several = [name for name, frame in frames.items() if frame.shape[1] > 1]
    for name in several:
        columns = labels.as_text(frames[name].columns)
        if len(columns) != len(scenarios):
            raise InputError(
                f"{who}: {name} has {len(columns)} columns, but {several[0]} has "
                f"{len(scenarios)}. Give one for each scenario, or a Series for all."
            )
        order = labels.scenario_order(columns, scenarios, f"{who}: {name}")
        frames[name] = frames[name].iloc[:, order]
    return frames


def _as_frame(value: Any, what: str) -> "pd.DataFrame":
    """With a row for each time, and a column for each scenario."""
    import pandas as pd

    if labels.is_data_array(value) and value.ndim in (1, 2):
        value = value.to_pandas()
        if value.ndim == 2 and not isinstance(value.index, pd.DatetimeIndex):
            value = value.T
    frame = value.to_frame() if isinstance(value, pd.Series) else as_indexed(value)
    if not isinstance(frame, pd.DataFrame) or not frame.shape[1]:
        raise InputError(
            f"{what} must be a Series, or a DataFrame with a column for each scenario, "
            f"not {type(value).__name__}. For values by cell, use ScenarioSet itself."
        )
    return frame


def _places(frame: "pd.DataFrame", calendar: Calendar) -> Spans:
    """The frame's intervals within the horizon, each with its row as the value."""
    import pandas as pd

    spans = Spans.of(pd.Series(np.arange(len(frame), dtype=float), frame.index))
    spans = spans.within(calendar.edges[0], calendar.edges[-1], calendar.tz)
    calendar.check_resolution(spans)
    return spans


def _values(frame: "pd.DataFrame", places: Spans, steps: Steps, is_energy: bool) -> Array:
    which: Index = np.searchsorted(places.start, steps.start, "right") - 1
    try:
        table = frame.to_numpy(dtype=float, na_value=np.nan)
    except (TypeError, ValueError):
        raise InputError("It has values that are not numbers. Convert them.") from None
    checks.no_flags(frame, "It")
    data = np.take(table.T, places.value[which].astype(np.intp), axis=1)
    if not (data.min() >= -checks.LARGEST and data.max() <= checks.LARGEST):
        wrong = ~(np.abs(data) <= checks.LARGEST)
        first = np.where(wrong.any(axis=0), steps.start, steps.start.max() + 1).argmin()
        scenario = frame.columns[wrong[:, first].argmax()]
        column = f" in column {scenario!r}" if len(data) > 1 else ""
        raise InputError(
            f"It has a gap at {Spans.label(steps.start[first], steps.calendar.tz)}{column}: the "
            "value is missing or not finite. Fill it in, or shorten the horizon."
        )
    if is_energy:
        data *= steps.step / (places.end - places.start)[which]
    return np.asarray(data)
