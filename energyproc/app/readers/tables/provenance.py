"""What was read from a file, for a person to check."""

from collections.abc import Iterable

from attrs import frozen

from energyproc.app.readers.tables import units
from energyproc.errors import InputError


@frozen
class Provenance:
    """Each field is in words, and empty where it does not apply."""

    file: str
    column: str = ""
    unit: str = ""
    clock: str = ""
    span: str = ""
    step: str = ""
    remark: str = ""
    currencies: frozenset[str] = frozenset()


def check_currency(files: Iterable[Provenance]) -> None:
    priced = [file for file in files if file.currencies]
    for place, one in enumerate(priced):
        for other in priced[:place]:
            if both := units.clash(other.currencies, one.currencies):
                raise InputError(
                    f"{other.file} and {one.file} are in different currencies, {both}. Convert one."
                )
