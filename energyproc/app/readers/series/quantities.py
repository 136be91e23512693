"""What a header or a label says is measured: the site's use of electricity, or something else."""

import re
from enum import Enum

from energyproc.app.readers.tables.table import words


class Quantity(Enum):
    """Each value completes "it is ..."."""

    USE = "use"
    UNNAMED = "not named as use"
    EXPORT = "export"
    FUEL = "gas, heat or water"
    REACTIVE = "reactive or apparent"
    OUTPUT = "perhaps a plant's output or export"
    DERIVED = "perhaps worked out from other values"


NEVER_USE = (Quantity.EXPORT, Quantity.FUEL, Quantity.REACTIVE)

REACTIVE = re.compile(
    r"[km]?varh?(?![a-z])|[km]vah?(?![a-z])|rea[ck]tiv|réactiv|reattiv|reativ|blind|biern|jalov"
)
_REACTIVE = re.compile(rf"(?<![a-z])(?:{REACTIVE.pattern})|(?<![\d.])[3-8]\.(8|29)\.\d")
_EXPORT = re.compile(
    r"export|esport|eksport|feed.?in|einspeis|eingespeist|rück(speis|liefer)"
    r"|überschuss|immess|immission|cedut|inje[ck]t|injeç|inyec|vertid|excedent|excédent|surplus"
    r"|terug|oddan|returned|\bsold\b|\bto (the )?grid|outflow|inmat|innmat|såld|solgt|myynti"
    r"|verkkoon|přetok|betáplál|visszatáplál|отдач|экспорт|売電|逆潮|上网"
    r"|(?<![\d.])2\.(8|9|29)\.\d|\ba-(?!\w)|(?<!\w)-a\b"
)
_FUEL = re.compile(
    r"\b(gas|gaz|gás|gass|kaasu|plyn|gáz|газ)\b(?! (station|turbine|engine|comp|works|&|and))"
    r"|erdgas|aardgas|naturgas|maakaasu|\bgas(ver|zähl|meter|bezug|menge|last|för|for)|metano"
    r"|ガス|燃气|天然气"
    r"|^(?!.*wh).*[(\[]n?m3[)\]]|\bsmc\b|\btherms?\b|\bccf\b|kwh ?th\b|district heat|\bsteam\b"
    r"|fernwärme|fjärrvärme|fjernvarme|kaukolämpö|teleriscald|wärme(menge|zähler|verbrauch)"
    r"|^(heat|wärme|warmte|chaleur|calore?|water|wasser)(?= ?($|[(\[]|kwh|mwh|meter|consum|us))"
)
_OUTPUT = re.compile(
    r"generat|generac|geraç|erzeug|produ[czkçt]|prodott|opwek|tuotanto|výrob|termel|発電|发电|выработ"
    r"|\b(pv|fv|chp|bhkw|wind|yield|ertrag|output|received|lieferung|abgabe|dodávka|out)\b"
    r"|\bfee?d\b"
    r"|solar|solaire|[pf]h?otovolta|discharg|entlad"
)
_DERIVED = re.compile(
    r"\b(net|netto|nette|neto|saldo|balance|max\w*|min|minimum|avg|average|mean|mittel\w*"
    r"|forecast|prognose|previs\w+|prévis\w+|budget|baseline|previous|last year|vorjahr\w*"
    r"|loss|losses|verlust\w*|check|cumul\w+|of which|davon|di cui|dont|waarvan)\b"
    r"|self.?consum|eigenverbr|autoconsum|autoconsomm"
)
_USE = re.compile(
    r"consum|conso\b|consomm|\bus(e|ed|age)\b|\bload\b|demand|\bimport(ed|s|ación)?\b|electric"
    r"|électric|elettric|eléctric|elektri|\bstrom\b|verbrauch|bezug|lastgang|verbruik|afname"
    r"|\blevering|preliev|prelevat|soutir|kulutus|f[öo]rbru[kg]|uttag|zużycie|pobra|pobór|odběr"
    r"|spotřeb|fogyaszt|vételez|потреблен|使用量|用电"
    r"|\btaken\b|from (the )?grid|delivered|purchased"
    r"|(?<![\d.])1\.(8|9|29)\.\d|\ba\+|\+a\b"
)
TOTAL = re.compile(
    r"total|totaal|\bsum(me|ma)?\b|\bso[m]+[ae]?\b|\bsuma\b|gesamt|overall|combined|\ball\b"
    r"|complessiv|razem|łącznie|celkem|yhteensä|összes|i alt|итого|всего|合計|合计|σύνολο"
)
_CHANNEL = re.compile(
    r"channel|suffix|stream|register|kanal|canal|obis|type|typ\b|tipo|\bart\b|flow|direction"
    r"|richtung|commodity|fuel|utility|medium|sparte|service|quantity|unit|einheit"
)
_NEM_SUFFIX = re.compile(r"([bekq])\d")
_NEM_FLOWS = {"b": "export", "e": "import", "k": "reactive", "q": "reactive"}
_TITLE = re.compile(
    r"\bgas ?(usage|use|consumption|meter|verbrauch|verbruik|zähler|lastgang)|erdgas\b(?! \w)"
    r"|\b(consum\w+|consommation|lastgang) (de |di |of )?ga[sz]\b|natural gas$"
    r"|^(commodity|fuel|utility|medium|sparte|service|energieart)\W+(natural )?ga[sz]\b"
    r"|^(channel|direction|flow|energierichtung|richtung|obis\S*)\W.*"
)


def quantity_of(label: str) -> Quantity:
    text = words(label)
    if _REACTIVE.search(text):
        return Quantity.REACTIVE
    if _FUEL.search(text):
        return Quantity.FUEL
    if _EXPORT.search(text):
        is_net = re.search(r"\bimport|bezug|preliev", text)
        return Quantity.DERIVED if is_net else Quantity.EXPORT
    if _DERIVED.search(re.sub(r"\d ?-?min\b", "", text)):
        return Quantity.DERIVED
    if _USE.search(text):
        return Quantity.USE
    return Quantity.OUTPUT if _OUTPUT.search(text) else Quantity.UNNAMED


def of_row_label(header: str, label: str) -> Quantity:
    """What a cell says. A name such as "British Gas" says nothing, unless its column is a type."""
    text = words(label)
    if _CHANNEL.search(words(header)):
        suffix = _NEM_SUFFIX.fullmatch(text)
        return quantity_of(_NEM_FLOWS[suffix[1]] if suffix else label)
    opening = re.sub(r"^((active|natural|energy|energia|énergie|grid) )+", "", text).split()[:1]
    is_plain = quantity_of("".join(opening)) is quantity_of(label) or text[:1].isdigit()
    return quantity_of(label) if is_plain else Quantity.UNNAMED


def of_title(title: str) -> tuple[str, Quantity] | None:
    """A line above the table which plainly says that it is not of use, and what it is of."""
    lines = [words(line[:500]) for line in title.splitlines()]
    if any(re.search(r"electric|électric|elettric|elektri|strom", line) for line in lines):
        return None
    said = (match[0] for line in lines if (match := _TITLE.search(line)))
    return next(((text, kind) for text in said if (kind := quantity_of(text)) in NEVER_USE), None)


def are_alike(labels: list[str]) -> bool:
    """Whether nothing in some labels speaks against adding them."""
    kinds = set(map(quantity_of, labels))
    return len(kinds) == 1 and not kinds & set(NEVER_USE)
