"""Time-of-use tariffs: which block each hour of the local clock belongs to."""

import datetime as dt
import re
from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

import numpy as np
from attrs import field, frozen

from energyproc._arrays import Index, Mask
from energyproc._pickles import public
from energyproc._registry import registry
from energyproc.domain import checks
from energyproc.domain.value import extended, plain
from energyproc.errors import InputError, suggest
from energyproc.hookspecs import hookimpl

if TYPE_CHECKING:
    import pandas as pd

DAYS = ("mon", "tue", "wed", "thu", "fri", "sat", "sun", "holiday")
WORKDAYS = DAYS[:5]
PEAK_HOURS = range(8, 20)
_MINUTES_IN_DAY = 24 * 60


def _values(values: Any) -> tuple[Any, ...]:
    many = isinstance(values, Iterable) and not isinstance(values, str)
    return tuple(map(plain, values if many else [values]))


def _days(days: str | Iterable[str]) -> tuple[str, ...]:
    return _values(days)


def _whole_numbers(numbers: int | np.integer | Iterable[int | np.integer]) -> tuple[int, ...]:
    return _values(numbers)


def _among(values: tuple[object, ...], what: str, allowed: Iterable[object]) -> None:
    for value in values:
        if checks.holds_flags(value) or value not in allowed:
            raise InputError(f"{what} cannot be {value!r}. {suggest(value, map(str, allowed))}")


def _minutes(between: object, what: str = "between") -> tuple[int, int]:
    """The start and the end of a span like "00:30-07:30", in minutes after midnight."""
    found = re.fullmatch(
        r"\s*(\d\d?):(00|15|30|45)\s*(?:-|to)\s*(\d\d?):(00|15|30|45)\s*", str(between)
    )
    if found:
        start = 60 * int(found[1]) + int(found[2])
        end = 60 * int(found[3]) + int(found[4])
        if start != end and max(start, end) <= _MINUTES_IN_DAY:
            return start, end
    raise InputError(f"{what} must be two quarter-hours like '00:30-07:30', not {between!r}.")


@public
@extended
@frozen
class TariffRule:
    """The hours that belong to a block. Each condition defaults to all.

    Args:
        block: The block's label.
        days: Among `"mon"` to `"sun"`, and `"holiday"`. A holiday is no day of the week.
        hours: The hours' starts, 0 to 23: `range(8, 19)` is 08:00 to 19:00.
        months: Among 1 to 12.
        between: Times on the quarter-hour, such as "00:30-07:30". They may pass midnight.
    """

    block: str = field(validator=checks.is_name)
    days: tuple[str, ...] = field(
        default=DAYS, converter=_days, validator=checks.validator(_among, allowed=DAYS)
    )
    hours: tuple[int, ...] = field(
        default=range(24),
        converter=_whole_numbers,
        validator=checks.validator(_among, allowed=range(24)),
    )
    months: tuple[int, ...] = field(
        default=range(1, 13),
        converter=_whole_numbers,
        validator=checks.validator(_among, allowed=range(1, 13)),
    )
    between: str | None = field(default=None, validator=checks.validator(_minutes, optional=True))


def _is_between(rule: TariffRule, minute: Index) -> Mask:
    start, end = _minutes(rule.between or "00:00-24:00")
    length = (end - start) % _MINUTES_IN_DAY or _MINUTES_IN_DAY  # it may pass midnight
    since_start = (minute - start) % _MINUTES_IN_DAY
    return since_start < length


def _rules(rules: TariffRule | Iterable[TariffRule]) -> tuple[TariffRule, ...]:
    return _values(rules)


def _holidays(days: str | dt.date | Iterable[str | dt.date]) -> tuple[str, ...]:
    return tuple(
        day.strftime("%Y-%m-%d") if isinstance(day, dt.date) else day for day in _values(days)
    )


@public
@frozen
class Tariff:
    """Named rules, of which the first that matches an hour gives its block.

    Args:
        name: What `Horizon.monthly` calls it, once a plugin offers it.
        rules: They must cover every hour, so the last is usually `TariffRule("other")`.
        holidays: Each is `"12-25"` for every year, `"2027-10-04"` or a date for one year,
            `"easter+1"` for a day counted from Easter Sunday, or a country's code such as `"DE"`
            or `"DE-BY"` for its public holidays.
        tz: The clock that the rules are meant for, if there is only one.

    Example:
        ```python
        rules = [ep.TariffRule("night", between="22:00-06:00"), ep.TariffRule("day")]
        horizon = ep.Horizon.monthly("2027-01", 1, ep.Tariff("two rates", rules), tz="UTC")
        assert horizon.hours.tolist() == [[31 * 8, 31 * 16]]
        ```
    """

    name: str = field(validator=checks.is_name)
    rules: tuple[TariffRule, ...] = field(converter=_rules)
    holidays: tuple[str, ...] = field(default=(), converter=_holidays)
    tz: str | None = None

    def __attrs_post_init__(self) -> None:
        for rule in self.rules or [None]:  # no rules at all get the same message
            checks.instance(
                rule, f"{checks.owner(self)}: each rule", TariffRule, "TariffRule('F1')"
            )

    @staticmethod
    def named(name: str) -> "Tariff":
        """Look up a tariff that is built in, or that a plugin offers.

        Args:
            name: Such as `"italy"`, `"peak"`, `"flat"` or `"hourly"`.

        Returns:
            The tariff of that name.
        """
        known: dict[str, Tariff] = registry.named("tariffs")
        if not isinstance(name, str) or name not in known:
            raise InputError(f"There is no tariff {name!r}. {suggest(name, known)}")
        return known[name]

    @property
    def blocks(self) -> tuple[str, ...]:
        """The labels of the blocks, in the order of their first rules."""
        return tuple(dict.fromkeys(rule.block for rule in self.rules))

    def with_holidays(self, *days: str | dt.date) -> "Tariff":
        """The same tariff with further holidays.

        Args:
            *days: Each is written as for the argument `holidays`.

        Returns:
            A new tariff.
        """
        return Tariff(self.name, self.rules, self.holidays + _holidays(days), self.tz)

    def classify(self, clock: "pd.DatetimeIndex") -> Index:
        """Find the block that each of some times belongs to.

        Args:
            clock: Times on the local clock, without a time zone.

        Returns:
            For each time, the index of its block in `blocks`.
        """
        day = np.where(self._is_holiday(clock), DAYS.index("holiday"), clock.day_of_week)
        hour, month = clock.hour.to_numpy(), clock.month.to_numpy()
        minute = 60 * hour + clock.minute.to_numpy()
        matches = [
            np.isin(DAYS, rule.days)[day]
            & np.isin(hour, rule.hours)
            & np.isin(month, rule.months)
            & _is_between(rule, minute)
            for rule in self.rules
        ]
        block = np.select(matches, [self.blocks.index(rule.block) for rule in self.rules], -1)
        if (block < 0).any():
            first = clock[int(block.argmin())]
            raise InputError(
                f"{checks.owner(self)}: no rule covers {first:%A %Y-%m-%d %H:%M}. "
                "End the rules with one that has no conditions."
            )
        return block

    def _is_holiday(self, clock: "pd.DatetimeIndex") -> Mask:
        years = sorted(set(clock.year))
        try:
            days = [date for day in self.holidays for date in _dates(day, years)]
        except InputError:
            raise
        except (ValueError, TypeError, AttributeError, NotImplementedError) as error:
            raise InputError(
                f"{checks.owner(self)}: a holiday is not understood ({error}). "
                "Write '12-25', '2027-10-04', 'easter+1' or a country's code."
            ) from None
        return np.isin(clock.to_numpy().astype("datetime64[D]"), np.array(days, "datetime64[D]"))


def peak_rule(peak_hours: str | None) -> TariffRule:
    """An exchange's peak, which is on weekdays and knows no holidays."""
    if peak_hours is None:
        return TariffRule("peak", WORKDAYS, PEAK_HOURS)
    start, end = _minutes(peak_hours, "peak_hours")
    if start % 60 or end % 60 or start > end:
        raise InputError(
            f"peak_hours must be whole hours of one day, like '07:00-19:00', not {peak_hours!r}."
        )
    return TariffRule("peak", WORKDAYS, range(start // 60, end // 60))


def with_peak(tariff: Tariff, peak: TariffRule) -> Tariff:
    """The tariff "peak" with an exchange's own hours. Any other tariff stays as it is."""
    if tariff.name != "peak" or tariff.rules != _peak_and_offpeak(peak_rule(None)):
        return tariff
    return Tariff(tariff.name, _peak_and_offpeak(peak), tariff.holidays, tariff.tz)


def _peak_and_offpeak(peak: TariffRule) -> tuple[TariffRule, ...]:
    return peak, TariffRule("offpeak")


def _dates(day: str, years: list[int]) -> list[dt.date]:
    if day.startswith("easter"):
        from dateutil.easter import easter

        return [easter(year) + dt.timedelta(int(day.removeprefix("easter") or 0)) for year in years]
    if day[:1].isalpha():
        import holidays

        country, _, region = day.partition("-")
        known = holidays.country_holidays(country, subdiv=region or None, years=years)
        if unknown := [year for year in years if not known.start_year <= year <= known.end_year]:
            raise InputError(
                f"The holidays of {day} are known for {known.start_year} to {known.end_year}, not "
                f"for {unknown[0]}. List them as dates, such as '12-25' and 'easter+1'."
            )
        return list(known)
    if len(day) == len("12-25"):
        return [dt.date.fromisoformat(f"{year}-{day}") for year in years]
    return [dt.date.fromisoformat(day)]


@hookimpl
def energyproc_tariffs() -> list[Tariff]:
    # The regulator's resolution 181/06 fixes these eleven, whatever else is a national holiday.
    italian = "01-01 01-06 easter+1 04-25 05-01 06-02 08-15 11-01 12-08 12-25 12-26"
    bands = [
        TariffRule("F1", WORKDAYS, range(8, 19)),
        TariffRule("F2", (*WORKDAYS, "sat"), range(7, 23)),
        TariffRule("F3"),
    ]
    return [
        Tariff("italy", bands, italian.split(), "Europe/Rome"),
        Tariff("peak", _peak_and_offpeak(peak_rule(None))),
        Tariff("flat", [TariffRule("base")]),
        Tariff("hourly", [TariffRule(f"{hour:02}", hours=hour) for hour in range(24)]),
    ]
