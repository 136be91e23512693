import sys
from decimal import Decimal

import pandas as pd
import pytest

import energyproc as ep
from energyproc.testing import LayoutSuite
from tests.app.readers.tables.samples import PRICES, START, TIMES, millis, parquet

pytest.importorskip("pyarrow")
USE = [value / 1000 for value in PRICES]
FRAME = pd.DataFrame({"time": TIMES, "use_kwh": PRICES})


@pytest.fixture
def load(tmp_path):
    def load(content, **options):
        (tmp_path / "data").write_bytes(content)
        return ep.read_load(tmp_path / "data", "Europe/Berlin", **options)

    return load


class TestParquet(LayoutSuite):
    sample, file_name = parquet(), "sample.parquet"
    start, step, values, total = START, "1h", USE, sum(USE)


def with_unit_in_attrs():
    frame = FRAME.rename(columns={"use_kwh": "use"})
    frame.attrs["unit"] = "kWh"
    return frame


@pytest.mark.parametrize(
    "frame",
    [
        FRAME.set_index("time"),
        FRAME.set_index("time").rename_axis(None),
        FRAME.sample(frac=1, random_state=0),
        FRAME.assign(time=TIMES.tz_convert("Asia/Kolkata")),
        FRAME.assign(time=TIMES.tz_convert("Europe/Berlin").tz_localize(None)),
        FRAME.assign(time=[millis(time) for time in TIMES]),
        FRAME.assign(use_kwh=[Decimal(str(value)) for value in PRICES]),
        FRAME.astype({"use_kwh": "float32"}),
        FRAME.assign(meter=pd.Categorical(["A"] * 25), flags=[[1, 2]] * 25),
        with_unit_in_attrs(),
    ],
)
def test_each_way_to_store_a_table_gives_the_same(load, frame):
    series = load(parquet(frame, row_group_size=10))
    assert series.tolist() == pytest.approx(USE, rel=1e-12)
    assert (series.index == TIMES).all()


def test_a_null_is_a_gap(load):
    with pytest.raises(ep.InputError, match="fill="):
        load(parquet(FRAME.assign(use_kwh=FRAME.use_kwh.mask(FRAME.index == 5))))


def test_a_file_cut_short_is_refused(load):
    with pytest.raises(ep.InputError, match="not a whole Parquet file"):
        load(parquet()[:-20])


def test_without_pyarrow_the_message_names_the_extra(load, monkeypatch):
    content = parquet()
    monkeypatch.setitem(sys.modules, "pyarrow", None)
    with pytest.raises(ep.InputError, match=r"energyproc\[parquet\]"):
        load(content)
