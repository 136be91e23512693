"""Agreements with a fixed shape of delivery, of which the buyer chooses only the size."""

from abc import abstractmethod
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, ClassVar

import numpy as np
from attrs import evolve, field, frozen
from attrs.converters import optional
from numpy.typing import ArrayLike

from energyproc._arrays import BLOCK, PERIOD, Array, Mask, read_only
from energyproc.domain import checks
from energyproc.domain.cache import Cache
from energyproc.domain.component import AtLimit
from energyproc.domain.intervals import trace
from energyproc.domain.intervals.trace import Trace
from energyproc.domain.lines import MWH, Line, adds_up, fee_line
from energyproc.domain.scenarios.other_markets import far_markets
from energyproc.domain.scenarios.scenario_set import ScenarioSet
from energyproc.domain.sources import prices
from energyproc.domain.sources.base import Source
from energyproc.domain.sources.decision import Decision
from energyproc.domain.sources.delivery import cells_from, first_period
from energyproc.domain.sources.prices import FrozenPrice
from energyproc.domain.time import cells
from energyproc.domain.time.cells import FrozenSelection
from energyproc.domain.time.horizon import Horizon
from energyproc.domain.value import Value, overrides
from energyproc.errors import InputError

if TYPE_CHECKING:
    from energyproc.domain.plans.evaluation import Evaluation

COST_METHODS = ("charge", "unit_cost", "unit_cost_by_period")
_ROUNDING = 1e-9
"""By this much a size may miss its limits."""
_OUTPUTS: Cache[Trace] = Cache()
_ENERGY_COSTS: Cache[Array] = Cache()


@frozen(eq=False, repr=False)
class Shaped(Value, Source):
    """An agreement with a fixed shape of delivery, of which the plan chooses only the size.

    It needs no lowering. A subclass, declared with `frozen(eq=False, repr=False)`, sets `size_name`
    and defines `sizes` and `unit_output`. One whose cost is not its price times its energy, such as
    a swap, also defines `unit_cost_by_period`.

    Args:
        name: Its name in plans and reports, which must be unique within a problem.
        price: Currency per MWh: a number, a value for each cell as for `Horizon.cells`, `Indexed`
            or `TimeOfUse`.
        fixed_cost: An amount of money that is paid once if it is signed.
        delivery: The cells in which it delivers, named as for `Horizon.select`, such as
            `"2027-Q1"`. The default is all cells.
    """

    name: str = field(validator=checks.is_name)
    price: FrozenPrice = field(converter=prices.freeze_price, validator=prices.is_price)
    fixed_cost: float = field(default=0.0, kw_only=True, validator=checks.is_amount)
    delivery: FrozenSelection | None = field(
        default=None, kw_only=True, converter=optional(cells.freeze_selection)
    )

    size_name: ClassVar[str]
    """What a plan's decision calls the size."""

    @abstractmethod
    def unit_output(self, scenarios: ScenarioSet) -> Trace:
        """What a size of 1 gives in each interval, before `delivery` is applied.

        Args:
            scenarios: The scenarios of demand and prices, with their horizon.

        Returns:
            MWh, as a `Trace`.
        """

    @abstractmethod
    def sizes(self) -> tuple[float, float, float | None]:
        """The sizes in which it can be signed.

        Returns:
            The least size, the greatest, and the step that it comes in or `None` for any size.
        """

    def unit_cost_by_period(self, scenarios: ScenarioSet) -> ArrayLike:
        """What a size of 1 costs in each period before the fee. By default, energy is paid for as
        it comes.

        Args:
            scenarios: The scenarios of demand and prices, with their horizon.

        Returns:
            Money, (periods,) or (scenario, periods).
        """
        return self._usual_cost(scenarios)

    def unit_cost(self, scenarios: ScenarioSet) -> Array:
        """What a size of 1 costs over the horizon before the fee.

        Args:
            scenarios: The scenarios of demand and prices, with their horizon.

        Returns:
            Money, on the two scenario axes of `Grid`.
        """
        by_period = scenarios.grid.axes.lift(self.unit_cost_by_period(scenarios), 1)
        return np.asarray(by_period.sum(axis=-1))

    def profile(self, scenarios: ScenarioSet) -> Array:
        """What a size of 1 delivers in each cell.

        Args:
            scenarios: The scenarios of demand and prices, with their horizon.

        Returns:
            MWh by period and block, on the two scenario axes of `Grid`.
        """
        return _output(self, scenarios).total()

    def size(self, decision: Decision) -> float:
        """The size that a decision takes.

        Args:
            decision: What the plan does with this source.

        Returns:
            The decision's value under `size_name`, such as MW or a share.
        """
        if np.shape(decision.values.get(self.size_name, ())) != ():
            raise InputError(
                f"The plan gives no {self.size_name} for {checks.owner(self)}. "
                "Evaluate it with the problem that it was made for."
            )
        return float(decision.values[self.size_name])

    @property
    def is_offer(self) -> bool:
        return True

    @property
    def greatest_size(self) -> float:
        return self.sizes()[1]

    def size_signed(self, decision: Decision) -> float:
        return self.size(decision)

    def size_to_hold(self, size: float | None) -> float:
        who = f"Held {self.name!r}"
        least, most, _ = self.sizes()
        if size is None and least < most:
            raise InputError(f"{who} needs the {self.size_name} that was signed. Give size=.")
        size = float(most if size is None else size)
        if not self._least_held - _ROUNDING <= size <= most + _ROUNDING:
            raise InputError(
                f"{who}: the size {size:g} is outside its range, up to max_{self.size_name} "
                f"{most:g}. Correct one of them."
            )
        return size

    def decision_at(self, size: float, scenarios: ScenarioSet) -> Decision:
        volume = size * scenarios.grid.axes.mean(self.profile(scenarios))
        return Decision(volume, signed=True, values={self.size_name: size})

    def validate(self, scenarios: ScenarioSet, sources: Sequence[Source]) -> None:
        unit_flow(self, scenarios)
        self.unit_cost(scenarios)

    def delivery_cells(self, horizon: Horizon) -> Mask:
        return horizon.select(self.delivery, f"{checks.owner(self)}: delivery")

    def delivered(self, decision: Decision, scenarios: ScenarioSet) -> Array:
        return self.size(decision) * self.profile(scenarios)

    def delivered_by_interval(self, decision: Decision, scenarios: ScenarioSet) -> Trace:
        return self.size(decision) * unit_flow(self, scenarios)

    def charge(self, decision: Decision, scenarios: ScenarioSet) -> Array:
        return self.fixed_cost * decision.signed + self.size(decision) * self.unit_cost(scenarios)

    def charge_by_period(self, decision: Decision, scenarios: ScenarioSet) -> ArrayLike | None:
        axes = scenarios.grid.axes
        cells = self.delivery_cells(scenarios.horizon)
        fee = self.fixed_cost * decision.signed * first_period(cells)
        parts = fee + self.size(decision) * axes.lift(self.unit_cost_by_period(scenarios), 1)
        # A subclass may have changed the total without saying when it falls.
        is_dated = adds_up(parts, axes.lift(self.charge(decision, scenarios), 0))
        return axes.listed(parts) if is_dated else super().charge_by_period(decision, scenarios)

    def ledger_lines(self, decision: Decision, scenarios: ScenarioSet) -> list[Line]:
        size, cells = self.size(decision), self.delivery_cells(scenarios.horizon)
        fee = fee_line(self.fixed_cost * decision.signed, first_period(cells))
        if not self._is_paid_by_the_mwh(scenarios):
            return [fee]
        mwh = self._paid_flow(scenarios).total().sum(axis=BLOCK)
        return [Line("energy", size * self._energy_cost(scenarios), size * mwh, MWH), fee]

    def fixed_price_volume(self, decision: Decision, scenarios: ScenarioSet) -> ArrayLike | None:
        if not self._is_paid_by_the_mwh(scenarios):
            return super().fixed_price_volume(decision, scenarios)
        return prices.fixed_share(self.price) * decision.volume

    def mean_prices(self, scenarios: ScenarioSet) -> tuple[float, float] | None:
        if not self._is_paid_by_the_mwh(scenarios):
            return None
        flow = unit_flow(self, scenarios)
        return prices.mean_prices(
            self._own_price(scenarios), flow, scenarios, f"{checks.owner(self)}: price"
        )

    def repriced(self, amount: float, scenarios: ScenarioSet) -> "Shaped | None":
        def at(change: float) -> Shaped:
            return evolve(self, price=prices.shifted(self.price, change, scenarios.horizon))

        if self._is_paid_by_the_mwh(scenarios):
            return None if self._is_store(scenarios) else at(amount)
        # A subclass may make no use of its price, or take it as a lease or a strike. It is a price
        # per MWh only if raising it by 1 adds a number of MWh that the agreement is known to have.
        added = scenarios.grid.axes.mean(at(1).unit_cost(scenarios) - self.unit_cost(scenarios))
        is_per_mwh = any(mwh > 0 and np.isclose(added, mwh) for mwh in self._unit_mwh(scenarios))
        return at(amount) if is_per_mwh else None

    def starting_at(self, period: int, horizon: Horizon) -> "Shaped":
        cells = cells_from(self, period, horizon, self._has_totals)
        return self if cells is None else evolve(self, delivery=cells)

    def violations(self, decision: Decision, outcome: "Evaluation") -> Iterator[str]:
        if self.name in outcome.held:  # what was signed stands, even in an odd lot or as a sale
            return
        size = self.size(decision)
        low, high, step = self.sizes()
        if not low * decision.signed - _ROUNDING <= size <= high * decision.signed + _ROUNDING:
            yield f"{checks.owner(self)}: {self.size_name} {size:.9g} is outside its range."
        if step and abs(size / step - round(size / step)) > _ROUNDING:
            yield f"{checks.owner(self)}: {size:.9g} is no whole number of lots of {step:g}."

    def binding(self, outcome: "Evaluation") -> Iterator[str]:
        size = self.size(outcome.plan.decisions[self.name])
        _, most, _ = self.sizes()
        if self.name not in outcome.held and checks.meets(size, most):
            yield AtLimit.of(self, f"max_{self.size_name}", f"of {most:g}")

    @property
    def _least_held(self) -> float:
        """The least size that `Held` takes."""
        return 0.0

    @property
    def _has_totals(self) -> bool:
        """Whether it has terms on its total volume."""
        return False

    def _quoted_hours(self, scenarios: ScenarioSet) -> Array:
        """The hours by cell of the forward whose quote a `Quoted` price takes."""
        return prices.base_hours(scenarios.horizon, self.delivery_cells(scenarios.horizon))

    def _own_price(self, scenarios: ScenarioSet) -> FrozenPrice:
        return prices.for_delivery(self.price, lambda: self._quoted_hours(scenarios))

    def _paid_price(self, scenarios: ScenarioSet) -> Trace:
        """What a MWh that is paid for costs."""
        return prices.price_trace(
            self._own_price(scenarios), scenarios, f"{checks.owner(self)}: price"
        )

    def _paid_flow(self, scenarios: ScenarioSet) -> Trace:
        """The MWh that a size of 1 pays for."""
        return unit_flow(self, scenarios)

    def _energy_cost(self, scenarios: ScenarioSet) -> Array:
        """What a size of 1 pays for its energy, on the scenario axes by period."""

        def work_out() -> Array:
            paid = self._paid_price(scenarios) * self._paid_flow(scenarios)
            return read_only(paid.total().sum(axis=BLOCK))

        return _ENERGY_COSTS.get((self, scenarios), work_out)

    def _usual_cost(self, scenarios: ScenarioSet) -> Array:
        """`unit_cost_by_period`, unless a subclass says otherwise."""
        return self._energy_cost(scenarios)

    def _is_paid_by_the_mwh(self, scenarios: ScenarioSet) -> bool:
        """Whether it costs its price times its energy. A subclass's own cost is tried out."""
        if not overrides(self, Shaped, *COST_METHODS):
            return True

        def costs_as_usual(market: ScenarioSet) -> bool:
            lift = market.grid.axes.lift
            at_0, at_1 = (lift(self.charge(self.decision_at(s, market), market), 0) for s in (0, 1))
            return adds_up(self._usual_cost(market), at_1 - at_0)

        return costs_as_usual(scenarios) and all(map(costs_as_usual, far_markets(scenarios)))

    def _unit_mwh(self, scenarios: ScenarioSet) -> Iterator[float]:
        """The MWh that a size of 1 may stand for: delivered, hedged, or 1 MW in some blocks."""
        unit, horizon = self.decision_at(1, scenarios), scenarios.horizon
        yield float(unit.volume.sum())
        if (fixed := self.fixed_price_volume(unit, scenarios)) is not None:
            yield float(np.sum(fixed))
        if horizon.hours is not None:
            hours = horizon.hours * self.delivery_cells(horizon)
            yield from (hours.sum(), *hours.sum(axis=PERIOD))

    def _is_store(self, scenarios: ScenarioSet) -> bool:
        """Whether it draws as much as it delivers, so that a higher price makes it no dearer."""
        flow = unit_flow(self, scenarios)
        net = scenarios.grid.axes.mean(flow.total()).sum()
        return bool(net <= checks.COVER_TOLERANCE) and trace.negative_cell(flow) is not None


def unit_flow(source: Shaped, scenarios: ScenarioSet) -> Trace:
    """The MWh that a size of 1 delivers in each interval."""
    if overrides(source, Shaped, "profile"):  # a subclass that was written for cells
        return scenarios.intervals.even(source.profile(scenarios))
    return _output(source, scenarios)


def _output(source: Shaped, scenarios: ScenarioSet) -> Trace:
    def make() -> Trace:
        return source.unit_output(scenarios) * source.delivery_cells(scenarios.horizon)

    return _OUTPUTS.get((source, scenarios), make)
