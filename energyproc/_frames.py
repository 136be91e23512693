"""Tables of polars and of Arrow, taken as pandas' own. Neither library is imported."""

from typing import Any

import numpy as np


def as_frame(value: Any) -> Any:
    """Such a table as a DataFrame. Anything else stays as it is."""
    names = _column_names(value)
    if names is None:
        return value
    import pandas as pd

    frame = pd.DataFrame({place: _column(value, place) for place in range(len(names))})
    return frame.set_axis(names, axis="columns")


def as_indexed(value: Any) -> Any:
    """Likewise, but these tables have no index, so their first column of labels or times is it."""
    frame = as_frame(value)
    if frame is value:
        return value
    labels = [name for name, kind in frame.dtypes.items() if kind.kind not in "biuf"]
    return frame.set_index(labels[0]) if labels else frame


def as_labelled(value: Any) -> Any:
    """Likewise, and with one column of values beside the labels it is a Series."""
    frame = as_indexed(value)
    return frame.iloc[:, 0] if frame is not value and frame.shape[1] == 1 else frame


def as_cells(value: Any) -> Any:
    """Likewise, but without labels of periods it is a mapping by block."""
    frame = as_indexed(value)
    is_unlabelled = frame is not value and frame.index.name is None
    return {name: column.to_numpy() for name, column in frame.items()} if is_unlabelled else frame


def _column_names(value: Any) -> list[str] | None:
    if not hasattr(value, "schema"):
        return None
    if hasattr(value, "column_names"):
        return list(value.column_names)
    return list(value.columns) if hasattr(value, "to_series") else None


def _column(table: Any, place: int) -> Any:
    column = table.to_series(place) if hasattr(table, "to_series") else table.column(place)
    if (values := np.asarray(column)).dtype.kind in "biuf":
        return values
    # Times keep their zone only as Python's own objects.
    return column.to_list() if hasattr(column, "to_list") else column.to_pylist()
