import json

import pandas as pd
import pytest

import energyproc as ep
from energyproc.testing import LayoutSuite
from tests.app.readers.tables.samples import (
    PRICES,
    ROWS,
    SERVICES,
    START,
    TIMES,
    json_of,
    local,
    utc,
)

RECORDS = [{"time": utc(time), "price": price} for time, price in ROWS]
ARRAYS = {"time": [utc(time) for time in TIMES], "price": PRICES}


@pytest.fixture
def prices(write):
    def prices(document, encoding="utf-8", **options):
        text = document if isinstance(document, str) else json.dumps(document)
        return ep.read_prices(write([text], "data.json", encoding), **options)

    return prices


def assert_right(series):
    assert series.tolist() == pytest.approx(PRICES)
    assert (series.index == TIMES).all()


class TestArrays(LayoutSuite):
    sample, file_name, reader = json_of("Energy-Charts"), "sample.json", ep.read_prices
    start, step, values, total = START, "1h", PRICES, sum(PRICES)


class TestRecords(TestArrays):
    sample = json_of("aWATTar")


class TestPairs(TestArrays):
    sample = json_of("SMARD")


@pytest.mark.parametrize("name", SERVICES)
def test_each_shape_gives_the_same_prices(prices, name):
    assert_right(prices(json_of(name), **SERVICES[name][1]))


@pytest.mark.parametrize("orient", ["records", "columns", "index", "split", "table"])
@pytest.mark.parametrize("is_indexed", [False, True])
def test_what_pandas_writes_is_read(prices, orient, is_indexed):
    frame = pd.DataFrame({"time": TIMES, "price": PRICES})
    frame = frame.set_index("time") if is_indexed and orient != "records" else frame
    assert_right(prices(frame.to_json(orient=orient, date_format="iso"), column="price"))


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_json_lines_are_read_in_any_unicode(prices, encoding):
    assert_right(prices("\n".join(map(json.dumps, RECORDS)), encoding))


@pytest.mark.parametrize("name", ["Energinet", "Octopus", "Nord Pool", "REE"])
def test_one_of_several_series_is_never_guessed(prices, name):
    with pytest.raises(ep.InputError, match="column="):
        prices(json_of(name))


@pytest.mark.parametrize(
    ("document", "cause"),
    [
        (ARRAYS | {"price": PRICES[1:]}, "24 values for the 25 times"),
        (ARRAYS | {"price": [*PRICES[:5], None, *PRICES[6:]]}, "fill="),
        (ARRAYS | {"unit": "p/therm"}, "p/therm"),
        (ARRAYS | {"unit": "ct/kWh", "uom": "EUR/MWh"}, "which is for which"),
        (ARRAYS | {"scale": 100}, "may scale"),
        (ARRAYS | {"time": [local(time)[:16] for time in TIMES]}, "tz="),
        ([*RECORDS, {"price": 3}], "entry 26 has nothing"),
        (ARRAYS | {"time": [utc(t)[:16] for t in TIMES], "utcOffset": 3600}, "time zone"),
        ("// Prices\n" + json.dumps(RECORDS), "line 1.*no comments"),
        (ARRAYS | {"timestamps": "end of interval"}, "stamps='end'"),
        ({"columns": ["2025-01-13", "price"]}, "no series"),
        ([*RECORDS, 3], "no record"),
        ([{"time": 2025011300 + hour, "price": 50} for hour in range(24)], "whole minutes"),
        ([{"from": utc(TIMES[0]), "to": utc(TIMES[9]), "price": 50}], "more than an hour"),
        ('{"2025-10-26 02:00": 1, "2025-10-26 02:00": 2}', "two different values"),
        (json.dumps(RECORDS)[:-30], "line 1, column"),
        ({"error": "Too many requests"}, "no series.*Too many requests"),
    ],
)
def test_a_doubtful_document_is_refused_with_its_cause(prices, document, cause):
    with pytest.raises(ep.InputError, match=cause):
        prices(document)


def test_a_missing_unit_and_further_pages_are_warned_of(prices, caplog):
    prices({"next": "page 2", "results": RECORDS})
    assert "no unit" in caplog.text
    assert "other pages" in caplog.text


@pytest.mark.parametrize(
    ("around", "key", "cause"),
    [({"commodity": "gas"}, "data", "gas"), ({}, "export", "export")],
)
def test_what_is_said_around_a_series_keeps_it_from_being_use(write, around, key, cause):
    readings = [{"time": utc(time), "value": abs(value)} for time, value in ROWS]
    path = write([json.dumps({"unit": "kWh", **around, key: readings})], "data.json")
    with pytest.raises(ep.InputError) as caught:
        ep.read_load(path)
    assert cause in str(caught.value).replace(str(path), "")


def test_meters_with_long_ids_stay_apart(write):
    readings = [{"time": utc(time), "kWh": 2} for time in TIMES]
    meters = [{"meterId": 871687120000000001 + n, "readings": readings} for n in range(2)]
    path = write([json.dumps(meters)], "data.json")
    assert ep.read_load(path, meters="sum").tolist() == pytest.approx([0.004] * 25)


def test_a_header_in_brackets_is_no_json(read):
    assert len(read(["[time];[kWh]", "2025-01-13 00:00;1", "2025-01-13 01:00;1"])) == 2
