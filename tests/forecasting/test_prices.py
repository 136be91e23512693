import datetime as dt

import numpy as np
import pandas as pd
import pytest

import energyproc as ep
from energyproc.forecasting import strata
from tests.benchmarks import steadiness
from tests.forecasting.test_curve import TIMES, horizon
from tests.forecasting.test_forecast import LOAD, PRICES, QUOTES


def test_a_years_price_spreads_as_futures_imply():
    decade = ep.forecast(horizon(months=120), LOAD, PRICES, quotes=QUOTES)(1000)
    yearly = steadiness.monthly_prices(decade).reshape(1000, 10, 12).mean(axis=2)
    first, tenth = np.log(yearly).std(axis=0)[[0, -1]]
    assert 0.25 <= first <= 0.45
    assert 0.6 <= tenth <= 0.9


@pytest.mark.parametrize("elasticity", [-0.5, 0])
def test_prices_answer_to_output_as_they_did_in_the_history(elasticity):
    rng, month = np.random.default_rng(0), 12 * (TIMES.year - 2024) + TIMES.month - 1
    wind = pd.Series(np.exp(rng.normal(0, 0.25, 36))[month], TIMES)
    prices = 80 * wind**elasticity * np.exp(rng.normal(0, 0.02, 36))[month]
    drawn = ep.forecast(horizon(), LOAD, prices, {"wind": wind}, QUOTES).independent(5000)
    logs = np.log([drawn.series["wind"].sum(axis=2), steadiness.monthly_prices(drawn)])
    output, price = np.diff(logs - logs.mean(axis=1, keepdims=True), axis=2).reshape(2, -1)
    assert np.polyfit(output, price, 1)[0] == pytest.approx(elasticity, abs=0.12)
    assert steadiness.monthly_prices(drawn).mean() == pytest.approx(70, rel=0.02)


def test_the_cvar_of_the_bill_is_steady_and_unbiased():
    sample = ep.forecast(horizon(), LOAD, PRICES, quotes=QUOTES)
    found = np.array([steadiness.spot_cvar(sample(500, seed)) for seed in range(20)])
    plain = steadiness.spot_cvar(sample.independent(200_000))
    assert found.std(ddof=1) <= 0.02 * plain
    assert found.mean() == pytest.approx(plain, rel=0.01)


def test_stratified_scenarios_come_in_no_order():
    prices = ep.forecast(horizon(), LOAD, PRICES)(1000).buy_price.mean(axis=(1, 2))
    assert abs(np.corrcoef(prices, np.arange(1000))[0, 1]) < 0.12


def test_partners_keep_every_draw_and_add_no_correlation():
    rng = np.random.default_rng(0)
    values, others = rng.normal(size=(2, 500))
    orders = [strata.partners(values, others, rng) for _ in range(20)]
    assert all(sorted(order) == list(range(500)) for order in orders)
    assert np.std([np.corrcoef(values, others[order])[0, 1] for order in orders]) < 0.02


def test_independent_draws_vary_as_independent_ones_do():
    sample = ep.forecast(horizon(months=3), LOAD, PRICES)
    prices = np.array([sample.independent(100, seed).buy_price[:, 2, 0] for seed in range(100)])
    assert prices.mean(axis=1).std() == pytest.approx(prices.std() / 10, rel=0.25)


def test_certify_proves_on_independent_draws():
    forecast = ep.forecast(horizon(months=2), LOAD, PRICES)
    stratified, plain = [], []

    def sample(n, rng):
        stratified.append(n)
        return forecast(n, rng)

    def independent(n, rng):
        plain.append(n)
        return forecast.independent(n, rng)

    sample.independent = independent
    case = ep.Problem(forecast(10), ep.Forward("F", 60, max_mw=9), (), ep.JointChance(0.8))
    proof = ep.certify(case, sample, scenarios=300).certificate
    assert proof.optimum_bound is not None
    assert stratified == [300]
    assert sum(plain) > proof.draws


@pytest.mark.parametrize(
    ("traded", "as_of", "until", "weeks"),
    [
        ("2026-12-18", "2027-01", "2026", None),
        ("2026-10-02", "2026-12-18", "2026", 11),
        ("2026-10-02", None, "2026", 12),
        ("2026-10-02", None, "2026-09", None),
    ],
)
def test_old_quotes_get_a_warning(traded, as_of, until, weeks, caplog):
    quote = ep.Quote("2027", 70, traded=dt.date.fromisoformat(traded))
    ep.forecast(horizon(), LOAD, PRICES[:until], quotes=[quote], as_of=as_of)
    assert f"of {traded} are {weeks} weeks older" in caplog.text if weeks else not caplog.text


@pytest.mark.parametrize(
    ("deliveries", "years"),
    [
        (["2027", "2028-Q1"], ("2028", "2029")),
        (["2027", "2029"], ()),
        ([], ("2027", "2028", "2029")),
    ],
)
def test_years_beyond_the_last_quote_are_named(deliveries, years):
    quotes = [ep.Quote(delivery, 70) for delivery in deliveries]
    sample = ep.forecast(horizon(months=36), LOAD, PRICES, quotes=quotes)
    assert sample.unquoted_years == years
    assert any(f"Prices in {', '.join(years)}" in note for note in sample.notes) == bool(years)


@pytest.mark.usefixtures("reference")
def test_german_prices_fall_with_the_wind():
    assert steadiness.wind_correlation("2026-01") <= -0.4
