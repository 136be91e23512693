"""How a lowering holds rows back, and adds them between solves."""

from collections.abc import Iterable, Sequence
from typing import ClassVar, Protocol

import numpy as np
from attrs import frozen

from energyproc._arrays import Array
from energyproc.algebra.expr import Expr, Relation
from energyproc.algebra.model import Block


@frozen(eq=False)
class Point:
    """The answer to one solve.

    Attributes:
        values: Of all variables. Read an expression with `expr.at(point.values)`.
        duals: Of all rows, if the solve gave them.
        tolerance: An error in the objective that is too small to matter at present.
        restricted: Whether the solve included rows from `Refiner.restrict`.
    """

    values: Array
    duals: Array | None = None
    tolerance: float = 0.0
    restricted: bool = False

    def dual(self, rows: Block) -> Array | None:
        """How fast the objective rises with each row's right-hand side; `None` if it is not known.

        Args:
            rows: Some rows, as `Model.require` returned them.
        """
        if self.duals is None or len(self.duals) < rows.stop:
            return None
        return np.reshape(self.duals[rows.start : rows.stop], rows.shape)


class Probe(Protocol):
    """Bounds that hold for every plan that beats the best one so far by more than the gap."""

    @property
    def has_plan(self) -> bool:
        """Whether a verified plan is known."""

    def most(self, expr: Expr, assuming: Sequence[Relation] = ()) -> Array:
        """An upper bound on each entry of an expression, which may be infinite.

        Args:
            expr: The expression. Each entry costs one linear solve.
            assuming: Further rows that hold for these solves only.
        """


class CaseSolver(Protocol):
    """Small solves of the model under further rows, for `Refiner.case_bounds`."""

    def __call__(self, rows: Sequence[Relation], /) -> tuple[float, Array | None]:
        """The bound and the solution of the linear relaxation, under further rows."""

    @property
    def best(self) -> tuple[float, Array]:
        """The model's objective and the variables in the best plan so far, if it is finite."""

    @property
    def enough(self) -> float:
        """The bound that would prove that plan."""

    def maximise(self, expr: Expr, rows: Sequence[Relation]) -> tuple[float, Point | None]:
        """An upper bound on an expression in the linear relaxation, and where it is reached.

        Args:
            expr: An expression with one entry.
            rows: Further rows. The point has their duals alone, as the rise of the maximum.
        """

    def try_plan(self, rows: Sequence[Relation]) -> bool:
        """Solve with integers, verify the plan, and say whether it is the best so far.

        Args:
            rows: Further rows, for this solve only.
        """


class Refiner:
    """The part of a formulation that is left out of the model at first.

    Hand one to `Context.refine_with`. The model must always stay a relaxation: no step may cut off
    the best plan. The driver calls each method with the latest point; all are optional.
    """

    has_expensive_cuts: ClassVar[bool] = False
    """Whether its rows take longer than a trial solve, and gain from a good plan's prices."""

    @property
    def has_trial(self) -> bool:
        """Whether `restrict` has a promising plan waiting, which should be tried at once."""
        return False

    def separate(self, point: Point) -> None:
        """Add cuts: rows that every feasible plan meets, and that `point` violates.

        Args:
            point: The answer to the latest solve.
        """

    def restrict(self, point: Point) -> Iterable[Relation]:
        """Return rows, for one trial solve only, under which a solution near `point` is feasible.

        Args:
            point: The answer to the latest solve.
        """
        return ()

    def tighten(self, point: Point, probe: Probe) -> None:
        """Add variables or rows that bring the model nearer to exact, once cuts stop helping.

        Args:
            point: The answer to the latest solve.
            probe: It gives bounds that hold for every plan that is still worth finding.
        """

    def case_bounds(self, best: Array, solve: CaseSolver) -> Iterable[float]:
        """Return lower bounds on the objective that come from trying cases one by one.

        Args:
            best: The values of all variables in the best plan so far, or else in the relaxation.
            solve: It takes further rows, and returns the bound and the solution of the linear
                relaxation under them.
        """
        return ()
