"""Green Button's XML (NAESB ESPI): blocks of readings, each under a type that gives the unit."""

import datetime as dt
import logging
from collections.abc import Iterator, Mapping
from pathlib import Path
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

from attrs import frozen

from energyproc.app.readers.tables import limits
from energyproc.errors import InputError
from energyproc.hookspecs import Rows, hookimpl

log = logging.getLogger(__name__)

_UNITS = {"72": "Wh", "38": "W"}
_FLOWS = {"": "import", "0": "import", "1": "import", "19": "export", "4": "net"}
_ELECTRIC_COMMODITIES, _ELECTRIC_SERVICES = ("", "0", "1", "2"), ("", "0")
_COMMODITIES = {"7": "natural gas", "8": "propane gas", "9": "water"}
_SERVICES = {"1": "gas", "2": "water"}
_CHUNK = 1 << 16
_LONGEST_LINK = 2000


@frozen
class _ReadingType:
    """Its codes, as the file has them."""

    commodity: str
    unit: str
    flow: str
    power_of_ten: str
    seconds: str

    @classmethod
    def of(cls, element: Element) -> "_ReadingType":
        names = ("commodity", "uom", "flowDirection", "powerOfTenMultiplier", "intervalLength")
        return cls(*(_text(element, name) for name in names))

    def other_kind(self, service: str) -> str | None:
        """What it measures, if that is not active electrical energy. Gas comes in Wh too."""
        if self.commodity not in _ELECTRIC_COMMODITIES:
            return _COMMODITIES.get(self.commodity, f"the commodity {self.commodity}")
        if service not in _ELECTRIC_SERVICES:
            return _SERVICES.get(service, f"the kind of service {service}")
        if self.unit not in _UNITS:
            return f"gas, water or reactive energy (uom {self.unit})"
        return None if self.flow in _FLOWS else f"the flow direction {self.flow}"


@hookimpl
def energyproc_read_table(path: Path, content: bytes) -> Mapping[str, Rows] | None:
    if (
        not content[:100].lstrip(b"\xef\xbb\xbf \r\n").startswith(b"<")
        or b"IntervalBlock" not in content
    ):
        return None
    rows, left_out = list[tuple[str | float, ...]](), dict[str, None]()
    try:
        for entry, meter, kind, service in _blocks(_parsed(path, content)):
            if other := kind.other_kind(service):
                left_out[other] = None
            else:
                rows += _readings(entry, meter, kind)
    except InputError:
        raise
    except (ElementTree.ParseError, ValueError, OverflowError, OSError, LookupError) as error:
        raise InputError(
            f"{path} is not a whole Green Button file ({error}). Download it again."
        ) from None
    others = " and ".join(list(left_out)[:5])
    if left_out and not rows:
        raise InputError(f"{path} holds only readings of {others}. Download those of electricity.")
    if left_out:
        log.warning("%s: the readings of %s are left out.", path, others)
    return {"": [("start", "end", "meter", "flow", "unit", "value"), *rows]}


def _parsed(path: Path, content: bytes) -> Element:
    if b"<!DOCTYPE" in content:  # its entities could unfold without end
        raise ValueError("it has a DOCTYPE")
    limits.check_values(path, content.count(b"<") - content.count(b"</"))
    parser: ElementTree.XMLPullParser[Element] = ElementTree.XMLPullParser(("start", "end"))
    depth, last = 0, None
    for first in range(0, len(content), _CHUNK):
        parser.feed(content[first : first + _CHUNK])
        for event, *about in parser.read_events():
            depth, last = depth + (1 if event == "start" else -1), about[0]
            if depth > limits.MOST_DEPTH:
                raise limits.too_deep(path)
    parser.close()
    for _, *about in parser.read_events():
        last = about[0]
    assert isinstance(last, Element)  # the root ends last
    return last


def _blocks(feed: Element) -> Iterator[tuple[Element, str, _ReadingType, str]]:
    """Each entry that has readings, with its meter, their type, and the kind of service."""
    entries = feed.findall(".//{*}entry") or [feed]
    if any(entry.find(".//{*}entry") is not None for entry in entries):
        raise ValueError("an entry lies within another")
    types = {
        _link(entry): _ReadingType.of(kind)
        for entry in entries
        if (kind := entry.find(".//{*}ReadingType")) is not None
    }
    # A meter reading links its blocks, which lie under its own address, to their type.
    linked = {
        _link(entry): types[href]
        for entry in entries
        if entry.find(".//{*}MeterReading") is not None
        for href in [link.get("href", "") for link in entry.findall("{*}link")]
        if href in types
    }
    services = {
        _meter(entry): _text(category, "kind")
        for entry in entries
        if (category := entry.find(".//{*}ServiceCategory")) is not None
    }
    only_service = next(iter(services.values())) if len(services) == 1 else ""
    first = feed.find(".//{*}ReadingType")
    latest = None if first is None else _ReadingType.of(first)
    for entry in entries:
        if (own := entry.find(".//{*}ReadingType")) is not None:
            latest = _ReadingType.of(own)
        if entry.find(".//{*}IntervalReading") is None:
            continue
        if latest is None:
            raise ValueError("it has no ReadingType")
        above = (linked[address] for address in _parents(_link(entry)) if address in linked)
        meter = _meter(entry)
        yield entry, meter, next(above, latest), services.get(meter, only_service)


def _readings(entry: Element, meter: str, kind: _ReadingType) -> Iterator[tuple[str | float, ...]]:
    factor = 10.0 ** int(kind.power_of_ten or 0)
    for reading in entry.findall(".//{*}IntervalReading"):
        start = int(_text(reading, "start"))
        end = start + int(_text(reading, "duration") or kind.seconds)
        times = (dt.datetime.fromtimestamp(time, dt.UTC).isoformat() for time in (start, end))
        value = factor * float(_text(reading, "value"))
        yield (*times, meter, _FLOWS[kind.flow], _UNITS[kind.unit], value)


def _parents(address: str) -> Iterator[str]:
    while address := address.rpartition("/")[0]:
        yield address


def _meter(entry: Element) -> str:
    return _link(entry).partition("UsagePoint/")[2].partition("/")[0]


def _link(entry: Element) -> str:
    link = entry.find("{*}link[@rel='self']")
    return "" if link is None else link.get("href", "")[:_LONGEST_LINK]


def _text(element: Element, name: str) -> str:
    return element.findtext(f".//{{*}}{name}", "").strip()
