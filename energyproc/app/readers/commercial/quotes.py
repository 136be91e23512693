"""Quotes from a table."""

import datetime as dt
import logging
import re
import unicodedata
from collections.abc import Sequence
from contextlib import suppress
from typing import Literal

import numpy as np
from attrs import evolve

from energyproc._files import PathLike
from energyproc.app.readers.commercial import dates
from energyproc.app.readers.tables.header_rows import read_headed
from energyproc.app.readers.tables.named_columns import Named
from energyproc.app.readers.tables.provenance import Provenance
from energyproc.app.readers.tables.stamps import read_days
from energyproc.app.readers.tables.table import Table, each
from energyproc.app.readers.tables.vocabulary import bare, fields_of, folded, is_profile
from energyproc.domain.sources.quotes import Quote
from energyproc.domain.time import deliveries
from energyproc.domain.time.calendar import day
from energyproc.errors import Faults, InputError

log = logging.getLogger(__name__)

_FIELDS = ("delivery", "price", "profile", "traded", "unit", "currency", "end", "aside")
_PRICES = [
    {folded(name) for name in names.split(",")}
    for names in (
        "settlement, settle, settle price, sett, daily settlement price, abrechnungspreis, "
        "settlementpreis, prezzo controllo, prix reglement, precio referencia, dkr, daily fix",
        "close, closing price, schlusskurs, mid, mid price",
        "last, last price, letzter preis, ultimo",
    )
]
_STATISTICS = {
    folded(name)
    for name in "open interest, oi, open, high, low, open price, high price, low price, bid, ask, "  # noqa: SIM905
    "best bid, best ask, change, chg, previous, prev, previous settlement, prev settle, prior "
    "settle, trades, number trades, lots, volume lots, traded volume, total volume, last volume, "
    "volume exchange, volume trade registration, umsatz, veranderung, isin".split(",")
}
_PROFILE = re.compile(
    r"\b(?:(?:base|(?:off[- ]?)?peak)(?:[- ]?load)?|grundlast|spitzenlast)\b", re.IGNORECASE
)
_TENORS = re.compile(r"\b(?:day|weekend|week|month|quarter|season|year|futures?)\b", re.IGNORECASE)
_SHORT = re.compile(
    r"(?:wk|week|weekend|wkend|wknd|we|w|kw|cw|woche|settimana|semaine|semana|day|d)[- +]*\d"
    r"|\d{4}-?w\d|(?:day|week)[- ]?ahead|(?:da|bom|bow|weekend|balance of \w+)$",
    re.IGNORECASE,
)


def read_quotes(
    path: PathLike,
    as_of: str | dt.date | None = None,
    *,
    unit: str | None = None,
    decimal: Literal[".", ","] | None = None,
    sheet: str | None = None,
) -> list[Quote]:
    r"""Read forward quotes, which set the level of a forecast's prices, from a table.

    The table has the columns `delivery` and `price`, and perhaps `profile` and `traded`. Days and
    weeks are left out, and so are an exchange's statistics, such as the open interest.

    Args:
        path: A CSV file or a workbook.
        as_of: For a table with `traded`, the quotes are those of the last trading day up to this
            date. By default they are the latest.
        unit: What the prices are per: `"MWh"`, `"kWh"` or `"ct/kWh"`. By default it is the unit
            that the file names, or else MWh.
        decimal: The decimal mark. By default it is told from the numbers, and a doubtful number is
            refused.
        sheet: The name of a workbook's sheet. It is needed only if several hold such a table.

    Returns:
        A quote for each row that has a price, per MWh.

    Raises:
        InputError: With all the table's faults.

    Example:
        ```python
        from pathlib import Path

        rows = ["delivery,profile,price (EUR/MWh)", "Cal-27,base,88.5", "Cal-27,peak,97"]
        Path("quotes.csv").write_text("\n".join(rows))
        base, peak = ep.read_quotes("quotes.csv")
        assert peak.price - base.price == 8.5
        ```
    """
    return quotes_in(path, as_of, unit, decimal, sheet)[0]


def quotes_in(
    path: PathLike,
    as_of: object,
    unit: str | None = None,
    decimal: str | None = None,
    sheet: str | None = None,
) -> tuple[list[Quote], Provenance]:
    table = read_headed(
        path, sheet, lambda row: {"delivery", "price"} <= set(_fields(row)), "delivery, price"
    )
    table, faults = table.headed(table.headers), Faults()
    fields = _fields(table.headers)
    _find_profiles(table, fields)
    named = Named.of(table, fields, _FIELDS, decimal, unit, faults)
    quotes, traded, left_out = [], None, 0
    with faults.collecting():
        is_short = each(named.texts("delivery"), _is_under_a_month, bool)
        if is_short.all():
            raise table.error(None, "all quotes are for days or weeks. Add months or years.")
        named = evolve(named, table=table.only(~is_short))
        left_out = int(is_short.sum())
        named, traded = _latest(named, as_of)
        quotes = _quotes(named, traded, faults)
    faults.raise_any()
    remark = f"{len(quotes)} quotes"
    if traded:
        remark += f" of {traded}"
    if left_out:
        remark += f", without {left_out} rows for days or weeks"
    return quotes, named.provenance(remark)


def _fields(headers: Sequence[str]) -> list[str | None]:
    """The settlement is the price. Failing that, it is the close, and then the last trade."""
    alike = {"period": "delivery", "name": "delivery", "block": "profile", "type": "profile"}
    alike |= dict.fromkeys(("valid_until", "start", "end", "volume", "hours"), "aside")
    fields = [alike.get(field or "", field) for field in fields_of(headers)]
    names = [folded(bare(header)) for header in headers]
    for candidates in _PRICES:
        for column, name in enumerate(names):
            if name in candidates:
                fields[column] = "aside" if "price" in fields else "price"
    if "delivery" not in fields and {"start", "end"} <= set(own := fields_of(headers)):
        fields[own.index("start")], fields[own.index("end")] = "delivery", "end"
    return ["aside" if name in _STATISTICS else f for name, f in zip(names, fields, strict=True)]


def _find_profiles(table: Table, fields: list[str | None]) -> None:
    """Beside a delivery or its dates, a column such as "Product" may hold "German Baseload"."""
    columns = [column for column, field in enumerate(fields) if field == "delivery"]
    products = [
        column
        for column in columns
        if not any(dates.months(_split(text)[0]) for text in set(table.texts(column)))
    ]
    own = fields_of(table.headers)
    if products == columns and {"start", "end"} <= set(own) and "end" not in fields:
        fields[own.index("start")], fields[own.index("end")] = "delivery", "end"
    elif products == columns:
        return
    for column in products:
        parts = {text: _split(text) for text in table.texts(column)}
        markets = {
            (folded(_TENORS.sub(" ", rest)), bool(profile)): text
            for text, (rest, profile) in parts.items()
        }
        if len(markets) > 1:
            one, other, *_ = markets.values()
            raise table.error(
                None,
                f"{table.headers[column]!r} holds both {one!r} and {other!r}. Keep the rows of one "
                "market and call each base or peak, or head that column 'note'.",
            )
        has_profiles = all(profile for _, profile in parts.values())
        fields[column] = "profile" if has_profiles else None


def _split(product: str) -> tuple[str, str]:
    """A product like "Cal-27 Base" as its delivery and its profile, if it names one."""
    plain = unicodedata.normalize("NFKC", product)
    if is_profile(plain):
        return "", plain
    if len(named := _PROFILE.findall(plain)) != 1:
        return plain, ""
    return _PROFILE.sub(" ", plain).strip(" -,/()"), named[0]


def _is_under_a_month(delivery: str) -> bool:
    rest = _split(delivery)[0]
    return not deliveries.months(rest) and bool(_SHORT.match(rest) or dates.days(rest))


def _latest(named: Named, as_of: object) -> tuple[Named, dt.date | None]:
    """The rows of the last trading day up to `as_of`, and that day."""
    if (column := named.column("traded")) is None:
        return named, None
    days = read_days(named.table, column)
    known = days if as_of is None else days[days <= day(as_of, "read_quotes: as_of")]
    if not len(known):
        raise named.table.error(None, f"the first quotes are of {days.min()}, after {as_of}.")
    return evolve(named, table=named.table.only(days == known.max())), known.max().item()


def _quotes(named: Named, traded: dt.date | None, faults: Faults) -> list[Quote]:
    table = named.table
    column = named.column("price") or 0
    quotes = []
    prices = named.prices(column)
    rows = zip(prices, *map(named.texts, ("delivery", "end", "profile")), strict=True)
    for row, (price, product, end, shape) in enumerate(rows):
        with faults.collecting(), table.blamed(row):
            delivery, own = _split(product)
            profiles = {deliveries.profile(p): p for p in (own, _split(shape)[1] or shape) if p}
            if len(profiles) > 1:
                raise InputError(f"{product!r} is not {shape!r}. Give one profile.")
            if end or not deliveries.months(delivery):
                delivery = _named_span(delivery, end)
            profile = next(iter(profiles.values()), "base")
            quote = Quote(delivery, np.nan_to_num(price), profile, traded=traded)
            if not np.isnan(price):
                quotes.append(quote)
            elif (row, column) not in named.spoilt:
                log.warning("%s", table.error(row, f"{product} has no price, and is left out."))
    if not quotes and not faults:
        raise table.error(None, "every price is blank. Give at least one.")
    return quotes


def _named_span(start: str, end: str) -> str:
    """The name of the delivery between two dates, which may both be in `start`."""
    if not (months := list(dates.between(start, end) if end else dates.months(start))):
        return start
    with suppress(KeyError, InputError):
        if deliveries.months(name := deliveries.name(months)) == months:
            return name
    raise InputError(
        f"{months[0]} to {months[-1]} is no month, quarter, season or year. Remove it."
    )
