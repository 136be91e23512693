"""The two ways of making an offer dearer: for each MWh, or by an amount of money."""

from abc import ABC, abstractmethod
from typing import ClassVar

import attrs
import numpy as np
from attrs import frozen

from energyproc._arrays import Array
from energyproc.domain.plans.evaluation import Evaluation, account_of
from energyproc.domain.plans.statement import named_sources
from energyproc.domain.scenarios.scenario_set import ScenarioSet, with_demand
from energyproc.domain.site.arrangements import periods_of
from energyproc.domain.sources.base import Source, dated_charge
from energyproc.domain.sources.trials import Extra, Surcharged
from energyproc.lowering.sources.inquiry import only_delivers
from energyproc.problem import Problem


@frozen
class Markup(ABC):
    """An amount added to what the offer `name` costs."""

    problem: Problem
    name: str

    is_per_mwh: ClassVar[bool]

    @property
    @abstractmethod
    def scale(self) -> float:
        """An amount that is about as large as the market's price."""

    @property
    @abstractmethod
    def may_fade(self) -> bool:
        """Whether a plan can take less and less of the offer as the amount rises."""

    @abstractmethod
    def problem_at(self, amount: float) -> Problem:
        """The problem with that amount added, for plans that sign the offer."""

    @abstractmethod
    def slope(self, outcome: Evaluation, by_period: bool) -> Array:
        """What a unit of the amount adds to a plan's cost, on the scenario axes."""

    @property
    def _market_price(self) -> float:
        grid = self.problem.scenarios.grid
        return float(grid.axes.mean(np.abs(grid.buy_price)).mean()) or 1.0


@frozen
class PriceMarkup(Markup):
    is_per_mwh: ClassVar[bool] = True

    @property
    def scale(self) -> float:
        return self._market_price

    @property
    def may_fade(self) -> bool:
        return not self._supplies_site

    def problem_at(self, amount: float) -> Problem:
        changed = dearer(self._source, amount, self.problem.scenarios)
        sources = [changed if s.name == self.name else s for s in self.problem.sources]
        return attrs.evolve(self.problem, sources=sources)

    def slope(self, outcome: Evaluation, by_period: bool) -> Array:
        billed = outcome.scenarios
        if self._supplies_site:  # an added amount is the same in every hour, so cells will do
            billed = with_demand(billed, billed.intervals.even(account_of(outcome).meter.imported))
        decision = outcome.plan.decisions[self.name]

        def cost_at(amount: float) -> Array:
            source = dearer(self._source, amount, outcome.scenarios)
            if not by_period:
                return billed.grid.axes.lift(source.charge(decision, billed), 0)
            return np.asarray(dated_charge(source, decision, billed))

        return (cost_at(self.scale) - cost_at(0)) / self.scale

    @property
    def _source(self) -> Source:
        return next(source for source in self.problem.sources if source.name == self.name)

    @property
    def _supplies_site(self) -> bool:
        return self.name in self.problem.roles.supplier_names


@frozen
class FeeMarkup(Markup):
    is_per_mwh: ClassVar[bool] = False

    @property
    def scale(self) -> float:
        """The market's price for a hundredth of the demand, which is a small offer's size."""
        grid = self.problem.scenarios.grid
        return self._market_price * (float(grid.axes.mean(np.abs(grid.demand)).sum()) / 100 or 1.0)

    @property
    def may_fade(self) -> bool:
        return False

    def problem_at(self, amount: float) -> Problem:
        return attrs.evolve(self.problem, sources=[*self.problem.sources, self._fee(amount)])

    def slope(self, outcome: Evaluation, by_period: bool) -> Array:
        if not by_period:
            return np.ones((1, 1))
        return self._fee(1).cost[None, None]

    def _fee(self, amount: float) -> Extra:
        """It falls in the offer's first period, as a fixed cost does."""
        horizon, site = self.problem.scenarios.horizon, self.problem.site
        first = {s.name: int(periods_of(s, horizon).argmax()) for s in self.problem.sources}
        if site:
            first |= {plant.name: plant.first_period(horizon) for plant in site.offers}
        is_due = np.arange(len(horizon.periods)) == first[self.name]
        return Extra(f"a fee added to {self.name!r}", np.zeros(horizon.shape), amount * is_due)


def markup_on(problem: Problem, name: str) -> Markup:
    """A markup per MWh if the offer has such a price, and otherwise a fee, as for a site's."""
    source = next(each for each in named_sources(problem) if each.name == name)
    scenarios = problem.scenarios
    is_of_site = all(each.name != name for each in problem.sources)
    if is_of_site:
        return FeeMarkup(problem, name)
    if source.repriced(0, scenarios) is not None or only_delivers(source, scenarios):
        return PriceMarkup(problem, name)
    return FeeMarkup(problem, name)


def dearer(source: Source, amount: float, scenarios: ScenarioSet) -> Source:
    """A source with an amount added to its price per MWh."""
    return source.repriced(amount, scenarios) or Surcharged(source, amount)
