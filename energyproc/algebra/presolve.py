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
        is_free = whole.lower < whole.upper
        fixed_activity = whole.matrix @ np.where(is_free, 0, whole.lower)

        # The rows with one free variable, that variable, and the bounds that they put on it.
        pattern = abs(whole.matrix).sign()
        single = np.flatnonzero(pattern @ is_free.astype(float) == 1)
        factor = whole.matrix @ is_free.astype(float)
        column = (pattern @ (is_free * np.arange(len(is_free))))[single].astype(int)
        sides = whole.row_lower, whole.row_upper
        ends = [(side - fixed_activity)[single] / factor[single] for side in sides]
        low, high = np.minimum(*ends), np.maximum(*ends)

        lower, upper = whole.lower.copy(), whole.upper.copy()
        np.maximum.at(lower, column, low)
        np.minimum.at(upper, column, high)
        crossed = lower > upper  # left for the solver, to judge by its own tolerance
        lower[crossed], upper[crossed] = whole.lower[crossed], whole.upper[crossed]
        is_removable = ~crossed[column]

        binding = np.full((2, len(is_free)), -1)
        for side, sets_bound in enumerate([low == lower[column], high == upper[column]]):
            binds = sets_bound & is_removable
            binding[side, column[binds]] = single[binds]

        rows = np.ones(len(fixed_activity), dtype=bool)
        rows[single[is_removable]] = False
        columns = lower < upper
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
