"""Prices by a supplier's own bands: for the horizon's cells where they fit, else `TimeOfUse`."""

from collections.abc import Collection, Mapping
from functools import lru_cache

import numpy as np
from attrs import evolve

from energyproc._arrays import Array, Index, Mask
from energyproc.app.readers.commercial.band_hours import EXAMPLE, BandHours
from energyproc.domain.sources.time_of_use import TimeOfUse
from energyproc.domain.time.calendar import Calendar
from energyproc.domain.time.horizon import Horizon, calendar_of
from energyproc.domain.time.spans import HOUR
from energyproc.domain.time.steps import Steps
from energyproc.domain.time.tariffs import DAYS, WORKDAYS, Tariff, TariffRule
from energyproc.errors import InputError

DAY_AND_NIGHT = frozenset({"high", "low"})
FRENCH = frozenset({"hph", "hch", "hpe", "hce"})
_SPANISH = frozenset(f"P{number}" for number in range(1, 7))
_FRENCH_WINTER = (11, 12, 1, 2, 3)
_COUNTRIES = dict(
    pair.split(":")
    for pair in "Berlin:DE Vienna:AT Zurich:CH Paris:FR Rome:IT Madrid:ES Lisbon:PT London:GB "  # noqa: SIM905
    "Dublin:IE Amsterdam:NL Brussels:BE Warsaw:PL Prague:CZ Stockholm:SE Oslo:NO Copenhagen:DK "
    "Helsinki:FI".split()
)
REMEDY = f"Add a column 'HT hours' with the hours of the day's band, like '{EXAMPLE}'."


def tariff_for(bands: Collection[str], hours: BandHours, horizon: Horizon) -> Tariff:
    """The tariff whose blocks are these bands: by law, or by the hours that the supplier gives."""
    named, tz = set(bands), calendar_of(horizon).tz
    if named == {"F1", "F2", "F3"}:
        return Tariff.named("italy")
    if named == {"F1", "F23"}:
        italy = Tariff.named("italy")
        return evolve(italy, name="italy, F1 and F23", rules=[italy.rules[0], TariffRule("F23")])
    if named == _SPANISH and tz == "Europe/Madrid":
        return _spanish()
    if named not in (DAY_AND_NIGHT, FRENCH):
        raise InputError(
            f"has prices for the bands {', '.join(sorted(named))}, which make no known tariff. "
            "Give a price for every band, or give the horizon a tariff with these blocks."
        )
    if not hours.rules:
        raise InputError(f"has prices by the time of day, but not their hours. {REMEDY}")
    two = _two_bands(hours, tz)
    return two if named == DAY_AND_NIGHT else _french(two)


def price_by(tariff: Tariff, prices: Mapping[str, Array], horizon: Horizon) -> Array | TimeOfUse:
    """From each band's prices by period."""
    table = np.column_stack([prices[band] for band in tariff.blocks])
    if (bands := _band_of_cells(tariff, calendar_of(horizon))) is not None:
        return np.take_along_axis(table, bands, axis=1)
    columns = zip(tariff.blocks, table.T, strict=True)
    return TimeOfUse(
        tariff, {band: own.tolist() if np.ptp(own) else own[0] for band, own in columns}
    )


def band_name(band: str) -> str:
    return f"the {band} band" if band in DAY_AND_NIGHT else band.upper()


def described(tariff: Tariff) -> str:
    """When each band applies, in words."""
    if tariff.name != "own":
        return f"by the tariff {tariff.name!r}"
    *first, last = tariff.rules
    parts = [
        *(f"{band_name(rule.block)} is {_when(rule)}" for rule in first),
        f"{band_name(last.block)} is the rest",
    ]
    holidays = (
        f", with the public holidays of {tariff.holidays[0]} as no weekday"
        if tariff.holidays
        else ""
    )
    return ", ".join(parts) + holidays


def _when(rule: TariffRule) -> str:
    days = {DAYS: "every day", WORKDAYS: "Monday to Friday"}.get(rule.days)
    is_seasonal = len(rule.months) < 12
    months = f" in the months {', '.join(map(str, rule.months))}" if is_seasonal else ""
    if rule.between is None and rule.days == DAYS:
        return f"the rest{months}"
    return f"{days or '/'.join(rule.days).title()} {rule.between or 'all day'}{months}"


def _two_bands(hours: BandHours, tz: str) -> Tariff:
    high, low = ([r for r in dict.fromkeys(hours.rules) if r.block == b] for b in ("high", "low"))
    if high and low and not (_covered(high) ^ _covered(low)).all():
        raise InputError(f"has hours for its two bands that overlap or leave a gap. {REMEDY}")
    holidays = []
    rules = high or low
    if hours.has_holidays:
        if (country := _COUNTRIES.get(tz.removeprefix("Europe/"))) is None:
            raise InputError(
                f"has hours that depend on holidays, which {tz} does not tell. {REMEDY}"
            )
        holidays = [country]
        rules = [
            evolve(rule, days=[day for day in rule.days if day != "holiday"]) for rule in rules
        ]
        if not high:
            rules.append(TariffRule("low", "holiday"))
    return Tariff("own", [*rules, TariffRule("low" if high else "high")], holidays)


def _covered(rules: list[TariffRule]) -> Mask:
    """Which quarter-hours of a year, without holidays, some rules cover."""
    import pandas as pd

    clock = pd.date_range("2027-01-01", "2027-12-31", freq="15min")
    return np.asarray(Tariff("own", [*rules, TariffRule("other")]).classify(clock) == 0)


def _french(two: Tariff) -> Tariff:
    """Heures pleines and heures creuses, each in the network tariff's winter and its summer."""
    winter, summer = {"high": "hph", "low": "hch"}, {"high": "hpe", "low": "hce"}
    if any(len(rule.months) < 12 for rule in two.rules):
        raise InputError(f"has hours that differ by season. {REMEDY}")
    rules = [evolve(rule, block=winter[rule.block], months=_FRENCH_WINTER) for rule in two.rules]
    return evolve(two, rules=rules + [evolve(rule, block=summer[rule.block]) for rule in two.rules])


def _spanish() -> Tariff:
    """The six periods of the mainland's access tariffs, from the CNMC's Circular 3/2020.

    Its article 7 counts 6 January, and the national holidays that can neither move nor be replaced.
    """
    seasons = ((1, 2, 7, 12), (3, 11), (6, 8, 9), (4, 5, 10))
    dearest = [*range(9, 14), *range(18, 22)]
    rules = [
        TariffRule(f"P{first + step}", WORKDAYS, hours, months)
        for first, months in enumerate(seasons, 1)
        for step, hours in enumerate((dearest, list(range(8, 24))))
    ]
    holidays = "01-01 01-06 05-01 08-15 10-12 11-01 12-06 12-08 12-25"
    return Tariff("Spain's mainland, P1 to P6", [*rules, TariffRule("P6")], holidays.split())


@lru_cache(maxsize=64)
def _band_of_cells(tariff: Tariff, calendar: Calendar) -> Index | None:
    """(period, block), the band that each cell lies in; `None` if one lies in several."""
    steps = Steps.of(calendar, HOUR // 4)
    band = tariff.classify(steps.times.tz_convert(tariff.tz or calendar.tz).tz_localize(None))
    cell = steps.in_time(steps.cell)
    found = np.zeros(calendar.months * len(calendar.tariff.blocks), np.intp)
    found[cell] = band
    return found.reshape(calendar.months, -1) if (found[cell] == band).all() else None
