"""What the headers of a tender say: a term, and perhaps the months or the band that it is for."""

import re
from collections.abc import Iterator, Sequence

from attrs import evolve, frozen

from energyproc.app.readers.commercial import dates
from energyproc.app.readers.commercial.band_hours import TIMES
from energyproc.app.readers.tables import numbers, units
from energyproc.app.readers.tables.long_tables import place
from energyproc.app.readers.tables.table import Table
from energyproc.app.readers.tables.vocabulary import (
    band_of,
    bare,
    field_of,
    is_per_meter,
    is_profile,
    kind_of,
    per_time,
    pricing_of,
    says,
    unaccented,
    without_vat,
    words_of,
)
from energyproc.domain.time import deliveries
from energyproc.domain.time.horizon import Horizon

BY_CELL = ("price", "spread", "cap", "floor", "min_volume", "max_volume")
_MOST_WORDS = 12
_LONGEST_PHRASE = 200
_BLOCK = ("block", "bloc", "blocco", "bloque", "blok", "forward")
_PRODUCT = ("product", "produkt", "prodotto", "produit", "producto")


@frozen
class Header:
    """What a column holds.

    Attributes:
        field: Its term, or `None`.
        labels: The periods, blocks or bands that it is for.
        hours: Those of its band.
        kind: The only kind of offer that it is for, as in "Block price".
        is_fee: Whether it is the supplier's fee on each MWh, which may stand for a spread.
    """

    field: str | None
    labels: tuple[str, ...] = ()
    hours: str = ""
    kind: str = ""
    is_fee: bool = False


def parsed(header: str, horizon: Horizon | None) -> Header:
    """Such as "Price F1", or "Night rate 00:00-07:00 (p/kWh)"."""
    if len(header) > _LONGEST_PHRASE:
        return _labelled(header, horizon)
    if special := _fee_on_energy(header) or _for_one_kind(header):
        return special
    if (found := _labelled(header, horizon)).field:
        return found
    if _is_spread_on_market(header):
        return Header("spread")
    if (words := words_of(header)) and words[0] in ("note", "surcharge"):
        return Header(words[0])
    if field_of(re.sub(r"[(\[].*[)\]]", " ", header)) == "duration":  # as in "Term (months)"
        return Header("duration")
    brackets = [
        part for part in re.findall(r"\([^()]*\)", header) if TIMES.search(unaccented(part))
    ]
    for hours in [*brackets, *(times[0] for times in TIMES.finditer(header))]:
        found = _labelled(header.replace(hours, " "), horizon)
        if found.field == "price" and any(map(band_of, found.labels)):
            return evolve(found, hours=units.without_units(hours))
    return Header(None)


def _fee_on_energy(header: str) -> Header | None:
    if not says(bare(header), "fee") or per_time(header) or is_per_meter(header):
        return None
    unit = units.named(without_vat(header))
    return Header("surcharge", is_fee=True) if unit.mega and not unit.is_power else None


def _is_spread_on_market(header: str) -> bool:
    """Whether a header is like "Markup on EPEX Spot": a spread, a market's name and no more."""
    words = [word for word in words_of(bare(header)) if not says(word, "spread_link")]
    others = [word for word in words if pricing_of(word) != "market"]
    names_market = len(others) < len(words)
    return names_market and field_of(" ".join(others)) == "spread"


def _for_one_kind(header: str) -> Header | None:
    """Such as "Precio PPA" or "Puissance du bloc"."""
    words = words_of(bare(header))
    for word in words:
        if word != "ppa" and word not in _BLOCK:
            continue
        kind = "PPA" if word == "ppa" else "Forward"
        field = field_of(" ".join(other for other in words if other != word))
        if field in ("price", "mw"):
            return Header(field, kind=kind)
    return None


def _labelled(header: str, horizon: Horizon | None, depth: int = 2) -> Header:
    """A term with at most `depth` labels of periods, blocks or bands among its words."""
    if field := field_of(bare(header)):
        is_power = field == "volume" and units.named(header).is_power
        return Header("max_mw" if is_power else field)
    parts = re.split(r"[\s_:,()\[\]]+|(?<=\b[HN]T)-", without_vat(header))
    parts = [part for part in parts if part]
    if not horizon or not depth or len(parts) > _MOST_WORDS:
        return Header(None)
    for label, rest in _phrases(parts):
        if not is_label(label, horizon):
            continue
        if re.search(r"[^\W_]", bare(rest)):
            inner = _labelled(rest, horizon, depth - 1)
        else:  # a bare month or block holds prices, unless its unit is one of energy or power
            unit = units.named(rest)
            inner = Header(None if unit.mega and not unit.is_rate else "price")
        if inner.field in BY_CELL or (inner.field == "hours" and band_of(label)):
            return Header(inner.field, (label, *inner.labels))
    return Header(None)


def _phrases(words: list[str]) -> Iterator[tuple[str, str]]:
    """Each run of up to three words, longest first, with the words that are left."""
    for size in (3, 2, 1):
        for first in range(len(words) - size + 1):
            stop = first + size
            yield " ".join(words[first:stop]), " ".join(words[:first] + words[stop:])


def is_label(text: str, horizon: Horizon | None) -> bool:
    if horizon is None:
        return False
    is_known = deliveries.month_number(text) or deliveries.months(text)
    is_band = band_of(text) and len(words_of(text)) >= len(text.split())
    return bool(
        is_known or is_band or max(place(text, horizon.periods), place(text, horizon.blocks)) >= 0
    )


def with_subheaders(table: Table, horizon: Horizon | None) -> Table:
    """A second row of headers names blocks, months or units, under a first that may span them."""
    second = [str(cell) for cell in table.cells[0]]
    own = [
        cell if cell != header else "" for cell, header in zip(second, table.headers, strict=True)
    ]
    names = [c for c, header in enumerate(table.headers) if field_of(bare(header)) == "name"]
    has_amounts = any(numbers.is_number(cell) and not is_label(cell, horizon) for cell in own)
    if not names or own[names[0]] or has_amounts or len(table) == 1:
        return table
    headers, above = [], ""
    for header, below in zip(table.headers, own, strict=True):
        above = header or above
        headers.append(f"{above} {below}" if below else header)
    return evolve(table.only(slice(1, None)), headers=tuple(headers))


def in_context(table: Table, headers: Sequence[Header], horizon: Horizon | None) -> list[Header]:
    """With each header that has two meanings settled by its cells, or by the other headers."""
    found = list(headers)
    fields = [header.field for header in headers]
    bands = {band_of(label) for header in headers for label in header.labels}
    for column, header in enumerate(headers):
        said = set(table.texts(column)) - {""}
        if header.field == "traded":
            found[column] = Header("note")
        elif header.field == "start" and "high" in bands and band_of(bare(table.headers[column])):
            found[column] = Header("price", ("dal",))  # "from" in Italian, off-peak in Dutch
        elif header.field == "duration" and said and all(re.search(r"20\d\d", s) for s in said):
            found[column] = Header("delivery")
        elif header.field == "escalation" and not any(re.search(r"\d", s) for s in said):
            found[column] = Header("index_mean" if "index_mean" not in fields else "escalation")
        elif _is_free_text(table.headers[column], said, horizon):
            is_dated = "start" in fields or fields.count("delivery") > 1
            is_name = is_dated or not re.search(r"\d", "".join(said))  # a name's dates are not read
            possible = ("type", "name") if is_name else ("type",)
            if vacant := [field for field in possible if field not in fields]:
                found[column] = Header(vacant[0])
                fields[column] = vacant[0]
        elif header.field == "delivery" and said and "type" not in fields:
            is_told = fields.count("delivery") > 1 or "start" in fields or any(map(_is_type, said))
            if is_told and all(_is_type(text) or is_profile(text) for text in said):
                found[column] = Header("type")
                fields[column] = "type"
        if "HT" in header.labels and "low" not in bands and "prix" in table.headers[column].lower():
            labels = tuple(label for label in header.labels if label != "HT")  # hors taxes
            found[column] = evolve(header, labels=labels)
    return found


def _is_free_text(header: str, said: set[str], horizon: Horizon | None) -> bool:
    """Whether a column "Product" holds words, and neither deliveries nor profiles."""

    def is_delivery(text: str) -> bool:
        parts = (part.strip() for part in re.split(r"[,;+&]", text))
        return bool(dates.months(text)) or any(is_label(part, horizon) for part in parts)

    texts = [text for text in said if not is_profile(text)]
    if header.casefold() not in _PRODUCT or any(map(is_delivery, texts)):
        return False
    return any(re.search(r"[^\W\d]{4}", text) for text in texts)


def _is_type(text: str) -> bool:
    """A column "Product" mostly names a delivery, such as Cal-27, but may name the kind."""
    return bool(kind_of(text)) or any(
        kind_of(word) == "PPA" or pricing_of(word) in ("fixed", "market") for word in words_of(text)
    )
