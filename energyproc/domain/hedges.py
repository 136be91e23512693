"""Agreements with a fixed shape of delivery, of which the buyer chooses only the size."""

from abc import abstractmethod
from collections.abc import Iterator, Sequence
from typing import ClassVar

import numpy as np
from attrs import field, frozen

from energyproc._arrays import Array
from energyproc.domain import cells, checks, prices
from energyproc.domain.cells import MW, PerCell
from energyproc.domain.components import Source, outside
from energyproc.domain.evaluation import Evaluation
from energyproc.domain.plan import Decision
from energyproc.domain.scenarios import ScenarioSet
from energyproc.domain.value import Value
from energyproc.errors import InputError, suggest


@frozen(eq=False, repr=False)
class Shaped(Value, Source):
    """An agreement that delivers one chosen size times a profile."""

    name: str = field(validator=checks.is_name)
    price: PerCell = field(converter=cells.freeze, validator=prices.is_price)
    fixed_cost: float = field(default=0.0, kw_only=True, validator=checks.is_amount)

    size_name: ClassVar[str]

    @abstractmethod
    def profile(self, scenarios: ScenarioSet) -> Array:
        """The MWh that a size of 1 delivers, on the scenario axes."""

    @abstractmethod
    def sizes(self) -> tuple[float, float, float | None]:
        """The least and the greatest size if signed, and the step that it comes in."""

    def unit_cost(self, scenarios: ScenarioSet) -> Array:
        """What a size of 1 costs, on the scenario axes."""
        price = prices.price_on(self.price, scenarios, f"{checks.owner(self)}: price")
        return prices.bill(price, self.profile(scenarios))

    def size(self, decision: Decision) -> float:
        """The size that a decision takes."""
        if np.shape(decision.values.get(self.size_name, ())) != ():
            raise InputError(
                f"The plan gives no {self.size_name} for {checks.owner(self)}. "
                "Evaluate it with the problem that it was made for."
            )
        return float(decision.values[self.size_name])

    def validate(self, scenarios: ScenarioSet, sources: Sequence[Source]) -> None:
        self.unit_cost(scenarios)

    def delivered(self, decision: Decision, scenarios: ScenarioSet) -> Array:
        return self.size(decision) * self.profile(scenarios)

    def charge(self, decision: Decision, scenarios: ScenarioSet) -> Array:
        return self.fixed_cost * decision.signed + self.size(decision) * self.unit_cost(scenarios)

    def violations(self, decision: Decision, outcome: Evaluation) -> Iterator[str]:
        size, (low, high, step) = self.size(decision), self.sizes()
        if not low * decision.signed - 1e-9 <= size <= high * decision.signed + 1e-9:
            yield f"{checks.owner(self)}: {self.size_name} {size:.9g} is outside its range."
        if step and abs(size / step - round(size / step)) > 1e-9:
            yield f"{checks.owner(self)}: {size:.9g} is no whole number of lots of {step:g}."

    def binding(self, outcome: Evaluation) -> Iterator[str]:
        if checks.meets(self.size(outcome.plan.decisions[self.name]), high := self.sizes()[1]):
            yield f"{checks.owner(self)} is at its max_{self.size_name} of {high:g}."


@frozen(eq=False, repr=False)
class Forward(Shaped):
    """A flat block of power over chosen cells. The plan's decision has the value `"mw"`.

    Args:
        name: Unique within a problem.
        price: Per cell, or `Indexed`.
        fixed_cost: Paid once, if any is bought.
        max_mw: The most power on offer.
        min_mw: The least power, if any is bought.
        lot: If given, the power is a whole number of lots of this many MW.
        delivery: As for `Horizon.select`: all cells for base load, `"peak"` or `"F1"` for peak.
    """

    max_mw: float = field(kw_only=True, validator=checks.is_amount)
    min_mw: float = field(default=0.0, kw_only=True, validator=checks.is_amount)
    lot: float | None = field(
        default=None, kw_only=True, validator=checks.validator(checks.positive, optional=True)
    )
    delivery: PerCell = field(default=None, kw_only=True, converter=cells.freeze_selection)

    size_name: ClassVar[str] = "mw"

    def __attrs_post_init__(self) -> None:
        checks.ordered(self, "min_mw", "max_mw")
        checks.ordered(self, "lot", "max_mw")

    def profile(self, scenarios: ScenarioSet) -> Array:
        horizon, who = scenarios.horizon, checks.owner(self)
        delivers = horizon.select(self.delivery, f"{who}: delivery")
        return (delivers * horizon.cells(MW(1), who))[None, None]

    def sizes(self) -> tuple[float, float, float | None]:
        return self.min_mw, self.max_mw, self.lot

    def violations(self, decision: Decision, outcome: Evaluation) -> Iterator[str]:
        yield from super().violations(decision, outcome)
        flat = self.delivered(decision, outcome.scenarios)[0, 0]
        yield from outside(self, outcome.plan.horizon, decision.volume, flat, flat)


@frozen(eq=False, repr=False)
class PPA(Shaped):
    """A share of a plant's output, paid as produced. The plan's decision has the value `"share"`.

    Args:
        name: Unique within a problem.
        price: Per cell, or `Indexed`.
        fixed_cost: Paid once, if signed.
        output: The name of the scenario set's series that holds the whole plant's MWh.
        min_share: The least share, if signed.
        max_share: The greatest share on offer.
    """

    output: str = field(kw_only=True, validator=checks.is_name)
    min_share: float = field(default=0.0, kw_only=True, validator=checks.is_fraction)
    max_share: float = field(default=1.0, kw_only=True, validator=checks.is_fraction)

    size_name: ClassVar[str] = "share"

    def __attrs_post_init__(self) -> None:
        checks.ordered(self, "min_share", "max_share")

    def profile(self, scenarios: ScenarioSet) -> Array:
        series, who = scenarios.grid.series, checks.owner(self)
        if self.output not in series:
            raise InputError(
                f"{who}: the scenarios have no series {self.output!r}; pass it to ScenarioSet "
                f"in series=. {suggest(self.output, series)}"
            )
        if series[self.output].min() < 0:
            raise InputError(f"{who}: the series {self.output!r} is negative. Clip it at 0.")
        return series[self.output]

    def sizes(self) -> tuple[float, float, float | None]:
        return self.min_share, self.max_share, None
