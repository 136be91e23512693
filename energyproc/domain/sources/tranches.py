"""A supplier's price that the buyer fixes in parts."""

from collections.abc import Callable, Iterable, Mapping
from typing import Any

import numpy as np
from attrs import evolve, field, frozen
from attrs.converters import optional

from energyproc._arrays import Array
from energyproc._pickles import public
from energyproc.domain import checks
from energyproc.domain.intervals import trace
from energyproc.domain.intervals.trace import Trace
from energyproc.domain.scenarios.scenario_set import ScenarioSet, forwards_of
from energyproc.domain.sources import prices, quoted
from energyproc.domain.sources.hedges import Forward, profile_hours
from energyproc.domain.sources.prices import Formula, FrozenPrice, base_hours
from energyproc.domain.sources.quoted import Quoted
from energyproc.domain.time.horizon import Horizon
from energyproc.domain.value import FrozenMap, short_repr
from energyproc.errors import InputError

Fixing = tuple[float, float | Quoted]
_ROUNDING = 1e-9


def _fixings(given: Iterable[Fixing]) -> tuple[Fixing, ...]:
    try:
        pairs: list[tuple[Any, Any]] = [(share, price) for share, price in given]
    except (TypeError, ValueError):
        raise InputError(
            "Tranches: fixings must be pairs of a share and a price, such as [(0.25, 91.5)], not "
            f"{short_repr(given)}."
        ) from None
    return tuple(
        (
            checks.fraction(share, "Tranches: a fixing's share"),
            price if isinstance(price, Quoted) else checks.number(price, "Tranches: a price"),
        )
        for share, price in pairs
    )


def _weights(given: Mapping[str, float]) -> Mapping[str, float]:
    checks.instance(given, "Tranches: weights", Mapping, "{'base': 0.7, 'peak': 0.3}")
    checks.among(given, ["base", "peak"], "Tranches: weights")
    weights = {name: checks.number(given[name], "Tranches: a weight", least=0) for name in given}
    checks.positive(sum(weights.values()), "Tranches: the sum of the weights")
    return FrozenMap(weights)


@public
@frozen(eq=False, repr=False)
class Tranches(Formula):
    """A supplier's price that is fixed in parts, each a share of the load, at the forward quotes.

    Args:
        fixings: Pairs of a share of the load and its price. That is a number if it is fixed
            already, or else a `Quoted`.
        spread: Currency per MWh, added to each fixing.
        weights: The quote is that of base load, unless this weighs `"base"` and `"peak"`.
        rest: Any price, for the share that is left. By default that pays today's quote and
            `spread`, which needs scenarios with `forwards`.

    Example:
        ```python
        scenarios = ep.ScenarioSet(ep.Horizon(["2027"], ["base"]), demand=1_000, buy_price=100)
        price = ep.Tranches([(0.5, 80)], spread=2, rest=ep.Indexed(spread=5))
        problem = ep.Problem(scenarios, [ep.FullSupply("A", price)], site=ep.Site())
        assert round(problem.solve().objective) == 500 * 82 + 500 * 105
        ```
    """

    fixings: tuple[Fixing, ...] = field(default=(), converter=_fixings)
    spread: float = field(default=0.0, validator=checks.is_number)
    weights: Mapping[str, float] | None = field(default=None, converter=optional(_weights))
    rest: FrozenPrice | None = field(
        default=None, converter=optional(prices.freeze_price), validator=prices.is_optional_price
    )

    def __attrs_post_init__(self) -> None:
        if (fixed := sum(share for share, _ in self.fixings)) > 1 + _ROUNDING:
            raise InputError(f"Tranches: the fixings add up to {fixed:.1%} of the load. Lower one.")

    @property
    def open_share(self) -> float:
        """The share of the load that no fixing has taken."""
        left = 1 - sum(share for share, _ in self.fixings)
        return left if left > _ROUNDING else 0.0

    @property
    def follows_market(self) -> bool:
        """Whether the share that is left follows `buy_price`."""
        return bool(self.open_share) and self.rest is not None and prices.follows_market(self.rest)

    @property
    def fixed_share(self) -> float:
        """All but a share that is left to an index."""
        floating = 0 if self.rest is None else 1 - prices.fixed_share(self.rest)
        return 1 - self.open_share * floating

    @property
    def is_quoted(self) -> bool:
        """Whether some of it is still to be fixed."""
        return bool(self.open_share) or any(prices.is_quoted(price) for _, price in self.fixings)

    def for_delivery(self, hours: Callable[[], Array]) -> Formula:
        """The same price for a source with its own delivery.

        Args:
            hours: Gives the hours in which that source delivers, (periods, blocks).
        """
        return _TranchesFor(self, hours())

    def by_interval(self, scenarios: ScenarioSet, what: str) -> Trace:
        """The price in every interval, at the quotes for the whole horizon.

        Args:
            scenarios: The scenarios of demand and prices, with their horizon.
            what: How an error message names the value.

        Returns:
            Currency per MWh, as a `Trace`.
        """
        return _TranchesFor(self, base_hours(scenarios.horizon)).by_interval(scenarios, what)

    def shifted(self, amount: float, horizon: Horizon) -> "Tranches":
        """The same tranches with an amount added to the spread, and to the price of the rest.

        Args:
            amount: Currency per MWh.
            horizon: The periods and blocks of the problem.

        Returns:
            New `Tranches`.
        """
        rest = None if self.rest is None else prices.shifted(self.rest, amount, horizon)
        return evolve(self, spread=self.spread + amount, rest=rest)


@frozen(eq=False, repr=False)
class _TranchesFor(Formula):
    terms: Tranches
    hours: Array

    def by_interval(self, scenarios: ScenarioSet, what: str) -> Trace:
        terms, fixings = self.terms, list(self.terms.fixings)
        if terms.open_share and terms.rest is None:
            fixings.append((terms.open_share, self._today(scenarios, what)))
        fixed = np.zeros((1, 1))
        for share, price in fixings:
            paid = self._paid(price, scenarios, what) if isinstance(price, Quoted) else price
            fixed = fixed + share * (paid + terms.spread)
        by_cell = np.broadcast_to(fixed[..., None, None], fixed.shape + scenarios.horizon.shape)
        total = trace.constant(trace.steps_of(scenarios.intervals.buy_price), by_cell)
        if terms.rest is None or not terms.open_share:
            return total
        rest = prices.for_delivery(terms.rest, lambda: self.hours)
        return total + terms.open_share * prices.price_trace(rest, scenarios, what)

    def shifted(self, amount: float, horizon: Horizon) -> Formula:
        return evolve(self, terms=self.terms.shifted(amount, horizon))

    def _today(self, scenarios: ScenarioSet, what: str) -> Quoted:
        if not quoted.dates_before_delivery(self.hours, scenarios):
            raise InputError(
                f"{what} leaves {self.terms.open_share:.1%} of the load to today's quote, but the "
                "scenarios have no forwards from before its delivery. Add the fixings that were "
                "made, or give the rest a price."
            )
        return Quoted(forwards_of(scenarios).dates[0])

    def _paid(self, order: Quoted, scenarios: ScenarioSet, what: str) -> Array:
        """The weighted sum of two quotes is itself the quote of one profile, times their total."""
        weights, profile = self.terms.weights or {"base": 1.0}, np.zeros(self.hours.shape)
        for name, weight in weights.items():
            hours = self.hours
            if name == "peak" and weight:
                peak = Forward(what, 0, delivery=self.hours > 0, max_mw=1, profile="peak")
                hours = profile_hours(peak, scenarios)
            profile = profile + weight * hours / (hours.sum() or 1)
        return quoted.price_paid(order, profile, scenarios, what, factor=sum(weights.values()))
