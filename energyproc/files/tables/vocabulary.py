"""The headers of offers, quotes and trades, in English, Italian, German, French and Spanish."""

import re
import tomllib
import unicodedata
from collections.abc import Sequence
from importlib import resources

from energyproc.domain.time import deliveries
from energyproc.files.tables import units


def folded(text: str) -> str:
    """Without case, accents, punctuation, and the small words that headers vary in."""
    letters = unicodedata.normalize("NFKD", text.casefold().replace("ß", "ss"))
    bare = "".join(c for c in letters if not unicodedata.combining(c))
    parts = (_SHORT.get(word, word) for word in re.findall(r"[^\W_]+", bare))
    return " ".join(sorted(word for word in parts if word not in _SMALL))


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
_PER_TIME = {
    1: r"(?:/|\b(?:per|pro|par|por|al|a))\s*(?:month|mese|monat|mois|mes)\b|\bmonthly\b",
    12: r"(?:/|\b(?:per|pro|par|por|al|all|a))\W*(?:year|yr|anno|jahr|an|año|annum)\b|/\s*[ay]\b"
    r"|\bannual\b|\bp\.?a\b\.?",
}
_TABLES = tomllib.loads(resources.files(__package__).joinpath("vocabulary.toml").read_text("utf-8"))
_FIELD, _KIND, _MEAN = (
    {
        folded(spelling): name
        for name, spellings in table.items()
        for spelling in spellings.split(",")
    }
    for table in (_TABLES["fields"], _TABLES["kinds"], _TABLES["means"])
)
FIELDS, KINDS = tuple(_TABLES["fields"]), tuple(_TABLES["kinds"])


def field_of(text: str) -> str | None:
    return _FIELD.get(folded(text))


def kind_of(text: str) -> str | None:
    return _KIND.get(folded(text))


def mean_of(text: str) -> str | None:
    """The `per` of an `Indexed` price."""
    return _MEAN.get(folded(text))


def is_profile(text: str) -> bool:
    """Traders call a forward by its profile."""
    return deliveries.profile(text) in ("base", "peak")


def per_months(text: str) -> int | None:
    """The months that an amount is for, if it says."""
    return next(
        (n for n, pattern in _PER_TIME.items() if re.search(pattern, text.casefold())), None
    )


def without_months(text: str) -> str:
    """In lower case, and without what `per_months` reads."""
    return re.sub("|".join(_PER_TIME.values()), " ", text.casefold())


def bare(header: str) -> str:
    """A header without its units."""
    if field_of(header) in ("mw", "min_mw", "max_mw"):
        return header.casefold()
    rest = units.without_units(without_months(header))
    if field_of(rest) in ("volume", "annual_volume") and per_months(header) == 12:
        return "annual volume"  # as in "Volume (MWh/year)"
    return rest if field_of(rest) == "fixed_cost" else units.without_units(header)


def fields_of(headers: Sequence[str]) -> list[str | None]:
    return [field_of(bare(header)) for header in headers]
