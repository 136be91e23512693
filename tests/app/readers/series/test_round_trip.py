"""Random series, written in random ways, come back as the same energy or are refused."""

import numpy as np
import pandas as pd
from hypothesis import event, given, settings, strategies as st

import energyproc as ep

one_of = st.sampled_from
UNITS = {"Wh": 1e-6, "kWh": 1e-3, "MWh": 1, "kW": 1e-3, "MW": 1}
LOCALES = [
    (",", ".", "", "%Y-%m-%d"),
    (";", ",", ".", "%d.%m.%Y"),
    ("\t", ",", " ", "%d/%m/%Y"),
    (",", ".", "", "%m/%d/%Y"),
]


def stamped(times, step, date, form):
    local = times.tz_localize(None)
    ends = (times + step).tz_localize(None)
    period = (times - times.normalize()) // step + 1
    return {
        "start": {"time": local.strftime(f"{date} %H:%M")},
        "offset": {"time": times.map(pd.Timestamp.isoformat)},
        "end": {"time": ends.strftime(f"{date} %H:%M")},
        "both": {
            "date": local.strftime(date),
            "from": local.strftime("%H:%M"),
            "to": (local + step).strftime("%H:%M"),
        },
        "period": {"date": local.strftime(date), "period": period.astype(str)},
    }[form]


@settings(max_examples=150)
@given(
    zone=one_of(["UTC", "Europe/Rome", "America/Chicago", "Australia/Sydney", "Asia/Kolkata"]),
    day=one_of(
        ["2025-01-05", "2025-03-08", "2025-03-29", "2025-04-05", "2025-10-25", "2025-11-01"]
    ),
    minutes=one_of([15, 30, 60]),
    unit=one_of(list(UNITS)),
    locale=one_of(LOCALES),
    form=one_of(["start", "offset", "end", "both", "period"]),
    said_in=one_of(["header", "title", "column"]),
    encoding=one_of(["utf-8", "utf-16", "cp1252"]),
    quirks=st.sets(one_of(["newest first", "export rows", "register", "no hints"])),
    seed=st.integers(0, 99),
)
def test_the_energy_comes_back(
    tmp_path_factory, zone, day, minutes, unit, locale, form, said_in, encoding, quirks, seed
):
    step, (separator, mark, group, date) = pd.Timedelta(minutes=minutes), locale
    times = pd.date_range(day, pd.Timestamp(day) + pd.Timedelta(days=3), freq=step, tz=zone)[:-1]
    values = np.random.default_rng(seed).uniform(0, 3000, len(times)).round(seed % 4)
    energy = pd.Series(values * UNITS[unit] * (1 if "h" in unit else minutes / 60), times)
    hints = {
        "dayfirst": date.startswith("%d"),
        "decimal": mark,
        "stamps": "end" if form == "end" else "start",
    }
    if "register" in quirks and "h" in unit and form in ("start", "offset"):
        values, energy, hints["cumulative"] = 9e4 + values.cumsum() - values, energy[:-1], True
    numbers = [f"{v:,.{seed % 4}f}".translate({44: group, 46: mark}) for v in values]
    frame = pd.DataFrame(
        stamped(times, step, date, form)
        | {"énergie" + f" ({unit})" * (said_in == "header"): numbers}
    )
    if said_in == "column":
        frame["unit"] = unit
    if "export rows" in quirks:
        frame = pd.concat([frame.assign(way="import"), frame.assign(way="export")]).sort_index(
            kind="stable"
        )
        hints["column"] = "import"
    text = frame[:: -1 if "newest first" in quirks else 1].to_csv(sep=separator, index=False)
    path = tmp_path_factory.mktemp("load") / "load.csv"
    path.write_bytes((f"Readings in {unit}\n" * (said_in == "title") + text).encode(encoding))
    try:
        read = ep.read_load(path, zone, **({} if "no hints" in quirks else hints))
    except ep.InputError:
        event("refused")
        assert "no hints" in quirks
    else:
        assert list(read.index) == list(energy.index)
        np.testing.assert_allclose(read, energy, rtol=1e-7, atol=1e-9)
