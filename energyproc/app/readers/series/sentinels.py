"""Numbers and flags that a logger writes where it has no reading."""

import logging
import re
from collections.abc import Sequence

import numpy as np

from energyproc._arrays import Array, Mask
from energyproc.app.readers.series.options import Options
from energyproc.app.readers.tables.table import Table, each, text, words

log = logging.getLogger(__name__)

_NINES = [10.0**digits - last for digits in range(3, 13) for last in (1, 0.1, 0.01, 0.001)]
_LIMITS = [2.0**bits - less for bits in (15, 16, 31, 32) for less in (0, 1)]
_MARKS = np.round([*_NINES, *_LIMITS, 8888, 88888], 3)
_ABSURD = 1e15
_FAR = 10
"""A mark is no reading if it is this many times the largest of the other values."""

_QUALITY = re.compile(r"qualit|status|\bstato\b|\bestado\b|\bétat\b|kwaliteit|calidad|validity")
_NULL = re.compile(
    r"null|missing|no data|invalid|fehl(t|end\w*)( wert)?|ungültig|manquante?|mancante|ontbre\w+"
)


def readings_in(
    table: Table, columns: Sequence[int], options: Options, *, is_one_series: bool
) -> Array:
    """Some columns as (row, column) numbers, with NaN for what only stands for a reading."""
    groups = [columns] if is_one_series else [[column] for column in columns]
    series = [table.numbers(group, options.decimal) for group in groups]
    values = np.hstack(series)
    is_void = np.hstack([_is_sentinel(own, options.is_load) for own in series])
    is_void |= _is_flagged(table)[:, None] & ~np.isnan(values)
    if not is_void.any():
        return values

    def fault(row: int) -> str:
        column = columns[is_void[row].argmax()]
        return (
            f"{text(table.at(row)[column])!r} under {table.headers[column]!r} marks a missing "
            "reading, by its size or by the row's status. Correct it, or pass "
            "fill='interpolate', 'zero' or 'nan'."
        )

    if options.fill is None:
        raise table.errors(np.flatnonzero(is_void.any(axis=1)), fault)
    log.warning(
        "%s: %d values only mark missing readings, first in row %d.",
        *(table.origin, is_void.sum(), table.lines[is_void.any(axis=1).argmax()]),
    )
    return np.where(is_void, np.nan, values)


def _is_sentinel(values: Array, is_load: bool) -> Mask:
    size = np.abs(values)
    if not (size >= _MARKS.min()).any():
        return np.zeros(values.shape, dtype=bool)
    is_absurd = size >= _ABSURD
    is_mark = size >= _MARKS.min()
    is_mark[is_mark] = np.isin(size[is_mark], _MARKS)
    if not is_load:  # markets do clear at 999, and just inside a floor of -1,000
        is_mark &= (size > 1000) | (values == -999)
    if not is_mark.any():
        return is_absurd
    others = values[~is_mark & ~is_absurd & ~np.isnan(values)]
    is_far = size > _FAR * np.abs(others).max(initial=0)
    is_far_below = values < _FAR / 2 * others.min(initial=0)
    return np.asarray(is_absurd | (is_mark & ((is_far & (len(others) > 0)) | is_far_below)))


def _is_flagged(table: Table) -> Mask:
    """The rows whose status says that they hold no reading. NEM12 has N for that, beside A."""
    is_null = np.zeros(len(table), dtype=bool)
    for column, header in enumerate(table.headers):
        if _QUALITY.search(words(header)):
            flags = table.packed(column).distinct
            is_null |= each(flags, lambda flag: bool(_NULL.fullmatch(flag.casefold())), bool)
            if "quality" in words(header) and "A" in flags.categories:
                is_null |= np.asarray(flags == "N")
    return is_null
