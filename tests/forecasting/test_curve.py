import attrs
import numpy as np
import pandas as pd
import pytest

import energyproc as ep
from energyproc import Quote

TIMES = pd.date_range("2024", "2027", freq="h", tz="Europe/Berlin", inclusive="left")
PEAK = (TIMES.day_of_week < 5) & (TIMES.hour >= 8) & (TIMES.hour < 20)
HISTORY = pd.Series((60 + 20 * np.cos((TIMES.month - 1) * np.pi / 6)) * (1 + 0.3 * PEAK), TIMES)


def horizon(start="2027-01", months=12, tariff="peak"):
    return ep.Horizon.monthly(start, months, tariff, "Europe/Berlin")


@pytest.mark.parametrize("history", [HISTORY, HISTORY["2026-11":], 0 * HISTORY, -HISTORY, None])
@pytest.mark.parametrize(
    ("span", "quotes", "cells", "mean"),
    [
        (("2027-01", 12), [Quote("2027", 80), Quote("Q1-27", 100)], np.s_[3:], 73.4586),
        (
            ("2027-02", 1),
            [Quote("Feb-27", 80), Quote("2027-02", 100, "peak")],
            np.s_[:, 1],
            68.8889,
        ),
        (
            ("2027-01", 6),
            [Quote("Cal-27", 80), Quote("2027-Q3", 60), Quote("2027-Q4", 70)],
            np.s_[:],
            95.2544,
        ),
        (
            ("2027-01", 3),
            [Quote("2027-Q1", 90.05), *(Quote(f"2027-0{m}", 90) for m in "123")],
            np.s_[1],
            90,
        ),
        (("2027-05", 1), [Quote("2027-05", 30), Quote("2027-05", -5, "peak")], np.s_[:, 0], -5),
        (("2027-05", 1), [Quote("2027-05", 30), Quote("2027-05", -5, "peak")], np.s_[:], 30),
    ],
)
def test_the_curve_gives_back_its_quotes(span, quotes, cells, mean, history):
    ahead = horizon(*span)
    curve = ep.forward_curve(ahead, quotes, history)
    assert np.average(curve[cells], weights=ahead.hours[cells]) == pytest.approx(mean, abs=1e-4)


def test_open_seasons_and_blocks_come_from_the_history():
    curve = ep.forward_curve(horizon(), [Quote("2027", 130)], HISTORY)
    assert curve[0, 1] / curve[6, 1] == pytest.approx(2, rel=0.03)
    np.testing.assert_allclose(curve[:, 0] / curve[:, 1], 1.3, rtol=0.01)


@pytest.mark.parametrize("tariff", ["italy", "flat", "hourly"])
def test_forwards_at_their_quotes_break_even_on_any_tariff(tariff):
    quotes = [Quote("2027", 80), Quote("2027", 99, "peak"), Quote("2027-Q2", -4, "peak")]
    ahead = horizon(tariff=tariff)
    drawn = ep.forecast(ahead, 0 * HISTORY + 1, HISTORY, quotes=quotes)(200)
    np.testing.assert_allclose(
        drawn.buy_price.mean(axis=0), ep.forward_curve(ahead, quotes, HISTORY)
    )
    by_cell = attrs.evolve(drawn, demand=1, buy_price=drawn.buy_price)
    for quote in quotes:
        forward = ep.Forward("F", 0, max_mw=1, delivery=quote.delivery, profile=quote.profile)
        for scenarios in [drawn] + [by_cell] * (tariff == "italy"):
            flow = forward.delivered_by_interval(
                ep.Decision(ahead.hours, values={"mw": 1}), scenarios
            )
            paid = (flow * scenarios.intervals.buy_price).total().mean(axis=0).sum()
            assert paid / flow.total().sum() == pytest.approx(quote.price, abs=0.05)


@pytest.mark.parametrize(
    ("quotes", "message"),
    [
        (
            [Quote("2027-Q1", 100), *(Quote(f"2027-0{m}", 90) for m in "123")],
            "2027-Q1 base at 100 conflicts with .*2027-01",
        ),
        ([Quote("2027", 80), Quote("2027", 81)], "conflicts"),
        ([Quote("2028", 80)], "No quote delivers in the horizon"),
        ([Quote("2027", 80, "F1")], "no profile 'F1'"),
        ([("2027", 80)], "must be a Quote"),
    ],
)
def test_bad_quotes_are_refused(quotes, message):
    with pytest.raises(ep.InputError, match=message):
        ep.forward_curve(horizon(), quotes, HISTORY)


def test_a_quote_per_kwh_is_questioned(caplog):
    ep.forward_curve(horizon(), [Quote("2027", 8.6)], HISTORY)
    assert "per kWh" in caplog.text


def test_quotes_are_read_as_of_a_day(tmp_path):
    path = tmp_path / "quotes.csv"
    path.write_text(
        "traded;delivery;profile;price\n17.12.2026;Cal-27;;85,1\n18.12.2026;Q1-27;peak;99\n"
    )
    assert ep.read_quotes(path) == [Quote("2027-Q1", 99, "peak")]
    assert ep.read_quotes(path, as_of="2026-12-17") == [Quote("2027", 85.1)]
    with pytest.raises(ep.InputError, match="first quotes are of 2026-12-17"):
        ep.read_quotes(path, as_of="2026-12-01")
