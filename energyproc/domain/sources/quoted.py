"""A price that is fixed later, at the forward quote of that day."""

from collections.abc import Callable

import numpy as np
from attrs import evolve, field, frozen

from energyproc._arrays import BLOCK, Array, read_only
from energyproc._pickles import public
from energyproc.domain import checks
from energyproc.domain.cache import Cache
from energyproc.domain.intervals import trace
from energyproc.domain.intervals.trace import Trace
from energyproc.domain.scenarios.forwards import Date, moment
from energyproc.domain.scenarios.scenario_set import ScenarioSet, forwards_of
from energyproc.domain.sources.prices import Formula, base_hours
from energyproc.domain.time.horizon import Horizon
from energyproc.errors import InputError

_QUOTES: Cache[Array] = Cache()
_ROUNDING = 1e-12
"""A curve that is at a trigger in every cell reaches it, however its mean is rounded."""

is_optional_number = checks.validator(checks.number, optional=True)


def date_text(date: Date) -> str:
    return str(date).removesuffix(" 00:00:00")


@public
@frozen(eq=False, repr=False)
class Quoted(Formula):
    """A price that is fixed at a forward quote: by some date, or sooner if the quote moves far.

    The quote is that of the source's own delivery and profile, from the scenarios' `forwards`. It
    is taken on the first date on which it is at least `above` or at most `below`, and else on `by`.
    It is paid as quoted, which may be beyond the trigger.

    Args:
        by: The last date: a day, or a month or a period's label for its first day. It must be among
            the dates of the forwards, and not after delivery starts.
        above: The quote at or over which it is fixed at once. By default there is none.
        below: The quote at or under which it is fixed at once. By default there is none.
        spread: Currency per MWh, added to the quote.

    Example:
        ```python
        forwards = {"2026-10": 100, "2026-11": [[[120]], [[80]]], "2026-12": [[[140]], [[60]]]}
        scenarios = ep.ScenarioSet(ep.Horizon(["2027"], ["base"]), 10, 90, forwards=forwards)
        order = ep.Contract("A", ep.Quoted(by="2026-12", above=110), max_volume=10)
        assert order.unit_price(scenarios).ravel().tolist() == [120, 60]
        ```
    """

    by: str = field(converter=date_text)
    above: float | None = field(default=None, validator=is_optional_number)
    below: float | None = field(default=None, validator=is_optional_number)
    spread: float = field(default=0.0, validator=checks.is_number)

    def __attrs_post_init__(self) -> None:
        if self.above is not None and self.below is not None and self.below >= self.above:
            raise InputError(
                f"Quoted: below {self.below:g} is not under above {self.above:g}, so any quote "
                "would fix the price at once. Swap them."
            )

    @property
    def is_quoted(self) -> bool:
        """It is."""
        return True

    def for_delivery(self, hours: Callable[[], Array]) -> Formula:
        """The same price for a source with its own delivery and profile.

        Args:
            hours: Gives the hours in which that source delivers, (periods, blocks).
        """
        return _QuotedFor(self, hours())

    def by_interval(self, scenarios: ScenarioSet, what: str) -> Trace:
        """The price in every interval, at the quote for base load over the whole horizon.

        Args:
            scenarios: The scenarios of demand and prices, with their horizon.
            what: How an error message names the value.

        Returns:
            Currency per MWh, as a `Trace`.
        """
        return _QuotedFor(self, base_hours(scenarios.horizon)).by_interval(scenarios, what)

    def shifted(self, amount: float, horizon: Horizon) -> "Quoted":
        """The same order with an amount added to its spread.

        Args:
            amount: Currency per MWh.
            horizon: The periods and blocks of the problem.

        Returns:
            A new `Quoted`.
        """
        return evolve(self, spread=self.spread + amount)


@frozen(eq=False, repr=False)
class _QuotedFor(Formula):
    order: Quoted
    hours: Array

    def by_interval(self, scenarios: ScenarioSet, what: str) -> Trace:
        price = price_paid(self.order, self.hours, scenarios, what)
        by_cell = np.broadcast_to(price[..., None, None], price.shape + scenarios.horizon.shape)
        return trace.constant(trace.steps_of(scenarios.intervals.buy_price), by_cell)

    def shifted(self, amount: float, horizon: Horizon) -> Formula:
        return evolve(self, order=self.order.shifted(amount, horizon))


def price_paid(
    order: Quoted, hours: Array, scenarios: ScenarioSet, what: str, factor: float = 1
) -> Array:
    """What an order for delivery in some hours pays for a MWh, on the scenario axes."""
    last = forwards_of(scenarios).place_of(order.by, what)
    if last >= len(dates_before_delivery(hours, scenarios)):
        raise InputError(
            f"{what} is fixed by {order.by}, but delivery starts with "
            f"{_first_period(hours, scenarios.horizon)}. Name that date, or an earlier one."
        )
    quotes = factor * quotes_of(hours, scenarios)[..., : last + 1]
    is_due = np.arange(last + 1) == last
    if order.above is not None:
        is_due = is_due | (quotes >= order.above - _ROUNDING * abs(order.above))
    if order.below is not None:
        is_due = is_due | (quotes <= order.below + _ROUNDING * abs(order.below))
    first_due = np.broadcast_to(is_due, quotes.shape).argmax(axis=-1, keepdims=True)
    return np.take_along_axis(quotes, first_due, axis=-1)[..., 0] + order.spread


def dates_before_delivery(hours: Array, scenarios: ScenarioSet) -> tuple[str, ...]:
    """The dates of the forwards, up to the start of a delivery in some hours."""
    forwards, horizon = forwards_of(scenarios), scenarios.horizon
    start = moment(_first_period(hours, horizon), horizon, "The start of delivery")
    return forwards.dates[: int(np.searchsorted(forwards.moments, start, "right"))]


def quotes_of(hours: Array, scenarios: ScenarioSet) -> Array:
    """The quote of such a delivery on each of those dates, along a last axis."""

    def work_out() -> Array:
        forwards, weights = forwards_of(scenarios), hours / (hours.sum() or 1)
        dates = range(len(dates_before_delivery(hours, scenarios)))
        quotes = [np.tensordot(forwards.on_axes(place), weights, 2) for place in dates]
        return read_only(np.stack(np.broadcast_arrays(*quotes), axis=-1))

    return _QUOTES.get([scenarios], work_out, variant=hours.tobytes())


def _first_period(hours: Array, horizon: Horizon) -> str:
    return horizon.periods[int(hours.any(axis=BLOCK).argmax())]
