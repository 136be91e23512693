"""From the histories as they were read to a sampler of scenarios with intervals."""

import datetime as dt
import logging
from collections.abc import Iterable, Mapping
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from attrs import evolve, field, frozen

from energyproc._arrays import Array, Index
from energyproc._pickles import public
from energyproc.domain import checks
from energyproc.domain.intervals import trace
from energyproc.domain.scenarios.scenario_set import ScenarioSet, check_series, from_traces
from energyproc.domain.sources.quotes import Quote
from energyproc.domain.time.calendar import Calendar, day, mean_price
from energyproc.domain.time.horizon import Horizon, calendar_of, some_periods
from energyproc.domain.time.spans import Spans
from energyproc.domain.time.steps import Steps
from energyproc.domain.value import FrozenMap, Value
from energyproc.errors import InputError, blamed
from energyproc.forecasting import curve as curves, remarks, replay, strata, usage
from energyproc.forecasting.closures import Closures
from energyproc.forecasting.demand import DemandForecast, check_enough
from energyproc.forecasting.drawing import Pattern
from energyproc.forecasting.forwards import Causes, ForecastCurves
from energyproc.forecasting.history import History
from energyproc.forecasting.models import PathModel, checked_paths, discounted
from energyproc.forecasting.plant_levels import plant_surplus, unit_factor
from energyproc.forecasting.prices import PriceForecast
from energyproc.forecasting.seasonal import months_of
from energyproc.forecasting.shapes import capture as captures, library, link as links
from energyproc.forecasting.shapes.patterns import patterns_for
from energyproc.forecasting.shapes.weeks import recent_weeks
from energyproc.forecasting.swings import trended
from energyproc.forecasting.yearly import PerYear

log = logging.getLogger(__name__)

_MATCHED = 50
"""From this many draws on, they are stratified, and their mean price is moved onto the curve.
Otherwise chance would make a fairly priced forward look like a bargain, or a loss."""


@public
@frozen(eq=False, repr=False)
class Forecast(Value):
    """A sampler of scenarios, as `forecast` returns it.

    Call it with a number of scenarios to get a `ScenarioSet`. It can be the `sample` of `certify`
    and `brief`. With the built-in model of prices, its draws have `forwards`: today's, and those of
    the first day of each later month.

    Args:
        ahead: The months of the horizon that are still to come.
        models: The models of `"demand"` and `"buy_price"` by cell.
        patterns: Each quantity's shapes within the cells.
        fitters: The functions that fitted the two models, which `check` calls again.
        sale_discount: A sale earns this fraction less than a purchase costs.
        elasticity: How a month's price responds to the output of each plant.
        unquoted_years: The calendar years that reach beyond the last quote.
        today: The first date of its draws' `forwards`. By default it is the horizon's start.

    Attributes:
        horizon: The cells that it draws for.
        curve: The mean price per MWh in each cell, (periods, blocks).
        notes: Its assumptions, in words.
        history: For `"demand"` and `"buy_price"`, the past months as a `Horizon`, and their MWh or
            mean prices by cell.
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
    _elasticity: Mapping[str, float] = field(factory=dict)
    _unquoted_years: tuple[str, ...] = ()
    _today: str | None = None

    @property
    def unquoted_years(self) -> tuple[str, ...]:
        """The calendar years, such as `"2029"`, that lie wholly or partly beyond the last quote."""
        return self._unquoted_years

    def __call__(self, n: int, rng: np.random.Generator | int = 0) -> ScenarioSet:
        """Draw scenarios to solve on.

        From 50 scenarios on, the draws are stratified by their mean price, and their mean in each
        cell is the curve's.

        Args:
            n: How many scenarios to draw.
            rng: A numpy generator, or a seed. The same seed gives the same scenarios.

        Returns:
            `n` equally likely scenarios with intervals.
        """
        rng, n = np.random.default_rng(rng), checks.count(n, "forecast: n", least=1)
        if n < _MATCHED:
            return self.independent(n, rng)
        # Another model may be slow, or hold only so many paths, so it is asked for just `n`.
        is_built_in = isinstance(self._models["buy_price"], PriceForecast)
        hours = self._ahead.hours
        per_stratum = strata.candidates(n, hours.size) if is_built_in else 1
        candidates, causes = self._market(n * per_stratum, rng)
        mean_prices = np.tensordot(candidates["buy_price"], hours / hours.sum(), 2)
        kept = rng.permutation(strata.representatives(mean_prices, n))
        levels = {name: level[kept] for name, level in candidates.items()}

        demand = self._paths("demand", n, rng)
        demand = demand[strata.partners(mean_prices[kept], demand.sum(axis=(1, 2)), rng)]
        pick = strata.dealt(mean_prices[kept], self._shapes, rng)
        levels["buy_price"] = self._matched(levels["buy_price"], pick)
        scenarios = self._scenarios(demand, levels, pick)
        return self._with_forwards(scenarios, causes and causes.take(kept), is_matched=True)

    def independent(self, n: int, rng: np.random.Generator | int = 0) -> ScenarioSet:
        """Draw independent scenarios, as a statistical test needs them. `certify` uses these.

        Args:
            n: How many scenarios to draw.
            rng: A numpy generator, or a seed. The same seed gives the same scenarios.

        Returns:
            `n` equally likely scenarios, neither stratified nor moved onto the curve.
        """
        rng, n = np.random.default_rng(rng), checks.count(n, "forecast: n", least=1)
        demand = self._paths("demand", n, rng)
        pick = rng.integers(self._shapes, size=n)
        levels, causes = self._market(n, rng)
        return self._with_forwards(self._scenarios(demand, levels, pick), causes, is_matched=False)

    @property
    def _shapes(self) -> int:
        return len(self._patterns["demand"].ratio)

    def _market(self, n: int, rng: np.random.Generator) -> tuple[dict[str, Array], Causes | None]:
        """Independent draws of the level of the price and of each plant, by cell.

        What they come from is known only for the built-in model of prices.
        """
        model, causes = self._models["buy_price"], None
        surplus: dict[str, Array] = {}
        if isinstance(model, PriceForecast):
            months = months_of(self._ahead, "prices")
            causes = Causes(*model.shocks(months, len(self._ahead.blocks), n, rng), surplus)
            levels = {"buy_price": model.prices(months, causes.shocks, causes.pace)}
        else:
            levels = {"buy_price": self._paths("buy_price", n, rng)}
        for name in (name for name in self._patterns if name not in self._models):
            surplus[name] = plant_surplus(n, self._ahead, rng)
            levels[name] = np.broadcast_to(unit_factor(surplus[name], 1), (n, *self._ahead.shape))
            on_price = unit_factor(surplus[name], self._elasticity.get(name, 0))
            levels["buy_price"] = levels["buy_price"] * on_price
        return levels, causes

    def _with_forwards(
        self, scenarios: ScenarioSet, causes: Causes | None, is_matched: bool
    ) -> ScenarioSet:
        model = self._models["buy_price"]
        if causes is None or not isinstance(model, PriceForecast):
            return scenarios
        curves = ForecastCurves(
            today=self._today or f"{self._ahead.periods[0]}-01",
            months=months_of(self._ahead, "prices"),
            model=model,
            elasticity=self._elasticity,
            causes=causes,
            curve=self.curve,
            prices=scenarios.grid.buy_price,
            is_matched=is_matched,
        )
        return evolve(scenarios, forwards=curves)

    def _scenarios(self, demand: Array, market: Mapping[str, Array], pick: Index) -> ScenarioSet:
        count = self._patterns["demand"].steps.count[-len(self._ahead.periods) :]
        levels = {"demand": demand / np.maximum(count, 1), **market}
        traces = {name: self._patterns[name].trace(level, pick) for name, level in levels.items()}
        if self._sale_discount:
            sale = partial(discounted, self._sale_discount)
            traces["sell_price"] = trace.pointwise(sale, traces["buy_price"], degree=1)
        return from_traces(self.horizon, traces)

    def check(self) -> pd.DataFrame:
        """Replay the forecast from each month of its history, and count how often its bands held.

        Returns:
            A row for each quantity and band. It has the `stated` share, the share that `held`, the
            number of `trials`, the separate `years` that those span, and a `note`. With no trial,
            `held` is NaN.
        """
        return replay.check(self.history, *self._fitters)

    def _paths(self, name: str, n: int, rng: np.random.Generator) -> Array:
        return checked_paths(self._models[name], self._ahead, n, rng)

    def _matched(self, levels: Array, pick: Index) -> Array:
        """Price levels, moved so that the mean price of the scenarios is the curve's in each cell.

        Positive levels are scaled, which keeps them positive. The others are shifted.
        """
        months = levels.shape[1]
        ratio, swing = (mean[..., -months:, :] for mean in self._patterns["buy_price"].means(pick))
        wanted = self.curve[-months:] - swing
        drawn = (levels * ratio).mean(axis=0)
        can_scale = (levels.min(axis=0) > 0) & (drawn > 0) & (wanted > 0)
        scaled = levels * wanted / np.where(can_scale, drawn, 1)
        shift = (wanted - drawn) / np.where(ratio.any(axis=0), ratio.mean(axis=0), np.inf)
        return np.where(can_scale, scaled, levels + shift)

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
    volume: PerYear | None = None,
    growth: float = 0.0,
    volume_spread: float | None = None,
    capture: Mapping[str, PerYear] | None = None,
) -> Forecast:
    """Learn to draw scenarios of load, prices and plants' output from at least a year of each.

    Args:
        horizon: The months to plan, from `Horizon.monthly`.
        load: The MWh used in each past interval, as `read_load` gives them.
        prices: Past prices per MWh, as `read_prices` gives them. The histories may span different
            years.
        series: The past output of plants by name, in MWh, from the same year as some of the prices.
            By default there are no plants.
        quotes: Today's forward quotes. The mean prices equal their `forward_curve`. Without any,
            prices stay at their recent level.
        as_of: Nothing from this date on is used. The default is the horizon's start. Months of the
            horizon before it hold what happened, in every scenario.
        sale_discount: A sale earns this fraction less than a purchase costs.
        demand_model: A function of the past months and their MWh by cell, which returns an object
            with a method `paths(horizon, n, rng)`. The default is `DemandForecast.fit`.
        price_model: A function `(past, prices by cell, curve, known)` that returns such an object
            for prices, with its mean on the curve. `known` is the curve's date, in months since
            January 1970. By default prices wander about the curve.
        shape_model: A function `(history, times, rng)` that returns, for each shape and time, the
            number of a row of `history`. The default takes whole recent weeks of the same season.
        volume: The MWh that you expect in a year: a number, or one for each calendar year, as a
            list or by year. History then gives only the shape. By default it gives the volume too.
        growth: A yearly rate on the expected use, such as 0.03. It runs from the end of the
            history, or from the first year if `volume` is given.
        volume_spread: Half the width of the 90% band of the first year's use, as a share of that
            use. By default it is fitted to the history.
        capture: By the name of a series, its capture rate: the price that its output earns as a
            share of the mean price. Give a number, or one for each calendar year. Without one, the
            last twelve months' rate holds, less any fall that the history's trend implies for the
            first year.

    Returns:
        A sampler: call it with a number of scenarios. Its `notes` list what it assumed.

    Example:
        ```python
        import pandas as pd

        hours = pd.date_range("2026-01-01", periods=8760, freq="h", tz="UTC")
        load, prices = pd.Series(2.0, hours), pd.Series(70.0, hours)
        horizon = ep.Horizon.monthly("2027-01", 3, tz="UTC")
        sample = ep.forecast(horizon, load, prices, quotes=[ep.Quote("2027", 85)])
        scenarios = sample(100)
        assert np.allclose(scenarios.buy_price.mean(axis=0), 85)  # the quote sets the level
        ```
    """
    calendar = calendar_of(horizon)
    until = day(calendar.start if as_of is None else as_of, "forecast: as_of")
    passed = _months_passed(calendar, until)
    ahead = some_periods(horizon, slice(passed, None))
    quoted = curves.checked(quotes or ())
    histories, recorded = _histories(
        {"buy_price": prices, **check_series(series), "demand": load}, horizon, until
    )
    load_months, load_mw = histories["demand"].cells
    past = {
        "demand": (load_months, load_mw * load_months.hours),
        "buy_price": histories["buy_price"].cells,
    }

    histories["buy_price"] = trended(histories["buy_price"])
    curve = curves.fit(calendar_of(ahead), quoted, histories["buy_price"])
    curve_date = _curve_date(quoted, None if as_of is None else until, past["buy_price"][0])
    closures = Closures.of(histories["demand"])
    histories["demand"] = closures.if_open
    use = usage.planned(
        demand_model(load_months, closures.to_fit.cells[1] * load_months.hours),
        past["demand"],
        horizon,
        passed,
        volume,
        growth,
        volume_spread,
        closures,
    )
    plants = {name: history for name, history in recorded.items() if name not in past}
    rates = captures.Rates.of(capture, recorded["buy_price"], plants, horizon, passed)
    price_paths = price_model(*past["buy_price"], curve.cells, curve_date)
    link = links.Link({})
    if isinstance(price_paths, PriceForecast):
        link = links.learnt(recorded["buy_price"], plants)
        price_paths = price_paths.less_weather(link.explained)

    step = min(history.steps.step for history in histories.values())
    steps = Steps.of(calendar, step)
    coming = Steps(calendar_of(ahead), steps.step)
    on_use = use.scale[coming.cell // len(horizon.blocks)] * closures.by_interval(coming)
    patterns = patterns_for(histories, curve, coming, shape_model, on_use, link, rates)
    facts = {name: _facts(name, history, steps, passed) for name, history in recorded.items()}
    means = curve.cells
    if passed:
        happened = steps.by_cell(np.resize(facts["buy_price"], len(steps)))[:passed]
        means = np.vstack([mean_price(happened, steps.count[:passed]), means])

    discount = checks.fraction(sale_discount, "forecast: sale_discount")
    today = _last_day(recorded["buy_price"]) if as_of is None else until
    warnings = [text for text in (use.warning, remarks.stale_quotes(quoted, ahead, today)) if text]
    for warning in warnings:
        log.warning("%s", warning)
    assumptions = remarks.assumptions(past, quoted, curve, horizon, ahead, discount)
    whole_patterns = {name: each.after(facts[name], steps) for name, each in patterns.items()}
    return Forecast(
        horizon=horizon,
        curve=means,
        notes=(*assumptions, *use.notes, *rates.notes(), *warnings),
        history=FrozenMap(past),
        ahead=ahead,
        models=FrozenMap({"demand": use.model, "buy_price": price_paths}),
        patterns=FrozenMap(whole_patterns),
        fitters=(demand_model, price_model),
        sale_discount=discount,
        elasticity=FrozenMap(link.elasticity),
        unquoted_years=remarks.unquoted_years(curve, ahead),
        today=str(_first_quoted(quoted, curve_date) if as_of is None else until),
    )


def _months_passed(calendar: Calendar, until: np.datetime64) -> int:
    """How many of the horizon's months are over on a day."""
    since_start = until.astype("datetime64[M]") - np.datetime64(calendar.start)
    passed = max(0, int(since_start.astype(int)))
    if passed >= calendar.months:
        raise InputError(
            f"forecast: as_of {until} is after the horizon, which ends with {calendar.periods[-1]}."
        )
    return passed


def _last_day(history: History) -> np.datetime64:
    known = history.steps.times[~np.isnan(history.values)]
    return day(f"{known[-1]:%Y-%m-%d}", "forecast: prices")


def _argument(name: str) -> str:
    given_as = {"demand": "load", "buy_price": "prices"}.get(name, f"the series {name!r}")
    return f"forecast: {given_as}"


def _histories(
    given: Mapping[str, Any], horizon: Horizon, until: np.datetime64
) -> tuple[dict[str, History], dict[str, History]]:
    """The histories twice: cleaned of a meter's outages to learn from, and as recorded."""
    recorded = {}
    for name, values in given.items():
        with blamed(_argument(name)):
            is_energy = name != "buy_price"
            recorded[name] = History.of(values, calendar_of(horizon), until, is_energy)
    cleaned = recorded | {"demand": recorded["demand"].without_silences("The load")}
    for name, history in cleaned.items():
        with blamed(_argument(name)):
            check_enough(history.cells[0], "It")
    return cleaned, recorded


def _curve_date(quotes: list[Quote], as_of: np.datetime64 | None, past: Horizon) -> float:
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


def _first_quoted(quotes: list[Quote], curve_date: float) -> np.datetime64:
    """The day of the quotes, or else the first of the curve's month."""
    month = np.datetime64(int(curve_date), "M").astype("datetime64[D]")
    return max((day(quote.traded, "traded") for quote in quotes if quote.traded), default=month)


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
    if name == "buy_price":
        return values
    mw = values if name == "demand" else values.clip(0)
    return mw * steps.hours
