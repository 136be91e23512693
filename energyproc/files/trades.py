"""A book of forwards from a broker's list of trades."""

from typing import Literal

import numpy as np

from energyproc._files import PathLike
from energyproc._text import original
from energyproc.domain import products
from energyproc.domain.hedges import Forward
from energyproc.domain.horizon import Horizon
from energyproc.domain.positions import Held
from energyproc.errors import InputError, suggest
from energyproc.files.named import columns_of
from energyproc.files.tables import key, read_named

_COLUMNS = ("product", "mw", "price", "profile", "side", "name", "traded")
_SIDES = {"": 1, "buy": 1, "b": 1, "bought": 1, "sell": -1, "s": -1, "sold": -1}


def read_trades(
    path: PathLike,
    horizon: Horizon,
    *,
    decimal: Literal[".", ","] | None = None,
    sheet: str | None = None,
) -> list[Held]:
    """Held forwards from a table with the columns `product`, `MW` and `price`.

    It may also have `profile`, `name`, `traded`, and `side` with buy or sell. A sale may instead
    have a negative MW. A trade that delivers outside the horizon, even in part, is refused.
    """
    table = read_named(path, _COLUMNS[:3], sheet)
    columns, book = columns_of(table, _COLUMNS), []
    numbers = [table.numbers([columns[name]], decimal)[:, 0] for name in ("mw", "price")]
    texts = [
        table.texts(columns[n]) if n in columns else [""] * len(table)
        for n in ("product", "profile", "side", "name")
    ]
    for row, (mw, price, product, profile, side, name) in enumerate(
        zip(*numbers, *texts, strict=True)
    ):
        try:
            book.append(
                _trade(
                    horizon,
                    product,
                    profile or "base",
                    _signed(mw, side),
                    price,
                    original(name),
                    row + 1,
                )
            )
        except InputError as error:
            raise table.error(row, str(error)) from None
    return book


def _signed(mw: float, side: str) -> float:
    if key(side) not in _SIDES or (mw < 0 and side and _SIDES[key(side)] > 0):
        raise InputError(f"the side {side!r} does not go with {mw:g} MW. Write buy or sell.")
    return -abs(mw) if _SIDES[key(side)] < 0 else mw


def _trade(
    horizon: Horizon, product: str, profile: str, mw: float, price: float, name: str, number: int
) -> Held:
    if not (months := products.months(product)):
        raise InputError(f"the product must be like {products.EXAMPLES}, not {product!r}.")
    if not set(months) <= set(horizon.periods):
        raise InputError(
            f"{product} delivers from {months[0]} to {months[-1]}, outside the horizon, "
            f"{horizon.periods[0]} to {horizon.periods[-1]}. Remove it, or list its months within."
        )
    if np.isnan([mw, price]).any():
        raise InputError("the MW or the price is blank. Give a number.")
    known = {key(label): label for label in (*horizon.blocks, "base", "peak")}
    if (label := known.get(products.profile(profile))) is None:
        raise InputError(f"there is no profile {profile!r}. {suggest(profile, known.values())}")
    is_block = label not in ("base", "peak")
    forward = Forward(
        name or f"{products.name(months)} {label}, trade {number}",
        price,
        max_mw=abs(mw),
        delivery=[*months, label] if is_block else months,
        profile="base" if is_block else label,
    )
    return Held(forward, mw)
