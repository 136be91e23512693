"""A scenario set's arrays, as lowerings and evaluation use them."""

from collections.abc import Mapping

from attrs import frozen

from energyproc._arrays import Array, Axes
from energyproc.domain.value import FrozenMap, extended


@extended
@frozen(eq=False)
class Grid:
    """A scenario set's arrays on two scenario axes, each of shape (m, n, periods, blocks).

    An array has length 1 along an axis that it does not depend on, so arithmetic on these arrays
    broadcasts, and a product is written out only where a result depends on both of its sides.

    Attributes:
        axes: The probabilities along the two scenario axes.
        demand: The net demand in MWh.
        buy_price: The price of a purchase, in currency per MWh.
        sell_price: The price of a sale, in currency per MWh.
        series: The named series, such as the MWh of a plant.
        indices: The prices other than the market's, by name.
    """

    axes: Axes
    demand: Array
    buy_price: Array
    sell_price: Array
    series: Mapping[str, Array]
    indices: Mapping[str, Array] = FrozenMap({})
