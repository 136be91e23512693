"""Green Button's XML (NAESB ESPI): blocks of readings, each under a type that gives the unit."""

import datetime as dt
from collections.abc import Iterator, Mapping
from pathlib import Path
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

from energyproc.errors import InputError
from energyproc.hookspecs import Rows, hookimpl

_UNITS = {"72": "Wh", "38": "W"}
_FLOWS = {"1": "import", "19": "export", "4": "net"}


@hookimpl
def energyproc_read_table(path: Path, content: bytes) -> Mapping[str, Rows] | None:
    if (
        not content[:100].lstrip(b"\xef\xbb\xbf \r\n").startswith(b"<")
        or b"IntervalBlock" not in content
    ):
        return None
    try:
        if b"<!DOCTYPE" in content:  # its entities could unfold without end
            raise ValueError("it has a DOCTYPE")
        rows = list(_readings(ElementTree.fromstring(content)))
    except (ElementTree.ParseError, ValueError, OverflowError, OSError, LookupError) as error:
        raise InputError(
            f"{path} is not a whole Green Button file ({error}). Download it again."
        ) from None
    return {"": [("start", "end", "meter", "flow", "unit", "value"), *rows]}


def _readings(feed: Element) -> Iterator[tuple[str | float, ...]]:
    entries = feed.findall(".//{*}entry") or [feed]
    types = {
        _link(entry): kind
        for entry in entries
        if (kind := entry.find(".//{*}ReadingType")) is not None
    }
    # A meter reading links its blocks, which lie under its own address, to their type.
    linked = {
        _link(entry): types[href]
        for entry in entries
        if entry.find(".//{*}MeterReading") is not None
        for link in entry.findall("{*}link")
        if (href := link.get("href", "")) in types
    }
    latest = feed.find(".//{*}ReadingType")
    for entry in entries:
        latest = next(iter(entry.findall(".//{*}ReadingType")), latest)
        kind = next(
            (k for href, k in linked.items() if _link(entry).startswith(f"{href}/")), latest
        )
        if kind is None:
            raise ValueError("it has no ReadingType")
        if (unit := _UNITS.get(_text(kind, "uom"))) is None:  # gas, water or reactive power
            continue
        meter = _link(entry).partition("UsagePoint/")[2].partition("/")[0]
        factor = 10.0 ** int(_text(kind, "powerOfTenMultiplier") or 0)
        for reading in entry.findall(".//{*}IntervalReading"):
            start, seconds = (
                int(_text(reading, "start")),
                int(_text(reading, "duration") or _text(kind, "intervalLength")),
            )
            times = (
                dt.datetime.fromtimestamp(t, dt.UTC).isoformat() for t in (start, start + seconds)
            )
            flow = _FLOWS.get(_text(kind, "flowDirection"), "import")
            yield (*times, meter, flow, unit, factor * float(_text(reading, "value")))


def _link(entry: Element) -> str:
    return next((link.get("href", "") for link in entry.findall("{*}link[@rel='self']")), "")


def _text(element: Element, name: str) -> str:
    return element.findtext(f".//{{*}}{name}", "").strip()
