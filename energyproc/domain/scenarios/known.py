"""What is known at the start of a period, which is all that a later decision may look at."""

from collections.abc import Mapping

from attrs import frozen

from energyproc._arrays import Array, read_only
from energyproc.domain.scenarios.scenario_set import ScenarioSet, forwards_of
from energyproc.domain.value import FrozenMap
from energyproc.errors import InputError


@frozen(eq=False)
class KnownSoFar:
    """What the function `branch` of a `Later` is given: the periods before its decision.

    Each array is a copy with a first axis of scenarios, so nothing later can be reached from it.

    Args:
        curve: That day's forward curve, or the reason why there is none.

    Attributes:
        demand: MWh, (scenario, period, block).
        buy_price: The market's mean prices, in the same shape.
        series: Each named series, in the same shape.
        indices: Each index, in the same shape.
    """

    demand: Array
    buy_price: Array
    series: Mapping[str, Array]
    indices: Mapping[str, Array]
    _curve: Array | str

    @property
    def forward(self) -> Array:
        """The forward price of every cell of the horizon on that day, (scenario, period, block)."""
        if isinstance(self._curve, str):
            raise InputError(self._curve)
        return self._curve


def known_before(scenarios: ScenarioSet, period: int, who: str) -> KnownSoFar:
    grid, forwards = scenarios.grid, forwards_of(scenarios)

    def past(values: Array) -> Array:
        return read_only(grid.axes.expand(values[:, :, :period]))

    curve: Array | str
    try:
        place = forwards.place_of(scenarios.horizon.periods[period], f"{who}: known.forward")
        curve = read_only(grid.axes.expand(forwards.on_axes(place)))
    except InputError as error:
        curve = (
            f"{error} If that day is past, say which branch came with plan.in_branch(name, number)."
        )
    series = FrozenMap({name: past(values) for name, values in grid.series.items()})
    indices = FrozenMap({name: past(values) for name, values in grid.indices.items()})
    return KnownSoFar(past(grid.demand), past(grid.buy_price), series, indices, curve)
