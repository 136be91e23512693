"""A linear program without its fixed variables, and with rows of one variable as bounds.

With its integers fixed, most rows of a long model are such. Arrays remove them many times as fast
as a solver's own presolve.
"""

import numpy as np
from attrs import frozen

from energyproc._arrays import Array, Index, Mask
from energyproc.algebra.program import Program


@frozen(eq=False)
class Presolved:
    """The smaller `program`, and the way back to the `whole` one."""

    whole: Program
    program: Program
    rows: Mask
    """The rows that are left."""
    columns: Mask
    _fixed: Array
    _binding: tuple[Index, Index]
    """For each variable, the rows that set its lower and its upper bound, or -1."""
    _factor: Array
    """For each row, the factor of its one variable."""

    @classmethod
    def of(cls, whole: Program) -> "Presolved":
        free = whole.lower < whole.upper
        firm = whole.matrix @ np.where(free, 0, whole.lower)
        pattern = abs(whole.matrix).sign()
        single = np.flatnonzero(pattern @ free.astype(float) == 1)
        factor = whole.matrix @ free.astype(float)
        column = (pattern @ (free * np.arange(len(free))))[single].astype(int)
        ends = [
            (side - firm)[single] / factor[single] for side in (whole.row_lower, whole.row_upper)
        ]
        low, high = np.minimum(*ends), np.maximum(*ends)

        lower, upper = whole.lower.copy(), whole.upper.copy()
        np.maximum.at(lower, column, low)
        np.minimum.at(upper, column, high)
        crossed = lower > upper  # left for the solver, to judge by its own tolerance
        lower[crossed], upper[crossed] = whole.lower[crossed], whole.upper[crossed]
        sound = ~crossed[column]
        binding = np.full((2, len(free)), -1)
        for side, sets in zip(binding, (low == lower[column], high == upper[column]), strict=True):
            side[column[sets & sound]] = single[sets & sound]

        rows, columns = np.ones(len(firm), dtype=bool), lower < upper
        rows[single[sound]] = False
        fixed, matrix = np.where(columns, 0, lower), whole.matrix[rows]
        shift = matrix @ fixed
        program = Program(
            matrix[:, columns],
            whole.row_lower[rows] - shift,
            whole.row_upper[rows] - shift,
            lower[columns],
            upper[columns],
            whole.integer[columns],
            whole.objective[columns],
            whole.value(fixed),
        )
        return cls(whole, program, rows, columns, fixed, (binding[0], binding[1]), factor)

    def values(self, values: Array) -> Array:
        found = self._fixed.copy()
        found[self.columns] = values
        return found

    def duals(self, duals: Array) -> Array:
        """Where a row ties with a variable's own bound, the row is charged: that says more."""
        found = np.zeros(len(self.rows))
        found[self.rows] = duals
        reduced = self.whole.objective - self.whole.matrix.T @ found
        row = np.where(reduced > 0, *self._binding)
        charged = (row >= 0) & (reduced != 0)
        found[row[charged]] = reduced[charged] / self._factor[row[charged]]
        return found
