"""The primal heuristic: trial solves with the integers fixed and the refiners' restrictions.

What a trial finds counts only once it is verified.
"""

from collections.abc import Callable

import numpy as np
from attrs import evolve

from energyproc.algebra.expr import Relation
from energyproc.lowering.refiner import Point
from energyproc.solving.exact import solve_exactly
from energyproc.solving.state import MOST_STEPS, Search

WIDE_GAP = 0.02
"""At a gap this wide, the model is no guide to the integers of a good plan."""
_FEW_SOLVES = 8
"""The solves that rounded integers deserve, once there is a plan: most roundings are poor."""
_DIGITS = 9
"""By how many digits the tolerance may shrink, for rows that explain a plan's true cost."""

Rows = list[Relation]


class PrimalHeuristic:
    """Remembers its trials, so that none is made twice."""

    def __init__(self, search: Search) -> None:
        self._search, self._record = search, search.record
        self._tried: set[bytes] = set()
        self._has_tried_others = False

    def look_briefly(self, point: Point) -> None:
        """Look briefly near a relaxed point, with its integers rounded."""
        self._descend(point, self._try_rounded)

    def look_thoroughly(self, point: Point) -> None:
        """Look as long as it takes near a point whose integers are whole."""
        self._descend(point, self._try_whole)

    def try_other_integers(self, point: Point) -> None:
        """Fit the integers anew, once. A relaxed optimum may leave unsigned what a plan needs."""
        if self._has_tried_others or self._search.benders:
            return
        self._has_tried_others = True
        # The point's duals belong to its own integers. Without them, refiners use the best plan's.
        search, point, before = self._search, evolve(point, duals=None), np.inf
        self.forget_trials()
        while self._record.objective < before - point.tolerance:
            before, point = self._record.objective, search.widened(point)
            if rows := self._new_restrictions(point):
                self._refit(point, rows, _FEW_SOLVES)
            search.checkpoint()

    def forget_trials(self) -> None:
        """Allow old trials again, as they may now end differently."""
        self._tried.clear()

    def _descend(self, point: Point, attempt: Callable[[Point, Rows], None]) -> None:
        """Try near a point, and then near the plan that it gave, while that helps."""
        while self._search.refiners:
            before, point = self._record.objective, self._search.widened(point)
            if (rows := self._new_restrictions(point)) is not None:
                attempt(point, rows)
            if self._record.values is None or self._record.objective >= before - point.tolerance:
                break
            point = evolve(point, values=self._record.values, restricted=True)
        self._search.checkpoint()

    def _new_restrictions(self, point: Point) -> Rows | None:
        with self._search.runner.timed("refinement"):
            rows = [row for refiner in self._search.refiners for row in refiner.restrict(point)]
        integers = np.round(point.values[self._search.model.program().integer])
        key = b"".join(array.tobytes() for array in (integers, *(r.expr.constant for r in rows)))
        if key in self._tried:
            return None
        self._tried.add(key)
        return rows

    def _try_rounded(self, point: Point, rows: Rows) -> None:
        self._settle(point, rows, _FEW_SOLVES)
        # On a long model an integer solve costs more than the rest of the relaxation.
        if self._record.plan is None and not self._search.benders:
            self._refit(point, rows, _FEW_SOLVES)

    def _try_whole(self, point: Point, rows: Rows) -> None:
        is_poor = not self._settle(point, rows, MOST_STEPS) or self._record.gap > WIDE_GAP
        if self._record.plan is None or (is_poor and rows and not self._search.benders):
            self._refit(point, rows, MOST_STEPS)

    def _refit(self, point: Point, rows: Rows, steps: int) -> None:
        """Spend an integer solve on fitting the integers to the restrictions."""
        search = self._search
        result = solve_exactly(search.model.program().requiring(rows), search.runner, search.gap)
        if result.values is not None:
            self._settle(evolve(point, values=result.values), rows, steps)

    def _settle(self, integers: Point, rows: Rows, steps: int) -> bool:
        """With the integers fixed, add rows until a plan passes. False if there is none."""
        search, previous = self._search, np.zeros(0)
        for step in range(MOST_STEPS):
            has_better_use = step >= steps or (step > 0 and search.has_trial)
            if has_better_use and self._record.plan is not None:
                break
            program = search.model.program()
            trial = program.requiring(rows).fixed(search.widened(integers).values)
            # Whole integers took long to find, and are worth finishing past the time limit.
            result = search.runner.solve(trial, overtime=step == 0 and steps > _FEW_SOLVES)
            if result.status != "optimal" or result.values is None:
                return result.status == "stopped"
            if np.array_equal(result.values, previous):
                break
            previous = result.values
            point = evolve(search.point(program, previous, result.duals), restricted=bool(rows))
            if not self._learn(point, program.value(previous)):
                break
        return True

    def _learn(self, point: Point, claimed: float) -> bool:
        """Offer a trial's plan and add rows from it. True if another solve could do better."""
        search, noise = self._search, 2 * point.tolerance  # the trial's, and the best plan's
        real = search.offer(point)
        if search.separate(point) and claimed < self._record.objective - noise:
            return True
        if min(real, self._record.objective) <= claimed + noise:
            return False
        finer = (evolve(point, tolerance=point.tolerance / 10**i) for i in range(1, _DIGITS + 1))
        return any(map(search.separate, finer))
