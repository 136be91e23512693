"""Bilateral contracts with a volume band in each cell."""

from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING

import numpy as np
from attrs import evolve, field, frozen
from attrs.converters import optional

from energyproc._arrays import BLOCK, Array, Mask
from energyproc._pickles import public
from energyproc.domain import checks
from energyproc.domain.component import AtLimit
from energyproc.domain.lines import MWH, Line, fee_line, total_of
from energyproc.domain.scenarios.scenario_set import ScenarioSet
from energyproc.domain.sources import prices
from energyproc.domain.sources.base import Source
from energyproc.domain.sources.decision import Decision
from energyproc.domain.sources.delivery import cells_from, first_period, last_period
from energyproc.domain.sources.limits import outside, reached
from energyproc.domain.sources.prices import FrozenPrice
from energyproc.domain.time import cells
from energyproc.domain.time.cells import FrozenSelection, FrozenVolume
from energyproc.domain.time.horizon import Horizon
from energyproc.domain.value import Value
from energyproc.errors import InputError

if TYPE_CHECKING:
    from energyproc.domain.plans.evaluation import Evaluation


@public
@frozen(eq=False, repr=False)
class Contract(Value, Source):
    """An offer that may be signed for a fee, and then delivers within a band in each cell.

    The plan decides whether to sign it, and how many MWh to take in each cell. A price or a volume
    may be one number for all cells, or any other form that `Horizon.cells` takes.

    Args:
        name: Its name in plans and reports, which must be unique within a problem.
        price: Currency per MWh: a number, a value for each cell as for `Horizon.cells`, `Indexed`
            or `TimeOfUse`.
        min_volume: The least MWh in each cell of delivery if it is signed, or a power in `MW`.
        max_volume: The most MWh in each cell of delivery, or a power in `MW`.
        fixed_cost: An amount of money that is paid once if it is signed.
        min_total: The least MWh over the horizon if it is signed.
        max_total: The most MWh over the horizon. The default is no limit.
        take_or_pay: What each MWh of `min_total` that is not taken costs. By default `min_total`
            must be taken.
        delivery: The cells in which it delivers, named as for `Horizon.select`, such as
            `"2027-Q1"`. The default is all cells.

    Example:
        ```python
        horizon = ep.Horizon(["Jan"], ["base"])
        scenarios = ep.ScenarioSet(horizon, demand=100, buy_price=90)
        offer = ep.Contract("A", price=80, max_volume=60, fixed_cost=200)
        problem = ep.Problem(scenarios, [offer, ep.Market()], reliability=ep.ExpectedDemand())
        solution = problem.solve()
        assert solution.plan.contracts == ("A",)
        assert round(solution.objective) == 200 + 60 * 80 + 40 * 90
        ```
    """

    name: str = field(validator=checks.is_name)
    price: FrozenPrice = field(converter=prices.freeze_price, validator=prices.is_price)
    min_volume: FrozenVolume = field(
        default=0.0, kw_only=True, converter=cells.freeze_volume, validator=cells.is_volume
    )
    max_volume: FrozenVolume = field(
        kw_only=True, converter=cells.freeze_volume, validator=cells.is_volume
    )
    fixed_cost: float = field(default=0.0, kw_only=True, validator=checks.is_amount)
    min_total: float = field(default=0.0, kw_only=True, validator=checks.is_amount)
    max_total: float | None = field(default=None, kw_only=True, validator=checks.is_optional_amount)
    take_or_pay: float | None = field(
        default=None, kw_only=True, validator=checks.is_optional_amount
    )
    delivery: FrozenSelection | None = field(
        default=None, kw_only=True, converter=optional(cells.freeze_selection)
    )

    def __attrs_post_init__(self) -> None:
        if isinstance(self.min_volume, float) and isinstance(self.max_volume, float):
            checks.ordered(self, "min_volume", "max_volume")
        checks.ordered(self, "min_total", "max_total")
        if self.take_or_pay is not None and not self.min_total:
            raise InputError(f"{checks.owner(self)}: take_or_pay needs a min_total to apply to.")

    @property
    def is_offer(self) -> bool:
        return True

    def delivery_cells(self, horizon: Horizon) -> Mask:
        return horizon.select(self.delivery, f"{checks.owner(self)}: delivery")

    def band(self, horizon: Horizon) -> tuple[Array, Array]:
        """The volumes between which it delivers if it is signed.

        Args:
            horizon: The periods and blocks of the problem.

        Returns:
            The least and the most MWh, each (periods, blocks). Both are 0 outside its delivery,
            and nothing need be taken in a cell without hours.
        """
        who = checks.owner(self)
        delivers = self.delivery_cells(horizon)
        has_hours = horizon.hours is None or horizon.hours > 0
        return (
            delivers * has_hours * horizon.cells(self.min_volume, f"{who}: min_volume"),
            delivers * horizon.cells(self.max_volume, f"{who}: max_volume"),
        )

    def unit_price(self, scenarios: ScenarioSet) -> Array:
        """The price of a MWh that is delivered evenly over a cell.

        Args:
            scenarios: The scenarios of demand and prices, with their horizon.

        Returns:
            The price in every cell, on the two scenario axes of `Grid`.
        """
        return prices.price_on(
            self._own_price(scenarios.horizon), scenarios, f"{checks.owner(self)}: price"
        )

    def _own_price(self, horizon: Horizon) -> FrozenPrice:
        return prices.for_delivery(
            self.price, lambda: prices.base_hours(horizon, self.delivery_cells(horizon))
        )

    def validate(self, scenarios: ScenarioSet, sources: Sequence[Source]) -> None:
        who = checks.owner(self)
        self.unit_price(scenarios)
        low, high = self.band(scenarios.horizon)
        if (low > high).any():
            cell = (low > high).argmax()
            raise InputError(
                f"{who}: min_volume {low.flat[cell]:g} exceeds max_volume {high.flat[cell]:g} "
                f"in {scenarios.horizon.label(cell)}."
            )
        if self.take_or_pay is None and checks.exceeds(self.min_total, high.sum()):
            raise InputError(
                f"{who}: min_total {self.min_total:g} exceeds the {high.sum():g} MWh "
                "that max_volume allows. Lower min_total or raise max_volume."
            )
        if self.max_total is not None and checks.exceeds(low.sum(), self.max_total):
            raise InputError(
                f"{who}: max_total {self.max_total:g} is below the {low.sum():g} MWh "
                "that min_volume requires. Raise max_total or lower min_volume."
            )

    def charge(self, decision: Decision, scenarios: ScenarioSet) -> Array:
        fees = self.fixed_cost * decision.signed + (self.take_or_pay or 0) * self._unused(decision)
        return fees + prices.bill(self.unit_price(scenarios), decision.volume)

    def charge_by_period(self, decision: Decision, scenarios: ScenarioSet) -> Array:
        axes = scenarios.grid.axes
        return axes.listed(total_of(self.ledger_lines(decision, scenarios), axes))

    def ledger_lines(self, decision: Decision, scenarios: ScenarioSet) -> list[Line]:
        cells = self.delivery_cells(scenarios.horizon)
        energy = prices.bill_by_period(self.unit_price(scenarios), decision.volume)
        unused = self._unused(decision) * last_period(cells)
        return [
            Line("energy", energy, decision.volume.sum(axis=BLOCK), MWH),
            fee_line(self.fixed_cost * decision.signed, first_period(cells)),
            Line("take-or-pay", (self.take_or_pay or 0) * unused, unused, MWH),
        ]

    def _unused(self, decision: Decision) -> float:
        """The MWh of `min_total` that are paid for, and not taken."""
        if self.take_or_pay is None:
            return 0.0
        return max(0.0, self.min_total * decision.signed - float(decision.volume.sum()))

    def greatest_volume(self, horizon: Horizon) -> float:
        _, most = self.band(horizon)
        return float(min(most.sum(), np.inf if self.max_total is None else self.max_total))

    def fixed_price_volume(self, decision: Decision, scenarios: ScenarioSet) -> Array:
        return prices.fixed_share(self.price) * decision.volume

    def mean_prices(self, scenarios: ScenarioSet) -> tuple[float, float] | None:
        most = scenarios.intervals.even(self.band(scenarios.horizon)[1])
        return prices.mean_prices(
            self._own_price(scenarios.horizon), most, scenarios, f"{checks.owner(self)}: price"
        )

    def repriced(self, amount: float, scenarios: ScenarioSet) -> "Contract":
        return evolve(self, price=prices.shifted(self.price, amount, scenarios.horizon))

    def size_to_hold(self, size: float | None) -> None:
        if size is not None:
            raise InputError(
                f"Held {self.name!r}: a Contract has no one size to hold. Leave the size out, and "
                "give its min_volume and max_volume."
            )

    def starting_at(self, period: int, horizon: Horizon) -> "Contract":
        has_totals = bool(self.min_total or self.max_total)
        cells = cells_from(self, period, horizon, has_totals)
        return self if cells is None else evolve(self, delivery=cells)

    def violations(self, decision: Decision, outcome: "Evaluation") -> Iterator[str]:
        horizon = outcome.plan.horizon
        signed = decision.signed
        total = decision.volume.sum()
        low, high = self.band(horizon)
        yield from outside(self, horizon, decision.volume, low * signed, high * signed)
        if self.take_or_pay is None and checks.exceeds(self.min_total * signed, total):
            yield f"{checks.owner(self)}: {total:.9g} MWh in all is below min_total."
        if self.max_total is not None and checks.exceeds(total, self.max_total):
            yield f"{checks.owner(self)}: {total:.9g} MWh in all is above max_total."

    def binding(self, outcome: "Evaluation") -> Iterator[str]:
        volume = outcome.plan[self.name]
        low, high = self.band(outcome.plan.horizon)
        yield from reached(self, volume, high, "max_volume")
        yield from reached(self, volume, low, "min_volume")
        for name, limit in (("min_total", self.min_total), ("max_total", self.max_total)):
            if limit and checks.meets(volume.sum(), limit):
                yield AtLimit.of(self, name, f"of {limit:,g} MWh")
