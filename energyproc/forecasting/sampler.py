"""From the histories as they were read to a sampler of scenarios with intervals."""

import datetime as dt
from collections.abc import Iterable, Mapping
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from attrs import frozen

from energyproc._arrays import Array
from energyproc._pickles import public
from energyproc.domain import checks
from energyproc.domain.intervals import trace
from energyproc.domain.scenarios.scenario_set import ScenarioSet, check_series, from_traces
from energyproc.domain.sources.quotes import Quote
from energyproc.domain.time.calendar import day, mean_price
from energyproc.domain.time.horizon import Horizon, calendar_of, some_periods
from energyproc.domain.time.spans import Spans
from energyproc.domain.time.steps import Steps
from energyproc.domain.value import FrozenMap, Value
from energyproc.errors import InputError, PluginError, blamed
from energyproc.forecasting import curve as curves, library, replay
from energyproc.forecasting.demand import DemandForecast, check_enough
from energyproc.forecasting.drawing import Pattern
from energyproc.forecasting.history import History
from energyproc.forecasting.models import PathModel, discounted
from energyproc.forecasting.prices import PriceForecast
from energyproc.forecasting.swings import FLOOR, trended
from energyproc.forecasting.weeks import recent_weeks

_MATCHED = 50
"""From this many draws on, their mean price is moved onto the curve exactly. Otherwise chance would
make a fairly priced forward look like a bargain, or a loss."""
_PLANT_YEAR, _PLANT_MONTH = 0.05, 0.08
"""The spread of a plant's output beyond what a few years of weeks show, by year and by month."""


@public
@frozen(eq=False, repr=False)
class Forecast(Value):
    """What `forecast` returns. Calling it is the `sample(n, rng)` of a study.

    Attributes:
        horizon: The cells that it draws for.
        curve: The mean price in each cell.
        notes: Its assumptions, in words.
        history: The past months of `"demand"` and `"buy_price"`, each with its values by cell.
    """

    horizon: Horizon
    curve: Array
    notes: tuple[str, ...]
    history: Mapping[str, tuple[Horizon, Array]]
    _ahead: Horizon
    _models: Mapping[str, PathModel]
    _patterns: Mapping[str, Pattern]
    _fitters: tuple[replay.DemandModel, replay.PriceModel]
    _sale_discount: float

    def __call__(self, n: int, rng: np.random.Generator | int = 0) -> ScenarioSet:
        """`n` equally likely scenarios, from a generator or a seed."""
        rng, n = np.random.default_rng(rng), checks.count(n, "forecast: n", least=1)
        steps, months = self._patterns["demand"].steps, len(self._ahead.periods)
        pick = rng.integers(len(self._patterns["demand"].ratio), size=n)
        levels = {name: self._paths(name, n, rng) for name in self._models}
        levels["demand"] = levels["demand"] / np.maximum(steps.count[-months:], 1)
        if n >= _MATCHED:
            levels["buy_price"] = self._matched(levels["buy_price"], pick)
        for name in (name for name in self._patterns if name not in levels):
            levels[name] = _plant_levels(n, self._ahead, rng)
        traces = {name: self._patterns[name].trace(level, pick) for name, level in levels.items()}
        if self._sale_discount:
            sale = partial(discounted, self._sale_discount)
            traces["sell_price"] = trace.pointwise(sale, traces["buy_price"], degree=1)
        return from_traces(self.horizon, traces)

    def check(self) -> pd.DataFrame:
        """How often the bands held on this history, in forecasts from each of its months.

        A row has the `stated` share, the share that `held`, its `trials`, the separate `years` that
        those span, and a `note`. With no trial, `held` is NaN.
        """
        return replay.check(self.history, *self._fitters)

    def _paths(self, name: str, n: int, rng: np.random.Generator) -> Array:
        drawn = np.asarray(self._models[name].paths(self._ahead, n, rng), dtype=float)
        if drawn.shape != (n, *self._ahead.shape):
            raise PluginError(
                f"{self._models[name]}: paths must have the shape (n, periods, blocks)."
            )
        return drawn

    def _matched(self, levels: Array, pick: Any) -> Array:
        months = levels.shape[1]
        ratio, swing = (mean[..., -months:, :] for mean in self._patterns["buy_price"].means(pick))
        wanted, drawn = self.curve[-months:] - swing, (levels * ratio).mean(axis=0)
        scales = (levels.min(axis=0) > 0) & (drawn > 0) & (wanted > 0)
        shift = (wanted - drawn) / np.where(ratio.any(axis=0), ratio.mean(axis=0), np.inf)
        return np.where(scales, levels * wanted / np.where(scales, drawn, 1), levels + shift)

    def __repr__(self) -> str:
        return f"Forecast({self.horizon.periods[0]} to {self.horizon.periods[-1]})"


def forecast(
    horizon: Horizon,
    load: "pd.Series[float]",
    prices: "pd.Series[float]",
    series: "Mapping[str, pd.Series[float]] | None" = None,
    quotes: Iterable[Quote] | None = None,
    as_of: str | dt.date | None = None,
    *,
    sale_discount: float = 0.0,
    demand_model: replay.DemandModel = DemandForecast.fit,
    price_model: replay.PriceModel = PriceForecast.fit,
    shape_model: library.ShapeModel = recent_weeks,
) -> Forecast:
    """A sampler of scenarios with intervals, from at least a year of each history.

    Args:
        horizon: From `Horizon.monthly`.
        load: MWh in each interval, as `read_load` gives them.
        prices: As `read_prices` gives them. The histories may span different years.
        series: The output of plants by name, in MWh, from the same year as some of the prices.
        quotes: Today's. Mean prices equal their `forward_curve`; without any, the recent level.
        as_of: Nothing from this date on is used. It defaults to the horizon's start. Months of
            the horizon before it hold what happened, in every scenario.
        sale_discount: A sale earns this fraction less than a purchase costs.
        demand_model: `(past, MWh by cell)` gives an object with `paths(horizon, n, rng)`.
        price_model: `(past, prices by cell, curve, known)` gives the like, with its mean on the
            curve. `known` is the curve's date, in months since January 1970.
        shape_model: `(history, times, rng)` gives, for each shape and time, a row of `history`.
    """
    calendar = calendar_of(horizon)
    until = day(calendar.start if as_of is None else as_of, "forecast: as_of")
    passed = max(
        0, int((until.astype("datetime64[M]") - np.datetime64(calendar.start)).astype(int))
    )
    if passed >= calendar.months:
        raise InputError(
            f"forecast: as_of {until} is after the horizon, which ends with {calendar.periods[-1]}."
        )
    ahead, quoted = some_periods(horizon, slice(passed, None)), curves.checked(quotes or ())
    histories, recorded = _histories(
        {"buy_price": prices, **check_series(series), "demand": load}, horizon, until
    )
    past = {name: histories[name].cells for name in ("demand", "buy_price")}
    past["demand"] = past["demand"][0], past["demand"][1] * past["demand"][0].hours

    histories["buy_price"] = trended(histories["buy_price"])
    curve = curves.fit(calendar_of(ahead), quoted, histories["buy_price"])
    known = _dated(quoted, None if as_of is None else until, past["buy_price"][0])
    models = {
        "demand": demand_model(*past["demand"]),
        "buy_price": price_model(*past["buy_price"], curve.cells, known),
    }
    step = min(history.steps.step for history in histories.values())
    steps = Steps.of(calendar, step)
    patterns = _patterns(histories, curve, Steps(calendar_of(ahead), steps.step), shape_model)
    facts = {name: _facts(name, history, steps, passed) for name, history in recorded.items()}
    means = curve.cells
    if passed:
        happened = steps.by_cell(np.resize(facts["buy_price"], len(steps)))[:passed]
        means = np.vstack([mean_price(happened, steps.count[:passed]), means])
    return Forecast(
        horizon,
        means,
        tuple(_notes(past, quoted, curve, passed, horizon, sale_discount)),
        FrozenMap(past),
        ahead,
        FrozenMap(models),
        FrozenMap({name: pattern.after(facts[name], steps) for name, pattern in patterns.items()}),
        (demand_model, price_model),
        checks.fraction(sale_discount, "forecast: sale_discount"),
    )


def _plant_levels(n: int, horizon: Horizon, rng: np.random.Generator) -> Array:
    """Factors on a plant's output, with a mean of 1, (n, periods, blocks)."""
    yearly = rng.normal(0, _PLANT_YEAR, (n, 1, 1))
    monthly = rng.normal(0, _PLANT_MONTH, (n, len(horizon.periods), 1))
    factors = np.exp(yearly + monthly - (_PLANT_YEAR**2 + _PLANT_MONTH**2) / 2)
    return np.asarray(factors * np.ones(horizon.shape))


def _argument(name: str) -> str:
    given_as = {"demand": "load", "buy_price": "prices"}.get(name, f"the series {name!r}")
    return f"forecast: {given_as}"


def _histories(
    given: Mapping[str, Any], horizon: Horizon, until: np.datetime64
) -> tuple[dict[str, History], dict[str, History]]:
    """To learn from, and as they were recorded."""
    recorded = {}
    for name, values in given.items():
        with blamed(_argument(name)):
            recorded[name] = History.of(values, calendar_of(horizon), until, name != "buy_price")
    cleaned = recorded | {"demand": recorded["demand"].without_silences("The load")}
    for name, history in cleaned.items():
        with blamed(_argument(name)):
            check_enough(history.cells[0], "It")
    return cleaned, recorded


def _dated(quotes: list[Quote], as_of: np.datetime64 | None, past: Horizon) -> float:
    """When the curve was known, in months since 1970. If nothing says, when the history ends."""
    days = [day(quote.traded, "traded") for quote in quotes if quote.traded]
    date = max(days, default=as_of) if quotes else None
    if as_of is not None and date is not None and date > as_of:
        raise InputError(
            f"forecast: quotes of {date} were not known on {as_of}. Pass read_quotes as_of=."
        )
    if date is None:
        return float(np.datetime64(past.periods[-1]).astype(int) + 1)
    month = date.astype("datetime64[M]")
    return float(month.astype(int) + (date - month).astype(int) / 31)


def _patterns(
    histories: Mapping[str, History], curve: curves.Curve, steps: Steps, model: library.ShapeModel
) -> dict[str, Pattern]:
    rng = np.random.default_rng(0)  # the library is part of the model, and the same for every seed
    drawn = library.stretches(histories, steps, model, rng)
    last = np.datetime64(histories["buy_price"].steps.calendar.periods[-1])
    years = ((np.array(steps.calendar.periods, "datetime64[M]") - last).astype(int) + 6) / 12
    swings = library.price_swings(drawn.pop("buy_price"), curve, steps, years, rng)
    is_steady = curve.cells >= FLOOR * np.abs(curve.cells).mean()
    patterns = {"buy_price": Pattern.of(steps, swings, curve.cells.ravel()[steps.cell], is_steady)}

    power = drawn.pop("demand")
    swings, usual = library.demand_swings(power * steps.hours, steps)
    is_steady = steps.by_cell(power).min(axis=0) >= steps.by_cell(np.abs(power)).mean(axis=0) / 2
    patterns["demand"] = Pattern.of(steps, swings, usual, is_steady | (power.min() >= 0))
    return patterns | {
        name: Pattern(steps, mw.clip(0) * steps.hours, None) for name, mw in drawn.items()
    }


def _facts(name: str, history: History, steps: Steps, months: int) -> Array:
    """What happened in the horizon's first months."""
    times = steps.start[: steps.count[:months].sum()]
    values = history.at(times)
    if np.isnan(values).any():
        first = Spans.label(times[np.isnan(values)].min(), steps.calendar.tz)
        raise InputError(
            f"{_argument(name)} lacks {first}, which is in the horizon and before as_of. "
            "Add the data, or move as_of back."
        )
    values = values if name in ("buy_price", "demand") else values.clip(0)
    return values if name == "buy_price" else values * steps.hours


def _notes(
    past: Mapping[str, tuple[Horizon, Array]],
    quotes: list[Quote],
    curve: curves.Curve,
    passed: int,
    horizon: Horizon,
    discount: float,
) -> Iterable[str]:
    for what, (months, _) in zip(("Demand", "Price"), past.values(), strict=True):
        labels = months.periods
        yield f"{what} history: {len(labels)} months from {labels[0]} to {labels[-1]}."
    mean = (curve.prices * curve.hours).sum() / curve.hours.sum()
    source = (
        f"{len(quotes)} quotes"
        if quotes
        else "history alone, which misplaces the level: give quotes"
    )
    yield f"The mean price ahead is {mean:.2f} a MWh, from {source}."
    if quotes and curve.unquoted:
        yield f"No quote covers {', '.join(curve.unquoted)}."
    if passed:
        yield f"The months up to {horizon.periods[passed - 1]} hold what happened."
    if discount:
        yield f"A sale earns {discount:.0%} less than a purchase costs."
