"""The conformance suite for a forecaster."""

import pickle
from collections.abc import Callable
from functools import cache
from typing import NamedTuple

import numpy as np
import pandas as pd

import energyproc as ep
from energyproc._registry import registry
from energyproc.testing._common import UNITS, Suite, assert_same

_ZONE = "Europe/Berlin"
_QUOTES = (ep.Quote("2027", 80), ep.Quote("2027-Q1", 95), ep.Quote("2027", 88, "peak"))
_MWH = "Give the MWh of each cell, which are its mean MW times horizon.hours."

_Sample = Callable[[int, np.random.Generator], ep.ScenarioSet]


class ForecastSuite(Suite):
    """Tests that a forecaster's draws can stand in for those of `forecast`.

    Subclass it under a name that starts with `Test`. Set `forecaster` to the function or its name.
    """

    forecaster: Callable[..., _Sample] | str
    """A function with the arguments of `forecast` up to `as_of`, or its name."""

    def _fit(self, history: "_History", as_of: str | None = None) -> _Sample:
        own = type(self).forecaster
        make = registry.named("forecasters")[own] if isinstance(own, str) else own
        load, price, solar = history
        return make(_horizon(), load, price, series={"solar": solar}, quotes=_QUOTES, as_of=as_of)

    def test_the_same_seed_gives_the_same_draws(self) -> None:
        sample = self._fit(_history())
        first, again, other = (_draw(sample, 20, seed) for seed in (1, 1, 2))
        assert (len(first), list(first.series)) == (20, ["solar"]), f"It gave {first}."
        assert first == again, "The same seed gave other draws. Draw from rng alone."
        assert first != other, "Another seed gave the same draws. Draw from rng."
        assert first == _draw(pickle.loads(pickle.dumps(sample)), 20, 1), "Its pickle differs."
        assert first == _draw(self._fit(_history()), 20, 1), "A second fit gave other draws."

    def test_mean_prices_are_on_the_curve(self) -> None:
        history = _history()
        sample, prices = self._fit(history), history.price
        drawn = _draw(sample, 4000)
        miss = drawn.buy_price.mean(axis=0) - ep.forward_curve(drawn.horizon, _QUOTES, prices)
        chance = 4 * drawn.buy_price.std(axis=0) / np.sqrt(len(drawn))
        assert (np.abs(miss) <= chance + 0.01).all(), f"The means miss the curve by {miss}."

    def test_nothing_is_used_from_as_of_on(self) -> None:
        for as_of in (None, "2026-10-15", "2027-04-01"):
            histories = _history(), _history(spoilt_from=as_of or "2027")
            one, other = (_draw(self._fit(history, as_of), 20) for history in histories)
            assert one == other, f"With as_of={as_of}, later values change the draws."

    def test_past_months_hold_what_happened(self) -> None:
        sample, actual = self._fit(_history(), "2027-04-01"), _actual()
        drawn = _draw(sample, 20)
        for name in ("demand", "buy_price"):
            is_fact = np.allclose(getattr(drawn, name)[:, :3], getattr(actual, name)[:, :3])
            assert is_fact, f"Before as_of, {name} is not what happened."

    def test_energy_is_of_the_historys_size(self) -> None:
        """Demand and series are MWh in each cell, about as many as the history had."""
        drawn, actual = _draw(self._fit(_history()), 50), _actual()
        assert drawn.horizon == actual.horizon, f"It draws for {drawn.horizon}."
        mean = np.tensordot(drawn.probability, drawn.demand, 1)
        assert_same(mean, actual.demand[0], "A cell's demand is far from the history's", _MWH, 0.4)
        for name, within in (("demand", 0.2), ("solar", 0.4)):
            fault = f"A year's {name} is far from the history's"
            assert_same(_means(drawn)[name], _means(actual)[name], fault, _MWH, within)

    def test_seasons_keep_to_their_months(self) -> None:
        """The history ends in May, so months matched by their place are five out of step."""
        load, price, solar = _history()
        load = load * np.where(pd.DatetimeIndex(load.index).quarter == 1, 2, 1)
        known = _History(*(each.loc[:"2026-05-31"] for each in (load, price, solar)))
        drawn = _draw(self._fit(known), 50)
        by_month = np.tensordot(drawn.probability, drawn.demand, 1).sum(axis=1)
        assert by_month[:3].mean() > 1.2 * by_month[3:].mean(), (
            "The history uses twice as much from January to March, but the draws do not. Match "
            "months by the calendar, not by their place."
        )

    def test_the_historys_step_changes_nothing(self) -> None:
        """The same history by the quarter-hour gives about the same means."""
        hourly = _history()
        times = pd.date_range(hourly.load.index[0], periods=4 * len(hourly.load), freq="15min")
        load, price, solar = (pd.Series(each.to_numpy().repeat(4), times) for each in hourly)
        histories = hourly, _History(load / 4, price, solar / 4)
        coarse, fine = (_draw(self._fit(history), 200) for history in histories)
        for name, mean in _means(coarse).items():
            fault = f"The mean {name} changes when the history is by the quarter-hour"
            assert_same(mean, _means(fine)[name], fault, UNITS, within=0.2)

    def test_the_historys_clock_changes_nothing(self) -> None:
        """The same instants, stamped in another time zone, give the same draws."""
        here = _history()
        elsewhere = _History(*(each.tz_convert("Asia/Tokyo") for each in here))
        one, other = (_draw(self._fit(history), 20) for history in (here, elsewhere))
        for name in ("demand", "buy_price"):
            fault = f"The {name} changes with the time zone of the history's stamps"
            cause = "Convert the stamps to the horizon's clock before taking hours or months."
            assert_same(getattr(one, name), getattr(other, name), fault, cause)

    def test_leaves_the_history_alone(self) -> None:
        given = _history()
        _draw(self._fit(given), 2)
        for now, before in zip(given, _history(), strict=True):
            assert now.equals(before), "It changes the series that it is given. Work on a copy."


class _History(NamedTuple):
    load: "pd.Series[float]"
    price: "pd.Series[float]"
    solar: "pd.Series[float]"


@cache
def _horizon() -> ep.Horizon:
    return ep.Horizon.monthly("2027-01", 12, "peak", _ZONE)


def _history(spoilt_from: str | None = None) -> _History:
    """Made-up hours that span the horizon. From `spoilt_from` on, they are three times as high."""
    rng = np.random.default_rng(0)
    times = pd.date_range("2024", "2028", freq="h", tz=_ZONE, inclusive="left")
    sun = np.sin((times.hour.to_numpy() - 6) * np.pi / 12).clip(0) * rng.random(len(times))
    later = np.where(times >= pd.Timestamp(spoilt_from or "2028", tz=_ZONE), 3, 1)
    use = (1 + 0.5 * (times.day_of_week < 5)) * rng.normal(1, 0.05, len(times))
    spot = 70 - 90 * sun + rng.normal(0, 15, 48)[12 * (times.year - 2024) + times.month - 1]
    return _History(*(pd.Series(later * values, times) for values in (use, spot, sun)))


def _actual() -> ep.ScenarioSet:
    load, price, solar = _history()
    return ep.ScenarioSet.from_series(_horizon(), load, price, series={"solar": solar})


def _means(drawn: ep.ScenarioSet) -> dict[str, float]:
    """The expected yearly MWh of demand and of the series, and the mean price of the cells."""
    by_scenario = {
        "demand": drawn.demand.sum(axis=(1, 2)),
        "solar": drawn.series["solar"].sum(axis=(1, 2)),
        "price": drawn.buy_price.mean(axis=(1, 2)),
    }
    return {name: float(drawn.probability @ values) for name, values in by_scenario.items()}


def _draw(sample: _Sample, n: int, seed: int = 0) -> ep.ScenarioSet:
    drawn = sample(n, np.random.default_rng(seed))
    assert isinstance(drawn, ep.ScenarioSet), f"sample(n, rng) gave {drawn!r}."
    return drawn
