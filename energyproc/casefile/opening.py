"""Opening a case file, and its horizon."""

import re
import tomllib
from pathlib import Path

from energyproc._files import PathLike, read_file
from energyproc.casefile.sections import Section
from energyproc.domain.time.horizon import Horizon
from energyproc.domain.time.tariffs import Tariff, TariffRule
from energyproc.errors import InputError
from energyproc.files.tables.encodings import decode
from energyproc.files.tables.units import currency_of

FORMAT_VERSION = 1
_MOST_BYTES = 4 << 20
_TOP = (
    "version title currency horizon scenarios demand prices series offers held sources constraints "
    "reliability risk imbalance solve site export"
)


def open_case(given: PathLike) -> Section:
    """A case file, or a folder's `case.toml`."""
    path = Path(given) / "case.toml" if Path(given).is_dir() else Path(given)
    try:
        file = Section(
            path,
            "",
            tomllib.loads(re.sub("\r\n?", "\n", decode(path, read_file(path, _MOST_BYTES)))),
        )
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        raise InputError(f"{path} is not valid TOML: {error}. Correct that line.") from None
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


def horizon_of(file: Section) -> Horizon:
    section = file.section("horizon").allow("start", "months", "tariff", "tz", "holidays", "rules")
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
        )
