"""How much probability is sure to pass a ceiling, everywhere in a box.

Each scenario's cost is linear in a point `z`. At a box's centre it is over the ceiling by `excess`,
and elsewhere by `excess + change`. It counts fully if no corner can undo its excess.

The other scenarios cannot all be at their best corner at once. For any `peak` above 0, the parabola
`1 - ((excess + change) / peak - 1) ** 2` is at most 1, and at most 0 unless the cost is over the
ceiling. So the sum of such parabolas is a lower bound on the probability that passes. It is a
quadratic in `z` whose terms mostly cancel between scenarios, and its least value in the box is
bounded term by term. The peaks are those of Cantelli's inequality.
"""

from functools import cached_property

import numpy as np
from attrs import frozen

from energyproc._arrays import Array, Index, Mask

_ENTRIES = 200_000
"""Boxes times scenarios that are worked on at once. More would not fit a processor's cache."""


@frozen(eq=False)
class Boxes:
    """Each box's centre and its half widths, (box, axis)."""

    centre: Array
    half: Array

    def __len__(self) -> int:
        return len(self.centre)

    def __getitem__(self, chosen: slice | Mask | Index) -> "Boxes":
        return Boxes(self.centre[chosen], self.half[chosen])

    def halved(self) -> "Boxes":
        """Each cut across its longest axis. Neighbours stay together, as they share scenarios."""
        is_longest = np.arange(self.half.shape[1]) == self.half.argmax(axis=1)[:, None]
        step = is_longest * self.half / 2
        centres = np.stack([self.centre - step, self.centre + step], axis=1)
        return Boxes(centres.reshape(2 * len(self), -1), np.repeat(self.half - step, 2, axis=0))


@frozen(eq=False)
class Costs:
    """Each scenario costs `level + slopes @ z`."""

    level: Array
    slopes: Array
    probability: Array

    def at(self, z: Array) -> Array:
        return np.asarray(self.level + z @ self.slopes.T)

    def dearest(self, points: Array, mass: float) -> "Costs":
        """The scenarios that are among the dearest, by about some probability, at any point."""
        count = min(len(self.level), 10 + int(mass * len(self.level)))
        kept = np.unique(np.argpartition(-self.at(points), count - 1, axis=1)[:, :count])
        return Costs(self.level[kept], self.slopes[kept], self.probability[kept])

    def passing(self, boxes: Boxes, ceiling: Array) -> Array:
        """A probability that is over each box's ceiling, at every point of that box."""
        step = max(8, _ENTRIES // len(self.level))
        parts = [
            self._passing(boxes[first : first + step], ceiling[first : first + step])
            for first in range(0, len(boxes), step)
        ]
        return np.concatenate(parts)

    def _passing(self, boxes: Boxes, ceiling: Array) -> Array:
        excess = np.column_stack([boxes.centre, np.ones(len(boxes)), -ceiling]) @ self._table
        counted = np.flatnonzero(excess.max(axis=0) > 0)
        excess = np.maximum(excess[:, counted], 0)
        slopes, probability = self.slopes[counted], self.probability[counted]
        is_sure = excess > boxes.half @ np.abs(slopes).T

        variance = boxes.half**2 @ (slopes**2).T
        per_peak = ~is_sure * excess / (excess**2 + variance + 1e-300)
        height = excess * per_peak
        constant = (height * (2 - height)) @ probability
        linear = (2 * per_peak * (1 - height)) @ (probability[:, None] * slopes)
        quadratic = per_peak**2 @ self._products[counted]
        first, second = self._pairs
        worst_change = (np.abs(linear) * boxes.half).sum(axis=1)
        worst_change += (np.abs(quadratic) * boxes.half[:, first] * boxes.half[:, second]).sum(1)

        return np.asarray(is_sure @ probability + np.maximum(constant - worst_change, 0))

    @cached_property
    def _table(self) -> Array:
        return np.vstack([self.slopes.T, self.level, np.ones(len(self.level))])

    @cached_property
    def _pairs(self) -> tuple[Index, ...]:
        return np.triu_indices(self.slopes.shape[1])

    @cached_property
    def _products(self) -> Array:
        """Each scenario's part in the quadratic term of each pair of axes."""
        first, second = self._pairs
        products = self.slopes[:, first] * self.slopes[:, second] * np.where(first == second, 1, 2)
        return np.asarray(self.probability[:, None] * products)
