"""A quantity's draws by cell, joined with a library of shapes."""

import numpy as np
from attrs import field, frozen

from energyproc._arrays import Array, Index, read_only
from energyproc.domain.intervals import trace
from energyproc.domain.intervals.shapes import Library
from energyproc.domain.intervals.trace import Trace
from energyproc.domain.time.steps import Steps
from energyproc.domain.value import Value


@frozen(eq=False, repr=False)
class Pattern(Value):
    """An interval's value is its cell's level times `ratio`, plus `swing`.

    A pure ratio is the quick case: signs are then known from the library alone. A swing serves
    cells whose level is near zero, and is `None` if there are none.
    """

    steps: Steps
    ratio: Array = field(converter=read_only)
    swing: Array | None

    @classmethod
    def of(cls, steps: Steps, swings: Array, usual: Array, is_steady: Array) -> "Pattern":
        """From differences to a `usual` level, which scale with the level in the steady cells."""
        steady = is_steady.ravel()[steps.cell]
        ratio = 1 + np.divide(swings, usual, out=np.zeros_like(swings), where=steady & (usual != 0))
        return cls(steps, ratio, None if steady.all() else np.where(steady, 0, swings))

    def after(self, facts: Array, steps: Steps) -> "Pattern":
        """Over a longer horizon, whose first intervals hold known values at a level of 1."""

        def joined(first: Array, rest: Array) -> Array:
            return np.hstack([np.broadcast_to(first, (len(rest), len(first))), rest])

        swing = None if self.swing is None else joined(0 * facts, self.swing)
        return Pattern(steps, joined(facts, self.ratio), swing)

    def means(self, pick: Index) -> tuple[Array, Array]:
        """The mean ratio in each scenario's cells, and the mean swing by cell over all of them."""
        count = np.maximum(self.steps.count, 1)
        uses = np.bincount(pick, minlength=len(self.ratio))
        swing = np.zeros(len(self.steps)) if self.swing is None else uses @ self.swing / len(pick)
        return (self.steps.by_cell(self.ratio) / count)[pick], self.steps.by_cell(swing) / count

    def trace(self, levels: Array, pick: Index) -> Trace:
        """The values by interval, from levels by (scenario, period, block) and a shape for each.

        The levels of the first months may be left out, if those months hold what happened.
        """
        known = np.ones((len(levels), len(self.steps.count) - levels.shape[1], levels.shape[2]))
        values = trace.shaped(self.steps, Library(self.ratio, pick)) * np.hstack([known, levels])
        if self.swing is None:
            return values
        return values + trace.shaped(self.steps, Library(self.swing, pick))
