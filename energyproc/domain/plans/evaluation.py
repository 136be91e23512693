"""What a plan costs and covers, computed in plain numpy."""

import logging
from collections.abc import Iterable, Mapping
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
from attrs import evolve, field, frozen

from energyproc._arrays import Array, flat, read_only
from energyproc._pickles import public
from energyproc._text import as_html
from energyproc.domain import checks
from energyproc.domain.intervals.trace import Trace
from energyproc.domain.plans import metering
from energyproc.domain.plans.account import Account
from energyproc.domain.plans.hedge_ratio import Hedged
from energyproc.domain.plans.ledger import Ledger
from energyproc.domain.plans.metering import Metering
from energyproc.domain.plans.plan import Plan
from energyproc.domain.risk.base import RiskMeasure
from energyproc.domain.risk.scopes import Costs
from energyproc.domain.rules.imbalance import Imbalance, rates
from energyproc.domain.scenarios.scenario_set import ScenarioSet
from energyproc.domain.site.roles import Roles
from energyproc.domain.site.site import Site, plants_as_sources
from energyproc.domain.sources.base import Source
from energyproc.domain.time.horizon import check_same
from energyproc.domain.value import FrozenMap, Value, short_repr
from energyproc.errors import InputError

if TYPE_CHECKING:
    import pandas as pd

log = logging.getLogger(__name__)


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
    def in_force(self) -> frozenset[str]:
        """The names of all that is signed, held, or stands on the site."""
        installed = (plant.name for plant in plants_as_sources(self.site) if plant.is_held)
        return frozenset({*self.plan.contracts, *self.held, *installed})

    @property
    def roles(self) -> Roles:
        """Which sources are suppliers, hedges and deliveries, and which plants there may be."""
        return self._account.roles

    @property
    def costs(self) -> Array:
        """The total cost in each scenario."""
        return self.scenarios.grid.axes.expand(self._account.ledger.total)

    @property
    def expected_cost(self) -> float:
        """The mean of `costs`."""
        return float(self.scenarios.grid.axes.mean(self._account.ledger.total))

    @property
    def cost_by_source(self) -> Mapping[str, float]:
        """Each source's expected cost, and that of `"imbalance"` if it is settled.

        With a site it also has each plant, each charge and `"export"`. A hedge's cost is then net
        of what its energy is worth.
        """
        mean, entries = self.scenarios.grid.axes.mean, self._account.ledger.entries
        return FrozenMap({name: float(mean(entry.total)) for name, entry in entries.items()})

    @property
    def imported(self) -> Array:
        """The MWh that the meter draws, (scenario, period, block)."""
        return self.scenarios.grid.axes.expand(self._account.meter.imported)

    @property
    def exported(self) -> Array:
        """The MWh that the meter feeds in, (scenario, period, block)."""
        return self.scenarios.grid.axes.expand(self._account.meter.exported)

    @property
    def expected_import(self) -> Array:
        """The mean of `imported`, (periods, blocks)."""
        return self.scenarios.grid.axes.mean(self._account.meter.imported)

    @property
    def expected_export(self) -> Array:
        """The mean of `exported`, (periods, blocks)."""
        return self.scenarios.grid.axes.mean(self._account.meter.exported)

    @property
    def imported_by_interval(self) -> Trace:
        """The MWh that the meter draws in each interval."""
        return self._account.meter.imported_by_interval

    @property
    def hedge_ratio(self) -> Array:
        """The expected MWh that have a fixed price, over the expected use, (periods,).

        It counts a fixed supplier, what the site uses of its plants' output, and the hedges. It is
        NaN in a period without use, and, with a warning, if a plugin's source does not say what it
        fixes.
        """
        hedged = Hedged.of(self._account)
        for omission in hedged.omissions:
            log.warning("%s", omission)
        return read_only(hedged.ratio)

    @property
    def reliability(self) -> float:
        """The probability that every cell is covered, to 1e-6 MWh."""
        ahead = self._account.open_position[:, :, self.start :]
        covered = np.asarray((ahead <= checks.COVER_TOLERANCE).all(axis=(2, 3)))
        return 1.0 if covered.all() else float(self.scenarios.grid.axes.mean(covered))

    @property
    def cell_reliability(self) -> Array:
        """The probability that each cell is covered, (periods, blocks)."""
        return self.scenarios.grid.axes.mean(self._account.open_position <= checks.COVER_TOLERANCE)

    @property
    def open_position(self) -> Array:
        """Demand less supply in MWh, (scenario, period, block). `gap` is an alias."""
        return self.scenarios.grid.axes.expand(self._account.open_position)

    @property
    def open_position_on_axes(self) -> Array:
        """The same on the two scenario axes of `Grid`, which writes out no product of scenarios."""
        return self._account.open_position

    @property
    def expected_open_position(self) -> Array:
        """The mean of `open_position`, (periods, blocks). `expected_gap` is an alias."""
        return self.scenarios.grid.axes.mean(self._account.open_position)

    @property
    def shortfall(self) -> Array:
        """The MWh not covered, (scenario, period, block)."""
        return self.scenarios.grid.axes.expand(np.maximum(self._account.open_position, 0))

    @property
    def unserved_energy(self) -> float:
        """The expected MWh not covered over the horizon. `expected_shortfall` is an alias."""
        return float(
            self.scenarios.grid.axes.mean(np.maximum(self._account.open_position, 0)).sum()
        )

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
        surplus = -self._account.open_position_by_interval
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
        probability = self.scenarios.grid.axes.probability(self._account.ledger.total.shape)
        return read_only(flat(self._account.ledger.total)), probability

    def risk(self, measure: RiskMeasure) -> float:
        """Apply a risk measure to the plan's cost.

        Args:
            measure: Any risk measure. It is applied to `costs`, unless `PerMWh`, `During` or
                `Discounted` says otherwise.

        Returns:
            The value of the measure.
        """
        ledger = self._account.ledger
        return Costs(self.scenarios, ledger.total, ledger.total_by_period).risk(measure)

    @property
    def fixed_price_volume(self) -> Array:
        """The expected MWh in each cell whose price the plan fixes, which a hedge ratio counts."""
        hedged = Hedged.of(self._account)
        if hedged.omissions:
            raise InputError(hedged.omissions[0])
        return hedged.fixed_by_cell

    def _repr_html_(self) -> str:
        import pandas as pd

        costs = pd.Series(self.cost_by_source, dtype=float)
        total = pd.Series({"in all": self.expected_cost})
        return as_html(pd.concat([costs, total]).to_frame("expected cost"))

    def to_frame(self) -> "pd.DataFrame":
        """A row for each scenario: its probability, cost, shortfall and cost by source."""
        import pandas as pd

        expand, entries = self.scenarios.grid.axes.expand, self._account.ledger.entries
        columns = {
            "probability": self.scenarios.probability,
            "cost": self.costs,
            "shortfall": expand(np.maximum(self._account.open_position, 0).sum(axis=(2, 3))),
        } | {f"cost: {name}": expand(entry.total) for name, entry in entries.items()}
        return pd.DataFrame(columns).rename_axis("scenario")

    def ledger(self, scenario: int | None = None) -> "pd.DataFrame":
        """The bill as an invoice has it, with a quantity and a price wherever those are known.

        An agreement's energy, fee and tolerance are lines of their own. A hedge has a line for what
        is paid, and one for its credit. The amounts of a name add up to its `cost_by_source`. A
        source that cannot date its cost has one row, without a period.

        Args:
            scenario: The index of one scenario. By default, quantities and amounts are expected
                values, and a price is the one over the other.

        Returns:
            A row for each line in each period, with the columns `period`, `part`, `name`, `line`,
            `quantity`, `unit`, `price` and `amount`. Lines with nothing in them are left out.

        Example:
            ```python
            scenarios = ep.ScenarioSet(ep.Horizon(["Jan"], ["base"]), demand=100, buy_price=90)
            offer = ep.FullSupply("A", price=80, fixed_cost=500)
            ledger = ep.Problem(scenarios, [offer], site=ep.Site()).solve().evaluation.ledger()
            assert ledger["line"].tolist() == ["energy", "fee"]
            assert ledger["amount"].tolist() == [8_000, 500]
            ```
        """
        if scenario is not None and checks.count(scenario, "ledger: scenario") >= len(
            self.scenarios
        ):
            raise InputError(f"ledger: give a scenario from 0 to {len(self.scenarios) - 1}.")
        return self._account.ledger.frame(scenario)

    def delivered(self, name: str) -> Trace:
        """What a source or a plant delivers in each interval, less what it sells.

        Args:
            name: The name of the source or the plant.

        Returns:
            MWh, as a `Trace`, which `scenarios.intervals.to_frame` writes out.
        """
        (known,) = checks.among(name, self.plan.decisions, "delivered")
        return self._account.delivered(known)

    def on(self, scenarios: ScenarioSet) -> "Evaluation":
        """Set the same plan, on the same terms, against other scenarios.

        Args:
            scenarios: Such as fresh draws, or a stress.

        Returns:
            A new evaluation.
        """
        return evolve(self, scenarios=scenarios)

    @cached_property
    def _account(self) -> Account:
        return Account(self.scenarios, self.sources, self.plan.decisions, self.imbalance, self.site)

    def _mean(self, by_cell: Array) -> float:
        return float(self.scenarios.grid.axes.mean(by_cell).sum())

    def __repr__(self) -> str:
        return (
            f"Evaluation(expected_cost={self.expected_cost:,.2f}, "
            f"reliability={self.reliability:.4f}, {len(self.scenarios)} scenarios)"
        )


def account_of(outcome: Evaluation) -> Account:
    """An evaluation's figures on the scenario axes."""
    return outcome._account  # noqa: SLF001


def ledger_of(outcome: Evaluation) -> Ledger:
    return account_of(outcome).ledger


def surplus_worth(outcome: Evaluation, imbalance: Imbalance) -> float:
    """What a plan's surplus would be expected to earn under some settlement."""
    surplus = -account_of(outcome).open_position_by_interval
    surplus_price, _ = rates(imbalance, outcome.scenarios)
    earned = (surplus_price * surplus).total(where=surplus)
    return float(outcome.scenarios.grid.axes.mean(earned).sum())


def simulate_together(outcomes: Iterable[Evaluation]) -> None:
    """Bill several plans for one site and one set of scenarios in one pass, which is quicker."""
    meters = [account_of(outcome).meter for outcome in outcomes]
    if at_sites := [meter for meter in meters if isinstance(meter, Metering)]:
        metering.simulate_together(at_sites)
