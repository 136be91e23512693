"""Bounds on expressions, over the plans that could still beat the best one by the gap."""

from collections.abc import Sequence

import numpy as np
from attrs import frozen

from energyproc._arrays import Array
from energyproc.algebra.expr import Expr, Relation
from energyproc.algebra.model import Model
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
        rows, best = list(assuming), self.record.values
        if has_cutoff := self.record.cutoff < np.inf:
            rows.append(self.model.objective <= self.record.cutoff)
        elif best is not None:
            cost = self.record.objective
            rows.append(self.model.objective <= cost + 1e-7 * max(1, abs(cost)))
        program, entries = self.model.program().relaxed().requiring(rows), expr.reshape(-1)
        found = self.model.range(entries)[1]
        for i in range(entries.size):
            if len(entries[i].variables):
                result = self.runner.solve(program.minimising(-entries[i]))
                if result.status == "optimal":
                    found[i] = min(found[i], -result.bound + 1e-9 * abs(result.bound))
                elif result.status == "stopped":
                    raise Finished
                elif self.runner.solve(program.minimising(Expr.of(0))).status != "optimal":
                    if has_cutoff and not assuming:  # nothing is left that costs less
                        self.record.prove(np.inf)
                        raise Finished
                    found[i] = -np.inf
        keeps_best = assuming and not has_cutoff
        if keeps_best and best is not None and entries.variables.max(initial=0) < len(best):
            padded = np.pad(best, (0, self.model.size[1] - len(best)))
            found = np.maximum(found, entries.at(padded))  # the best plan always stays feasible
        return found.reshape(expr.shape)
