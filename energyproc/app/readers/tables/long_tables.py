"""Tables with a row for each item and cell."""

import re
import unicodedata
from functools import partial

import numpy as np
import pandas as pd

from energyproc._arrays import Array, Index
from energyproc._text import original
from energyproc.app.readers.tables.table import Table, each, key
from energyproc.domain.time import deliveries
from energyproc.domain.time.horizon import Horizon
from energyproc.errors import suggest


class LongTable:
    """Rows keyed by an item, such as a contract or a scenario, and by period and block.

    A table without a period or a block column gives each row for all periods or all blocks.
    """

    def __init__(
        self, table: Table, item: str, horizon: Horizon | None, decimal: str | None
    ) -> None:
        self.table, self._item, self._decimal = table, item, decimal
        self.columns = {key(header): i for i, header in enumerate(table.headers) if header}
        if "period" not in self.columns and "month" in self.columns:
            self.columns["period"] = self.columns.pop("month")
        self.items, self._owner = self._labels(item, None)
        periods, period = self._labels("period", horizon.periods if horizon else None)
        blocks, block = self._labels("block", horizon.blocks if horizon else None)
        self.horizon = horizon or Horizon(periods, blocks)
        shape = (len(self.items), len(periods), len(blocks))
        spot = np.ravel_multi_index((self._owner, period, block), shape)
        if (repeated := pd.Index(spot).duplicated()).any():
            raise table.error(
                repeated.argmax(), f"this {item} and cell has a row already. Remove one."
            )
        if len(spot) < np.prod(shape):
            absent = np.flatnonzero(np.append(np.sort(spot), -1) != np.arange(len(spot) + 1))[0]
            owner, p, b = np.unravel_index(absent, shape)
            raise table.error(
                None,
                f"{item} {self.items[owner]!r} has no row for {periods[p]} {blocks[b]}. "
                "Give a row for every cell, with zeros where there is nothing.",
            )
        self._rows = np.argsort(spot).reshape(shape)

    def by_cell(self, name: str, default: float | None = None) -> Array:
        """A column as (item, period, block)."""
        values = self._numbers(name, default)[self._rows]
        return np.broadcast_to(values, (len(self.items), *self.horizon.shape))

    def by_item(self, name: str) -> Array:
        """One value for each item, given in any or all of its rows. NaN if in none."""
        values = self._numbers(name, np.nan)
        stated = np.asarray(pd.Series(values).groupby(self._owner).first(), dtype=float)
        if (differs := np.abs(values - stated[self._owner]) > 0).any():
            raise self.table.error(
                differs.argmax(),
                f"{name} differs from an earlier row of this {self._item}. Give one.",
            )
        return stated

    def _numbers(self, name: str, default: float | None) -> Array:
        if default is not None and key(name) not in self.columns:
            return np.full(len(self.table), default)
        values = self.table.numbers([self.columns[key(name)]], self._decimal)[:, 0]
        if default is None and np.isnan(values).any():
            raise self.table.error(np.isnan(values).argmax(), f"{name} is blank. Give a number.")
        return values if default is None else np.where(np.isnan(values), default, values)

    def _labels(self, name: str, known: tuple[str, ...] | None) -> tuple[list[str], Index]:
        if name not in self.columns:
            if known is None:
                raise self.table.error(
                    None, f"there is no column {name!r}. Add it, or pass horizon=."
                )
            return [f"every {name}"], np.zeros(len(self.table), dtype=np.intp)
        texts = each(self.table.texts(self.columns[name]), original)
        if (texts == "").any():
            raise self.table.error(
                (texts == "").argmax(), f"{name} is blank. Fill it in on every row."
            )
        if known is None:
            codes = pd.factorize(each(texts, partial(unicodedata.normalize, "NFC")))[0]
            return list(texts[np.unique(codes, return_index=True)[1]]), codes
        places = each(texts, lambda text: place(text, known), np.intp)
        if (places < 0).any():
            label = texts[row := places.argmin()]
            raise self.table.error(
                row, f"{label!r} is no {name} of the horizon. {suggest(label, known)}"
            )
        return list(known), places


def place(text: str, known: tuple[str, ...]) -> int:
    """The place of a label among those known, or -1 if it fits none or several."""
    if text in known:
        return known.index(text)
    found = [i for i, label in enumerate(known) if _is_spelling_of(text, label)]
    return found[0] if len(found) == 1 else -1


def _is_spelling_of(text: str, label: str) -> bool:
    # A spreadsheet turns "07" into 7, and "2024-01" into a date.
    mangled = (label.lstrip("0") or "0", f"{label}-01", f"{label}-01 00:00:00")
    if key(text) in (key(label), *mangled):
        return True
    if deliveries.months(text) == [label] or deliveries.profile(text) == key(label):
        return True
    month = deliveries.month_number(text)
    return bool(month and re.fullmatch(rf"\d{{4}}-{month:02}", label))
