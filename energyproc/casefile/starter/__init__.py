"""A case folder to start from, with made-up data."""

from importlib import resources
from pathlib import Path

import numpy as np
import pandas as pd

from energyproc._arrays import Array
from energyproc._files import write_files
from energyproc.errors import InputError

_OFFERS = """\
contract,block,price,min_volume,max_volume,fixed_cost
North,F1,127,20,150,1500
North,F2,133,10,80,1500
North,F3,111,10,120,1500
South,F1,131,0,120,800
South,F2,130,0,90,800
South,F3,109,0,150,800
East,F1,136,0,200,500
East,F2,139,0,120,500
East,F3,116,0,200,500
"""
_QUOTES = """\
delivery,profile,price,traded
2027,base,106.5,2026-12-18
2027,peak,112.8,2026-12-18
2027-Q1,base,111.0,2026-12-18
"""


def write_starter(folder: Path) -> list[Path]:
    """Write `case.toml` and its sample files. Nothing is overwritten."""
    load, prices = _history()
    contents = {
        folder / "case.toml": resources.files(__package__).joinpath("case.toml").read_bytes(),
        folder / "load.csv": load,
        folder / "prices.csv": prices,
        folder / "quotes.csv": _QUOTES.encode(),
        folder / "offers.csv": _OFFERS.encode(),
    }
    for path in contents:
        if path.exists():
            raise InputError(f"{path} exists already. Choose an empty folder.")
    write_files(contents, folder)
    return list(contents)


def _history() -> tuple[bytes, bytes]:
    rng = np.random.default_rng(0)
    time = pd.date_range("2024-01-01", "2026-01-01", freq="h", tz="Europe/Rome", inclusive="left")
    month, hour = (
        12 * (time.year - 2024).to_numpy() + time.month.to_numpy() - 1,
        time.hour.to_numpy(),
    )
    working = (time.day_of_week < 5) & (hour >= 8) & (hour < 19)
    season = np.cos(np.pi * month / 3)
    load = (700 + 600 * working) * (1 + 0.08 * season + rng.normal(0, 0.03, 24)[month])
    drift = np.convolve(rng.normal(0, 0.1, 29), 0.7 ** np.arange(6), "valid")[month]
    price = (95 + 20 * ((hour >= 7) & (hour < 23))) * np.exp(0.05 * season + drift)

    def table(header: str, values: Array, digits: int) -> bytes:
        noisy = values * rng.normal(1, 0.05, len(time))
        frame = pd.DataFrame({"time": time.strftime("%Y-%m-%d %H:%M"), header: noisy})
        return frame.to_csv(index=False, float_format=f"%.{digits}f", lineterminator="\n").encode()

    return table("load [kWh]", load, 0), table("price [EUR/MWh]", price, 2)
