"""Units, meters and bills, each on a small made-up file."""

import numpy as np
import pandas as pd
import pytest

import energyproc as ep

TIMES = pd.date_range("2025-01-13", periods=48, freq="h")
USE = np.random.default_rng(0).integers(20, 90, 48)


def table(header, values=USE, times=TIMES, before="", after=""):
    return [header, *(f"{before}{t:%F %R},{v}{after}" for t, v in zip(times, values, strict=True))]


@pytest.mark.parametrize(
    ("unit", "factor"),
    [
        *((unit, 10) for unit in ("ct/kWh", "c€/kWh", "p/kWh", "Rp./kWh", "öre per kWh", "¢/kWh")),
        *(
            (unit, 10)
            for unit in ("Eurocent je Kilowattstunde", "céntimos de euro por kWh", "GBp/kWh")
        ),
        *(
            (unit, 1000)
            for unit in ("EUR/kWh", "€ / kWh", "円/kWh", "zł/kWh", "руб./кВт·ч", "NOK_per_kWh")
        ),
        *((unit, 1) for unit in ("£/MWh", "$/MWHr", "EUR", "Kč/MWh", "per megawatt-hour")),
        ("kEUR/GWh", 1),
    ],
)
def test_the_unit_of_a_price_in_a_header_a_title_or_a_column(read, unit, factor):
    for rows in (
        table(f"time,price ({unit})"),
        [f"Prices in {unit}", *table("time,price")],
        table("time,price,unit", after=f",{unit}"),
    ):
        np.testing.assert_allclose(read(rows, ep.read_prices), USE * factor)


@pytest.mark.parametrize(
    ("header", "factor"),
    [
        ("Energy K Wh", 1e-3),
        ("MW12 [kWh]", 1e-3),
        ("5 MW feeder Wh", 1e-6),
        ("Потребление кВт*ч", 1e-3),
        ("load_mw", 1),
        ("P (W)", 1e-6),
    ],
)
def test_the_unit_of_a_load(read, header, factor):
    np.testing.assert_allclose(read(table(f"time,{header}")), USE * factor)


@pytest.mark.parametrize(
    ("rows", "reader", "message", "remedy", "total"),
    [
        (table("time,price", USE / 1000), ep.read_prices, "unit=", {"unit": "kWh"}, 1),
        (table("time,price per kWh"), ep.read_prices, "may be cents", {"unit": "ct/kWh"}, 10),
        (table("time,Verbrauch (kWh)"), ep.read_prices, "meter", {"unit": "MWh"}, 1),
        (table("time,EUR/MWh"), ep.read_load, "like money", {"unit": "MWh"}, 1),
        (table("time,kW,unit", after=",MWh"), ep.read_load, "rows say MWh", {"unit": "MWh"}, 1),
        (
            table("time,MWh", times=TIMES.shift(1)),
            ep.read_load,
            "stamps='end'",
            {"stamps": "end"},
            1,
        ),
        (table("time,MWh", times=TIMES.shift(1)), ep.read_load, "'start'", {"stamps": "start"}, 1),
        (
            table("time,MWh", 500 + np.append(0, USE.cumsum()), TIMES.union(TIMES.shift(1))),
            ep.read_load,
            "cumulative=True",
            {"cumulative": True},
            1,
        ),
        (
            table("POD,time,MWh", before="IT1,") + table("", before="IT2,")[1:],
            ep.read_load,
            "'IT1', 'IT2'.*meters=",
            {"meters": "sum"},
            2,
        ),
        (
            table("MPAN,time,MWh", before="101,") + table("", 2 * USE, before="102,")[1:],
            ep.read_load,
            "meters=",
            {"meters": [102]},
            2,
        ),
        (table("time,A MWh,B MWh", after=",0"), ep.read_load, "meters='sum'", {"meters": "sum"}, 1),
        (
            table("time,MWh,way", after=",Bezug") + table("", 2 * USE, after=",Einspeisung")[1:],
            ep.read_load,
            r"'Einspeisung'. Choose with column=\.",
            {"column": "bezug"},
            1,
        ),
        (
            table("zone,time,price", before="SE3,") + table("", 2 * USE, before="SE30,")[1:],
            ep.read_prices,
            "'SE3', 'SE30'",
            {"column": "SE3"},
            1,
        ),
    ],
)
def test_the_advice_of_a_refusal_works(read, rows, reader, message, remedy, total):
    with pytest.raises(ep.InputError, match=message):
        read(rows, reader)
    assert read(rows, reader, **remedy).sum() == pytest.approx(total * USE.sum())


def test_directions_are_never_added(read):
    rows = table("time,MWh,way", after=",import") + table("", after=",export")[1:]
    assert read(rows, meters="sum").sum() == USE.sum()
    with pytest.raises(ep.InputError, match="never read together with use"):
        read(rows, meters=["import", "export"])


def test_meters_must_cover_the_same_time(write):
    paths = [write(table("time,MWh"), "a.csv"), write(table("time,MWh")[:-5], "b.csv")]
    with pytest.raises(ep.InputError, match="Only 1 of 2 meters are read at 2025-01-14 19:00"):
        ep.read_load(paths, "UTC", meters="sum")
    assert ep.read_load(paths, "UTC", meters=["a"]).sum() == USE.sum()


@pytest.mark.parametrize(
    ("change", "is_known"),
    [
        (lambda r: (r + 8000) % 10_000, True),
        (lambda r: np.where(r > r[20], r - r[20], r), True),
        (lambda r: r + 7e5 * (r > r[20]), False),
    ],
    ids=["rollover", "reset", "replaced"],
)
def test_a_register_that_starts_anew(read, change, is_known, caplog):
    readings = change(500 + np.append(0, USE.cumsum()))
    expected = USE.astype(float)
    expected[20] = expected[20] if is_known else (USE[19] + USE[21]) / 2
    rows = table("time,MWh", readings, TIMES.union(TIMES.shift(1)))
    with pytest.raises(ep.InputError, match="register"):
        read(rows)
    np.testing.assert_allclose(read(rows, cumulative=True), expected)
    assert "starts anew" in caplog.text


@pytest.mark.parametrize(
    ("options", "warning"),
    [
        ({"unit": "MWh"}, "as asked"),
        ({"tz": "Asia/Tokyo"}, "not on Asia/Tokyo"),
        ({"sheet": "A"}, "no effect"),
    ],
)
def test_an_argument_against_the_file_is_mentioned(read, options, warning, caplog):
    read(table("time (UTC),kWh"), **options)
    assert warning in caplog.text


def test_currencies_must_agree(write):
    paths = [write(table(f"time,{unit}"), f"{i}.csv") for i, unit in enumerate(("€/MWh", "p/kWh"))]
    with pytest.raises(ep.InputError, match="EUR and GBP"):
        ep.read_prices(paths, "UTC")


@pytest.mark.parametrize(
    ("encoding", "header"),
    [
        ("cp1251", "Время,Потребление (кВтч)"),
        ("koi8_r", "Время,Расход (кВтч)"),
        ("cp932", "日時,使用電力量(kWh)"),
        ("cp1250", "Čas,Spotřeba (kWh)"),
        ("cp1253", "Ώρα,Κατανάλωση (kWh)"),
        ("cp850", "Zeit,Zählerwert (kWh)"),
    ],
)
def test_code_pages(read, encoding, header):
    for column in (None, header.split(",")[1][:6]):
        np.testing.assert_allclose(
            read(table(header), encoding=encoding, column=column), USE / 1000
        )


@pytest.mark.parametrize(
    "rows",
    [
        [
            "Mese;F1 (kWh);F2 (kWh);F3 (kWh);Totale (kWh);Importo €",
            "gennaio 2025;1000;2000;3000;6000;9",
            "02/2025;4000;5000;6000;15000;9",
        ],
        [
            "month,band,use,unit",
            *(f"2025-0{m},F{b},{3 * m + b - 3},MWh" for m in (1, 2) for b in (1, 2, 3)),
        ],
    ],
)
def test_monthly_bills_are_flat_within_each_band(write, rows):
    load = ep.read_bills(write(rows), "italy")
    np.testing.assert_allclose(
        ep.Horizon.monthly("2025-01", 2, "italy").total(load), [[1, 2, 3], [4, 5, 6]]
    )


def test_a_band_may_start_on_the_half_hour():
    rules = [ep.TariffRule("night", between="23:45-07:30"), ep.TariffRule("day")]
    horizon = ep.Horizon.monthly("2027-02", 1, ep.Tariff("own", rules), "UTC")
    ones = pd.Series(1.0, pd.date_range("2027-02", periods=672, freq="h", tz="UTC"))
    np.testing.assert_allclose(
        ep.ScenarioSet.from_series(horizon, ones, ones).demand[0], [[217, 455]]
    )


def test_a_status_of_w_is_not_watts(read):
    assert read(table("Zeit,Wert [kW],Status", after=",W")).tolist() == pytest.approx(USE / 1e3)
    assert read(table("Zeit,Wert,Einheit", after=",W")).tolist() == pytest.approx(USE / 1e6)
    with pytest.raises(ep.InputError, match="unit="):
        read(table("Zeit,Wert,Kennzeichen", after=",W"))
