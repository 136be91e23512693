"""A plant that the buyer runs: interval by interval in a site, or else as planned by the cell."""

from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, ClassVar, cast

import numpy as np
from attrs import field, frozen
from numpy.typing import ArrayLike

from energyproc._arrays import BLOCK, Array
from energyproc._pickles import public
from energyproc.domain import checks
from energyproc.domain.component import AtLimit
from energyproc.domain.lines import MWH, Line
from energyproc.domain.scenarios.scenario_set import ScenarioSet, output_of, require_intervals
from energyproc.domain.site.meter import Meter
from energyproc.domain.site.plants import Plant
from energyproc.domain.sources import prices
from energyproc.domain.sources.base import Source
from energyproc.domain.sources.decision import Decision
from energyproc.domain.sources.limits import outside, reached
from energyproc.domain.sources.prices import Formula, FrozenPrice, bill, bill_by_period
from energyproc.domain.time import cells
from energyproc.domain.time.cells import Frozen, FrozenVolume, Volume
from energyproc.domain.time.horizon import Horizon
from energyproc.domain.value import Value, overrides
from energyproc.errors import InputError

if TYPE_CHECKING:
    from energyproc.domain.plans.evaluation import Evaluation


def _freeze_capacity(capacity: Volume | str) -> FrozenVolume | str:
    return capacity if isinstance(capacity, str) else cells.freeze_volume(capacity)


def _check_capacity(capacity: object, what: str) -> None:
    if isinstance(capacity, str):
        checks.text(capacity, what)
    else:
        cells.check(capacity, what, least=0, energy=True)


class _Terms:
    """The fields of `SelfProducer`, which both of its jobs read."""

    __slots__ = ()

    if TYPE_CHECKING:
        capacity: FrozenVolume | str
        cost: FrozenPrice
        max_total: float | None
        must_run: bool
        shave_above: float | None
        fixed_cost: float


class _Running(_Terms, Plant):
    """As a plant in a site, which runs interval by interval."""

    __slots__ = ()

    @property
    def has_memory(self) -> bool:
        return overrides(self, _Running, "output", "running_cost")

    @property
    def has_fixed_price(self) -> bool:
        return prices.fixed_share(self.cost) == 1

    @property
    def output_series(self) -> tuple[str, ...]:
        return (self.capacity,) if isinstance(self.capacity, str) else ()

    def output(self, meter: Meter) -> Array:
        """Run at the cheapest of three levels: its least output, the load still left, or its
        capacity.

        On a tie it takes the lower level.
        """
        given = self.capacity
        capacity = meter.series(given) if isinstance(given, str) else meter.energy(given)
        if self.must_run:
            return capacity

        # Count from the least output: what is left of the load and of the capacity beyond it.
        least, load = None, meter.net
        if self.shave_above is not None:
            least = np.clip(load - self.shave_above * meter.hours, 0, capacity)
            load, capacity = load - least, capacity - least
        own_use = np.maximum(load, 0)
        np.minimum(own_use, capacity, out=own_use)

        # The arrays are large, so the arithmetic below works in place.
        cost = meter.price(self.cost)
        saving = meter.import_price - cost
        saving *= own_use
        gain_at_capacity = meter.export_price - cost
        gain_at_capacity *= capacity - own_use
        gain_at_capacity += saving

        own_use *= saving > 0
        is_capacity_best = gain_at_capacity > np.maximum(saving, 0, out=saving)
        np.copyto(own_use, capacity, where=is_capacity_best)
        return own_use if least is None else least + own_use

    def running_cost(self, output: Array, meter: Meter) -> Array | float:
        is_free = isinstance(self.cost, float) and not self.cost
        return 0.0 if is_free else meter.price(self.cost) * output

    def merit_order(self, horizon: Horizon) -> Array | float:
        if self.must_run or isinstance(self.cost, Formula):
            return -np.inf if self.must_run else np.inf
        return horizon.cells(self.cost)

    def merit_by_interval(self, meter: Meter) -> ArrayLike:
        if isinstance(self.cost, Formula) and not self.must_run:
            return meter.price(self.cost)
        return super().merit_by_interval(meter)

    def check(self, scenarios: ScenarioSet) -> None:
        who = checks.owner(self)
        if self.max_total is not None:
            raise InputError(
                f"{who}: max_total cannot be kept in a site, where a plant knows nothing of later "
                "intervals. Leave it out, and put the limit's price into cost."
            )
        if self.shave_above is not None:
            require_intervals(scenarios, f"{who}: shave_above")
        if isinstance(self.capacity, str):
            output_of(scenarios, self.capacity, who)
        else:
            scenarios.horizon.cells(self.capacity, f"{who}: capacity")
        prices.price_trace(self.cost, scenarios, f"{who}: cost")


class _Planned(_Terms, Source):
    """As a source, whose output the plan sets for each cell."""

    __slots__ = ()

    own_production: ClassVar[bool] = True

    @property
    def is_offer(self) -> bool:
        return False

    def terms(self, horizon: Horizon) -> tuple[Array, Array]:
        """Its capacity and its running cost, cell by cell.

        Args:
            horizon: The periods and blocks of the problem.

        Returns:
            The most MWh and the cost of a MWh, each (periods, blocks).
        """
        who = checks.owner(self)
        capacity = horizon.cells(cast(FrozenVolume, self.capacity), f"{who}: capacity")
        return capacity, horizon.cells(cast(Frozen, self.cost), f"{who}: cost")

    def validate(self, scenarios: ScenarioSet, sources: Sequence[Source]) -> None:
        for term, is_given in (
            ("a series as its capacity", isinstance(self.capacity, str)),
            ("a cost that is a formula", isinstance(self.cost, Formula)),
            ("must_run", self.must_run),
            ("shave_above", self.shave_above is not None),
            ("fixed_cost", self.fixed_cost > 0),
        ):
            if is_given:
                raise InputError(
                    f"{checks.owner(self)}: {term} needs a site. Move the plant from the sources "
                    "into site=Site(plants=[...])."
                )
        self.terms(scenarios.horizon)

    def charge(self, decision: Decision, scenarios: ScenarioSet) -> Array:
        _, unit_cost = self.terms(scenarios.horizon)
        return bill(unit_cost, decision.volume)

    def charge_by_period(self, decision: Decision, scenarios: ScenarioSet) -> Array:
        _, unit_cost = self.terms(scenarios.horizon)
        return bill_by_period(unit_cost, decision.volume)

    def ledger_lines(self, decision: Decision, scenarios: ScenarioSet) -> list[Line]:
        _, unit_cost = self.terms(scenarios.horizon)
        fuel = bill_by_period(unit_cost, decision.volume)
        return [Line("running cost", fuel, decision.volume.sum(axis=BLOCK), MWH)]

    def fixed_price_volume(self, decision: Decision, scenarios: ScenarioSet) -> Array:
        return decision.volume

    def violations(self, decision: Decision, outcome: "Evaluation") -> Iterator[str]:
        horizon = outcome.plan.horizon
        capacity, _ = self.terms(horizon)
        yield from outside(self, horizon, decision.volume, 0, capacity)
        total = decision.volume.sum()
        if self.max_total is not None and checks.exceeds(total, self.max_total):
            yield f"{checks.owner(self)}: {total:.9g} MWh in all is above max_total."

    def binding(self, outcome: "Evaluation") -> Iterator[str]:
        volume = outcome.plan[self.name]
        yield from reached(self, volume, self.terms(outcome.plan.horizon)[0], "capacity")
        if self.max_total and checks.meets(volume.sum(), self.max_total):
            yield AtLimit.of(self, "max_total", f"of {self.max_total:,g} MWh")


@public
@frozen(eq=False, repr=False)
class SelfProducer(Value, _Running, _Planned):
    """A plant that the buyer runs.

    In a `Site` it runs interval by interval, whenever that is cheaper than the grid. Among a
    problem's sources, the plan sets its output for each cell instead.

    Args:
        name: Its name in plans and reports, which must be unique within a problem.
        capacity: The most MWh in each cell, or a power in `MW`. In a site it may also be the name
            of a series of the scenarios.
        cost: The running cost in currency per MWh: a number, or one for each cell. In a site it may
            be any price, such as `Indexed(on="gas")`.
        max_total: The most MWh over the horizon, as for a fuel or emission limit. The default is no
            limit, and a site allows none.
        must_run: Only in a site: whether it always runs at capacity, as panels do.
        shave_above: Only in a site: it runs, whatever it costs, to keep the import at this many MW.
            By default it does no peak shaving.
        fixed_cost: Only in a site: an amount of money that is paid once, for the horizon.

    Example:
        ```python
        horizon = ep.Horizon(["Jan"], ["peak", "offpeak"])
        scenarios = ep.ScenarioSet(horizon, demand=100, buy_price={"peak": 120, "offpeak": 60})
        sources = [ep.SelfProducer("chp", capacity=40, cost=85), ep.Market()]
        plan = ep.Problem(scenarios, sources, reliability=ep.ExpectedDemand()).solve().plan
        assert np.allclose(plan["chp"], [[40, 0]])  # it runs only where the market is dearer
        ```
    """

    name: str = field(validator=checks.is_name)
    capacity: FrozenVolume | str = field(
        converter=_freeze_capacity, validator=checks.validator(_check_capacity)
    )
    cost: FrozenPrice = field(converter=prices.freeze_price, validator=prices.is_price)
    max_total: float | None = field(default=None, kw_only=True, validator=checks.is_optional_amount)
    must_run: bool = field(default=False, kw_only=True, validator=checks.validator(checks.flag))
    shave_above: float | None = field(
        default=None, kw_only=True, validator=checks.is_optional_amount
    )
    fixed_cost: float = field(default=0.0, kw_only=True, validator=checks.is_amount)
