"""An exchange's own peak hours, and its seasons."""

from pathlib import Path

import numpy as np
import pytest

import energyproc as ep


def written(*lines, name="data.csv"):
    Path(name).write_text("\n".join(lines) + "\n", encoding="utf-8")
    return name


@pytest.fixture(autouse=True)
def in_a_folder_of_its_own(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


OTHER_PEAKS = pytest.mark.parametrize(
    ("peak_hours", "tz", "peak"),
    [("07:00-19:00", "Europe/London", 240), ("07:00-23:00", "America/New_York", 320)],
)


@OTHER_PEAKS
def test_a_peak_quote_is_for_the_markets_own_peak(peak_hours, tz, peak):
    horizon = ep.Horizon.monthly("2027-02", 1, "peak", tz, peak_hours=peak_hours)
    curve = ep.forward_curve(horizon, [ep.Quote("2027-02", 80), ep.Quote("2027-02", 100, "peak")])
    assert curve[0] == pytest.approx([100, (80 * 672 - 100 * peak) / (672 - peak)])


@OTHER_PEAKS
def test_a_peak_trade_delivers_in_the_markets_own_peak(peak_hours, tz, peak):
    horizon = ep.Horizon.monthly("2027-02", 1, "peak", tz, peak_hours=peak_hours)
    (trade,) = ep.read_trades(written("product,profile,MW,price", "Feb-27,peak,1,100"), horizon)
    scenarios = ep.ScenarioSet(horizon, demand=1000, buy_price=50)
    plan = ep.Problem(scenarios, [trade, ep.Market()], (), ep.JointChance(1)).solve().plan
    assert plan[trade.name][0] == pytest.approx([peak, 0])


def test_a_peak_quote_beside_another_block_called_peak_is_warned_of(caplog):
    peak = ep.TariffRule("peak", ["mon", "tue", "wed", "thu", "fri"], range(7, 19))
    tariff = ep.Tariff("own", [peak, ep.TariffRule("offpeak")])
    horizon = ep.Horizon.monthly("2027-02", 1, tariff, "Europe/London")
    ep.forward_curve(horizon, [ep.Quote("2027-02", 80), ep.Quote("2027-02", 100, "peak")])
    assert "peak_hours" in caplog.text


def test_so_is_a_peak_trade_unless_the_hours_are_stated(caplog):
    tariff = ep.Tariff("own", [ep.TariffRule("Peak", hours=range(16, 19)), ep.TariffRule("rest")])
    trades = written("product,profile,MW,price", "Feb-27,peak,1,100")
    ep.read_trades(trades, ep.Horizon.monthly("2027-02", 1, tariff, "UTC", "08:00-20:00"))
    assert not caplog.text
    ep.read_trades(trades, ep.Horizon.monthly("2027-02", 1, tariff, "UTC"))
    assert "peak_hours" in caplog.text


def test_a_saved_plan_keeps_its_peak_hours():
    def case(peak_hours):
        horizon = ep.Horizon.monthly("2027-02", 1, "flat", "UTC", peak_hours)
        return ep.Problem(ep.ScenarioSet(horizon, 1, 50), ep.Market(), (), ep.JointChance(1))

    case("07:00-23:00").solve().plan.save("plan.json")
    assert case("07:00-23:00").evaluate(ep.Plan.load("plan.json")).expected_cost == 50
    with pytest.raises(ep.InputError, match="07:00-23:00"):
        case(None).evaluate(ep.Plan.load("plan.json"))


@pytest.mark.parametrize(
    ("name", "first"),
    [("Sum-27", 3), ("Summer 2027", 3), ("Win-27", 9), ("Winter 27/28", 9), ("2027-Win", 9)],
)
def test_a_season_is_six_months(name, first):
    horizon = ep.Horizon.monthly("2027-01", 18, "flat", "UTC")
    assert np.flatnonzero(horizon.select(name)).tolist() == list(range(first, first + 6))
    assert ep.forward_curve(horizon, [ep.Quote(name, 70)])[first] == pytest.approx(70)


def test_a_curve_through_30_years_of_monthly_quotes():
    horizon = ep.Horizon.monthly("2027-01", 360, "italy")
    base = dict(zip(horizon.periods, 80 + np.arange(360) % 12, strict=True))
    quotes = [ep.Quote(month, price) for month, price in base.items()]
    quotes += [ep.Quote(month, price + 10, "peak") for month, price in base.items()]
    means = np.average(ep.forward_curve(horizon, quotes), axis=1, weights=horizon.hours)
    assert means == pytest.approx(list(base.values()))
