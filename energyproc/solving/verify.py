"""Checking a plan in plain numpy, and keeping the best one that passes."""

from collections.abc import Callable

import attrs
import numpy as np

from energyproc._arrays import Array
from energyproc.domain.checks import owner
from energyproc.domain.plans.plan import Plan
from energyproc.domain.plans.statement import Statement, breaches
from energyproc.errors import BackendError
from energyproc.solvers.base import solver_log
from energyproc.solving.progress import Progress, relative_gap
from energyproc.solving.runner import Runner

_NOISE = 1e-6
"""By how much, relatively, a bound may pass a plan's cost through solvers' tolerances."""


class Record:
    """The best verified plan and the best bound so far, in the model's units: times `scale`."""

    def __init__(
        self,
        problem: Statement,
        runner: Runner,
        progress: Callable[[Progress], object] | None,
        scale: float,
    ) -> None:
        self._problem, self._runner, self._progress = problem, runner, progress
        self.scale = scale
        self.plan: Plan | None = None
        self.values: Array | None = None
        self.objective, self.bound = np.inf, -np.inf
        self.cutoff = np.inf
        """The model may have lost the plans that cost more, so no bound counts beyond it."""
        self.rejection: str | None = None

    @property
    def gap(self) -> float:
        return relative_gap(self.objective, self.bound)

    def check(self, plan: Plan) -> float:
        """A plan's true objective; infinite if it breaks anything."""
        with self._runner.timed("verification"):
            outcome = self._problem.evaluate(plan)
            for component, sentence in breaches(self._problem, outcome):
                self.rejection = f'{owner(component)} says: "{sentence}"'
                return np.inf
            return self.scale * outcome.risk(self._problem.risk)

    def offer(self, plan: Plan, values: Array) -> float:
        """Keep a plan if it passes and is the best yet. Returns its true objective."""
        objective = self.check(plan)
        if objective < self.objective:
            self.plan, self.values, self.objective = plan, values, objective
            self._changed()
        return objective

    def prove(self, bound: float) -> None:
        if (bound := min(bound, self.cutoff)) > self.bound:
            self.bound = bound
            self._changed()

    def tidy(self) -> None:
        """Drop what a solver leaves when it costs nothing, such as a signature with no volume."""
        for source in self._problem.sources:
            assert self.plan is not None
            decision = self.plan.decisions[source.name]
            if (plainer := source.tidy(decision)) != decision:
                plan = attrs.evolve(
                    self.plan, decisions={**self.plan.decisions, source.name: plainer}
                )
                if (objective := self.check(plan)) <= self.objective + 1e-13 * abs(self.objective):
                    self.plan, self.objective = plan, objective

    def _changed(self) -> None:
        if self.bound > self.objective + _NOISE * max(1, abs(self.objective)) + self._rounding():
            raise BackendError(
                f"The backend {self._runner.backend.name!r} claims that no plan costs less than "
                f"{self.bound / self.scale:.10g}, but a verified plan costs "
                f"{self.objective / self.scale:.10g}. The solver or a plugin's lowering is at "
                "fault. Try another backend."
            )
        objective, bound = self.objective / self.scale, min(self.bound, self.objective) / self.scale
        solver_log.info("The best plan is at %.10g, and the bound at %.10g.", objective, bound)
        if self._progress is not None and self.plan is not None:
            self._progress(Progress(self._runner.clock.elapsed, objective, bound))

    def _rounding(self) -> float:
        """An objective near zero can be the difference of large amounts."""
        if self.plan is None or self.bound <= self.objective:
            return 0
        return 1e-9 * sum(map(abs, self._problem.evaluate(self.plan).cost_by_source.values()))
