"""What the titles, footnotes and notes of a tender say about a cost."""

import re

from energyproc.files.commercial.dates import without_dates, written_in
from energyproc.files.tables import units
from energyproc.files.tables.vocabulary import is_percent, unaccented, without_vat

_LOSSES = re.compile(
    r"\bloss(?:es)?\b|verlust|perdite|pertes|perdidas|verlie[sz]|\bstraty?\b|forlust"
)
_EXCLUDED = re.compile(
    r"\b(?:not|nicht|non|no|niet|nie|inte|ej|plus|extra|hors|sin|ohne|bez|zzgl|zuzuglich|on top"
    r"|en sus|oltre|aparte|tillkommer|e[xs][ck]l\w*)\b"
)
_INCLUDED = re.compile(
    r"\b(?:in[ck]l\w*|enthalten|compres[aeio]|compris\w*|inbegrepen|wliczon\w+|ingar|inbegriffen)\b"
)
_COSTLY = re.compile(
    r"\b(?:fees?|charges?|costs?|plus|extra|zzgl|vat|ttc|brutto|cap|floor|cpi|rpi|ipc|mean|only)\b"
    r"|discount|rebate|rabat|scont|remise|descuento|korting|bonus|penal|ponale|surcharge|zuschlag"
    r"|aufschlag|entgelt|gebuhr|kost|frais|oneri|oplat|avgift|tillkom|e[xs][ck]lu|pass.?through"
    r"|index|indicizz|indeks|infla|escal|toleran|tolleran|take.or.pay|minim|mindest|negati|curtail"
    r"|month|monat|mensil|mensu|maand|miesi|manad|average|mittel|holiday|feiertag|weekend|wochenend"
    r"|feries|festiv|feestdag|swiet|helgdag|winter|hiver|season|saison|\b(?:mwst|iva|tva|btw|moms)\b"
)
_VALIDITY = re.compile(r"valid|valable|binding|bindefrist|gultig|geldig|wazn|giltig")


def is_included(text: str) -> bool | None:
    """What words such as "excluded" or "inkl." say; `None` if they say neither."""
    plain = unaccented(without_vat(text))
    return False if _EXCLUDED.search(plain) else True if _INCLUDED.search(plain) else None


def names_losses(remark: str) -> bool:
    return bool(_LOSSES.search(unaccented(remark)))


def on_losses(remark: str) -> list[str]:
    """The clauses of a remark that are about losses."""
    return [clause for clause in re.split(r";|[.,]\s+(?=\D)", remark) if names_losses(clause)]


def percentages(text: str) -> list[float]:
    return [
        float(n.replace(",", ".")) / 100 for n in re.findall(r"(\d{1,3}(?:[.,]\d+)?)\s*%", text)
    ]


def binding_date(remark: str) -> str | None:
    """The date in "Offer valid until 30.12.2026"."""
    dates = written_in(remark)
    is_start = re.search(r"\b(?:from|ab|dal|partir|desde|vanaf|od|fran)\b", unaccented(remark))
    is_end = _VALIDITY.search(unaccented(remark)) and not is_start
    return dates[0] if is_end and len(dates) == 1 else None


def years_in(text: str) -> list[str]:
    """The years that some text names, but for those of its dates."""
    return sorted(re.findall(r"(?<!\d)20\d\d(?!\d)", without_dates(text)))


def may_cost(remark: str) -> bool:
    """Whether a remark holds an amount, or speaks of something that has a price."""
    plain = unaccented(without_vat(remark))
    without_years = re.sub(r"\b20\d\d\b", " ", without_dates(plain))
    has_number = re.search(r"(?<![^\W\d])(?<!\d)\d", without_years)
    has_unit = units.named(remark) != units.Unit() or is_percent(remark)
    has_times = re.search(r"\d\s?(?::\d\d|h\b|uhr|uur|[ap]m\b)", without_years)
    has_decimals = re.search(r"\d[.,]\d+\b", without_years)
    is_span = len(written_in(plain)) > 1
    has_amount = (has_number and has_unit) or has_decimals
    return bool(has_amount or has_times or is_span or _COSTLY.search(plain))
