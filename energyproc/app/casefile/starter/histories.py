"""Made-up hourly files for the starter cases."""

from itertools import accumulate

import numpy as np
import pandas as pd

from energyproc._arrays import Array


def tender() -> dict[str, bytes]:
    """A German works of about 2 MW with panels on its roof, the market, and a 5 MW solar park."""
    rng = np.random.default_rng(1)
    time = pd.date_range("2024-01", "2026-12", freq="h", tz="Europe/Berlin", inclusive="left")
    hour = time.hour.to_numpy()
    # The two hours keep a day of summer time from counting as the day before.
    day = (time.normalize() - time[0] + pd.Timedelta(hours=2)).days.to_numpy()
    winter = np.cos(2 * np.pi * (time.day_of_year.to_numpy() + 10) / 365)
    is_weekday = time.day_of_week < 5

    def wandering(size: float, days: float) -> Array:
        """Daily AR(1) noise with the standard deviation `size`, and a memory of `days`."""
        kept = 1 - 1 / days
        shocks = rng.normal(0, size * np.sqrt(1 - kept**2), day.max() + 1)
        return np.fromiter(accumulate(shocks, lambda last, new: kept * last + new), float).take(day)

    height = (
        np.cos((time.tz_convert("UTC").hour.to_numpy() - 10.8) * np.pi / 12) - 0.45 * winter - 0.05
    )
    sun = height.clip(0) ** 1.3 / 1.55 * np.clip(0.62 - 0.12 * winter + wandering(0.2, 2), 0.12, 1)
    shifts = is_weekday & (hour >= 6) & (hour < 22)
    load = (1350 + 1100 * shifts + 300 * (shifts & (hour >= 8) & (hour < 17))) * (1 + 0.05 * winter)
    load *= 1 + wandering(0.03, 90) + wandering(0.03, 2) + rng.normal(0, 0.025, len(time))
    humps = 0.25 * np.exp(-(((hour - 7.5) / 2) ** 2)) + 0.45 * np.exp(-(((hour - 19) / 2.2) ** 2))
    shape = (
        0.93
        + 0.2 * is_weekday
        + humps
        - 1.5 * sun
        + wandering(0.2, 3)
        + rng.normal(0, 0.05, len(time))
    )
    price = 82 * np.exp(wandering(0.14, 150)) * np.where(shape < 0, shape / 3, shape)
    roof = np.round(1000 * sun)
    return {
        "load.csv": _table(time, "load [kWh]", load - roof, 0),
        "roof.csv": _table(time, "output [kWh]", roof, 0),
        "prices.csv": _table(time, "price [EUR/MWh]", price, 2),
        "solar.csv": _table(time, "output [kWh]", 4200 * sun, 0),
    }


def paper() -> dict[str, bytes]:
    """An Italian site of about 1 MW, and the market's prices."""
    rng = np.random.default_rng(0)
    time = pd.date_range("2024-01-01", "2026-01-01", freq="h", tz="Europe/Rome", inclusive="left")
    month = 12 * (time.year - 2024).to_numpy() + time.month.to_numpy() - 1
    hour = time.hour.to_numpy()
    working = (time.day_of_week < 5) & (hour >= 8) & (hour < 19)
    season = np.cos(np.pi * month / 3)
    load = (700 + 600 * working) * (1 + 0.08 * season + rng.normal(0, 0.03, 24)[month])
    drift = np.convolve(rng.normal(0, 0.1, 29), 0.7 ** np.arange(6), "valid")[month]
    price = (95 + 20 * ((hour >= 7) & (hour < 23))) * np.exp(0.05 * season + drift)

    load, price = (values * rng.normal(1, 0.05, len(time)) for values in (load, price))
    return {
        "load.csv": _table(time, "load [kWh]", load, 0),
        "prices.csv": _table(time, "price [EUR/MWh]", price, 2),
    }


def _table(time: pd.DatetimeIndex, header: str, values: Array, digits: int) -> bytes:
    frame = pd.DataFrame({"time": time.tz_localize(None).astype(str).str[:16], header: values})
    return frame.to_csv(index=False, float_format=f"%.{digits}f", lineterminator="\n").encode()
