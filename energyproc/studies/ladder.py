"""Orders that fix a price in steps: a policy that can be priced, followed and replayed."""

from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

import numpy as np
from attrs import field, frozen
from attrs.converters import optional

from energyproc._arrays import Array
from energyproc._frames import as_labelled
from energyproc._pickles import public
from energyproc.domain import checks
from energyproc.domain.risk.measures import CVaR
from energyproc.domain.scenarios.forwards import Date
from energyproc.domain.scenarios.scenario_set import ScenarioSet, forwards_of
from energyproc.domain.sources import quoted
from energyproc.domain.sources.hedges import Forward, profile_hours
from energyproc.domain.sources.positions import Held
from energyproc.domain.sources.prices import base_hours
from energyproc.domain.sources.quoted import Quoted, date_text, is_optional_number
from energyproc.domain.time import cells, deliveries
from energyproc.domain.time.calendar import day
from energyproc.domain.time.cells import FrozenSelection, Selection
from energyproc.domain.value import Value
from energyproc.errors import InputError

if TYPE_CHECKING:
    import pandas as pd

LADDER, AT_ONCE, EVEN = "ladder", "all at once", "even tranches"


@public
@frozen
class Order:
    """An order to buy some power by a date, or as soon as the quote reaches a trigger.

    Args:
        mw: The power to buy.
        by: The last date: a day, or a month for its first day.
        above: The quote from which on it is bought at once. By default there is none.
    """

    mw: float = field(validator=checks.validator(checks.positive))
    by: str = field(converter=date_text)
    above: float | None = field(default=None, validator=is_optional_number)

    def __str__(self) -> str:
        trigger = (
            "" if self.above is None else f", or as soon as the quote is {self.above:,g} or more"
        )
        return f"Buy {self.mw:.4g} MW by {self.by}{trigger}."


def _orders(orders: Order | Iterable[Order]) -> tuple[Order, ...]:
    return checks.several(orders)


@public
@frozen(eq=False, repr=False)
class Ladder(Value):
    """Orders for one delivery, as `timing` finds them or as a buyer's own policy has them.

    Args:
        orders: Each is an `Order`.
        delivery: The cells that they are for, named as for `Horizon.select`. The default is all.
        profile: `"base"` or `"peak"`, as for a `Forward`.
        spread: Currency per MWh, paid on top of each quote.
        confidence: That of the CVaR in `compare`.
        budget: The price per MWh that is to be kept, if there is one.

    Example:
        ```python
        forwards = {"2026-10": 100, "2026-11": [[[120]], [[80]]], "2026-12": [[[140]], [[60]]]}
        year = ep.Horizon(["2027"], ["base"], hours=8760)
        scenarios = ep.ScenarioSet(year, 0, 90, forwards=forwards)
        ladder = ep.Ladder([ep.Order(1, "2026-10"), ep.Order(1, "2026-12", above=110)])
        assert ladder.prices(scenarios).tolist() == [110, 80]
        assert ladder.due("2026-11-09", quote=95) == ladder.orders[:1]
        ```
    """

    orders: tuple[Order, ...] = field(converter=_orders)
    delivery: FrozenSelection | None = field(
        default=None, converter=optional(cells.freeze_selection)
    )
    profile: str = field(default="base", validator=checks.one_of("base", "peak"))
    spread: float = field(default=0.0, validator=checks.is_number)
    confidence: float = field(default=0.95, validator=checks.validator(checks.fraction, one=False))
    budget: float | None = field(default=None, validator=is_optional_number)

    def __attrs_post_init__(self) -> None:
        for order in self.orders or [None]:
            checks.instance(order, "Ladder: each order", Order, "Order(1, by='2026-06')")

    @property
    def mw(self) -> float:
        """The power of all its orders."""
        return float(sum(order.mw for order in self.orders))

    def prices(self, scenarios: ScenarioSet) -> Array:
        """The mean price that it pays.

        Args:
            scenarios: Scenarios with `forwards`, such as fresh draws of a forecast.

        Returns:
            Currency per MWh in each scenario.
        """
        hours = delivery_hours(scenarios, self.delivery, self.profile, "Ladder")
        paid = (
            order.mw * quoted.price_paid(self._price(order), hours, scenarios, "Ladder: an order")
            for order in self.orders
        )
        return scenarios.grid.axes.expand(sum(paid, np.zeros((1, 1))) / self.mw)

    def compare(self, scenarios: ScenarioSet) -> "pd.DataFrame":
        """Set it against buying all today, and against an even tranche on each date.

        Regret is the price paid less the mean quote of the dates up to delivery.

        Args:
            scenarios: Scenarios with `forwards`, such as fresh draws of a forecast.

        Returns:
            A row for each of the three ways. The columns are the `expected_price`, the
            `cvar_price`, the `cvar_regret` and the mean `positive_regret`, all per MWh. With a
            budget, there is also the chance to be `over_budget`.
        """
        import pandas as pd

        quotes = self.quotes(scenarios)
        mean_quote, weights, tail = (
            quotes.mean(axis=1),
            scenarios.probability,
            CVaR(self.confidence),
        )
        prices = {
            LADDER: self.prices(scenarios),
            AT_ONCE: quotes[:, 0] + self.spread,
            EVEN: mean_quote + self.spread,
        }
        rows = {}
        for name, price in prices.items():
            rows[name] = {
                "expected_price": weights @ price,
                "cvar_price": tail.value(price, weights),
                "cvar_regret": tail.value(price - mean_quote, weights),
                "positive_regret": weights @ np.maximum(price - mean_quote, 0),
            }
            if self.budget is not None:
                rows[name]["over_budget"] = weights @ checks.exceeds(price, self.budget)
        return pd.DataFrame.from_dict(rows, orient="index")

    def quotes(self, scenarios: ScenarioSet) -> Array:
        """The quote of its delivery on each date of the forwards, until that delivery starts.

        Args:
            scenarios: Scenarios with `forwards`.

        Returns:
            Currency per MWh, (scenario, date).
        """
        hours = delivery_hours(scenarios, self.delivery, self.profile, "Ladder")
        return scenarios.grid.axes.expand(quoted.quotes_of(hours, scenarios))

    def due(self, today: Date, quote: float) -> tuple[Order, ...]:
        """The orders whose date has come, or whose trigger a quote has reached.

        Args:
            today: The day.
            quote: That day's quote of the delivery, in currency per MWh.

        Returns:
            Those orders. Pass over any that you have filled already.
        """
        now, quote = _day_of(today), checks.number(quote, "due: quote")
        return tuple(
            order
            for order in self.orders
            if _day_of(order.by) <= now or (order.above is not None and quote >= order.above)
        )

    def replay(self, settlements: "pd.Series[float]") -> "pd.DataFrame":
        """Follow it through a history of prices, from that history's first day on.

        An order is filled at the first settlement that reaches its trigger, or else at the last one
        by its date. One that is due before the first settlement is filled at that.

        Args:
            settlements: The quotes of its delivery, by day.

        Returns:
            A row for each order, with its `mw`, and the `date` and the `price` at which it was
            filled, spread included. Both are missing for an order that is still open.
        """
        import pandas as pd

        settlements = as_labelled(settlements)
        checks.instance(settlements, "replay: settlements", pd.Series, "pd.Series(prices, days)")
        history = settlements.dropna()
        if history.empty:
            raise InputError("replay: the settlements hold no price. Give at least one.")
        days = np.array([day(each, "replay: each label") for each in history.index])
        days, prices = np.sort(days), checks.numbers(history, "replay: settlements")[days.argsort()]
        rows = []
        for order in self.orders:
            last = max(int(np.searchsorted(days, _day_of(order.by), "right")) - 1, 0)
            is_due = prices[: last + 1] >= (np.inf if order.above is None else order.above)
            is_due[last] |= days[-1] >= _day_of(order.by)
            first = is_due.argmax()
            fill = (days[first], prices[first] + self.spread) if is_due.any() else (pd.NaT, np.nan)
            rows.append((order.mw, *fill))
        return pd.DataFrame(rows, columns=["mw", "date", "price"]).rename_axis("order")

    def positions(self, name: str = "order") -> list[Held]:
        """Its orders as held forwards at `Quoted` prices, to put among a problem's sources.

        Args:
            name: Each is called this, with its number.

        Returns:
            A source for each order.
        """
        terms: dict[str, Any] = {"delivery": self.delivery, "profile": self.profile}
        return [
            Held(
                Forward(f"{name} {number}", self._price(order), max_mw=order.mw, **terms), order.mw
            )
            for number, order in enumerate(self.orders, 1)
        ]

    def _price(self, order: Order) -> Quoted:
        return Quoted(order.by, order.above, spread=self.spread)

    def __str__(self) -> str:
        return "\n".join(map(str, self.orders))


def delivery_hours(
    scenarios: ScenarioSet, delivery: Selection | None, profile: str, who: str
) -> Array:
    """The hours by cell of a delivery that can still be bought."""
    checks.instance(scenarios, f"{who}: scenarios", ScenarioSet, "sample(5000)")
    forwards = forwards_of(scenarios)
    forwards.place_of(next(iter(forwards), ""), who)  # refuses a set without forwards
    horizon = scenarios.horizon
    if profile == "base":
        hours = base_hours(horizon, horizon.select(delivery, f"{who}: delivery"))
    else:
        hours = profile_hours(
            Forward(who, 0, delivery=delivery, max_mw=1, profile=profile), scenarios
        )
    if not hours.any():
        raise InputError(f"{who}: the delivery has no hours. Name other periods.")
    if not quoted.dates_before_delivery(hours, scenarios):
        raise InputError(
            f"{who}: the delivery starts before the first forwards, of {forwards.dates[0]}. Name a "
            "later delivery."
        )
    return hours


def _day_of(date: Date) -> np.datetime64:
    months = deliveries.months(date)
    return day(months[0] if months else date, "An order's date")
