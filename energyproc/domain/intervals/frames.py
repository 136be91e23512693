"""Series and frames with time stamps, laid onto the intervals of a horizon."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from energyproc._arrays import Array, Index
from energyproc.domain import checks
from energyproc.domain.intervals import trace
from energyproc.domain.intervals.shapes import MOST_VALUES, Library
from energyproc.domain.intervals.trace import Trace
from energyproc.domain.time.calendar import Calendar
from energyproc.domain.time.spans import Spans
from energyproc.domain.time.steps import Steps
from energyproc.errors import InputError, blamed

if TYPE_CHECKING:
    import pandas as pd

PRICES = ("buy_price", "sell_price")


def traces(calendar: Calendar, given: Mapping[str, Any], who: str) -> dict[str, Trace]:
    """Each Series or frame on the finest of their steps. All but the `PRICES` are energy."""
    frames, spans = _frames(given, who), {}
    for name, frame in frames.items():
        with blamed(f"{who}: {name}"):
            spans[name] = _places(frame, calendar)
    edges = np.concatenate([edge for r in spans.values() for edge in (r.start, r.end)])
    inside = np.clip(edges, calendar.edges[0], calendar.edges[-1]) - calendar.edges[0]
    steps = Steps.of(calendar, int(np.gcd.reduce(inside)))
    if (size := max(frame.shape[1] for frame in frames.values())) * len(steps) > MOST_VALUES:
        raise InputError(
            f"{who}: {size:,} scenarios of {len(steps):,} intervals of {60 * steps.hours:g} "
            f"minutes pass the limit of {MOST_VALUES:,} values in a series. Give fewer scenarios "
            "or longer intervals, or draw them with forecast."
        )
    found = {}
    for name, frame in frames.items():
        with blamed(f"{who}: {name}"):
            data = _values(frame, spans[name], steps, is_energy=name not in PRICES)
        found[name] = trace.shaped(steps, Library(data))
    return found


def _frames(given: Mapping[str, Any], who: str) -> dict[str, "pd.DataFrame"]:
    """With their columns in one order."""
    import pandas as pd

    frames, first = {}, None
    for name, value in given.items():
        frame = value.to_frame() if isinstance(value, pd.Series) else value
        if not isinstance(frame, pd.DataFrame) or not frame.shape[1]:
            raise InputError(
                f"{who}: {name} must be a Series, or a DataFrame with a column for each scenario, "
                f"not {type(value).__name__}. For values by cell, use ScenarioSet itself."
            )
        if frame.shape[1] > 1:
            first = first or (name, frame.columns)
            if frame.shape[1] != len(first[1]):
                raise InputError(
                    f"{who}: {name} has {frame.shape[1]} columns, but {first[0]} has "
                    f"{len(first[1])}. Give one for each scenario, or a Series for all."
                )
            is_named_alike = frame.columns.is_unique and set(frame.columns) == set(first[1])
            if is_named_alike and not frame.columns.equals(first[1]):
                frame = frame[first[1]]
        frames[name] = frame
    return frames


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
    data = np.take(table.T, places.value[which].astype(np.intp), axis=1)
    if not (data.min() >= -checks.LARGEST and data.max() <= checks.LARGEST):
        wrong = ~(np.abs(data) <= checks.LARGEST)
        first = np.where(wrong.any(axis=0), steps.start, steps.start.max() + 1).argmin()
        column = f" in column {frame.columns[wrong[:, first].argmax()]!r}" * (len(data) > 1)
        raise InputError(
            f"It has a gap at {Spans.label(steps.start[first], steps.calendar.tz)}{column}: the "
            "value is missing or not finite. Fill it in, or shorten the horizon."
        )
    if is_energy:
        data *= steps.step / (places.end - places.start)[which]
    return np.asarray(data)
