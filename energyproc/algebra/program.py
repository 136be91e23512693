"""A model as plain arrays, which is all that a backend sees."""

from collections.abc import Iterable

import numpy as np
from attrs import evolve, field, frozen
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
        usual: About how large each variable is, if that is known. A backend has no use for it or
            for `greatest`, as it is given programs in units that suit a solver.
        greatest: About how large the greatest figure that matters is.
    """

    matrix: Sparse
    row_lower: Array
    row_upper: Array
    lower: Array
    upper: Array
    integer: Mask
    objective: Array
    offset: float = 0.0
    usual: Array | None = field(default=None, kw_only=True)
    greatest: float = field(default=np.inf, kw_only=True)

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
        usual = np.ones(len(self.lower)) if self.usual is None else self.usual
        added = without_dust(csr_array(vstack(blocks, format="csr"), copy=True), usual)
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


def without_dust(rows: Sparse, usual: Array) -> Sparse:
    """Drop what cancellation leaves in place of a zero: it wrecks a solver's scaling.

    A coefficient is judged by its term, which is the coefficient times its variable's `usual` size.
    """
    rows.sum_duplicates()
    terms = np.abs(rows.data) * usual[rows.indices]
    row = np.repeat(np.arange(rows.shape[0]), np.diff(rows.indptr))
    whole = np.bincount(row, terms, rows.shape[0])
    rows.data[terms < np.minimum(1e-13 * whole[row], 1e-7)] = 0
    rows.eliminate_zeros()
    return rows
