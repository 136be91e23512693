"""Forwards and power purchase agreements."""

from collections.abc import Iterator
from functools import lru_cache, partial
from typing import TYPE_CHECKING, ClassVar

import numpy as np
from attrs import field, frozen

from energyproc._arrays import Array
from energyproc._pickles import public
from energyproc.domain import checks
from energyproc.domain.intervals import trace
from energyproc.domain.intervals.shapes import Library
from energyproc.domain.intervals.trace import Trace
from energyproc.domain.scenarios.scenario_set import ScenarioSet, output_of
from energyproc.domain.sources.decision import Decision
from energyproc.domain.sources.limits import outside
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
    """A flat block of power at an agreed price, of which the plan chooses the MW.

    The plan's decision holds the power as `values["mw"]`.

    Args:
        name: Its name in plans and reports, which must be unique within a problem.
        price: Currency per MWh: a number, a value for each cell as for `Horizon.cells`, `Indexed`
            or `TimeOfUse`.
        fixed_cost: An amount of money that is paid once if any is bought.
        delivery: The cells in which it delivers, named as for `Horizon.select`, such as
            `"2027-Q1"`. The default is all cells.
        max_mw: The most MW on offer.
        min_mw: The least MW, if any is bought.
        lot: The MW of one lot, if only whole lots are traded. By default any power can be bought.
        profile: `"base"` for every hour, or `"peak"` for the horizon's `peak_hours` on Monday to
            Friday, holidays included, whatever the tariff.
        side: With `"sell"` it is an offer to sell back, and its volumes are negative. No cell may
            then have more sold than all forwards bring.

    Example:
        ```python
        horizon = ep.Horizon.monthly("2027-01", months=3, tz="Europe/Berlin")
        scenarios = ep.ScenarioSet(horizon, demand=ep.MW(2.5), buy_price=100)
        forward = ep.Forward("Q1", price=95, delivery="2027-Q1", max_mw=5, lot=1)
        problem = ep.Problem(scenarios, [forward, ep.Market()], reliability=ep.ExpectedDemand())
        assert problem.solve().plan.decisions["Q1"].values["mw"] == 2
        ```
    """

    max_mw: float = field(kw_only=True, validator=checks.is_amount)
    min_mw: float = field(default=0.0, kw_only=True, validator=checks.is_amount)
    lot: float | None = field(
        default=None, kw_only=True, validator=checks.validator(checks.positive, optional=True)
    )
    _profile: str = field(default="base", kw_only=True, validator=checks.one_of("base", "peak"))
    side: str = field(default="buy", kw_only=True, validator=checks.one_of("buy", "sell"))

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

    @property
    def forward_side(self) -> str:
        return self.side

    def unit_output(self, scenarios: ScenarioSet) -> Trace:
        bought = self._one_megawatt(scenarios)
        return bought if self.side == "buy" else -bought

    def _one_megawatt(self, scenarios: ScenarioSet) -> Trace:
        intervals, who = scenarios.intervals, checks.owner(self)
        if not self.is_peak:
            return intervals.even(scenarios.horizon.cells(MW(1), who))
        with blamed(f"{who}: profile 'peak'"):
            steps = trace.steps_of(intervals.demand) or Steps.of(calendar_of(scenarios.horizon))
        peak = _peak(steps)
        hours = peak.total()
        fills_cells = np.all((hours == 0) | np.isclose(hours, steps.count * steps.hours))
        return peak if intervals.is_dated and not fills_cells else intervals.even(hours)

    def sizes(self) -> tuple[float, float, float | None]:
        return self.min_mw, self.max_mw, self.lot

    def violations(self, decision: Decision, outcome: "Evaluation") -> Iterator[str]:
        yield from super().violations(decision, outcome)
        flat = self.delivered(decision, outcome.scenarios)[0, 0]
        yield from outside(self, outcome.plan.horizon, decision.volume, flat, flat)
        if self.side == "sell" and self.name not in outcome.held:
            yield from self._short_sales(outcome)

    def _short_sales(self, outcome: "Evaluation") -> Iterator[str]:
        scenarios, decisions = outcome.scenarios.possible(), outcome.plan.decisions
        forwards = [source for source in outcome.sources if source.forward_side]
        net = {
            source.name: scenarios.grid.axes.lift(
                source.delivered(decisions[source.name], scenarios), 2
            )
            for source in forwards
        }
        # What is held may be short already, and a plan cannot help that.
        least = np.minimum(sum(net[source.name] for source in forwards if source.is_held), 0)
        is_short = checks.exceeds(least, sum(net.values())).any(axis=(0, 1))
        if (is_short := is_short & self.delivery_cells(scenarios.horizon)).any():
            cell = scenarios.horizon.label(is_short.argmax())
            yield f"{checks.owner(self)} sells more than the forwards bring in {cell}."

    def _quoted_hours(self, scenarios: ScenarioSet) -> Array:
        return profile_hours(self, scenarios)

    @property
    def _least_held(self) -> float:
        return -self.max_mw if self.side == "buy" else 0  # a negative size is a sale


def _check_flag_or_share(value: object, what: str) -> None:
    if not isinstance(value, bool | np.bool_):
        checks.fraction(value, what)


@public
@frozen(eq=False, repr=False)
class PPA(Shaped):
    """A power purchase agreement: a share of a plant's output, paid as produced.

    The plan's decision holds the share as `values["share"]`.

    Args:
        name: Its name in plans and reports, which must be unique within a problem.
        price: Currency per MWh: a number, a value for each cell as for `Horizon.cells`, `Indexed`
            or `TimeOfUse`.
        fixed_cost: An amount of money that is paid once if it is signed.
        delivery: The cells in which it delivers, named as for `Horizon.select`, such as
            `"2027-Q1"`. The default is all cells.
        output: The name of the scenario set's series that holds the whole plant's MWh.
        min_share: The least share of the plant if it is signed, from 0 to 1.
        max_share: The greatest share on offer, from 0 to 1.
        curtail_below: Nothing is delivered in intervals whose `buy_price` is below this price. By
            default the plant is never curtailed.
        pay_curtailed: Whether what is curtailed is paid for all the same, or the share of it that
            is.

    Example:
        ```python
        horizon = ep.Horizon(["Jun"], ["day"])
        scenarios = ep.ScenarioSet(horizon, demand=100, buy_price=90, series={"solar": 400})
        ppa = ep.PPA("park", price=60, output="solar")
        problem = ep.Problem(scenarios, [ppa, ep.Market()], reliability=ep.ExpectedDemand())
        assert np.isclose(problem.solve().plan.decisions["park"].values["share"], 0.25)
        ```
    """

    output: str = field(kw_only=True, validator=checks.is_name)
    min_share: float = field(default=0.0, kw_only=True, validator=checks.is_fraction)
    max_share: float = field(default=1.0, kw_only=True, validator=checks.is_fraction)
    curtail_below: float | None = field(
        default=None, kw_only=True, validator=checks.validator(checks.number, optional=True)
    )
    pay_curtailed: bool | float = field(
        default=False, kw_only=True, validator=checks.validator(_check_flag_or_share)
    )

    size_name: ClassVar[str] = "share"

    def __attrs_post_init__(self) -> None:
        checks.ordered(self, "min_share", "max_share")
        if self.pay_curtailed and self.curtail_below is None:
            raise InputError(f"{checks.owner(self)}: pay_curtailed needs a curtail_below.")

    def unit_output(self, scenarios: ScenarioSet) -> Trace:
        output = self._produced(scenarios)
        if self.curtail_below is None:
            return output
        is_running = partial(np.less_equal, self.curtail_below)
        # Scaling the prices leaves their signs alone, so a threshold of 0 has the degree 0.
        degree = 0 if self.curtail_below == 0 else None
        return output * trace.pointwise(is_running, scenarios.intervals.buy_price, degree=degree)

    @property
    def output_series(self) -> tuple[str, ...]:
        return (self.output,)

    def _paid_flow(self, scenarios: ScenarioSet) -> Trace:
        delivered, paid = unit_flow(self, scenarios), float(self.pay_curtailed)
        if not paid:
            return delivered
        produced = self._produced(scenarios) * self.delivery_cells(scenarios.horizon)
        return produced if paid == 1 else paid * produced + (1 - paid) * delivered

    def _produced(self, scenarios: ScenarioSet) -> Trace:
        return output_of(scenarios, self.output, checks.owner(self))

    def sizes(self) -> tuple[float, float, float | None]:
        return self.min_share, self.max_share, None


def profile_hours(forward: Forward, scenarios: ScenarioSet) -> Array:
    """The hours of a forward in each cell, by which a curve gives its quote."""
    hours, whole = np.abs(forward.profile(scenarios)[0, 0]), scenarios.horizon.cells(MW(1))
    if not np.all((hours == 0) | np.isclose(hours, whole)):
        raise InputError(
            f"{checks.owner(forward)} needs a quote for peak load, but the horizon's blocks do not "
            "part the peak hours from the others. Give the horizon the tariff 'peak'."
        )
    return np.asarray(hours)


@lru_cache(maxsize=8)
def _peak(steps: Steps) -> Trace:
    """One shape for all peak forwards, so that settlement adds them up first."""
    hours = np.where(steps.calendar.is_peak(steps.times), steps.hours, 0.0)
    return trace.shaped(steps, Library(hours[None, steps.order]))
