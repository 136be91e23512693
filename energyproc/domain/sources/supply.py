"""The ordinary supplier's contract, which delivers whatever the site uses."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, ClassVar

import numpy as np
from attrs import field, frozen

from energyproc._arrays import BLOCK, PERIOD, Array, Mask, read_only
from energyproc._pickles import public
from energyproc.domain import checks
from energyproc.domain.cache import Cache
from energyproc.domain.intervals.trace import Trace
from energyproc.domain.lines import MWH, Line
from energyproc.domain.scenarios.scenario_set import ScenarioSet
from energyproc.domain.sources import prices
from energyproc.domain.sources.decision import Decision
from energyproc.domain.sources.delivery import last_period
from energyproc.domain.sources.shaped import Shaped, unit_flow
from energyproc.domain.time import months
from energyproc.domain.time.horizon import Horizon
from energyproc.domain.value import Term

if TYPE_CHECKING:
    from energyproc.domain.plans.evaluation import Evaluation

_COSTS: Cache[Array] = Cache()


@public
@frozen(eq=False, repr=False)
class Tolerance(Term):
    """The band around an agreed volume within which the price of a `FullSupply` holds.

    Args:
        volume: The MWh agreed for the site's whole load. The supplier's share scales it.
        below: A share of `volume`. MWh missing below `volume * (1 - below)` are paid for, and sold
            on the market.
        above: A share of `volume`. MWh beyond `volume * (1 + above)` cost the market price.
        fee: Currency per MWh, added to that purchase and taken off that sale.
        per: `"horizon"` if `volume` is for the whole delivery. With `"year"` it is for each twelve
            months from the start of delivery, each settled alone. A shorter part is scaled by its
            hours.
        gains: Whether use outside the band may lower the bill, as when what is missing is sold at
            more than the contract's price.

    Example:
        ```python
        scenarios = ep.ScenarioSet(ep.Horizon(["2027"], ["base"]), demand=1_200, buy_price=150)
        offer = ep.FullSupply("A", price=100, tolerance=ep.Tolerance(1_000, above=0.1))
        solution = ep.Problem(scenarios, [offer], site=ep.Site()).solve()
        assert round(solution.objective) == 1_100 * 100 + 100 * 150
        ```
    """

    volume: float = field(validator=checks.is_amount)
    below: float = field(default=0.1, validator=checks.is_fraction)
    above: float = field(default=0.1, validator=checks.is_fraction)
    fee: float = field(default=0.0, validator=checks.is_amount)
    per: str = field(default="horizon", validator=checks.one_of("horizon", "year"))
    gains: bool = field(default=True, kw_only=True, validator=checks.validator(checks.flag))


def _settlements(band: Tolerance, cells: Mask, horizon: Horizon) -> Iterator[tuple[Mask, float]]:
    """The cells of delivery that are settled together, and the MWh agreed for them."""
    if band.per == "horizon":
        yield cells, band.volume
        return
    delivers = cells.any(axis=BLOCK)
    start_month = months.starts(horizon)
    contract_year = (start_month - start_month[delivers.argmax()]) // 12
    for year in np.unique(contract_year[delivers]):
        periods = delivers & (contract_year == year)
        share_of_year = months.lengths(horizon)[periods].sum() / 12
        if share_of_year < 1 and horizon.hours is not None:
            hours_in_year = months.hours_in_year_from(horizon, int(periods.argmax()))
            share_of_year = horizon.hours[periods].sum() / hours_in_year
        yield cells & periods[:, None], share_of_year * band.volume


@public
@frozen(eq=False, repr=False)
class FullSupply(Shaped):
    """The ordinary supplier's contract, which delivers a share of the load in every interval.

    The plan's decision holds the share as `values["share"]`. The shares of a problem's full
    suppliers add up to at most 1.

    Args:
        name: Its name in plans and reports, which must be unique within a problem.
        price: Currency per MWh: a number, a value for each cell as for `Horizon.cells`, `Indexed`,
            `TimeOfUse`, `Quoted` or `Tranches`.
        fixed_cost: An amount of money that is paid once if it is signed.
        min_share: The least share of the load if it is signed. By default it takes the whole load.
        max_share: The greatest share on offer, from 0 to 1.
        tolerance: The band of volume within which the price holds. By default it holds for any
            volume.
        delivery: The cells in which it delivers, named as for `Horizon.select`, such as
            `"2027-Q1"`. The default is all cells.
        losses: The network's losses, as a share: the price is multiplied by `1 + losses`.

    Example:
        ```python
        horizon = ep.Horizon(["2027"], ["base"])
        scenarios = ep.ScenarioSet(horizon, demand=1_000, buy_price=[[[60]], [[120]]])
        offers = [ep.FullSupply("fixed", 100), ep.FullSupply("spot", ep.Indexed(spread=3))]
        neutral = ep.Problem(scenarios, offers, site=ep.Site())
        cautious = ep.Problem(scenarios, offers, site=ep.Site(), risk=ep.CVaR(0.95))
        assert neutral.solve().plan.contracts == ("spot",)  # 93 per MWh on average
        assert cautious.solve().plan.contracts == ("fixed",)  # spot may cost 123
        ```
    """

    fixed_cost: float = field(default=0.0, validator=checks.is_amount)
    min_share: float = field(default=1.0, validator=checks.is_fraction)
    max_share: float = field(default=1.0, validator=checks.is_fraction)
    tolerance: Tolerance | None = field(
        default=None,
        validator=checks.validator(
            checks.instance, optional=True, kind=Tolerance, example="Tolerance(8000)"
        ),
    )
    losses: float = field(
        default=0.0, kw_only=True, validator=checks.validator(checks.fraction, one=False)
    )

    size_name: ClassVar[str] = "share"

    def __attrs_post_init__(self) -> None:
        checks.ordered(self, "min_share", "max_share")

    @property
    def follows_demand(self) -> bool:
        return True

    @property
    def is_indexed(self) -> bool:
        return prices.follows_market(self.price)

    def import_price(self, scenarios: ScenarioSet) -> Trace:
        return self._paid_price(scenarios)

    def sizes(self) -> tuple[float, float, float | None]:
        return self.min_share, self.max_share, None

    def unit_output(self, scenarios: ScenarioSet) -> Trace:
        return scenarios.intervals.load

    def ledger_lines(self, decision: Decision, scenarios: ScenarioSet) -> list[Line]:
        lines = super().ledger_lines(decision, scenarios)
        if self.tolerance is None or not self._is_paid_by_the_mwh(scenarios):
            return lines
        share, (cost, mwh) = self.size(decision), self._outside_band(self.tolerance, scenarios)
        return [*lines, Line("tolerance", share * cost, share * mwh, MWH)]

    def violations(self, decision: Decision, outcome: "Evaluation") -> Iterator[str]:
        yield from super().violations(decision, outcome)
        scenarios = outcome.scenarios
        load = scenarios.grid.axes.mean(scenarios.intervals.load.total())
        supplied = sum(
            scenarios.grid.axes.mean(
                source.delivered_by_interval(outcome.plan.decisions[source.name], scenarios).total()
            )
            for source in outcome.sources
            if source.follows_demand
        )
        if np.any(supplied > load * (1 + 1e-7)):
            yield f"{checks.owner(self)}: the full suppliers' shares add up to more than 1."

    def binding(self, outcome: "Evaluation") -> Iterator[str]:
        return super().binding(outcome) if self.max_share < 1 else iter(())

    @property
    def _has_totals(self) -> bool:
        return self.tolerance is not None

    def _usual_cost(self, scenarios: ScenarioSet) -> Array:
        def with_tolerance() -> Array:
            cost = self._energy_cost(scenarios)
            if self.tolerance is not None:
                cost = cost + self._outside_band(self.tolerance, scenarios)[0]
            return read_only(cost)

        return _COSTS.get([self, scenarios], with_tolerance)

    def _paid_price(self, scenarios: ScenarioSet) -> Trace:
        return (1 + self.losses) * super()._paid_price(scenarios)

    def _outside_band(self, band: Tolerance, scenarios: ScenarioSet) -> tuple[Array, Array]:
        """What the use outside the band costs beyond its price, and its MWh, by period."""
        horizon = scenarios.horizon
        cost = mwh = np.zeros(len(horizon.periods))
        for cells, volume in _settlements(band, self.delivery_cells(horizon), horizon):
            true_up, outside = self._true_up(band, volume, cells, scenarios)
            cost = cost + true_up[..., None] * last_period(cells)
            mwh = mwh + outside[..., None] * last_period(cells)
        return cost, mwh

    def _true_up(
        self, band: Tolerance, volume: float, cells: Mask, scenarios: ScenarioSet
    ) -> tuple[Array, Array]:
        """The same for some cells that are settled together, on the scenario axes."""
        used, margin = self._margin(unit_flow(self, scenarios) * cells, scenarios)
        if not used.all():  # with no load to weigh them by, every interval counts alike
            hours = scenarios.horizon.hours
            even = scenarios.intervals.even(cells * (1.0 if hours is None else hours))
            margin = np.where(used > 0, margin, self._margin(even, scenarios)[1])
        over = np.maximum(used - volume * (1 + band.above), 0)
        under = np.maximum(volume * (1 - band.below) - used, 0)
        true_up = over * (band.fee - margin) + under * (band.fee + margin)
        return true_up if band.gains else np.maximum(true_up, 0), over + under

    def _margin(self, flow: Trace, scenarios: ScenarioSet) -> tuple[Array, Array]:
        """A flow's MWh, and by how much its mean contract price is above its mean market price."""
        price = self._paid_price(scenarios)
        used, paid, worth = (
            values.total().sum(axis=(PERIOD, BLOCK))
            for values in (flow, price * flow, scenarios.intervals.buy_price * flow)
        )
        return used, (paid - worth) / np.where(used > 0, used, 1)
