"""A program in units that suit a solver, whatever the user's currency and the site's size.

Solvers' tolerances are absolute. Given a bill of 7e10 as a binary's coefficient, SCIP has called a
plan optimal that was 1.56% too dear. So each real variable, each row and the objective get a unit
in which they are of a moderate size. Units are powers of two, so that no digit is lost.
"""

import numpy as np
from attrs import frozen
from numpy.typing import ArrayLike

from energyproc._arrays import Array
from energyproc.algebra.program import Program, without_dust

MODERATE = 2.0**4, 2.0**18
"""Between these, a tolerance of 1e-6 is neither coarse nor lost in the rounding of a double."""


def variable_units(program: Program) -> Array:
    """The unit of each variable. A whole number must stay one."""
    if program.usual is None:
        return np.ones(len(program.lower))
    return np.where(program.integer, 1, _unit_for(program.usual, program))


def _unit_for(usual: ArrayLike, program: Program) -> Array:
    """The power of two nearest to 1 in which a magnitude of a program is moderate."""
    least, most = MODERATE
    usual = np.where(np.asarray(usual) > 0, np.minimum(usual, max(most, program.greatest)), least)
    return np.asarray(2 ** np.round(np.log2(usual / np.clip(usual, least, most))))


@frozen(eq=False)
class Rescaled:
    """The `program` in the solver's units, and the way back to those of the original."""

    program: Program
    variable_units: Array
    row_units: Array
    objective_unit: float

    @classmethod
    def of(cls, original: Program) -> "Rescaled":
        usual = np.ones(len(original.lower)) if original.usual is None else original.usual
        variables = variable_units(original)
        rows = _unit_for(np.asarray(abs(original.matrix) @ usual), original)
        objective = float(_unit_for(np.abs(original.objective) @ usual, original))

        matrix = original.matrix.copy()
        matrix.data *= variables[matrix.indices] / np.repeat(rows, np.diff(matrix.indptr))
        program = Program(
            without_dust(matrix, usual / variables),
            original.row_lower / rows,
            original.row_upper / rows,
            original.lower / variables,
            original.upper / variables,
            original.integer,
            original.objective * variables / objective,
            original.offset / objective,
        )
        return cls(program, variables, rows, objective)

    def values(self, values: Array) -> Array:
        return values * self.variable_units

    def duals(self, duals: Array) -> Array:
        return duals * self.objective_unit / self.row_units
