"""A model that grows by arrays of variables and rows."""

import math
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np
from attrs import evolve, frozen
from numpy.typing import ArrayLike
from scipy.sparse import csr_array

from energyproc._arrays import Array, Index
from energyproc.algebra.expr import Expr, Operand, Relation, widen
from energyproc.algebra.magnitudes import Magnitudes
from energyproc.algebra.program import Program
from energyproc.errors import PluginError

Shape = int | tuple[int, ...]


@frozen
class Block:
    """A named array of rows or variables in a model, as `Model.require` returns it.

    Attributes:
        name: The name that it was added under.
        start: The position of its first row or variable.
        shape: The shape of the array.
        owner: The name of the component that added it.
    """

    name: str
    start: int
    shape: tuple[int, ...]
    owner: str = ""

    @property
    def stop(self) -> int:
        return self.start + math.prod(self.shape)


@frozen(eq=False)
class Definition:
    """The variables at some positions equal an expression in earlier ones."""

    variables: Index
    value: Expr


class Model:
    """A mixed-integer linear model, which grows by arrays of variables and rows.

    A lowering hook finds one as `context.model`. Variables are not negative unless `lower` says so.

    Example:
        ```python
        from energyproc.extend import Model

        model = Model()
        signed = model.binary(name="signed")
        volume = model.continuous((12, 3), name="volume")
        model.require(volume <= 100 * signed, name="max_volume")
        assert model.size == (36, 37)  # rows and variables
        ```
    """

    def __init__(self) -> None:
        self.variables: list[Block] = []
        self.rows: list[Block] = []
        self.definitions: list[Definition] = []
        self.objective = Expr.of(0)
        self.magnitudes = Magnitudes()
        self._lower = self._upper = np.zeros(0)
        self._integer = np.zeros(0, dtype=bool)
        self._built = Program.without_rows(self._lower, self._upper, self._integer)
        self._pending: list[Relation] = []
        self._owner = ""

    @contextmanager
    def owned_by(self, owner: str) -> Iterator[None]:
        """Within this block, what is added belongs to a component.

        Args:
            owner: The component's name.
        """
        outer, self._owner = self._owner, owner
        try:
            yield
        finally:
            self._owner = outer

    @property
    def size(self) -> tuple[int, int]:
        """The number of rows and of variables."""
        return (self.rows[-1].stop if self.rows else 0), len(self._lower)

    def continuous(
        self, shape: Shape = (), *, name: str, lower: ArrayLike = 0, upper: ArrayLike = np.inf
    ) -> Expr:
        """Add an array of real variables, and return it.

        Args:
            shape: The shape of the array. The default is a single variable.
            name: A label for the variables.
            lower: The lower bound, as a number or an array.
            upper: The upper bound, as a number or an array. By default there is none.
        """
        return self._add(shape, name, lower, upper, integer=False)

    def integer(
        self, shape: Shape = (), *, name: str, lower: ArrayLike = 0, upper: ArrayLike = np.inf
    ) -> Expr:
        """Add an array of integer variables, and return it.

        Args:
            shape: The shape of the array. The default is a single variable.
            name: A label for the variables.
            lower: The lower bound, as a number or an array.
            upper: The upper bound, as a number or an array. By default there is none.
        """
        return self._add(shape, name, np.ceil(lower), np.floor(upper), integer=True)

    def binary(self, shape: Shape = (), *, name: str) -> Expr:
        """Add an array of variables that are 0 or 1, and return it.

        Args:
            shape: The shape of the array. The default is a single variable.
            name: A label for the variables.
        """
        return self._add(shape, name, 0, 1, integer=True)

    def define(self, value: Expr, *, name: str) -> Expr:
        """Add variables that equal an expression, so that the rows that use them stay short.

        Args:
            value: The expression.
            name: A label for the variables and for the rows that define them.

        Returns:
            The variables, in the shape of `value`.
        """
        lower, upper = self.range(value)
        variables = self.continuous(value.shape, name=name, lower=lower, upper=upper)
        self.require(variables == value, name=name)
        self.definitions.append(Definition(variables.variables, value))
        return variables

    def require(self, relation: Relation, *, name: str) -> Block:
        """Add a row for each entry of a relation.

        Args:
            relation: A comparison of expressions, such as `volume <= 10 * signed`.
            name: A label for the rows.

        Returns:
            The place of the rows, which `Point.dual` takes.
        """
        if not isinstance(relation, Relation):
            raise PluginError(f"Rows {name!r}: require takes a comparison of expressions.")
        _check(relation.expr, f"Rows {name!r}")
        self.rows.append(Block(name, self.size[0], relation.expr.shape, self._owner))
        self._pending.append(relation)
        return self.rows[-1]

    def minimise(self, objective: Operand) -> None:
        """Set the objective.

        Args:
            objective: An expression with one entry.
        """
        self.objective = Expr.of(objective).reshape()
        _check(self.objective, "The objective")

    def bounds(self) -> tuple[Array, Array]:
        """The lower and upper bounds of all variables."""
        return self._lower, self._upper

    def range(self, expr: Expr) -> tuple[Array, Array]:
        """The least and greatest values that the variables' bounds allow each entry.

        Args:
            expr: An expression in this model's variables.
        """
        return expr.range(*self.bounds())

    def pick(self, places: ArrayLike) -> Expr:
        """Some of the model's variables, as an expression in the shape of `places`.

        Args:
            places: Their positions, as `Expr.variables` gives them.
        """
        columns = np.asarray(places, dtype=np.intp)
        entries = (np.ones(columns.size), columns.ravel(), np.arange(columns.size + 1))
        return Expr(csr_array(entries, (columns.size, self.size[1])), np.zeros(columns.shape))

    def program(self) -> Program:
        """The model as it now stands."""
        self.magnitudes.learn(self._pending)
        self._built = evolve(
            self._built,
            matrix=widen(self._built.matrix, self.size[1]),
            lower=self._lower,
            upper=self._upper,
            integer=self._integer,
            usual=self.magnitudes.by_variable(),
            greatest=self.magnitudes.greatest,
        ).requiring(self._pending)
        self._pending = []
        return self._built.minimising(self.objective)

    def _add(
        self, shape: Shape, name: str, lower: ArrayLike, upper: ArrayLike, integer: bool
    ) -> Expr:
        shape = (shape,) if isinstance(shape, int) else shape
        block = Block(name, self.size[1], shape, self._owner)
        low, high = (np.broadcast_to(bound, block.shape).ravel() for bound in (lower, upper))
        if not (low <= high).all():
            raise PluginError(f"Variables {name!r}: the bounds cross or are NaN.")
        self.variables.append(block)
        self.magnitudes.add(low, high, integer)
        self._lower, self._upper = np.append(self._lower, low), np.append(self._upper, high)
        self._integer = np.append(self._integer, np.full(low.size, integer))
        return self.pick(np.arange(block.start, block.stop).reshape(block.shape))


def _check(expr: Expr, what: str) -> None:
    if not (np.isfinite(expr.matrix.data).all() and np.isfinite(expr.constant).all()):
        raise PluginError(f"{what}: a coefficient is infinite or NaN.")
