"""Expressions whose coefficients differ by scenario, written out as rows only on request."""

from collections.abc import Callable, Iterator
from functools import cached_property
from typing import Any, ClassVar, TypeAlias, cast

import numpy as np
from attrs import evolve, frozen
from numpy.typing import ArrayLike
from scipy.sparse import csr_array

from energyproc._arrays import Array, Axes, Index, Key, NotAnArray, flat
from energyproc.algebra.expr import Expr, Operand, Sparse, dot

Random: TypeAlias = "Uncertain | Operand"


@frozen(eq=False)
class _Term:
    """The sum over the last axis of `data * factor`, where `data` lies on the scenario axes."""

    data: Array
    factor: Expr


@frozen(eq=False, repr=False)
class Uncertain(NotAnArray):
    """An array of affine expressions for each scenario: a firm part plus data times expressions.

    Get one from `Context.uncertain`. Arrays by scenario list only the outcomes that this depends
    on, in the order of `probability`: for a product of scenarios, one side alone where that is
    enough.

    Attributes:
        axes: The probabilities along the two scenario axes.
        firm: The part that is the same in every scenario.
        terms: The parts that differ by scenario, each of them data times an expression.
    """

    axes: Axes
    firm: Expr
    terms: tuple[_Term, ...] = ()

    _instead_of_numpy: ClassVar[str] = (
        "Use its own methods, or apply the function to its mean() or its rows()."
    )

    @classmethod
    def data(cls, axes: Axes, values: Array) -> "Uncertain":
        """Numbers that differ by scenario, with no variables.

        Args:
            axes: The probabilities along the two scenario axes.
            values: An array whose first two axes are those, with length 1 along one that it does
                not depend on.
        """
        if values.shape[:2] == (1, 1):
            return cls(axes, Expr.of(values[0, 0]))
        shape = values.shape[2:]
        ones = Expr.of(np.ones((*shape, 1)))
        return cls(axes, Expr.of(np.zeros(shape)), (_Term(values[..., None], ones),))

    @property
    def shape(self) -> tuple[int, ...]:
        """The shape in one scenario."""
        return self.firm.shape

    @property
    def extent(self) -> tuple[int, ...]:
        """The lengths of the scenario axes, 1 for an axis that this does not depend on."""
        return np.broadcast_shapes((1, 1), *(term.data.shape[:2] for term in self.terms))

    @property
    def probability(self) -> Array:
        return self.axes.probability(self.extent)

    def sum(self, axis: int | None = None) -> "Uncertain":
        """The sum of the entries in each scenario.

        Args:
            axis: -1 sums along the last axis only. The default sums all entries.
        """
        if axis not in (None, -1, len(self.shape) - 1):
            raise ValueError("Only the last axis of an uncertain expression can be summed alone.")
        kept = () if axis is None else self.shape[:-1]
        terms = (
            _Term(
                term.data.reshape(*term.data.shape[:2], *kept, -1), term.factor.reshape(*kept, -1)
            )
            for term in self.terms
        )
        return Uncertain(self.axes, self.firm.sum(axis), tuple(terms))

    def reshape(self, *shape: int) -> "Uncertain":
        """The same entries in another shape.

        Args:
            *shape: The new shape in one scenario.
        """
        terms = (
            _Term(
                term.data.reshape(*term.data.shape[:2], *shape, -1), term.factor.reshape(*shape, -1)
            )
            for term in self.terms
        )
        return Uncertain(self.axes, self.firm.reshape(*shape), tuple(terms))

    def on_axes(self, values: Array) -> Array:
        """The value at a solution, with the two scenario axes first.

        Args:
            values: The values of all variables.
        """
        total = self.firm.at(values)[None, None]
        for term in self.terms:
            total = total + np.einsum("mn...k,...k->mn...", term.data, term.factor.at(values))
        return total

    def at(self, values: Array) -> Array:
        """The value at a solution, of the shape (scenario, ...).

        Args:
            values: The values of all variables.
        """
        return flat(self.on_axes(values))

    def weighted(self, weights: Array) -> Expr:
        """A weighted sum over the scenarios.

        Args:
            weights: Weights on the scenario axes, either shared by all entries or one for each.
                They must extend over every axis that this depends on.
        """
        weights = weights.reshape(weights.shape + (1,) * (2 + len(self.shape) - weights.ndim))
        firm = self.firm * np.asarray(weights.sum(axis=(0, 1)))
        sums = []
        for term in self.terms:
            idle = tuple(axis for axis in (0, 1) if term.data.shape[axis] == 1)
            marginal = weights.sum(axis=idle, keepdims=True)
            weighted_data = np.einsum("mn...,mn...k->...k", marginal, term.data)
            sums.append(np.broadcast_to(weighted_data, term.factor.shape))
        return firm + dot(np.concatenate(sums, axis=-1), self._all_factors) if sums else firm

    @cached_property
    def _all_factors(self) -> Expr:
        """Those of all terms side by side, so that a cut takes one product and not one for each."""
        factors: list[Any] = [term.factor for term in self.terms]
        return cast(Expr, factors[0] if len(factors) == 1 else np.concatenate(factors, axis=-1))

    def mean(self) -> Expr:
        """The expectation."""
        return self.weighted(self.probability.reshape(self.extent))

    def rows(self, extent: tuple[int, ...] | None = None) -> Expr:
        """This written out as an expression of the shape (scenario, ...).

        Args:
            extent: The lengths of the scenario axes to write it over. The default is its own
                `extent`, and a wider one repeats the entries.
        """
        extent = extent or self.extent
        size = extent[0] * extent[1]
        total = self.firm.broadcast_to((size, *self.shape))
        for term in self.terms:
            data = np.broadcast_to(term.data, extent + term.data.shape[2:]).ravel()
            columns = np.tile(np.arange(term.factor.size), size)
            starts = np.arange(0, data.size + 1, term.factor.shape[-1])
            spread: Sparse = csr_array((data, columns, starts), (total.size, term.factor.size))
            constant = np.asarray(spread @ term.factor.constant.ravel()).reshape(total.shape)
            total = total + Expr(spread @ term.factor.matrix, constant)
        return total

    def range(self, lower: Array, upper: Array) -> tuple[Array, Array]:
        """The least and the greatest value of each entry in each scenario.

        Args:
            lower: The lower bounds of all variables, as `Model.bounds` gives them.
            upper: Their upper bounds.
        """
        least, most = (end[None, None] for end in self.firm.range(lower, upper))
        for term in self.terms:
            with np.errstate(invalid="ignore"):
                ends = [term.data * end for end in term.factor.range(lower, upper)]
            low, high = (np.where(term.data == 0, 0, end) for end in ends)
            least = least + np.minimum(low, high).sum(axis=-1)
            most = most + np.maximum(low, high).sum(axis=-1)
        return flat(least), flat(most)

    def deviation(self) -> "Uncertain":
        """This less its expectation."""
        terms = (_Term(t.data - self.axes.mean(t.data), t.factor) for t in self.terms)
        return Uncertain(self.axes, Expr.of(np.zeros(self.shape)), tuple(terms))

    def drivers(self) -> Index:
        """The positions of the variables whose coefficients differ by scenario."""
        found = [term.factor.variables for term in self.terms]
        return np.unique(np.concatenate([np.zeros(0, dtype=np.intp), *found]))

    def __getitem__(self, key: Key) -> "Uncertain":
        """Some entries, in every scenario. The key indexes the shape of one scenario."""
        places = np.asarray(np.arange(self.firm.size).reshape(self.shape)[key])
        terms = (
            _Term(
                term.data.reshape(*term.data.shape[:2], self.firm.size, -1)[:, :, places],
                term.factor.reshape(self.firm.size, -1)[places],
            )
            for term in self.terms
        )
        return Uncertain(self.axes, self.firm[key], tuple(terms))

    def __iter__(self) -> Iterator["Uncertain"]:
        return (self[place] for place in range(len(self.firm.constant)))

    def __array_function__(
        self, function: Callable[..., Any], types: object, args: Any, kwargs: Any
    ) -> Any:
        if function is np.shape:
            return self.shape
        return NotAnArray.__array_function__(self, function, types, args, kwargs)

    def __add__(self, other: Random) -> "Uncertain":
        if not isinstance(other, Uncertain):
            other = Uncertain(self.axes, Expr.of(other))
        firm = self.firm + other.firm
        for part in (self, other):
            if part.terms and part.shape != firm.shape:
                raise ValueError(f"Cannot add the shapes {self.shape} and {other.shape}.")
        return Uncertain(self.axes, firm, self.terms + other.terms)

    def __mul__(self, factor: Operand) -> "Uncertain":
        """Scale by numbers; or, if this is data alone, multiply by an expression."""
        if not isinstance(factor, Expr):
            numbers = np.broadcast_to(np.asarray(factor, dtype=float), self.shape)
            terms = (evolve(t, factor=t.factor * numbers[..., None]) for t in self.terms)
            return Uncertain(self.axes, self.firm * numbers, tuple(terms))
        if self.firm.matrix.nnz or len(self.drivers()):
            raise TypeError("The product of two expressions is not linear.")
        entries = factor.broadcast_to(self.shape)
        column = entries.reshape(*self.shape, 1)
        terms = (evolve(t, factor=t.factor.constant * column) for t in self.terms)
        return Uncertain(self.axes, self.firm.constant * entries, tuple(terms))

    __radd__ = __add__
    __rmul__ = __mul__

    def __neg__(self) -> "Uncertain":
        return self * -1

    def __sub__(self, other: Random) -> "Uncertain":
        return self + -(other if isinstance(other, Uncertain) else Expr.of(other))

    def __rsub__(self, other: "Expr | ArrayLike") -> "Uncertain":
        return -self + other

    def __repr__(self) -> str:
        return f"Uncertain(shape={self.shape}, {len(self.probability)} outcomes)"


def combination(axes: Axes, data: Array, entries: Expr) -> Uncertain:
    """The sum over the last axis of `entries` times data on the scenario axes."""
    return Uncertain(axes, Expr.of(np.zeros(entries.shape[:-1])), (_Term(data, entries),))


def varying_part(value: Uncertain, data: Array) -> Uncertain:
    """All but the firm part of a value, each entry times numbers on the scenario axes."""
    terms = tuple(_Term(term.data * data[..., None], term.factor) for term in value.terms)
    return Uncertain(value.axes, Expr.of(np.zeros(value.shape)), terms)


def times_data(value: Uncertain, data: Array) -> Uncertain:
    """Each entry of a value times numbers on the scenario axes."""
    data = np.broadcast_to(data, data.shape[:2] + value.shape)
    product = varying_part(value, data)
    if value.firm.matrix.nnz or value.firm.constant.any():
        return product + Uncertain.data(value.axes, data) * value.firm
    return product
