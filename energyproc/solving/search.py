"""The loop that alternates solves with the refiners' additions, until the gap is proved.

The model is always a relaxation, so its optimum is a bound. Plans come from trial solves with the
integers fixed and the refiners' restrictions added, and count only once they are verified.
"""

import logging
from collections.abc import Callable
from typing import TYPE_CHECKING

import numpy as np
from attrs import evolve

from energyproc._arrays import Array
from energyproc.algebra.expr import Relation
from energyproc.algebra.program import Program
from energyproc.lowering.refiner import Point, Refiner
from energyproc.solvers.base import Result
from energyproc.solving.benders import Benders
from energyproc.solving.exact import solve_exactly
from energyproc.solving.lowered import Lowered
from energyproc.solving.probe import LinearProbe
from energyproc.solving.runner import Finished, Runner
from energyproc.solving.solution import Progress
from energyproc.solving.verify import Record

if TYPE_CHECKING:
    from energyproc.problem import Problem

log = logging.getLogger(__name__)

ROUNDING = 1e-9
"""A gap this small is the rounding of floating-point numbers."""
_WIDE = 0.02
"""At a gap this wide, the model is no guide to the integers of a good plan."""
_FINEST = 1e-13
"""The least tolerance, relative to the objective, that refiners are asked for."""
_EARLY_CUTS = 8
_MOST_CUTS = _MOST_ROUNDS = 1000


class NoOptimum(Exception):
    """The model, as it stands, is infeasible or unbounded."""


class Search:
    def __init__(
        self,
        problem: "Problem",
        runner: Runner,
        gap: float,
        cuts: bool = True,
        progress: Callable[[Progress], object] | None = None,
    ) -> None:
        with runner.timed("lowering"):
            self.lowered = Lowered(problem, cuts)
            runner.check(self.lowered.model.program())
        self.model, self.runner, self.gap = self.lowered.model, runner, gap
        self.record = Record(problem, runner, progress)
        self._precision = max(min(gap, 0.01) / 10, ROUNDING / 10)
        cuts = self.lowered.context.cuts
        self._relaxed = cuts and bool(self.lowered.refiners)
        self._benders = Benders.for_long(self.model.program(), runner) if cuts else None
        # The part of the gap that one solve may leave open; the refiners need the rest.
        self._share = 0.3 if self.lowered.refiners else 0.99
        self._tried: set[bytes] = set()

    @property
    def proved(self) -> bool:
        return self.record.plan is not None and self.record.gap <= max(self.gap, ROUNDING)

    def run(self) -> None:
        """Work until the gap is proved, the time is up, or nothing more can be done."""
        try:
            for _ in range(_MOST_ROUNDS):
                if not self._round():
                    return
        except Finished:
            return

    def separate(self, point: Point) -> bool:
        """Let the refiners add rows. True if any did."""
        point = evolve(point, values=self._padded(point))
        return self._consult(self.lowered.refiners, lambda refiner: refiner.separate(point))

    def tighten(self, point: Point) -> bool:
        """Let one refiner take a step. That may spare the later ones a far dearer step."""
        probe, point = (
            LinearProbe(self.model, self.runner, self.record),
            evolve(point, values=self._padded(point)),
        )
        return any(
            self._consult([refiner], lambda refiner: refiner.tighten(point, probe))
            for refiner in self.lowered.refiners
        )

    def _consult(self, refiners: list[Refiner], step: Callable[[Refiner], None]) -> bool:
        size = self.model.size
        with self.runner.timed("refinement"):
            for refiner in list(refiners):
                step(refiner)
        return self.model.size != size

    def _round(self) -> bool:
        """Solve the model once, make what can be made of the answer, and say whether to go on."""
        before, size = self.record.objective - self.record.bound, self.model.size
        point, stopped = self._master()
        self._improve(point)
        self._checkpoint()
        point = self._converge(point)
        self._improve(point)
        self._checkpoint()
        log.debug(
            "Model %s, bound %s, best %s", self.model.size, self.record.bound, self.record.objective
        )

        after, grew = self.record.objective - self.record.bound, self.model.size != size
        if self._relaxed:
            self._relaxed = grew and after < 0.7 * before and not self._is_settled(point)
            if self.record.gap > _WIDE:
                self._tried.clear()
            return True
        if grew and after < 0.7 * before:
            return True
        if self.tighten(point):
            self._share = 0.7
            return True
        if stopped:  # the backend can prove no more
            return grew and after < before
        if not grew and self.lowered.refiners and self._precision > _FINEST:
            self._precision /= 10
            self._tried.clear()
            return True
        return grew

    def _is_settled(self, point: Point) -> bool:
        """Whether another linear solve would only repeat a point."""
        return bool(self.model.program().excess(self._padded(point)).max(initial=0) < 1e-7)

    def _checkpoint(self) -> None:
        if self.proved or self.runner.clock.expired:
            raise Finished

    def _solve(self, program: Program) -> Result:
        """The whole model, with the integers relaxed or not."""
        gap = min(self._share * self.gap, 10 * self._precision)
        cost = self.record.objective
        enough = cost - 0.999 * self.gap * max(1, abs(cost)) if self.record.plan else np.inf
        rough = 1 if self._relaxed and self.record.plan is None else gap  # a first plan, quickly
        if self._benders and (result := self._benders.solve(program, self._relaxed, rough, enough)):
            return result
        self._benders = None
        return solve_exactly(program.relaxed() if self._relaxed else program, self.runner, gap)

    def _master(self) -> tuple[Point, bool]:
        program = self.model.program()
        result = self._solve(program)
        if result.status not in ("optimal", "stopped"):
            raise NoOptimum
        self.record.prove(result.bound)
        if result.values is None:
            raise Finished
        point = self._point(result, program)
        if self._is_whole(program, point.values):
            self.record.offer(self.lowered.plan(point.values), point.values)
        self._checkpoint()
        return point, result.status == "stopped"

    def _converge(self, point: Point) -> Point:
        """Add violated rows over linear solves, with the integers relaxed or as they are."""
        for _ in range(_MOST_CUTS):
            if not self.separate(point):
                break
            program = self.model.program()
            if self._relaxed:
                result = self._solve(program)
                self.record.prove(result.bound)
            else:
                result = self.runner.solve(program.fixed(self._padded(point)))
            self._checkpoint()
            if result.status != "optimal":
                break
            point, previous = self._point(result, program), point
            if np.array_equal(point.values, previous.values):
                break
        return point

    def _improve(self, point: Point) -> None:
        """Look for a plan near a point, and then near that plan, while it helps."""
        while True:
            before = self.record.objective
            self._try(point)
            if self.record.values is None or self.record.objective >= before - point.tolerance:
                return
            point = evolve(point, values=self.record.values, restricted=True)

    def _try(self, point: Point) -> None:
        point = evolve(point, values=self._padded(point))
        with self.runner.timed("refinement"):
            rows = [row for refiner in self.lowered.refiners for row in refiner.restrict(point)]
        integers = np.round(point.values[self.model.program().integer])
        key = b"".join(array.tobytes() for array in (integers, *(r.expr.constant for r in rows)))
        if not self.lowered.refiners or key in self._tried:
            return
        self._tried.add(key)
        settled = self._settle(point.values, rows)
        if self._should_adapt(bool(rows), settled):
            result = solve_exactly(self.model.program().requiring(rows), self.runner, self.gap)
            if result.values is not None:
                self._settle(result.values, rows)

    def _should_adapt(self, restricted: bool, settled: bool) -> bool:
        """Whether to spend an integer solve on fitting the integers to the restrictions."""
        if self.record.plan is None:
            return not (self._benders and self._relaxed)
        is_poor = not settled or self.record.gap > _WIDE
        return restricted and is_poor and not (self._relaxed or self._benders)

    def _settle(self, integers: Array, rows: list[Relation]) -> bool:
        """With the integers fixed, add rows until a plan passes. False if there is none."""
        previous = np.zeros(0)
        for step in range(_MOST_CUTS):
            if self._relaxed and step >= _EARLY_CUTS and self.record.plan is not None:
                break  # rounded integers do not deserve more
            program = self.model.program()
            integers = np.pad(integers, (0, len(program.lower) - len(integers)))
            trial = program.requiring(rows).fixed(integers)
            result = self.runner.solve(trial, overtime=step == 0 and not self._relaxed)
            if result.status != "optimal":
                return result.status == "stopped"
            point = self._point(result, program, restricted=bool(rows))
            if np.array_equal(point.values, previous):
                break
            previous, claimed = point.values, program.value(point.values)
            real = self.record.offer(self.lowered.plan(point.values), point.values)
            self._checkpoint()
            if self.separate(point) and claimed < self.record.objective - 2 * point.tolerance:
                continue
            if min(real, self.record.objective) <= claimed + 2 * point.tolerance:
                break
            finer = (evolve(point, tolerance=point.tolerance / 10**i) for i in range(1, 10))
            if not any(map(self.separate, finer)):
                break
        return True

    def _point(self, result: Result, program: Program, restricted: bool = False) -> Point:
        assert result.values is not None
        tolerance = self._precision * max(1, abs(program.value(result.values)))
        return Point(result.values, result.duals, tolerance, restricted)

    def _padded(self, point: Point) -> Array:
        return np.pad(point.values, (0, self.model.size[1] - len(point.values)))

    @staticmethod
    def _is_whole(program: Program, values: Array) -> bool:
        return bool((values[program.integer] == np.round(values[program.integer])).all())
