"""Small made-up files with the quirks of real exports."""

import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pytest
import xlwt
from hypothesis import given, settings, strategies as st

import energyproc as ep
from energyproc.app.readers.tables import limits, sheets

ROME = "Europe/Rome"
# Both changes of the clock, each with a day on either side.
SPRING, AUTUMN = (
    pd.date_range(start, end, freq="h", tz=ROME, inclusive="left")
    for start, end in (("2025-03-29", "2025-04-01"), ("2025-10-25", "2025-10-28"))
)


def values(times):
    return np.arange(len(times)) * 31.25 - 20.5


def lines(times, stamp="%Y-%m-%d %H:%M", separator=",", number=str, header=("time", "price")):
    spell = stamp if callable(stamp) else lambda time: time.strftime(stamp)
    rows = [(spell(time), number(value)) for time, value in zip(times, values(times), strict=True)]
    return [separator.join(row) for row in [header, *rows]]


def comma(value):
    return f"{value:,.2f}".translate(str.maketrans(",.", ".,"))


def hour_number(time):
    return int((time - time.normalize()) / pd.Timedelta("1h")) + 1


def interval(time):
    return f'"{time:%d.%m.%Y %H:%M} - {time.tz_localize(None) + pd.Timedelta("1h"):%d.%m.%Y %H:%M}"'


LAYOUTS = {
    "plain": lines,
    "semicolons": lambda t: lines(t, "%d.%m.%Y %H:%M", ";", comma),
    "quoted decimal commas": lambda t: lines(t, number=lambda x: f'"{comma(x)}"'),
    "tabs": lambda t: lines(t, "%d/%m/%y %H:%M:%S", "\t"),
    "bars": lambda t: lines(t, "%Y/%m/%d %H:%M", "|", comma),
    "american": lambda t: lines(t, "%m/%d/%Y %I:%M %p"),
    "month names": lambda t: lines(t, "%a %d-%b-%Y %H:%M"),
    "offsets": lambda t: lines(t, pd.Timestamp.isoformat),
    "utc header": lambda t: lines(t.tz_convert("UTC"), header=("time (UTC)", "price")),
    "zone names": lambda t: lines(t, "%d/%m/%Y %H:%M (%Z),BZN|IT", header=("MTU", "Area", "price")),
    "intervals": lambda t: lines(t, interval, header=("MTU (CET/CEST)", "price", "Currency")),
    "date and time": lambda t: lines(t, "%d/%m/%Y,%H:%M", header=("date", "time", "price")),
    "hour numbers": lambda t: lines(
        t, lambda x: f"{x:%Y%m%d},{hour_number(x)}", header=("Data", "Ora", "PUN")
    ),
    "clock hours": lambda t: lines(t, "%Y-%m-%d,%H", header=("date", "hour", "price")),
    "clock hours from 1": lambda t: lines(
        t, lambda x: f"{x:%Y-%m-%d},{x.hour + 1}", header=("date", "hour", "price")
    ),
    "no header": lambda t: lines(t)[1:],
    "titles and footers": lambda t: [
        "Report",
        "Made on,2025-12-01",
        "",
        *lines(t),
        "",
        "Total,99",
        "Source: us",
    ],
    "blank rows": lambda t: [row for line in lines(t) for row in (line, ",")],
    "newest first": lambda t: [lines(t)[0], *lines(t)[:0:-1]],
    "joined files": lambda t: lines(t)[:9] + lines(t)[:1] + lines(t)[5:],
    "per kWh": lambda t: lines(
        t, number=lambda x: f"{x / 10:.4f}", header=("time", "price (ct/kWh)")
    ),
}


def check(series, times, expected=None):
    assert list(series.index) == list(times)
    np.testing.assert_allclose(series, values(times) if expected is None else expected)


@pytest.mark.parametrize("times", [SPRING, AUTUMN], ids=["spring", "autumn"])
@pytest.mark.parametrize("layout", LAYOUTS)
def test_layouts_read_alike(write, layout, times):
    check(ep.read_prices(write(LAYOUTS[layout](times)), ROME), times)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252"])
@pytest.mark.parametrize("end", ["\r\n", "\r"])
def test_encodings_read_alike(write, encoding, end):
    rows = lines(AUTUMN, header=("time", "Società €/MWh"))
    check(ep.read_prices(write(rows, encoding=encoding, end=end), ROME, "società"), AUTUMN)


def test_workbooks_with_a_legend_and_real_dates(tmp_path):
    rows = [
        ("time", "price"),
        *zip(AUTUMN.tz_localize(None).to_pydatetime(), values(AUTUMN).tolist(), strict=True),
    ]
    new, old = openpyxl.Workbook(), xlwt.Workbook()
    new.active.append(["PUN", "Prezzo Unico Nazionale"])
    sheet, old_sheet = new.create_sheet("Prices"), old.add_sheet("Prices")
    for place, (time, value) in enumerate(rows):
        sheet.append((time, value))
        old_sheet.write(place, 0, time, xlwt.easyxf(num_format_str="DD/MM/YYYY hh:mm"))
        old_sheet.write(place, 1, value)
    for book, name in ((new, "a.xlsx"), (old, "a.xls")):
        book.save(tmp_path / name)
        check(ep.read_prices(tmp_path / name, ROME), AUTUMN)
    new.copy_worksheet(sheet)
    new.save(tmp_path / "a.xlsx")
    with pytest.raises(ep.InputError, match="sheet="):
        ep.read_prices(tmp_path / "a.xlsx", ROME)
    check(ep.read_prices(tmp_path / "a.xlsx", ROME, sheet="Prices"), AUTUMN)


@pytest.mark.parametrize("times", [SPRING, AUTUMN], ids=["spring", "autumn"])
@pytest.mark.parametrize(
    "stamp",
    [
        lambda t: f"{t + pd.Timedelta('1h'):%F %R}",
        lambda t: f"{t:%F} {t.hour + 1:02}:00",
        lambda t: f"{t:%F} {(t.hour + 1) % 24:02}:00",
    ],
    ids=["on the clock then", "to 24:00", "00:00 closes the day"],
)
def test_stamps_at_the_end(write, times, stamp):
    check(ep.read_load(write(lines(times, stamp)), ROME, "MWh", stamps="end"), times)


def test_quarter_hours_by_period_and_power(write):
    times = pd.date_range(AUTUMN[0], periods=len(AUTUMN) * 4, freq="15min")

    def stamp(t):
        return f"{t:%Y%m%d},{hour_number(t)},{(t - t.normalize()) // pd.Timedelta('15min') + 1}"

    path = write(lines(times, stamp, header=("Data", "Ora", "Periodo", "load [kW]")))
    check(ep.read_load(path, ROME), times, values(times) / 4000)


def test_several_files_of_mixed_resolution(write):
    quarters = pd.date_range("2025-10-28", periods=8, freq="15min", tz=ROME)
    paths = [write(lines(quarters), "b.csv"), write(lines(AUTUMN), "a.csv")]
    check(
        ep.read_load(paths, ROME, "MW"),
        AUTUMN.append(quarters),
        [*values(AUTUMN), *values(quarters) / 4],
    )


def test_one_hour_and_four_quarters_keep_their_lengths(write):
    spans = ["00:00-00:15", "00:15-00:30", "00:30-00:45", "00:45-01:00", "01:00-02:00"]
    spans += [
        f"{h:02}:{m:02}-{h + m // 45:02}:{(m + 15) % 60:02}"
        for h in range(2, 8)
        for m in (0, 15, 30, 45)
    ]
    path = write(["date,time,kW", *(f"2025-01-20,{span},1000" for span in spans)])
    load = ep.read_load(path, "UTC")
    assert (len(load), load.sum()) == (32, 8)


@pytest.mark.parametrize("per_hour", [1, 2, 4])
@pytest.mark.parametrize("swap", [False, True])
@pytest.mark.parametrize(
    ("days", "before", "after", "hours"),
    [(("29/03", "30/03"), 2, 3, 47), (("25/10", "26/10"), 3, 2, 49)],
)
def test_a_day_in_each_row(write, per_hour, swap, days, before, after, hours):
    def row(day, start, stop):
        cells = [
            '"0,5"' if start <= slot / per_hour < stop else '"0,0"' for slot in range(24 * per_hour)
        ]
        return ";".join([f"{day}/2025", *cells, ""])

    header = ";".join(
        [
            "Giorno",
            *pd.date_range(
                "2025-01-01", periods=24 * per_hour, freq=f"{60 // per_hour}min"
            ).strftime("%H:%M"),
        ]
    )
    split = [row(days[1], 0, before), row(days[1], after, 24)][:: -1 if swap else 1]
    load = ep.read_load(write([header, row(days[0], 0, 24), *split]), ROME, "MW")
    assert load.tolist() == [0.5 / per_hour] * hours * per_hour


GAP = [*lines(SPRING)[:3], "2025-03-29 02:00,", *lines(SPRING)[5:]]


@pytest.mark.parametrize(
    ("rows", "options", "message"),
    [
        (["t,p", "01/02/2025 00:00,1", "01/02/2025 01:00,1"], {}, "row 2.*dayfirst="),
        (["t;p", "2025-01-01 00:00;1.234", "2025-01-01 01:00;987"], {}, "row 2.*decimal="),
        (["t,a,b", "2025-01-01 00:00,1,2", "2025-01-01 01:00,1,2"], {}, "'a', 'b'.*column="),
        (lines(SPRING), {"column": "prize"}, "Did you mean 'price'"),
        (lines(SPRING), {"tz": None}, "tz="),
        (lines(SPRING), {"unit": None}, "no unit.*unit="),
        (lines(SPRING), {"unit": "kVA"}, "unit cannot be 'kVA'"),
        ([*lines(SPRING), "2025-03-29 01:00,7"], {}, "row 73.*row 3.*duplicates="),
        (GAP, {}, "row 3.*2 hours are missing.*fill="),
        (lines(SPRING.tz_convert("UTC")), {}, "row 29.*does not exist in Europe/Rome"),
        (lines(SPRING, lambda t: f"{t:%F} {t.hour + 1:02}:00"), {}, "stamps='end'"),
        (["day,p", "2025-01-01,1", "2025-01-02,1"], {}, "cannot be split into blocks"),
        (["t,p", "2025-01-01 00:00,1,5", "2025-01-01 01:00,2,5"], {}, "row 2.*more fields"),
        ([*lines(SPRING)[:4], "2025-03-29 03:00,l2", *lines(SPRING)[5:]], {}, "row 5: 'l2'"),
        ([*lines(SPRING)[:4], "2025-O3-29 03:00,12", *lines(SPRING)[5:]], {}, "row 5.*not a date"),
        ([""], {}, "found no rows"),
    ],
)
def test_what_is_unclear_names_the_row_and_the_argument(write, rows, options, message):
    with pytest.raises(
        ep.InputError, match=rf"data\.csv.*{message}" if "kVA" not in message else message
    ):
        ep.read_load(write(rows), **{"tz": ROME, "unit": "kWh"} | options)


def test_a_gap_is_filled_on_request_and_reported(write, caplog):
    prices = ep.read_prices(write(GAP), ROME, fill="interpolate")
    check(prices, SPRING)
    assert prices.attrs["filled_hours"] == 2
    assert "Filled 2 missing hours" in caplog.text


def test_files_past_the_limits_are_refused_unread(tmp_path, monkeypatch):
    with open(tmp_path / "big.csv", "wb") as file:
        file.truncate(sheets.MOST_TABLE_BYTES + 1)
    with pytest.raises(ep.InputError, match="larger than the limit of 100 MiB"):
        ep.read_prices(tmp_path / "big.csv", ROME)
    monkeypatch.setattr(limits, "MOST_UNPACKED", 1 << 20)
    with zipfile.ZipFile(tmp_path / "big.xlsx", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/worksheets/sheet1.xml", b" " * (2 << 20))
    with pytest.raises(ep.InputError, match="unpacks to more than 1 MiB"):
        ep.read_prices(tmp_path / "big.xlsx", ROME)


OFFERS = [
    "contract,month,block,price,min_volume,max_volume,fixed_cost",
    *(
        f"{name},Jan,{block},4{i}.5,1,9,650"
        for name in "AB"
        for i, block in enumerate(("offpeak", "peak"))
    ),
]


@settings(max_examples=400)
@given(st.data())
def test_damaged_files_give_a_result_or_an_input_error(write, data):
    rows = data.draw(
        st.sampled_from([OFFERS, *(layout(AUTUMN[22:34]) for layout in LAYOUTS.values())])
    )
    content = bytearray("\n".join(rows).encode())
    for _ in range(data.draw(st.integers(1, 4))):
        start = data.draw(st.integers(0, len(content)))
        patch = st.sampled_from(
            [b"", b'"', b",", b";", b"\n", b"9", b"-", b":", b"e99"]
        ) | st.binary(max_size=3)
        content[start : start + data.draw(st.sampled_from([0, 1, 5, 999]))] = data.draw(patch)
    (path := write([])).write_bytes(content)
    try:
        result = ep.read_contracts(path) if rows is OFFERS else ep.read_prices(path, ROME)
    except ep.InputError as error:
        result = str(error)
    assert len(result)


def test_offers_match_a_horizon_by_label(write):
    horizon = ep.Horizon.monthly("2025-01", 1, "peak", ROME)
    first, second = ep.read_contracts(write(OFFERS), horizon)
    assert (first.name, second.name, first.fixed_cost) == ("A", "B", 650)
    assert horizon.cells(first.price).tolist() == [[41.5, 40.5]]


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        (OFFERS[:-1], "contract 'B' has no row for Jan peak"),
        ([*OFFERS, OFFERS[1]], "row 6.*has a row already"),
        ([OFFERS[0].replace("fixed_cost", "fixed_cots"), *OFFERS[1:]], "Did you mean 'fixed_cost'"),
        ([*OFFERS[:-1], OFFERS[-1].replace("650", "700")], "row 5: fixed_cost differs"),
        ([*OFFERS[:-1], OFFERS[-1].replace("41.5", "")], "row 5: price is blank"),
    ],
)
def test_incomplete_offers_are_refused(write, rows, message):
    with pytest.raises(ep.InputError, match=message):
        ep.read_contracts(write(rows))


def test_scenarios_survive_a_table_and_labels_stay_text(tmp_path):
    rng, horizon = np.random.default_rng(0), ep.Horizon(["=1+1", "Società"], ["07", "-x"])
    demand, price, sun = rng.normal(size=(3, 4, 2, 2)) * [1e-7, 1e6]
    saved = ep.ScenarioSet(
        horizon, demand, price, price - 1, rng.dirichlet(np.ones(4)), {"Sun": sun}
    )
    saved.save(tmp_path / "s.csv")
    assert ep.read_scenarios(tmp_path / "s.csv") == saved
    assert ",=" not in (tmp_path / "s.csv").read_text("utf-8")


def test_remarks_beside_offers_are_passed_over(write):
    remarked = [f"{OFFERS[0]},Remarks", *(f"{row},call first" for row in OFFERS[1:])]
    assert ep.read_contracts(write(remarked, "remarked.csv")) == ep.read_contracts(write(OFFERS))


def test_blank_values_at_an_end_are_reported(write, caplog):
    check(ep.read_prices(write([*lines(SPRING), "2025-04-01 00:00,n/a"]), ROME), SPRING)
    assert "1 blank values at its ends" in caplog.text


@pytest.mark.parametrize("end", ["", "soon"])
def test_an_end_that_is_no_date_names_its_row(tmp_path, end):
    rows = [f"2024-01-01 0{hour}:00,2024-01-01 0{hour + 1}:00,1" for hour in range(3)]
    rows[1] = f"2024-01-01 01:00,{end},1"
    (path := tmp_path / "load.csv").write_text("\n".join(["start,end,kWh", *rows]))
    with pytest.raises(ep.InputError, match=f"row 3: '{end}' is not a date"):
        ep.read_load(path, "UTC")
