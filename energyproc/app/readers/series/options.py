"""What a caller says of some price or meter files."""

from collections.abc import Iterable
from typing import Any, Literal

from attrs import field, frozen

from energyproc.domain import checks
from energyproc.domain.time.calendar import zone
from energyproc.errors import InputError, suggest


class _Unstated(str):
    """A default that can be told from the same word given on purpose."""


START: Any = _Unstated("start")


def _among(*choices: object) -> Any:
    def check(_: object, attribute: Any, value: object) -> None:
        if value not in choices:
            known = (str(choice) for choice in choices if choice is not None)
            raise InputError(f"{attribute.name} cannot be {value!r}. {suggest(value, known)}")

    return check


def _zone(name: str | None) -> str | None:
    return name and zone(name).key


def _names(given: str | Iterable[str] | None) -> tuple[str, ...]:
    return () if given is None else checks.names(given)


@frozen(kw_only=True)
class Options:
    """The arguments of `read_load`. `usual_tz` serves where neither `tz` nor the file names one.

    `role` is what a case takes the values for: its demand, or a plant's output or an export.
    """

    is_load: bool
    role: Literal["demand", "output"] | None = None
    tz: str | None = field(default=None, converter=_zone)
    usual_tz: str | None = None
    unit: str | None = None
    column: tuple[str, ...] = field(default=None, converter=_names)
    stamps: str = field(default=START, validator=_among("start", "end"))
    dayfirst: bool | None = field(default=None, validator=_among(None, True, False))
    decimal: str | None = field(default=None, validator=_among(None, ".", ","))
    sheet: str | None = None
    duplicates: str | None = field(default=None, validator=_among(None, "first", "last"))
    fill: str | None = field(default=None, validator=_among(None, "interpolate", "zero", "nan"))
    cumulative: bool | None = field(default=None, validator=_among(None, True, False))
    meters: tuple[str, ...] = field(default=None, converter=_names)

    @property
    def listed_meters(self) -> tuple[str, ...]:
        return () if self.meters == ("sum",) else self.meters
