"""Numbers as people and spreadsheets write them."""

import math
import re
from collections.abc import Iterable
from itertools import compress

import numpy as np

from energyproc._arrays import Array
from energyproc.app.readers.tables.formats.packed_text import Packed

MISSING = frozenset(
    {"", "-", "--", "\u2013", "n/a", "n/e", "na", "n.a.", "nan", "null", "none", "#n/a"}
)

_ASCII = str.maketrans(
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
_PLAIN = {mark: re.compile(rf"[+-]?[0-9]{{1,300}}(?:[{mark}][0-9]*)?") for mark in _GROUP}
_EXACT_DIGITS = 15
"""Floats hold so many digits and their power of ten exactly, so the quotient rounds rightly."""


def is_missing(cell: str | float) -> bool:
    return cell.lower() in MISSING if isinstance(cell, str) else math.isnan(cell)


def parse(cell: str | float, decimal: str) -> float | None:
    """A cell's number, given the decimal mark: NaN if it is missing, `None` if it is not one."""
    if not isinstance(cell, str):
        return None if math.isinf(cell) else cell
    if not _PATTERN[decimal].fullmatch(cell):
        if is_missing(cell):
            return math.nan
        cell = re.sub(r"^\((.*)\)$|^([^-]+)-$", r"-\1\2", cell.translate(_ASCII).strip())
        cell = re.sub(r"^- +", "-", cell).strip()
        if not _PATTERN[decimal].fullmatch(cell):
            return None
    number = float(cell.replace(_GROUP[decimal], "").replace(" ", "").replace(decimal, "."))
    return number if math.isfinite(number) else None


def is_plain(cell: str, decimal: str) -> bool:
    """Whether a cell is a finite number with no grouping or symbols, whatever its digits are."""
    return _PLAIN[decimal].fullmatch(cell) is not None


def parse_plain(column: Packed, decimal: str) -> Array:
    """What `parse` gives for the cells that are plain, and NaN for the others."""
    forms, codes = column.forms.categories.tolist(), column.forms.codes.astype(np.intp)
    plain = np.array([is_plain(form, decimal) for form in forms], dtype=bool)
    short = plain & np.less_equal([form.count("0") for form in forms], _EXACT_DIGITS)
    divisors = np.ones(len(forms))
    divisors[short] = [_divisor(form, decimal) for form in compress(forms, short)]
    values = np.full(len(codes), np.nan)
    is_short, is_long = short[codes], (plain & ~short)[codes]
    values[is_short] = column[is_short].digits() / divisors[codes[is_short]]
    values[is_long] = [float(cell.replace(decimal, ".")) for cell in column[is_long].strings()]
    return values


def _divisor(form: str, decimal: str) -> float:
    return float((-1 if form[0] == "-" else 1) * 10 ** len(form.partition(decimal)[2]))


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
