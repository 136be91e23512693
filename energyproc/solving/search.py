"""The search for a proved plan.

The model starts as a relaxation, with rows held back by refiners. Solving it gives a bound; the
rows that its optimum violates are added as cuts; and a primal heuristic looks for a feasible plan
near that optimum. The search ends, from wherever it is, once the best plan is within the gap of the
bound or the time is up: `Search.checkpoint` then raises `Finished`.
"""

from collections.abc import Callable, Iterator
from contextlib import suppress

from energyproc.lowering.refiner import Point
from energyproc.solving import bounding
from energyproc.solving.heuristic import WIDE_GAP, PrimalHeuristic
from energyproc.solving.runner import Finished
from energyproc.solving.state import MOST_STEPS, Search

_GOOD_PROGRESS = 0.7
"""Cuts are worth another round while a round leaves less than this much of the gap."""
_ROUNDS_BETWEEN_LOOKS = 3
"""Of expensive cuts, between two looks for a plan. On a long model every round is expensive."""

# The share of the gap that one solve may leave open. The refiners need the rest.
_SHARE_WITH_CUTS = 0.3
_SHARE_ONCE_TIGHTENED = 0.7
"""The model is then nearly exact, and each solve expensive."""
_SHARE_IF_EXACT = 0.99
"""There are no refiners, and only rounding needs room."""


def run(search: Search) -> None:
    """Work until the gap is proved, the time is up, or nothing more can be done."""
    heuristic = PrimalHeuristic(search)
    with suppress(Finished):
        if search.refiners and search.lowered.context.cuts:
            relaxed_optimum = _cut_relaxations(search, heuristic)
            bounding.try_cases(search, relaxed_optimum)
        _close_gap(search, heuristic)


def _cut_relaxations(search: Search, heuristic: PrimalHeuristic) -> Point:
    """Add cuts on linear relaxations, which are cheap to solve, while they help."""
    for _ in range(MOST_STEPS):
        this_round = _Round(search)
        point = bounding.solve_relaxed(search, _SHARE_WITH_CUTS)
        later_points = bounding.separate_relaxed(search, point, _SHARE_WITH_CUTS)
        point = _look_for_plans(search, point, later_points, heuristic.look_briefly)
        if search.record.gap > WIDE_GAP:
            heuristic.forget_trials()
        if not this_round.made_good_progress() or bounding.would_repeat(search, point):
            break
    return point


def _close_gap(search: Search, heuristic: PrimalHeuristic) -> None:
    """Solve with integers, and add cuts while they help. Then make the model more exact."""
    share = _SHARE_WITH_CUTS if search.refiners else _SHARE_IF_EXACT
    for _ in range(MOST_STEPS):
        this_round = _Round(search)
        point, backend_finished = bounding.solve_whole(search, share)
        later_points = bounding.separate_fixed(search, point)
        point = _look_for_plans(search, point, later_points, heuristic.look_thoroughly)

        if this_round.made_good_progress():
            continue
        heuristic.try_other_integers(point)  # far cheaper than a more exact model
        if search.tighten(point):
            share = _SHARE_ONCE_TIGHTENED
        elif not backend_finished:  # it can do no more, unless the new rows let it
            if not this_round.made_any_progress():
                return
        elif not this_round.changed_model():
            if not search.sharpen():
                return
            heuristic.forget_trials()


def _look_for_plans(
    search: Search, point: Point, later_points: Iterator[Point], look: Callable[[Point], None]
) -> Point:
    """Run some rounds of cuts, each of which gives a point, and return the last point.

    A plan is looked for before and after them. Where cuts are expensive it is also looked for in
    between, since a good plan ends them sooner.
    """
    has_expensive_cuts = any(refiner.has_expensive_cuts for refiner in search.refiners)
    look(point)
    for count, point in enumerate(later_points, 1):
        is_due = has_expensive_cuts and count % _ROUNDS_BETWEEN_LOOKS == 0
        if search.benders or is_due or search.has_trial:
            look(point)
    look(point)
    return point


class _Round:
    """What a search has achieved since this object was made."""

    def __init__(self, search: Search) -> None:
        self._search = search
        self._size_before = search.model.size
        self._gap_before = self._gap()

    def changed_model(self) -> bool:
        return self._search.model.size != self._size_before

    def made_any_progress(self) -> bool:
        """Whether rows were added, and the gap fell."""
        return self.changed_model() and self._gap() < self._gap_before

    def made_good_progress(self) -> bool:
        """Whether rows were added, and the gap fell by enough to go on in the same way."""
        return self.changed_model() and self._gap() < _GOOD_PROGRESS * self._gap_before

    def _gap(self) -> float:
        return self._search.record.objective - self._search.record.bound
