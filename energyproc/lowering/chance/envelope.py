"""The joint chance constraint on uncertain supply, by cuts in both the cover and the shares.

The price of the cheapest cover is nearly convex in the shares, so planes beneath it close most of
the gap, with no binary. `boxes` closes the rest.
"""

import numpy as np

from energyproc._arrays import Array
from energyproc.lowering.chance.need import Cover
from energyproc.lowering.chance.tiles import Affine, Tiling
from energyproc.lowering.refiner import Point, Probe, Refiner

MOST_DRIVERS = 3
_SLACKS = (5.5, 3.0, 1.0)
"""How many tolerances a plane may err by, at first and as the model is tightened."""
_ENOUGH = 1 / 3
"""Of a violation, the part that a cut may leave. Points far from the best need only rough tiles."""
_MORE = 2.5
"""By this factor new prices must show a greater violation, to be worth new tiles."""
_SPLITS = 100
"""For one cut, so that the driver sees its clock in between."""
_MOST_TILES = 2000


class Envelope(Refiner):
    has_expensive_cuts = True

    def __init__(self, cover: Cover, budget: float) -> None:
        need, model = cover.need, cover.model
        self._cover, self._shares = cover, model.pick(need.drivers)
        base, slopes = need.affine()
        whole = model.program().integer[need.drivers]
        self._need = Affine(
            base, slopes, need.probability, budget, *model.range(self._shares), whole
        )
        self._tilings: list[Tiling] = []
        self._planned: Array | None = None
        self._slacks = list(_SLACKS)

    def separate(self, point: Point) -> None:
        prices = self._cover.prices(point)
        if point.restricted:
            self._planned = self._planned if prices is None else prices
        elif sum(map(len, self._tilings)) < _MOST_TILES:
            self._cut(point, prices)

    def tighten(self, point: Point, probe: Probe) -> None:
        size = self._cover.model.size
        while len(self._slacks) > 1 and self._cover.model.size == size:
            del self._slacks[0]
            self.separate(point)

    def _cut(self, point: Point, duals: Array | None) -> None:
        """Add a plane that the point lies beneath, at the first prices that give one."""
        need, level, error = self._need, self._cover.level, self._slacks[0] * point.tolerance
        shares = np.clip(self._shares.at(point.values), need.lower, need.upper)
        for prices, violation in self._candidates(point, shares, duals):
            if violation <= error + point.tolerance:
                continue
            rough = max(error, _ENOUGH * violation)
            intercept, slopes = self._tiling(prices).plane(shares, rough, _SPLITS)
            if intercept + slopes @ shares > prices @ level.at(point.values) + point.tolerance:
                excess = prices @ level - intercept - slopes @ self._shares
                self._cover.model.require(excess / prices.max() >= 0, name="cover cut")
                return

    def _candidates(
        self, point: Point, shares: Array, duals: Array | None
    ) -> list[tuple[Array, float]]:
        """Prices, each with how much too little the point pays for its cover at them.

        Tiles are expensive, so the last prices come first unless a feasible plan's say much more.
        """
        need, level = self._need.at(shares), self._cover.level.at(point.values)
        last = self._tilings[-1].prices if self._tilings else None
        found = [
            (prices, self._need.cheapest(need, prices, point.tolerance / 4) - float(prices @ level))
            for prices in (last, self._planned, duals)
            if prices is not None
        ]
        if last is not None and self._planned is not None:
            (_, violation_at_last), (_, violation_at_planned) = found[:2]
            if violation_at_planned > _MORE * violation_at_last:
                found[:2] = reversed(found[:2])
        return found

    def _tiling(self, prices: Array) -> Tiling:
        known = [tiling for tiling in self._tilings if np.array_equal(tiling.prices, prices)]
        tiling = known[0] if known else Tiling(self._need, prices)
        self._tilings = [*(other for other in self._tilings if other is not tiling), tiling]
        return tiling
