"""The tables of a case file that name meter and price files."""

from collections.abc import Callable, Iterable, Mapping
from contextlib import nullcontext

import numpy as np
import pandas as pd
from attrs import frozen
from numpy.typing import NDArray

from energyproc._arrays import Mask
from energyproc._files import PathLike
from energyproc.casefile.sections import Section
from energyproc.domain.horizon import Horizon, calendar_of
from energyproc.domain.timeseries import Spans
from energyproc.files.clocks import midnight
from energyproc.files.readers import read_load, read_prices

_READING: dict[str, type] = dict.fromkeys(
    ("tz", "column", "stamps", "decimal", "sheet", "duplicates", "fill"), str
) | {"dayfirst": bool}


_OWN = {"demand": ("spread", "renewable"), "prices": ("forward", "quotes")}


@frozen(eq=False)
class Histories:
    """What a case's files hold."""

    load: "pd.Series[float]"
    prices: "pd.Series[float]"
    series: Mapping[str, "pd.Series[float]"]

    @classmethod
    def of(cls, file: Section, horizon: Horizon) -> "Histories":
        plants = file.section("series")
        return cls(
            read(file.section("demand"), horizon),
            read(file.section("prices"), horizon),
            {name: read(plants.section(name), horizon) for name in plants.table},
        )


def read(
    section: Section, horizon: Horizon, paths: Iterable[PathLike] | None = None
) -> "pd.Series[float]":
    """A table's files, or others that are laid out like them."""
    is_energy = section.name != "prices"
    section.allow("files", *_READING, *(["unit"] if is_energy else []), *_OWN.get(section.name, ()))
    options = {"tz": calendar_of(horizon).tz} | section.given(_READING | {"unit": str})
    reader: Callable[..., pd.Series[float]] = read_load if is_energy else read_prices
    with section.blamed() if paths is None else nullcontext():
        return reader(section.files("files") if paths is None else paths, **options)


def whole_months(series: "pd.Series[float]", months: NDArray[np.datetime64], tz: str) -> Mask:
    """Whether a series covers each of some months without a gap."""
    spans = Spans.of(series)
    first, last = (
        midnight(m.astype("datetime64[ns]").astype(np.intp), tz) for m in (months, months + 1)
    )
    breaks = spans.start[1:] > spans.end[:-1]
    starts, ends = spans.start[np.append(True, breaks)], spans.end[np.append(breaks, True)]
    return np.asarray(((starts[:, None] <= first) & (ends[:, None] >= last)).any(axis=0))
