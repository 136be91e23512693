"""What a plan costs and covers, computed in plain numpy."""

from collections.abc import Iterable, Mapping
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
from attrs import field, frozen

from energyproc._arrays import BLOCK, Array, flat, read_only
from energyproc._pickles import public
from energyproc.domain import checks
from energyproc.domain.intervals.trace import Trace
from energyproc.domain.plans.accounts import Account, bill_together, open_account
from energyproc.domain.plans.plan import Plan
from energyproc.domain.risk.base import RiskMeasure
from energyproc.domain.risk.scopes import Costs
from energyproc.domain.rules.imbalance import Imbalance, rates, settle
from energyproc.domain.scenarios.scenario_set import ScenarioSet
from energyproc.domain.site.site import Site, plants_as_sources
from energyproc.domain.sources.base import Source, undated
from energyproc.domain.time.horizon import check_same
from energyproc.domain.value import FrozenMap, Value, short_repr
from energyproc.errors import InputError

if TYPE_CHECKING:
    import pandas as pd

IMBALANCE = "imbalance"


@public
@frozen(eq=False, repr=False)
class Evaluation(Value):
    """What a plan costs and covers in each scenario. `Problem.evaluate` makes one.

    Attributes:
        plan: The plan that is evaluated.
        scenarios: The scenarios that it is set against.
        sources: The sources on whose terms it is billed.
        imbalance: How the open position is settled, or `None` if it is not.
        start: The index of the first period that counts for `reliability`. Earlier ones are over.
        site: The site that is billed, if there is one.

    Example:
        ```python
        horizon = ep.Horizon(["Jan"], ["base"])
        scenarios = ep.ScenarioSet(horizon, demand=[[[90]], [[110]]], buy_price=80)
        problem = ep.Problem(scenarios, [ep.Market()], reliability=ep.ExpectedDemand())
        outcome = problem.evaluate(problem.solve().plan)
        assert np.allclose(outcome.open_position.ravel(), [-10, 10])
        assert np.isclose(outcome.unserved_energy, 5)
        assert outcome.reliability == 0.5
        ```
    """

    plan: Plan
    scenarios: ScenarioSet
    sources: tuple[Source, ...]
    imbalance: Imbalance | None = None
    start: int = field(default=0, kw_only=True)
    site: Site | None = field(default=None, kw_only=True)

    def __attrs_post_init__(self) -> None:
        checks.instance(self.plan, "The plan", Plan, "solution.plan")
        checks.instance(self.scenarios, "The scenarios", ScenarioSet, "problem.scenarios")
        if self.imbalance is not None:
            checks.instance(self.imbalance, "imbalance", Imbalance, "Imbalance(0.2, 0.2)")
        check_same(self.plan.horizon, self.scenarios.horizon, "the scenarios are")
        planned = self.plan.decisions.keys() - {p.name for p in plants_as_sources(self.site)}
        if differ := {source.name for source in self.sources} ^ planned:
            raise InputError(
                f"The plan and the problem differ in the sources {short_repr(sorted(differ))}. "
                "Evaluate the plan with the problem that it was made for."
            )

    @property
    def held(self) -> frozenset[str]:
        """The names of the agreements that were signed before this plan."""
        return frozenset(source.name for source in self.sources if source.is_held)

    @property
    def costs(self) -> Array:
        """The total cost in each scenario."""
        return self.scenarios.grid.axes.expand(self._total)

    @property
    def expected_cost(self) -> float:
        """The mean of `costs`."""
        return float(self.scenarios.grid.axes.mean(self._total))

    @property
    def cost_by_source(self) -> Mapping[str, float]:
        """Each source's expected cost, and that of `"imbalance"` if it is settled.

        With a site it also has each plant, each charge and `"export"`. A hedge's cost is then net
        of what its energy is worth.
        """
        mean = self.scenarios.grid.axes.mean
        return FrozenMap({name: float(mean(charge)) for name, charge in self._charges.items()})

    @property
    def imported(self) -> Array:
        """The MWh that the meter draws, (scenario, period, block)."""
        return self.scenarios.grid.axes.expand(self._account.imported)

    @property
    def exported(self) -> Array:
        """The MWh that the meter feeds in, (scenario, period, block)."""
        return self.scenarios.grid.axes.expand(self._account.exported)

    @property
    def reliability(self) -> float:
        """The probability that every cell is covered, to 1e-6 MWh."""
        ahead = self._open_position[:, :, self.start :]
        covered = np.asarray((ahead <= checks.COVER_TOLERANCE).all(axis=(2, 3)))
        return 1.0 if covered.all() else float(self.scenarios.grid.axes.mean(covered))

    @property
    def cell_reliability(self) -> Array:
        """The probability that each cell is covered, (periods, blocks)."""
        return self.scenarios.grid.axes.mean(self._open_position <= checks.COVER_TOLERANCE)

    @property
    def open_position(self) -> Array:
        """Demand less supply in MWh, (scenario, period, block). `gap` is an alias."""
        return self.scenarios.grid.axes.expand(self._open_position)

    @property
    def expected_open_position(self) -> Array:
        """The mean of `open_position`, (periods, blocks). `expected_gap` is an alias."""
        return self.scenarios.grid.axes.mean(self._open_position)

    @property
    def shortfall(self) -> Array:
        """The MWh not covered, (scenario, period, block)."""
        return self.scenarios.grid.axes.expand(np.maximum(self._open_position, 0))

    @property
    def unserved_energy(self) -> float:
        """The expected MWh not covered over the horizon. `expected_shortfall` is an alias."""
        return float(self.scenarios.grid.axes.mean(np.maximum(self._open_position, 0)).sum())

    @property
    def gap(self) -> Array:
        return self.open_position

    @property
    def expected_gap(self) -> Array:
        return self.expected_open_position

    @property
    def expected_shortfall(self) -> float:
        return self.unserved_energy

    @property
    def expected_surplus(self) -> float:
        """The expected MWh beyond demand over the horizon, counted interval by interval."""
        surplus = -self._open_position_by_interval
        return self._mean(surplus.total(where=surplus))

    @property
    def surplus_revenue(self) -> float:
        """What that surplus is expected to earn, which is nothing without an `Imbalance`."""
        return 0.0 if self.imbalance is None else surplus_worth(self, self.imbalance)

    def matched(self, names: str | Iterable[str]) -> float:
        """The share of the expected load that some sources deliver in the very same interval.

        Args:
            names: The name of a source or a plant, or several names.

        Returns:
            A share from 0 to 1.
        """
        load = self.scenarios.intervals.load
        lacking = load
        for name in dict.fromkeys(checks.among(names, self.plan.decisions, "matched")):
            lacking = lacking - self._account.delivered(name)
        whole = self._mean(load.total())
        return 1 - self._mean(lacking.total(where=lacking)) / whole if whole else 1.0

    def distribution(self) -> tuple[Array, Array]:
        """Costs and their probabilities, without the repeats that a product of scenarios has."""
        probability = self.scenarios.grid.axes.probability(self._total.shape)
        return read_only(flat(self._total)), probability

    def risk(self, measure: RiskMeasure) -> float:
        """Apply a risk measure to the plan's cost.

        Args:
            measure: Any risk measure. It is applied to `costs`, unless `PerMWh`, `During` or
                `Discounted` says otherwise.

        Returns:
            The value of the measure.
        """
        return Costs(self.scenarios, self._total, lambda: self._total_by_period).risk(measure)

    def to_frame(self) -> "pd.DataFrame":
        """A row for each scenario: its probability, cost, shortfall and cost by source."""
        import pandas as pd

        expand = self.scenarios.grid.axes.expand
        columns = {
            "probability": self.scenarios.probability,
            "cost": self.costs,
            "shortfall": expand(np.maximum(self._open_position, 0).sum(axis=(2, 3))),
        } | {f"cost: {name}": expand(charge) for name, charge in self._charges.items()}
        return pd.DataFrame(columns).rename_axis("scenario")

    @property
    def _in_force(self) -> set[str]:
        """What is signed, held, or stands on the site."""
        installed = () if self.site is None else (plant.name for plant in self.site.plants)
        return {*self.plan.contracts, *self.held, *installed}

    @cached_property
    def _account(self) -> Account:
        return open_account(self.scenarios, self.sources, self.plan.decisions, self.site)

    @cached_property
    def _open_position(self) -> Array:
        return self._account.open_position()

    @cached_property
    def _open_position_by_interval(self) -> Trace:
        return self._account.open_position_by_interval()

    def _mean(self, by_cell: Array) -> float:
        return float(self.scenarios.grid.axes.mean(by_cell).sum())

    @cached_property
    def _charges(self) -> dict[str, Array]:
        charges = self._account.costs()
        if self.imbalance is not None:
            name = IMBALANCE
            while name in charges:
                name += " settlement"
            if self.scenarios.intervals.is_dated:
                charges[name] = self._settlement.sum(axis=(2, 3))
            else:
                charges[name] = self.imbalance.charge(self._open_position, self.scenarios)
        return charges

    @cached_property
    def _total(self) -> Array:
        return sum(self._charges.values(), np.zeros((1, 1)))

    @cached_property
    def _charges_by_period(self) -> dict[str, Array | None]:
        """The same lines as `_charges`; `None` for a source that cannot date its cost."""
        dated = list(self._account.costs_by_period().values())
        if self.imbalance is not None:
            dated.append(self._settlement.sum(axis=BLOCK))
        return dict(zip(self._charges, dated, strict=True))

    @cached_property
    def _total_by_period(self) -> Array:
        dated = self._charges_by_period
        for source in self.sources:
            if dated[source.name] is None:
                raise InputError(undated(source))
        known = (cost for cost in dated.values() if cost is not None)
        return sum(known, np.zeros((1, 1, len(self.plan.horizon.periods))))

    @cached_property
    def _settlement(self) -> Array:
        """What the imbalance costs in each cell, on the scenario axes."""
        assert self.imbalance is not None
        return settle(self.imbalance, self._open_position_by_interval, self.scenarios)

    def __repr__(self) -> str:
        return (
            f"Evaluation(expected_cost={self.expected_cost:,.2f}, "
            f"reliability={self.reliability:.4f}, {len(self.scenarios)} scenarios)"
        )


def surplus_worth(outcome: Evaluation, imbalance: Imbalance) -> float:
    """What a plan's surplus would be expected to earn under some settlement."""
    surplus = -outcome._open_position_by_interval
    surplus_price, _ = rates(imbalance, outcome.scenarios)
    return outcome._mean((surplus_price * surplus).total(where=surplus))


def simulate_together(outcomes: Iterable[Evaluation]) -> None:
    """Bill several plans for one site and one set of scenarios in one pass, which is quicker."""
    bill_together([outcome._account for outcome in outcomes])
