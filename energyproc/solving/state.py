"""What the steps of a search share: the model, its refiners, and the best plan and bound."""

from collections.abc import Callable

import numpy as np
from attrs import evolve

from energyproc._arrays import Array
from energyproc.algebra.program import Program
from energyproc.domain.plans.statement import Statement
from energyproc.lowering.refiner import Point, Refiner
from energyproc.solving.benders import Benders
from energyproc.solving.lowered import Lowered
from energyproc.solving.probe import LinearProbe
from energyproc.solving.progress import Progress
from energyproc.solving.runner import Finished, Runner
from energyproc.solving.verify import Record

ROUNDING = 1e-9
"""A gap this small is the rounding of floating-point numbers."""
MOST_STEPS = 1000
"""Ends a loop whose refiners never stop adding rows. No built-in one comes near it."""
_COARSEST = 0.01
"""Refiners work as if the gap were at most this: coarser cuts save little, and mislead."""
_FINER = 10
"""Refiners err by this many times less than the gap, so that their errors together stay in it."""
_NEARLY = 0.999
"""A bound that closes this much of the gap asked for still proves it after rounding."""
_FINEST_CUTOFF = 1e-5
"""At a finer gap, a cutoff is within solvers' tolerances of the best plan, and gains nothing."""
_FINEST = 1e-13
"""The least precision that doubles can deliver."""


class Search:
    def __init__(
        self,
        problem: Statement,
        runner: Runner,
        gap: float,
        cuts: bool = True,
        progress: Callable[[Progress], object] | None = None,
    ) -> None:
        with runner.timed("lowering"):
            self.lowered = Lowered(problem, cuts)
            runner.check(program := self.lowered.model.program())
        self.model, self.refiners = self.lowered.model, self.lowered.refiners
        self.runner, self.gap = runner, gap
        self.record = Record(problem, runner, progress, self.lowered.scale)
        self.benders = Benders.for_long(program, runner) if self.lowered.context.cuts else None
        self.resolution = max(min(gap, _COARSEST), ROUNDING)
        """The relative error in the objective that matters at present."""
        self.optimum: Point | None = None
        """That of the model with its integers, if the latest such solve got there."""
        self.failure: str | None = None
        """What the backend said, if it failed once there was a plan."""

    @property
    def proved(self) -> bool:
        return self.record.plan is not None and self.record.gap <= max(self.gap, ROUNDING)

    @property
    def has_trial(self) -> bool:
        """Whether a refiner has a promising plan waiting."""
        return any(refiner.has_trial for refiner in self.refiners)

    @property
    def enough(self) -> float:
        """The bound that would prove the best plan. A plan that costs more is of no interest."""
        if self.record.plan is None:
            return np.inf
        cost = self.record.objective
        return cost - _NEARLY * self.gap * max(1, abs(cost))

    def checkpoint(self) -> None:
        """Leave the search, from however deep within it, if there is no reason to go on."""
        if self.proved or self.runner.clock.expired:
            raise Finished

    def separate(self, point: Point) -> bool:
        """Let the refiners add rows. True if any did."""
        return self._consult(self.refiners, lambda refiner: refiner.separate(self.widened(point)))

    def tighten(self, point: Point) -> bool:
        """Let one refiner take a step. That may spare the later ones a far slower step."""
        if self.record.plan is not None and self.gap >= _FINEST_CUTOFF:
            self.record.cutoff = min(self.record.cutoff, self.enough)
        point, probe = self.widened(point), LinearProbe(self.model, self.runner, self.record)
        return any(
            self._consult([refiner], lambda refiner: refiner.tighten(point, probe))
            for refiner in self.refiners
        )

    def sharpen(self) -> bool:
        """Ask the refiners for more precision. False if there is no more to be had."""
        if not self.refiners or self.resolution / _FINER <= _FINEST:
            return False
        self.resolution /= _FINER
        return True

    def offer(self, point: Point) -> float:
        """Verify the plan at a point, and return its true objective."""
        objective = self.record.offer(self.lowered.plan(point.values), point.values)
        self.checkpoint()
        return objective

    def point(self, program: Program, values: Array, duals: Array | None) -> Point:
        return Point(values, duals, self.resolution / _FINER * max(1, abs(program.value(values))))

    def widened(self, point: Point) -> Point:
        """The point with zeros for the variables that were added since."""
        return evolve(
            point, values=np.pad(point.values, (0, self.model.size[1] - len(point.values)))
        )

    def _consult(self, refiners: list[Refiner], step: Callable[[Refiner], None]) -> bool:
        size = self.model.size
        with self.runner.timed("refinement"):
            for refiner in list(refiners):
                step(refiner)
        return self.model.size != size
