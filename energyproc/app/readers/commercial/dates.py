"""Days and spans of months, as offers write them."""

import datetime as dt
import re
from contextlib import suppress
from functools import lru_cache

import numpy as np

from energyproc.app.readers.tables.vocabulary import unaccented
from energyproc.domain.time import deliveries
from energyproc.domain.time.calendar import MOST_MONTHS
from energyproc.domain.time.spans import ONE_DAY, ONE_MONTH
from energyproc.errors import InputError

DATE = re.compile(
    r"(?<!\d)(?:(\d{4})[-/.](\d\d?)[-/.](\d\d?)|(\d\d?)[-/.](\d\d?)[-/.](\d{4}|\d\d)"
    r"|(\d\d?)(?:st|nd|rd|th|er|\.)?[ -](?:de )?([^\W\d]{3,12})\.?[ -](?:de )?(\d{4}|\d\d)"
    r"|([^\W\d]{3,12})\.? (\d\d?),? (\d{4}))(?!\d)"
)
_MIDNIGHT = re.compile(r"[ t]00:00(?::00)?|(?<=\d) ?r\.")
_FROM = re.compile(r"^(?:from|vom|von|dal|du|del|desde|van|od|fran)\s+")
_TO = re.compile(
    r"\s*(?:--|[-\u2010-\u2015/]|\.\.|\bt/m\b"
    r"|\b(?:to|until|bis|al|au|a|hasta|tot(?: en met)?|do|till)\b)\s*"
)
_LONGEST = 80
_OTHER_MONTHS = (
    "januari styczen stycznia",
    "februari luty lutego",
    "maart mrt marzec marca",
    "kwiecien kwietnia",
    "mei maj maja",
    "czerwiec czerwca",
    "lipiec lipca",
    "augustus augusti sierpien sierpnia",
    "wrzesien wrzesnia",
    "pazdziernik pazdziernika",
    "listopad listopada",
    "grudzien grudnia",
)


def month_number(name: str) -> int | None:
    others = (n for n, names in enumerate(_OTHER_MONTHS, 1) if unaccented(name) in names.split())
    return deliveries.month_number(name) or next(others, None)


def days(text: str) -> list[dt.date]:
    """What a date could mean: none, one, or two for 01/02/2027, with the day first in the first."""
    if not (match := DATE.fullmatch(text.strip())):
        return []
    first, second, third = (part for part in match.groups() if part)
    if match[1]:  # the year comes first
        readings = [(first, second, third)]
    elif match[10]:  # the name of the month comes first
        readings = [(third, first, second)]
    else:
        readings = [(third, second, first)]
        if "/" in text:  # the month may come first, as in America
            readings.append((third, first, second))
    found = []
    for year, month, day in readings:
        number = int(month) if month.isdigit() else month_number(month) or 0
        with suppress(ValueError):
            full_year = 2000 + int(year) if len(year) == 2 else int(year)
            found.append(dt.date(full_year, number, int(day)))
    return list(dict.fromkeys(found))


def written_in(text: str) -> list[str]:
    """The dates within some text."""
    return [match[0] for match in DATE.finditer(text) if days(match[0])]


def without_dates(text: str) -> str:
    return DATE.sub(lambda match: " " if days(match[0]) else match[0], text)


@lru_cache(maxsize=1024)
def months(delivery: str) -> tuple[str, ...]:
    """The months of "Cal-27", "2027-2029" or "01.01.2027 - 30.06.2027"; none for other text."""
    if named := deliveries.months(delivery):
        return tuple(named)
    text = _FROM.sub("", _plain(delivery))
    if len(text) > _LONGEST:
        return ()
    for dash in _TO.finditer(text):
        start, end = text[: dash.start()], text[dash.end() :]
        if month_number(start.rstrip(".")) and (year := re.search(r"\d+$", end)):
            start = f"{start} {year[0]}"  # as in "Jan-Jun 2027"
        if _is_time(start) and _is_time(end):
            return between(start, end)
    return ()


def between(start: str, end: str) -> tuple[str, ...]:
    """The months from one day, month or year to another, both included."""
    start, end = _plain(start), _plain(end)
    spans = {
        (first, last)
        for first in _first_months(start)
        for last in _last_months(end, first)
        if 0 <= (last - first).astype(int) < MOST_MONTHS
    }
    if len(spans) != 1:
        raise InputError(
            f"{start!r} to {end!r} is no clear span of whole months. Give the first day of a "
            "month and the last day of one, like 2027-01-01 to 2027-12-31."
        )
    first, last = spans.pop()
    return tuple(map(str, np.arange(first, last + ONE_MONTH, ONE_MONTH)))


def lasting(start: str, duration: str, header: str) -> tuple[str, ...]:
    """The months of a duration such as "24 months", whose unit may be in its header."""
    firsts, count = _first_months(_plain(start)), re.fullmatch(r"(\d{1,3})\s*(\D*)", duration)
    unit = unaccented(count[2] or header) if count else ""
    in_months = re.search(r"\b(?:month|monat|mes[ie]|mois|maand|mnd|mies|man)", unit)
    in_years = re.search(r"\b(?:year|yr|jahr|ann[io]|ans?\b|anos?\b|jaar|jaren|lat|rok|ar\b)", unit)
    if len(firsts) != 1 or not count or not int(count[1]) or bool(in_months) == bool(in_years):
        raise InputError(
            f"{duration!r} from {start!r} is no clear delivery. Give a column 'start' with the "
            "first day of a month, and a duration like '24 months'."
        )
    length = min(int(count[1]) * (12 if in_years else 1), MOST_MONTHS)
    return tuple(map(str, firsts[0] + np.arange(length) * ONE_MONTH))


def _plain(text: str) -> str:
    return _MIDNIGHT.sub("", text.casefold()).strip()


def _is_time(text: str) -> bool:
    return bool(DATE.fullmatch(text) or deliveries.months(text))


def _first_months(start: str) -> list[np.datetime64]:
    if dates := days(start):
        return [np.datetime64(day, "M") for day in dates if day.day == 1]
    return [np.datetime64(month) for month in deliveries.months(start)[:1]]


def _last_months(end: str, first: np.datetime64) -> list[np.datetime64]:
    """The months that an end date could close.

    The first day of a month counts as an exclusive end only after whole years. Anywhere else it
    may be how a spreadsheet stores "Dec-27".
    """
    if not (dates := days(end)):
        return [np.datetime64(month) for month in deliveries.months(end)[-1:]]
    found: list[np.datetime64] = []
    for day in dates:
        month = np.datetime64(day, "M")
        if (np.datetime64(day) + ONE_DAY).astype("datetime64[M]") > month:
            found.append(month)
        elif day.day == 1 and (month - first).astype(int) % 12 == 0:
            found.append(month - ONE_MONTH)
    return found
