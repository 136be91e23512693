"""Planes beneath the price of the cheapest cover, as a function of a few shares.

Over a small tile of shares, the highest needs of a cell move nearly in step. Their common slope is
kept, and what each does apart from it is rounded down. That leaves a fixed demand to bound.
"""

from itertools import product

import numpy as np
from attrs import frozen

from energyproc._arrays import Array, Mask
from energyproc.lowering.chance import closure
from energyproc.lowering.chance.chains import Chains

_LEADING = 1 / 6
"""The part of the budget whose scenarios, the highest in a cell, give it its slope."""


@frozen(eq=False)
class Affine:
    """A need of `base` plus `slopes` times shares, by scenario and cell, and the shares' range."""

    base: Array
    slopes: Array
    probability: Array
    budget: float
    lower: Array
    upper: Array
    is_whole: Mask

    def at(self, shares: Array) -> Array:
        return self.base + np.tensordot(shares, self.slopes, 1)

    def cheapest(self, need: Array, prices: Array, tolerance: float) -> float:
        """A lower bound on the price of covering a need."""
        chains = Chains.of(need, self.probability, self.budget)
        return closure.relax(chains, prices, tolerance).bound


@frozen(eq=False)
class _Tile:
    """At each corner a price, such that the plane through them lies beneath the true one."""

    corners: Array
    prices: Array
    errors: Array
    """About how far beneath, for the width in each share."""


class Tiling:
    """Tiles that cover the range of shares, for one set of prices. They shrink where it matters."""

    def __init__(self, need: Affine, prices: Array) -> None:
        self._need, self.prices = need, prices
        self._tiles = [self._tile(need.lower, need.upper)]

    def __len__(self) -> int:
        return len(self._tiles)

    def plane(self, shares: Array, error: float, splits: int) -> tuple[float, Array]:
        """The intercept and slopes of the highest plane at `shares` that is beneath every tile.

        Tiles that hold it down are split, some number of times at most, until within `error`.
        """
        while True:
            corners = np.array([tile.corners for tile in self._tiles])
            prices = np.array([tile.prices for tile in self._tiles])
            slopes = _steepest(corners - shares, prices)
            heights = (prices - corners @ slopes).min(axis=1)
            touching = np.flatnonzero(heights <= heights.min() + error / 100)
            rough = [self._tiles[i] for i in touching if self._tiles[i].errors.sum() > error]
            if not rough or splits <= 0:
                return float(heights.min()), slopes
            for tile in rough[:splits]:
                self._split(tile)
            splits -= len(rough)

    def _split(self, tile: _Tile) -> None:
        lower, upper = tile.corners[0], tile.corners[-1]
        side = np.arange(len(lower)) == tile.errors.argmax()
        whole = self._need.is_whole
        middle = np.where(whole, (lower + upper) // 2, (lower + upper) / 2)
        self._tiles.remove(tile)
        self._tiles.append(self._tile(lower, np.where(side, middle, upper)))
        self._tiles.append(self._tile(np.where(side, middle + whole, lower), upper))

    def _tile(self, lower: Array, upper: Array) -> _Tile:
        need, centre, reach = self._need, (lower + upper) / 2, (upper - lower) / 2
        central = need.at(centre)
        count = int(_LEADING * need.budget * len(central))
        leading = np.argpartition(-central, count, axis=0)[None, : count + 1]
        common = np.median(np.take_along_axis(need.slopes, leading, 1), axis=1)
        apart = np.abs(need.slopes - common[:, None])
        errors = np.take_along_axis(apart, leading, 1).mean(axis=1) @ self.prices * reach
        lowered = central - np.tensordot(reach, apart, 1)
        least = need.cheapest(lowered, self.prices, errors.sum() / 5)
        corners = np.array(list(product(*zip(lower, upper, strict=True))))
        return _Tile(corners, least + (corners - centre) @ (common @ self.prices), errors)


def _steepest(corners: Array, prices: Array) -> Array:
    """The slopes of the plane beneath some points that is highest at the origin."""
    from scipy.optimize import linprog

    rows = np.column_stack([np.ones(prices.size), corners.reshape(prices.size, -1)])
    height = np.eye(rows.shape[1])[0]
    found = linprog(-height, rows, (prices - prices.min()).ravel(), bounds=(None, None))
    return np.asarray(0 * height if found.x is None else found.x)[1:]  # any slopes are valid
