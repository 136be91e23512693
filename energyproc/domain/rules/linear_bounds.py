"""The bounds of a `Linear`, paired by their labels with the entries of its function's result."""

import logging
from typing import Any, TypeAlias

import numpy as np
from attrs import evolve
from numpy.typing import ArrayLike

from energyproc._arrays import Array, Index
from energyproc._frames import as_labelled
from energyproc.domain import checks
from energyproc.domain.time import labels
from energyproc.domain.time.horizon import Horizon
from energyproc.domain.time.labels import LabelledArray, Labels
from energyproc.domain.value import short_repr

log = logging.getLogger(__name__)

Bound: TypeAlias = Array | float | LabelledArray


def freeze(value: ArrayLike | LabelledArray | None) -> Bound | None:
    """Converter: a number or an array, which keeps any labels of pandas or xarray."""
    if value is None or isinstance(value, LabelledArray):
        return value
    value = as_labelled(value)
    array = checks.numbers(value, "Linear: a bound")
    if not array.ndim:
        return float(array)
    along_axes = _labels_of(value)
    if all(map(_is_numbered, along_axes)):
        return array
    return LabelledArray(tuple(map(str, range(array.ndim))), along_axes, array)


def values_of(bound: Bound) -> Array:
    """The entries in the order in which they were given."""
    return bound.values if isinstance(bound, LabelledArray) else np.asarray(bound)


def raised(bound: Bound, amount: Array) -> Bound:
    if isinstance(bound, LabelledArray):
        return evolve(bound, values=bound.values + amount)
    return bound + amount


def places(bound: Bound, horizon: Horizon, shape: tuple[int, ...], who: str) -> Index:
    """The flat places of a bound's entries, laid out for a result of some shape."""
    values = values_of(bound)
    found = np.arange(values.size).reshape(values.shape)
    if not isinstance(bound, LabelledArray):
        return found
    kinds = [_kind(own, horizon) for own in bound.labels]
    for axis, (kind, own) in enumerate(zip(kinds, bound.labels, strict=True)):
        if kind is not None:
            found = found.take(_order(own, kind, horizon, f"{who}: a bound"), axis)
    is_by_cell = len(shape) == 2
    if is_by_cell and kinds == ["period"] and shape[0] == len(found):
        return found[:, None]
    if kinds == ["block", "period"] and shape == found.T.shape:
        return found.T
    return found


def warn_of_unknown_labels(bound: Bound, horizon: Horizon, who: str) -> None:
    for own in bound.labels if isinstance(bound, LabelledArray) else ():
        if _kind(own, horizon) is None and not _is_numbered(own):
            log.warning(
                "%s: the labels %s of a bound are no periods or blocks, so its entries are paired "
                "with the function's by place. If that is meant, give a plain list.",
                *(who, short_repr(own)),
            )


def _labels_of(value: Any) -> tuple[Labels, ...]:
    if labels.is_data_array(value):
        return LabelledArray.of(value).labels
    return tuple(map(labels.as_text, getattr(value, "axes", ())))


def _is_numbered(own: Labels) -> bool:
    """Whether an axis has no labels but the places that pandas gives it by default."""
    return own == tuple(map(str, range(len(own))))


def _kind(own: Labels, horizon: Horizon) -> str | None:
    """Whether some labels are those of periods or of blocks."""
    periods, blocks = (len(set(own) & set(known)) for known in (horizon.periods, horizon.blocks))
    if not periods and not blocks:
        return None
    return "period" if periods >= blocks else "block"


def _order(own: Labels, kind: str, horizon: Horizon, what: str) -> list[int]:
    """The index that puts all the periods or blocks, or some of them, in the horizon's order."""
    known = horizon.periods if kind == "period" else horizon.blocks
    wanted = [label for label in known if label in own] if set(own) < set(known) else known
    return labels.places(own, wanted, kind, what)
