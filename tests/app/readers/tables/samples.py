"""Made-up values in the shapes that services and network operators give them."""

import io
import json

import pandas as pd

START = "2025-10-25 22:00+00:00"
"""The day on which Europe's clocks go back."""
TIMES = pd.date_range(START, periods=25, freq="h")
PRICES = [round(60 + 37 * hour % 50 + 0.25, 2) for hour in range(25)]
PRICES[3] = -5.5
HOUR = pd.Timedelta("1h")
ROWS = list(zip(TIMES, PRICES, strict=True))


def utc(time):
    return f"{time:%Y-%m-%dT%H:%M:%SZ}"


def local(time):
    return time.tz_convert("Europe/Berlin").isoformat(timespec="milliseconds")


def millis(time):
    return int(time.timestamp()) * 1000


def _ree(title, add):
    values = [{"value": p + add, "percentage": 0.5, "datetime": local(t)} for t, p in ROWS]
    about = {"title": title, "magnitude": "price", "last-update": local(TIMES[0])}
    return {"type": title, "id": str(600 + add), "attributes": about | {"values": values}}


SERVICES = {
    "Energy-Charts": (
        {
            "license_info": "CC BY 4.0 from Bundesnetzagentur | SMARD.de",
            "unix_seconds": [millis(t) // 1000 for t in TIMES],
            "price": PRICES,
            "unit": "EUR / MWh",
            "deprecated": False,
        },
        {},
    ),
    "aWATTar": (
        {
            "object": "list",
            "data": [
                {
                    "start_timestamp": millis(t),
                    "end_timestamp": millis(t + HOUR),
                    "marketprice": p,
                    "unit": "Eur/MWh",
                }
                for t, p in ROWS
            ],
            "url": "/de/v1/marketdata",
        },
        {},
    ),
    "SMARD": (
        {
            "meta_data": {"version": 1, "created": 1761400000123},
            "series": [[millis(t), p] for t, p in ROWS],
        },
        {},
    ),
    "Energinet": (
        {
            "total": 50,
            "dataset": "Elspotprices",
            "records": [
                {
                    "HourUTC": utc(t)[:-1],
                    "HourDK": local(t)[:19],
                    "PriceArea": area,
                    "SpotPriceDKK": 7.46 * (p + add),
                    "SpotPriceEUR": p + add,
                }
                for t, p in reversed(ROWS)
                for area, add in (("DK1", 0), ("DK2", 3))
            ],
        },
        {"column": ["DK1", "SpotPriceEUR"], "tz": "Europe/Copenhagen"},
    ),
    "Octopus": (
        {
            "count": 25,
            "next": None,
            "results": [
                {
                    "value_exc_vat": round(p / 10, 3),
                    "value_inc_vat": round(p * 0.105, 4),
                    "valid_from": utc(t),
                    "valid_to": utc(t + HOUR),
                    "payment_method": None,
                }
                for t, p in reversed(ROWS)
            ],
        },
        {"column": "value_exc_vat"},
    ),
    "Nord Pool": (
        {
            "deliveryDateCET": "2025-10-26",
            "version": 3,
            "updatedAt": "2025-10-25T11:12:20.6032491Z",
            "deliveryAreas": ["NO1", "NO2"],
            "market": "DayAhead",
            "multiAreaEntries": [
                {
                    "deliveryStart": utc(t),
                    "deliveryEnd": utc(t + HOUR),
                    "entryPerArea": {"NO1": p, "NO2": p + 3},
                }
                for t, p in ROWS
            ],
            "blockPriceAggregates": [
                {
                    "blockName": name,
                    "deliveryStart": utc(TIMES[first]),
                    "deliveryEnd": utc(TIMES[last]),
                    "averagePricePerArea": {"NO1": {"average": 80, "min": 1, "max": 99}},
                }
                for name, first, last in (("Off-peak 1", 0, 9), ("Peak", 9, 21))
            ],
            "currency": "EUR",
            "exchangeRate": 1,
            "areaStates": [{"state": "Final", "areas": ["NO1", "NO2"]}],
            "areaAverages": [{"areaCode": "NO1", "price": 80}],
        },
        {"column": "NO1"},
    ),
    "REE": (
        {
            "data": {"type": "Precios mercado peninsular en tiempo real", "id": "mer13"},
            "included": [_ree("PVPC", 40), _ree("Precio mercado spot", 0)],
        },
        {"column": "spot"},
    ),
    "times as keys": (
        {"meta": {"unit": "ct/kWh"}, "prices": {local(t): round(p / 10, 3) for t, p in ROWS}},
        {},
    ),
    "a unit in a name": (
        [{"startsAt": local(t), "priceCtPerKWh": round(p / 10, 3)} for t, p in ROWS],
        {},
    ),
    "a unit in the key above": (
        {"prices_ct_per_kwh": [{"t": millis(t), "value": round(p / 10, 3)} for t, p in ROWS]},
        {},
    ),
    "units by field": (
        {
            "units": {"time": "iso8601", "price": "EUR/kWh", "volume": "MWh"},
            "hourly": {
                "time": [utc(t) for t in TIMES],
                "price": [round(p / 1000, 5) for p in PRICES],
                "volume": list(range(25)),
            },
        },
        {},
    ),
    "a stated zone": (
        {
            "timezone": "Europe/Berlin",
            "currency": "EUR",
            "unit": "MWh",
            "columns": ["time", "price"],
            "rows": [[local(t)[:16], p] for t, p in ROWS],
        },
        {"tz": "UTC"},
    ),
    "units in a list": (
        {"units": ["UTC", "ct/kWh"], "data": [[utc(t), round(p / 10, 3)] for t, p in ROWS]},
        {},
    ),
    "described columns": (
        {
            "columns": [{"name": "time"}, {"name": "price", "unit": "ct/kWh"}],
            "data": [[utc(t), round(p / 10, 3)] for t, p in ROWS],
        },
        {},
    ),
    "another language": (
        {"yksikkö": "snt/kWh", "hinnat": [{"aika": millis(t), "hinta": p / 10} for t, p in ROWS]},
        {},
    ),
    "a list for each day": (
        [
            {
                "date": f"2025-10-{day}",
                "mean": day,
                "hours": [{"from": utc(t), "EUR/MWh": p} for t, p in ROWS if t.day == day],
            }
            for day in (25, 26)
        ],
        {},
    ),
}


def json_of(name):
    return json.dumps(SERVICES[name][0], indent=1)


def channel(code="1-1?:1.29.0", values=PRICES, times=TIMES, unit=":KWH", qualifiers=None):
    segments = ["LIN+1", f"PIA+5+{code}:SRW"]
    step = times[1] - times[0]
    for place, (time, value) in enumerate(zip(times, values, strict=True)):
        segments.append(f"QTY+{(qualifiers or {}).get(place, 220)}:{value}{unit}")
        for qualifier, moment in ((163, time), (164, time + step)):
            segments.append(f"DTM+{qualifier}:{moment:%Y%m%d%H%M}?{moment:%z}"[:-2] + ":303")
    return segments


def mscons(*locations, version="2.4c"):
    """Each location is a list of segments."""
    body = [f"UNH+1+MSCONS:D:04B:UN:{version}", "BGM+7+O?'NEIL??+9", "UNS+D"]
    for number, segments in enumerate(locations or [channel()], 1):
        body += ["NAD+DP", f"LOC+172+5000000000{number}", *segments]
    header = "UNB+UNOC:3+1:500+2:500+251027:0600+R1"
    return "UNA:+.? '" + "'\n".join([header, *body, f"UNT+{len(body) + 1}+1", "UNZ+1+R1", ""])


def parquet(frame=None, **options):
    if frame is None:
        frame = pd.DataFrame({"time": TIMES, "zone": "A", "Use (kWh)": PRICES})
    frame.to_parquet(file := io.BytesIO(), **options)
    return file.getvalue()
