"""Arguments that are a number, or one for each calendar year, and the years that they apply to."""

from collections.abc import Iterable, Mapping
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from energyproc._arrays import Array, Index, Numbers
from energyproc.domain import checks
from energyproc.domain.time.horizon import Horizon
from energyproc.errors import InputError
from energyproc.forecasting.seasonal import months_of

PerYear: TypeAlias = Numbers | Mapping[int, float] | Mapping[str, float]


def is_by_year(value: object) -> bool:
    return isinstance(value, Iterable) and not isinstance(value, str)


def by_period(value: Any, horizon: Horizon, passed: int, what: str) -> Array:
    """A positive number for each period but the first `passed`."""
    labels = [period[:4] for period in horizon.periods]
    years = list(dict.fromkeys(labels))
    ahead = labels[passed:]
    if not is_by_year(value):
        return np.full(len(ahead), checks.positive(value, what))
    if isinstance(value, Mapping | pd.Series):
        given = {str(year): number for year, number in value.items()}
    elif len(numbers := list(value)) == len(years):
        given = dict(zip(years, numbers, strict=True))
    else:
        raise InputError(
            f"{what} has {len(numbers)} values, but the horizon's calendar years are "
            f"{', '.join(years)}. Give one for each, or a single number."
        )
    for year in given:
        if not (len(year) == 4 and year.isdigit()):
            raise InputError(f"{what} has the key {year!r}. Use calendar years, like {years[0]}.")
    for year in ahead:
        if year not in given:
            raise InputError(f"{what} has no value for {year}. Give one for each calendar year.")
    return np.array([checks.positive(given[year], f"{what} for {year}") for year in ahead])


def years_of(horizon: Horizon, by_calendar: bool) -> Index:
    """Each period's year, from 0: calendar years, or else runs of twelve months from the start."""
    months = months_of(horizon, "forecast")
    return np.asarray(months // 12 - months[0] // 12 if by_calendar else (months - months[0]) // 12)
