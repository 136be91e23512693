"""What the network and the state charge on a site's meter, whoever supplies it."""

from abc import ABC, abstractmethod
from typing import TYPE_CHECKING

import numpy as np
from attrs import field, frozen
from attrs.converters import optional
from numpy.typing import ArrayLike

from energyproc._arrays import Array, Index
from energyproc._pickles import public
from energyproc.domain import checks
from energyproc.domain.lines import MWH
from energyproc.domain.scenarios.scenario_set import ScenarioSet, require_intervals
from energyproc.domain.site.meter import Meter
from energyproc.domain.sources import prices
from energyproc.domain.sources.prices import FrozenPrice
from energyproc.domain.time import cells, months
from energyproc.domain.time.cells import FrozenSelection
from energyproc.domain.time.horizon import Horizon
from energyproc.domain.value import Value


class Charge(ABC):
    """A line of the bill that follows from the meter. It needs no lowering.

    A subclass has a `name` that is unique in its problem, and defines `bill`.
    """

    __slots__ = ()

    if TYPE_CHECKING:

        @property
        def name(self) -> str: ...

    @property
    def heading(self) -> str:
        """The part of the invoice under which reports show it."""
        return "Network"

    @abstractmethod
    def bill(self, meter: Meter) -> ArrayLike:
        """What it costs in each period.

        Args:
            meter: The site's meter in some of the scenarios.

        Returns:
            Money, (scenario, period), or (period,) if that is certain.
        """

    @property
    def billed_unit(self) -> str:
        """The unit of its `billed_quantity`, such as `"MWh"`."""
        return ""

    def billed_quantity(self, meter: Meter) -> ArrayLike | None:
        """What its bill pays for, which the ledger shows with its price.

        Args:
            meter: The site's meter in some of the scenarios.

        Returns:
            The quantity in each period, in the forms that `bill` has. By default it is not known.
        """
        return None

    def price_per_mwh(self, meter: Meter) -> ArrayLike:
        """What it adds to the price of an imported MWh, which the plants run against.

        Args:
            meter: The site's meter in some of the scenarios.

        Returns:
            Currency per MWh: a number, or (scenario, interval). By default it adds nothing.
        """
        return 0.0

    def settled_together(self, horizon: Horizon) -> ArrayLike:
        """Group the periods whose bills depend on each other's imports.

        By default all do. Finer groups make a tender over several years quicker to simulate.

        Args:
            horizon: The periods and blocks of the problem.

        Returns:
            A number for each period, which is equal within a group.
        """
        return np.zeros(len(horizon.periods), dtype=int)

    def check(self, scenarios: ScenarioSet) -> None:  # noqa: B027
        """Check that it fits the scenarios.

        Args:
            scenarios: The scenarios of demand and prices, with their horizon.

        Raises:
            InputError: It does not fit.
        """


class Headed(Value, Charge):
    """A built-in charge, which is shown under the heading that its argument `part` gives."""

    __slots__ = ()

    if TYPE_CHECKING:
        part: str

    @property
    def heading(self) -> str:
        return self.part


@public
@frozen(eq=False, repr=False)
class EnergyCharge(Headed):
    """A charge for each MWh imported, such as a network fee, a levy or a tax.

    Args:
        name: Its name in plans and reports, which must be unique within a problem.
        price: Currency per MWh: a number, a value for each cell as for `Horizon.cells`, `Indexed`
            or `TimeOfUse`.
        part: The heading under which it is shown, such as `"Taxes"`.

    Example:
        ```python
        scenarios = ep.ScenarioSet(ep.Horizon(["Jan"], ["base"]), demand=100, buy_price=90)
        site = ep.Site(charges=[ep.EnergyCharge("network", price=38)])
        problem = ep.Problem(scenarios, [ep.FullSupply("A", 100)], site=site)
        assert problem.evaluate(problem.solve().plan).cost_by_source["network"] == 3_800
        ```
    """

    name: str = field(validator=checks.is_name)
    price: FrozenPrice = field(converter=prices.freeze_price, validator=prices.is_price)
    part: str = field(default="Network", kw_only=True, validator=checks.is_name)

    @property
    def billed_unit(self) -> str:
        return MWH

    def billed_quantity(self, meter: Meter) -> Array:
        return meter.total_by_period(meter.imported)

    def bill(self, meter: Meter) -> Array:
        return meter.total_by_period(self.price_per_mwh(meter) * meter.imported)

    def price_per_mwh(self, meter: Meter) -> Array:
        return meter.price(self.price)

    def settled_together(self, horizon: Horizon) -> Index:
        return np.arange(len(horizon.periods))

    def check(self, scenarios: ScenarioSet) -> None:
        prices.price_trace(self.price, scenarios, f"{checks.owner(self)}: price")


@public
@frozen(eq=False, repr=False)
class DemandCharge(Headed):
    """A charge on the highest import, taken as the mean power of one interval.

    It needs scenarios with intervals.

    Args:
        name: Its name in plans and reports, which must be unique within a problem.
        price: Currency for each MW of the peak, and for each month or year.
        per: `"month"` charges each month's peak. `"year"` charges each calendar year's: a month
            pays a twelfth of the price for each month of the year so far, on the peak so far, less
            what was already paid.
        during: The cells whose intervals count, named as for `Horizon.select`. The default is all
            cells.
        part: The heading under which it is shown.

    Example:
        ```python
        import pandas as pd

        horizon = ep.Horizon.monthly("2027-01", months=1, tz="UTC")
        hours = pd.date_range("2027-01-01", periods=744, freq="h", tz="UTC")
        load = pd.Series(np.where(hours.hour == 12, 3.0, 1.0), hours)
        scenarios = ep.ScenarioSet.from_series(horizon, load, pd.Series(90.0, hours))
        site = ep.Site(charges=[ep.DemandCharge("capacity", price=5_000)])
        problem = ep.Problem(scenarios, [ep.FullSupply("A", 100)], site=site)
        assert problem.evaluate(problem.solve().plan).cost_by_source["capacity"] == 3 * 5_000
        ```
    """

    name: str = field(validator=checks.is_name)
    price: float = field(validator=checks.is_amount)
    per: str = field(default="month", validator=checks.one_of("month", "year"))
    during: FrozenSelection | None = field(default=None, converter=optional(cells.freeze_selection))
    part: str = field(default="Demand charge", kw_only=True, validator=checks.is_name)

    @property
    def billed_unit(self) -> str:
        return f"MW-{self.per}"

    def bill(self, meter: Meter) -> Array:
        return self.price * self.billed_quantity(meter)

    def billed_quantity(self, meter: Meter) -> Array:
        counted = meter.imported
        if self.during is not None:
            counted = counted * meter.during(self.during)
        monthly_peak = meter.highest_by_period(counted) / meter.hours
        if self.per == "month":
            return monthly_peak

        year, billed = months.calendar_years(meter.horizon), np.zeros_like(monthly_peak)
        for is_in_year in (year == each for each in np.unique(year)):
            peak_so_far = np.maximum.accumulate(monthly_peak[:, is_in_year], axis=1)
            months_so_far = 1 + np.arange(is_in_year.sum())
            owed_so_far = peak_so_far * months_so_far / 12
            billed[:, is_in_year] = np.diff(owed_so_far, axis=1, prepend=0)
        return billed

    def settled_together(self, horizon: Horizon) -> Index:
        if self.per == "year":
            return months.calendar_years(horizon)
        return np.arange(len(horizon.periods))

    def check(self, scenarios: ScenarioSet) -> None:
        require_intervals(scenarios, checks.owner(self))
        scenarios.horizon.select(self.during, f"{checks.owner(self)}: during")


@public
@frozen(eq=False, repr=False)
class FixedCharge(Headed):
    """A standing charge, which is paid whatever the site uses.

    Args:
        name: Its name in plans and reports, which must be unique within a problem.
        amount: The money for each month or year.
        per: `"month"`, or `"year"`, of which each month pays a twelfth.
        part: The heading under which it is shown.

    Example:
        ```python
        horizon = ep.Horizon.monthly("2027-01", months=3, tz="UTC")
        scenarios = ep.ScenarioSet(horizon, demand=100, buy_price=90)
        site = ep.Site(charges=[ep.FixedCharge("metering", 1_200, per="year")])
        problem = ep.Problem(scenarios, [ep.FullSupply("A", 100)], site=site)
        assert problem.evaluate(problem.solve().plan).cost_by_source["metering"] == 300
        ```
    """

    name: str = field(validator=checks.is_name)
    amount: float = field(validator=checks.is_number)
    per: str = field(default="month", validator=checks.one_of("month", "year"))
    part: str = field(default="Network", kw_only=True, validator=checks.is_name)

    @property
    def billed_unit(self) -> str:
        return self.per

    def bill(self, meter: Meter) -> Array:
        return self.amount * self.billed_quantity(meter)

    def billed_quantity(self, meter: Meter) -> Array:
        return months.lengths(meter.horizon) / (1.0 if self.per == "month" else 12.0)

    def settled_together(self, horizon: Horizon) -> Index:
        return np.arange(len(horizon.periods))
