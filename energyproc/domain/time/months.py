"""The months and years that a horizon's periods stand for.

A period counts as a month, unless its label names a quarter or a year.
"""

import numpy as np

from energyproc._arrays import Index
from energyproc.domain.time import deliveries
from energyproc.domain.time.horizon import Horizon
from energyproc.domain.time.spans import ONE_MONTH


def lengths(horizon: Horizon) -> Index:
    """The months in each period."""
    return np.array([len(deliveries.months(label)) or 1 for label in horizon.periods])


def starts(horizon: Horizon) -> Index:
    """The months from the start of the horizon to that of each period."""
    named = [deliveries.months(label) for label in horizon.periods]
    if all(named):
        first_months = np.array([months[0] for months in named], "datetime64[M]")
        return np.asarray((first_months - first_months.min()).astype(np.intp))
    return np.asarray(np.cumsum(lengths(horizon)) - lengths(horizon))


def hours_in_year_from(horizon: Horizon, period: int) -> float:
    """The hours of the twelve months that begin with a period."""
    if not (months := deliveries.months(horizon.periods[period])):
        return 8760.0
    edges = (np.datetime64(months[0]) + np.array([0, 12]) * ONE_MONTH).astype("datetime64[h]")
    return float(np.diff(edges)[0].astype(int))


def calendar_years(horizon: Horizon) -> Index:
    """The calendar year in which each period starts. Without dates, years are counted from 1."""
    named = [deliveries.months(label) for label in horizon.periods]
    if all(named):
        return np.array([int(months[0][:4]) for months in named])
    return starts(horizon) // 12 + 1


def calendar_labels(horizon: Horizon, per: str) -> list[str]:
    """For each period, the "year" or the "quarter" in which it starts, such as "2027-Q1"."""
    named = [deliveries.months(label) for label in horizon.periods]
    month = np.array([int(each[0][5:7]) - 1 for each in named]) if all(named) else starts(horizon)
    years = calendar_years(horizon)
    if per == "year":
        return [str(year) for year in years]
    return [f"{year}-Q{quarter}" for year, quarter in zip(years, month % 12 // 3 + 1, strict=True)]
