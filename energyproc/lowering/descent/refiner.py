"""Cuts placed where a smooth descent ends.

With a settlement in many cells, each tangent at a linear optimum mends little, and the next optimum
lies far away. The descent finds the weights on the scenarios at the true optimum. With those fixed,
the cells are independent, so a few tangents in each prove nearly all of the bound.
"""

from collections.abc import Iterable, Sequence

import numpy as np

from energyproc._arrays import Array
from energyproc.algebra.expr import Relation
from energyproc.algebra.model import Model
from energyproc.lowering.cost import Approaching, ConvexTerm
from energyproc.lowering.descent.surrogate import Surrogate
from energyproc.lowering.refiner import Point, Refiner

_PATIENCE = 6
"""Rounds of plain cuts before a descent, which a problem with few decisions does not need."""
_MOST_DESCENTS = 4
_MOST_GAPS, _MOST_VARIABLES = 3_000_000, 2500
"""Beyond these, a descent takes too long."""
_LEEWAY = 1e-3
"""Of its size, by how much a variable may leave the descent's value in the trial there."""


class Descent(Refiner):
    """It serves all the convex terms of a model, which it finds among the model's refiners."""

    def __init__(self, model: Model, refiners: Sequence[Refiner]) -> None:
        self._model, self._refiners = model, refiners
        self._rounds = 0
        self._untried: dict[bytes, Array | None] = {}
        """For each choice of binaries that was descended on, its end, until that is tried."""

    def separate(self, point: Point) -> None:
        self._rounds += 1
        if self._rounds < _PATIENCE or len(self._untried) >= _MOST_DESCENTS:
            return
        program = self._model.program()
        is_binary = program.integer & (program.upper - program.lower <= 1)
        values = np.pad(point.values, (0, len(is_binary) - len(point.values)))
        values[is_binary] = np.ceil(values[is_binary] - 1e-6)
        terms = self._terms()
        if (choice := self._choice(values)) in self._untried or not self._can_descend(terms):
            return
        bottom = Surrogate(self._model, terms, values, is_binary).descend()
        self._rounds, self._untried[choice] = 0, bottom.values
        for term, (weights, intercept) in zip(terms, bottom.planes, strict=True):
            term.anchor(weights, intercept, bottom.values)

    def restrict(self, point: Point) -> Iterable[Relation]:
        choice = self._choice(point.values)
        if (end := self._untried.get(choice)) is None:
            return []
        self._untried[choice] = None
        terms = self._terms()
        places = np.unique(np.concatenate([term.cost.varying_with() for term in terms]))
        places = places[~self._model.program().integer[places]]
        variables, leeway = self._model.pick(places), _LEEWAY * np.abs(end[places]) + 1e-6
        return [variables >= end[places] - leeway, variables <= end[places] + leeway]

    def _terms(self) -> list[ConvexTerm]:
        return [each.convex_term() for each in self._refiners if isinstance(each, Approaching)]

    def _choice(self, values: Array) -> bytes:
        program = self._model.program()
        is_binary = program.integer & (program.upper - program.lower <= 1)
        return np.flatnonzero(is_binary[: len(values)] & (values > 0.5)).tobytes()

    def _can_descend(self, terms: Sequence[ConvexTerm]) -> bool:
        gaps = [term.cost.gap_count for term in terms]
        held_up = sum(len(term.variables) for term in terms)
        return 0 < sum(gaps) <= _MOST_GAPS and self._model.size[1] - held_up <= _MOST_VARIABLES
