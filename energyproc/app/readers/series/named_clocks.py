"""The clock that a header, a title or a comment names."""

import re
import unicodedata
from collections.abc import Iterable
from datetime import datetime, timedelta

from attrs import frozen

from energyproc.domain.time.calendar import zone
from energyproc.errors import InputError

Offsets = tuple[float, float]
"""The hours ahead of UTC on standard time and on summer time."""

_REGIONS = {
    "Europe/Brussels": "CET CEST MEZ MESZ HNEC HAEC SEČ SELČ|central europe|mitteleuropäische",
    "Europe/Athens": "EET EEST OEZ OESZ|eastern europe|osteuropäische",
    "Europe/Lisbon": "WET WEZ WESZ|western europe|westeuropäische",
    "Europe/London": "BST|british summer|uk local|uk clock|uk|london",
    "Europe/Moscow": "MSK МСК|moscow",
    "Asia/Tokyo": "JST|japan",
    "Asia/Seoul": "KST|korea",
    "Australia/Brisbane": "AEST|nem",
    "Australia/Sydney": "AEDT|sydney",
    "Australia/Perth": "AWST|perth",
    "Pacific/Auckland": "NZST NZDT|new zealand",
    "America/New_York": "EST EDT EPT|eastern",
    "America/Chicago": "CST CDT CPT|central",
    "America/Denver": "MST MDT MPT|mountain",
    "America/Los_Angeles": "PST PDT PPT|pacific",
}
_ABBREVIATIONS = {
    short: tz for tz, names in _REGIONS.items() for short in names.partition("|")[0].split()
}
_ALSO_WORDS = {"WET", "EST", "PPT"}
"""These name a clock only in capitals."""
_SPELT = {
    tz: re.compile(
        rf"(?<!australian )\b(?:{names.partition('|')[2]})(?:an)? "
        r"(?:(?:standard|summer|daylight|prevailing) )?(?:time|(?:sommer)?zeit)\b"
    )
    for tz, names in _REGIONS.items()
}
_ODD_OFFSETS = {
    4.5: "Asia/Kabul",
    5.5: "Asia/Kolkata",
    5.75: "Asia/Kathmandu",
    6.5: "Asia/Yangon",
    9.5: "Australia/Darwin",
}
_UNIVERSAL = re.compile(
    r"(?:utc(?![a-z])|\butc|\bgmt(?![a-z])|\bzulu\b|universal time|greenwich mean|\bweltzeit\b)"
    r"(?: ?\(?([+-]) ?(\d\d?)(?:[:.]?(\d\d)|[.,](5))?(?![\d.-]*\d))?"
    r"(?: ?h? ?/ ?\+?(-?\d\d?)\b)?"
)
_ZONE_NAME = re.compile(
    r"\b(?:Africa|America|Asia|Atlantic|Australia|Europe|Pacific|US|Etc)(?:/[A-Za-z_]+(?:[+-]\d+)?)+"
)
_NO_SUMMER_TIME = re.compile(
    r"\b(?:no|not? \w+ for|without|ohne|keine|sans|senza|sin|geen|zonder) (?:dst|daylight|summer"
    r"|sommerzeit|zeitumstellung|heure d.été|ora legale|horario de verano|zomertijd)"
    r"|(?:local|on|in|\(|^) ?standard time|\bwinter ?(?:time|zeit|tijd)|normal(?:zeit|tid)"
    r"|ora solare|heure d.hiver|horario de invierno"
)
_SUMMER_TIME = re.compile(
    r"\bdst\b|daylight|summer ?time|sommer|zomertijd|ora legale|heure d.été|horario de verano"
)
LOCAL = re.compile(r"\blo[ck]aa?l|ortszeit|wall.?clock", re.IGNORECASE)


@frozen
class Clock:
    """What some words say of a clock.

    Attributes:
        words: As the file has them.
        tz: The zone that they most likely mean, if they settle it.
        fits: The offsets of every zone that they could mean.
    """

    words: str
    tz: str | None
    fits: frozenset[Offsets]


def offsets(tz: str) -> Offsets:
    january, july = (zone(tz).utcoffset(datetime(2024, month, 15)) for month in (1, 7))
    hours = [(offset or timedelta()) / timedelta(hours=1) for offset in (january, july)]
    return min(hours), max(hours)


def fixed(hours: float) -> str | None:
    """The zone that is always so many hours ahead of UTC."""
    if hours == 0:
        return "UTC"
    if hours == int(hours) and -12 <= hours <= 14:
        return f"Etc/GMT{-int(hours):+d}"
    return _ODD_OFFSETS.get(hours)


def is_standard_time(text: str) -> bool:
    """Whether some text says that the clock does not change in summer."""
    plain = _spaced(text).casefold()
    return bool(_NO_SUMMER_TIME.search(plain)) and not _SUMMER_TIME.search(
        _NO_SUMMER_TIME.sub("", plain)
    )


def clock_in(text: str) -> Clock | None:
    """The clock that one header or one line names."""
    words, spaced = " ".join(text.split())[:80], _spaced(_ZONE_NAME.sub(" ", text))
    regions, ahead = _regions(text, spaced), _hours_ahead(spaced.casefold())
    if not regions and not ahead:
        return None
    if not regions:
        return _by_offset(words, spaced, ahead)

    if {"Australia/Brisbane", "Australia/Sydney"} <= set(regions):  # "AEST/AEDT"
        regions.remove("Australia/Brisbane")
    standard, summer = offsets(regions[0])
    meanings = {offsets(tz) for tz in regions}
    meanings |= {(hours, hours) for hours in ahead if hours not in (standard, summer)}
    if len(meanings) > 1:
        return Clock(words, None, frozenset(meanings))
    if is_standard_time(text):
        return Clock(words, fixed(standard), frozenset({(standard, standard)}))
    # "CET" and "EST" are written both for the region's clock and for one that never changes.
    fits = {(standard, summer), (standard, standard), (summer, summer)}
    if re.search(r"\bCST\b", spaced):
        fits.add((8, 8))  # China's
    is_open = re.search(r"\b[ECMP]ST\b(?! ?/)|standard time", spaced, re.IGNORECASE)
    return Clock(words, None if is_open and standard < 0 else regions[0], frozenset(fits))


def agreed(clocks: Iterable[Clock]) -> Clock | None:
    """What several lines say together. Where they disagree, none of them settles the zone."""
    if not (listed := list(dict.fromkeys(clocks))):
        return None
    words = "; ".join(clock.words for clock in listed[:3])
    if shared := frozenset.intersection(*(clock.fits for clock in listed)):
        zones = (clock.tz for clock in listed if clock.tz and offsets(clock.tz) in shared)
        return Clock(words, next(zones, None), shared)
    every = {pair for clock in listed for pair in clock.fits}
    lowest, highest = min(min(every)), max(max(every))
    if highest - lowest == 1:  # one clock, in winter and in summer
        every = {(lowest, highest)}
    return Clock(words, None, frozenset(every))


def _spaced(text: str) -> str:
    """With "HourUTC" and "UTCTime" as two words, and every dash a minus."""
    text = re.sub("[\u2010-\u2015\u2212]", "-", unicodedata.normalize("NFKC", text))
    return re.sub(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z]{3})(?=[A-Z][a-z])|[_\s]+", " ", text)


def _regions(text: str, spaced: str) -> list[str]:
    found = [name for name in _ZONE_NAME.findall(text) if _is_zone(name)]
    for word in re.findall(r"[^\W\d]+", spaced):
        if word.upper() in _ABBREVIATIONS and (word.isupper() or word.upper() not in _ALSO_WORDS):
            found.append(_ABBREVIATIONS[word.upper()])
    found += [tz for tz, spelt in _SPELT.items() if spelt.search(spaced.casefold())]
    return list(dict.fromkeys(found))


def _is_zone(name: str) -> bool:
    try:
        zone(name)
    except InputError:
        return False
    return True


def _hours_ahead(text: str) -> list[float]:
    """Every offset from UTC in some text. "UTC" alone is 0, and "UTC+1/+2" has two."""
    found = []
    for sign, hours, minutes, half, second in _UNIVERSAL.findall(text):
        size = int(hours or 0) + int(minutes or 0) / 60 + 0.5 * bool(half)
        found.append(-size if sign == "-" else size)
        if sign and second:
            found.append(int(second))
    return sorted(set(found))


def _by_offset(words: str, spaced: str, ahead: list[float]) -> Clock:
    first, last = ahead[0], ahead[-1]
    if len(ahead) > 1:
        fits = {(first, last)} if last - first == 1 else {(hours, hours) for hours in ahead}
        return Clock(words, None, frozenset(fits))
    # Windows writes "(UTC+01:00) Amsterdam, Berlin" for a clock with summer time.
    is_windows = re.search(r"\((UTC|GMT)[+-]\d\d:\d\d\) [A-Z]", spaced)
    may_change = is_windows or LOCAL.search(spaced) or _SUMMER_TIME.search(spaced.casefold())
    if may_change and not is_standard_time(spaced):
        fits = {(first, first), (first, first + 1), (first - 1, first)}
        return Clock(words, None, frozenset(fits))
    return Clock(words, fixed(first), frozenset({(first, first)}))
