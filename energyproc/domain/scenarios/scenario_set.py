"""Possible outcomes of demand and prices, with their probabilities."""

import datetime as dt
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np
from attrs import evolve, field, frozen
from numpy.typing import ArrayLike

from energyproc._arrays import Array, Axes, Index, NumberArray, Numbers, SupportsToNumpy, read_only
from energyproc._files import PathLike
from energyproc._pickles import public
from energyproc.domain import checks
from energyproc.domain.intervals import frames, trace
from energyproc.domain.intervals.frames import INDEX
from energyproc.domain.intervals.quantities import Intervals
from energyproc.domain.intervals.trace import Trace
from energyproc.domain.scenarios import long_frames, reduction
from energyproc.domain.scenarios.forwards import Curves, Forwards, GivenCurves, changed, check_order
from energyproc.domain.scenarios.grid import Grid
from energyproc.domain.scenarios.placement import (
    Marginals,
    Placed,
    fitted,
    intervals_of,
    on_axes,
    series_and_indices,
    without_labels,
)
from energyproc.domain.time import labels
from energyproc.domain.time.calendar import mean_price
from energyproc.domain.time.cells import MW, PerCell
from energyproc.domain.time.horizon import Horizon, calendar_of
from energyproc.domain.value import FrozenMap, Value, arguments_of
from energyproc.errors import InputError, suggest

if TYPE_CHECKING:
    import pandas as pd

Stamped: TypeAlias = SupportsToNumpy
"""Values with time stamps: a Series, or a DataFrame or DataArray with a column a scenario."""

PerScenario: TypeAlias = PerCell | Sequence[Sequence[Numbers] | NumberArray] | Placed
"""A (scenario, period, block) array or nested list, or a `PerCell` that holds in every scenario."""

ByDate: TypeAlias = Mapping[str, PerScenario] | Mapping[dt.date, PerScenario]

KEYS = ("scenario", "period", "block")
QUANTITIES = ("demand", "buy_price", "sell_price")
FORWARD = "the forward curve of "
SERIES = "series:"
"""In a table, this starts the header of a named series."""


@public
@frozen(eq=False, repr=False, init=False)
class ScenarioSet(Value):
    """The possible outcomes of demand and prices, with their probabilities.

    An xarray `DataArray` is put in order by the names and labels of its dimensions, and
    probabilities that have labels are paired with its scenarios by them.

    Args:
        horizon: The periods and blocks.
        demand: The net demand in MWh: a (scenario, period, block) array or, if it is certain,
            anything that `Horizon.cells` takes.
        buy_price: The price of a market purchase in currency per MWh, in the same forms.
        sell_price: The price of a sale, in the same forms. The default is `buy_price`.
        probability: One for each scenario, summing to 1 within 1e-6. By default all are equal.
        series: Further arrays like `demand`, by name, such as the output of a plant.
        indices: Further arrays like `buy_price`, by name, such as the price of gas.
        forwards: By date, the forward price of each cell as it will be quoted then, in the forms
            of `buy_price`. A date is a day, or a month or a period's label for its first day. They
            are in order, and the first is today.

    Example:
        ```python
        horizon = ep.Horizon(["Jan", "Feb"], ["base"])
        mild, cold = [[100], [90]], [[130], [120]]
        scenarios = ep.ScenarioSet(horizon, [mild, cold], buy_price=85, probability=[0.8, 0.2])
        assert scenarios.demand.shape == (2, 2, 1)
        assert np.isclose(scenarios.probability @ scenarios.demand.sum(axis=(1, 2)), 202)
        ```
    """

    horizon: Horizon
    _demand: Placed
    _buy_price: Placed
    _sell_price: Placed | None
    _probability: Marginals | None
    _series: Mapping[str, Placed]
    _indices: Mapping[str, Placed] = field(default=FrozenMap({}), kw_only=True)
    _forwards: Curves | None = field(default=None, kw_only=True)
    grid: Grid = field(init=False)
    intervals: Intervals = field(init=False)
    """The same quantities interval by interval."""

    def __init__(
        self,
        horizon: Horizon,
        demand: PerScenario | MW,
        buy_price: PerScenario,
        sell_price: PerScenario | None = None,
        probability: ArrayLike | Marginals | None = None,
        series: Mapping[str, PerScenario | MW] | None = None,
        *,
        indices: Mapping[str, PerScenario] | None = None,
        forwards: ByDate | Curves | None = None,
    ) -> None:
        given = _named(horizon, demand, buy_price, sell_price, series, indices)
        dated = {} if isinstance(forwards, Curves) else _by_date(forwards, horizon)
        given |= {FORWARD + date: curve for date, curve in dated.items()}
        given, scenarios = without_labels(horizon, given)
        data = {name: on_axes(horizon, value, name) for name, value in given.items()}
        weights = labels.by_scenario(probability, scenarios, "ScenarioSet: probability")
        if isinstance(weights, Marginals):
            axes = Axes(weights.first, weights.second)
        else:
            size = max(array.shape[0] * array.shape[1] for array in data.values())
            if size == 1 and weights is not None:  # all is certain, so only they give the size
                size = max(1, np.size(weights))
            first = checks.probabilities(weights, size, "ScenarioSet: probability")
            axes = Axes(first, read_only([1]))
            weights = None if weights is None else Marginals(axes.first, axes.second)
        traces = {name: v.trace for name, v in given.items() if isinstance(v, Placed)}
        placed = {
            name: Placed(fitted(d, axes, name, given[name]), traces.get(name))
            for name, d in data.items()
        }
        curves = forwards if isinstance(forwards, Curves) else None
        if dated:
            curves = GivenCurves(tuple(dated), tuple(placed.pop(FORWARD + d).data for d in dated))
        load, buy, sell = placed["demand"], placed["buy_price"], placed.get("sell_price")
        named = {name: item for name, item in placed.items() if name not in QUANTITIES}
        own_series, own_indices = series_and_indices(named)
        self.__attrs_init__(
            horizon, load, buy, sell, weights, own_series, indices=own_indices, forwards=curves
        )
        by_cell = series_and_indices({name: item.data for name, item in named.items()})
        grid = Grid(axes, load.data, buy.data, (sell or buy).data, *by_cell)
        object.__setattr__(self, "grid", grid)
        object.__setattr__(self, "intervals", intervals_of(horizon, axes, placed))

    @classmethod
    def from_series(
        cls,
        horizon: Horizon,
        demand: Stamped,
        buy_price: Stamped,
        sell_price: Stamped | None = None,
        probability: ArrayLike | None = None,
        series: Mapping[str, Stamped] | None = None,
        *,
        indices: Mapping[str, Stamped] | None = None,
        forwards: ByDate | None = None,
    ) -> "ScenarioSet":
        """Make a set with intervals, such as hours, from values with time stamps.

        Each quantity is a Series if it is certain, or a DataFrame with a column for each scenario.
        Stamps have a time zone and mark the start of an interval. If steps differ, the set takes
        the finest, and energy is spread evenly. What lies outside the horizon is ignored, and a gap
        is refused. Columns and probabilities that have the same labels are paired by them.

        Args:
            horizon: A horizon from `Horizon.monthly`.
            demand: The net demand, in MWh for each interval.
            buy_price: The price of a market purchase, in currency per MWh.
            sell_price: The price of a sale. The default is `buy_price`.
            probability: One for each scenario. By default all are equal.
            series: Further quantities like `demand`, by name, such as the output of a plant.
            indices: Further quantities like `buy_price`, by name, such as the price of gas.
            forwards: By date, the forward price of each cell, as `ScenarioSet` takes them.

        Returns:
            A set that is settled interval by interval.

        Example:
            ```python
            import pandas as pd

            horizon = ep.Horizon.monthly("2027-01", months=1, tz="UTC")
            hours = pd.date_range("2027-01-01", periods=744, freq="h", tz="UTC")
            prices = pd.DataFrame({"low": 70.0, "high": 130.0}, index=hours)
            scenarios = ep.ScenarioSet.from_series(horizon, pd.Series(2.0, hours), prices)
            assert scenarios.demand.ravel().tolist() == [1_488, 1_488]
            ```
        """
        given = _named(horizon, demand, buy_price, sell_price, series, indices)
        traces = frames.traces(calendar_of(horizon), given, "ScenarioSet.from_series")
        scenarios = frames.scenario_labels(given)
        weights = labels.by_scenario(probability, scenarios, "ScenarioSet.from_series: probability")
        return from_traces(horizon, traces, weights, forwards)

    @classmethod
    def from_frame(cls, horizon: Horizon, frame: "pd.DataFrame") -> "ScenarioSet":
        """Make a set from a long table. This is the reverse of `to_frame`.

        Args:
            horizon: The periods and blocks.
            frame: A row for each scenario and cell, in any order. Its columns, or levels of its
                index, are `scenario`, `period`, `block`, `demand` and `buy_price`, and perhaps
                `sell_price`, `probability`, `series:NAME` for each named series, and `index:NAME`
                for each index.

        Returns:
            A set with its scenarios in the order in which they first appear.
        """
        checks.instance(horizon, "ScenarioSet.from_frame: horizon", Horizon, "Horizon.monthly(...)")
        columns, probability = long_frames.by_cell(horizon, frame, QUANTITIES, (SERIES, INDEX))
        series = {n.removeprefix(SERIES): v for n, v in columns.items() if n.startswith(SERIES)}
        indices = {n.removeprefix(INDEX): v for n, v in columns.items() if n.startswith(INDEX)}
        demand, buy, sell = columns["demand"], columns["buy_price"], columns.get("sell_price")
        return cls(horizon, demand, buy, sell, probability, series, indices=indices)

    @classmethod
    def product(
        cls,
        horizon: Horizon,
        demand: PerScenario | MW,
        buy_price: PerScenario,
        sell_price: PerScenario | None = None,
        *,
        demand_probability: ArrayLike | None = None,
        price_probability: ArrayLike | None = None,
        series: Mapping[str, PerScenario | MW] | None = None,
        indices: Mapping[str, PerScenario] | None = None,
        forwards: ByDate | None = None,
    ) -> "ScenarioSet":
        """Pair every demand scenario with every price scenario, without writing out the pairs.

        Args:
            horizon: The periods and blocks.
            demand: The scenarios of net demand in MWh, (scenario, period, block).
            buy_price: The scenarios of the purchase price in currency per MWh, of any number.
            sell_price: The sale price in each price scenario. The default is `buy_price`.
            demand_probability: One for each demand scenario. By default all are equal.
            price_probability: One for each price scenario. By default all are equal.
            series: Further arrays by name, each with a value for every demand scenario.
            indices: Further prices by name, each with a value for every price scenario.
            forwards: By date, the forward curve in every price scenario.

        Returns:
            A set in whose order of scenarios the prices vary fastest.

        Example:
            ```python
            horizon = ep.Horizon(["Jan"], ["base"])
            demand, prices = [[[90]], [[110]]], [[[60]], [[80]], [[130]]]
            assert len(ep.ScenarioSet.product(horizon, demand, prices)) == 6
            ```
        """
        loads = cls(horizon, demand, 0, None, demand_probability, series)
        prices = cls(
            horizon, 0, buy_price, sell_price, price_probability, indices=indices, forwards=forwards
        )
        on_second_axis = {
            name: Placed(item.data.swapaxes(0, 1))
            for name, item in quantities_of(prices).items()
            if frames.is_price(name)
        }
        marginals = Marginals(loads.probability, prices.probability)
        curves = changed(curves_of(prices), partial(np.swapaxes, axis1=0, axis2=1))
        return from_quantities(horizon, quantities_of(loads) | on_second_axis, marginals, curves)

    @property
    def demand(self) -> Array:
        """Net demand, (scenario, period, block)."""
        return self.grid.axes.expand(self.grid.demand)

    @property
    def buy_price(self) -> Array:
        """Purchase prices, (scenario, period, block)."""
        return self.grid.axes.expand(self.grid.buy_price)

    @property
    def sell_price(self) -> Array:
        """Sale prices, (scenario, period, block)."""
        return self.grid.axes.expand(self.grid.sell_price)

    @property
    def series(self) -> Mapping[str, Array]:
        """The named series, each (scenario, period, block)."""
        return FrozenMap({name: self.grid.axes.expand(d) for name, d in self.grid.series.items()})

    @property
    def indices(self) -> Mapping[str, Array]:
        """The prices other than the market's, each (scenario, period, block)."""
        return FrozenMap({name: self.grid.axes.expand(d) for name, d in self.grid.indices.items()})

    @property
    def forwards(self) -> Mapping[str, Array]:
        """By date, the forward price of each cell as quoted then, (scenario, period, block)."""
        return forwards_of(self)

    @property
    def probability(self) -> Array:
        """The probability of each scenario."""
        return read_only(self.grid.axes.probability(self.grid.axes.shape))

    def __len__(self) -> int:
        return len(self.grid.axes.first) * len(self.grid.axes.second)

    def take(self, indices: ArrayLike, probability: ArrayLike | None = None) -> "ScenarioSet":
        """Pick some of the scenarios.

        Args:
            indices: Their indices, counted from 0.
            probability: One for each scenario picked. By default they are equally likely, whatever
                they were before.

        Returns:
            A new set.
        """
        chosen = np.atleast_1d(indices)
        if chosen.dtype.kind not in "iu" or not ((chosen >= 0) & (chosen < len(self))).all():
            raise InputError(f"ScenarioSet.take: give whole numbers from 0 to {len(self) - 1}.")
        rows, columns = np.unravel_index(chosen, self.grid.axes.shape)
        full = self.grid.axes.shape + self.horizon.shape

        def pick(item: Placed) -> Placed:
            data = np.broadcast_to(item.data, full)[rows, columns, None]
            return Placed(data, item.trace and trace.take(item.trace, rows))

        if not len(chosen):
            raise InputError("ScenarioSet.take: give at least one scenario.")
        return self._map(pick, probability, partial(_picked, rows[:, None], columns[:, None]))

    def reduce(self, size: int) -> "ScenarioSet":
        """Choose fewer scenarios that stand for the rest, by fast forward selection.

        Reduction trims the tails of demand, so a plan made on the result is less reliable.

        Args:
            size: The most scenarios to keep.

        Returns:
            A set in which each scenario also has the probability of those that it stands for.
        """
        if checks.count(size, "ScenarioSet.reduce: size", least=1) >= len(self):
            return self
        possible = self.possible()
        return possible.take(*reduction.representatives(possible.grid, curves_of(possible), size))

    def scaled(
        self, price: PerCell = 1, demand: PerCell = 1, series: Mapping[str, PerCell] | None = None
    ) -> "ScenarioSet":
        """Multiply the prices, the demand or some named series, as for a stress test.

        Args:
            price: The factor on all prices, indices and forwards: a number, or one for each cell.
            demand: The factor on demand, in the same forms.
            series: The factors on some series, by name. By default all series stay as they are.

        Returns:
            A new set with the same probabilities.
        """
        named = {} if series is None else series
        checks.instance(named, "scaled: series", Mapping, "{'solar': 0.8}")
        for name in named:
            if name not in self._series:
                hint = suggest(name, self._series)
                raise InputError(f"scaled: there is no series {name!r}. {hint}")
        prices = filter(frames.is_price, traces_of(self))
        factors = {"demand": demand, **dict.fromkeys(prices, price), **named}
        traces = {
            name: values * self.horizon.cells(factors.get(name, 1), f"scaled: the factor on {name}")
            for name, values in traces_of(self).items()
        }
        on_price = self.horizon.cells(price, "scaled: the factor on buy_price")
        curves = changed(self._forwards, partial(np.multiply, on_price))
        return from_traces(self.horizon, traces, weights_of(self), curves)

    def to_frame(self) -> "pd.DataFrame":
        """A table with one row for each scenario and cell."""
        import pandas as pd

        index = pd.MultiIndex.from_product(
            [range(len(self)), self.horizon.periods, self.horizon.blocks], names=KEYS
        )
        arrays = {name: getattr(self, name) for name in QUANTITIES}
        arrays |= {SERIES + name: values for name, values in self.series.items()}
        arrays |= {INDEX + name: values for name, values in self.indices.items()}
        probability = np.repeat(self.probability, np.prod(self.horizon.shape))
        columns = {"probability": probability} | {name: a.ravel() for name, a in arrays.items()}
        return pd.DataFrame(columns, index=index)

    def save(self, path: PathLike) -> None:
        """Write the set for `read_scenarios`.

        Args:
            path: A name that ends in `.npz` keeps everything, intervals too, in numpy's format.
                Any other gets `to_frame()` as CSV at full precision, which has only the cells.
        """
        from energyproc.storage.scenario_tables import write_scenarios

        write_scenarios(self, path)

    def possible(self) -> "ScenarioSet":
        """The set without its scenarios of probability zero."""
        axes = self.grid.axes
        if axes.first.all() and axes.second.all():
            return self
        rows, columns = np.flatnonzero(axes.first), np.flatnonzero(axes.second)

        def keep(item: Placed) -> Placed:
            picks: list[Index] = [rows % item.data.shape[0], columns % item.data.shape[1]]
            data = item.data[np.ix_(*map(np.unique, picks))]
            return Placed(data, item.trace and trace.take(item.trace, rows))

        kept = Marginals(axes.first[rows], axes.second[columns])
        return self._map(keep, kept, partial(_picked, rows[:, None], columns[None]))

    def _map(
        self,
        change: Callable[[Placed], Placed],
        probability: ArrayLike | Marginals | None,
        change_curve: Callable[[Array], Array],
    ) -> "ScenarioSet":
        placed = {name: change(item) for name, item in quantities_of(self).items()}
        return from_quantities(
            self.horizon, placed, probability, changed(self._forwards, change_curve)
        )

    def _repr_pretty_(self, printer: Any, cycle: bool) -> None:
        """Small sets in full, so that Hypothesis prints examples that can be pasted."""
        if (
            len(self) * np.prod(self.horizon.shape) > 48
            or self.intervals.is_dated
            or self._indices
            or self._forwards
        ):
            printer.text(repr(self))
            return
        arrays = (self.demand, self.buy_price, self.sell_price, self.probability)
        series = {name: values.tolist() for name, values in self.series.items()}
        shown = ", ".join(map(repr, [self.horizon, *(a.tolist() for a in arrays), series]))
        printer.text(f"ScenarioSet({shown})")

    def __repr__(self) -> str:
        first, second = self.grid.axes.shape
        size = f"{first} x {second}" if second > 1 else str(first)
        periods, blocks = self.horizon.shape
        steps = trace.steps_of(self.intervals.demand)
        fine = f", {len(steps)} intervals" if steps else ""
        return f"ScenarioSet({size} scenarios, {periods} periods, {blocks} blocks{fine})"


def from_traces(
    horizon: Horizon,
    traces: Mapping[str, Trace],
    probability: ArrayLike | Marginals | None = None,
    forwards: ByDate | Curves | None = None,
) -> ScenarioSet:
    """A set from the traces of its `QUANTITIES` and series."""

    def place(name: str, values: Trace) -> Placed:
        steps, data = trace.steps_of(values), values.total()
        if steps is not None and frames.is_price(name):
            data = mean_price(data, steps.count)
        return Placed(checks.numbers(data, f"ScenarioSet: {name}"), values if steps else None)

    placed = {name: place(name, values) for name, values in traces.items()}
    return from_quantities(horizon, placed, probability, forwards)


def from_quantities(
    horizon: Horizon,
    placed: Mapping[str, Placed],
    probability: ArrayLike | Marginals | None,
    forwards: ByDate | Curves | None,
) -> ScenarioSet:
    """The reverse of `quantities_of`."""
    named = {name: item for name, item in placed.items() if name not in QUANTITIES}
    series, indices = series_and_indices(named)
    demand, buy, sell = placed["demand"], placed["buy_price"], placed.get("sell_price")
    return ScenarioSet(
        horizon, demand, buy, sell, probability, series, indices=indices, forwards=forwards
    )


def curves_of(scenarios: ScenarioSet) -> Curves | None:
    curves: Curves | None = arguments_of(scenarios)["forwards"]
    return curves


def forwards_of(scenarios: ScenarioSet) -> Forwards:
    return Forwards(curves_of(scenarios), scenarios.horizon, scenarios.grid.axes)


def _picked(rows: Index, columns: Index, curve: Array) -> Array:
    """Some scenarios of a curve. It keeps the length 1 along an axis that it does not depend on."""
    first = np.zeros((1, 1), dtype=np.intp)
    return curve[rows if curve.shape[0] > 1 else first, columns if curve.shape[1] > 1 else first]


def _by_date(forwards: Mapping[Any, Any] | None, horizon: Horizon) -> dict[str, Any]:
    given = {} if forwards is None else forwards
    checks.instance(given, "ScenarioSet: forwards", Mapping, "{'2026-06': curve}")
    dates = tuple(str(date).removesuffix(" 00:00:00") for date in given)
    check_order(dates, horizon)
    return dict(zip(dates, given.values(), strict=True))


def quantities_of(scenarios: ScenarioSet) -> dict[str, Placed]:
    """All that a set was given by scenario, by name. An index's name starts with `INDEX`."""
    given = arguments_of(scenarios)
    own = {name: given[name] for name in QUANTITIES if given[name] is not None}
    return own | {**given["series"]} | {INDEX + name: v for name, v in given["indices"].items()}


def traces_of(scenarios: ScenarioSet) -> dict[str, Trace]:
    """The same quantities by interval, as `from_traces` takes them."""
    found = scenarios.intervals
    traces = {"demand": found.demand, "buy_price": found.buy_price, "sell_price": found.sell_price}
    traces |= {**found.series} | {INDEX + name: values for name, values in found.indices.items()}
    return {name: traces[name] for name in quantities_of(scenarios)}


def output_of(scenarios: ScenarioSet, name: str, who: str) -> Trace:
    """The series that holds a plant's MWh. `who` asks for it."""
    series = scenarios.intervals.series
    if name not in series:
        raise InputError(
            f"{who}: the scenarios have no series {name!r}. Pass it in series=, or "
            f"give a case file a [series.NAME] table. {suggest(name, series)}"
        )
    if (cell := trace.negative_cell(series[name])) is not None:
        raise InputError(
            f"{who}: the series {name!r} is negative in {scenarios.horizon.label(cell)}. "
            "Clip it at 0."
        )
    return series[name]


def require_intervals(scenarios: ScenarioSet, who: str) -> None:
    if not scenarios.intervals.is_dated:
        raise InputError(
            f"{who} needs hours or shorter intervals, but these scenarios have only cells. Make "
            "them with ScenarioSet.from_series or with forecast."
        )


def with_demand(scenarios: ScenarioSet, demand: Trace, totals: Array | None = None) -> ScenarioSet:
    """The same set with another demand, whose `totals` by cell may be known already."""
    by_cell = demand.total() if totals is None else totals
    placed = Placed(by_cell.view(), demand if scenarios.intervals.is_dated else None)
    return evolve(scenarios, demand=placed, probability=weights_of(scenarios))


def weights_of(scenarios: ScenarioSet) -> Marginals:
    """The probabilities as `ScenarioSet` takes them, with a product's two sides apart."""
    return Marginals(scenarios.grid.axes.first, scenarios.grid.axes.second)


def _named(
    horizon: Horizon,
    demand: Any,
    buy: Any,
    sell: Any,
    series: Mapping[str, Any] | None,
    indices: Mapping[str, Any] | None,
) -> dict[str, Any]:
    checks.instance(horizon, "ScenarioSet: horizon", Horizon, "Horizon(['Jan'], ['F1'])")
    optional = {} if sell is None else {"sell_price": sell}
    indices = {} if indices is None else indices
    checks.instance(indices, "ScenarioSet: indices", Mapping, "{'gas': prices}")
    for name in indices:
        checks.text(name, "ScenarioSet: the name of an index")
    prices = {INDEX + name: values for name, values in indices.items()}
    return {"demand": demand, "buy_price": buy, **optional, **check_series(series), **prices}


def check_series(series: Mapping[str, Any] | None) -> Mapping[str, Any]:
    extra = {} if series is None else series
    checks.instance(extra, "ScenarioSet: series", Mapping, "{'solar': output}")
    for name in extra:
        checks.text(name, "ScenarioSet: the name of a series")
        if name in (*QUANTITIES, *KEYS, "probability") or name.startswith(INDEX):
            raise InputError(f"ScenarioSet: a series cannot be called {name!r}. Rename it.")
    return extra
