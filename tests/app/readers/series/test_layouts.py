"""Publishers' layouts, each on a small made-up file."""

import numpy as np
import pandas as pd
import pytest

import energyproc as ep
from tests.app.readers.series.test_meters import TIMES, USE, table

DAY = ",".join(map(str, USE))
XML = "".join(
    f"<IntervalReading><timePeriod><duration>3600</duration><start>{t.timestamp():.0f}</start></timePeriod>"
    f"<value>{v}</value></IntervalReading>"
    for t, v in zip(TIMES, USE, strict=True)
)
LAYOUTS = {
    "NEM12": (
        [
            "100,NEM12,,,",
            "200,N1,E1B1,E1,E1,,7,kWh,30,",
            f"300,20250113,{DAY},A,,,,",
            "200,N1,E1B1,B1,B1,,7,kWh,30,",
            f"300,20250113,{DAY},A,,,,",
            "900",
        ],
        {"column": "E1", "tz": None},
        1e-3,
        "2025-01-12 14:00",
    ),
    "Green Button XML": (
        [
            f"<feed><entry><ReadingType><powerOfTenMultiplier>3</powerOfTenMultiplier><uom>72</uom></ReadingType></entry><entry><IntervalBlock>{XML}</IntervalBlock></entry></feed>"
        ],
        {},
        1e-3,
        "2025-01-13",
    ),
    "Green Button CSV": (
        [
            "TYPE,DATE,START TIME,END TIME,USAGE,UNITS,COST",
            *(
                f"Electric usage,{t:%F,%H:00,%H:59},{v},kWh,$0.10"
                for t, v in zip(TIMES, USE, strict=True)
            ),
        ],
        {},
        1e-3,
        "2025-01-13",
    ),
    "half-hourly": (
        [
            "MPAN,Date," + ",".join(f"{u} {i}" for u in ("kVArh", "kWh") for i in range(1, 49)),
            f"19,13/01/2025,{'1,' * 48}{DAY}",
        ],
        {},
        1e-3,
        "2025-01-13",
    ),
    "PVGIS": (
        [
            "Slope:\t30",
            "time,P,T2m",
            *(f"{t:%Y%m%d:%H}11,{v},5" for t, v in zip(TIMES, USE, strict=True)),
            "P: power (W)",
        ],
        {"column": "P"},
        1e-6,
        "2025-01-13",
    ),
    "date in parts": (
        [
            "Anno,Mese,Giorno,Ora,kWh",
            *(f"{t:%Y,%m,%d},{t.hour + 1},{v}" for t, v in zip(TIMES, USE, strict=True)),
        ],
        {},
        1e-3,
        "2025-01-13",
    ),
    "OMIE": (
        [
            "MARGINALPDBC;",
            *(f"{t:%Y;%m;%d};{t.hour + 1};1;{v};" for t, v in zip(TIMES, USE, strict=True)),
            "*",
        ],
        {"reader": ep.read_prices, "column": "Spain", "tz": None},
        1,
        "2025-01-12 23:00",
    ),
    "OMIE report": (
        [
            "OMIE;12/01/2025;;13/01/2025",
            ";" + ";".join(map(str, range(1, 49))),
            "Precio (EUR/MWh);" + DAY.replace(",", ";"),
            "Energía (MWh)" + ";9" * 48,
        ],
        {"reader": ep.read_prices, "tz": None},
        1,
        "2025-01-12 23:00",
    ),
    "Nord Pool": (
        [
            "Elspot Prices in EUR/MWh;;",
            ";Hours;SE3",
            *(
                f"{t:%d-%m-%Y;%H} - {(t.hour + 1) % 24:02};{v}"
                for t, v in zip(TIMES, USE, strict=True)
            ),
        ],
        {"reader": ep.read_prices},
        1,
        "2025-01-13",
    ),
    "JEPX": (
        [
            "受渡日,時刻コード,売り入札量(kWh),価格(円/kWh)",
            *(f"2025/01/13,{i},9000,{v}" for i, v in enumerate(USE, 1)),
        ],
        {"reader": ep.read_prices},
        1e3,
        "2025-01-13",
    ),
    "NYISO": (
        table("Time Stamp,LBMP ($/MWHr),Name,PTID,Marginal Cost Losses ($/MWHr)", after=",WEST,1,2")
        + table("", after=",N.Y.C.,3,4")[1:],
        {"reader": ep.read_prices, "column": "N.Y.C."},
        1,
        "2025-01-13",
    ),
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_publishers_layouts(read, layout):
    rows, options, factor, first = LAYOUTS[layout]
    series = read(rows, **options)
    np.testing.assert_allclose(series, USE * factor)
    assert series.index[0] == pd.Timestamp(first, tz="UTC")
