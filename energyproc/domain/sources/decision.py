"""What a plan does with one source."""

from collections.abc import Mapping
from typing import TYPE_CHECKING

import numpy as np
from attrs import field, frozen
from numpy.typing import ArrayLike

from energyproc._arrays import Array
from energyproc._pickles import public
from energyproc.domain import checks
from energyproc.domain.value import FrozenMap, Value

if TYPE_CHECKING:
    pass

MARKET = "market"


def _figures(values: ArrayLike) -> Array:
    return checks.numbers(values, "A figure of the plan")


def _named_figures(values: Mapping[str, ArrayLike]) -> Mapping[str, Array]:
    return FrozenMap({name: _figures(value) for name, value in values.items()})


@public
@frozen(eq=False, repr=False)
class Decision(Value):
    """What a plan does with one source.

    Attributes:
        volume: MWh taken in each cell; the expectation, if the delivery is uncertain.
        signed: Whether an agreement is signed.
        sold: MWh given back in each cell, or 0.
        values: Further figures of the source's own, such as a share or a power.
    """

    volume: Array = field(converter=_figures)
    signed: bool = field(default=False, validator=checks.validator(checks.flag))
    sold: Array = field(default=np.zeros(()), converter=_figures)
    values: Mapping[str, Array] = field(default=FrozenMap({}), converter=_named_figures)
