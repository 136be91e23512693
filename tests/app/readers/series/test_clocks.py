"""Clocks as files name them, repeated hours, typical years, and the sun as a check."""

import numpy as np
import pandas as pd
import pytest

import energyproc as ep
from energyproc.app.readers.series.daylight import noon_doubt
from tests.app.readers.series.test_meters import USE, table

JULY = pd.date_range("2025-07-14", periods=48, freq="h")
BERLIN = "Europe/Berlin"


def hours_ahead(series):
    return (JULY[0].tz_localize("UTC") - series.index[0]) / pd.Timedelta("1h")


@pytest.mark.parametrize(
    ("header", "ahead"),
    [
        *((name, 0) for name in ("HourUTC", "UTCTime", "datetime_utc", "timeutc", "Zeit [GMT]")),
        *((name, -5) for name in ("Time (UTC - 5)", "Hora (GMT\u22125)", "time UTC-05:00")),
        *((name, 1) for name in ("Time (GMT/BST)", "Zeit UTC+0100", "Hora (WET/WEST)")),
        *((name, 2) for name in ("Zeit (MEZ/MESZ)", "Time CEST", "t (UTC+1/+2)", "Dutch time")),
        ("Time (UTC+5:30)", 5.5),
        ("Time (EST/EDT)", -4),
        ("Time (America/Chicago)", -5),
        ("Aika (EET/EEST)", 3),
        ("Time (AEST)", 10),
        ("Time (CET no DST)", 1),
    ],
)
def test_a_header_names_the_clock(read, header, ahead):
    assert hours_ahead(read(table(f"{header},MWh", times=JULY), tz=BERLIN)) == ahead


@pytest.mark.parametrize(
    ("line", "ahead"),
    [
        ("# Alle Zeitangaben in UTC", 0),
        ("Fuseau horaire : UTC+1", 1),
        ("Time zone,Europe/London", 1),
        ("All times are UTC and not local time", 0),
        ("Valori in ora solare", 1),
        ("Times in Eastern Time", -4),
        ("Exported 2025-07-16 09:30 UTC", 2),
        ("Local time and not UTC", 2),
        ("(UTC+01:00) Amsterdam", 2),
        ("Cet export est pour le site West", 2),
    ],
)
def test_a_title_or_a_footer_names_the_clock(read, line, ahead):
    rows = table("time,MWh", times=JULY)
    for lines in ([line, *rows], [*rows, line]):
        assert hours_ahead(read(lines, tz=BERLIN)) == ahead


def test_a_column_names_the_clock(read):
    assert hours_ahead(read(table("time,MWh,Time zone", times=JULY, after=",UTC"), tz=BERLIN)) == 0


@pytest.mark.parametrize("title", [["Times in EST"], ["Times in UTC", "Zone: Asia/Tokyo"]])
def test_words_that_do_not_settle_the_clock_are_refused(read, title):
    with pytest.raises(ep.InputError, match="does not settle the clock"):
        read([*title, *table("time,MWh")], tz=BERLIN)


def test_times_that_change_with_the_season_outweigh_a_title(read):
    times = pd.date_range("2025-03-30", periods=48, freq="h", tz=BERLIN)
    assert (read(["Zone: GMT+1", *table("t,MWh", times=times)], tz=BERLIN).index == times).all()


def test_exports_may_overlap_in_the_repeated_hour(read):
    times = pd.date_range("2025-10-26", periods=48, freq="h", tz=BERLIN)
    rows = table("t,MWh", times=times)
    assert read([*rows[:10], *rows], tz=BERLIN).tolist() == USE.tolist()


@pytest.mark.parametrize(
    "labels",
    [
        ["1", "2", "3A", "3B", *map(str, range(4, 25))],
        ["0", "1", "2a", "2b", *map(str, range(3, 24))],
        ["00:00", "01:00", "2A:00", "2B:00", *(f"{h}:00" for h in range(3, 24))],
        ["00:00", "01:00", "02:00 A", "02:00 B", *(f"{h}:00" for h in range(3, 24))],
    ],
)
def test_the_repeated_hour_has_letters(read, labels):
    rows = [f"26.10.2025;{label};{use}" for label, use in zip(labels, USE, strict=False)]
    swapped = [*rows[:2], rows[3], rows[2], *rows[4:]]
    for lines in (rows, swapped):
        assert read(["Datum;Stunde;MWh", *lines], tz=BERLIN).tolist() == USE[:25].tolist()
    with pytest.raises(ep.InputError, match="does not repeat"):
        read(["Datum;Stunde;MWh", *rows], tz="UTC")


def test_a_day_in_each_row_has_a_column_3b(read):
    header = ["Day", *(f"Hour {h}" for h in (1, 2, "3A", "3B", *range(4, 25)))]
    ordinary = ["2025-10-25", *USE[:3], "", *USE[3:24]]
    rows = [",".join(map(str, row)) for row in (header, ordinary, ["2025-10-26", *USE[:25]])]
    assert read(rows, tz=BERLIN, unit="MWh").tolist() == [*USE[:24], *USE[:25]]


YEAR = pd.date_range("2001", periods=8760, freq="h")


@pytest.mark.parametrize(
    ("header", "stamp"),
    [
        ("Month,Day,Hour", lambda t: f"{t.month},{t.day},{t.hour}"),
        ("Tag,Monat,Stunde", lambda t: f"{t.day},{t.month},{t.hour + 1}"),
        ("Mes,Día,Hora,Minuto", lambda t: f"{t.month},{t.day},{t.hour},0"),
        ("Zeit", lambda t: f"{t:%d.%m. %H:%M}"),
    ],
)
def test_a_typical_year_is_on_standard_time(read, header, stamp):
    rows = ["Size (kW),4", f"{header},AC output (W)", *(f"{stamp(t)},{t.hour}" for t in YEAR)]
    output = read(rows, tz="America/Denver")
    np.testing.assert_allclose(output, YEAR.hour / 1e6)
    assert output.index[0] == pd.Timestamp("2001-01-01 07:00Z")
    with pytest.raises(ep.InputError, match="Add the year"):
        read(rows, ep.read_prices)


def test_a_month_without_its_year_is_no_typical_year(read):
    with pytest.raises(ep.InputError, match="Add the year"):
        read(["Month,Day,Hour,kWh", *(f"{t.month},{t.day},{t.hour},1" for t in YEAR[:744])])


@pytest.mark.parametrize(
    ("tz", "longitude"),
    [(BERLIN, 7), ("Europe/Madrid", -8.4), ("Europe/Warsaw", 23), ("UTC+10", 153)],
)
def test_solar_output_far_from_noon_is_doubted(tz, longitude):
    times = pd.date_range("2025-06", periods=720, freq="h", tz="UTC")
    sun = np.cos((times.hour + 0.5 + longitude / 15 - 12) * np.pi / 12)
    solar = pd.Series(np.clip(sun + 0.2, 0, None), times)
    assert noon_doubt(solar, tz) is None
    assert "before the sun's noon" in noon_doubt(solar.shift(-2, "h"), tz)
    assert noon_doubt(solar.shift(-6, "h") + 0.3, tz) is None  # wind, say
