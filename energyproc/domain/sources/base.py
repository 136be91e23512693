"""What a source must be able to do in plain numpy, and what it says about itself."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator, Sequence
from typing import TYPE_CHECKING, ClassVar

import attrs
import numpy as np
from numpy.typing import ArrayLike

from energyproc._arrays import Array, Mask
from energyproc._pickles import public
from energyproc.domain import checks
from energyproc.domain.component import Component
from energyproc.domain.intervals.trace import Trace
from energyproc.domain.scenarios.scenario_set import ScenarioSet
from energyproc.domain.sources.decision import Decision, takes_something
from energyproc.domain.time.horizon import Horizon
from energyproc.domain.value import overrides
from energyproc.errors import PluginError

if TYPE_CHECKING:
    from energyproc.domain.plans.evaluation import Evaluation


@public
class Source(Component, ABC):
    """Something that delivers energy, or only money. It has a `name` that is unique in its problem.

    A subclass defines `charge` and `violations`. The bill by period, re-planning, break-evens and
    the report ask the other methods. Each has a default that is right, or that gives `None` for
    "I do not know", and a figure that depends on such an answer is left out.
    """

    __slots__ = ()

    if TYPE_CHECKING:

        @property
        def name(self) -> str: ...

    own_production: ClassVar[bool] = False
    """Whether its output may be sold on the market."""

    limit_name: ClassVar[str] = "an upper limit"
    """What to set if more of this source lowers the cost without end."""

    @property
    def follows_demand(self) -> bool:
        """Whether it delivers a share of the load. All such shares add up to at most 1."""
        return False

    @property
    def is_indexed(self) -> bool:
        """For a site's supplier: whether its price follows the market, so that it can be hedged."""
        return False

    def import_price(self, scenarios: ScenarioSet) -> Trace | None:
        """For a site's supplier: what one more MWh costs. The site's plants run against it.

        Args:
            scenarios: The scenarios of demand and prices, with their horizon.

        Returns:
            The price in each interval, or `None` if it is not known.
        """
        return None

    @property
    def is_offer(self) -> bool | None:
        """Whether a plan may sign it or leave it. With `None`, its lowering is asked."""
        return None

    @property
    def is_held(self) -> bool:
        """Whether it was signed before this plan."""
        return False

    @property
    def is_market(self) -> bool:
        """Whether it is the market itself."""
        return False

    @property
    def delivers_as_planned(self) -> bool:
        """Whether a decision's volume is what comes in every scenario, and not just the mean."""
        return not overrides(self, Source, "delivered")

    @property
    def output_series(self) -> tuple[str, ...]:
        """The names of the scenarios' series that hold the output of its plants."""
        return ()

    @property
    def greatest_size(self) -> float | None:
        """The most MW or the greatest share on offer; `None` if it has no one size."""
        return None

    @abstractmethod
    def charge(self, decision: Decision, scenarios: ScenarioSet) -> ArrayLike:
        """What a decision costs over the whole horizon.

        Args:
            decision: What the plan does with this source.
            scenarios: The scenarios of demand and prices, with their horizon.

        Returns:
            One amount of money, or one for each scenario.
        """

    def charge_by_period(self, decision: Decision, scenarios: ScenarioSet) -> ArrayLike | None:
        """What a decision costs in each period. The parts add up to `charge`.

        By default, each period pays what its own volume would cost alone. That is not known to be
        right if there is a cost without any volume, such as a fee, or if the parts do not add up.

        Args:
            decision: What the plan does with this source.
            scenarios: The scenarios of demand and prices, with their horizon.

        Returns:
            Money, (periods,) or (scenario, periods), or `None` if it is not known.
        """
        axes = scenarios.grid.axes
        periods = np.arange(len(scenarios.horizon.periods))

        def charge_for(chosen: Mask) -> Array:
            return axes.lift(self.charge(_only_in(decision, chosen), scenarios), 0)

        whole = axes.lift(self.charge(decision, scenarios), 0)
        if len(periods) == 1:
            return axes.listed(whole[..., None])
        cost_without_volume = charge_for(np.zeros(len(periods), dtype=bool))
        if cost_without_volume.any():
            return None
        each_alone = [charge_for(periods == period) for period in periods]
        parts = np.stack(np.broadcast_arrays(*each_alone), axis=-1)
        return axes.listed(parts) if adds_up(parts, whole) else None

    def delivered(self, decision: Decision, scenarios: ScenarioSet) -> ArrayLike:
        """The energy that a decision delivers. By default that is its volume.

        Args:
            decision: What the plan does with this source.
            scenarios: The scenarios of demand and prices, with their horizon.

        Returns:
            MWh, (periods, blocks), or one such array for each scenario.
        """
        return decision.volume

    def delivered_by_interval(self, decision: Decision, scenarios: ScenarioSet) -> Trace:
        """The energy delivered in each interval. By default, each cell's comes evenly.

        Args:
            decision: What the plan does with this source.
            scenarios: The scenarios of demand and prices, with their horizon.

        Returns:
            MWh, as a `Trace`.
        """
        return scenarios.intervals.even(
            scenarios.grid.axes.lift(self.delivered(decision, scenarios), 2)
        )

    def delivery_cells(self, horizon: Horizon) -> Mask:
        """The cells in which it may deliver energy or money. By default it may in all.

        Args:
            horizon: The periods and blocks of the problem.

        Returns:
            A flag for each cell, (periods, blocks).
        """
        return np.ones(horizon.shape, dtype=bool)

    def fixed_price_volume(self, decision: Decision, scenarios: ScenarioSet) -> ArrayLike | None:
        """The expected energy whose price it fixes, which counts towards the hedge ratio.

        By default that is its volume, if its cost moves neither with the market, nor with a series
        or between scenarios while its delivery stays the same.

        Args:
            decision: What the plan does with this source.
            scenarios: The scenarios of demand and prices, with their horizon.

        Returns:
            MWh, (periods, blocks), or `None` if it is not known.
        """
        return (
            decision.volume - decision.sold if _has_fixed_price(self, decision, scenarios) else None
        )

    def mean_prices(self, scenarios: ScenarioSet) -> tuple[float, float] | None:
        """What a MWh from it is expected to cost before fees, and to be worth on the market.

        Args:
            scenarios: The scenarios of demand and prices, with their horizon.

        Returns:
            Its own price and its capture price, in currency per MWh, or `None` if they are not
            known.
        """
        return None

    def repriced(self, amount: float, scenarios: ScenarioSet) -> "Source | None":
        """The same offer at another price. The search for a break-even price asks for it.

        Args:
            amount: What to add to its price, in currency per MWh.
            scenarios: The scenarios of demand and prices, with their horizon.

        Returns:
            The changed offer. With `None`, the amount is added for each MWh that it delivers, if it
            does deliver.
        """
        return None

    def starting_at(self, period: int, horizon: Horizon) -> "Source | None":
        """The same offer with no delivery before some period. `Problem.replan` asks for it.

        Args:
            period: The index of the first period of delivery, counted from 0.
            horizon: The periods and blocks of the problem.

        Returns:
            The changed offer. With `None`, its volumes in the earlier periods are held at 0.
        """
        return None

    def size_signed(self, decision: Decision) -> float | None:
        """The size that a decision signs, which settles all its volumes.

        Args:
            decision: What the plan does with this source.

        Returns:
            The MW or the share, or `None` if its volumes are free once it is signed.
        """
        return None

    def size_to_hold(self, size: float | None) -> float | None:
        """Check the size with which it is given to `Held`.

        Args:
            size: The MW or the share, or `None` if the user gave none.

        Returns:
            The size at which it is held.

        Raises:
            InputError: It cannot have that size.
        """
        return size

    def decision_at(self, size: float, scenarios: ScenarioSet) -> Decision | None:
        """The decision to sign it at some size.

        Args:
            size: The MW or the share.
            scenarios: The scenarios of demand and prices, with their horizon.

        Returns:
            The decision, or `None` if its volumes are free once it is signed.
        """
        return None

    @abstractmethod
    def violations(self, decision: Decision, outcome: "Evaluation") -> Iterable[str]:
        """Check a decision against the terms of this source.

        Args:
            decision: What the plan does with this source.
            outcome: The evaluation of the whole plan.

        Returns:
            A sentence for each term that the decision breaks.
        """

    def tidy(self, decision: Decision) -> Decision:
        """Simplify a decision. By default, an agreement that delivers nothing is not signed.

        Args:
            decision: What the plan does with this source.

        Returns:
            A plainer decision, which is adopted if it is just as good.
        """
        return decision if takes_something(decision) else attrs.evolve(decision, signed=False)


class Wrapper(Source):
    """Another source on changed terms. To the rest of the problem, it is of that source's kind."""

    __slots__ = ()

    if TYPE_CHECKING:

        @property
        def source(self) -> Source: ...

    @property
    def name(self) -> str:
        return str(getattr(self.source, "name", None))  # a message may ask before it is checked

    @property
    def own_production(self) -> bool:  # type: ignore[override]
        return self.source.own_production

    @property
    def limit_name(self) -> str:  # type: ignore[override]
        return self.source.limit_name

    @property
    def follows_demand(self) -> bool:
        return self.source.follows_demand

    @property
    def is_indexed(self) -> bool:
        return self.source.is_indexed

    def import_price(self, scenarios: ScenarioSet) -> Trace | None:
        return self.source.import_price(scenarios)

    @property
    def is_offer(self) -> bool | None:
        return self.source.is_offer

    @property
    def is_held(self) -> bool:
        return self.source.is_held

    @property
    def delivers_as_planned(self) -> bool:
        return self.source.delivers_as_planned

    @property
    def output_series(self) -> tuple[str, ...]:
        return self.source.output_series

    @property
    def greatest_size(self) -> float | None:
        return self.source.greatest_size

    @property
    def allows_cuts(self) -> bool:
        return self.source.allows_cuts

    def validate(self, scenarios: ScenarioSet, sources: Sequence[Source]) -> None:
        self.source.validate(scenarios, sources)

    def delivered(self, decision: Decision, scenarios: ScenarioSet) -> ArrayLike:
        return self.source.delivered(self._passed_on(decision), scenarios)

    def delivered_by_interval(self, decision: Decision, scenarios: ScenarioSet) -> Trace:
        return self.source.delivered_by_interval(self._passed_on(decision), scenarios)

    def delivery_cells(self, horizon: Horizon) -> Mask:
        return self.source.delivery_cells(horizon)

    def fixed_price_volume(self, decision: Decision, scenarios: ScenarioSet) -> ArrayLike | None:
        return self.source.fixed_price_volume(self._passed_on(decision), scenarios)

    def mean_prices(self, scenarios: ScenarioSet) -> tuple[float, float] | None:
        return self.source.mean_prices(scenarios)

    def size_signed(self, decision: Decision) -> float | None:
        return self.source.size_signed(decision)

    def decision_at(self, size: float, scenarios: ScenarioSet) -> Decision | None:
        return self.source.decision_at(size, scenarios)

    def violations(self, decision: Decision, outcome: "Evaluation") -> Iterable[str]:
        return self.source.violations(self._passed_on(decision), outcome)

    def _passed_on(self, decision: Decision) -> Decision:
        """The decision as the source inside sees it."""
        return decision


def dated_charge(source: Source, decision: Decision, scenarios: ScenarioSet) -> Array | None:
    """`charge_by_period` on the scenario axes; `None` if it is not known, or does not add up.

    A subclass that changes `charge` inherits a `charge_by_period` that no longer fits it.
    """
    axes = scenarios.grid.axes
    periods = len(scenarios.horizon.periods)
    whole = axes.lift(source.charge(decision, scenarios), 0)
    if periods == 1:
        return whole[..., None]
    if (answer := source.charge_by_period(decision, scenarios)) is None:
        return None
    if np.shape(answer)[-1:] != (periods,):
        raise PluginError(
            f"{checks.owner(source)}: charge_by_period gave the shape {np.shape(answer)}. "
            f"It must give ({periods},) or (scenario, {periods})."
        )
    parts = axes.lift(answer, 1)
    return parts if adds_up(parts, whole) else None


def undated(source: Source) -> str:
    """Why a figure that needs the dates of a source's cost cannot be given."""
    return (
        f"{checks.owner(source)} does not say in which periods its cost falls. Give its class a "
        "charge_by_period that adds up to its charge."
    )


def adds_up(by_period: Array, whole: Array) -> bool:
    """Whether costs by period add up to a total in every scenario, but for rounding."""
    difference = np.abs(by_period.sum(axis=-1) - whole)
    return bool((difference <= 1e-6 + 1e-10 * np.abs(by_period).sum(axis=-1)).all())


def _has_fixed_price(source: Source, decision: Decision, scenarios: ScenarioSet) -> bool:
    """Whether a decision's cost changes only where its delivery does, as far as trials show."""
    lift = scenarios.grid.axes.lift

    def figures(world: ScenarioSet) -> tuple[Array, Array]:
        return lift(source.charge(decision, world), 0), lift(source.delivered(decision, world), 2)

    def is_same(one: Array, other: Array) -> bool:
        return np.allclose(one, other, rtol=1e-12, atol=1e-9)

    cost, delivered = figures(scenarios)
    if not is_same(figures(scenarios.scaled(price=2))[0], cost):
        return False
    if is_same(delivered, delivered[:1, :1]) and not is_same(cost, cost[:1, :1]):
        return False
    for name in scenarios.grid.series:
        other_cost, other_delivered = figures(scenarios.scaled(series={name: 2}))
        if is_same(other_delivered, delivered) and not is_same(other_cost, cost):
            return False
    return True


def _only_in(decision: Decision, periods: Mask) -> Decision:
    """A decision without the volumes of the other periods."""
    cells = np.broadcast_to(periods[:, None], decision.volume.shape)
    return attrs.evolve(decision, volume=cells * decision.volume, sold=cells * decision.sold)


def outside(
    source: Source, horizon: Horizon, volume: Array, low: ArrayLike, high: ArrayLike
) -> Iterator[str]:
    """A sentence if a source's volume leaves its range in some cell."""
    wrong = checks.exceeds(volume, high) | checks.exceeds(low, volume)
    if wrong.any():
        cell = wrong.argmax()
        least, most = (np.broadcast_to(limit, horizon.shape).flat[cell] for limit in (low, high))
        yield (
            f"{checks.owner(source)}: {volume.flat[cell]:.9g} MWh in {horizon.label(cell)} "
            f"is outside {least:.9g} to {most:.9g}."
        )


def reached(source: Source, volume: Array, limit: Array, name: str) -> Iterator[str]:
    """A sentence if a source's volume is at a non-zero limit in some cells."""
    cells = int((np.isclose(volume, limit, rtol=1e-7) & (limit > 0)).sum())
    if cells:
        yield f"{checks.owner(source)} is at its {name} in {cells} of {volume.size} cells."
