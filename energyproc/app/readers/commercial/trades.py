"""A book of forwards from a broker's list of trades."""

import logging
from collections.abc import Sequence
from typing import Literal

import numpy as np

from energyproc._files import PathLike
from energyproc._text import original
from energyproc.app.readers.tables import units
from energyproc.app.readers.tables.header_rows import read_headed
from energyproc.app.readers.tables.named_columns import Named
from energyproc.app.readers.tables.provenance import Provenance
from energyproc.app.readers.tables.table import key
from energyproc.app.readers.tables.vocabulary import fields_of
from energyproc.domain.sources.hedges import Forward
from energyproc.domain.sources.positions import Held
from energyproc.domain.time import deliveries
from energyproc.domain.time.horizon import Horizon, dates_of
from energyproc.errors import Faults, InputError, suggest

log = logging.getLogger(__name__)

_FIELDS = ("delivery", "mw", "price", "profile", "side", "name", "traded", "unit", "currency")
_SIDES = dict.fromkeys(("", "buy", "b", "bought", "kauf", "acquisto", "achat", "compra"), 1)
_SIDES |= dict.fromkeys(("sell", "s", "sold", "verkauf", "vendita", "vente", "venta"), -1)


def read_trades(
    path: PathLike,
    horizon: Horizon,
    *,
    unit: str | None = None,
    decimal: Literal[".", ","] | None = None,
    sheet: str | None = None,
) -> list[Held]:
    r"""Read the forwards that you already hold from a broker's list of trades.

    The table has the columns `product`, `MW` and `price`. It may also have `profile`, `name`,
    `traded`, and `side` with buy or sell. A sale may instead have a negative MW.

    Args:
        path: A CSV file or a workbook.
        horizon: The months to plan for, within which every trade must deliver.
        unit: What the prices are per: `"MWh"`, `"kWh"` or `"ct/kWh"`. By default it is the unit
            that the file names, or else MWh.
        decimal: The decimal mark. By default it is told from the numbers, and a doubtful number is
            refused.
        sheet: The name of a workbook's sheet. It is needed only if several hold such a table.

    Returns:
        A held forward for each row, whose `size` is in MW and is negative for a sale.

    Raises:
        InputError: With all the table's faults, such as a trade that delivers outside the horizon,
            even in part.

    Example:
        ```python
        from pathlib import Path

        rows = ["product,side,MW,price", "Cal-27,buy,2,88.5", "Q3-27,sell,0.5,79"]
        Path("trades.csv").write_text("\n".join(rows))
        book = ep.read_trades("trades.csv", ep.Horizon.monthly("2027-01", 12, tz="UTC"))
        assert [held.size for held in book] == [2, -0.5]
        ```
    """
    return trades_in(path, horizon, unit, decimal, sheet)[0]


def trades_in(
    path: PathLike,
    horizon: Horizon,
    unit: str | None = None,
    decimal: str | None = None,
    sheet: str | None = None,
) -> tuple[list[Held], Provenance]:
    def fields(headers: Sequence[str]) -> list[str | None]:
        alike = {"period": "delivery", "block": "profile", "type": "profile", "valid_until": "note"}
        found = zip(headers, fields_of(headers), strict=True)
        return [
            "mw" if units.named(h).is_power and f in (None, "volume") else alike.get(f or "", f)
            for h, f in found
        ]

    table = read_headed(
        path, sheet, lambda row: set(_FIELDS[:3]) <= set(fields(row)), "product, MW, price"
    )
    faults, book = Faults(), []
    named = Named.of(table, fields(table.headers), _FIELDS, decimal, unit, faults)
    mws, prices = np.ones((2, len(table)))  # stand-ins, so that the other faults are still found
    with faults.collecting():
        mws = named.quantities(named.column("mw") or 0, True)[0]
    with faults.collecting():
        prices = named.prices(named.column("price") or 0)
    for row, _ in named.spoilt:
        mws[row] = prices[row] = 1
    rows = zip(mws, prices, *map(named.texts, ("delivery", "profile", "side", "name")), strict=True)
    for row, (mw, price, product, profile, side, name) in enumerate(rows):
        with faults.collecting(), table.blamed(row):
            size, shape = _signed(mw, side), profile or "base"
            book.append(_trade(horizon, product, shape, size, price, original(name), row + 1))
    faults.raise_any()
    has_peak = any(isinstance(held.source, Forward) and held.source.is_peak for held in book)
    if has_peak and (calendar := dates_of(horizon)) and (doubt := calendar.peak_doubt()):
        log.warning("%s", doubt)
    return book, named.provenance(f"{len(book)} trades")


def _signed(mw: float, side: str) -> float:
    if key(side) not in _SIDES or (mw < 0 and side and _SIDES[key(side)] > 0):
        raise InputError(f"the side {side!r} does not go with {mw:g} MW. Write buy or sell.")
    return -abs(mw) if _SIDES[key(side)] < 0 else mw


def _trade(
    horizon: Horizon, product: str, profile: str, mw: float, price: float, name: str, number: int
) -> Held:
    if not (months := deliveries.months(product)):
        raise InputError(f"the product must be like {deliveries.EXAMPLES}, not {product!r}.")
    if not set(months) <= set(horizon.periods):
        raise InputError(
            f"{product} delivers from {months[0]} to {months[-1]}, outside the horizon, "
            f"{horizon.periods[0]} to {horizon.periods[-1]}. Remove it, or list its months within."
        )
    if np.isnan([mw, price]).any():
        raise InputError("the MW or the price is blank. Give a number.")
    known = {key(label): label for label in (*horizon.blocks, "base", "peak")}
    if (label := known.get(deliveries.profile(profile))) is None:
        raise InputError(f"there is no profile {profile!r}. {suggest(profile, known.values())}")
    is_block = label not in ("base", "peak")
    forward = Forward(
        name or f"{deliveries.name(months)} {label}, trade {number}",
        price,
        max_mw=abs(mw),
        delivery=[*months, label] if is_block else months,
        profile="base" if is_block else label,
    )
    return Held(forward, mw)
