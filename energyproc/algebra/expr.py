"""Arrays of affine expressions that broadcast like numpy arrays."""

import copy
from collections.abc import Iterable, Sequence
from functools import lru_cache
from typing import TypeAlias

import numpy as np
from attrs import frozen
from numpy.typing import ArrayLike
from scipy.sparse import csr_array, vstack

from energyproc._arrays import Array, Index, Key

Operand: TypeAlias = "Expr | ArrayLike"
Sparse: TypeAlias = "csr_array[np.float64]"


def widen(matrix: Sparse, width: int) -> Sparse:
    """The same rows with columns for variables that were added later."""
    if matrix.shape[1] == width:
        return matrix
    return csr_array((matrix.data, matrix.indices, matrix.indptr), (matrix.shape[0], width))


@lru_cache(maxsize=16)
def _empty(rows: int) -> Sparse:
    return csr_array((rows, 0))


def stacked(parts: Sequence["Expr"]) -> "Expr":
    """Expressions of one shape, along a new last axis."""
    width = max(part.matrix.shape[1] for part in parts)
    rows = csr_array(vstack([widen(part.matrix, width) for part in parts], format="csr"))
    order = np.arange(rows.shape[0]).reshape(len(parts), -1).T.ravel()
    return Expr(rows[order], np.stack([part.constant for part in parts], axis=-1))


def dot(factors: Array, entries: "Expr") -> "Expr":
    """`(factors * entries).sum(axis=-1)`, for factors of the same shape, in one step."""
    count, size = entries.shape[-1], entries.size
    if count == 1:
        return (entries * factors).sum(axis=-1)
    adder: Sparse = csr_array(
        (factors.ravel(), np.arange(size), np.arange(0, size + 1, count)), (size // count, size)
    )
    return Expr(adder @ entries.matrix, np.asarray((factors * entries.constant).sum(axis=-1)))


def _defers(other: object) -> bool:
    """Whether the other operand is a richer type that does the arithmetic itself."""
    return not isinstance(other, Expr) and getattr(other, "__array_ufunc__", True) is None


@frozen(eq=False, repr=False)
class Expr:
    """An array of affine expressions in a model's variables, which works like a numpy array.

    It adds, scales, indexes and sums, and comparing it gives a `Relation`. Get one from
    `Model.continuous` and its kin, or from `Expr.of`.

    Attributes:
        matrix: The sparse coefficients, with a row for each entry and a column for each variable.
        constant: The constant of each entry. The entries are `matrix @ variables + constant`.

    Example:
        ```python
        from energyproc.extend import Model

        volume = Model().continuous(2, name="volume")
        cost = (np.array([50, 60]) * volume).sum() + 100
        assert cost.at(np.array([1.0, 2.0])) == 270
        ```
    """

    matrix: Sparse
    constant: Array

    __array_ufunc__ = None  # numpy then leaves `array * expr` to this class

    @staticmethod
    def of(value: Operand) -> "Expr":
        """Make an expression of a constant.

        Args:
            value: A number or an array. An expression is returned as it is.
        """
        if isinstance(value, Expr):
            return value
        constant = np.asarray(value, dtype=float)
        return Expr(_empty(constant.size), constant)

    @staticmethod
    def total(parts: Iterable[Operand], shape: tuple[int, ...] = ()) -> "Expr":
        """The sum of any number of expressions.

        Args:
            parts: Expressions, numbers or arrays.
            shape: The shape of the zeros that the sum starts from. The default is one number.
        """
        return sum(map(Expr.of, parts), Expr.of(np.zeros(shape)))

    @property
    def shape(self) -> tuple[int, ...]:
        return self.constant.shape

    @property
    def size(self) -> int:
        return self.constant.size

    @property
    def variables(self) -> Index:
        """The positions of the variables that this depends on."""
        return np.unique(self.matrix.indices[self.matrix.data != 0]).astype(np.intp)

    def at(self, values: Array) -> Array:
        """The value of each entry at a solution.

        Args:
            values: The values of all the model's variables, such as `Point.values`.
        """
        linear = np.asarray(self.matrix @ values[: self.matrix.shape[1]])
        return np.asarray(linear.reshape(self.shape) + self.constant)

    def range(self, lower: Array, upper: Array) -> tuple[Array, Array]:
        """The least and the greatest value of each entry, when each variable stays in its bounds.

        Args:
            lower: The lower bounds of all variables, as `Model.bounds` gives them.
            upper: Their upper bounds.
        """
        entries = self.matrix.tocoo()
        used = entries.data != 0
        rows, columns, factors = entries.row[used], entries.col[used], entries.data[used]
        ends = factors * lower[columns], factors * upper[columns]
        least, most = (
            np.bincount(rows, pick(*ends), self.size).reshape(self.shape) + self.constant
            for pick in (np.minimum, np.maximum)
        )
        return least, most

    def reshape(self, *shape: int) -> "Expr":
        """The same entries in another shape.

        Args:
            *shape: The new lengths, of which one may be -1.
        """
        return Expr(self.matrix, self.constant.reshape(shape))

    def broadcast_to(self, shape: tuple[int, ...]) -> "Expr":
        """The entries repeated to fill a larger shape, by numpy's rules.

        Args:
            shape: The shape to fill.
        """
        return self if shape == self.shape else self._take(np.broadcast_to(self._places, shape))

    @property
    def T(self) -> "Expr":
        return self._take(self._places.T)

    def ravel(self) -> "Expr":
        """The entries in one dimension."""
        return self.reshape(-1)

    def mean(self, axis: int | None = None, dtype: None = None, out: None = None) -> "Expr":
        """The mean of the entries.

        Args:
            axis: The axis to average along. The default is all axes.
            dtype: Unused. It is there for `np.mean` to pass.
            out: Unused, for the same reason.
        """
        return self.sum(axis) / (self.size if axis is None else self.shape[axis])

    def sum(self, axis: int | tuple[int, ...] | None = None, out: None = None) -> "Expr":
        """The sum of the entries.

        Args:
            axis: The axis or axes to sum along. The default is all axes.
            out: Unused. It is there for `np.sum` to pass.
        """
        kept = self.constant.sum(axis, keepdims=True)
        if kept.size == self.size:
            return Expr(self.matrix, np.asarray(self.constant.sum(axis)))
        group = np.broadcast_to(np.arange(kept.size).reshape(kept.shape), self.shape)
        return self.sum_by(group, kept.size).reshape(*np.shape(self.constant.sum(axis)))

    def sum_by(self, group: ArrayLike, groups: int) -> "Expr":
        """The sum of the entries in each of some groups, of the shape (groups,).

        Args:
            group: For each entry, the number of its group, from 0.
            groups: How many groups there are.
        """
        group = np.ravel(group).astype(np.intp)
        order = np.argsort(group, kind="stable")
        starts = np.searchsorted(group[order], np.arange(groups + 1))
        adder: Sparse = csr_array((np.ones(self.size), order, starts), (groups, self.size))
        return Expr(adder @ self.matrix, np.asarray(adder @ self.constant.ravel()))

    def __getitem__(self, key: Key) -> "Expr":
        return self._take(np.asarray(self._places[key]))

    def __add__(self, other: Operand) -> "Expr":
        if not isinstance(other, Expr):
            if _defers(other):
                return NotImplemented
            constant = np.asarray(self.constant + np.asarray(other, dtype=float))
            return Expr(self.broadcast_to(constant.shape).matrix, constant)
        if not other.matrix.nnz:
            return self + other.constant
        if not self.matrix.nnz:
            return other + self.constant
        constant = np.asarray(self.constant + other.constant)
        width = max(self.matrix.shape[1], other.matrix.shape[1])
        left, right = (widen(e.broadcast_to(constant.shape).matrix, width) for e in (self, other))
        return Expr(left + right, constant)

    def __mul__(self, factor: ArrayLike) -> "Expr":
        if isinstance(factor, Expr):
            raise TypeError("The product of two expressions is not linear.")
        if _defers(factor):
            return NotImplemented
        factors = np.asarray(factor, dtype=float)
        constant = np.asarray(self.constant * factors)
        matrix = self.broadcast_to(constant.shape).matrix
        by_entry = np.repeat(np.broadcast_to(factors, constant.shape), np.diff(matrix.indptr))
        scaled = copy.copy(matrix)  # the constructor's checks take longer than the arithmetic
        scaled.data = matrix.data * by_entry
        scaled.indices, scaled.indptr = matrix.indices.copy(), matrix.indptr.copy()
        return Expr(scaled, constant)

    def __rmatmul__(self, weights: ArrayLike) -> "Expr":
        """`weights @ expr`, for a vector of expressions."""
        array = np.asarray(weights, dtype=float)
        if array.ndim == 1 and len(self.shape) == 2:
            return self.T @ array
        matrix = csr_array(np.atleast_2d(array)) @ self.matrix
        return Expr(matrix, np.asarray(array @ self.constant))

    def __matmul__(self, weights: ArrayLike) -> "Expr":
        """`expr @ weights`, for a vector of weights."""
        if np.shape(weights) != self.shape[-1:]:
            raise ValueError(f"Cannot multiply the shapes {self.shape} and {np.shape(weights)}.")
        return (self * weights).sum(axis=-1)

    __radd__ = __add__
    __rmul__ = __mul__

    def __neg__(self) -> "Expr":
        return self * -1

    def __sub__(self, other: Operand) -> "Expr":
        if _defers(other):
            return NotImplemented
        return self + -Expr.of(other)

    def __rsub__(self, other: Operand) -> "Expr":
        return Expr.of(other) - self

    def __truediv__(self, divisor: ArrayLike) -> "Expr":
        if isinstance(divisor, Expr):
            raise TypeError("The ratio of two expressions is not linear.")
        return self * np.asarray(1 / np.asarray(divisor, dtype=float))

    def __le__(self, other: Operand) -> "Relation":
        return Relation(self - other, -np.inf, 0)

    def __ge__(self, other: Operand) -> "Relation":
        return Relation(self - other, 0, np.inf)

    def __eq__(self, other: Operand) -> "Relation":  # type: ignore[override]
        return Relation(self - other, 0, 0)

    def __repr__(self) -> str:
        return f"Expr(shape={self.shape}, {self.matrix.nnz} terms)"

    @property
    def _places(self) -> Index:
        return np.arange(self.size).reshape(self.shape)

    def _take(self, places: Index) -> "Expr":
        return Expr(self.matrix[places.ravel()], np.asarray(self.constant.ravel()[places]))


@frozen(eq=False)
class Relation:
    """`lower <= expr <= upper` for every entry. Comparing gives one, and `Model.require` takes it.

    Attributes:
        expr: The left side of the comparison less its right side.
        lower: The least value allowed, which may be minus infinity.
        upper: The greatest value allowed, which may be infinity.
    """

    expr: Expr
    lower: float
    upper: float

    def __bool__(self) -> bool:
        raise TypeError("A relation is not true or false. Require `a <= x` and `x <= b` apart.")
