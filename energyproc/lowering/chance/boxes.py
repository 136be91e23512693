"""Chance constraints on uncertain supply, by splitting the range of the shares that drive it.

Within a narrow box of shares the need is nearly fixed, so its least value there can be treated
like a demand. A binary for each box lets the model choose one, and the chosen box is split.
"""

from collections.abc import Callable, Iterable
from typing import Protocol

import numpy as np
from attrs import frozen
from numpy.typing import ArrayLike

from energyproc._arrays import Array
from energyproc.algebra.expr import Expr, Relation
from energyproc.lowering.chance import single
from energyproc.lowering.chance.need import Cover
from energyproc.lowering.refiner import Point, Probe, Refiner

PIECES = 4
MOST_DRIVERS = 4
MOST_BOXES = 400
FEW_ROWS = 200
FEW_SCENARIOS, FEW_GIVEN_UP = 120, 6
"""With so few rows, or so few choices of scenarios, big-M rows solve far sooner than boxes."""


class Rule(Protocol):
    """A chance constraint on a fixed need, in force while one box is chosen."""

    def separate(self, point: Point) -> None: ...

    def tighten(self, point: Point, probe: Probe) -> None: ...

    def meet(self, point: Point, need: Array) -> Array:
        """A cover that satisfies the rule for `need`."""


@frozen(eq=False)
class _Box:
    lower: Array
    upper: Array
    active: Expr
    least: Array
    rule: Rule


class Boxes(Refiner):
    def __init__(
        self, cover: Cover, budgets: ArrayLike, rule: Callable[[Array, Expr], Rule]
    ) -> None:
        self._cover, self._budgets, self._rule = cover, budgets, rule
        self._model, self._need = cover.model, cover.need
        self._shares = self._model.pick(self._need.drivers)
        self._boxes = [self._box(*self._model.range(self._shares), Expr.of(1))]
        self._written = False

    def separate(self, point: Point) -> None:
        if not self._written:
            self._chosen(point).rule.separate(point)

    def restrict(self, point: Point) -> Iterable[Relation]:
        if self._written:
            return []
        cover = self._chosen(point).rule.meet(point, self._need.at(point.values))
        return [self._shares == self._shares.at(point.values), self._cover.level >= cover]

    def tighten(self, point: Point, probe: Probe) -> None:
        if self._written:
            return
        box, size = self._chosen(point), self._model.size
        has_room = self._shares.size <= MOST_DRIVERS and len(self._boxes) < MOST_BOXES
        if has_room and not self._is_small:
            prices = self._cover.prices(point)
            true_cover = box.rule.meet(point, self._need.at(point.values))
            error = true_cover - box.rule.meet(point, box.least)
            if prices is not None and prices @ error > 2 * point.tolerance:
                self._split(box, point)
            else:
                box.rule.tighten(point, probe)
        if self._model.size == size:
            single.big_m(self._cover, self._budgets)
            self._written = True

    @property
    def _is_small(self) -> bool:
        count, budgets = len(self._need.probability), np.asarray(self._budgets)
        is_joint = budgets.ndim == 0
        has_few_choices = is_joint and count <= FEW_SCENARIOS and budgets * count < FEW_GIVEN_UP + 1
        big_m_rows = (self._need.most > self._cover.floor).sum()
        return bool(has_few_choices or big_m_rows <= FEW_ROWS)

    def _chosen(self, point: Point) -> _Box:
        return max(self._boxes, key=lambda box: float(box.active.at(point.values)))

    def _box(self, lower: Array, upper: Array, active: Expr) -> _Box:
        least = self._range(lower, upper)[0]
        return _Box(lower, upper, active, least, self._rule(least, active))

    def _range(self, lower: Array, upper: Array) -> tuple[Array, Array]:
        low, high = (bound.copy() for bound in self._model.bounds())
        low[self._need.drivers], high[self._need.drivers] = lower, upper
        return self._need.range(low, high)

    def _split(self, box: _Box, point: Point) -> None:
        """Cut a box into pieces along the share that leaves its need most open."""
        sides = np.eye(len(box.lower), dtype=bool)
        ranges = (self._range(box.lower, np.where(side, box.upper, box.lower)) for side in sides)
        side = sides[np.argmax([(most - least).sum() for least, most in ranges])]
        edges = np.linspace(box.lower[side], box.upper[side], PIECES + 1).ravel()

        model, share = self._model, self._shares[side].sum()
        low, high = model.range(share)
        piece = model.binary(PIECES, name="box")
        model.require(piece.sum() == box.active, name="one box")
        model.require(share >= low + (edges[:-1] - low) @ piece, name="box")
        model.require(share <= high + (edges[1:] - high) @ piece, name="box")
        self._boxes.remove(box)
        for i in range(PIECES):
            lower, upper = (
                np.where(side, edges[i], box.lower),
                np.where(side, edges[i + 1], box.upper),
            )
            self._boxes.append(self._box(lower, upper, piece[i]))
            self._boxes[-1].rule.separate(point)
