"""The conformance suite for a forecaster."""

import pickle
from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

import energyproc as ep
from energyproc._registry import registry
from energyproc.testing._common import Suite

_ZONE = "Europe/Berlin"
_QUOTES = (ep.Quote("2027", 80), ep.Quote("2027-Q1", 95), ep.Quote("2027", 88, "peak"))


class ForecastSuite(Suite):
    """Subclass as `Test...` and set `forecaster`."""

    forecaster: Callable[..., Any] | str
    """A function with the arguments of `forecast` up to `as_of`, or its name."""

    def _sample(self, as_of: str | None = None, spoil: bool = False) -> Any:
        """On made-up histories that span the horizon. `spoil` changes what is not yet known."""
        rng = np.random.default_rng(0)
        times = pd.date_range("2024", "2028", freq="h", tz=_ZONE, inclusive="left")
        sun = np.sin((times.hour.to_numpy() - 6) * np.pi / 12).clip(0) * rng.random(len(times))
        later = np.where(times >= pd.Timestamp(as_of or "2027", tz=_ZONE), 1 + 2 * spoil, 1)
        use = (1 + 0.5 * (times.day_of_week < 5)) * rng.normal(1, 0.05, len(times))
        spot = 70 - 90 * sun + rng.normal(0, 15, 48)[12 * (times.year - 2024) + times.month - 1]
        load, price, solar = (pd.Series(later * values, times) for values in (use, spot, sun))
        own = type(self).forecaster
        make = registry.named("forecasters")[own] if isinstance(own, str) else own
        horizon = ep.Horizon.monthly("2027-01", 12, "peak", _ZONE)
        sample = make(horizon, load, price, series={"solar": solar}, quotes=_QUOTES, as_of=as_of)
        return sample, ep.ScenarioSet.from_series(horizon, load, price), price

    def test_the_same_seed_gives_the_same_draws(self) -> None:
        sample = self._sample()[0]
        first, again, other = (_draw(sample, 20, seed) for seed in (1, 1, 2))
        assert (len(first), list(first.series)) == (20, ["solar"]), f"It gave {first}."
        assert first == again, "The same seed gave other draws. Draw from rng alone."
        assert first != other, "Another seed gave the same draws. Draw from rng."
        assert first == _draw(pickle.loads(pickle.dumps(sample)), 20, 1), "Its pickle differs."
        assert first == _draw(self._sample()[0], 20, 1), "A second fit gave other draws."

    def test_mean_prices_are_on_the_curve(self) -> None:
        sample, _, prices = self._sample()
        drawn = _draw(sample, 4000)
        miss = drawn.buy_price.mean(axis=0) - ep.forward_curve(drawn.horizon, _QUOTES, prices)
        chance = 4 * drawn.buy_price.std(axis=0) / np.sqrt(len(drawn))
        assert (np.abs(miss) <= chance + 0.01).all(), f"The means miss the curve by {miss}."

    def test_nothing_is_used_from_as_of_on(self) -> None:
        for as_of in (None, "2026-10-15", "2027-04-01"):
            one, other = (_draw(self._sample(as_of, spoil)[0], 20) for spoil in (False, True))
            assert one == other, f"With as_of={as_of}, later values change the draws."

    def test_past_months_hold_what_happened(self) -> None:
        sample, actual, _ = self._sample("2027-04-01")
        drawn = _draw(sample, 20)
        for name in ("demand", "buy_price"):
            is_fact = np.allclose(getattr(drawn, name)[:, :3], getattr(actual, name)[:, :3])
            assert is_fact, f"Before as_of, {name} is not what happened."


def _draw(sample: Any, n: int, seed: int = 0) -> ep.ScenarioSet:
    drawn = sample(n, np.random.default_rng(seed))
    assert isinstance(drawn, ep.ScenarioSet), f"sample(n, rng) gave {drawn!r}."
    return drawn
