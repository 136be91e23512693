"""The members of `Source` that few sources need to define, grouped by whom they are for.

A default answers only where it is certain. Otherwise it gives `None`, and a figure that depends on
the answer is left out.
"""

from collections.abc import Sequence
from functools import partial
from typing import TYPE_CHECKING, ClassVar

import attrs
from numpy.typing import ArrayLike

from energyproc.domain.intervals.trace import Trace
from energyproc.domain.lines import Line
from energyproc.domain.scenarios import other_markets
from energyproc.domain.scenarios.scenario_set import ScenarioSet
from energyproc.domain.sources.decision import Decision, takes_something
from energyproc.domain.time.horizon import Horizon

if TYPE_CHECKING:
    from energyproc.domain.sources.base import Source


class AsSupplier:
    """The members of `Source` for a supplier, who delivers a share of whatever is used."""

    __slots__ = ()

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


class WithOneSize:
    """The members of `Source` for an offer that is signed in MW or as a share.

    `Shaped` defines them all.
    """

    __slots__ = ()

    size_name: ClassVar[str | None] = None
    """What a plan's decision calls the size, such as `"mw"`."""

    @property
    def forward_side(self) -> str | None:
        """For a forward, `"buy"` or `"sell"`. Together, forwards are never short in any cell."""
        return None

    @property
    def greatest_size(self) -> float | None:
        """The most MW or the greatest share on offer; `None` if it has no one size."""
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


class InPlans:
    """The members of `Source` that the market, `Held` and re-planning ask for."""

    __slots__ = ()

    own_production: ClassVar[bool] = False
    """Whether its output may be sold on the market."""

    limit_name: ClassVar[str] = "an upper limit"
    """What to set if more of this source lowers the cost without end."""

    @property
    def is_held(self) -> bool:
        """Whether it was signed before this plan."""
        return False

    @property
    def is_market(self) -> bool:
        """Whether it is the market itself."""
        return False

    def starting_at(self, period: int, horizon: Horizon) -> "Source | None":
        """The same offer with no delivery before some period. `Problem.replan` asks for it.

        Args:
            period: The index of the first period of delivery, counted from 0.
            horizon: The periods and blocks of the problem.

        Returns:
            The changed offer. With `None`, its volumes in the earlier periods are held at 0.
        """
        return None

    def tidy(self, decision: Decision) -> Decision:
        """Simplify a decision. By default, an agreement that delivers nothing is not signed.

        Args:
            decision: What the plan does with this source.

        Returns:
            A plainer decision, which is adopted if it is just as good.
        """
        return decision if takes_something(decision) else attrs.evolve(decision, signed=False)


class InReports:
    """The members of `Source` that the ledger, the hedge ratio and the break-evens ask for."""

    __slots__ = ()

    if TYPE_CHECKING:

        def charge(self, decision: Decision, scenarios: ScenarioSet) -> ArrayLike: ...

        def delivered(self, decision: Decision, scenarios: ScenarioSet) -> ArrayLike: ...

    @property
    def signing_fee(self) -> float:
        """The money that is paid once if it is signed: its attribute `fixed_cost`, or else 0."""
        return float(getattr(self, "fixed_cost", 0))

    @property
    def output_series(self) -> tuple[str, ...]:
        """The names of the scenarios' series that hold the output of its plants."""
        return ()

    def ledger_lines(self, decision: Decision, scenarios: ScenarioSet) -> Sequence[Line]:
        """What a decision costs, as the lines of an invoice.

        Whatever they leave of `charge_by_period` becomes one more line, without a quantity.

        Args:
            decision: What the plan does with this source.
            scenarios: The scenarios of demand and prices, with their horizon.

        Returns:
            The lines. By default there are none.
        """
        return ()

    def greatest_volume(self, horizon: Horizon) -> float | None:
        """The most that it can deliver, over which a report spreads its fee.

        Args:
            horizon: The periods and blocks of the problem.

        Returns:
            MWh, or `None` if they are not known or follow from its size.
        """
        return None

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
        is_fixed = other_markets.has_fixed_price(
            partial(self.charge, decision), partial(self.delivered, decision), scenarios
        )
        return decision.volume - decision.sold if is_fixed else None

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
