"""A meter's history, which is net of the plants that ran, and the site's own use behind it."""

from collections.abc import Iterable

import numpy as np
import pandas as pd
from attrs import frozen

from energyproc._arrays import Array
from energyproc.domain.time.spans import Spans, instants

IMPORT, EXPORT = "the meter's import", "the meter's export"
"""The names of the series in which scenarios hold readings."""


@frozen(eq=False)
class Readings:
    """MWh at the meter. Where `load` is negative, that is export too."""

    load: "pd.Series[float]"
    export: "pd.Series[float] | None"

    @property
    def imported(self) -> "pd.Series[float]":
        return self.load.clip(lower=0)

    @property
    def exported(self) -> "pd.Series[float]":
        within_load = (-self.load).clip(lower=0)
        return within_load if self.export is None else plus(within_load, [self.export])

    def use(self, outputs: Iterable["pd.Series[float]"]) -> "pd.Series[float]":
        """What the site used, given the output of the plants that ran. Their gaps are its gaps."""
        return plus(self.load, [*outputs] if self.export is None else [*outputs, -self.export])


def plus(series: "pd.Series[float]", others: Iterable["pd.Series[float]"]) -> "pd.Series[float]":
    """A series of MWh with others added, in its own intervals whatever theirs are."""
    spans = Spans.of(series)
    total = spans.value + sum(_energy_in(spans, Spans.of(other)) for other in others)
    times = instants(spans.start, "UTC").tz_convert(series.index.tz)  # type: ignore[attr-defined]
    return pd.Series(total, times, name=series.name).reindex(series.index)


def _energy_in(spans: Spans, other: Spans) -> Array:
    """Another series' MWh in each of some intervals; NaN in one that it does not wholly cover."""
    origin = spans.start[0]
    edges = np.column_stack([other.start, other.end]).ravel() - origin

    def within(amounts: Array) -> Array:
        so_far = np.cumsum(amounts)
        at_edges = np.column_stack([so_far - amounts, so_far]).ravel()
        start, end = (
            np.interp(times - origin, edges, at_edges) for times in (spans.start, spans.end)
        )
        return np.asarray(end - start)

    covered = within((other.end - other.start).astype(float)) / (spans.end - spans.start)
    return np.where(covered > 0.999, within(other.value), np.nan)
