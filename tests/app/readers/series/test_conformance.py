"""Every built-in layout passes the suite that third parties use."""

import pandas as pd

import energyproc as ep
from energyproc.testing import LayoutSuite
from tests.app.readers.series.test_layouts import LAYOUTS
from tests.app.readers.series.test_meters import USE

for name, step in {
    "NEM12": "30min",
    "Green Button XML": "1h",
    "PVGIS": "1h",
    "date in parts": "1h",
    "OMIE": "1h",
    "OMIE report": "30min",
}.items():
    rows, options, factor, first = LAYOUTS[name]
    options = {"tz": "UTC", **options}
    settings = {
        "sample": "\n".join(rows),
        "reader": options.pop("reader", ep.read_load),
        "options": options,
        "start": str(pd.Timestamp(first, tz="UTC")),
        "step": step,
        "values": [factor * value for value in USE],
        "total": factor * sum(USE),
    }
    title = "Test" + name.title().replace(" ", "")
    globals()[title] = type(title, (LayoutSuite,), settings)
