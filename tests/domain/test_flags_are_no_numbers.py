"""True is no price: each numeric argument of each public class refuses flags."""

import inspect
import re

import numpy as np
import pandas as pd
import pytest

import energyproc as ep

HORIZON = ep.Horizon.monthly("2027-01", 2, tz="UTC")
PAST = ep.Horizon.monthly("2025-01", 24, tz="UTC")
MEAN = ep.Expectation()
PROCESS = {
    "blocks": ["base"],
    "mean": np.ones((12, 1)),
    "persistence": 0.5,
    "covariance": [[1.0]],
    "last_month": "2026-12",
    "last_deviation": [0.0],
}
RESULTS = (
    "BacktestYear BreakEven Briefing Certificate Comparison Evaluation Forecast Known Progress "
    "Solution"
)
"""Only the library makes these."""

VALID = {
    ep.Bootstrap: {"horizon": HORIZON, "past": PAST, "demand": 1, "prices": 1},
    ep.CVaR: {"confidence": 0.9},
    ep.Contract: {"name": "A", "price": 1, "max_volume": 5, "min_total": 1},
    ep.Decision: {"volume": [[1.0], [1.0]]},
    ep.DemandCharge: {"name": "A", "price": 1},
    ep.DemandForecast: {
        "blocks": ["base"],
        "process": None,
        "noise": [[1.0]],
        "unit": 1,
        "least": 0,
    },
    ep.Discounted: {"measure": MEAN, "rate": 0.1},
    ep.EnergyCharge: {"name": "A", "price": 1},
    ep.ExpectedExcess: {"budget": 1},
    ep.FixedCharge: {"name": "A", "amount": 1},
    ep.Forward: {"name": "A", "price": 1, "max_mw": 5},
    ep.FullSupply: {"name": "A", "price": 1},
    ep.Held: {"source": ep.Forward("A", 1, max_mw=5), "size": 1},
    ep.Horizon: {"periods": ["Jan", "Feb"], "blocks": ["base"]},
    ep.Imbalance: {"premium": 0, "discount": 0},
    ep.Indexed: {"spread": 1},
    ep.IndividualChance: {"level": 0.9},
    ep.JointChance: {"level": 0.9},
    ep.Ladder: {"orders": ep.Order(1, "2027-01")},
    ep.Later: {"source": ep.Market(), "at": "2027-02", "branch": sum, "branches": 1},
    ep.Order: {"mw": 1, "by": "2027-01"},
    ep.Quoted: {"by": "2027-01"},
    ep.HedgeRatio: {"at_most": 2},
    ep.Tranches: {},
    ep.Linear: {"name": "A", "of": sum, "at_most": 5},
    ep.MW: {"power": 1},
    ep.Market: {},
    ep.Matching: {"sources": "A", "at_least": 0.5},
    ep.MaxContracts: {"limit": 1},
    ep.MeanRevertingPrices: {"process": ep.SeasonalProcess(**PROCESS), "scale": 1},
    ep.MeanSemideviation: {"weight": 0.5},
    ep.PPA: {"name": "A", "price": 1, "output": "sun"},
    ep.Quote: {"delivery": "2027", "price": 1},
    ep.RangeDemand: {"profile": 1, "spread": 0.1},
    ep.RiskLimit: {"measure": MEAN, "limit": 1},
    ep.ScenarioModel: {
        "horizon": HORIZON,
        "demand": ep.RangeDemand(1, 0.1),
        "prices": ep.RangeDemand(1, 0.1),
    },
    ep.ScenarioSet: {"horizon": HORIZON, "demand": 1, "buy_price": 1},
    ep.SeasonalProcess: PROCESS,
    ep.SelfProducer: {"name": "A", "capacity": 1, "cost": 1},
    ep.Share: {"sources": "A", "at_most": 1},
    ep.ShortfallProbability: {"budget": 1},
    ep.Site: {},
    ep.TariffRule: {"block": "A"},
    ep.TimeOfUse: {"tariff": "flat", "prices": 1},
    ep.Tolerance: {"volume": 1},
    ep.UnservedEnergy: {"limit": 1},
    ep.VaR: {"confidence": 0.9},
    ep.VolumeLimit: {"sources": "A", "limit": 1},
}
FLAGS = [
    True,
    False,
    np.True_,
    [True],
    [1.5, True],
    np.ones((2, 1), dtype=bool),
    np.ones((1, 2, 1), dtype=bool),
    np.array([[1.5], [True]], dtype=object),
    {"base": True},
    {"base": [1.5, True]},
    pd.Series({"base": True}),
    pd.DataFrame(True, HORIZON.periods, HORIZON.blocks),
]


def numeric_arguments(cls):
    """All that take a number, but for those that are meant to take flags."""
    parameters = inspect.signature(cls).parameters
    hints = {key: each.annotation for key, each in parameters.items()}
    hints = {key: str(getattr(hint, "__supertype__", hint)) for key, hint in hints.items()}
    return [
        key
        for key, hint in hints.items()
        if re.search(r"\b(?:float|int|ArrayLike)\b", hint)
        and "Callable" not in hint
        and key not in ("delivery", "during", "pay_curtailed")
    ]


PUBLIC = [getattr(ep, name) for name in ep.__all__ if name not in RESULTS.split()]
CLASSES = [c for c in PUBLIC if inspect.isclass(c) and not issubclass(c, BaseException)]


@pytest.mark.parametrize(
    ("cls", "key"), [(cls, key) for cls in CLASSES for key in numeric_arguments(cls)]
)
def test_a_numeric_argument_refuses_flags(cls, key):
    cls(**VALID[cls])
    in_its_own_shape = np.ones(np.shape(VALID[cls].get(key)), dtype=bool)[()]
    for flags in (*FLAGS, in_its_own_shape):
        with pytest.raises(ep.InputError):
            cls(**VALID[cls] | {key: flags})


@pytest.mark.parametrize("flags", FLAGS)
def test_a_choice_of_cells_still_takes_flags_that_are_no_price(flags):
    with pytest.raises(ep.InputError, match="not true or false"):
        ep.Site(export_price=flags)
    assert ep.Forward("A", 1, max_mw=1, delivery=flags).delivery is not None


def test_a_series_of_flags_is_refused():
    times = pd.date_range("2027-01", "2027-03", freq="h", tz="UTC", inclusive="left")
    numbers, flags = pd.Series(1.0, times), pd.Series(True, times)
    for use in (
        lambda: ep.ScenarioSet.from_series(HORIZON, flags, numbers),
        lambda: ep.ScenarioSet.from_series(HORIZON, numbers, flags.to_frame()),
        lambda: ep.ScenarioSet.product(HORIZON, 1, [[[True], [True]]]),
        lambda: HORIZON.total(flags),
    ):
        with pytest.raises(ep.InputError, match="not true or false"):
            use()


def test_xarrays_flags_are_refused():
    flags = pytest.importorskip("xarray").DataArray(FLAGS[-1])
    for use in (lambda: ep.ScenarioSet(HORIZON, flags, 1), lambda: ep.FullSupply("A", flags)):
        with pytest.raises(ep.InputError, match="not true or false"):
            use()
