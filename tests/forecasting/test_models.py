import attrs
import numpy as np
import pytest
from scipy.spatial.distance import cdist

import energyproc as ep
from energyproc.domain.scenarios import reduction
from tests.helpers import scenarios

LONG = ep.Horizon.monthly("2000-01", 1200, "peak", "UTC")
YEAR = ep.Horizon.monthly("2100-01", 12, "peak", "UTC")
SEASON = 1 + 0.3 * np.cos(np.arange(12))[:, None] * [1, 0.5]
PROCESS = ep.SeasonalProcess(
    LONG.blocks, SEASON, 0.7, [[0.04, 0.024], [0.024, 0.0225]], "1999-12", [0.4, 0]
)


def rng():
    return np.random.default_rng(0)


@pytest.mark.parametrize(
    ("model", "fit"),
    [
        (
            ep.MeanRevertingPrices(PROCESS, 20),
            lambda *past: ep.MeanRevertingPrices.fit(*past, scale=20),
        ),
        (ep.FittedDemand(PROCESS), ep.FittedDemand.fit),
    ],
)
def test_fitting_recovers_the_parameters(model, fit):
    fitted = fit(LONG, model.paths(LONG, 1, rng())[0]).process
    assert fitted.persistence == pytest.approx(0.7, abs=0.05)
    np.testing.assert_allclose(fitted.mean, SEASON, atol=0.1)
    np.testing.assert_allclose(fitted.covariance, PROCESS.covariance, rtol=0.15)


def test_a_range_is_recovered_and_renewables_are_netted():
    model = ep.RangeDemand(100 * SEASON + 30, 0.2, renewable=30)
    draws = model.paths(YEAR, 100, rng())
    fitted = ep.RangeDemand.fit(LONG, draws.reshape(1200, 2))
    assert np.abs(draws / (100 * SEASON) - 1).max() <= 0.2
    assert fitted.spread == pytest.approx(0.2, abs=0.01)
    np.testing.assert_allclose(fitted.profile, 100 * SEASON, rtol=0.04)


def test_prices_start_from_the_last_month_and_match_their_stated_mean():
    model, first = (
        ep.MeanRevertingPrices(PROCESS, 20),
        ep.Horizon.monthly("2000-02", 3, "peak", "UTC"),
    )
    paths = model.paths(first, 100_000, rng())
    level = np.arcsinh(paths[:, 0, 0] / 20)
    assert (level.mean(), level.var()) == pytest.approx(
        (SEASON[1, 0] + 0.49 * 0.4, 0.04 * 1.49), rel=0.02
    )
    np.testing.assert_allclose(paths.mean(axis=0), model.mean(first), rtol=0.01)


def test_anchoring_sets_the_mean_even_below_zero():
    history = np.resize([[-5, 0], [30, 20], [0, -8], [60, 45], [12, 3]], (36, 2))
    past = ep.Horizon.monthly("2020-01", 36, "peak", "UTC")
    model = ep.MeanRevertingPrices.fit(past, history).anchored({"peak": 80, "offpeak": -4})
    paths = model.paths(YEAR, 100_000, rng())
    np.testing.assert_allclose(paths.mean(axis=(0, 1)), [80, -4], rtol=0.03)


def test_a_sampler_is_seeded():
    sample = ep.ScenarioModel(
        YEAR, ep.FittedDemand(PROCESS), ep.MeanRevertingPrices(PROCESS, 20), 0.1
    )
    assert sample(5, rng()) == sample(5, 0) != sample(5, 1)
    assert (sample(5).sell_price < sample(5).buy_price).all()


def test_the_bootstrap_keeps_seasons_stretches_and_pairs():
    past, month = (
        ep.Horizon.monthly("2020-04", 48, "peak", "UTC"),
        np.arange(48.0)[:, None] * [1, 1],
    )
    drawn = ep.Bootstrap(YEAR, past, 2 * month * past.hours, month)(4000, rng())
    np.testing.assert_allclose(drawn.demand / YEAR.hours, 2 * drawn.buy_price)
    picked = drawn.buy_price[:, :, 0]
    assert ((picked + 3) % 12 == np.arange(12)).all()
    assert (np.diff(picked.reshape(-1, 4, 3)) == 1).all()
    np.testing.assert_allclose(np.unique(picked[:, 0], return_counts=True)[1], 1000, rtol=0.1)


def test_a_model_does_not_forecast_what_it_has_seen():
    with pytest.raises(ep.InputError, match="history up to 2099-12"):
        ep.FittedDemand.fit(LONG, 1).paths(LONG, 1, rng())


def test_reduction_merges_equal_scenarios():
    fewer = scenarios([10, 10, 10, 50, 50]).reduce(3)
    assert fewer.demand.ravel().tolist() == [10, 50]
    np.testing.assert_allclose(fewer.probability, [0.6, 0.4])


def test_reduction_is_the_greedy_forward_selection():
    points, weights = rng().normal(size=(40, 3)), rng().dirichlet(np.ones(40))
    distance, chosen = cdist(points, points), []
    for _ in range(8):
        chosen.append(min(range(40), key=lambda s: weights @ distance[[*chosen, s]].min(axis=0)))
    fewer = scenarios(points, probability=weights).reduce(8)
    np.testing.assert_array_equal(fewer.demand[:, 0], points[sorted(chosen)])
    np.testing.assert_allclose(
        fewer.probability, np.bincount(distance[sorted(chosen)].argmin(axis=0), weights)
    )


def test_reducing_a_product_does_not_depend_on_units(monkeypatch):
    monkeypatch.setattr(reduction, "POOL", 300)
    drawn = ep.cases.unical(40).scenarios
    both = ep.ScenarioSet.product(drawn.horizon, drawn.demand, drawn.buy_price)
    in_kwh = attrs.evolve(both, demand=1024 * both.demand)
    fewer = both.reduce(20)
    assert (len(fewer), fewer.probability.sum()) == (20, pytest.approx(1))
    np.testing.assert_array_equal(in_kwh.reduce(20).buy_price, fewer.buy_price)
