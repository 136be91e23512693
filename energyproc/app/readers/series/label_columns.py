"""Long tables, in which a column of text tells zones, channels or meters apart."""

import re
from collections.abc import Iterator

import numpy as np
import pandas as pd
from attrs import evolve, frozen

from energyproc._arrays import Mask
from energyproc.app.readers.series import columns, quantities
from energyproc.app.readers.series.options import Options
from energyproc.app.readers.series.quantities import Quantity
from energyproc.app.readers.series.timings import time_like
from energyproc.app.readers.tables.table import Table, key
from energyproc.errors import suggest

_SPLITS = 1.2
"""A column tells series apart if it makes this many times more rows distinct than the times do."""
_MOST_LABELS = 24
"""A column with more different texts holds remarks, and says nothing of what is measured."""


@frozen(eq=False)
class Part:
    """The rows of one series.

    Attributes:
        name: Its meter's ids, one in each line.
        options: What is left of the options once the rows are chosen.
        said: What each label in the rows says is measured.
    """

    name: str
    table: Table
    options: Options
    said: dict[str, Quantity]


def series_in(table: Table, dates: list[int], options: Options) -> Iterator[Part]:
    """Each series that is asked for."""
    times = time_like(table, dates)
    others = [c for c in range(len(table.headers)) if c not in times]
    labels = [c for c in others if columns.is_id(table.headers[c]) or not table.is_numeric(c)]
    for name in options.column:
        if (rows := _picked(table, labels, others, name)) is not None:
            table = table.only(rows)
            options = evolve(options, column=[other for other in options.column if other != name])
    series_keys = _series_keys(table, times, labels)
    ids = [c for c in labels if columns.is_id(table.headers[c])]
    for column in series_keys:
        values = list(pd.unique(table.texts(column)))
        if not (options.is_load and options.meters):
            listed = columns.choices(values)
            kinds = {quantities.of_row_label(table.headers[column], value) for value in values}
            is_meter = options.is_load and len(kinds) == 1 and quantities.are_alike(values)
            adding = ", or add them with meters='sum' or a list" if is_meter else ""
            raise table.unsettled(None, f"the rows are for {listed}. Choose with column={adding}.")
    by = series_keys + [c for c in ids if c not in series_keys] if options.meters else []
    if not by:
        yield Part("", table, options, _said(table, labels, []) if options.is_load else {})
        return
    names = np.array(["\n".join(parts) for parts in zip(*map(table.texts, by), strict=True)])
    for name in pd.unique(names):
        own = table.only(names == name)
        yield Part(str(name), own, options, _said(own, labels, series_keys))


def _said(table: Table, labels: list[int], series_keys: list[int]) -> dict[str, Quantity]:
    """A label that tells series apart counts whatever its header. An id says nothing else."""
    said = {}
    for column in labels:
        header, values = table.headers[column], table.packed(column).distinct.categories
        if column in series_keys or not (columns.is_id(header) or len(values) > _MOST_LABELS):
            for value in filter(None, values):
                kind = quantities.of_row_label(header, value)
                is_open = column in series_keys and kind is Quantity.UNNAMED
                said[value] = quantities.quantity_of(value) if is_open else kind
    return said


def _picked(table: Table, labels: list[int], others: list[int], name: str) -> Mask | None:
    """The rows whose label is `name`, or holds it as words. A header that is `name` comes first."""
    if any(key(table.headers[c]) == key(name) for c in others):
        return None
    pattern = re.compile(rf"(?<![a-z\d]){re.escape(key(name))}(?![a-z\d])")
    in_header = any(key(name) in key(table.headers[c]) for c in others if c not in labels)
    for matches in [pattern.fullmatch] if in_header else [pattern.fullmatch, pattern.search]:
        for column in labels:
            texts = table.texts(column)
            if found := [value for value in pd.unique(texts) if matches(key(value))]:
                return np.asarray(pd.Series(texts).isin(found))
    times = [c for c in range(len(table.headers)) if c not in others]
    if not in_header and (series_keys := _series_keys(table, times, labels)):
        values = pd.unique(table.texts(series_keys[0]))
        raise table.error(
            None, f"column={name!r} is no column, and no row's label. {suggest(name, values)}"
        )
    return None


def _series_keys(table: Table, times: list[int], labels: list[int]) -> list[int]:
    """The columns of labels that tell apart rows of the same time."""
    if not labels:
        return []
    frame = pd.DataFrame({column: table.packed(column).codes() for column in times + labels})
    distinct = (~frame.duplicated(times)).sum()
    varying = [c for c in labels if table.packed(c).codes().any()]
    return [c for c in varying if (~frame[[*times, c]].duplicated()).sum() >= _SPLITS * distinct]
