"""The names of delivery periods, as exchanges and brokers write them."""

import re
import unicodedata
from functools import lru_cache

import numpy as np

from energyproc.domain.time.spans import ONE_MONTH

_MONTHS = (
    "january januar jänner gennaio janvier enero",
    "february februar febbraio février fevrier febrero",
    "march märz maerz mrz marzo mars",
    "april aprile avril abril",
    "may mai maggio mayo",
    "june juni giugno juin junio",
    "july juli luglio juillet julio",
    "august agosto août aout",
    "september settembre septembre septiembre setiembre",
    "october oktober ottobre octobre octubre",
    "november novembre noviembre",
    "december dezember dicembre décembre decembre diciembre",
)
_YEAR = r"(?P<year>(?:19|20|21)\d\d)"
_SHORT = r"(?P<year>(?:20)?\d\d)"
_SEASON = (
    r"(?P<summer>sum|summer|sommer|estate|[ée]t[ée]|verano|zomer)"
    r"|(?P<winter>win|winter|inverno|hiver|invierno)"
)
_FORMS = (
    rf"{_YEAR}(?:[- /]?[qt](?P<quarter>[1-4])"
    r"|[-/.](?P<month>0?[1-9]|1[0-2])(?:-01(?: 00:00:00)?)?)?",
    rf"(?:0?1\.)?(?P<month>0?[1-9]|1[0-2])[-/.]{_YEAR}",
    rf"(?:cal|year|yr|y)[- /']*{_SHORT}",
    rf"[qt](?P<quarter>[1-4])[- /']*{_SHORT}",
    rf"(?:{_SEASON})[- /'.]*{_SHORT}(?:[-/](?P<next_year>(?:20)?\d\d))?",
    rf"{_YEAR}[- /]?(?:{_SEASON})",
    rf"(?P<name>[^\W\d]{{3,}})(?: de)?[- /'.]*{_SHORT}",
)
_PROFILES = {
    "bl": "base",
    "grundlast": "base",
    "pl": "peak",
    "spitzenlast": "peak",
    "picco": "peak",
    "spitze": "peak",
    "pointe": "peak",
    "punta": "peak",
    "fuoripicco": "offpeak",
    "horspointe": "offpeak",
    "valle": "offpeak",
}
EXAMPLES = "'2027', '2027-Q1', '2027-01', 'Cal-27', 'Q1-27', 'Win-27' or 'Jan-27'"


def month_number(name: str) -> int | None:
    """1 to 12, from three or more letters that start one month's name in any of the languages."""
    start = name.casefold().rstrip(".")
    found = {i for i, names in enumerate(_MONTHS, 1) for n in names.split() if n.startswith(start)}
    return found.pop() if len(found) == 1 and len(start) > 2 else None


def months(delivery: object) -> list[str]:
    """The months of a year, season, quarter or month, like "2027-01"; none for any other name."""
    return list(_months(str(delivery).strip().lower()))


@lru_cache(maxsize=4096)
def _months(text: str) -> list[str]:
    match = next(filter(None, (re.fullmatch(form, text) for form in _FORMS)), None)
    if match is None:
        return []
    parts = {key: value for key, value in match.groupdict().items() if value}
    if "summer" in parts or "winter" in parts:  # April to September, and October to March
        first = 3 if "summer" in parts else 9
        count = 6
        if "next_year" in parts:  # only a winter spans two years, as in "Win-27/28"
            is_following_year = int(parts["next_year"]) % 100 == (int(parts["year"]) + 1) % 100
            if "summer" in parts or not is_following_year:
                return []
    elif "name" in parts:
        if (number := month_number(parts["name"])) is None:
            return []
        first, count = number - 1, 1
    elif "month" in parts:
        first, count = int(parts["month"]) - 1, 1
    elif "quarter" in parts:
        first, count = 3 * (int(parts["quarter"]) - 1), 3
    else:
        first, count = 0, 12
    year = f"20{parts['year']}" if len(parts["year"]) == 2 else parts["year"]
    january = np.datetime64(f"{year}-01")
    return [str(month) for month in january + (first + np.arange(count)) * ONE_MONTH]


def name(months: list[str]) -> str:
    """The plainest name of what `months` gave."""
    year, month = months[0].split("-")
    quarter = f"{year}-Q{int(month) // 3 + 1}"
    season = f"Sum-{year}" if month == "04" else f"Win-{year}"
    by_length = {1: months[0], 3: quarter, 6: season, 12: year}
    return by_length[len(months)]


def profile(text: str) -> str:
    """A profile in lower case, with "Baseload" or "Off-Peak" in their plain forms."""
    plain = re.sub(
        r"[- _]?load$|(?<=^off)[- _]|(?<=^hors)[- _]|(?<=^fuori)[- _]",
        "",
        unicodedata.normalize("NFKC", text).strip(". ").casefold(),
    )
    return _PROFILES.get(plain, plain)
