"""The headers of offers, quotes and trades, in English, Italian, German, French and Spanish."""

import re
import tomllib
import unicodedata
from importlib import resources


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
_TABLES = tomllib.loads(resources.files(__package__).joinpath("vocabulary.toml").read_text("utf-8"))
_FIELD, _KIND = (
    {
        folded(spelling): name
        for name, spellings in table.items()
        for spelling in spellings.split(",")
    }
    for table in (_TABLES["fields"], _TABLES["kinds"])
)
FIELDS, KINDS = tuple(_TABLES["fields"]), tuple(_TABLES["kinds"])


def field_of(text: str) -> str | None:
    return _FIELD.get(folded(text))


def kind_of(text: str) -> str | None:
    return _KIND.get(folded(text))
