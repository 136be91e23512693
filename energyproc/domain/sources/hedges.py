"""Forwards and power purchase agreements."""

from collections.abc import Iterator
from functools import lru_cache, partial
from typing import TYPE_CHECKING, ClassVar

import numpy as np
from attrs import field, frozen

from energyproc._pickles import public
from energyproc.domain import checks
from energyproc.domain.intervals import trace
from energyproc.domain.intervals.shapes import Library
from energyproc.domain.intervals.trace import Trace
from energyproc.domain.scenarios.scenario_set import ScenarioSet, output_of
from energyproc.domain.sources.base import outside
from energyproc.domain.sources.decision import Decision
from energyproc.domain.sources.shaped import Shaped, unit_flow
from energyproc.domain.time.cells import MW
from energyproc.domain.time.horizon import calendar_of
from energyproc.domain.time.steps import Steps
from energyproc.errors import InputError, blamed

if TYPE_CHECKING:
    from energyproc.domain.plans.evaluation import Evaluation


@public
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
        delivery: As for `Horizon.select`, such as `"2027-Q1"`. Defaults to all cells.
        profile: `"base"` for every hour, or `"peak"` for the horizon's `peak_hours` on Monday
            to Friday, holidays included, whatever the tariff.
    """

    max_mw: float = field(kw_only=True, validator=checks.is_amount)
    min_mw: float = field(default=0.0, kw_only=True, validator=checks.is_amount)
    lot: float | None = field(
        default=None, kw_only=True, validator=checks.validator(checks.positive, optional=True)
    )
    _profile: str = field(default="base", kw_only=True, validator=checks.one_of("base", "peak"))

    size_name: ClassVar[str] = "mw"

    def __attrs_post_init__(self) -> None:
        checks.ordered(self, "min_mw", "max_mw")
        checks.ordered(self, "lot", "max_mw")

    @property
    def profile_name(self) -> str:
        """The argument `profile`: `"base"` or `"peak"`."""
        return self._profile

    @property
    def is_peak(self) -> bool:
        """Whether it has the peak profile."""
        return self._profile == "peak"

    def unit_output(self, scenarios: ScenarioSet) -> Trace:
        intervals, who = scenarios.intervals, checks.owner(self)
        if not self.is_peak:
            return intervals.even(scenarios.horizon.cells(MW(1), who))
        with blamed(f"{who}: profile 'peak'"):
            steps = trace.steps_of(intervals.demand) or Steps.of(calendar_of(scenarios.horizon))
        hours = (peak := _peak(steps)).total()
        fills_cells = np.all((hours == 0) | np.isclose(hours, steps.count * steps.hours))
        return peak if intervals.is_dated and not fills_cells else intervals.even(hours)

    def sizes(self) -> tuple[float, float, float | None]:
        return self.min_mw, self.max_mw, self.lot

    def violations(self, decision: Decision, outcome: "Evaluation") -> Iterator[str]:
        yield from super().violations(decision, outcome)
        flat = self.delivered(decision, outcome.scenarios)[0, 0]
        yield from outside(self, outcome.plan.horizon, decision.volume, flat, flat)

    @property
    def _least_held(self) -> float:
        return -self.max_mw  # a forward that was sold


@public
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
        curtail_below: Nothing is delivered in intervals whose `buy_price` is below this.
        pay_curtailed: Whether what is curtailed is paid for all the same.
        delivery: As for `Horizon.select`. Defaults to all cells.
    """

    output: str = field(kw_only=True, validator=checks.is_name)
    min_share: float = field(default=0.0, kw_only=True, validator=checks.is_fraction)
    max_share: float = field(default=1.0, kw_only=True, validator=checks.is_fraction)
    curtail_below: float | None = field(
        default=None, kw_only=True, validator=checks.validator(checks.number, optional=True)
    )
    pay_curtailed: bool = field(
        default=False, kw_only=True, validator=checks.validator(checks.flag)
    )

    size_name: ClassVar[str] = "share"

    def __attrs_post_init__(self) -> None:
        checks.ordered(self, "min_share", "max_share")
        if self.pay_curtailed and self.curtail_below is None:
            raise InputError(f"{checks.owner(self)}: pay_curtailed needs a curtail_below.")

    def unit_output(self, scenarios: ScenarioSet) -> Trace:
        output, price = self._produced(scenarios), scenarios.intervals.buy_price
        if self.curtail_below is None:
            return output
        running = partial(np.less_equal, self.curtail_below)
        return output * trace.pointwise(running, price, degree=None if self.curtail_below else 0)

    @property
    def output_series(self) -> tuple[str, ...]:
        return (self.output,)

    def _paid_flow(self, scenarios: ScenarioSet) -> Trace:
        if self.pay_curtailed:
            return self._produced(scenarios) * self.delivery_cells(scenarios.horizon)
        return unit_flow(self, scenarios)

    def _produced(self, scenarios: ScenarioSet) -> Trace:
        return output_of(scenarios, self.output, checks.owner(self))

    def sizes(self) -> tuple[float, float, float | None]:
        return self.min_share, self.max_share, None


@lru_cache(maxsize=8)
def _peak(steps: Steps) -> Trace:
    """One shape for all peak forwards, so that settlement adds them up first."""
    hours = np.where(steps.calendar.is_peak(steps.times), steps.hours, 0.0)
    return trace.shaped(steps, Library(hours[None, steps.order]))
