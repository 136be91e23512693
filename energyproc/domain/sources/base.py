"""What every source must be able to do in plain numpy. `groups.py` has what only some need."""

from abc import ABC, abstractmethod
from collections.abc import Iterable
from typing import TYPE_CHECKING

import attrs
import numpy as np
from numpy.typing import ArrayLike

from energyproc._arrays import Array, Mask
from energyproc._pickles import public
from energyproc.domain import checks
from energyproc.domain.component import Component
from energyproc.domain.intervals.trace import Trace
from energyproc.domain.lines import Line, adds_up, on_axes, total_of
from energyproc.domain.scenarios.scenario_set import ScenarioSet
from energyproc.domain.sources.decision import Decision
from energyproc.domain.sources.groups import AsSupplier, InPlans, InReports, WithOneSize
from energyproc.domain.time.horizon import Horizon
from energyproc.domain.value import overrides
from energyproc.errors import PluginError

if TYPE_CHECKING:
    from energyproc.domain.plans.evaluation import Evaluation


@public
class Source(AsSupplier, WithOneSize, InPlans, InReports, Component, ABC):
    """Something that delivers energy, or only money. It has a `name` that is unique in its problem.

    A subclass defines `charge`, `violations` and `lower`. The other members here have defaults,
    which suit a source that delivers just its planned volume. It inherits more, which few sources
    need to define: see `AsSupplier`, `WithOneSize`, `InPlans` and `InReports`.
    """

    __slots__ = ()

    if TYPE_CHECKING:

        @property
        def name(self) -> str: ...

    @property
    def is_offer(self) -> bool | None:
        """Whether a plan may sign it or leave it. With `None`, its lowering is asked."""
        return None

    @property
    def delivers_as_planned(self) -> bool:
        """Whether a decision's volume is what comes in every scenario, and not just the mean."""
        return not overrides(self, Source, "delivered")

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

    @abstractmethod
    def violations(self, decision: Decision, outcome: "Evaluation") -> Iterable[str]:
        """Check a decision against the terms of this source.

        Args:
            decision: What the plan does with this source.
            outcome: The evaluation of the whole plan.

        Returns:
            A sentence for each term that the decision breaks.
        """


def _only_in(decision: Decision, periods: Mask) -> Decision:
    """A decision without the volumes of the other periods."""
    cells = np.broadcast_to(periods[:, None], decision.volume.shape)
    return attrs.evolve(decision, volume=cells * decision.volume, sold=cells * decision.sold)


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


def itemised(source: Source, decision: Decision, scenarios: ScenarioSet) -> list[Line] | None:
    """Lines on the scenario axes that add up to `dated_charge`; `None` if that is not known."""
    if (cost := dated_charge(source, decision, scenarios)) is None:
        return None
    axes = scenarios.grid.axes
    lines = [on_axes(line, axes) for line in source.ledger_lines(decision, scenarios)]
    rest = cost - total_of(lines, axes)
    if not np.allclose(rest, 0, atol=1e-6 + 1e-10 * np.abs(cost).max()):
        lines.append(Line("other" if lines else "cost", rest))
    return lines
