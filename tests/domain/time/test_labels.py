"""Labels count, whatever their order."""

import pandas as pd
import pytest

import energyproc as ep


def test_a_series_of_probabilities_is_paired_with_the_columns_by_label():
    january = ep.Horizon.monthly("2027-01", 1, tariff="peak", tz="Europe/Berlin")
    times = pd.date_range("2027-01", periods=744, freq="h", tz="Europe/Berlin")
    load, prices = pd.Series(1.0, times), pd.DataFrame({"crisis": 200.0, "calm": 50.0}, times)
    probability = pd.Series({"calm": 0.9, "crisis": 0.1})
    found = ep.ScenarioSet.from_series(january, load, prices, probability=probability)
    assert found.probability @ found.buy_price[:, 0, 0] == pytest.approx(0.9 * 50 + 0.1 * 200)


@pytest.mark.parametrize(
    "reordered",
    [
        lambda array: array.sel(block=["F2", "F1"]),
        lambda array: array.sortby("period"),
        lambda array: array.transpose("scenario", "block", "period"),
        lambda array: array.sel(scenario=["crisis", "calm"]),
    ],
    ids=["blocks", "periods", "dimensions", "scenarios"],
)
def test_the_labels_of_a_data_array_count(reordered):
    """The same prices in another order are the same prices."""
    xarray = pytest.importorskip("xarray")
    labels = {"scenario": ["calm", "crisis"], "period": ["Jan", "Feb"], "block": ["F1", "F2"]}
    demand = xarray.DataArray([[[1, 2], [3, 4]], [[5, 6], [7, 8]]], labels, list(labels))
    horizon = ep.Horizon(labels["period"], labels["block"])
    found = ep.ScenarioSet(horizon, demand, reordered(10 * demand))
    assert (found.demand * found.buy_price).sum() / 2 == pytest.approx(1020)
