"""Units of energy, power and money, as headers, titles and cells name them."""

import re
import unicodedata

from attrs import frozen

_PREFIXES = {"": 1e-6, "k": 1e-3, "m": 1.0, "g": 1e3, "t": 1e6}
_SPELT = (
    (r"\bkilo-?\s?|\bк(?=вт)", "k"),
    (r"\bmega-?\s?|\bм(?=вт)", "m"),
    (r"\bgiga-?\s?|\bг(?=вт)", "g"),
    (r"(?<![\w'])([kmg])[ -](?=wh?\b)", r"\1"),
    (r"(?<![a-z])([kmg]?)(?:watt(?:s\b)?|вт)", r"\1w"),
    (
        r"(?<![a-z])([kmgt]?)w[-·*.⋅ ]?"
        r"(?:hours?|stunden?|heures?|ora|ore|horas?|hrs?|h|год|ч)(?![a-zа-я])",
        r"\1wh",
    ),
)
_PHYSICAL = re.compile(r"(?<![a-z\d])(?<!\d )([kmgt]?)w(h?)(?![a-z])(?!(?<!h)\d)")
_NUMBERED = re.compile(
    r"(\b[a-z]+\d+|\d\.\d+\.\d+|\b(?:meter|zähler|compteur|contatore|contador|tari[f]+[ae]?"
    r"|register|channel|kanal|phase|building|hall|line) \d+) (?=[kmg]?wh?$)"
)
"""In "T1 kWh" and "1.8.0 kWh", the digits are a name's, and no amount as in "5 MW feeder"."""
_DOLLARS, _CROWNS = "USD CAD AUD NZD SGD MXN", "SEK NOK DKK ISK"
_CODES = f"EUR GBP CHF PLN CZK HUF RON BGN JPY CNY INR BRL TRY RUB UAH ZAR KRW {_DOLLARS} {_CROWNS}"
_MONEY: dict[str, tuple[float, str]] = {
    word: (factor, codes)
    for words, factor, codes in (
        *((code.lower(), 1, code) for code in _CODES.split()),
        ("€ euro euros evro евро", 1, "EUR"),
        ("k€ keur teur t€", 1e3, "EUR"),
        ("c€ €c €ct ct€ cts€ ceur eurct eurocent eurocents €cent snt senttiä", 0.01, "EUR"),
        ("£ pound pounds", 1, "GBP"),
        ("p pence gbx", 0.01, "GBP"),
        ("$ dollar dollars", 1, _DOLLARS),
        ("us$", 1, "USD"),
        ("¢", 0.01, _DOLLARS),
        ("kr kronor kroner", 1, _CROWNS),
        ("øre öre ore", 0.01, _CROWNS),
        ("fr franken", 1, "CHF"),
        ("rp rappen", 0.01, "CHF"),
        ("zł zl", 1, "PLN"),
        ("gr grosz groszy", 0.01, "PLN"),
        ("kč", 1, "CZK"),
        ("ft", 1, "HUF"),
        ("lei", 1, "RON"),
        ("bani", 0.01, "RON"),
        ("лв", 1, "BGN"),
        ("円 yen", 1, "JPY"),
        ("¥", 1, "JPY CNY"),
        ("руб ₽", 1, "RUB"),
        ("грн", 1, "UAH"),
        ("коп", 0.01, "RUB UAH"),
        ("₹ rs", 1, "INR"),
        ("r$", 1, "BRL"),
        (
            "c ct cts cent cents centi centesimi centime centimes céntimos centimos centavos",
            0.01,
            "",
        ),
    )
    for word in words.split()
}
_WORD = re.compile(r"円|[a-zà-žа-я€$]*[€$]?[a-zà-žа-я]*[a-zà-žа-я€$]|[£¢¥₽₹]")
_PER = re.compile(r"(?:/|\b(?:per|pro|je|par|por|al|pr|за)\b\.?)\s*$")


@frozen
class Unit:
    """What some text names. Nothing is guessed: each part is `None` or empty if it is not named.

    Attributes:
        mega: The MWh, or the MW, in one unit.
        is_power: Whether that is MW.
        money: The whole units of currency in one unit: 0.01 for cents.
        currencies: The codes that it could mean. "$" could mean several.
        is_rate: Whether it is so much per unit of energy.
    """

    mega: float | None = None
    is_power: bool = False
    money: float | None = None
    currencies: frozenset[str] = frozenset()
    is_rate: bool = False

    def __str__(self) -> str:
        prefix = next((p for p, mega in _PREFIXES.items() if mega == self.mega), None)
        physical = ""
        if prefix is not None:
            symbol = "W" if self.is_power else "Wh"
            physical = (prefix if prefix == "k" else prefix.upper()) + symbol
        code = "".join(self.currencies) if len(self.currencies) == 1 else ""
        money = {0.01: f"{code} cents", 1e3: f"thousand {code}"}.get(self.money or 1, code).strip()
        return f"{money} per {physical}".strip() if self.is_rate else physical or money


def plain(text: str) -> str:
    """In lower case, with the units of energy and power in their short forms."""
    text = unicodedata.normalize("NFKC", text).replace("GBp", "gbx").casefold().replace("_", " ")
    for spelt, short in _SPELT:
        text = re.sub(spelt, short, text)
    return re.sub(r"(?<=[a-z€])(?=(?:per|pro)[km]wh)|(?<=per|pro)(?=[km]wh)", " ", text)


def named(text: str) -> Unit:
    """The unit in a header or a cell. One in brackets comes before any other."""
    text = _NUMBERED.sub(r"\1, ", plain(text))
    bracketed = [part for part in re.findall(r"[(\[]([^)\]]*)", text) if _PHYSICAL.search(part)]
    found = units_in(bracketed[-1] if bracketed else text)
    unit = max(reversed(found), key=lambda one: (one.is_rate, not one.is_power), default=Unit())
    if unit.money is not None:
        return unit
    money, currencies = _money(text, is_beside_rate=False)
    return Unit(
        unit.mega, unit.is_power, money, currencies, unit.is_rate or bool(money and unit.mega)
    )


def units_in(text: str) -> list[Unit]:
    """Every unit of energy or power in some text, each with the money that is per it."""
    text = plain(text)
    found = []
    since = 0
    for match in _PHYSICAL.finditer(text):
        before = text[since : match.start()]
        since = match.end()
        if not match[1] + match[2] and not re.search(r"(^|[(\[]|\bin )$", before):
            continue  # a bare W is also a word, and an initial
        is_rate = bool(_PER.search(before))
        words = " ".join(_WORD.findall(_PER.sub("", before))[-3:])
        money = _money(words, is_beside_rate=True) if is_rate else (None, frozenset())
        found.append(Unit(_PREFIXES[match[1]], not match[2], *money, is_rate))
    return found


def without_units(text: str) -> str:
    """What is left of some text once its units are taken out."""
    text = _PHYSICAL.sub(
        lambda m: " " if m[1] + m[2] else m[0],
        re.sub(r"\b(?:per|pro|je|par|por|al)\s+(?=[kmg]wh)", " ", plain(text)),
    )
    return _WORD.sub(lambda word: " " if word[0] in _MONEY else word[0], text)


def _money(text: str, is_beside_rate: bool) -> tuple[float | None, frozenset[str]]:
    """A word of one or two letters, or one like "ore", is money only just before a "per"."""
    words = [word for word in _WORD.findall(text) if word in _MONEY]
    if not is_beside_rate:
        words = [
            w for w in words if w not in ("p", "c", "fr", "gr", "ft", "rs", "ore", "try", "lei")
        ]
    elif len(words) > 1 and (words[0] == "p" or (words[0] == "c" and words[1] not in ("€", "eur"))):
        words = words[1:]  # a name, such as that of a column
    if not words:
        return None, frozenset()
    factors, codes = zip(*(_MONEY[word] for word in words), strict=True)
    named = [frozenset(code.split()) for code in codes if code]
    return next((f for f in factors if f != 1), 1.0), min(named, key=len, default=frozenset())


def currency_of(text: str) -> frozenset[str]:
    """The codes that a case's `currency` could mean."""
    if known := _money(plain(text), is_beside_rate=False)[1]:
        return known
    code = text.strip()
    return frozenset([code]) if re.fullmatch("[A-Z]{3}", code) else frozenset()


def clash(one: frozenset[str], other: frozenset[str]) -> str | None:
    """Both currencies in words, if they cannot be the same."""
    if one and other and not one & other:
        return " and ".join(" or ".join(sorted(codes)) for codes in (one, other))
    return None
