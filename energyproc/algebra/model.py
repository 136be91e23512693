"""A model that grows by arrays of variables and rows."""

import math

import numpy as np
from attrs import evolve, frozen
from numpy.typing import ArrayLike
from scipy.sparse import csr_array

from energyproc._arrays import Array, Index
from energyproc.algebra.expr import Expr, Operand, Relation, widen
from energyproc.algebra.program import Program
from energyproc.errors import PluginError

Shape = int | tuple[int, ...]


@frozen
class Block:
    """A named array of rows or variables, and where it starts in its model."""

    name: str
    start: int
    shape: tuple[int, ...]

    @property
    def stop(self) -> int:
        return self.start + math.prod(self.shape)


@frozen(eq=False)
class Definition:
    """The variables at some positions equal an expression in earlier ones."""

    variables: Index
    value: Expr


class Model:
    """A mixed-integer linear model. Variables are not negative unless `lower` says so."""

    def __init__(self) -> None:
        self.variables: list[Block] = []
        self.rows: list[Block] = []
        self.definitions: list[Definition] = []
        self.objective = Expr.of(0)
        self._lower = self._upper = np.zeros(0)
        self._integer = np.zeros(0, dtype=bool)
        self._built = Program.without_rows(self._lower, self._upper, self._integer)
        self._pending: list[Relation] = []

    @property
    def size(self) -> tuple[int, int]:
        """The number of rows and of variables."""
        return (self.rows[-1].stop if self.rows else 0), len(self._lower)

    def continuous(
        self, shape: Shape = (), *, name: str, lower: ArrayLike = 0, upper: ArrayLike = np.inf
    ) -> Expr:
        """An array of real variables."""
        return self._add(shape, name, lower, upper, integer=False)

    def integer(
        self, shape: Shape = (), *, name: str, lower: ArrayLike = 0, upper: ArrayLike = np.inf
    ) -> Expr:
        """An array of whole variables."""
        return self._add(shape, name, np.ceil(lower), np.floor(upper), integer=True)

    def binary(self, shape: Shape = (), *, name: str) -> Expr:
        """An array of variables that are 0 or 1."""
        return self._add(shape, name, 0, 1, integer=True)

    def define(self, value: Expr, *, name: str) -> Expr:
        """Variables that equal an expression, so that the rows that use them stay short."""
        lower, upper = self.range(value)
        variables = self.continuous(value.shape, name=name, lower=lower, upper=upper)
        self.require(variables == value, name=name)
        self.definitions.append(Definition(variables.variables, value))
        return variables

    def require(self, relation: Relation, *, name: str) -> Block:
        """Add a row for each entry of a relation such as `volume <= 10 * signed`."""
        if not isinstance(relation, Relation):
            raise PluginError(f"Rows {name!r}: require takes a comparison of expressions.")
        _check(relation.expr, f"Rows {name!r}")
        self.rows.append(Block(name, self.size[0], relation.expr.shape))
        self._pending.append(relation)
        return self.rows[-1]

    def minimise(self, objective: Operand) -> None:
        """Set the objective."""
        self.objective = Expr.of(objective).reshape()
        _check(self.objective, "The objective")

    def bounds(self) -> tuple[Array, Array]:
        """The lower and upper bounds of all variables."""
        return self._lower, self._upper

    def range(self, expr: Expr) -> tuple[Array, Array]:
        """The least and greatest values that the variables' bounds allow an expression."""
        return expr.range(*self.bounds())

    def pick(self, places: ArrayLike) -> Expr:
        """The variables at some positions, as `Expr.variables` gives them."""
        columns = np.asarray(places, dtype=np.intp)
        entries = (np.ones(columns.size), columns.ravel(), np.arange(columns.size + 1))
        return Expr(csr_array(entries, (columns.size, self.size[1])), np.zeros(columns.shape))

    def program(self) -> Program:
        """The model as it now stands."""
        self._built = evolve(
            self._built,
            matrix=widen(self._built.matrix, self.size[1]),
            lower=self._lower,
            upper=self._upper,
            integer=self._integer,
        ).requiring(self._pending)
        self._pending = []
        return self._built.minimising(self.objective)

    def _add(
        self, shape: Shape, name: str, lower: ArrayLike, upper: ArrayLike, integer: bool
    ) -> Expr:
        block = Block(name, self.size[1], (shape,) if isinstance(shape, int) else shape)
        low, high = (np.broadcast_to(bound, block.shape).ravel() for bound in (lower, upper))
        if not (low <= high).all():
            raise PluginError(f"Variables {name!r}: the bounds cross or are NaN.")
        self.variables.append(block)
        self._lower, self._upper = np.append(self._lower, low), np.append(self._upper, high)
        self._integer = np.append(self._integer, np.full(low.size, integer))
        return self.pick(np.arange(block.start, block.stop).reshape(block.shape))


def _check(expr: Expr, what: str) -> None:
    if not (np.isfinite(expr.matrix.data).all() and np.isfinite(expr.constant).all()):
        raise PluginError(f"{what}: a coefficient is infinite or NaN.")
