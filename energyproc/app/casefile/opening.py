"""Opening a case file, and its horizon."""

import datetime as dt
import os
import re
import tomllib
import unicodedata
from pathlib import Path
from typing import Any

from energyproc._files import PathLike, read_file
from energyproc.app.casefile.sections import BACKSLASH_REMEDY, Section
from energyproc.app.readers.tables.formats.encodings import decode
from energyproc.app.readers.tables.units import currency_of
from energyproc.domain.time.calendar import day
from energyproc.domain.time.horizon import Horizon
from energyproc.domain.time.tariffs import Tariff, TariffRule
from energyproc.errors import InputError

FORMAT_VERSION = 1
_MOST_BYTES = 4 << 20
_LARGEST_WHOLE_NUMBER = 2**128
"""It leaves room for any seed."""
_TOP = (
    "version title currency horizon scenarios demand prices series offers held sources constraints "
    "reliability risk imbalance solve site export budget orders"
)


def open_case(given: PathLike) -> Section:
    """A case file, or a folder's `case.toml`."""
    path = Path(given) / "case.toml" if os.path.isdir(given) else Path(given)
    file = Section(path, "", _parsed(path))
    _check_sizes(file, file.table)
    if "version" not in file:
        raise file.error(
            f"the format version is missing. Start the file with version = {FORMAT_VERSION}."
        )
    if (version := file.need("version", int)) != FORMAT_VERSION:
        remedy = (
            "That is newer than this release: upgrade energyproc."
            if version > FORMAT_VERSION
            else "Correct it."
        )
        raise file.error(f"the format version is {version}, not {FORMAT_VERSION}. {remedy}")
    file.log.currencies = currency_of(file.get("currency", str, ""))
    return file.allow(*_TOP.split())


def _parsed(path: Path) -> dict[str, Any]:
    text = re.sub("\r\n?", "\n", decode(path, read_file(path, _MOST_BYTES)))
    try:
        return tomllib.loads(text)
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        remedy = _remedy(text, str(error))
        raise InputError(f"{path} is not valid TOML: {error}. {remedy}") from None
    except ValueError:  # Python refuses to parse thousands of digits
        raise InputError(f"{path} holds a number that is far too long. Correct it.") from None


def _remedy(text: str, fault: str) -> str:
    """What to do about a fault of syntax. Pasted text brings some that are hard to see."""
    place = re.search(r"at line (\d+), column (\d+)", fault)
    lines = text.split("\n")
    line = lines[int(place[1]) - 1 if place else -1]  # without a place, the fault is at the end
    character = line[int(place[2]) - 1 :][:1] if place else ""
    is_bad_escape = fault.startswith(("Unescaped", "Invalid hex", "Escaped character"))
    if is_bad_escape or '\\"' in line:  # a backslash at the end of a path takes the closing quote
        return BACKSLASH_REMEDY
    if line.lstrip().startswith("```"):
        return "That line is a Markdown code fence. Remove it, and its partner."
    if character and not character.isascii():
        name = unicodedata.name(character, "unknown").lower()
        return f"The character there is {character!a} ({name}). Type a plain one in its place."
    return "Correct that line."


def _check_sizes(file: Section, value: object, key: str = "") -> None:
    """TOML's whole numbers may be too large for any float."""
    if isinstance(value, dict):
        for name, item in value.items():
            _check_sizes(file, item, name)
    elif isinstance(value, list):
        for item in value:
            _check_sizes(file, item, key)
    elif isinstance(value, int) and abs(value) > _LARGEST_WHOLE_NUMBER:
        raise file.error(f"{key} holds a number that is far too large. Correct it.")


def as_of(file: Section) -> dt.date | None:
    """The day that a case is to be judged on, if it names one."""
    if "as_of" not in (settings := file.section("scenarios")):
        return None
    with settings.blamed():
        return dt.date.fromisoformat(str(day(settings.table["as_of"], "as_of")))


def horizon_of(file: Section) -> Horizon:
    keys = "start", "months", "tariff", "tz", "holidays", "rules", "peak_hours"
    section = file.section("horizon").allow(*keys)
    if "tariff" in section and "rules" in section:
        raise section.error("tariff and rules both define the blocks. Remove one.")
    with section.blamed():
        rules = [rule.call(TariffRule) for rule in section.sections("rules")]
        tariff = Tariff("own", rules) if rules else Tariff.named(section.get("tariff", str, "flat"))
        holidays = section.table.get("holidays", [])
        return Horizon.monthly(
            section.need("start", str),
            section.get("months", int, 12),
            tariff.with_holidays(*(holidays if isinstance(holidays, list) else [holidays])),
            section.need("tz", str) if "tz" in section else None,
            section.need("peak_hours", str) if "peak_hours" in section else None,
        )
