"""The headers of offers, quotes and trades, in the languages of Europe's larger markets."""

import re
import tomllib
import unicodedata
from collections.abc import Sequence
from importlib import resources

from energyproc.app.readers.tables import units
from energyproc.domain.time import deliveries


def unaccented(text: str) -> str:
    """In lower case, and without accents."""
    letters = unicodedata.normalize("NFKD", text.casefold().replace("ł", "l").replace("ø", "o"))
    return "".join(c for c in letters if not unicodedata.combining(c))


def words_of(text: str) -> list[str]:
    """Without case, accents, punctuation, and the small words that headers vary in."""
    parts = (_SHORT.get(word, word) for word in re.findall(r"[^\W_]+", unaccented(text)))
    return [word for word in parts if word not in _SMALL]


def folded(text: str) -> str:
    return " ".join(sorted(words_of(text)))


_SMALL = frozenset("in of the di del della de du d des la le l en net netto neto".split())  # noqa: SIM905
_SHORT = {
    word: short
    for short, long in (
        ("max", "maximum maximal maximale maximaler massimo massima maximo maxima"),
        ("min", "minimum minimal minimale minimaler minimo minima"),
        ("volume", "volumen menge quantity quantita quantite cantidad energy energia energie"),
        ("mw", "power leistung potenza puissance potencia capacity"),
    )
    for word in long.split()
}
_PER = r"(?:/|\b(?:per|pro|je|par|por|all|al|a|za|na|each|and|und|et|e|y|en|och|i)\b)\W*"
_PER_TIME = {
    "day": rf"{_PER}(?:day|d|tag|giorno|jour|d[ií]a|dag|dzie[nń]|dygn)\b|\bdaily\b",
    "month": rf"{_PER}(?:month|mth|mo|mese|monat|mon|mois|mes|maand|mnd|miesi[aą]c|mies|m-c|mc"
    r"|m[aå]nad|m[aå]n)\b|\b(?:monthly|monatlich\w*|mtl|mensile|mensuel\w*|mensual|miesi[eę]czn\w+)\b"
    r"|\bm[aå]nads(?=avgift)",
    "quarter": rf"{_PER}(?:quarter|qtr|quartal|trimestre|kwartaal|kwarta[lł]|kvartal)\b"
    r"|\bquarterly\b",
    "year": rf"{_PER}(?:year|yr|anno|jahr|an|a[nñ]o|annum|jaar|rok|[aå]r)\b|/\s*[ay]\b"
    r"|\b(?:annual|yearly|j[aä]hrlich\w*|annu[ao]|annuel\w*|anual|jaarlijkse?|roczn\w+|[aå]rlig)\b"
    r"|\bp\.?\s?a\b\.?|\b[aå]rs(?=avgift)",
}
_PER_METER = re.compile(
    rf"{_PER}(?:meter(?:ing point)?|mpan|site|pod|pdl|prm|cups|ean|ppe|z[aä]hler|z[aä]hlpunkt|malo"
    r"|marktlokation|(?:liefer|abnahme|mess)stelle|contatore|punto(?: d[ie] \w+)?|compteur"
    r"|point de livraison|contador|suministro|aansluiting|licznik|punkt(?: poboru)?"
    r"|anl[aä]ggning|m[aä]tare|m[aä]tpunkt)\b"
)
_BEFORE_VAT = re.compile(
    r"\b(?:ex|excl|exkl|excluding|exclusief|ohne|zzgl|sin|hors|bez)\b\.?\s*"
    r"(?:vat|mwst|ust|iva|tva|btw|moms|taxes)\b|\biva (?:esclusa|excluida)|\bhtva\b|\bhtt\b"
    r"|(?:(?<=€)|(?<=\beur))\s*ht\b",
    re.IGNORECASE,
)
_PERCENT = re.compile(r"%|\b(?:per ?cent|pct|prozent|percentuale|pourcent\w*|porcentaje|procent)\b")
_TABLES = tomllib.loads(resources.files(__package__).joinpath("vocabulary.toml").read_text("utf-8"))
_FIELD, _KIND, _MEAN, _PRICING, _BAND = (
    {
        folded(spelling): name
        for name, spellings in table.items()
        for spelling in spellings.split(",")
    }
    for table in (_TABLES[name] for name in ("fields", "kinds", "means", "pricing", "bands"))
)
_PHRASES = {
    meaning: frozenset(map(folded, spellings.split(",")))
    for meaning, spellings in _TABLES["phrases"].items()
}
FIELDS, KINDS = tuple(_TABLES["fields"]), tuple(_TABLES["kinds"])

BAND_NAMES = tuple(
    " ".join(n.split()) for names in _TABLES["bands"].values() for n in names.split(",")
)


def field_of(text: str) -> str | None:
    return _FIELD.get(folded(text)) or ("fixed_cost" if says(text, "fee") else None)


def says(text: str, meaning: str) -> bool:
    """Whether some text is one of the phrases for a meaning, such as "unlimited"."""
    return folded(text) in _PHRASES[meaning]


def kind_of(text: str) -> str | None:
    return _KIND.get(folded(text))


def mean_of(text: str) -> str | None:
    """The `per` of an `Indexed` price."""
    return _MEAN.get(folded(text))


def is_profile(text: str) -> bool:
    """Traders call a forward by its profile."""
    return deliveries.profile(text) in ("base", "peak")


def pricing_of(word: str) -> str | None:
    """Whether a word says "fixed" or "market", or is "plain"."""
    return _PRICING.get(folded(word))


def band_of(text: str) -> str | None:
    """The supplier's band that a label names: "high" for HT, and "P1" or "F1" for themselves."""
    is_numbered = re.fullmatch(r"p[1-6]|f[1-3]|f23", text.casefold())
    return text.upper() if is_numbered else _BAND.get(folded(text))


def per_time(text: str) -> str | None:
    """Whether an amount is for each "day", "month", "quarter" or "year", if it says."""
    return next(
        (n for n, pattern in _PER_TIME.items() if re.search(pattern, text.casefold())), None
    )


def is_per_meter(text: str) -> bool:
    return bool(_PER_METER.search(text.casefold()))


def is_percent(text: str) -> bool:
    return bool(_PERCENT.search(text.casefold()))


def without_basis(text: str) -> str:
    """In lower case, and without what `per_time` and `is_per_meter` read."""
    spelt = re.sub(r"\bp(?=\s*(?:/|per\b))", "pence", without_vat(text).casefold())
    return re.sub("|".join([_PER_METER.pattern, *_PER_TIME.values()]), " ", spelt)


def without_vat(text: str) -> str:
    """Without "excl. VAT" and the like, which is how all prices are taken."""
    return _BEFORE_VAT.sub(" ", text)


def bare(header: str) -> str:
    """A header without its units."""
    if field_of(header) in ("mw", "min_mw", "max_mw"):
        return header.casefold()
    header = _PERCENT.sub(" ", without_vat(header).replace("GBp", "gbx").casefold())
    rest = units.without_units(without_basis(header))
    if field_of(rest) in ("volume", "annual_volume") and per_time(header) == "year":
        return "annual volume"  # as in "Volume (MWh/year)"
    is_yearly_rise = field_of(rest) == "escalation" and per_time(header) in ("year", None)
    return rest if field_of(rest) == "fixed_cost" or is_yearly_rise else units.without_units(header)


def fields_of(headers: Sequence[str]) -> list[str | None]:
    return [field_of(bare(header)) for header in headers]
