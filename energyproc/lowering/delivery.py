"""What the lowering of a source returns."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
from attrs import evolve, field, frozen

from energyproc._arrays import Index
from energyproc.algebra.expr import Expr
from energyproc.algebra.uncertain import Random, Uncertain
from energyproc.domain.intervals.trace import Trace


@frozen(eq=False)
class Delivery:
    """A lowered source. Its solved values become the source's `Decision`.

    Attributes:
        supply: MWh in each cell; `Uncertain` if it differs by scenario.
        cost: One amount; `Uncertain` if it differs by scenario.
        signed: A binary, for an agreement that is signed or not.
        sold: MWh given back in each cell.
        values: Further figures to keep in the plan.
        flows: If the supply has a shape within the cell: (trace, size) pairs that add up to it.
        cost_by_period: Gives the cost in each period, of the shape (periods,), or `None` if that is
            not known. It is called only for a problem in which dates matter.
        branches: For a `Later`, its source's delivery in each branch.
        branch_of: With those, each scenario's branch, on the two scenario axes of `Grid`.
    """

    supply: Random
    cost: Random
    signed: Expr | None = None
    sold: Expr = field(default=Expr.of(0))
    values: Mapping[str, Expr] = field(factory=dict)
    flows: Sequence[tuple[Trace, Expr]] = ()
    cost_by_period: "Callable[[], Random | None]" = field(
        default=lambda: None, kw_only=True, repr=False
    )
    branches: Sequence["Delivery"] = field(default=(), kw_only=True)
    branch_of: Index = field(default=np.zeros((1, 1), dtype=np.intp), kw_only=True, repr=False)

    @property
    def volume(self) -> Expr:
        """The expected supply."""
        return self.supply.mean() if isinstance(self.supply, Uncertain) else Expr.of(self.supply)


def from_period(delivery: Delivery, start: int) -> Delivery:
    """The same supply and sales, in the periods from one on."""
    supply = delivery.supply if isinstance(delivery.supply, Uncertain) else delivery.volume
    sold = delivery.sold.broadcast_to(supply.shape)
    branches = [from_period(each, start) for each in delivery.branches]
    return evolve(delivery, supply=supply[start:], sold=sold[start:], flows=(), branches=branches)


def has_choices(delivery: Delivery) -> bool:
    """Whether a plan decides anything about it but its signature."""
    figures = (delivery.volume, delivery.sold, *delivery.values.values())
    return any(len(each.variables) for each in figures) or any(map(has_choices, delivery.branches))


def combinations_of(deliveries: Sequence[Delivery]) -> tuple[Index, Index]:
    """The combinations of branches that occur, (combination, delivery), and each scenario's."""
    branches = np.broadcast_arrays(np.zeros((1, 1), np.intp), *(d.branch_of for d in deliveries))
    number = branches[0]
    for branch in branches[1:]:
        # Numbered anew each time, so that many deliveries do not overflow.
        number = np.unique(number * (branch.max() + 1) + branch, return_inverse=True)[1]
    number = number.reshape(branches[0].shape)
    _, example = np.unique(number, return_index=True)
    return np.array([branch.ravel()[example] for branch in branches]).T[:, 1:], number


def wrong_delivery(answer: object, cells: tuple[int, int]) -> str | None:
    """What the lowering of a source should have returned, if it did not."""
    if not isinstance(answer, Delivery):
        return "a Delivery"
    for is_right, rule in (
        (has_shape(answer.supply, cells), f"supply has the shape {cells}"),
        (has_shape(answer.cost, (), (1,)), "cost is one amount, summed over the cells"),
        (answer.signed is None or _is_expr(answer.signed, (), (1,)), "signed is one binary"),
        (_is_expr(answer.sold, (), cells), f"sold is an expression of the shape {cells}"),
        (all(isinstance(v, Expr) for v in answer.values.values()), "values are expressions"),
    ):
        if not is_right:
            return f"a Delivery whose {rule}"
    return None


def _is_expr(value: object, *shapes: tuple[int, ...]) -> bool:
    return isinstance(value, Expr) and value.shape in shapes


def has_shape(value: Any, *shapes: tuple[int, ...]) -> bool:
    if isinstance(value, Expr | Uncertain):
        return value.shape in shapes
    array = np.asarray(value)
    return array.dtype.kind in "iuf" and array.shape in shapes
