"""Models of prices and demand that draw fresh scenarios."""

from typing import Protocol

import numpy as np
from attrs import evolve, field, frozen
from attrs.converters import optional

from energyproc._arrays import Array
from energyproc._pickles import public
from energyproc.domain import checks
from energyproc.domain.scenarios.scenario_set import ScenarioSet
from energyproc.domain.time import cells
from energyproc.domain.time.cells import Frozen, FrozenVolume, PerCell, Volume
from energyproc.domain.time.horizon import Horizon
from energyproc.domain.value import Value
from energyproc.errors import InputError, PluginError
from energyproc.forecasting.seasonal import (
    SeasonalProcess,
    check_blocks,
    hours_of,
    months_of,
    power,
)


class PathModel(Protocol):
    """Anything that draws values for the cells of a horizon."""

    def paths(self, horizon: Horizon, n: int, rng: np.random.Generator) -> Array:
        """`n` independent draws, (n, periods, blocks)."""


def checked_paths(model: PathModel, horizon: Horizon, n: int, rng: np.random.Generator) -> Array:
    drawn = np.asarray(model.paths(horizon, n, rng), dtype=float)
    if drawn.shape != (n, *horizon.shape):
        raise PluginError(f"{model}: paths must have the shape (n, periods, blocks).")
    return drawn


@public
@frozen(eq=False, repr=False)
class MeanRevertingPrices(Value):
    """Monthly prices that revert to a seasonal mean, for a `ScenarioModel`. Make one with `fit`.

    `asinh(price / scale)` follows a `SeasonalProcess`. Well above `scale` this is the usual model
    of log prices, and it also passes smoothly through zero.

    Args:
        process: The process of the transformed prices.
        scale: The price per MWh below which changes are no longer in proportion to the price.
        forward: The mean price in each cell. By default it is the process's own.
    """

    process: SeasonalProcess
    scale: float = field(validator=checks.validator(checks.positive))
    forward: Frozen | None = field(
        default=None, converter=optional(cells.freeze), validator=cells.is_optional_price
    )

    @classmethod
    def fit(
        cls, past: Horizon, prices: PerCell, scale: float | None = None
    ) -> "MeanRevertingPrices":
        """Fit the model to past prices.

        Args:
            past: At least 12 months of history.
            prices: The mean price per MWh in each of their cells.
            scale: The model's `scale`. The default is a third of the mean absolute price.

        Returns:
            The fitted model.
        """
        history = past.cells(prices, "MeanRevertingPrices.fit: prices")
        if scale is None:
            scale = float(np.abs(history).mean()) / 3 or 1.0
        level = np.arcsinh(history / checks.positive(scale, "MeanRevertingPrices.fit: scale"))
        return cls(SeasonalProcess.fit(past, level, "MeanRevertingPrices"), scale)

    def anchored(self, forward: PerCell | None) -> "MeanRevertingPrices":
        """The same model with its mean moved to today's forward prices.

        Args:
            forward: The price per MWh in each cell, or `None` for the fitted mean.
        """
        return evolve(self, forward=forward)

    def mean(self, horizon: Horizon) -> Array:
        """The expected price per MWh in each cell, (periods, blocks).

        Args:
            horizon: Months after the history, with the same blocks.
        """
        if self.forward is not None:
            return horizon.cells(self.forward, "MeanRevertingPrices: forward")
        centre, variance = self.process.moments(horizon, "MeanRevertingPrices")
        return np.asarray(self.scale * np.sinh(centre) * np.exp(variance / 2))

    def paths(self, horizon: Horizon, n: int, rng: np.random.Generator) -> Array:
        """Draw the prices of later months.

        Args:
            horizon: Months after the history, with the same blocks.
            n: How many independent paths to draw.
            rng: The generator to draw from.

        Returns:
            Prices per MWh, (n, periods, blocks).
        """
        variance = self.process.moments(horizon, "MeanRevertingPrices")[1]
        centre = np.arcsinh(self.mean(horizon) / self.scale * np.exp(-variance / 2))
        noise = self.process.noise(horizon, n, rng, "MeanRevertingPrices")
        return np.asarray(self.scale * np.sinh(centre + noise))


@public
@frozen(eq=False, repr=False)
class FittedDemand(Value):
    """Monthly demand that reverts to a seasonal mean, for a `ScenarioModel`. Make one with `fit`.

    Args:
        process: The process of the mean power in each cell, in MW.
    """

    process: SeasonalProcess

    @classmethod
    def fit(cls, past: Horizon, demand: Volume) -> "FittedDemand":
        """Fit the model to past demand.

        Args:
            past: At least 12 months of history.
            demand: The MWh in each of their cells.

        Returns:
            The fitted model.
        """
        history = power(past, past.cells(demand, "FittedDemand.fit: demand"), "FittedDemand")
        return cls(SeasonalProcess.fit(past, history, "FittedDemand"))

    def mean(self, horizon: Horizon) -> Array:
        """The expected MWh in each cell, (periods, blocks).

        Args:
            horizon: Months after the history, with the same blocks.
        """
        return hours_of(horizon, "FittedDemand") * self.process.moments(horizon, "FittedDemand")[0]

    def paths(self, horizon: Horizon, n: int, rng: np.random.Generator) -> Array:
        """Draw the demand of later months.

        Args:
            horizon: Months after the history, with the same blocks.
            n: How many independent paths to draw.
            rng: The generator to draw from.

        Returns:
            MWh, (n, periods, blocks).
        """
        noise = self.process.noise(horizon, n, rng, "FittedDemand")
        return self.mean(horizon) + hours_of(horizon, "FittedDemand") * noise


@public
@frozen(eq=False, repr=False)
class RangeDemand(Value):
    """The paper's demand: a mean profile less renewable output, varied uniformly within a range.

    Args:
        profile: The mean use in each cell, in MWh or as `MW`.
        spread: The range to either side of the net demand, as a fraction: 0.1 is plus or minus 10%.
        renewable: The site's own renewable output in each cell, in MWh or as `MW`. By default there
            is none.
        together: Whether all cells move by the same fraction. By default each moves by its own.

    Example:
        ```python
        model = ep.RangeDemand(profile=120, spread=0.1, renewable=20)
        draws = model.paths(ep.Horizon(["Jan"], ["base"]), 1000, np.random.default_rng(0))
        assert (round(draws.min()), round(draws.max())) == (90, 110)
        ```
    """

    profile: FrozenVolume = field(converter=cells.freeze_volume, validator=cells.is_volume)
    spread: float = field(validator=checks.is_fraction)
    renewable: FrozenVolume = field(
        default=0.0, converter=cells.freeze_volume, validator=cells.is_volume
    )
    together: bool = field(default=False, validator=checks.validator(checks.flag))

    @classmethod
    def fit(cls, past: Horizon, demand: Volume) -> "RangeDemand":
        """Take the profile and the spread from past years.

        Args:
            past: Two or more whole years, which start in the same month as the horizon to plan.
            demand: The MWh in each of their cells.

        Returns:
            A model for twelve months, with the variance that the years had.
        """
        history = past.cells(demand, "RangeDemand.fit: demand")
        if len(history) % 12:
            raise InputError(f"RangeDemand.fit needs whole years, not {len(history)} months.")
        years = history.reshape(-1, 12, len(past.blocks))
        if len(years) < 2:
            raise InputError(
                "RangeDemand.fit needs two years. With one, state the spread yourself."
            )
        profile = years.mean(axis=0)
        swing = np.divide(years - profile, profile, out=np.zeros_like(years), where=profile != 0)
        variance = swing.var(axis=0, ddof=1).mean()
        spread = float(np.sqrt(3 * variance))  # a uniform range has the variance spread**2 / 3
        return cls(profile, min(1.0, spread))

    def mean(self, horizon: Horizon) -> Array:
        """The expected net MWh in each cell, (periods, blocks).

        Args:
            horizon: The cells, which `profile` and `renewable` must fit.
        """
        profile = horizon.cells(self.profile, "RangeDemand: profile")
        return profile - horizon.cells(self.renewable, "RangeDemand: renewable")

    def paths(self, horizon: Horizon, n: int, rng: np.random.Generator) -> Array:
        """Draw the net demand.

        Args:
            horizon: The cells, which `profile` and `renewable` must fit.
            n: How many independent paths to draw.
            rng: The generator to draw from.

        Returns:
            MWh, (n, periods, blocks).
        """
        n = checks.count(n, "RangeDemand: n", least=1)
        shape = (1, 1) if self.together else horizon.shape
        return self.mean(horizon) * (1 + rng.uniform(-self.spread, self.spread, (n, *shape)))


def discounted(discount: float, price: Array) -> Array:
    """What a sale earns. It is below the price even where that is negative."""
    return price - discount * np.abs(price)


def _sale(buy: Array, discount: float) -> Array | None:
    return discounted(discount, buy) if discount else None


@public
@frozen
class ScenarioModel:
    """A sampler of scenarios by cell, from independent models of demand and prices.

    Call it with a number of scenarios to get a `ScenarioSet`. It can be the `sample` of `certify`.

    Args:
        horizon: The cells to draw for.
        demand: A model of the MWh, such as `FittedDemand` or `RangeDemand`.
        prices: A model of the prices, such as `MeanRevertingPrices`.
        sale_discount: A sale earns this fraction less than a purchase costs.

    Example:
        ```python
        past = ep.Horizon.monthly("2025-01", 24, tz="UTC")
        history = np.random.default_rng(0).uniform(60, 80, past.shape)
        prices = ep.MeanRevertingPrices.fit(past, history).anchored(90)
        horizon = ep.Horizon.monthly("2027-01", 12, tz="UTC")
        sample = ep.ScenarioModel(horizon, ep.RangeDemand(100, spread=0.1), prices)
        assert round(sample(1000).buy_price.mean()) == 90
        ```
    """

    horizon: Horizon
    demand: PathModel
    prices: PathModel
    sale_discount: float = field(default=0.0, validator=checks.is_fraction)

    def __call__(self, n: int, rng: np.random.Generator | int = 0) -> ScenarioSet:
        """Draw independent, equally likely scenarios.

        Args:
            n: How many scenarios to draw.
            rng: A numpy generator, or a seed. The same seed gives the same scenarios.
        """
        rng = np.random.default_rng(rng)
        demand, buy = (model.paths(self.horizon, n, rng) for model in (self.demand, self.prices))
        return ScenarioSet(self.horizon, demand, buy, _sale(buy, self.sale_discount))


@public
@frozen(eq=False, repr=False)
class Bootstrap(Value):
    """A sampler of scenarios that strings stretches of history together, each in its own season.

    Price and demand come from the same months, so they keep their correlation. Call it with a
    number of scenarios to get a `ScenarioSet`. It can be the `sample` of `certify`.

    Args:
        horizon: The cells to draw for.
        past: The months of history.
        demand: The MWh in each of their cells.
        prices: The mean price per MWh in each of their cells.
        months: The length of a stretch.
        sale_discount: A sale earns this fraction less than a purchase costs.
    """

    horizon: Horizon
    past: Horizon
    demand: Frozen = field(converter=cells.freeze, validator=cells.is_price)
    prices: Frozen = field(converter=cells.freeze, validator=cells.is_price)
    months: int = field(default=3, validator=checks.validator(checks.count, least=1))
    sale_discount: float = field(default=0.0, validator=checks.is_fraction)

    def __attrs_post_init__(self) -> None:
        self(1)  # a trial draw refuses a history that does not fit

    def __call__(self, n: int, rng: np.random.Generator | int = 0) -> ScenarioSet:
        """Draw independent, equally likely scenarios.

        Args:
            n: How many scenarios to draw.
            rng: A numpy generator, or a seed. The same seed gives the same scenarios.
        """
        rng, n = np.random.default_rng(rng), checks.count(n, "Bootstrap: n", least=1)
        check_blocks(self.horizon, self.past.blocks, "Bootstrap")
        known, wanted = months_of(self.past, "Bootstrap"), months_of(self.horizon, "Bootstrap")
        stretches = []
        for first in range(0, len(wanted), self.months):
            length = min(self.months, len(wanted) - first)
            is_in_season = (known - wanted[first]) % 12 == 0
            ends_in_history = known + length - 1 <= known[-1]
            starts = np.flatnonzero(is_in_season & ends_in_history)
            if not len(starts):
                raise InputError(
                    f"Bootstrap: the history has no {length} months in a row in the season of "
                    f"{self.horizon.periods[first]}. Give more history, or lower months."
                )
            stretches.append(rng.choice(starts, (n, 1)) + np.arange(length))
        picks = np.hstack(stretches)
        load = power(self.past, self.past.cells(self.demand, "Bootstrap: demand"), "Bootstrap")
        buy = self.past.cells(self.prices, "Bootstrap: prices")[picks]
        demand = load[picks] * hours_of(self.horizon, "Bootstrap")
        return ScenarioSet(self.horizon, demand, buy, _sale(buy, self.sale_discount))
