"""A model as plain arrays, which is all that a backend sees."""

from collections.abc import Iterable

import numpy as np
from attrs import evolve, frozen
from scipy.sparse import csr_array, vstack

from energyproc._arrays import Array, Index, Mask
from energyproc.algebra.expr import Expr, Relation, Sparse, widen


@frozen(eq=False, repr=False)
class Program:
    """A mixed-integer linear program as plain arrays, which is all that a backend sees.

    It minimises `objective @ x + offset` subject to `row_lower <= matrix @ x <= row_upper` and
    `lower <= x <= upper`. Bounds may be infinite.

    Attributes:
        matrix: The coefficients, as a CSR array with sorted indices and no stored zeros.
        row_lower: The lower bound of each row.
        row_upper: The upper bound of each row.
        lower: The lower bound of each variable.
        upper: The upper bound of each variable.
        integer: For each variable, whether it must be a whole number.
        objective: The objective's coefficient of each variable.
        offset: The objective's constant.
    """

    matrix: Sparse
    row_lower: Array
    row_upper: Array
    lower: Array
    upper: Array
    integer: Mask
    objective: Array
    offset: float = 0.0

    @classmethod
    def without_rows(cls, lower: Array, upper: Array, integer: Mask) -> "Program":
        """A program that has only variables, and an objective of zero.

        Args:
            lower: The lower bound of each variable.
            upper: The upper bound of each variable.
            integer: For each variable, whether it must be a whole number.
        """
        nothing, size = np.zeros(0), len(lower)
        return cls(csr_array((0, size)), nothing, nothing, lower, upper, integer, np.zeros(size))

    def value(self, values: Array) -> float:
        """The objective at a solution.

        Args:
            values: The values of all variables.
        """
        return float(self.objective @ values + self.offset)

    def relaxed(self) -> "Program":
        """The linear relaxation."""
        return evolve(self, integer=np.zeros_like(self.integer))

    def fixed(self, values: Array) -> "Program":
        """The linear program that remains when the integer variables are fixed.

        Args:
            values: The values of all variables. Those of the integer ones are rounded and used.
        """
        places = np.flatnonzero(self.integer)
        whole = np.round(values[places])
        return self.bounded(places, whole, whole).relaxed()

    def bounded(self, places: Index | int, lower: Array | float, upper: Array | float) -> "Program":
        """The program with other bounds on some variables.

        Args:
            places: The positions of the variables.
            lower: Their new lower bounds.
            upper: Their new upper bounds.
        """
        low, high = self.lower.copy(), self.upper.copy()
        low[places], high[places] = lower, upper
        return evolve(self, lower=low, upper=high)

    def split(self, place: int, value: float) -> tuple["Program", "Program"]:
        """The two programs that result from branching on an integer variable.

        Args:
            place: The position of the variable.
            value: The value to branch at. The first program lies below it, and the second above.
        """
        last = min(np.floor(max(value, self.lower[place])), self.upper[place] - 1)
        return (
            self.bounded(place, self.lower[place], last),
            self.bounded(place, last + 1, self.upper[place]),
        )

    def minimising(self, objective: Expr) -> "Program":
        """The program with another objective.

        Args:
            objective: An expression with one entry.
        """
        factors = widen(objective.matrix, len(self.lower)).toarray()[0]
        return evolve(self, objective=factors, offset=objective.constant.item())

    def requiring(self, relations: Iterable[Relation]) -> "Program":
        """The program with further rows, after its own.

        Args:
            relations: Comparisons of expressions. Each entry becomes a row.
        """
        extra = list(relations)
        if not extra:
            return self
        blocks = [widen(relation.expr.matrix, len(self.lower)) for relation in extra]
        added = _without_dust(csr_array(vstack(blocks, format="csr"), copy=True))
        matrix = csr_array(vstack([self.matrix, added], format="csr"))
        lower = [relation.lower - relation.expr.constant.ravel() for relation in extra]
        upper = [relation.upper - relation.expr.constant.ravel() for relation in extra]
        return evolve(
            self,
            matrix=matrix,
            row_lower=np.concatenate([self.row_lower, *lower]),
            row_upper=np.concatenate([self.row_upper, *upper]),
        )

    def excess(self, values: Array) -> Array:
        """By how much each row is violated at a solution.

        Args:
            values: The values of all variables.
        """
        rows = self.matrix @ values
        return np.asarray(np.maximum(0, np.maximum(self.row_lower - rows, rows - self.row_upper)))

    def __repr__(self) -> str:
        rows, variables = self.matrix.shape
        return f"Program({variables:,} variables, {self.integer.sum():,} integer, {rows:,} rows)"


def _without_dust(rows: Sparse) -> Sparse:
    """Drop what cancellation leaves in place of a zero: it wrecks a solver's scaling."""
    rows.sum_duplicates()
    size, row = np.abs(rows.data), np.repeat(np.arange(rows.shape[0]), np.diff(rows.indptr))
    largest = np.zeros(rows.shape[0])
    np.maximum.at(largest, row, size)
    rows.data[size < np.minimum(1e-13 * largest[row], 1e-7)] = 0
    rows.eliminate_zeros()
    return rows
