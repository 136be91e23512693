"""What is taken as use, and what `meters="sum"` adds."""

import numpy as np
import pytest

import energyproc as ep
from energyproc.app.readers.series.assembly import read_series
from energyproc.app.readers.series.options import Options
from tests.app.readers.series.test_meters import TIMES, USE, table

OTHER = USE[::-1] + 3
SUN = np.where((TIMES.hour > 9) & (TIMES.hour < 16), OTHER, 0)


def wide(headers, *columns):
    return table(f"time,{headers}", [",".join(map(str, row)) for row in zip(*columns, strict=True)])


@pytest.mark.parametrize(
    ("header", "values"),
    [
        *((name, OTHER) for name in ("Gas (MWh)", "Gaz naturel (MWh)", "Fernwärme (MWh)")),
        *((name, SUN) for name in ("Einspeisung MWh", "Energia immessa (MWh)", "2.8.0 MWh")),
        *((name, SUN) for name in ("Teruglevering (MWh)", "Sent to grid (MWh)", "A- (MWh)")),
        *((name, USE) for name in ("Demand (MW)", "Leistung (MW)", "Blindarbeit (kvarh)")),
        *((name, 0 * USE + 70012345) for name in ("Customer number", "Asiakas")),
    ],
)
def test_what_is_no_meter_is_left_out_and_listed(write, header, values):
    path = write(wide(f"Electricity (MWh),{header}", USE, values))
    load, files = read_series(path, Options(is_load=True, tz="UTC", meters="sum"))
    assert load.sum() == USE.sum()
    assert "added 'Electricity (MWh)" in files[-1].remark
    assert f"left out {header!r}" in files[-1].remark


@pytest.mark.parametrize("total", ["Total", "Summe", "Totale", "Razem"])
def test_a_total_is_not_added_again(read, total):
    rows = wide(f"{total} (MWh),Production hall use (MWh),Office (MWh)", USE + OTHER, USE, OTHER)
    meters = ["Production hall use", "Office"]
    assert read(rows, meters=meters).sum() == (USE + OTHER).sum()
    rows[0] = rows[0].replace("Production hall use", "Hall")
    assert read(rows, meters="sum").sum() == (USE + OTHER).sum()


@pytest.mark.parametrize(
    ("headers", "columns", "doubt"),
    [
        ("Hall (MWh),Office (MWh),Plant (MWh)", (USE, OTHER, USE + OTHER), "Plant.*total"),
        ("Hall (MWh),Total (MWh)", (USE, USE + OTHER), "Total.*includes"),
        ("Hall (MWh),PV (MWh)", (USE, SUN), "PV.*output"),
        ("Import (MWh),Net (MWh)", (USE, USE - SUN), "Net"),
        ("Consumption (MWh),Verilen (MWh)", (USE, SUN), "Verilen.*not named as use"),
        ("Çekiş (MWh),Veriş (MWh)", (USE * (SUN == 0), SUN), "Veriş.*export"),
        ("E1 (MWh),B1 (MWh)", (USE, OTHER), "B1.*export"),
        ("Office (MWh),Export warehouse (MWh)", (USE, OTHER), "warehouse.*place"),
        ("Hall (MWh),Visitors", (USE, OTHER), "Visitors.*no named unit"),
        ("Hall (MWh),Office (MW)", (USE, OTHER), "Office.*power"),
    ],
)
def test_what_is_in_doubt_is_refused(read, headers, columns, doubt):
    with pytest.raises(ep.InputError, match=rf"{doubt}.*meters=\["):
        read(wide(headers, *columns), meters="sum")


@pytest.mark.parametrize(
    ("header", "used", "other"),
    [
        ("channel", "E1", "B1"),
        ("channel", "Electricity", "Gas"),
        ("OBIS", "1-1:1.29.0", "1-1:2.29.0"),
    ],
)
def test_rows_that_are_no_use(read, header, used, other):
    others = table(f"time,MWh,{header}", OTHER, after=f",{other}")
    assert read([*others, *table("", after=f",{used}")[1:]], meters="sum").sum() == USE.sum()
    for meters in (None, "sum"):
        with pytest.raises(ep.InputError, match="not the use of electricity"):
            read(others, meters=meters)
    assert read(others, column=other).sum() == OTHER.sum()


@pytest.mark.parametrize(
    "rows",
    [table("time,Export (MWh)"), table("time,Erdgas MWh"), ["Gasverbrauch", *table("t,MWh")]],
)
def test_a_file_of_export_or_gas_is_read_only_on_purpose(read, rows):
    with pytest.raises(ep.InputError, match="not the use of electricity"):
        read(rows)
    assert read(rows, column="MWh").sum() == USE.sum()


@pytest.mark.parametrize(
    "rows",
    [
        table("time,Feeder 2 (MWh)"),
        table("time,Heat pump (MWh)"),
        table("time,Generation (MWh)"),
        table("time,MWh,Supplier", after=",British Gas"),
        ["Pacific Gas and Electric", "Export of meter data", *table("time,MWh")],
    ],
)
def test_names_that_only_sound_like_gas_or_export(read, rows):
    assert read(rows).sum() == USE.sum()


def test_a_meter_called_m3_is_no_cubic_metre(read):
    assert read(wide("m2,m3", USE, OTHER), unit="MWh", meters="sum").sum() == (USE + OTHER).sum()


def test_a_total_in_a_file_of_its_own(write):
    meters = {"hall": USE, "office": OTHER, "total": USE + OTHER}
    paths = [write(table("time,MWh", use), f"{name}.csv") for name, use in meters.items()]
    assert ep.read_load(paths, "UTC", meters="sum").sum() == (USE + OTHER).sum()


def test_files_of_use_and_export(write):
    paths = [write(table("time,Bezug MWh"), "a.csv"), write(table("time,Export MWh"), "b.csv")]
    assert ep.read_load(paths, "UTC", meters="sum").sum() == USE.sum()
    with pytest.raises(ep.InputError, match="never read together"):
        ep.read_load(paths, "UTC", duplicates="last")
