"""What the titles, footnotes and notes of a tender say about a cost."""

import re

from energyproc.app.readers.commercial.dates import without_dates, written_in
from energyproc.app.readers.tables import units
from energyproc.app.readers.tables.units import Unit
from energyproc.app.readers.tables.vocabulary import (
    is_percent,
    pricing_of,
    says,
    unaccented,
    without_vat,
    words_of,
)

_LOSSES = re.compile(
    r"\bloss(?:es)?\b|verlust|perdite|pertes|perdidas|verlie[sz]|\bstraty?\b|forlust"
)
_NOT = r"(?:not|nicht|non|no|niet|nie|inte|ej|sin|ohne|bez)"
_ON_TOP = r"(?:plus|extra|hors|zzgl|zuzuglich|on top|en sus|oltre|aparte|tillkommer|e[xs][ck]l\w*)"
_WITHIN = (
    r"(?:in[ck]l\w*|enthalten|compres[aeio]|compris\w*|inbegrepen|wliczon\w+|ingar|inbegriffen)"
)
_NEGATION = re.compile(rf"\b{_NOT}\b")
_EXCLUDED = re.compile(rf"\b(?:{_NOT}|{_ON_TOP})\b")
_INCLUDED = re.compile(rf"\b{_WITHIN}\b")
_LEFT_OUT = re.compile(
    rf"\b(?:{_NOT} (?:im \w*preis )?{_WITHIN}|ingar (?:inte|ej)"
    rf"|(?:sin|ohne|bez) \w*(?:{_LOSSES.pattern})\w*)\b"
)
"""The negations that plainly say that something is not in a price."""
_COSTLY = re.compile(
    r"\b(?:fees?|charges?|costs?|plus|extra|zzgl|vat|ttc|brutto|cap|floor|cpi|rpi|ipc|mean|only)\b"
    r"|discount|rebate|rabat|scont|remise|descuento|korting|bonus|penal|ponale|surcharge|zuschlag"
    r"|aufschlag|entgelt|gebuhr|kost|frais|oneri|oplat|avgift|tillkom|e[xs][ck]lu|pass.?through"
    r"|index|indicizz|indeks|infla|escal|toleran|tolleran|take.or.pay|minim|mindest|negati|curtail"
    r"|month|monat|mensil|mensu|maand|miesi|manad|average|mittel|holiday|feiertag|weekend|wochenend"
    r"|feries|festiv|feestdag|swiet|helgdag|winter|hiver|season|saison|\b(?:mwst|iva|tva|btw|moms)\b"
)
_VALIDITY = re.compile(r"valid|valable|binding|bindefrist|gultig|geldig|wazn|giltig")
_LOSS = r"(?:losses|(?:netz)?verluste|perdite|pertes|perdidas|verliezen|straty|forluster)"
_MARGIN = r"(?:fee|spread|margin|markup|aufschlag|marge|margen|margine|opslag|marza|paslag)"
_TIMES_LOSSES = rf" ?[x*\u00d7\u00b7] ?\( ?1 ?\+ ?{_LOSS} ?\)"
_MARKET = r"(?:\w+ ?= ?)?(?P<market>[a-z][\w -]{0,40}?)"
_FORMULAS = (
    ("index", re.compile(rf"{_MARKET}{_TIMES_LOSSES} ?\+ ?{_MARGIN}")),
    ("index", re.compile(rf"{_LOSS} apply (?:only )?to the {_MARKET} only")),
    ("index", re.compile(rf"{_LOSS} apply only to the {_MARKET}")),
    ("all", re.compile(rf"(?:\w+ ?= ?)?\({_MARKET} ?\+ ?{_MARGIN}\){_TIMES_LOSSES}")),
)
_QUALIFIED = re.compile(r"\b(?:only|nur|solo|seul\w*|uniquement|alleen|tylko|endast)\b|[(+*]")
_TOLERANCE = re.compile(r"toll?eran|mindermenge|bandbreedte")
_VAT_RATE = re.compile(r"\b\d\d?(?:[.,]\d)? ?% ?(?=(?:vat|ust|mwst|btw|moms|iva|tva)\b)")
_BOTH_WAYS = re.compile(
    r"(?:zzgl\.? ?/ ?abzgl\.?|plus ?(?:/|or|ou|oder) ?(?:minus|moins)|piu ?[/o] ?meno"
    r"|mas ?[/o] ?menos|\+ ?/ ?-|±) ?(0[.,]\d+|\d{1,3}(?:[.,]\d\d?)?) ?([^\s\d]{1,6} ?/ ?[km]wh)"
)


def sentences_of(remark: str) -> list[str]:
    """A full stop after an abbreviation, such as "zzgl.", is seldom followed by a capital."""
    return re.split(r"(?<=\.)(?<!zzgl\.)(?<!cl\.)(?<!kl\.)\s+(?=[A-ZÀ-Ý])", remark)


def excludes_regulated_charges(sentence: str) -> bool:
    """Whether it only says that prices are before taxes and network charges, as they are taken."""
    plain = unaccented(sentence).replace("al netto di", "esclusi")
    words = words_of(_VAT_RATE.sub(" ", plain))
    meanings = ("exclusion", "regulated_charge", "exclusion_filler")
    is_all_known = all(any(says(word, meaning) for meaning in meanings) for word in words)
    has_exclusion = any(says(word, "exclusion") for word in words)
    has_charge = any(says(word, "regulated_charge") for word in words)
    return is_all_known and has_exclusion and has_charge


def is_on_other_terms(sentence: str) -> bool:
    """Whether it speaks of taxes, network charges, losses, the tolerance or the offer's expiry."""
    has_charge = any(says(word, "regulated_charge") for word in words_of(sentence))
    has_tolerance = bool(_TOLERANCE.search(unaccented(sentence)))
    return has_charge or has_tolerance or names_losses(sentence) or bool(binding_date(sentence))


def opening(remark: str) -> str:
    """The words before a colon, which say what a remark is about."""
    match = re.match(r"([^:.]{1,60}):(?!\d\d)", remark)
    return match[1].strip(" *") if match else ""


def is_on_block(remark: str) -> bool:
    """Whether it opens like "Peak block: ...", and so is about no band of full supply."""
    return any(says(word, "block") and word != "band" for word in words_of(opening(remark)))


def is_firm(tolerance: str) -> bool:
    """Whether it says that just the agreed volume is taken, as "100 % Abnahme" or "±0%" do."""
    plain = unaccented(tolerance).strip()
    rest = re.sub(r"^100 ?%", "", plain)
    is_bare = re.fullmatch(r"100 ?%|(?:±|\+/-)? ?0 ?%?", plain)
    return bool(is_bare) or says(rest, "firm")


def losses_on(sentence: str) -> str | None:
    """What a formula puts losses on: the "index" alone, or "all" of the price."""
    body = sentence.partition(":")[2] if opening(sentence) else sentence
    for basis, formula in _FORMULAS:
        match = formula.fullmatch(unaccented(body).strip(" .*"))
        meanings = {pricing_of(word) for word in words_of(match["market"])} if match else set()
        if meanings - {"plain"} == {"market"}:
            return basis
    return None


def is_qualified(clause: str) -> bool:
    """Whether a clause on losses may say more than their rate, such as what they apply to."""
    return bool(_QUALIFIED.search(unaccented(clause))) or names_market(clause)


def names_market(text: str) -> bool:
    return any(pricing_of(word) == "market" for word in words_of(text))


def prices_tolerance(remark: str) -> bool:
    """Whether it gives an amount for use beyond the tolerance."""
    has_rate = any(unit.is_rate for unit in units.units_in(remark))
    return has_rate and bool(_TOLERANCE.search(unaccented(remark)))


def tolerance_fee(remark: str) -> tuple[float, Unit] | None:
    """The one amount in "... settled at the spot price plus/minus 0.50 ct/kWh"."""
    plain = unaccented(remark)
    match = _BOTH_WAYS.search(plain)
    if not match or not names_market(remark) or re.search(r"\d", plain.replace(match[0], "")):
        return None
    unit = units.named(match[2])
    return (float(match[1].replace(",", ".")), unit) if unit.money and unit.mega else None


def is_included(text: str) -> bool | None:
    """What words such as "excluded" or "inkl." say; `None` if they say neither."""
    plain = unaccented(without_vat(text))
    if _EXCLUDED.search(plain):
        return False
    return True if _INCLUDED.search(plain) else None


def reads_two_ways(text: str) -> bool:
    """Whether it could mean that something is in the price, and also that it comes on top.

    "Included at no extra cost" has words for both. The "no" of "no surcharge" denies something
    else than inclusion, and "3.8% incl. VAT" includes something else than the losses.
    """
    plain = _LEFT_OUT.sub("excluded", unaccented(without_vat(text)))
    if _NEGATION.search(plain):
        return True
    names_charge = any(says(word, "regulated_charge") for word in words_of(plain))
    is_on_charge = names_charge and not names_losses(text)
    return bool(_INCLUDED.search(plain) and (_EXCLUDED.search(plain) or is_on_charge))


def may_be_included(text: str) -> bool:
    return bool(is_included(text)) or reads_two_ways(text)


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
