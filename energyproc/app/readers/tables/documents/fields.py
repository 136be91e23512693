"""Named fields, from JSON or Parquet, as the rows of a plain table."""

import logging
import math
import re
from typing import Any

from energyproc.app.readers.tables import numbers
from energyproc.app.readers.tables.documents import field_times, field_units
from energyproc.app.readers.tables.documents.field_names import Columns, Facts, spaced
from energyproc.domain.time.calendar import zone
from energyproc.errors import InputError
from energyproc.hookspecs import Rows

log = logging.getLogger(__name__)

_ID = re.compile(r"\b(id|meter|mpan|pod|ean|serial)$")
_ZONE = re.compile(r"\b(time ?zone|tz)( name| id)?$|\b(utc|gmt|tz|zone) offset")
_KIND = re.compile(r"\b(commodity|fuel|medium|direction|flow|channel|obis|type)$")
_ENDS = re.compile(r"(stamp|label|time)s?\b.*\b(end|ending|right)\b|(hour|interval|period).ending")
_SHARE = re.compile(r"percent(age)?")
_NEXT_PAGE = re.compile(r"(links |paging |pagination )?next( page| url| cursor)?")
_MOST_TITLES, _LONGEST_TITLE = 100, 300


def rows_of(columns: Columns, facts: Facts, origin: str) -> Rows:
    """The facts as a title, then the headers, then a row for each entry."""
    columns = {name: v for name, v in columns.items() if not _SHARE.fullmatch(name)}
    count = len(next(iter(columns.values())))
    said = {key: value for key, value in facts.items() if _is_text(value)}
    are_ends = any(_ENDS.search(spaced(f"{key} {value[:300]}")) for key, value in said.items())
    columns = field_times.with_one_time(columns, _zone(columns, facts), are_ends)
    kinds = [key for key in said if _KIND.search(spaced(key)) and key not in columns][:10]
    columns = field_units.with_units(columns | {key: [said[key]] * count for key in kinds}, facts)
    if not field_units.names_energy(columns, said):
        log.warning("%s states no unit. Without unit=, prices are taken to be per MWh.", origin)
    if any(_NEXT_PAGE.fullmatch(spaced(key)) for key in said):
        log.warning("%s is one page of a longer answer. Give the other pages too.", origin)
    titles = [
        (f"{spaced(key)}: {spaced(value) if key == 'series' else value}"[:_LONGEST_TITLE],)
        for key, value in said.items()
        if not field_units.is_unit_name(key) and not _ZONE.search(spaced(key))
    ]
    return [*titles[:_MOST_TITLES], *plain_rows(columns)]


def plain_rows(columns: Columns) -> Rows:
    cells = (map(_cell, values) for values in columns.values())
    return [tuple(columns), *zip(*cells, strict=True)]


def is_telling(key: str, values: list[Any]) -> bool:
    """Whether a fact that differs between series is needed, unlike a day's date or its mean."""
    is_needed = _ID.search(spaced(key)) or _ZONE.search(spaced(key))
    return bool(is_needed) or field_units.is_scale_name(key) or any(map(_is_text, values))


def _is_text(value: Any) -> bool:
    if not isinstance(value, str) or not value:
        return False
    return not numbers.is_number(value[:100]) and not field_times.is_time("", value)


def _zone(columns: Columns, facts: Facts) -> str:
    """The clock that is stated for times that have none of their own."""
    given = {key: [value] for key, value in facts.items()} | columns
    stated = {
        re.sub(r"^(?=[+-]\d\d:)", "UTC", str(value)[:100])
        for name, values in given.items()
        if _ZONE.search(spaced(name))
        for value in set(values)
        if value not in (None, "")
    }
    if not stated or field_times.have_clock(columns):
        return ""
    # Beside a zone's name there is often its offset, at the time of the request.
    zones = {name for name in stated if "/" in name} or stated
    if len(zones) > 1 or not _is_zone(min(zones)):
        raise InputError(
            f"its times have no offset, and {sorted(zones)[:5]} is not one known time zone. Name "
            "one like 'Europe/Rome', or write each time like 2025-01-13T00:00+01:00."
        )
    return min(zones)


def _is_zone(name: str) -> bool:
    if re.fullmatch(r"(UTC|GMT)([+-]\d\d?(:\d\d)?)?|CES?T|EES?T|[ECMP][SDP]T|local", name, re.I):
        return True
    try:
        zone(name)
    except InputError:
        return False
    return True


def _cell(value: Any) -> str | float:
    if isinstance(value, float):
        return "" if math.isnan(value) else value
    return "" if value is None else str(value)
