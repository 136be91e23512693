"""The hours of a supplier's bands, from words such as "HT: Mo-Fr 6-22 Uhr"."""

import re
from collections.abc import Iterator
from functools import lru_cache
from itertools import pairwise

from attrs import Factory, define, frozen

from energyproc.app.readers.commercial import remarks
from energyproc.app.readers.commercial.dates import month_number, without_dates
from energyproc.app.readers.tables.vocabulary import BAND_NAMES, band_of, unaccented
from energyproc.domain.time.tariffs import DAYS, WORKDAYS, TariffRule
from energyproc.errors import InputError


def _words(text: str) -> frozenset[str]:
    return frozenset(text.split())


_WEEK = DAYS[:7]
_DAY_NAMES = (
    "mon monday mo montag montags lun lunedi lundi lunes ma maandag pn pon poniedzialek "
    "poniedzialku man mandag",
    "tue tuesday dienstag martedi mardi martes dinsdag wtorek tisdag",
    "wed wednesday mittwoch mercoledi mercredi miercoles woensdag sroda onsdag",
    "thu thursday donnerstag giovedi jeudi jueves donderdag czwartek torsdag",
    "fri friday fr freitag freitags ven venerdi vendredi vie viernes vr vrij vrijdag pt piatek "
    "piatku fre fredag",
    "sat saturday sa samstag samstags sab sabato sam samedi sabado za zaterdag sob sobota lordag",
    "sun sunday so sonntag sonntags dom domenica dim dimanche domingo zo zondag niedziela sondag",
)
_DAY = {name: day for day, names in enumerate(_DAY_NAMES) for name in names.split()}
_TO = (
    r"\s*(?:[-\u2010-\u2015]|\bt/m\b|\b(?:to|until|bis|alle|al|au|a|tot(?: en met)?|do|till)\b)\s*"
)
_CLOCK = r"(\d\d?)(?:[:.h](\d\d))?\s?(am|pm|h|uhr|uur|u)?"
TIMES = re.compile(rf"(?<![\d.,:]){_CLOCK}{_TO}{_CLOCK}(?![\w%]|[.,]\d|\s%)")
_HOLIDAYS = (
    r"(?:bank |public |jours |gesetzlichen? )?"
    r"(?:holidays?|feiertag\w*|feries|festiv\w+|feestdagen|swieta|helgdagar)"
)
_FRENCH_SEASONS = re.compile(
    r"\bhiver ?:? (?:de )?novembre (?:a|-) mars[.,;] ete ?:? (?:d')?avril (?:a|-) octobre\b"
)
"""The seasons that HPH to HCE are taken to have. Any others are refused."""
_TOKEN = re.compile(
    rf"(?P<times>{TIMES.pattern})"
    r"|(?P<weekdays>weekdays?|wochentags|en semaine|doordeweeks)"
    r"|(?P<working>working days|business days|jours ouvres|werkdagen|dni robocze|vardagar)"
    r"|(?P<weekend>weekends?|week-ends?|wochenenden?|helger|weekendy)\b"
    r"|(?P<daily>every day|all days|daily|taglich|tous les jours|7j/7|codziennie|alla dagar"
    r"|(?:seven|7) days(?: a week)?|all week|an allen tagen|7 jours sur 7|todos los dias"
    r"|tutti i giorni|alle dagen)"
    rf"|(?P<ordinary>(?:auch an|auch|in[ck]l\w*\.?|einschliesslich|y compris(?: les)?|even on)"
    rf" {_HOLIDAYS}|{_HOLIDAYS} (?:inclu[sd]\w*|compris|compresi))"
    rf"|(?P<holidays>{_HOLIDAYS})"
    r"|(?P<rest>all other|other|remaining|otherwise|rest[eo]?\b|ubrige\w*|restliche\w*|sonst\w*"
    r"|overige?|pozostal\w+|ovriga?|autres)"
    r"|(?P<word>[^\W_]+)\.?"
)
_AND = _words("and und sowie et e y en och i oraz plus")
_EXCEPT = _words(
    "except excluding excl ausser ohne ausgenommen hors sauf esclusi excepto behalve oprocz utom"
)
_FILLER = _words(
    "is are from on the of hours hour time times rate rates applies apply all period local "
    "clock runs ortszeit locale heure ist sind gilt von die der das am an zeit zeiten alle "
    "stunden uhr jeweils ganztagig tarifzeiten de du le les des la heures sont temps dalle dal "
    "ore los las horas van op het uren tijd tarief od w godz godziny godzinach strefa kl tid "
    "note hinweis"
)
_BAND = re.compile(
    r"(?<!every )(?<!all )(?<!/)(?<!per )\b("
    + "|".join(
        name.replace(" ", "[ -]")
        for name in sorted(BAND_NAMES, key=len, reverse=True)
        if band_of(name) in ("high", "low")
    )
    + r")\b"
)
_SEASON = re.compile(r"summer|winter|season|sommer|saison|hiver|\bete\b|zomer|vinter|invern|verano")
EXAMPLE = "Mon-Fri 06:00-22:00"


@frozen
class BandHours:
    """When bands apply.

    Attributes:
        rules: With "high" or "low" as their blocks.
        has_holidays: Whether public holidays are treated apart from their day of the week.
    """

    rules: tuple[TariffRule, ...] = ()
    has_holidays: bool = False


@define
class _Group:
    """Days, and the times on them. Either is empty if it is not said."""

    days: list[str] = Factory(list)
    times: list[str] = Factory(list)


def names_hours(text: str) -> bool:
    """Whether some text seems to say when a band applies."""
    plain = without_dates(_plain(text))
    return bool(_BAND.search(plain) and (TIMES.search(plain) or re.search(r"\d:\d\d", plain)))


def sentences_on_hours(remark: str) -> list[str]:
    """A remark's sentences, but for those that are plainly about something else, such as VAT.

    A doubtful sentence is kept, since it may qualify the hours. `hours_in` then refuses it.
    """
    return [s for s in remarks.sentences_of(remark) if not _is_beside_hours(s)]


def _is_beside_hours(sentence: str) -> bool:
    if remarks.excludes_regulated_charges(sentence):
        return True
    return remarks.is_on_other_terms(sentence) and not _speaks_of_time(sentence)


def _speaks_of_time(sentence: str) -> bool:
    """Whether it names a band, a time of day, a kind of day, a month or a season."""
    plain = without_dates(_plain(sentence))
    if _BAND.search(plain) or _SEASON.search(plain) or re.search(r"\d:\d\d", plain):
        return True
    for token in _TOKEN.finditer(plain):
        word = token["word"]
        if word and (word in _DAY or word.removesuffix("s") in _DAY or month_number(word)):
            return True
        if not word and token.lastgroup != "rest":
            return True
    return False


@lru_cache(maxsize=256)
def hours_in(text: str, band: str = "") -> BandHours:
    """The hours in a text, which is about `band` until it names one. All words must be known."""
    before, *parts = _BAND.split(_FRENCH_SEASONS.sub(" ", _plain(text)))
    named = [band_of(name) or "" for name in parts[::2]]
    pieces = [(band, before), *zip(named, parts[1::2], strict=True)]
    found = [_clause(own, words) for own, words in pieces]
    follows_its_hours = bool(named) and named[0] == band and bool(found[0].rules)
    is_left_open = any(
        own != after and not any(_tokens(words))
        for (own, words), (after, _) in pairwise(pieces[1:])
    )
    if follows_its_hours or is_left_open:
        raise InputError("it is not clear which band is meant")
    rules = tuple(rule for hours in found for rule in hours.rules)
    return BandHours(rules, any(hours.has_holidays for hours in found))


def _plain(text: str) -> str:
    """The word "dal" before a day is Italian for "from", and no Dutch band."""
    return re.sub(r"\bdal (?=lun|sab|dom)", "", unaccented(text)).replace("midnight", "12am")


def _clause(band: str, text: str) -> BandHours:
    groups, previous = [_Group()], ""
    months: list[int] = []
    has_holidays = is_rest = includes_holidays = False
    for kind, values in _tokens(text):
        group = groups[-1]
        if kind in ("days", "working"):
            is_addition = previous == "and" or set(values) <= {"sat", "sun"}
            if group.times and (group.days or is_addition):
                groups.append(group := _Group())
            group.days += values
            has_holidays |= kind == "working"
        elif kind == "times":
            group.times += values
        elif kind == "months":
            if months:
                raise InputError("it has several seasons")
            months = [int(month) for month in values]
        elif kind == "holidays":
            if (previous == "except") != (band == "high"):
                raise InputError("it is not clear which band the holidays are in")
            has_holidays = True
        if previous == "except" and kind != "holidays":
            raise InputError("something is excepted")
        is_rest |= kind == "rest"
        includes_holidays |= kind == "ordinary"
        previous = kind
    said = [group for group in groups if group.days or group.times]
    if (said and not band) or (months and not said) or (is_rest and band == "high" and said):
        raise InputError("it is not clear which band is meant")
    is_daily = all(group.times and tuple(group.days) in ((), DAYS) for group in said)
    is_ordinary = said and not has_holidays and not is_rest and (band == "high" or is_daily)
    if includes_holidays and not is_ordinary:
        raise InputError("it is not clear which band the holidays are in")
    rules = (
        TariffRule(band, group.days or DAYS, months=months or range(1, 13), between=times)
        for group in ([] if is_rest else said)
        for times in group.times or ["00:00-24:00"]
    )
    return BandHours(tuple(rules), has_holidays)


def _tokens(text: str) -> Iterator[tuple[str, list[str]]]:
    fixed = {"weekdays": WORKDAYS, "weekend": ("sat", "sun"), "daily": DAYS}
    span, done = re.compile(rf"([a-z]+)\.?{_TO}([a-z]+)"), 0
    for token in _TOKEN.finditer(text):
        kind, word = token.lastgroup or "", token["word"]
        if token.start() < done:
            continue
        pair = span.match(text, token.start()) if word else None
        if pair and pair[1] in _DAY and pair[2] in _DAY:
            done = pair.end()
            yield "days", [_WEEK[day] for day in _around(_DAY[pair[1]], _DAY[pair[2]], 7)]
        elif pair and (first := month_number(pair[1])) and (last := month_number(pair[2])):
            done = pair.end()
            yield "months", [str(month + 1) for month in _around(first - 1, last - 1, 12)]
        elif kind == "times":
            yield kind, [_between(token[0])]
        elif kind in fixed:
            yield "days", list(fixed[kind])
        elif not word:
            yield kind, list(WORKDAYS)
        elif word in _DAY:
            yield "days", [_WEEK[_DAY[word]]]
        elif word in _AND or word in _EXCEPT:
            yield "and" if word in _AND else "except", []
        elif word not in _FILLER:
            raise InputError(f"the word {word!r} is unknown")


def _around(first: int, last: int, size: int) -> list[int]:
    """The places from one to another on a cycle, such as the days from Friday to Monday."""
    return [(first + step) % size for step in range((last - first) % size + 1)]


def _between(times: str) -> str:
    parts = TIMES.findall(times)[0]
    if (parts[2] in ("am", "pm")) != (parts[5] in ("am", "pm")):
        raise InputError(f"{times!r} mixes two clocks")
    clocks = []
    for hour, minute, half in (parts[:3], parts[3:]):
        whole = int(hour)
        if half in ("am", "pm"):
            whole = whole % 12 + (12 if half == "pm" else 0)
        minutes = 60 * whole + int(minute or 0)
        if minute in ("29", "59"):  # "until 21:59" names the last minute that is included
            minutes += 1
        clocks.append(f"{minutes // 60:02}:{minutes % 60:02}")
    return "-".join(clocks)
