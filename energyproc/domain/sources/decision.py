"""What a plan does with one source."""

from collections.abc import Iterable, Mapping

import numpy as np
from attrs import field, frozen
from numpy.typing import ArrayLike

from energyproc._arrays import Array
from energyproc._pickles import public
from energyproc.domain import checks
from energyproc.domain.value import FrozenMap, Value
from energyproc.errors import InputError

MARKET = "market"


def _figures(values: ArrayLike) -> Array:
    return checks.numbers(values, "A figure of the plan")


def _named_figures(values: Mapping[str, ArrayLike]) -> Mapping[str, Array]:
    if not hasattr(values, "items"):
        raise InputError(f"Decision: give values by name, as in {{'mw': 2}}, and not {values!r}.")
    return FrozenMap({name: _figures(value) for name, value in values.items()})


def _branches(branches: Iterable["Decision"]) -> tuple["Decision", ...]:
    return tuple(branches)


@public
@frozen(eq=False, repr=False)
class Decision(Value):
    """What a plan does with one source. `Plan.decisions` holds one for each source.

    Args:
        volume: The MWh taken, (periods, blocks). If the delivery is uncertain, this is its mean.
        signed: Whether the agreement is signed.
        sold: The MWh sold, (periods, blocks). By default nothing is sold.
        values: Further figures by name, such as the `"mw"` of a `Forward` or the `"share"` of a
            `PPA`.
        branches: For a `Later`, the decision in each branch. The volume is then the expected one,
            and it is signed if any branch signs.
    """

    volume: Array = field(converter=_figures)
    signed: bool = field(default=False, validator=checks.validator(checks.flag))
    sold: Array = field(default=np.zeros(()), converter=_figures)
    values: Mapping[str, Array] = field(default=FrozenMap({}), converter=_named_figures)
    branches: tuple["Decision", ...] = field(default=(), converter=_branches, kw_only=True)


def takes_something(decision: Decision) -> bool:
    """Whether there is more to a decision than a signature: a volume, a sale or a size."""
    figures = (decision.volume, decision.sold, *decision.values.values())
    return any(figure.any() for figure in figures) or any(map(takes_something, decision.branches))


def sizes(decision: Decision) -> dict[str, Array]:
    """A decision's figures that are single numbers."""
    return {key: value for key, value in decision.values.items() if not value.ndim}
