"""Numbers as people and spreadsheets write them."""

import math
import re
from collections.abc import Iterable

MISSING = frozenset(
    {"", "-", "--", "\u2013", "n/a", "n/e", "na", "n.a.", "nan", "null", "none", "#n/a"}
)

_PLAIN = str.maketrans(
    {
        "\u2212": "-",
        "\u2013": "-",
        "\u2019": " ",
        "'": " ",
        "\xa0": " ",
        "\u202f": " ",
        "\u2009": " ",
    }
    | dict.fromkeys("€$£", "")
    | {chr(0xFEE0 + ord(narrow)): narrow for narrow in "0123456789+-.,"}  # full-width forms
)


def _pattern(decimal: str, group: str) -> re.Pattern[str]:
    whole = rf"(?:[0-9]+|[1-9][0-9]{{0,2}}(?:[{group} ][0-9]{{3}})+)"
    return re.compile(
        rf"[+-]?(?:{whole}(?:[{decimal}][0-9]*)?|[{decimal}][0-9]+)(?:[eE][+-]?[0-9]+)?"
    )


_GROUP = {".": ",", ",": "."}
_PATTERN = {decimal: _pattern(decimal, group) for decimal, group in _GROUP.items()}


def is_missing(cell: str | float) -> bool:
    return cell.lower() in MISSING if isinstance(cell, str) else math.isnan(cell)


def parse(cell: str | float, decimal: str) -> float | None:
    """A cell's number, given the decimal mark: NaN if it is missing, `None` if it is not one."""
    if not isinstance(cell, str):
        return None if math.isinf(cell) else cell
    if not _PATTERN[decimal].fullmatch(cell):
        if is_missing(cell):
            return math.nan
        cell = re.sub(r"^\((.*)\)$|^([^-]+)-$", r"-\1\2", cell.translate(_PLAIN).strip())
        cell = re.sub(r"^- +", "-", cell).strip()
        if not _PATTERN[decimal].fullmatch(cell):
            return None
    number = float(cell.replace(_GROUP[decimal], "").replace(" ", "").replace(decimal, "."))
    return number if math.isfinite(number) else None


def is_number(cell: str | float) -> bool:
    return not is_missing(cell) and any(parse(cell, decimal) is not None for decimal in _GROUP)


def decimal_mark(cells: Iterable[str | float]) -> str | None:
    """The mark shown by the first cell that reads in one way only."""
    for cell in cells:
        if isinstance(cell, str) and ("." in cell or "," in cell):
            fits = [decimal for decimal in _GROUP if parse(cell, decimal) is not None]
            if len(fits) == 1:
                return fits[0]
    return None
