"""Arrays of affine expressions that broadcast like numpy arrays."""

import copy
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import lru_cache, partial
from typing import TYPE_CHECKING, Any, ClassVar, TypeAlias

import numpy as np
from attrs import frozen
from numpy.lib.array_utils import normalize_axis_index
from numpy.typing import ArrayLike, NDArray
from scipy.sparse import csr_array, eye_array, kron, vstack

from energyproc._arrays import Array, Index, Key, NotAnArray

Operand: TypeAlias = "Expr | ArrayLike"
Axis: TypeAlias = int | tuple[int, ...] | None
Sparse: TypeAlias = "csr_array[np.float64]"


_MOST_SHOWN = 4


def in_algebra(factors: Sequence[float], names: Sequence[str], constant: float = 0) -> str:
    """Such as "2 x - y + 3", with at most eight terms written out."""
    terms = [
        f"{'-' if factor < 0 else '+'} {'' if abs(factor) == 1 else f'{abs(factor):.6g} '}{name}"
        for factor, name in zip(factors[:8], names, strict=False)
    ]
    if len(factors) > len(terms):
        terms.append(f"+ ({len(factors) - len(terms):,} more)")
    if constant or not terms:
        terms.append(f"{'-' if constant < 0 else '+'} {abs(constant):.6g}")
    return re.sub(r"^- ", "-", " ".join(terms).removeprefix("+ "))


def widen(matrix: Sparse, width: int) -> Sparse:
    """The same rows with columns for variables that were added later."""
    if matrix.shape[1] == width:
        return matrix
    return csr_array((matrix.data, matrix.indices, matrix.indptr), (matrix.shape[0], width))


@lru_cache(maxsize=16)
def _empty(rows: int) -> Sparse:
    return csr_array((rows, 0))


def stacked(parts: Iterable[Operand], axis: int = -1) -> "Expr":
    """Expressions of one shape, along a new axis."""
    return _joined(np.stack, parts, axis=axis)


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
class Expr(NotAnArray):
    """An array of affine expressions in a model's variables, which works like a numpy array.

    It adds, scales, indexes and sums, and comparing it gives a `Relation`. Get one from
    `Model.continuous` and its kin, or from `Expr.of`.

    These functions of numpy take it: `sum`, `mean`, `average`, `cumsum`, `diff`, `dot`, `where`
    with a fixed condition, `flip`, `roll`, `transpose`, `reshape`, `ravel`, `broadcast_to`,
    `stack`, `concatenate`, `hstack`, `vstack`, `shape`, `size` and `ndim`. Any other is a
    `TypeError`.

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

    _instead_of_numpy: ClassVar[str] = (
        "Only linear functions take an expression, such as sum, cumsum, diff, dot and stack."
    )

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

    def mean(self, axis: Axis = None, dtype: None = None, out: None = None) -> "Expr":
        """The mean of the entries.

        Args:
            axis: The axis or axes to average along. The default is all axes.
            dtype: Unused. It is there to match numpy's method.
            out: Unused, for the same reason.
        """
        total = self.sum(axis)
        return total / (self.size / total.size)

    def sum(self, axis: Axis = None, out: None = None) -> "Expr":
        """The sum of the entries.

        Args:
            axis: The axis or axes to sum along. The default is all axes.
            out: Unused. It is there to match numpy's method.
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
        matrix = adder @ self.matrix
        matrix.sort_indices()  # so that `at` adds the terms up in order, and rounds as numpy does
        return Expr(matrix, np.asarray(adder @ self.constant.ravel()))

    def __getitem__(self, key: Key) -> "Expr":
        return self._take(np.asarray(self._places[key]))

    def __iter__(self) -> Iterator["Expr"]:
        return (self[place] for place in range(len(self.constant)))

    def _as_objects(self, dtype: object = None, copy: object = None) -> NDArray[Any]:
        """The entries as objects, so that numpy reads a list of expressions in its true shape."""
        if dtype not in (None, object):
            return self._refuse_numbers()
        entries = np.empty(self.shape, dtype=object)
        for place in np.ndindex(self.shape):
            entries[place] = self[place]
        return entries

    if not TYPE_CHECKING:
        __array__ = _as_objects

    def __array_function__(
        self, function: Callable[..., Any], types: object, args: Any, kwargs: Any
    ) -> Any:
        if function in _NUMPY_FUNCTIONS:
            return _NUMPY_FUNCTIONS[function](*args, **kwargs)
        return NotAnArray.__array_function__(self, function, types, args, kwargs)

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
        """`weights @ expr`, where each has one dimension or two."""
        array = np.asarray(weights, dtype=float)
        if not {array.ndim, len(self.shape)} <= {1, 2} or array.shape[-1] != self.shape[0]:
            raise ValueError(f"Cannot multiply the shapes {array.shape} and {self.shape}.")
        adder = csr_array(np.atleast_2d(array))
        if len(self.shape) == 2:  # the same weights for each column
            adder = csr_array(kron(adder, eye_array(self.shape[1])))
        return Expr(adder @ self.matrix, np.asarray(array @ self.constant))

    def __matmul__(self, weights: ArrayLike) -> "Expr":
        """`expr @ weights`, for a vector or a matrix of weights."""
        if isinstance(weights, Expr):
            raise TypeError("The product of two expressions is not linear.")
        array = np.asarray(weights, dtype=float)
        if array.ndim not in (1, 2) or array.shape[:1] != self.shape[-1:]:
            raise ValueError(f"Cannot multiply the shapes {self.shape} and {array.shape}.")
        return (self * array).sum(axis=-1) if array.ndim == 1 else (array.T @ self.T).T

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
        shown = []
        for place, constant in enumerate(self.constant.flat[:_MOST_SHOWN]):
            row = self.matrix[[place]]
            shown.append(in_algebra(row.data.tolist(), [f"x{i}" for i in row.indices], constant))
        if not self.shape:
            return f"Expr({shown[0]})"
        rest = ", ..." if self.size > _MOST_SHOWN else ""
        return f"Expr([{', '.join(shown)}{rest}], shape={self.shape})"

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


# numpy's functions. Each has numpy's names for its arguments, and lacks those that it cannot heed.


def _rearranged(function: Callable[..., Any], a: Expr, *args: Any, **kwargs: Any) -> Expr:
    """A function that only moves entries is applied to their places."""
    places = np.arange(a.size).reshape(a.shape)
    return a.ravel()[function(places, *args, **kwargs)]


def _joined(function: Callable[..., Any], arrays: Iterable[Operand], **options: Any) -> Expr:
    """Likewise for a function of several arrays, whose entries are numbered through."""
    parts = [Expr.of(array) for array in arrays]
    width = max(part.matrix.shape[1] for part in parts)
    entries = Expr(
        csr_array(vstack([widen(part.matrix, width) for part in parts], format="csr")),
        np.concatenate([part.constant.ravel() for part in parts]),
    )
    starts = np.cumsum([0, *(part.size for part in parts)])
    places = [
        start + np.arange(part.size).reshape(part.shape)
        for start, part in zip(starts, parts, strict=False)
    ]
    return entries[function(places, **options)]


def _concatenate(arrays: Iterable[Operand], axis: int | None = 0) -> Expr:
    return _joined(np.concatenate, arrays, axis=axis)


def _where(condition: ArrayLike, x: Operand, y: Operand) -> Expr:
    is_first = np.asarray(condition, dtype=bool)  # which an expression refuses to be
    return _joined(lambda places: np.where(is_first, *places), [x, y])


def _along(axis: int, weights: Array, a: Expr) -> Expr:
    """`weights @ line`, for each line of entries along an axis."""
    lines = _rearranged(np.moveaxis, a, axis, 0)
    product = weights @ lines.reshape(lines.shape[0], -1)
    return _rearranged(np.moveaxis, product.reshape(len(weights), *lines.shape[1:]), 0, axis)


def _cumsum(a: Expr, axis: int | None = None) -> Expr:
    if axis is None:
        a, axis = a.ravel(), 0
    return _along(axis, np.tri(a.shape[axis]), a)


def _diff(
    a: Operand,
    n: int = 1,
    axis: int = -1,
    prepend: "Operand | None" = None,
    append: "Operand | None" = None,
) -> Expr:
    a = Expr.of(a)
    if n < 0:
        raise ValueError(f"The order of a difference cannot be {n}.")
    if n == 0:
        return a
    axis = normalize_axis_index(axis, len(a.shape))
    one_slice = (*a.shape[:axis], 1, *a.shape[axis + 1 :])
    parts = [Expr.of(part) for part in (prepend, a, append) if part is not None]
    whole = _concatenate([p if p.shape else p.broadcast_to(one_slice) for p in parts], axis)
    earlier_axes = (slice(None),) * axis
    for _ in range(n):
        whole = whole[(*earlier_axes, slice(1, None))] - whole[(*earlier_axes, slice(-1))]
    return whole


def _dot(a: Any, b: Any) -> Any:
    return a * b if 0 in (np.ndim(a), np.ndim(b)) else a @ b


def _average(a: Expr, axis: Axis = None, weights: ArrayLike | None = None) -> Expr:
    if weights is None:
        return a.mean(axis)
    factors = np.asarray(weights, dtype=float)
    if factors.shape != a.shape:
        if not isinstance(axis, int) or factors.shape != (a.shape[axis],):
            raise TypeError(f"The weights must have the shape {a.shape}, or that of the axis.")
        factors = np.moveaxis(factors.reshape(-1, *[1] * (len(a.shape) - 1)), 0, axis)
    total = np.broadcast_to(factors, a.shape).sum(axis)
    if not np.all(total):
        raise ZeroDivisionError("The weights add up to zero.")
    return (a * factors).sum(axis) / np.asarray(total)


_NUMPY_FUNCTIONS: dict[Callable[..., Any], Callable[..., Any]] = {
    np.sum: lambda a, axis=None: a.sum(axis),
    np.mean: lambda a, axis=None: a.mean(axis),
    np.average: _average,
    np.cumsum: _cumsum,
    np.diff: _diff,
    np.dot: _dot,
    np.where: _where,
    np.stack: lambda arrays, axis=0: stacked(arrays, axis),
    np.concatenate: _concatenate,
    np.hstack: lambda tup: _joined(np.hstack, tup),
    np.vstack: lambda tup: _joined(np.vstack, tup),
    np.flip: partial(_rearranged, np.flip),
    np.roll: partial(_rearranged, np.roll),
    np.transpose: partial(_rearranged, np.transpose),
    np.reshape: partial(_rearranged, np.reshape),
    np.ravel: partial(_rearranged, np.ravel),
    np.broadcast_to: partial(_rearranged, np.broadcast_to),
    np.shape: lambda a: a.shape,
    np.size: lambda a, axis=None: np.size(a.constant, axis),
    np.ndim: lambda a: len(a.shape),
}
