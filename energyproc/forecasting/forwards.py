"""The forward curves of a forecast's draws: a forward is the expected price of its delivery.

On the first day of a month, the market has seen the level of prices in each month before. For one
pace, those levels are jointly normal with the later ones, so the expectation has a closed form. The
market does not know the pace, so the paces are weighed by Bayes' rule.

The levels are taken before shapes are applied and the draws are moved onto the curve. Finished
prices would show a drift that is not there, which an optimiser takes for profit.
"""

from collections.abc import Mapping
from functools import cached_property

import numpy as np
from attrs import field, frozen
from scipy.special import softmax

from energyproc._arrays import Array, Index
from energyproc.domain.scenarios.forwards import Curves
from energyproc.domain.value import Value
from energyproc.forecasting.plant_levels import expected_factor
from energyproc.forecasting.prices import BLOCKS, PACES, PriceForecast


@frozen(eq=False, repr=False)
class Causes(Value):
    """What a draw's prices come from, in the months of the horizon that are still ahead.

    Attributes:
        shocks: As `PriceForecast.shocks` gives them, and so is `pace`.
        surplus: Of each plant, as `plant_surplus` gives it.
    """

    shocks: Array
    pace: Array
    surplus: Mapping[str, Array]

    def take(self, draws: Index) -> "Causes":
        surplus = {name: values[draws] for name, values in self.surplus.items()}
        return Causes(self.shocks[draws], self.pace[draws], surplus)


@frozen(eq=False, repr=False)
class ForecastCurves(Curves):
    """Today's curve, and that of the first day of each later month.

    Attributes:
        months: Those of the horizon that are still ahead, counted from January 1970.
        elasticity: How a month's price responds to the output of each plant.
        curve: The mean price in each cell of the horizon.
        prices: The drawn price in each cell, on the scenario axes.
        is_matched: Whether each date's mean is moved onto the curve, as that of the prices was.
    """

    today: str
    months: Index
    model: PriceForecast
    elasticity: Mapping[str, float]
    causes: Causes
    curve: Array
    prices: Array
    is_matched: bool
    _read: dict[int, Array] = field(factory=dict, init=False)

    @cached_property
    def dates(self) -> tuple[str, ...]:  # type: ignore[override]
        firsts = self._timeline[1:].astype("datetime64[M]").astype("datetime64[D]")
        return (self.today, *map(str, firsts))

    def on(self, place: int) -> Array:
        if not place:
            return self.curve[None, None]
        if place not in self._read:
            self._read[place] = self._curve_after(place)
        return self._read[place]

    @cached_property
    def _timeline(self) -> Index:
        """The months from today's to the horizon's last."""
        this_month = int(np.datetime64(self.today, "M").astype(int))
        return np.arange(min(this_month, self.months[0]), self.months[-1] + 1)

    @cached_property
    def _log_levels(self) -> Array:
        """What the market sees in each of those months, (n, months, blocks)."""
        width = self.model.width(self._timeline, self.causes.pace)
        shocks = np.hstack([self._earlier_shocks(), self.causes.shocks])
        return np.asarray(width * shocks / self.model.spread(self._timeline) - width**2 / 2)

    def _earlier_shocks(self) -> Array:
        """Those of the months before the horizon, drawn now so that they lead to the later ones."""
        shocks, count = self.causes.shocks, len(self._timeline) - len(self.months)
        draws, _, blocks = shocks.shape
        # The shocks themselves are the seed, so the same scenarios have the same forwards.
        rng = np.random.default_rng(np.ascontiguousarray(shocks[0, 0]).view(np.uint64))
        shared = self.model.covariance(self._timeline)
        of_means = shared[count:, count:] + BLOCKS**2 / blocks * np.eye(len(self.months))
        weights = np.linalg.solve(of_means, shared[count:, :count])
        left = shared[:count, :count] - shared[:count, count:] @ weights
        common = shocks.mean(axis=2) @ weights
        common += rng.standard_normal((draws, count)) @ np.linalg.cholesky(left).T
        return np.asarray(common[..., None] + BLOCKS * rng.standard_normal((draws, count, blocks)))

    def _curve_after(self, seen: int) -> Array:
        """Once so many months are over. Those keep their drawn prices."""
        open_months = min(len(self.months), len(self._timeline) - seen)
        change = np.zeros((len(self.prices), len(self.months), 1))
        change[:, -open_months:, 0] = self._expected_change(seen, open_months)
        expected = self.model.moved(change)[:, -open_months:]
        for name, surplus in self.causes.surplus.items():
            so_far = surplus[:, : len(self.months) - open_months]
            expected = expected * expected_factor(so_far, self.elasticity.get(name, 0))
        if self.is_matched:
            expected = _on_average(expected, self.curve[-open_months:])
        curve = np.hstack([self.prices[:, 0, :-open_months], expected])[:, None]
        curve.flags.writeable = False
        return curve

    def _expected_change(self, seen: int, open_months: int) -> Array:
        """From today's curve, in the last `open_months`: (n, months). It is alike in all blocks."""
        model, timeline, levels = self.model, self._timeline, self._log_levels[:, :seen]
        shared, spread, blocks = model.covariance(timeline), model.spread(timeline), levels.shape[2]
        ahead = slice(len(timeline) - open_months, None)

        # The mean over a month's blocks holds all that they say about later months.
        inverse = np.linalg.inv(shared[:seen, :seen] + BLOCKS**2 / blocks * np.eye(seen))
        weights = inverse @ shared[:seen, ahead]
        explained = (shared[:seen, ahead] * weights).sum(axis=0)

        log_likelihoods, changes = [], []
        for pace in PACES:
            width = model.width(timeline, pace)
            shocks = (levels + width[:seen] ** 2 / 2) * (spread / width)[:seen]
            means = shocks.mean(axis=2)
            between_months = ((means @ inverse) * means).sum(axis=1)
            within_months = ((shocks - means[..., None]) ** 2).sum(axis=(1, 2)) / BLOCKS**2
            log_scale = blocks * np.log(width[:seen]).sum()
            log_likelihoods.append(-(between_months + within_months) / 2 - log_scale)

            # The mean of a lognormal, of whose variance the `explained` part is now known.
            per_shock = (width / spread)[ahead, 0]
            changes.append(np.expm1(per_shock * (means @ weights) - per_shock**2 * explained / 2))
        return np.asarray(np.einsum("kn,knm->nm", softmax(log_likelihoods, axis=0), changes))


def _on_average(prices: Array, wanted: Array) -> Array:
    """Prices with a given mean in each cell. Else chance would make waiting look like a bargain."""
    drawn = prices.mean(axis=0)
    can_scale = (prices.min(axis=0) > 0) & (wanted > 0)
    return np.where(
        can_scale, prices * wanted / np.where(can_scale, drawn, 1), prices + wanted - drawn
    )
