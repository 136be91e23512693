"""MSCONS, the EDIFACT message in which network operators send a meter's readings.

LOC names a location, and LIN starts one of its channels, whose OBIS code is in PIA. Each QTY is a
value, and the DTM after it give its start and end. The codes are those of EDI@Energy.
"""

import datetime as dt
import logging
import re
from collections import Counter
from collections.abc import Iterator, Mapping
from functools import lru_cache
from pathlib import Path

from attrs import frozen

from energyproc.app.readers.tables.formats.edifact import Segment, segments
from energyproc.app.readers.tables.formats.encodings import decode, opening
from energyproc.errors import InputError
from energyproc.hookspecs import Rows, hookimpl

log = logging.getLogger(__name__)

_OPENING = re.compile(r"UNA[^\w\s]{2}[.,]|UNB\+|UNH\+")
_TRUE = ("220", "79")
_ESTIMATED = {"67": "substitutes", "Z18": "provisional"}
_UNUSABLE = {"20": "unusable", "Z30": "missing", "187": "forecasts", "201": "only proposals"}
_UNITS = {"KWH": "kWh", "MWH": "MWh", "GWH": "GWh", "WHR": "Wh", "KWT": "kW", "MAW": "MW"}
_OBIS = re.compile(r"(\d{1,3})-\d{1,3}:(\d{1,3})\.(\d{1,3})\.\d{1,3}")
_MEDIA = {4: "heat", 5: "cooling", 6: "heat", 7: "gas", 8: "water", 9: "water"}
_DIRECTIONS = {1: "import", 2: "export"}
_MEAN_POWER, _REGISTER, _ENERGY = (4, 5), 8, (9, 10, 29)
_TIME = re.compile(r"(\d{8})(\d{4}(?:\d\d)?)([+-]\d\d(?:\d\d)?|UTC|Z)?")
_NUMBER = re.compile(r"-?[0-9]{0,35}[.,]?[0-9]{1,35}")
_START, _END, _STEP = "163", "164", "672"
_HOUR = dt.timedelta(hours=1)


@frozen
class _Channel:
    """What holds for a run of values. `offset` is for times that have none of their own."""

    location: str
    code: str
    unit: str
    is_german: bool
    times: Mapping[str, Segment]
    offset: str


@frozen
class _Quantity:
    channel: _Channel
    place: int
    segment: Segment
    times: dict[str, Segment]


@hookimpl
def energyproc_read_table(path: Path, content: bytes) -> Mapping[str, Rows] | None:
    if not _OPENING.match(opening(content)):
        return None
    is_wide = b"\x00" in content[:100] or content.startswith(b"\xef\xbb\xbf")
    text = decode(path, content) if is_wide else content.decode("latin-1")
    rows: dict[tuple[str, str], list[tuple[str | float, ...]]] = {}
    qualifiers, left_out = Counter[str](), dict[str, None]()
    for quantity in _quantities(path, text):
        channel, meaning = quantity.channel, _meaning(quantity.channel.code)
        if meaning not in _DIRECTIONS.values():
            left_out[f"{channel.code} ({meaning})".strip()] = None
            continue
        try:
            start, end = _interval(quantity)
            label, unit, value = f"{channel.code} ({meaning})", _unit(quantity), _value(quantity)
        except (InputError, OverflowError) as error:
            raise InputError(f"{path}, segment {quantity.segment.number}: {error}") from None
        row = (start, end, channel.location, label, unit, value)
        rows.setdefault((channel.location, channel.code), []).append(row)
        qualifiers[quantity.segment.at(1)] += 1
    _report(path, qualifiers, list(left_out)[:10])
    return _sheets(path, rows)


def _quantities(path: Path, text: str) -> Iterator[_Quantity]:
    """Each QTY, with what the segments before and after it say of it."""
    location = code = unit = offset = ""
    is_german, place = False, 0
    of_location: dict[str, Segment] = {}
    of_channel = latest = of_location
    pending = None
    for segment in segments(path, text):
        tag = segment.tag
        if pending and tag in ("QTY", "LIN", "LOC", "NAD", "CCI", "UNT"):
            yield pending
            pending, latest = None, {}
        if tag == "DTM":
            offset = _offset(segment) or offset
            latest[segment.at(1)] = segment
        elif tag == "QTY":
            channel = _Channel(location, code, unit, is_german, of_channel, offset)
            latest = {}
            pending, place = _Quantity(channel, place, segment, latest), place + 1
        elif tag == "LIN":
            code, unit, place = "", "", 0
            of_channel = latest = {k: v for k in (_START, _STEP) if (v := of_location.get(k))}
        elif tag == "PIA" and segment.at(1) == "5":
            code = _code(segment)
        elif tag == "MEA" and segment.at(1) == "AAZ":
            unit = segment.at(3)
        elif tag == "LOC":
            location, code, unit = segment.at(2) or segment.at(2, 3), "", ""
            of_location = of_channel = latest = {}
        elif tag == "UNH":
            _check_type(path, segment)
            is_german = re.match(r"2\.\d", segment.at(2, 4)) is not None
            location = code = unit = offset = ""
            of_location = of_channel = latest = {}
        elif tag == "BGM" and segment.at(3) == "1":
            raise InputError(
                f"{path}, segment {segment.number}: the message cancels an earlier one. Leave out "
                "both, and give the one that replaces them."
            )


def _check_type(path: Path, header: Segment) -> None:
    if header.at(2) != "MSCONS":
        raise InputError(
            f"{path}, segment {header.number}: this is an EDIFACT message of the type "
            f"{header.at(2)!r}. Ask the network operator for the load profile as MSCONS."
        )


def _code(segment: Segment) -> str:
    """Some senders do not release the colon in an OBIS code."""
    first, second = segment.at(2), segment.at(2, 1)
    return f"{first}:{second}" if re.fullmatch(r"\d+-\d+", first) else first


@lru_cache(maxsize=256)
def _meaning(code: str) -> str:
    """By IEC 62056-61, a code is medium-channel:quantity.processing.tariff."""
    if not (parts := _OBIS.match(code)):
        return "no OBIS code, so of an unknown kind"
    medium, quantity, processing = map(int, parts.groups())
    if medium != 1:
        return _MEDIA.get(medium, "not electricity")
    if quantity not in _DIRECTIONS:
        return "reactive energy" if 3 <= quantity <= 8 else "not active energy"
    if processing not in (*_MEAN_POWER, *_ENERGY):
        return "a register's readings" if processing == _REGISTER else "no load profile"
    return _DIRECTIONS[quantity]


def _value(quantity: _Quantity) -> str | float:
    qualifier, number = quantity.segment.at(1), quantity.segment.at(1, 1)
    if qualifier in _UNUSABLE or not number:
        return ""
    if qualifier not in _TRUE and qualifier not in _ESTIMATED:
        raise InputError(
            f"the qualifier {qualifier!r} of QTY is not known. Ask the sender what it means. "
            "A true value has 220, and a substitute 67."
        )
    if not _NUMBER.fullmatch(number):
        raise InputError(f"{number!r} is not a number. Ask the sender for the file again.")
    return float(number.replace(",", "."))  # EDIFACT allows either mark, and no grouping


def _unit(quantity: _Quantity) -> str:
    channel = quantity.channel
    if stated := quantity.segment.at(1, 2) or channel.unit:
        if stated.upper() not in _UNITS:
            raise InputError(
                f"{channel.code} is active energy, but its unit is {stated!r}. Ask the sender "
                "which is right."
            )
        return _UNITS[stated.upper()]
    # German rules fix the unit by the code. Elsewhere the same code also comes in kW.
    is_power = int(channel.code.split(".")[1]) in _MEAN_POWER
    return "" if not channel.is_german else "kW" if is_power else "kWh"


def _interval(quantity: _Quantity) -> tuple[str, str]:
    """From the value's own times, or else from its channel's start and step."""
    own, shared, offset = quantity.times, quantity.channel.times, quantity.channel.offset
    step = _step(own.get(_STEP) or shared.get(_STEP))
    if _START in own and (step or _END in own):
        start = _time(own[_START].at(1, 1), offset)
    elif _START in shared and step:
        start = _time(shared[_START].at(1, 1), offset) + quantity.place * step
        if start.tzinfo is None:
            raise InputError("the values are counted from a time with no offset. Ask for one.")
    else:
        raise InputError(
            "the value has no start and end (DTM+163 and DTM+164). Ask for a load profile."
        )
    end = _time(own[_END].at(1, 1), offset) if _END in own else start + step
    if (start.tzinfo is None) != (end.tzinfo is None):
        raise InputError("only one of its times has an offset from UTC. Ask for the file again.")
    slack = _HOUR * (start.tzinfo is None)  # a local clock jumps
    if not -slack < end - start <= _HOUR + slack:
        raise InputError(
            f"the value is for {start:%Y-%m-%d %H:%M} to {end:%Y-%m-%d %H:%M}, which is no "
            "interval of up to an hour. Ask for an hourly or quarter-hourly load profile."
        )
    return start.isoformat(), end.astimezone(start.tzinfo).isoformat() if end.tzinfo else str(end)


@lru_cache(maxsize=2)  # an interval starts when the one before ends
def _time(text: str, offset: str) -> dt.datetime:
    try:
        if parts := _TIME.fullmatch(text):
            zone = (parts[3] or offset).replace("UTC", "Z")
            if parts[2] == "2400":
                return dt.datetime.fromisoformat(f"{parts[1]}T0000{zone}") + 24 * _HOUR
            return dt.datetime.fromisoformat(f"{parts[1]}T{parts[2]}{zone}")
    except ValueError:
        pass
    raise InputError(
        f"{text!r} is not a date with a time of day, like 202501130000?+01. Ask for an hourly or "
        "quarter-hourly load profile."
    )


def _step(segment: Segment | None) -> dt.timedelta:
    """The format 806 is minutes."""
    if segment and segment.at(1, 2) == "806" and re.fullmatch("[0-9]{1,6}", segment.at(1, 1)):
        return dt.timedelta(minutes=int(segment.at(1, 1)))
    return dt.timedelta(0)


def _offset(segment: Segment) -> str:
    """The offset from UTC that a DTM sets for a whole message: 805 is hours, and 406 is ZHHMM."""
    if segment.at(1) not in ("735", "ZZZ"):
        return ""
    text = segment.at(1, 1)
    sign, digits = "-" if text.startswith("-") else "+", text.lstrip("+-")
    return sign + digits.zfill(2 if segment.at(1, 2) == "805" else 4)


def _report(path: Path, qualifiers: Counter[str], left_out: list[str]) -> None:
    if not qualifiers:
        holds = f"only {', '.join(left_out)}" if left_out else "no values"
        raise InputError(
            f"{path} holds {holds}. Ask for the load profile of active electrical energy, whose "
            "OBIS code is like 1-1:1.29.0."
        )
    if set(qualifiers) <= set(_UNUSABLE):
        marks = " or ".join(f"{_UNUSABLE[code]} (QTY+{code})" for code in qualifiers)
        raise InputError(f"{path}: all its values are {marks}. Ask for the measured ones.")
    if left_out:
        log.warning("%s: %s is left out.", path, ", ".join(left_out))
    for code, count in qualifiers.items():
        if code in _ESTIMATED:
            log.warning("%s: %d values are %s, and are used.", path, count, _ESTIMATED[code])
        elif code in _UNUSABLE:
            log.warning("%s: %d values are %s, and count as gaps.", path, count, _UNUSABLE[code])


def _sheets(
    path: Path, rows: Mapping[tuple[str, str], list[tuple[str | float, ...]]]
) -> dict[str, Rows]:
    """Two codes of one direction may be the same energy twice, so each code then has a sheet."""
    directions = Counter((location, _meaning(code)) for location, code in rows)
    is_doubled = max(directions.values()) > 1
    headers = ("start", "end", "meter", "channel", "unit", "value")
    sheets: dict[str, list[tuple[str | float, ...]]] = {}
    for (_, code), own in rows.items():
        sheets.setdefault(code if is_doubled else "", [headers]).extend(own)
    for sheet in sheets.values():
        if len({bool(row[headers.index("unit")]) for row in sheet[1:]}) > 1:
            raise InputError(f"{path}: only some values name a unit. Ask the sender for all.")
    return dict(sheets)
