"""Quotes from a table."""

import datetime as dt
from typing import Literal

from energyproc._files import PathLike
from energyproc.domain.calendar import day
from energyproc.domain.quotes import Quote
from energyproc.errors import InputError
from energyproc.files.named import columns_of
from energyproc.files.stamps import read_days
from energyproc.files.tables import read_named

_COLUMNS = ("delivery", "price", "profile", "traded")


def read_quotes(
    path: PathLike,
    as_of: str | dt.date | None = None,
    *,
    decimal: Literal[".", ","] | None = None,
    sheet: str | None = None,
) -> list[Quote]:
    """Quotes from a table with the columns `delivery`, `price`, and perhaps `profile` and `traded`.

    With `traded`, they are those of the last day up to `as_of`.
    """
    table = read_named(path, _COLUMNS[:2], sheet)
    columns, traded = columns_of(table, _COLUMNS), None
    if "traded" in columns:
        days = read_days(table, columns["traded"])
        known = days if as_of is None else days[days <= day(as_of, "read_quotes: as_of")]
        if not len(known):
            raise table.error(None, f"the first quotes are of {days.min()}, after {as_of}.")
        table, traded = table.only(days == known.max()), known.max().item()
    prices = table.numbers([columns["price"]], decimal)[:, 0]
    profiles = table.texts(columns["profile"]) if "profile" in columns else [""] * len(table)
    quotes = []
    for row, delivery in enumerate(table.texts(columns["delivery"])):
        try:
            quotes.append(Quote(delivery, prices[row], profiles[row] or "base", traded=traded))
        except InputError as error:
            raise table.error(row, str(error)) from None
    return quotes
