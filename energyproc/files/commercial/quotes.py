"""Quotes from a table."""

import datetime as dt
from collections.abc import Sequence
from typing import Literal

from attrs import evolve

from energyproc._files import PathLike
from energyproc.domain.sources.quotes import Quote
from energyproc.domain.time.calendar import day
from energyproc.files.tables.header_rows import read_headed
from energyproc.files.tables.named_columns import Named
from energyproc.files.tables.provenance import Provenance
from energyproc.files.tables.stamps import read_days
from energyproc.files.tables.vocabulary import fields_of

_FIELDS = ("delivery", "price", "profile", "traded", "unit", "currency")


def read_quotes(
    path: PathLike,
    as_of: str | dt.date | None = None,
    *,
    unit: str | None = None,
    decimal: Literal[".", ","] | None = None,
    sheet: str | None = None,
) -> list[Quote]:
    """Quotes from a table with the columns `delivery`, `price`, and perhaps `profile` and `traded`.

    With `traded`, they are those of the last day up to `as_of`. `unit` is as for `read_prices`.
    """
    return quotes_in(path, as_of, unit, decimal, sheet)[0]


def quotes_in(
    path: PathLike,
    as_of: object,
    unit: str | None = None,
    decimal: str | None = None,
    sheet: str | None = None,
) -> tuple[list[Quote], Provenance]:
    def fields(headers: Sequence[str]) -> list[str | None]:
        alike = {"period": "delivery", "name": "delivery", "block": "profile", "type": "profile"}
        return [alike.get(field or "", field) for field in fields_of(headers)]

    table = read_headed(
        path, sheet, lambda row: {"delivery", "price"} <= set(fields(row)), "delivery, price"
    )
    named, traded = Named.of(table, fields(table.headers), _FIELDS, decimal, unit), None
    if (column := named.column("traded")) is not None:
        days = read_days(named.table, column)
        known = days if as_of is None else days[days <= day(as_of, "read_quotes: as_of")]
        if not len(known):
            raise table.error(None, f"the first quotes are of {days.min()}, after {as_of}.")
        traded = known.max().item()
        named = evolve(named, table=named.table.only(days == known.max()))
    rows = zip(
        named.texts("delivery"),
        named.prices(named.column("price") or 0),
        named.texts("profile"),
        strict=True,
    )
    quotes = []
    for row, (delivery, price, profile) in enumerate(rows):
        with named.table.blamed(row):
            quotes.append(Quote(delivery, price, profile or "base", traded=traded))
    return quotes, named.provenance(f"{len(quotes)} quotes" + f" of {traded}" * bool(traded))
