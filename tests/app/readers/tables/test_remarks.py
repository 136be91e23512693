"""A unit that stands anywhere but in its header is read or refused, and never dropped."""

import numpy as np
import pandas as pd
import pytest

import energyproc as ep
from tests.app.readers.commercial.test_tenders import WINTER

HOURS = pd.date_range("2024-01-13", periods=48, freq="h")
TABLES = {
    "quotes": (
        ["delivery,price", "2027,25", "2028,26"],
        lambda path, **unit: ep.read_quotes(path, **unit)[0].price,
    ),
    "trades": (
        ["product,MW,price", "Feb-27,0.5,25", "Jan-27,1,26"],
        lambda path, **unit: ep.read_trades(path, WINTER, **unit)[0].source.price,
    ),
    "offers": (
        ["contract,max_volume,price", "A,50,25", "B,50,26"],
        lambda path, **unit: np.max(ep.read_contracts(path, WINTER, **unit)[0].price.values),
    ),
    "prices": (
        ["time,price", *(f"{hour},{25 + i % 3}" for i, hour in enumerate(HOURS))],
        lambda path, **unit: ep.read_prices(path, "UTC", **unit).iloc[0],
    ),
}
TITLE, UNDER_HEADER, AMONG_ROWS, FOOTER = 0, 1, 2, 99
pytestmark = pytest.mark.parametrize("kind", TABLES)


@pytest.fixture
def first_price(write, kind):
    def read(place, line, header="price", **unit):
        (first, *rows), reader = TABLES[kind]
        lines = [first.replace("price", header), *rows]
        return reader(write([*lines[:place], line, *lines[place:]]), **unit)

    return read


@pytest.mark.parametrize("unit", ["ct/kWh", "[ct/kWh]"])
def test_a_row_of_units_may_fill_one_cell(first_price, kind, unit):
    assert first_price(UNDER_HEADER, "," * TABLES[kind][0][0].count(",") + unit) == 250


def test_a_row_of_units_may_have_a_dash_for_none(first_price, kind):
    assert first_price(UNDER_HEADER, "-," * TABLES[kind][0][0].count(",") + "ct/kWh") == 250


@pytest.mark.parametrize(
    ("place", "line"),
    [
        (UNDER_HEADER, "Prices in ct/kWh"),
        (AMONG_ROWS, "Prices in p/kWh"),
        (FOOTER, "* Alle Preise 2027 in Cent pro kWh"),
        (TITLE, "Energy in ct/kWh and levies in EUR/MWh"),
        (TITLE, "Without the levy of 2.05 ct/kWh"),
        (TITLE, "Cal 27 ct/kWh and volumes in MWh"),
    ],
)
def test_text_that_suggests_another_unit_is_refused_until_one_is_named(first_price, place, line):
    with pytest.raises(ep.InputError, match=r"names no unit, and .* may mean .* per kWh"):
        first_price(place, line)
    assert first_price(place, line, unit="ct/kWh") == 250


@pytest.mark.parametrize(
    ("place", "line", "header", "price"),
    [
        (FOOTER, "All prices in EUR/MWh", "price", 25),
        (FOOTER, "Without the levy of 2.05 ct/kWh", "price", 25),
        (FOOTER, "Levies are billed in ct/kWh", "price (EUR/MWh)", 25),
        (TITLE, "In EUR/MWh without the levy of 2.05 ct/kWh", "price", 25),
        (TITLE, "In ct/kWh without the fee of 2 EUR/MWh", "price", 250),
        (TITLE, "Cal-27 ct/kWh", "price", 250),
        (TITLE, "Preise 2027 ct/kWh", "price", 250),
    ],
)
def test_text_that_leaves_no_doubt_is_read(first_price, place, line, header, price):
    assert first_price(place, line, header) == price
