"""The search for a proved plan, in three steps: separate, restrict and tighten.

`bounding` solves the model and separates, `hunt` restricts, and this file says when.
"""

from collections.abc import Callable, Iterator
from contextlib import suppress

from energyproc.lowering.refiner import Dear, Point
from energyproc.solving import bounding
from energyproc.solving.heuristic import WIDE, Hunt
from energyproc.solving.runner import Finished
from energyproc.solving.state import MOST_STEPS, Search

_HELPFUL = 0.7
"""Rows are worth another round while a round leaves less than this much of the gap."""
_ROUNDS = 3
"""Of dear cuts between two looks for a plan. On a long model every round is dear enough."""

# The share of the gap that one solve may leave open. The refiners need the rest.
_WITH_CUTS = 0.3
_TIGHTENED = 0.7
"""The model is then nearly exact, and each solve dear."""
_EXACT = 0.99
"""There are no refiners, and only rounding needs room."""


def run(search: Search) -> None:
    """Work until the gap is proved, the time is up, or nothing more can be done."""
    hunt = Hunt(search)
    with suppress(Finished):
        if search.refiners and search.lowered.context.cuts:
            _relax(search, hunt)
            bounding.try_cases(search)
        _close(search, hunt)


def _relax(search: Search, hunt: Hunt) -> None:
    """Cuts on linear relaxations, which are cheap, while they help."""
    for _ in range(MOST_STEPS):
        helped = _watch(search)
        point = bounding.solve_relaxed(search, _WITH_CUTS)
        point = _follow(
            search, point, bounding.separate_relaxed(search, point, _WITH_CUTS), hunt.glance
        )
        if search.record.gap > WIDE:
            hunt.forget()
        if not helped(_HELPFUL) or bounding.would_repeat(search, point):
            return


def _close(search: Search, hunt: Hunt) -> None:
    """Integer solves, with cuts while they help, and then whatever makes the model more exact."""
    share = _WITH_CUTS if search.refiners else _EXACT
    for _ in range(MOST_STEPS):
        helped, size = _watch(search), search.model.size
        point, is_proved = bounding.solve_whole(search, share)
        point = _follow(search, point, bounding.separate_fixed(search, point), hunt.pursue)
        if helped(_HELPFUL):
            continue
        if search.tighten(point):
            share = _TIGHTENED
        elif not is_proved:  # the backend can do no more, unless the new rows let it
            if not helped(1):
                return
        elif search.model.size == size:
            if not search.sharpen():
                return
            hunt.forget()


def _follow(
    search: Search, point: Point, rounds: Iterator[Point], look: Callable[[Point], None]
) -> Point:
    """Look for a plan before and after some rounds of cuts, and between them if they are dear."""
    is_dear = any(isinstance(refiner, Dear) for refiner in search.refiners)
    look(point)
    for count, point in enumerate(rounds, 1):
        if search.benders or (is_dear and count % _ROUNDS == 0):
            look(point)
    look(point)
    return point


def _watch(search: Search) -> Callable[[float], bool]:
    """A test of whether, from now on, rows were added and the gap fell below a part of itself."""
    record, size = search.record, search.model.size
    before = record.objective - record.bound
    return lambda part: (
        search.model.size != size and record.objective - record.bound < part * before
    )
