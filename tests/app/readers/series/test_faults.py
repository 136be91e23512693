"""Values that are no readings, joined exports, and all of a file's faults in one message."""

import numpy as np
import pytest

import energyproc as ep
from tests.app.readers.series.test_meters import TIMES, USE, table


@pytest.mark.parametrize("mark", ["-9999", "-999.9", "99999", "65535", "9.9e37", "-32768"])
def test_a_sentinel_is_no_reading(read, mark):
    rows = table("time,MWh", [*USE[:5], mark, *USE[6:]])
    with pytest.raises(ep.InputError, match=f"row 7: '{mark}'.*fill="):
        read(rows)
    assert read(rows, fill="interpolate").iloc[5] == (USE[4] + USE[6]) / 2


def test_real_values_that_look_like_sentinels(read):
    assert read(table("time,MWh", [9999, *100 * USE[1:]])).iloc[0] == 9999
    prices = read(table("time,EUR/MWh", [999.99, -999.99, *USE[2:]]), ep.read_prices)
    assert prices.tolist()[:2] == [999.99, -999.99]


def test_a_status_marks_a_zero_as_missing(read):
    rows = table("Zeit,MWh,Status", after=",ok")
    rows[4] = f"{TIMES[3]:%F %R},0,fehlend"
    with pytest.raises(ep.InputError, match=r"row 5.*fill="):
        read(rows)


def test_nem12_marks_some_intervals_as_null(read):
    day = ",".join(map(str, USE))
    rows = ["200,N1,E1,E1,E1,,7,MWh,30,", f"300,20250113,{day},V,,,,", "400,1,2,A,,", "400,3,4,N,,"]
    assert np.flatnonzero(read(rows, fill="nan").isna()).tolist() == [2, 3]


def test_a_blank_opening_row_does_not_hide_ends(read):
    rows = table("time,MWh", ["", *USE], TIMES.union(TIMES.shift(1)))
    with pytest.raises(ep.InputError, match=r"row 3.*stamps='end'"):
        read(rows)
    assert read(rows, stamps="end").index[0] == TIMES[0].tz_localize("UTC")


def test_a_register_that_dips_uses_nothing(read):
    readings = 50_000.0 + USE.cumsum()
    readings[9] = readings[8] - 0.1
    use = read(table("time,Import T1 MWh", readings), cumulative=True)
    assert (use.iloc[8], use.sum()) == (0, readings[-1] - readings[0])


OPENING = ["Zählpunkt,4001", "Werte in MWh", "Teil,1", "Zeit,Wert"]


@pytest.mark.parametrize("mark", ["", "\ufeff"])
def test_joined_exports_may_overlap(read, mark):
    rows, again = table("")[1:], [mark + OPENING[0], OPENING[1], "Teil,2", OPENING[3]]
    assert read([*OPENING, *rows[:30], *again, *rows[24:]]).tolist() == USE.tolist()


@pytest.mark.parametrize(
    ("place", "line", "fault"),
    [
        (0, "Zählpunkt,4002", "another meter"),
        (1, "Werte in kWh", "another unit"),
        (2, "Zeiten in MEZ", "another clock"),
        (3, "Zeit,Einspeisung", "headers differ"),
    ],
)
def test_joined_exports_must_be_alike(read, place, line, fault):
    rows, again = table("")[1:], [*OPENING[:place], line, *OPENING[place + 1 :]]
    with pytest.raises(ep.InputError, match=f"row {29 + place}.*{fault}"):
        read([*OPENING, *rows[:24], *again, *rows[24:]])


def test_one_error_lists_the_faults_of_a_file(read):
    rows = table("time,value")
    rows[3], rows[6] = "2025-O1-13 02:00,5", "2025-01-13 05:00,l2"
    rows[9], rows[12] = "2025-01-32 08:00,5", "2025-01-13 11:70,5"
    rows[15], rows[18] = "2025-01-13 14:00,-9999", "2025-01-13 17:00,1,5"
    rows[30:32] = [rows[29] + "1"]
    with pytest.raises(ep.InputError, match="9 faults") as caught:
        read(rows)
    expected = [*(f"row {row}:" for row in (4, 7, 10, 13, 16, 19)), "unit=", "duplicates=", "a gap"]
    assert [fault for fault in expected if fault not in str(caught.value)] == []


def test_one_error_lists_the_arguments_that_are_needed(read):
    rows = ["time,value", *(f"01/02/2025 {hour + 1}:00,{USE[hour]}" for hour in range(24))]
    with pytest.raises(ep.InputError, match=r"(?s)dayfirst=.*stamps=.*tz=.*unit="):
        read(rows, tz=None)


def test_many_faults_of_one_kind_are_counted(read):
    with pytest.raises(ep.InputError, match="The same goes for 6 more rows"):
        read(table("time,MWh", [f"{use}x" if i % 3 == 1 else use for i, use in enumerate(USE)]))


def test_forty_thousand_columns_are_refused(read):
    rows = ["time" + ",m" * 40_000, *(f"{time:%F %R}" + ",1" * 40_000 for time in TIMES[:3])]
    with pytest.raises(ep.InputError, match="limit"):
        read(rows, unit="kWh")
