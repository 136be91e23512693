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
    """Prices whose `asinh(price / scale)` follows a `SeasonalProcess`.

    Well above `scale` this is the usual model of log prices; it also passes smoothly through zero.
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
        """Fit to the prices of at least 12 past months. `scale` defaults to a third of them."""
        history = past.cells(prices, "MeanRevertingPrices.fit: prices")
        if scale is None:
            scale = float(np.abs(history).mean()) / 3 or 1.0
        level = np.arcsinh(history / checks.positive(scale, "MeanRevertingPrices.fit: scale"))
        return cls(SeasonalProcess.fit(past, level, "MeanRevertingPrices"), scale)

    def anchored(self, forward: PerCell | None) -> "MeanRevertingPrices":
        """The same model with its mean in each cell moved to today's forward price."""
        return evolve(self, forward=forward)

    def mean(self, horizon: Horizon) -> Array:
        """The expected price in each cell."""
        if self.forward is not None:
            return horizon.cells(self.forward, "MeanRevertingPrices: forward")
        centre, variance = self.process.moments(horizon, "MeanRevertingPrices")
        return np.asarray(self.scale * np.sinh(centre) * np.exp(variance / 2))

    def paths(self, horizon: Horizon, n: int, rng: np.random.Generator) -> Array:
        """`n` draws of the prices, (n, periods, blocks)."""
        variance = self.process.moments(horizon, "MeanRevertingPrices")[1]
        centre = np.arcsinh(self.mean(horizon) / self.scale * np.exp(-variance / 2))
        noise = self.process.noise(horizon, n, rng, "MeanRevertingPrices")
        return np.asarray(self.scale * np.sinh(centre + noise))


@public
@frozen(eq=False, repr=False)
class FittedDemand(Value):
    """Demand whose mean power follows a `SeasonalProcess`."""

    process: SeasonalProcess

    @classmethod
    def fit(cls, past: Horizon, demand: Volume) -> "FittedDemand":
        """Fit to the MWh of at least 12 past months."""
        history = power(past, past.cells(demand, "FittedDemand.fit: demand"), "FittedDemand")
        return cls(SeasonalProcess.fit(past, history, "FittedDemand"))

    def mean(self, horizon: Horizon) -> Array:
        """The expected MWh in each cell."""
        return hours_of(horizon, "FittedDemand") * self.process.moments(horizon, "FittedDemand")[0]

    def paths(self, horizon: Horizon, n: int, rng: np.random.Generator) -> Array:
        """`n` draws of the MWh, (n, periods, blocks)."""
        noise = self.process.noise(horizon, n, rng, "FittedDemand")
        return self.mean(horizon) + hours_of(horizon, "FittedDemand") * noise


@public
@frozen(eq=False, repr=False)
class RangeDemand(Value):
    """The paper's demand: a mean profile less renewable output, varied uniformly within a range.

    Args:
        profile: Mean use in each cell.
        spread: The range to either side, as a fraction: 0.1 is plus or minus 10%.
        renewable: Own renewable output in each cell.
        together: Whether all cells move by the same fraction, or each by its own.
    """

    profile: FrozenVolume = field(converter=cells.freeze_volume, validator=cells.is_volume)
    spread: float = field(validator=checks.is_fraction)
    renewable: FrozenVolume = field(
        default=0.0, converter=cells.freeze_volume, validator=cells.is_volume
    )
    together: bool = field(default=False, validator=checks.validator(checks.flag))

    @classmethod
    def fit(cls, past: Horizon, demand: Volume) -> "RangeDemand":
        """From whole past years, for a horizon that starts in the same month as they do."""
        history = past.cells(demand, "RangeDemand.fit: demand")
        if len(history) % 12:
            raise InputError(f"RangeDemand.fit needs whole years, not {len(history)} months.")
        years = history.reshape(-1, 12, len(past.blocks))
        profile = years.mean(axis=0)
        swing = np.divide(years - profile, profile, out=np.zeros_like(years), where=profile != 0)
        if len(years) < 2:
            raise InputError(
                "RangeDemand.fit needs two years. With one, state the spread yourself."
            )
        return cls(profile, min(1.0, float(np.sqrt(3 * swing.var(axis=0, ddof=1).mean()))))

    def mean(self, horizon: Horizon) -> Array:
        """The expected net MWh in each cell."""
        profile = horizon.cells(self.profile, "RangeDemand: profile")
        return profile - horizon.cells(self.renewable, "RangeDemand: renewable")

    def paths(self, horizon: Horizon, n: int, rng: np.random.Generator) -> Array:
        """`n` draws of the net MWh, (n, periods, blocks)."""
        size = (
            checks.count(n, "RangeDemand: n", least=1),
            *((1, 1) if self.together else horizon.shape),
        )
        return self.mean(horizon) * (1 + rng.uniform(-self.spread, self.spread, size))


def discounted(discount: float, price: Array) -> Array:
    """What a sale earns. It is below the price even where that is negative."""
    return price - discount * np.abs(price)


def _sale(buy: Array, discount: float) -> Array | None:
    return discounted(discount, buy) if discount else None


@public
@frozen
class ScenarioModel:
    """Independent models of demand and prices. Calling it is the `sample(n, rng)` of a study.

    Args:
        horizon: The cells to draw for.
        demand: Such as `FittedDemand` or `RangeDemand`.
        prices: Such as `MeanRevertingPrices`.
        sale_discount: A sale earns this fraction less than a purchase costs.
    """

    horizon: Horizon
    demand: PathModel
    prices: PathModel
    sale_discount: float = field(default=0.0, validator=checks.is_fraction)

    def __call__(self, n: int, rng: np.random.Generator | int = 0) -> ScenarioSet:
        """`n` equally likely scenarios, from a generator or a seed."""
        rng = np.random.default_rng(rng)
        demand, buy = (model.paths(self.horizon, n, rng) for model in (self.demand, self.prices))
        return ScenarioSet(self.horizon, demand, buy, _sale(buy, self.sale_discount))


@public
@frozen(eq=False, repr=False)
class Bootstrap(Value):
    """Stretches of history strung together, each in its own season, with price and demand paired.

    Calling it is the `sample(n, rng)` of a study.

    Args:
        horizon: The cells to draw for.
        past: The months of history.
        demand: Their MWh.
        prices: Their mean prices.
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
        self(1)

    def __call__(self, n: int, rng: np.random.Generator | int = 0) -> ScenarioSet:
        """`n` equally likely scenarios, from a generator or a seed."""
        rng, n = np.random.default_rng(rng), checks.count(n, "Bootstrap: n", least=1)
        check_blocks(self.horizon, self.past.blocks, "Bootstrap")
        known, wanted = months_of(self.past, "Bootstrap"), months_of(self.horizon, "Bootstrap")
        stretches = []
        for first in range(0, len(wanted), self.months):
            length = min(self.months, len(wanted) - first)
            starts = np.flatnonzero(
                ((known - wanted[first]) % 12 == 0) & (known + length - 1 <= known[-1])
            )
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
