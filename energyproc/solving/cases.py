"""The small solves with which a refiner tries cases one by one."""

from collections.abc import Sequence

import numpy as np
from attrs import frozen

from energyproc._arrays import Array
from energyproc.algebra.expr import Expr, Relation
from energyproc.algebra.program import Program
from energyproc.lowering.refiner import Point
from energyproc.solvers.base import Result
from energyproc.solving.exact import solve_exactly
from energyproc.solving.state import Search


@frozen
class Cases:
    """A `CaseSolver`. Each of its solves ends the search if that is proved or out of time."""

    search: Search
    relaxed_optimum: Point

    def __call__(self, rows: Sequence[Relation], /) -> tuple[float, Array | None]:
        result = self._solve(self._relaxed(rows))
        if result.status == "optimal":
            return result.bound, result.values
        return np.inf if result.status == "infeasible" else -np.inf, None

    @property
    def best(self) -> tuple[float, Array]:
        record = self.search.record
        point = self.relaxed_optimum if record.values is None else Point(record.values)
        return record.objective, self.search.widened(point).values

    @property
    def enough(self) -> float:
        return self.search.enough

    def maximise(self, expr: Expr, rows: Sequence[Relation]) -> tuple[float, Point | None]:
        program = self._relaxed(rows)
        result = self._solve(program.minimising(-expr))
        if result.status == "optimal" and result.values is not None:
            own_rows = slice(self.search.model.size[0], None)
            duals = None if result.duals is None else -result.duals[own_rows]
            return -result.bound, Point(result.values, duals)
        # Solvers cannot always tell infeasible from unbounded, but they can without an objective.
        status = self._solve(program.minimising(Expr.of(0))).status
        return -np.inf if status in ("infeasible", "infeasible_or_unbounded") else np.inf, None

    def try_plan(self, rows: Sequence[Relation]) -> bool:
        search, before = self.search, self.search.record.objective
        result = solve_exactly(search.model.program().requiring(rows), search.runner, 0)
        if result.values is not None:
            search.offer(Point(result.values))
        return search.record.objective < before

    def _relaxed(self, rows: Sequence[Relation]) -> Program:
        return self.search.model.program().relaxed().requiring(rows)

    def _solve(self, program: Program) -> Result:
        result = self.search.runner.solve(program)
        self.search.checkpoint()
        return result
