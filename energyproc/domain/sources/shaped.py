"""Agreements with a fixed shape of delivery, of which the buyer chooses only the size."""

from abc import abstractmethod
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, ClassVar

import numpy as np
from attrs import field, frozen

from energyproc._arrays import Array, Mask
from energyproc.domain import checks
from energyproc.domain.cache import remember
from energyproc.domain.intervals.trace import Trace
from energyproc.domain.scenarios.scenario_set import ScenarioSet
from energyproc.domain.sources import prices
from energyproc.domain.sources.base import Source
from energyproc.domain.sources.decision import Decision
from energyproc.domain.time import cells
from energyproc.domain.time.cells import PerCell
from energyproc.domain.value import Value
from energyproc.errors import InputError

if TYPE_CHECKING:
    from energyproc.domain.plans.evaluation import Evaluation


@frozen(eq=False, repr=False)
class Shaped(Value, Source):
    """An agreement that delivers one chosen size times a trace. It needs no lowering.

    A subclass, declared with `frozen(eq=False, repr=False)`, sets `size_name` and defines `sizes`
    and `unit_output`.

    Args:
        name: Unique within a problem.
        price: Of each MWh delivered: per cell, or `Indexed`.
        fixed_cost: Paid once, if signed.
        delivery: The cells of delivery, as for `Horizon.select`. Defaults to all.
    """

    name: str = field(validator=checks.is_name)
    price: PerCell = field(converter=cells.freeze, validator=prices.is_price)
    fixed_cost: float = field(default=0.0, kw_only=True, validator=checks.is_amount)
    delivery: PerCell = field(default=None, kw_only=True, converter=cells.freeze_selection)

    size_name: ClassVar[str]
    """What a plan's decision calls the size."""

    @abstractmethod
    def unit_output(self, scenarios: ScenarioSet) -> Trace:
        """The MWh that a size of 1 gives in each interval, before `delivery` is applied."""

    @abstractmethod
    def sizes(self) -> tuple[float, float, float | None]:
        """The least and the greatest size if signed, and the step that it comes in."""

    def unit_cost(self, scenarios: ScenarioSet) -> Array:
        """What a size of 1 costs, on the scenario axes."""
        return bill_for(self, unit_flow(self, scenarios), scenarios)

    def profile(self, scenarios: ScenarioSet) -> Array:
        """The MWh that a size of 1 delivers in each cell, on the scenario axes."""
        return _output(self, scenarios).total()

    def size(self, decision: Decision) -> float:
        """The size that a decision takes."""
        if np.shape(decision.values.get(self.size_name, ())) != ():
            raise InputError(
                f"The plan gives no {self.size_name} for {checks.owner(self)}. "
                "Evaluate it with the problem that it was made for."
            )
        return float(decision.values[self.size_name])

    def validate(self, scenarios: ScenarioSet, sources: Sequence[Source]) -> None:
        unit_flow(self, scenarios)
        self.unit_cost(scenarios)

    def delivered(self, decision: Decision, scenarios: ScenarioSet) -> Array:
        return self.size(decision) * self.profile(scenarios)

    def delivered_by_interval(self, decision: Decision, scenarios: ScenarioSet) -> Trace:
        return self.size(decision) * unit_flow(self, scenarios)

    def charge(self, decision: Decision, scenarios: ScenarioSet) -> Array:
        return self.fixed_cost * decision.signed + self.size(decision) * self.unit_cost(scenarios)

    def violations(self, decision: Decision, outcome: "Evaluation") -> Iterator[str]:
        size, (low, high, step) = self.size(decision), self.sizes()
        if not low * decision.signed - 1e-9 <= size <= high * decision.signed + 1e-9:
            yield f"{checks.owner(self)}: {self.size_name} {size:.9g} is outside its range."
        if step and abs(size / step - round(size / step)) > 1e-9:
            yield f"{checks.owner(self)}: {size:.9g} is no whole number of lots of {step:g}."

    def binding(self, outcome: "Evaluation") -> Iterator[str]:
        if checks.meets(self.size(outcome.plan.decisions[self.name]), high := self.sizes()[1]):
            yield f"{checks.owner(self)} is at its max_{self.size_name} of {high:g}."


def delivery_cells(source: Shaped, scenarios: ScenarioSet) -> Mask:
    return scenarios.horizon.select(source.delivery, f"{checks.owner(source)}: delivery")


def unit_flow(source: Shaped, scenarios: ScenarioSet) -> Trace:
    """The MWh that a size of 1 delivers in each interval."""
    if type(source).profile is not Shaped.profile:  # a subclass that was written for cells
        return scenarios.intervals.even(source.profile(scenarios))
    return _output(source, scenarios)


def bill_for(source: Shaped, flow: Trace, scenarios: ScenarioSet) -> Array:
    price = prices.price_trace(source.price, scenarios, f"{checks.owner(source)}: price")
    return np.asarray((price * flow).total().sum(axis=(2, 3)))


def _output(source: Shaped, scenarios: ScenarioSet) -> Trace:
    def make() -> Trace:
        return source.unit_output(scenarios) * delivery_cells(source, scenarios)

    return remember("output", (source, scenarios), make)
