"""Bounds on expressions, over the plans that could still beat the best one by the gap."""

from collections.abc import Sequence

import numpy as np
from attrs import frozen

from energyproc._arrays import Array
from energyproc.algebra.expr import Expr, Relation
from energyproc.algebra.model import Model
from energyproc.algebra.program import Program
from energyproc.solving.runner import Finished, Runner
from energyproc.solving.verify import Record


@frozen
class LinearProbe:
    model: Model
    runner: Runner
    record: Record

    @property
    def has_plan(self) -> bool:
        return self.record.plan is not None

    def most(self, expr: Expr, assuming: Sequence[Relation] = ()) -> Array:
        program = self.model.program().relaxed().requiring([*assuming, *self._better_plans()])
        entries = expr.reshape(-1)
        found = self.model.range(entries)[1]
        for place in range(entries.size):
            if len(entries[place].variables):
                found[place] = min(found[place], self._greatest(entries[place], program))
        if self._has_cutoff and not assuming and np.isneginf(found).any():
            self.record.prove(np.inf)  # nothing is left that costs less than the cutoff
            raise Finished
        if assuming and not self._has_cutoff:
            found = np.maximum(found, self._at_best_plan(entries))  # which then stays feasible
        return found.reshape(expr.shape)

    @property
    def _has_cutoff(self) -> bool:
        return self.record.cutoff < np.inf

    def _better_plans(self) -> list[Relation]:
        if self._has_cutoff:
            return [self.model.objective <= self.record.cutoff]
        if self.record.plan is None:
            return []
        cost = self.record.objective
        return [self.model.objective <= cost + 1e-7 * max(1, abs(cost))]

    def _greatest(self, entry: Expr, program: Program) -> float:
        """Infinite if nothing bounds it, and minus infinity if the program is infeasible."""
        result = self.runner.solve(program.minimising(-entry))
        if result.status == "optimal":
            return -result.bound + 1e-9 * abs(result.bound)
        if result.status != "stopped":
            result = self.runner.solve(program.minimising(Expr.of(0)))
        if result.status == "stopped":
            raise Finished
        return np.inf if result.status == "optimal" else -np.inf

    def _at_best_plan(self, entries: Expr) -> Array | float:
        best = self.record.values
        if best is None or entries.variables.max(initial=0) >= len(best):
            return -np.inf
        return entries.at(np.pad(best, (0, self.model.size[1] - len(best))))
