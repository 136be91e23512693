"""Cuts placed where a smooth descent ends.

With a settlement in many cells, each tangent at a linear optimum mends little, and the next optimum
lies far away. The descent finds the weights on the scenarios at the true optimum. With those fixed,
the cells are independent, so a few tangents in each prove nearly all of the bound.
"""

from collections.abc import Iterable, Sequence

import numpy as np

from energyproc._arrays import Array, Mask
from energyproc.algebra.expr import Relation
from energyproc.algebra.model import Model
from energyproc.lowering.cost import ConvexTerm, OuterApproximation
from energyproc.lowering.descent.surrogate import Surrogate
from energyproc.lowering.refiner import Point, Refiner

_PATIENCE, _MOST_PATIENCE = 2, 12
_GAPS_PER_CUT = 6000
"""A measure gets `_PATIENCE` plain cuts before a descent, and one more for each so many gaps.

A problem with few decisions needs no descent, and the more gaps there are, the more one costs.
"""
_MOST_DESCENTS = 4
_MOST_GAPS, _MOST_VARIABLES = 3_000_000, 2500
"""Beyond these, a descent takes too long."""
_LEEWAY = 1e-3
"""Of its size, by how much a variable may leave the descent's value in the trial there."""


class Descent(Refiner):
    """It serves all the convex terms of a model, which it finds among the model's refiners."""

    def __init__(self, model: Model, refiners: Sequence[Refiner]) -> None:
        self._model, self._refiners = model, refiners
        self._cuts_at_last_descent = 0
        self._has_new_minimum = False
        self._untried_minimum: dict[bytes, Array | None] = {}
        """For each choice of binaries that was descended on, its end, until that is tried."""

    @property
    def has_trial(self) -> bool:
        return self._has_new_minimum

    def separate(self, point: Point) -> None:
        terms = self._terms()
        cuts = max(term.cuts for term in terms)
        gaps = max(term.cost.gap_count for term in terms)
        patience = min(_PATIENCE + gaps / _GAPS_PER_CUT, _MOST_PATIENCE)
        if (
            cuts - self._cuts_at_last_descent < patience
            or len(self._untried_minimum) >= _MOST_DESCENTS
        ):
            return
        is_binary = self._binaries()
        values = point.values.copy()
        values[is_binary] = np.ceil(values[is_binary] - 1e-6)
        if (choice := self._choice(values)) in self._untried_minimum or not self._can_descend(
            terms
        ):
            return
        minimum = Surrogate(self._model, terms, values, is_binary).descend()
        self._untried_minimum[choice] = minimum.values
        self._cuts_at_last_descent, self._has_new_minimum = cuts, True
        for term, (weights, intercept) in zip(terms, minimum.planes, strict=True):
            term.anchor(weights, intercept, minimum.values)

    def restrict(self, point: Point) -> Iterable[Relation]:
        self._has_new_minimum = False
        choice = self._choice(point.values)
        if (end := self._untried_minimum.get(choice)) is None:
            return []
        self._untried_minimum[choice] = None
        terms = self._terms()
        places = np.unique(np.concatenate([term.cost.varying_with() for term in terms]))
        places = places[~self._model.program().integer[places]]
        variables, leeway = self._model.pick(places), _LEEWAY * np.abs(end[places]) + 1e-6
        return [variables >= end[places] - leeway, variables <= end[places] + leeway]

    def _terms(self) -> list[ConvexTerm]:
        return [
            each.convex_term() for each in self._refiners if isinstance(each, OuterApproximation)
        ]

    def _choice(self, values: Array) -> bytes:
        """The binaries that are 1, as a key."""
        return np.flatnonzero(self._binaries() & (values > 0.5)).tobytes()

    def _binaries(self) -> Mask:
        program = self._model.program()
        return program.integer & (program.upper - program.lower <= 1)

    def _can_descend(self, terms: Sequence[ConvexTerm]) -> bool:
        gaps = [term.cost.gap_count for term in terms]
        held_up = sum(len(term.variables) for term in terms)
        return 0 < sum(gaps) <= _MOST_GAPS and self._model.size[1] - held_up <= _MOST_VARIABLES
