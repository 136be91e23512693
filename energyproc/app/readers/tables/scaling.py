"""Numbers as a file has them, to MW and to currency per MWh."""

import logging
import re
from collections.abc import Callable, Iterable

import numpy as np
from attrs import evolve

from energyproc._arrays import Array
from energyproc.app.readers.tables import units
from energyproc.app.readers.tables.table import Table
from energyproc.app.readers.tables.units import Unit
from energyproc.errors import InputError, suggest

log = logging.getLogger(__name__)

PRICE_UNITS = ("MWh", "kWh", "ct/kWh")
LOAD_UNITS = ("W", "kW", "MW", "GW", "Wh", "kWh", "MWh", "GWh")
PRICE_WORDS = re.compile(
    r"pri[cxs]|prezz|preis|pre[cç][iо]?o|prijs|hinta|cena|цена|プライス|価格|tarif|\brate\b|lbmp|\bpun\b"
)
_LOAD_WORDS = re.compile(
    r"consum|conso\b|usage|verbrauch|verbruik|\bload\b|lastgang|kulutus|zużycie|потреблен|使用量"
)
_AMOUNT = re.compile(
    r"(?<![^\s(+€$£])\d{1,3}(?:[.,]\d+)? ?[^\s\d(\[/]{0,8} ?(?:/|per |pro |je ) ?[kmg]wh"
)
_PER_KWH = 1
"""Prices per MWh that are mostly below this do not occur."""
_CENTS = 2
"""Prices per kWh that are mostly above this, in no named currency, may well be cents."""

_MAJOR_CURRENCIES = {"EUR", "GBP", "USD", "CHF"}
_HIGHEST_USUAL_PRICE = 3000
"""In the major currencies, even 2022 did not keep prices per MWh above this."""

Complain = Callable[[str], InputError]


def of_title(title: str, is_rate: bool) -> Unit:
    """The one unit of its kind that the text above a table names."""
    found = {unit for unit in _stated(title) if unit.is_rate == is_rate}
    return found.pop() if len(found) == 1 else Unit()


def confirmed(unit: Unit, table: Table, header: str) -> Unit:
    """The unit of a column that names none, unless the text around the table suggests another.

    A remark may as well be about a levy, or about some of the rows, so it does not rescale.
    """

    def alike(found: list[Unit]) -> list[Unit]:
        return [u for u in found if (u.is_rate, u.is_power) == (unit.is_rate, unit.is_power)]

    lines = dict.fromkeys([*table.title.splitlines(), *table.remarks])
    stated = [(line, other) for line in lines for other in alike(_stated(line))]
    in_amounts = [(table.title, other) for other in alike(units.units_in(table.title))]
    for line, other in stated or in_amounts:
        if (other.mega, other.money or unit.money) != (unit.mega, unit.money):
            or_argument = ", or pass unit=" if unit.is_rate else ""
            raise table.error(
                None,
                f"{header!r} names no unit, and {line[:80]!r} may mean that it is in {other}. "
                f"Name the unit in the header{or_argument}.",
            )
        unit = evolve(unit, currencies=unit.currencies or other.currencies)
    return unit


def _stated(text: str) -> list[Unit]:
    """The units in some text, but for that of an amount such as "a levy of 2.05 ct/kWh"."""
    return units.units_in(_AMOUNT.sub(" ", units.plain(text)))


def merged(named: Iterable[Unit]) -> Unit:
    """Each part from the first unit that names it."""
    listed = list(named)
    physical = next((unit for unit in listed if unit.mega), Unit())
    money = next((unit for unit in [physical, *listed] if unit.money), Unit())
    currencies = next(
        (unit.currencies for unit in [money, *listed] if unit.currencies), frozenset()
    )
    return Unit(
        physical.mega,
        physical.is_power,
        money.money,
        currencies,
        physical.is_rate or bool(money.money),
    )


def price_unit(named: Unit, header: str, values: Array, asked: str | None, error: Complain) -> Unit:
    """The unit of some prices: the argument's, or the file's if that leaves no doubt."""
    remedy = "Name the unit in the file, or pass unit='MWh', 'kWh' or 'ct/kWh'."
    if asked is not None:
        unit = _asked(asked, PRICE_UNITS)
        unit = Unit(unit.mega, False, unit.money or 1, unit.currencies or named.currencies, True)
        if named.mega and (named.mega, named.money or unit.money) != (unit.mega, unit.money):
            log.warning("%s", error(f"{header!r} is read as {unit}, as asked, and not as {named}."))
        return unit
    is_priced = named.is_rate or named.money or PRICE_WORDS.search(units.plain(header))
    if not is_priced and (named.mega or _LOAD_WORDS.search(units.plain(header))):
        raise error(f"{header!r} looks like a meter's readings. If they are prices, pass unit=.")
    if named.is_power:
        raise error(f"{header!r} is per unit of power, not of energy. {remedy}")
    sizes = np.abs(values[np.isfinite(values) & (values != 0)])
    usual = float(np.median(sizes)) if len(sizes) else None
    if not named.mega and usual and (usual < _PER_KWH or (named.money or 1) < 1):
        raise error(
            f"{header!r} names no unit of energy, and {usual:.4g} is hardly per MWh. {remedy}"
        )
    if named.mega and named.mega < 1 and not named.money and usual and usual > _CENTS:
        raise error(f"{header!r} names no currency, and {usual:.4g} a kWh may be cents. {remedy}")
    unit = Unit(named.mega or 1, False, named.money or 1, named.currencies, True)
    if (
        usual
        and named.currencies & _MAJOR_CURRENCIES
        and usual * per_mwh(unit) > _HIGHEST_USUAL_PRICE
    ):
        log.warning(
            "%s",
            error(f"{header!r} comes to {usual * per_mwh(unit):,.0f} a MWh. Check its unit."),
        )
    return unit


def per_mwh(unit: Unit) -> float:
    return round((unit.money or 1) / (unit.mega or 1), 12)


def load_unit(named: Unit, header: str, asked: str | None, error: Complain) -> Unit:
    if asked is not None:
        unit = _asked(asked, LOAD_UNITS)
        agrees = (named.mega, named.is_power) == (unit.mega, unit.is_power) and not named.is_rate
        if named.mega and not agrees:
            log.warning("%s", error(f"{header!r} is read as {unit}, as asked, and not as {named}."))
        return unit
    if named.is_rate or named.money:
        raise error(
            f"{header!r} looks like money, not like a meter's readings. If they are, pass unit=."
        )
    if not named.mega:
        raise error(f"{header!r} names no unit. Pass unit=, such as 'kWh' or 'kW'.")
    return named


def _asked(text: str, choices: tuple[str, ...]) -> Unit:
    unit = units.named(text) if isinstance(text, str) else Unit()
    is_wrong = unit.is_power if choices == PRICE_UNITS else unit.money
    if (
        not unit.mega
        or is_wrong
        or re.search(r"[^\W\d]", units.without_units(text).replace("w", ""))
    ):
        raise InputError(f"unit cannot be {text!r}. {suggest(text, choices)}")
    return unit
