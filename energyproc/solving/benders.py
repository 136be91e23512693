"""Benders decomposition, for a long model that a few integers hold together.

With the integers fixed, even at fractions, such a model falls apart by cell and solves in a moment.
Left free, they make every step of the simplex method touch every cell.
"""

import numpy as np
from attrs import evolve

from energyproc._arrays import Array
from energyproc.algebra.expr import Expr
from energyproc.algebra.model import Model
from energyproc.algebra.program import Program
from energyproc.solvers.base import LONG, Result
from energyproc.solving.exact import solve_exactly
from energyproc.solving.runner import Runner

FEW = 64
"""With more integers than this, the master problem takes longer than the whole."""
_MOST_STEPS = 400


class Benders:
    """Its cuts hold for as long as the model only gains rows, so they serve every later solve."""

    def __init__(self, program: Program, runner: Runner) -> None:
        self._runner, self._places = runner, np.flatnonzero(program.integer)
        lower, upper = program.lower[self._places], program.upper[self._places]
        self._master = Model()
        self._master.magnitudes.greatest = program.greatest
        self._choice = self._master.integer(len(lower), name="choice", lower=lower, upper=upper)
        self._cost = self._master.continuous(name="cost", lower=-np.inf)
        self._master.minimise(self._cost)
        self._has_cuts = False

        has_only_integers = abs(program.matrix) @ ~program.integer == 0
        self._master_rows = own = np.flatnonzero(has_only_integers)
        rows = Expr(program.matrix[own][:, self._places], np.zeros(len(own)))
        for sign, sides in ((1, program.row_upper[own]), (-1, -program.row_lower[own])):
            finite = np.isfinite(sides)
            self._master.require(rows[finite] * sign <= sides[finite], name="integers alone")

    @classmethod
    def for_long(cls, program: Program, runner: Runner) -> "Benders | None":
        """One for a long program with a few bounded integers, if the backend gives duals."""
        is_long, has_few_integers = len(program.lower) > LONG, 0 < program.integer.sum() <= FEW
        are_bounded = np.isfinite([program.lower, program.upper])[:, program.integer].all()
        if is_long and has_few_integers and are_bounded and runner.backend.capabilities.duals:
            return cls(program, runner)
        return None

    def solve(self, program: Program, relaxed: bool, gap: float, enough: float) -> Result | None:
        """`None` if it must be solved whole: a choice is infeasible, or there are new integers.

        It stops early at a bound of `enough`.
        """
        if program.integer.sum() != len(self._places):
            return None
        row_lower, row_upper = program.row_lower.copy(), program.row_upper.copy()
        row_lower[self._master_rows], row_upper[self._master_rows] = -np.inf, np.inf
        rest = evolve(program.relaxed(), row_lower=row_lower, row_upper=row_upper)
        if not self._has_cuts:  # one says most in the middle, though it may be no feasible choice
            middle = (program.lower[self._places] + program.upper[self._places]) / 2
            if self._evaluate(rest, middle).duals is None:
                return None

        best, bound = Result("stopped", bound=np.inf), -np.inf
        for _ in range(_MOST_STEPS):
            master = self._master.program()
            chosen = solve_exactly(
                master.relaxed() if relaxed else master, self._runner, min(gap, 1e-4) / 4
            )
            if chosen.values is None and chosen.status == "stopped":
                return evolve(best, status="stopped", bound=bound)
            if chosen.values is None:
                return None
            bound = max(bound, chosen.bound)
            if bound >= enough:
                return evolve(best, status="stopped", bound=bound)
            if best.values is not None and best.bound - bound <= (gap + 1e-9) * max(1, abs(bound)):
                return evolve(best, bound=bound)
            # A value within a solver's dust of a bound would make every row degenerate.
            choice = np.round(self._choice.at(chosen.values), 6)
            result = self._evaluate(rest, choice)
            if result.duals is None and result.status != "stopped":
                return None
            if result.duals is not None and result.bound < best.bound:
                best = result
        return None

    def _evaluate(self, rest: Program, choice: Array) -> Result:
        result = self._runner.solve(rest.bounded(self._places, choice, choice))
        if result.duals is not None:
            # The cost is convex in the choice, so it lies above the tangent that the duals give.
            slopes = (rest.objective - rest.matrix.T @ result.duals)[self._places]
            tangent = slopes @ (self._choice - choice) + result.bound
            self._master.require(self._cost >= tangent, name="Benders cut")
            self._has_cuts = True
        return result
