"""What a plant behind the meter must be able to do."""

from abc import ABC, abstractmethod
from typing import TYPE_CHECKING

import numpy as np
from attrs import field, frozen
from numpy.typing import ArrayLike

from energyproc._arrays import Array
from energyproc.domain import checks
from energyproc.domain.scenarios.scenario_set import ScenarioSet
from energyproc.domain.site.meter import Meter, with_net
from energyproc.domain.time.horizon import Horizon, place_of
from energyproc.domain.value import Value


class Plant(ABC):
    """Something behind the meter that changes what the site imports. It needs no lowering.

    A subclass has a `name` that is unique in its problem, and defines `output`. It may also have
    a `fixed_cost`, which is paid once, and set `must_run` to come before the other plants.
    """

    __slots__ = ()

    if TYPE_CHECKING:

        @property
        def name(self) -> str: ...

    @property
    def fixed_cost(self) -> float:
        """What it costs once, for the horizon, whatever it puts out."""
        return 0.0

    @property
    def must_run(self) -> bool:
        """Whether its output is the same whatever the load, so that it runs first."""
        return False

    @property
    def has_memory(self) -> bool:
        """Whether its output may depend on earlier periods, as a store's does.

        Saying that it does not makes a tender over several years quicker to simulate.
        """
        return True

    @property
    def has_fixed_price(self) -> bool:
        """Whether what the site uses of its output counts towards the hedge ratio."""
        return True

    @property
    def output_series(self) -> tuple[str, ...]:
        """The names of the scenarios' series that hold its output."""
        return ()

    @abstractmethod
    def output(self, meter: Meter) -> ArrayLike:
        """What it gives the site. It must decide each interval from what is known by then.

        Args:
            meter: The site's meter in some of the scenarios.

        Returns:
            MWh, (scenario, interval), which are negative where it draws.
        """

    def running_cost(self, output: Array, meter: Meter) -> ArrayLike:
        """What its output costs, such as for fuel. By default it costs nothing.

        Args:
            output: The MWh that it gave, (scenario, interval).
            meter: The site's meter in some of the scenarios.

        Returns:
            Money in each interval: a number, or (scenario, interval).
        """
        return 0.0

    def merit_order(self, horizon: Horizon) -> ArrayLike:
        """Its place in the order of running, in each cell: the lower, the sooner.

        By default it runs first if it must run, and else last. Equals run in the order listed.

        Args:
            horizon: The periods and blocks of the problem.

        Returns:
            A number, or one for each cell, (periods, blocks).
        """
        return -np.inf if self.must_run else np.inf

    def merit_by_interval(self, meter: Meter) -> ArrayLike:
        """The same for each interval, for a plant whose cost moves. By default it is `merit_order`.

        Args:
            meter: The site's meter in some of the scenarios.

        Returns:
            A number for each interval, (interval,) or (scenario, interval).
        """
        by_cell = np.broadcast_to(self.merit_order(meter.horizon), meter.horizon.shape)
        return np.asarray(by_cell.ravel()[meter.cell])

    def first_period(self, horizon: Horizon) -> int:
        """The period in which its fixed cost falls. By default that is the first.

        Args:
            horizon: The periods and blocks of the problem.

        Returns:
            The index of the period, counted from 0.
        """
        return 0

    def check(self, scenarios: ScenarioSet) -> None:  # noqa: B027
        """Check that it fits the scenarios.

        Args:
            scenarios: The scenarios of demand and prices, with their horizon.

        Raises:
            InputError: It does not fit.
        """


@frozen(eq=False, repr=False)
class Commissioned(Value, Plant):
    """A plant that is there only from the period `start` on. `replan` makes one of a new offer."""

    plant: Plant = field(
        validator=checks.validator(checks.instance, kind=Plant, example="SelfProducer(...)")
    )
    start: str = field(validator=checks.is_name)

    @property
    def name(self) -> str:
        return str(checks.name_of(self.plant))  # a message may ask before it is checked

    @property
    def fixed_cost(self) -> float:
        return self.plant.fixed_cost

    @property
    def must_run(self) -> bool:
        return self.plant.must_run

    @property
    def has_memory(self) -> bool:
        return self.plant.has_memory

    @property
    def has_fixed_price(self) -> bool:
        return self.plant.has_fixed_price

    @property
    def output_series(self) -> tuple[str, ...]:
        return self.plant.output_series

    def output(self, meter: Meter) -> Array:
        is_there = meter.period >= self.first_period(meter.horizon)
        # It is shown no load before its start, so that a store does not begin with a past.
        return np.where(is_there, self.plant.output(with_net(meter, is_there * meter.net)), 0.0)

    def running_cost(self, output: Array, meter: Meter) -> Array:
        is_there = meter.period >= self.first_period(meter.horizon)
        return np.where(is_there, self.plant.running_cost(output, meter), 0.0)

    def merit_order(self, horizon: Horizon) -> ArrayLike:
        return self.plant.merit_order(horizon)

    def merit_by_interval(self, meter: Meter) -> ArrayLike:
        return self.plant.merit_by_interval(meter)

    def first_period(self, horizon: Horizon) -> int:
        return place_of(horizon, self.start, f"The start of {self.name!r}")

    def check(self, scenarios: ScenarioSet) -> None:
        self.first_period(scenarios.horizon)
        self.plant.check(scenarios)
